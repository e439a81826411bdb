import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

from tests.lint.examples import model
from uq.errors import InputError
from uq.model.outputs import parse_outputs
from uq.runs import OK
from uq.solve.settings import SolverSettings, TimeSpan
from uq.solve.simulator import Simulator

OPEN = model(
    "S = m*N - b*S*I/N - m*S; I = b*S*I/N - (g + m)*I; R = g*I - m*R; C = b*S*I/N",
    initial="S = size - seed; I = seed",
    definitions="N = S + I + R",
    values="b = 0.5; g = 0.2; m = 0.05; size = 1000; seed = 1",
)
CLOSED = model("S = -b*S*I; I = b*S*I - 0.2*I; R = 0.2*I", initial="S = 1 - i; I = i")
PREDATOR = model("x = x*(1 - x/K) - x*y/(1 + x); y = x*y/(1 + x) - y/2", initial="x = 0.5; y = 0.5")
SCALAR = model(
    "x = c0 + c1*x + c2*x^2 + c3*x^3", initial="x = a", values="c0 = 0; c1 = 0; c2 = 0; c3 = 0"
)


def simulator(system, text, span=None, **settings):
    return Simulator(system, parse_outputs(system, {"y": text}), span, SolverSettings(**settings))


def run(simulate, **given):
    batch = simulate(
        {k: np.array(v, float) for k, v in given.items()}, max(map(np.size, given.values()))
    )
    return batch.values["y"], batch.status.tolist()


@pytest.fixture(scope="module")
def infected():
    return simulator(OPEN, "equilibrium(I)")


def endemic(b=0.5, g=0.2, m=0.05, size=1000, seed=1):
    b, m = np.array(b), np.array(m)
    return np.maximum(size * m / (g + m) * (b - (g + m)) / b, 0)


@given(st.floats(0.3, 5), st.floats(1e-3, 0.09), st.sampled_from([2, 1e3, 1e9]))
def test_the_endemic_state_to_twelve_digits_beside_a_growing_counter(infected, b, m, size):
    values = {"b": b, "m": m, "size": size}
    assert run(infected, **values)[0] == pytest.approx(endemic(**values), rel=1e-12)


@pytest.mark.parametrize("size", [1e3, 1e9])
def test_near_the_threshold(infected, size):
    b = 0.25 * (1 + np.array([-0.5, -1e-6, 0, 1e-6, 1e-3]))
    found, _ = run(infected, b=b, size=size)
    assert found[:3].tolist() == [0, 0, 0]
    assert found[3:] == pytest.approx(endemic(b[3:], size=size), rel=1e-8)


def test_an_infection_returns_from_any_depth(infected):
    m = [1e-3, 4e-5, 4e-6]
    assert run(infected, m=m)[0] == pytest.approx(endemic(m=m), rel=1e-11)


def test_an_infection_that_is_never_seeded_stays_away(infected):
    assert run(infected, seed=[0, 1e-30])[0] == pytest.approx([0, 100], abs=1e-10)


def test_a_counter_has_a_value_only_if_it_stops():
    cases, status = run(simulator(OPEN, "equilibrium(C)"), b=[0.1, 0.5], seed=1e-6)
    assert cases[0] == pytest.approx(1e-6 * 0.4 / 0.6, rel=1e-7)
    assert np.isnan(cases[1]) and status == [OK, "no equilibrium: the state C grows for ever"]


@pytest.mark.parametrize(("precise", "tolerance"), [(False, 2e-7), (True, 1e-11)])
def test_the_final_size_of_a_closed_epidemic(precise, tolerance):
    b, i = np.array([0.5, 0.1, 0.2, 0.5, 4]), np.array([1e-3, 1e-3, 1e-3, 1e-15, 1e-3])
    left = -lambertw(-b / 0.2 * (1 - i) * np.exp(-b / 0.2)).real * 0.2 / b
    found, _ = run(simulator(CLOSED, "equilibrium(S)", precise=precise), b=b, i=i)
    assert found == pytest.approx(left, rel=tolerance)


def test_the_start_decides_between_stable_states():
    allee = {"c1": -1, "c2": 5, "c3": -4}
    found, status = run(
        simulator(SCALAR, "equilibrium(x)"), a=[0.2500001, 0.2499999, 5, 0.25], **allee
    )
    assert found[:3] == pytest.approx([1, 0, 1], abs=1e-15)
    assert "does not attract" in status[3]


def test_runs_that_diverge_fail():
    given = {"c0": [0, 0, 1, 1e-30, -2], "c1": [1, 0, 0, -1, -1], "c2": [0, 1, 0, 0, 0], "a": 1}
    found, status = run(simulator(SCALAR, "equilibrium(x)"), **given)
    assert np.isnan(found[:3]).all() and all(
        text.startswith("no equilibrium") for text in status[:3]
    )
    assert found[3:] == pytest.approx([1e-30, -2], rel=1e-14, abs=0)


def test_cycles_fail_and_no_run_depends_on_its_batch():
    simulate, capacity = simulator(PREDATOR, "equilibrium(y)"), [0.5, 2, 2.99, 3, 3.01, 10]
    found, status = run(simulate, K=capacity)
    assert found[:3] == pytest.approx([0, 1, 2 * (1 - 1 / 2.99)], rel=1e-14)
    assert status[3:] == ["no equilibrium: the run keeps oscillating"] * 3
    copy = pickle.loads(pickle.dumps(simulate))
    assert np.concatenate([run(copy, K=k)[0] for k in capacity]).tobytes() == found.tobytes()


def test_steps_and_single_events_come_first():
    system = model(
        "x = -k*x*pulse(500, 501); y = step(2000) - y",
        initial="x = 1",
        extra='[[events]]\nat = 1000\nset = { x = "3*x" }',
    )
    simulate = simulator(system, "equilibrium(x + y) + final(x)", TimeSpan(0, 1, (0, 1)))
    assert run(simulate, k=2)[0] == pytest.approx(3 * np.exp(-2) + 2)


@pytest.mark.parametrize(
    ("equations", "extra", "message"),
    [
        ("x = sin(t) - x", "", "the equation for x depends on time"),
        ("x = y - x; y = exp(-t)", "", "the equation for y depends on time"),
        ("x = -x", '[[events]]\nat = 1\nevery = 1\nset = { x = "1" }', "repeating event"),
    ],
)
def test_a_model_that_time_keeps_driving_is_refused(equations, extra, message):
    with pytest.raises(InputError, match=rf"model.toml:\d+: .*{message}"):
        simulator(model(equations, extra=extra), "equilibrium(x)")
