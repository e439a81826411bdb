"""The warnings that go with R0 when a population dies out or a state is absent."""

import numpy as np
import pytest

import uq
from tests.solve.r0.zoo import (
    OPEN,
    SI,
    ZOO,
    build,
    cautions,
    run,
)
from uq.symbolic.lambdify import parameter_values


def test_hosts_die_out_and_vectors_live():
    generation = build(
        "S = -m*S - b*S*Y/N; I = b*S*Y/N - g*I; X = L - m*X - b*X*I/N; Y = b*X*I/N - m*Y",
        OPEN,
        "I Y",
        "S = 100",
        "N = S + I",
    )
    assert run(generation).value == 0
    assert "nobody is left to infect" in cautions(generation)[0]


@pytest.mark.parametrize(
    ("cells", "initial"), [("0", "T = 1000; V = 1"), ("T*(1 - T/1000)", "V = 1")]
)
@pytest.mark.parametrize("antibody", ["u*I + r*A", "u*I + r*A*(1 - A/50)", "r*A", "r*A*(1 + A)"])
def test_an_absent_antibody_stays_absent(cells, initial, antibody):
    generation = build(
        f"T = {cells} - b*T*V; I = b*T*V - 2*I; V = 3*I - 3*V - A*V; A = {antibody}",
        "b = 0.01; u = 0.001; r = 1; a = 0",
        "I V",
        f"{initial}; A = a",
    )
    result = run(generation, r=np.array([1, -1, 1]), a=np.array([0, 0, 1]))
    assert result.value[:2] == pytest.approx([5, 5])
    assert "R0 is taken with A at 0" in cautions(generation)[0]
    if "50" in antibody:
        assert result.value[2] == pytest.approx(15 / 53)
    else:
        assert "the state A grows for ever" in result.status[2]


def test_a_state_that_is_made_present_is_named():
    generation = build(*ZOO["predator"][1:4], "S = 500")
    assert "R0 is taken with P present" in cautions(generation)[0]


NO_BIRTHS = (
    "S = L - b*S*I/N - m*S; I = b*S*I/N - (g + m)*I; R = g*I - m*R",
    "b = 0.5; g = 0.1; m = 0.00004; L = 0",
    "I",
    "S = 999; I = 1",
    "N = S + I + R",
)


def test_r0_at_the_start_goes_with_an_r0_of_0():
    model = uq.Model(build(*NO_BIRTHS).system)
    for values, start in (({}, "4.998"), ({"b": 1}, "9.996")):
        with pytest.warns(uq.UQWarning, match=f"nobody stays in S.*R0 is {start}"):
            assert model.r0(values) == 0


def test_a_study_gives_r0_at_the_start_for_each_scenario():
    scenarios = {"closed": {"b": 1}, "open": {"L": 1}}
    model = uq.Model(build(*NO_BIRTHS).system)
    study = uq.Study(model=model, outputs={"R0": "R0"}, scenarios=scenarios, simulate={})
    with pytest.warns(uq.UQWarning, match="closed.*R0 is 9.996") as caught:
        study.run(jobs=1)
    assert len(caught) == 1


def test_r0_at_the_start_where_only_one_group_dies_out():
    generation = build(
        "S = -m*S; X = L - m*X; I = b*(S + X)*I - g*I", OPEN, "I", "S = 500; X = 1000"
    )
    assert "R0 is 2500" in cautions(generation)[0] and "R0 is 3750" in cautions(generation)[0]


@pytest.mark.parametrize("growth", ["I + A", "I + A*(1 - A)", "I*A + A*(1 - A)"])
def test_an_absent_response_that_acts_on_the_hosts_stays_absent(growth):
    equations = f"S = L - m*S - A*S; A = {growth}; B = B; {SI}"
    result = run(build(equations, OPEN))
    assert (result.value, result.disease_free["A"], result.disease_free["B"]) == (2500, 0, 0)


def test_a_strain_that_would_burn_out_is_kept_absent_and_named():
    equations = "S = -b*S*I - c*S*J; I = b*S*I - g*I; J = c*S*J - g*J"
    generation = build(equations, "b = 0.01; c = 0.005; g = 0.2", "I", "S = 99; I = 1")
    assert run(generation).value == pytest.approx(5)
    assert "R0 is taken with J at 0" in cautions(generation)[0]


def test_vectors_that_are_made_present_get_a_warning_if_the_hosts_have_a_start():
    equations = "S = -S*Y; I = S*Y - I; M = M*(1 - M/9) - M*I; Y = M*I - Y"
    generation = build(equations, "", "I Y", "S = 3; I = 1")
    assert run(generation).value == pytest.approx(6)
    assert "R0 is taken with M present" in cautions(generation)[0]
    assert cautions(build(equations.replace("S = -", "S = 4 - S - "), "", "I Y")) == []


def test_r0_at_the_start_where_the_susceptibles_have_no_equation():
    equations = "I = b*I*(1 - I - D) - g*I; D = m*(1 - I - D)"
    generation = build(equations, "b = 0.5; g = 0.1; m = 0.0001", "I", "I = 0.001")
    assert run(generation).value == pytest.approx(0)
    assert "with the initial values, R0 is 5." in cautions(generation)[0]


def cautions_with_draws(generation, name, baseline, draws):
    values = np.append(baseline, draws)
    given = parameter_values(generation.system, {name: values}, len(values))
    return generation.describe(given).cautions


def test_draws_in_which_the_population_dies_out_are_counted():
    equations = f"S = r*S*(1 - S/100) - 0.3*S - b*S*I; {SI}"
    generation = build(equations, "r = 0.5; b = 0.1; g = 1", "I", "S = 10")
    draws = np.linspace(0.005, 0.995, 100)
    (warning,) = cautions_with_draws(generation, "r", 0.5, draws)
    assert warning.startswith("In about 30 % of the draws, few or none stay in S")
    assert cautions_with_draws(generation, "r", 0.5, draws + 0.3) == []
    (warning,) = cautions_with_draws(generation, "r", 0.1, draws / 4)
    assert warning.startswith("R0 is 0 because")


def test_draws_in_which_a_predator_is_made_present_are_counted():
    equations = f"S = S*(1 - S) - S*P; P = e*S*P - P; {SI}"
    generation = build(equations, "e = 0.5; b = 1; g = 1", "I", "S = 1")
    (warning,) = cautions_with_draws(generation, "e", 0.5, [0.2, 0.4, 0.8, 2])
    assert warning.startswith("In about 25 % of the draws, R0 is taken with P present")


def test_a_study_warns_about_draws_in_which_the_population_dies_out():
    equations = f"S = r*S*(1 - S/100) - 0.3*S - b*S*I; {SI}"
    model = uq.Model(build(equations, "r = 0.5; b = 0.1; g = 1", "I", "S = 10").system)
    study = uq.Study(model=model, inputs={"r": [0, 1]}, uncertainty={"samples": 100})
    with pytest.warns(uq.UQWarning, match="In about 30 % of the draws, few or none stay in S"):
        study.run(jobs=1)
