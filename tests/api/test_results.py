import json

import matplotlib as mpl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import uq


@pytest.fixture
def study(algebra):
    return uq.Study(
        title="<script>alert(1)</script>",
        model=algebra,
        inputs={"a": [0, 1], "b": [0, 1]},
        outputs={"y": "a + b^2"},
        scenarios={"=1+1": {"c": 1}, "NA": {"c": 2}, "$5 or $6": {"c": 3}},
        prcc={"samples": 100},
    )


def test_a_folder_opens_as_it_was_written(study, tmp_path):
    out = tmp_path / "out"
    written, in_memory, opened = study.run(out), study.run(), uq.load_results(out)
    assert list(opened) == ["prcc", "scenarios"]
    pd.testing.assert_frame_equal(opened["prcc"], written["prcc"], check_exact=True)
    pd.testing.assert_frame_equal(opened.runs("prcc"), in_memory.runs("prcc"), check_exact=True)
    assert len(pd.read_parquet(out / "runs")) == 300

    table = pd.read_csv(out / "prcc.csv", converters={"prcc": float}, keep_default_na=False)
    assert table["prcc"].tolist() == opened["prcc"]["prcc"].tolist()
    assert list(table["scenario"].unique()) == ["'=1+1", "NA", "$5 or $6"]
    assert "<script>alert" not in (out / "report.html").read_text(encoding="utf-8")
    manifest = json.loads((out / "manifest.json").read_bytes())
    assert (manifest["format"], manifest["seed"]) == (1, 0)
    assert manifest["study"]["prcc"] == {"samples": 100}
    assert 'double = "2*a"' in manifest["model"]["text"]
    assert manifest["packages"]["pandas"] == pd.__version__


def test_plot_narrows_and_leaves_the_style_alone(study):
    results, before = study.run(), dict(mpl.rcParams)
    assert len(results.plot("prcc").axes) == 3
    assert len(results.plot("prcc", scenario="NA", output="y").axes) == 1
    figure = Figure()
    assert results.plot("prcc", scenario="NA", ax=figure.add_subplot()) is figure
    assert "NA" in figure.axes[0].get_title(loc="left") + figure.axes[0].get_title()
    assert dict(mpl.rcParams) == before
    with pytest.raises(uq.InputError, match="no output 'z'"):
        results.plot("prcc", output="z")
    with pytest.raises(uq.UQError, match='Did you mean "prcc"'):
        results["PRCC"]
