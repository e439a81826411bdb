"""Warnings about hidden built-in names reach the user, and the examples have none."""

from pathlib import Path

import pytest

import uq
from uq.cli.check import check_file
from uq.study.diagnostics.shadowing import shadowing_warnings

STUDIES = sorted((Path(__file__).parents[3] / "studies").glob("*.toml"))
MODEL = """
parameters = { beta = 0.5, gamma = 0.2 }
initial = { S0 = 0.99, I0 = 0.01 }
equations = { S0 = "-beta*S0*I0", I0 = "beta*S0*I0 - gamma*I0", R0 = "gamma*I0" }
r0.infected = ["I0"]
"""


def test_a_study_that_ranks_a_state_called_r0(tmp_path):
    (tmp_path / "m.toml").write_text(MODEL, encoding="utf-8")
    keys = {"inputs": {"beta": [0.3, 1]}, "time": {"end": 5, "points": 2}, "prcc": {"samples": 20}}
    study = uq.Study(model=tmp_path / "m.toml", outputs={"R0": "R0"}, **keys)
    with pytest.warns(uq.UQWarning, match="state R0 here, not the basic reproduction number"):
        study.run(jobs=1, quiet=True)
    with pytest.raises(uq.InputError, match="rename the state R0"):
        uq.Study(model=tmp_path / "m.toml", outputs={"R0": "R0"})


def test_loading_and_checking_a_model(tmp_path, capsys):
    file = tmp_path / "m.toml"
    file.write_text('parameters.pi = 9\nequations.S = "pi*(2 + cos(2*pi*t)) - S"', encoding="utf-8")
    with pytest.warns(uq.UQWarning, match="parameter pi here, not 3.14"):
        uq.load_model(file)
    check_file(file)
    assert "parameter pi here, not 3.14" in capsys.readouterr().err


@pytest.mark.parametrize("file", STUDIES, ids=lambda file: file.stem)
def test_the_examples_have_no_warning(file):
    plan = uq.load_study(file)._plan
    assert shadowing_warnings(plan.adapter.system, plan.document) == []


def hidden_names(tmp_path, model, **keys):
    (tmp_path / "m.toml").write_text(model, encoding="utf-8")
    study = uq.Study(model=tmp_path / "m.toml", time={"end": 5}, **keys)
    return [text for text in map(str, study._plan.warnings()) if " here, not " in text]


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"prcc": {"outputs": ["R0"]}}, 1),
        ({"elasticity": {"outputs": ["R0"]}}, 1),
        ({"threshold": {"output": "R0", "equals": 1, "vary": {"gamma": [0.1, 1]}}}, 1),
        ({"prcc": {"outputs": ["I0"]}}, 0),
        ({"simulate": {}}, 0),
    ],
)
def test_an_analysis_that_names_a_state_called_r0(tmp_path, keys, count):
    model = MODEL.replace('r0.infected = ["I0"]', "")
    assert len(hidden_names(tmp_path, model, inputs={"beta": [0.3, 1]}, **keys)) == count


@pytest.mark.parametrize(
    ("own", "formula", "meaning"),
    [
        ("t", "I0*(t > 2)", "time"),
        ("pi", "increase(I0*cos(2*pi*t/7))", "3.14"),
        ("e", "I0*e^(-gamma*t)", "Euler"),
        ("k", "R0*S0", "the basic reproduction number"),
        ("k", "R0", None),
        ("e", "e*increase(R0)", None),
    ],
)
def test_the_formulas_of_a_fit(tmp_path, own, formula, meaning):
    (tmp_path / "d.csv").write_text("day,y\n1,1\n2,3\n3,2\n4,5\n5,4\n", encoding="utf-8")
    fit = {"data": str(tmp_path / "d.csv"), "time": "day", "estimate": {"beta": [0.1, 1]}}
    model = MODEL.replace("beta = 0.5", f"beta = 0.5, {own} = 0.3")
    found = hidden_names(
        tmp_path, model, outputs={"y": "I0"}, fit=fit | {"observe": {"y": formula}}
    )
    expected = [True] if meaning else []
    assert ["fit.observe.y" in x and f"here, not {meaning}" in x for x in found] == expected
