import re
import subprocess
import sys
from pathlib import Path

import pytest

import uq
from uq.api.widgets import Explorer

MODELS = Path(__file__).parents[2] / "models"


@pytest.fixture
def study(algebra):
    return uq.Study(
        title="<i>x</i>",
        model=algebra,
        inputs={"a": [0, 1], "b": [0, 1]},
        outputs={"y": "10*a + b", "z": "b^2 + a/10"},
        scenarios={"one": {"c": 1}, "two": {"c": 2}},
        prcc={"samples": 2000},
        sobol={"samples": 4096},
    )


def test_a_model_a_study_and_results_show_themselves(study):
    model = uq.load_model(MODELS / "rabies_seiv.toml")._repr_html_()
    assert model.count("<mfrac>") >= 4
    assert "uniform from 0 to 1" in study._repr_html_()
    results = study.run()
    assert "y rises with a (PRCC +1.00" in results._repr_html_()
    assert "<i>x</i>" not in study._repr_html_() + results._repr_html_()
    assert results.plot("prcc")._repr_png_().startswith(b"\x89PNG")


def test_narrowing_an_input_changes_the_ranking(study, monkeypatch):
    from uq.report.plotting.narrowed_ranges import narrowed_chart

    drawn = []
    monkeypatch.setattr(
        "uq.api.widgets.narrowed_chart", lambda *a: drawn.append(a) or narrowed_chart(*a)
    )
    results = study.run()
    explorer = Explorer(results._manifest, results._tables, results.runs)
    assert explorer.method.options == ("prcc", "sobol", "compare")
    assert explorer.choices["scenario"].options == ("one", "two")
    pictures = {bytes(explorer.image.value)}
    for control, value in ((explorer.choices["output"], "z"), (explorer.method, "sobol")):
        control.value = value
        pictures.add(bytes(explorer.image.value))
    assert len(pictures) == 3

    explorer.choices["output"].value = "y"
    explorer.input.value = "a"
    explorer.range.index = (0, 1)
    whole, part, _ = drawn[-1]
    assert whole["rank"].tolist() == [1, 2]
    assert part["rank"].tolist() == [2, 1]
    assert re.search(r"10[01] of 2,000 runs with a from", explorer.text.value)
    explorer.range.index = (3, 3)
    assert not explorer.image.value
    assert "PRCC from" not in explorer.text.value


def test_plotting_chooses_no_back_end():
    script = (
        "import sys, matplotlib, uq\n"
        "keys = dict(inputs={'a': [0, 1], 'b': [0, 1]}, prcc={'samples': 50})\n"
        "results = uq.Study(model=lambda a, b: a + b, **keys).run(jobs=1)\n"
        "matplotlib.use('pdf'); matplotlib.rcParams['font.size'] = 31\n"
        "before = dict(matplotlib.rcParams)\n"
        "results.plot('prcc'); results.plot('prcc', kind='scatter')\n"
        "import matplotlib.pyplot as plt\n"
        "assert dict(matplotlib.rcParams) == before and not plt.get_fignums()\n"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
