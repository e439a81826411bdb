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
