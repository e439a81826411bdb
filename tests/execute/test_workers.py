import multiprocessing

import joblib
import pandas as pd
import pytest

import uq
from uq.execute.chunks import ChunkQueue


@pytest.mark.parametrize(("jobs", "threads"), [(3, 3), (-1, 4), (-2, 3), (-9, 1)])
def test_a_daemon_process_gets_the_threads_that_it_asks_for(tmp_path, monkeypatch, jobs, threads):
    counts, parallel = [], joblib.Parallel
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    monkeypatch.setattr(ChunkQueue, "seconds_left", lambda self: 1e9)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 4)
    monkeypatch.setattr(joblib, "Parallel", lambda n, **k: counts.append(n) or parallel(n, **k))
    (tmp_path / "m.toml").write_text("[parameters]\na = 1", encoding="utf-8")
    study = uq.Study(model=tmp_path / "m.toml", outputs={"y": "2*a"})
    assert study.evaluate(pd.DataFrame({"a": range(1000)}), jobs)["y"].sum() == 999_000
    assert counts == [threads]
