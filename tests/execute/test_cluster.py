"""Against a real scheduler and workers on loopback, which share no folder with the study."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import uq
from uq.files.table_writer import as_csv

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
MODELS = Path(__file__).parents[2] / "models"
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path_factory, project):
    home = tmp_path_factory.mktemp("cluster")
    processes = []

    def dask(*arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        processes.append(subprocess.Popen(command, cwd=home, **quiet))
        return processes[-1]

    try:
        file = home / "scheduler.json"
        scheduler = dask("scheduler", "--port", "0", "--scheduler-file", file)
        options = ["--scheduler-file", file, "--nthreads", "1", "--no-nanny"]
        workers = [dask("worker", *options) for _ in range(2)]
        project.wait_for(lambda: file.exists() and file.read_bytes().endswith(b"}"))
        address = json.loads(file.read_bytes())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
            yield SimpleNamespace(
                address=address, client=client, scheduler=scheduler, workers=workers
            )
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_tables_whatever_befalls_it(cluster, project, write):
    model = write("pet.toml", (MODELS / "rabies_pet.toml").read_text(encoding="utf-8"))
    keys = {"inputs": {"*": {"spread": 0.5}}, "time": {"end": 5}, "prcc": {"samples": 2000}}
    study = uq.Study(model=model, outputs={"R0": "R0", "late": "final(I_s)"}, **keys)
    model.unlink()
    assert study.run(scheduler=cluster.client)["prcc"].equals(study.run()["prcc"])

    data = write("rain.csv", "day,rain\n0,0\n2,10\n5,4\n")
    text = 'series.rain = { file = "rain.csv", time = "day" }\nflows.f = "-> x: 2*rain"'
    study = uq.Study(model=write("wet.toml", text), time={"at": [5]}, simulate={})
    data.unlink()
    assert study.run(scheduler=cluster.client)["simulate"]["value"].item() == pytest.approx(62)

    project.write("time.sleep(0.01); assert a < 0.995", samples=400)
    process = project.start("--scheduler", cluster.address)
    project.wait_for(lambda: len(project.calls()) > 200)
    assert len(set(project.calls())) >= 3  # The first call, here, and one process on each worker.
    cluster.workers[0].kill()
    assert process.wait(timeout=240) == 0
    with pytest.warns(uq.UQWarning, match="2 of 400 runs failed"):
        local = uq.load_study(project.study).run(quiet=True)
    for name in ("prcc", "failures"):
        assert (project.out / f"{name}.csv").read_bytes() == as_csv(local[name])

    project.write("time.sleep(0.1)", samples=5000)
    study, before = uq.load_study(project.study), len(project.calls())
    with ThreadPoolExecutor() as pool:
        running = pool.submit(study.run, scheduler=cluster.address, quiet=True)
        project.wait_for(lambda: len(project.calls()) > before + 3)
        cluster.scheduler.kill()
        with pytest.raises(uq.StudyError, match="the same command goes on"):
            running.result(timeout=120)


def test_an_unreachable_scheduler_is_a_clear_error(project):
    project.write()
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        status, errors = project.run("--scheduler", address)
    assert status == 2
    assert errors.startswith(f"no Dask scheduler answers at {address}")
    assert "Traceback" not in errors


@pytest.fixture
def one_core():
    """A client of a cluster with a single thread, inside this process."""
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    options |= {"processes": False, "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_of_one_core_does_the_runs_and_a_stopped_study_resumes(one_core, project):
    def tasks():
        return one_core.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))

    project.write("time.sleep(0.005); assert a < 0.9", samples=400)
    with pytest.raises(uq.StudyError, match="1 % allowed"):
        uq.load_study(project.study).run(project.out, scheduler=one_core, quiet=True)
    project.wait_for(lambda: not tasks(), 30)  # The unfinished chunks were cancelled.
    stored = len(pd.concat(map(pd.read_parquet, project.run_files())))
    assert 0 < stored < 400

    project.write("time.sleep(0.005); assert a < 0.9", 400, "[failures]\n    allow = 0.2")
    study = uq.load_study(project.study)
    with distributed.get_task_stream(one_core) as stream, pytest.warns(uq.UQWarning):
        results = study.run(project.out, scheduler=one_core, quiet=True)
    assert stream.data
    assert one_core.status == "running"
    with pytest.warns(uq.UQWarning, match="40 of 400 runs failed"):
        assert results["prcc"].equals(study.run(quiet=True)["prcc"])


def test_a_worker_with_another_version_is_a_clear_error(one_core, project, monkeypatch):
    monkeypatch.setattr("uq.execute.cluster.__version__", "0.0")
    project.write()
    with pytest.raises(uq.StudyError, match=r"every worker needs uq 0\.0, and one has"):
        uq.load_study(project.study).run(scheduler=one_core, quiet=True)


def test_a_cluster_without_workers_is_given_up(one_core, project, monkeypatch):
    monkeypatch.setattr("uq.execute.cluster.MAX_WAIT_SECONDS", 1)
    one_core.cluster.scale(0)
    project.wait_for(lambda: not one_core.nthreads())
    project.write()
    with pytest.raises(uq.StudyError, match="has had no worker for 1 s"):
        uq.load_study(project.study).run(scheduler=one_core, quiet=True)
