"""Which terms are new infections, and which models and matrices are refused."""

import numpy as np
import pytest

from tests.solve.r0.zoo import (
    OPEN,
    OPEN_SI,
    ZOO,
    build,
    failure,
    notes,
    run,
    zoo,
)
from uq.errors import InputError
from uq.files.toml.document import Document
from uq.model.load import parse_system
from uq.runs import OK
from uq.solve.r0 import NextGeneration
from uq.symbolic.lambdify import parameter_values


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


def test_a_power_of_the_infected():
    generation = build("S = L - m*S - b*S*I^p; I = b*S*I^p - g*I", f"{OPEN}; p = 1")
    result = run(generation, p=np.array([1, 2, 0.5]))
    assert result.value[:2] == pytest.approx([2500, 0])
    assert "not a finite number" in result.status[2]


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
