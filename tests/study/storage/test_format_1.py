"""Files of format 1 open in every release. Never write the fixture again: see docs/architecture.md.

It is a results folder as uq wrote it, less the figures and the report, which are drawn here.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import uq
from uq.study.storage.serialize import redraw

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format_1"


def test_every_table_and_run_opens():
    results = uq.load_results(FIXTURE / "results")
    assert set(results) == {file.stem for file in (FIXTURE / "results").glob("*.csv")}
    for name, table in results.items():
        written = pd.read_csv(FIXTURE / "results" / f"{name}.csv")
        assert list(table.columns) == list(written.columns)
        numbers = table.select_dtypes("float").columns
        np.testing.assert_allclose(table[numbers], written[numbers].astype(float), rtol=1e-12)
    runs = results.runs("prcc").dropna()
    assert (len(runs), len(results["failures"])) == (99, 1)
    np.testing.assert_allclose(runs["R0"], runs["beta"] * runs["period"])
    assert len(results.runs("sobol")) == 64
    assert any("1 of 100 runs failed" in warning for warning in results.warnings)


def test_its_report_is_drawn_again(tmp_path):
    folder = shutil.copytree(FIXTURE / "results", tmp_path / "results")
    manifest = redraw(folder)
    drawn = {file.name.partition("_")[0] for file in (folder / "figures").iterdir()}
    assert drawn >= set(manifest.analyses) - {"simulate"}
    assert len(manifest.analyses) == 12
    assert "Every analysis, in small" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::uq.UQWarning")
def test_its_model_and_study_still_run_and_keep_their_columns():
    then = uq.load_results(FIXTURE / "results")
    now = uq.load_study(FIXTURE / "study.toml").run(jobs=1, quiet=True)
    for name in then:
        assert set(then[name].columns) <= set(now[name].columns)
    np.testing.assert_allclose(now["simulate"]["value"], then["simulate"]["value"], rtol=1e-5)
