from pathlib import Path

import pytest

import uq
from uq.cli import check_model

MODELS = Path(__file__).parents[2] / "models"
MISTYPED = """
    [parameters]
    beta = 0.5
    gamma = 0.2
    gamma_2 = 0.3
    cost = 10
    [initial]
    S = 0.99
    I = 0.01
    [equations]
    S = "-beta*S*I"
    I = "beta*S*I - gamma*I"
    R = "gamma_2*I"
"""


def test_the_check_gives_the_sum_the_formula_and_the_equilibria(command):
    done = command("check", MODELS / "seir.toml")
    assert (done.status, done.err) == (0, "")
    assert "remains)\n  0\n" in done.out
    assert "R0 = beta*sigma/((gamma + mu)*(mu + sigma))" in done.out
    assert r"\mathcal{R}_{0} = \frac{\beta\,\sigma}" in done.out
    assert ["S", "1000", "234"] in [line.split() for line in done.out.splitlines()]


@pytest.mark.parametrize("limit", ["MAX_CPU_SECONDS", "MAX_WAIT_SECONDS"])
def test_the_search_for_a_formula_is_ended_at_its_limit(command, monkeypatch, limit):
    monkeypatch.setattr(check_model, limit, 0.01)
    done = command("check", MODELS / "rabies_pet.toml")
    assert (done.status, done.err) == (0, "")
    assert "No formula for R0 was found within" in done.out and "endemic" in done.out


def test_slips_are_warnings_and_an_output_counts_as_a_use(command, write):
    write("sir.toml", MISTYPED)
    write("study.toml", 'model = "sir.toml"\n[outputs]\ny = "cost*2"\n[simulate]')
    alone, in_study = command("check", "sir.toml"), command("check", "study.toml")
    for done in (alone, in_study):
        assert done.status == 0 and "valid, with warnings" in done.out
        assert done.err.count("sir.toml:12: I loses gamma*I, but R gains gamma_2*I") == 1
    assert "sir.toml:5: the parameter cost is never used" in alone.err
    assert "never used" not in in_study.err


def test_a_study_carries_the_serious_warnings(write):
    model = write("sir.toml", MISTYPED)
    study = uq.Study(model=model, outputs={"y": "beta/gamma"}, simulate={})
    with pytest.warns(uq.UQWarning, match="I loses gamma") as caught:
        study.run(jobs=1)
    assert len(caught) == 1


def test_events_are_read_back(command, write):
    write("m.toml", '[equations]\nS = 1\n[[events]]\nat = 30\nevery = 365\nset = { S = "S/2" }')
    study = write("s.toml", 'model = "m.toml"\n[time]\nend = 1\n[simulate]')
    printed = command("check", study).out
    assert "At time 30, and then every 365: S becomes S/2." in printed
    assert "  1 run\n" in printed


def test_r0_at_the_start_is_shown_beside_an_r0_of_0(command, write):
    equations = '[equations]\nS = "-S*I - 0.01*S"\nI = "S*I - 0.2*I"\n[r0]\ninfected = ["I"]'
    done = command("check", write("m.toml", f"[initial]\nS = 0.99\nI = 0.01\n{equations}"))
    assert "R0 = 0 (" in done.out and "R0 at the start = 5 (" in done.out
