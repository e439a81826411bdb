"""Choices that must be shown, runs that must fail, and models that must be refused."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import uq
from tests.solve.r0.zoo import BIRTHS, OPEN, ZOO, build, cautions, notes, run
from uq.errors import InputError
from uq.files.toml.document import Document
from uq.model.load import parse_system
from uq.runs import OK
from uq.solve.r0 import NextGeneration
from uq.symbolic.lambdify import parameter_values

SI = "I = b*S*I - g*I"
OPEN_SI = f"S = L - m*S - b*S*I; {SI}"


def zoo(name):
    return build(*ZOO[name][1:])


def failure(generation, **given):
    result = run(generation, **given)
    assert np.isnan([result.value, *result.disease_free.values()]).all()
    return result.status[0]


def test_the_infected_return_in_a_closed_population():
    generation = zoo("closed SIR")
    assert run(generation).value == 2.5
    assert run(generation).disease_free == {"S": 1000, "I": 0, "R": 0}
    assert "put back: I to S" in " ".join(notes(generation))


@pytest.mark.parametrize(
    ("more", "parameters", "initial"),
    [
        ("", "S = 1; M = 1", ""),
        ("S = 0; M = 0", "", "S = 1; M = 1"),
        ("S = -0.3*S*V; M = -0.4*M*I", "", "S = 1; M = 1"),
    ],
)
def test_vector_and_host(more, parameters, initial):
    equations = f"I = 0.3*S*V - 0.15*I; V = 0.4*M*I - 0.1*V; {more}"
    assert run(build(equations, parameters, "I V", initial)).value == pytest.approx(2.8284271)


@pytest.mark.parametrize(
    ("more", "parameters", "initial", "definitions"),
    [("", "S = 1; N = 1", "", ""), ("S = -0.8*S*I/N", "", "S = 99; I = 1", "N = S + E + I")],
)
def test_relapse_is_a_transfer(more, parameters, initial, definitions):
    equations = f"E = 0.8*S*I/N - 0.42*E + 0.2*I; I = 0.3*E - 0.52*I; {more}"
    generation = build(equations, parameters, "E I", initial, definitions)
    assert run(generation).value == pytest.approx(1.5151515)


def test_the_split_is_shown_and_can_be_overridden():
    assert "Infected births count as new infections" in " ".join(notes(zoo("vertical")))
    assert "not as new infections: x*I in W" in " ".join(notes(zoo("reservoir")))
    generation = build(*ZOO["vertical"][1:], extra='new_infections = { I = "b*I*S/N" }')
    assert run(generation).value == pytest.approx(0.5 / (0.21 - 0.004))
    extra = 'new_infections = { I = "c*S*W + b*S*I", W = "x*I" }'
    generation = build(*ZOO["reservoir"][1:], extra=extra)
    assert run(generation).value == pytest.approx(0.25 + np.sqrt(0.25**2 + 1e-4 * 100 / 0.06))


def test_a_parameter_of_0_closes_an_open_population():
    generation = build(
        f"S = L - m*S - b*S*I; {SI} - m*I; R = g*I - m*R", OPEN, "I", "S = 70; I = 10; R = 20"
    )
    result = run(generation, L=np.array([10, 0, 0, 10]), m=np.array([0.01, 0, 0.01, 0]))
    assert result.value[:3] == pytest.approx([500 / 0.21, 200, 0])
    assert result.disease_free["R"][:3].tolist() == [0, 20, 0]
    assert "grows for ever" in result.status[3]


def test_births_that_equal_deaths_only_in_value():
    generation = build(
        "S = r*N - (d + v)*S - b*S*I; V = v*S - d*V; I = b*S*I - (g + d)*I",
        "r = 0.3; d = 0.3; v = 0.7; b = 0.1; g = 0.2",
        initial="S = 99; I = 1",
        definitions="N = S + V + I",
    )
    result = run(generation, r=np.array([0.3, 0.1 + 0.2, 0.2999999, 0.3000001]))
    assert result.value[:3] == pytest.approx([6, 6, 0])
    assert "grows for ever" in result.status[3]


def test_no_births_close_a_logistic_population():
    result = run(zoo("logistic"), r=0, d=0)
    assert (result.value, result.disease_free["S"]) == (12.5, 5)


@pytest.mark.parametrize("r", [0.3, 0.2999, 0.1, 0])
def test_r0_is_0_where_no_animal_survives(r):
    generation = build(
        "S = r*N*(1 - N/K) - d*S - b*S*I/N; I = b*S*I/N - (g + d)*I",
        BIRTHS,
        initial="S = 500",
        definitions="N = S + I",
    )
    result = run(generation, r=np.array([r, 0.3001]))
    assert result.value.tolist() == [0, 1]
    assert result.disease_free["S"][0] == 0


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


def test_the_start_picks_between_stable_states():
    result = run(zoo("Allee"), A=np.array([120.9, 121.1]))
    assert result.value == pytest.approx([2500, 0])


def test_the_winner_of_a_close_contest():
    generation = build(
        "S = S*(1 - S - 2*X); X = 2*X*(1 - X - 2*S); I = S*I - I", "a = 1", "I", "S = a; X = 0.1"
    )

    def winner(a):
        path = solve_ivp(
            lambda t, y: [1, 2] * y * (1 - y - 2 * y[::-1]), (0, 200), [a, 0.1], rtol=1e-9
        )
        return path.y[0, -1] - 0.5

    edge = brentq(winner, 0.01, 1, xtol=1e-4)
    assert run(generation, a=edge * np.array([0.98, 1.02])).value == pytest.approx([0, 1])


def test_a_power_of_the_infected():
    generation = build("S = L - m*S - b*S*I^p; I = b*S*I^p - g*I", f"{OPEN}; p = 1")
    result = run(generation, p=np.array([1, 2, 0.5]))
    assert result.value[:2] == pytest.approx([2500, 0])
    assert "not a finite number" in result.status[2]


def test_states_that_r0_does_not_read_are_reported():
    generation = build(
        "S = -v*S - b*S*I; V = v*S; C = b*S*I; " + SI, f"{OPEN}; v = 1", "I", "S = 9; I = 1; C = 1"
    )
    assert run(generation).disease_free == {"S": 0, "V": 10, "C": 1, "I": 0}


@pytest.mark.parametrize(
    ("births", "reason"),
    [
        ("r*S", "grows for ever"),
        ("r*S*S/(K + S)", "grows for ever"),
        ("r*S*S", "grows for ever"),
        ("-r - d*S", "is negative"),
        ("r*S*(1 - S/K) - K", "is negative"),
        ("r*S*(1 - S/K) - 2*S*P/(50 + S); P = S*P/(50 + S) - d*P", "oscillates"),
        ("r*S - S*P; P = S*P/K - d*P", "oscillates"),
        ("r - P; P = S - K", "oscillates"),
        ("-r*S*P/K; P = -d*P", "do not fix one"),
        ("log(-r) - S", "not a finite number"),
    ],
)
def test_a_population_with_no_disease_free_state_fails(births, reason):
    initial = "S = 100" + "; P = 5" * ("P" in births)
    assert reason in failure(build(f"S = {births}; {SI}", BIRTHS, "I", initial))


def test_an_empty_closed_population_fails():
    assert "[initial]" in failure(build(*ZOO["closed SIR"][1:4], "", "N = S + I + R"))
    assert "[initial]" in failure(build(*ZOO["mass action"][1:4], "I = 0"))


@pytest.mark.parametrize(
    ("name", "given", "reason"),
    [
        ("closed SIR", {"g": 0}, "do not empty"),
        ("closed SIR", {"b": -1e-3}, "is negative"),
        ("closed SIR", {"b": np.inf}, "not a finite number"),
        ("closed SIR", {"g": np.nan}, "not a finite number"),
        ("relapse", {"m": 0.01, "g": -0.01}, "do not empty"),
        ("asymptomatic", {"p": 1.2}, "is negative"),
        ("cholera", {"n": 0.6}, "do not empty"),
    ],
)
def test_matrices_of_the_wrong_kind_fail(name, given, reason):
    assert reason in failure(zoo(name), **given)


def test_a_given_state_must_be_an_equilibrium():
    generation = build(OPEN_SI, OPEN, extra='disease_free = { S = "1000" }')
    assert run(generation).value == 2500
    assert "not an equilibrium" in failure(generation, L=11)


def test_the_rest_follow_a_given_state():
    generation = build(*ZOO["closed, leaky vaccine"][1:], extra='disease_free = { S = "60" }')
    assert run(generation).disease_free["V"] == pytest.approx(100)


@pytest.mark.parametrize("births", ["r*S", "-d*S"])
def test_a_given_state_stands_in_where_there_is_no_equilibrium(births):
    generation = build(f"S = {births}; {SI}", BIRTHS, extra='disease_free = { S = "K" }')
    assert run(generation).value == 2500
    assert "not an equilibrium" in cautions(generation)[0]


def test_imported_infection_fails_only_where_it_is_on():
    result = run(build(f"{OPEN_SI} + u*S", f"{OPEN}; u = 0"), u=np.array([0, 1e-9]))
    assert result.status[0] == OK
    assert "when nothing is infected" in result.status[1]


def test_no_runs():
    assert zoo("logistic")({name: np.empty(0) for name in "bgrdK"}).value.shape == (0,)


@pytest.mark.parametrize(
    ("equations", "extra", "message"),
    [
        (OPEN_SI.replace("b*", "b*(1 + sin(t))*"), "", "for I depends on time"),
        (OPEN_SI.replace("L", "L*step(5)"), "", "for S depends on time"),
        (OPEN_SI, '[[events]]\nat = 1\nset = { S = "0" }', "with events"),
        (f"{OPEN_SI} + m", "", "I changes even when"),
        ("S = -b*S*I; E = b*S*I - m*E; I = m*E - g*I", "", "depends on E: is an infected state"),
        ("S = L - m*S; I = -g*I", "", "found no new infections"),
        ("S = L - m*S; I = b*S*I^2 - g*I", "", "found no new infections"),
        ("S = L - m*S; I = b*S*sqrt(I) - g*I", "", "no finite slope"),
        (OPEN_SI, 'new_infections = { I = "b*S" }', "are not 0"),
    ],
)
def test_refusals_name_the_line(equations, extra, message):
    with pytest.raises(InputError, match=rf"model.toml:\d+: (?s:.*){message}"):
        build(equations, OPEN, extra=extra)


def test_r0_needs_its_table():
    system = parse_system(Document.parse('[equations]\nx = "-x"', "model.toml"))
    with pytest.raises(InputError, match=r"\[r0\]"):
        NextGeneration(system)


LIVER = (
    "T = s + rT*T*(1 - (T + I)/K) - d*T - b*V*T; I = b*V*T + rI*I*(1 - (T + I)/K) - e*I;"
    "V = p*I - c*V",
    "s = 25000; d = 0.0026; rT = 2; rI = 0.5; K = 9e6; b = 2.25e-7; e = 0.3; p = 2.9; c = 6",
    "I V",
    "T = 9e6; V = 10",
)


def test_crowding_lowers_r0_and_leaves_it_a_threshold():
    generation, s = build(*LIVER), np.append(25000, np.geomspace(1e3, 5e6, 40))
    b = np.append(2.25e-7, np.random.default_rng(0).uniform(5e-8, 1e-7, 40))
    cells = 9e6 / 4 * (1.9974 + np.sqrt(1.9974**2 + 8 * s / 9e6))
    r0 = run(generation, s=s, b=b).value
    assert r0 == pytest.approx((b * 2.9 * cells / 6 + 0.5 * (1 - cells / 9e6)) / 0.3, rel=1e-12)
    assert r0[0] == pytest.approx(3.2626, abs=1e-4)
    f, v = generation.matrices(parameter_values(generation.system, {"s": s, "b": b}, len(s)))
    assert ((np.linalg.eigvals(f - v).real.max(axis=1) > 0) == (r0 > 1)).all()
    assert "An entry of F is negative" in " ".join(notes(generation))


@pytest.mark.parametrize("given", [{"b": 0}, {"b": -1e-7}, {"rI": -0.5, "s": 0, "d": 1}])
def test_a_negative_gain_that_leaves_no_meaning_fails(given):
    assert "is negative" in failure(build(*LIVER), **given)


def test_a_negative_gain_in_a_host_with_a_vector():
    generation = build(
        "S = 2 - S; I = S*Y + r*I*(1 - S) - I; Y = 3*I*(1 - Y) - Y", "r = 0.5", "I Y"
    )
    assert run(generation).value == pytest.approx(max(np.roots([1, 0.5, -6])))


def test_a_small_negative_gain_from_another_state():
    generation = build(
        "T = 1.001 - T; E = T*V + r*I*(1 - T - I) - E; I = E - I; V = 4*I - V", "r = 1", "E I V"
    )
    assert run(generation).value == pytest.approx(4.004 - 0.001)
    assert "is negative" in failure(generation, r=1000)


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


@pytest.mark.parametrize("growth", ["r*X", "r", "r*X*X/(1 + X)"])
def test_the_state_that_grows_for_ever_is_named(growth):
    generation = build(f"S = 1e6 - S; X = {growth}; {SI} - X*I", BIRTHS, "I", "X = 1")
    assert "the state X grows for ever" in failure(generation)


def test_absent_hosts_that_would_grow_for_ever_fail():
    assert "the state S grows for ever" in failure(build(f"S = r*S; {SI}", BIRTHS))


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


def test_a_negative_death_rate_is_not_excused_by_an_empty_state():
    assert "grows for ever" in failure(zoo("vertical"), m=-0.01)


def test_a_loss_whose_coefficient_is_a_rounded_power_is_a_transfer():
    generation = build("E = b*I - s*E; I = s*E - 0.5^1.2345*I", "b = 2; s = 1", "E I")
    assert list(generation.new_infections) == ["E"]
    assert run(generation).value[0] == pytest.approx(2 / 0.5**1.2345, rel=1e-12)


def test_a_fraction_that_is_0_but_for_rounding_is_still_a_gain():
    generation = build(
        "S = 1 - 0.1*S - S*I; A = p*S*I - A; B = q*S*I - B; C = (1 - p - q)*S*I - C;"
        "I = A + B + C - 5*I",
        "p = 0.8; q = 0.2",
        "A B C I",
    )
    assert 1 - 0.8 - 0.2 < 0
    assert run(generation, p=np.array([0.8, 0.5, 0.1])).value == pytest.approx([2, 2, 2])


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
