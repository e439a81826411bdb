"""Stiff runs, and runs that cannot be solved."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

ROBERTSON = """
    [parameters]
    k = 0.04
    [initial]
    a = 1
    [equations]
    a = "-k*a + 1e4*b*c"
    b = "k*a - 1e4*b*c - 3e7*b^2"
    c = "3e7*b^2"
"""
SPRING = '[parameters]\nw = 1\n[initial]\nx = 1\n[equations]\nx = "w*v"\nv = "-w*x"'


def test_robertsons_stiff_system(solve):
    batch = solve(ROBERTSON, ["a", "b", "c"], 1e5)
    found = np.ravel(list(batch.values.values()))
    assert_allclose(found, [1.7865921e-2, 7.2747515e-8, 0.98213401], rtol=5e-8)
    assert batch.python_seconds == 0


def test_stiff_runs_in_threads(simulator):
    run = simulator(ROBERTSON, ["a", "b", "c"], 1e5)
    k = np.array([0.02, 0.04, 0.06, 0.08])
    with ThreadPoolExecutor(4) as pool:
        apart = list(pool.map(lambda value: run({"k": value}, 1).values["b"][0], k))
    assert_array_equal(apart, run({"k": k}, 4).values["b"])


def test_runs_of_any_stiffness_stay_in_compiled_code(solve):
    model = '[parameters]\nk = 1\n[initial]\nx = 1\n[equations]\nx = "-k*(x - cos(t)) - sin(t)"'
    batch = solve(model, ["final(x)"], 10, {"k": [1, 1e3, 1e7, 1e13]})
    assert_allclose(batch.values["final(x)"], np.cos(10), rtol=1e-7)
    assert batch.python_seconds == 0


def test_zero_over_zero_fails_that_run_alone(solve):
    model = """
        [parameters]
        S0 = 10
        [initial]
        S = "S0"
        I = "S0/10"
        [equations]
        S = "-S*I/(S + I)"
        I = "S*I/(S + I)"
    """
    batch = solve(model, ["I"], 5, {"S0": [10, 0, 20]})
    assert list(batch.status == "ok") == [True, False, True]
    assert "not a finite number" in batch.status[1]
    assert np.isnan(batch.values["I"][1]).all()
    assert batch.python_seconds == 0


def test_a_pole_fails_that_run_alone(solve):
    model = '[parameters]\nx0 = 1\n[initial]\nx = "1/x0"\n[equations]\nx = "x^2"'
    batch = solve(model, ["final(x)"], 2, {"x0": [1, 3, 0]})
    assert "without bound" in batch.status[0]
    assert_allclose(batch.values["final(x)"][1], 1, rtol=1e-7)
    assert "initial value" in batch.status[2]
    assert batch.python_seconds == 0


@pytest.mark.parametrize("term", ["min(1, log(x))", "(sqrt(x) > 5)"])
def test_nan_is_not_hidden(solve, term):
    batch = solve(f'[initial]\nx = 1\n[equations]\nx = "-1"\ny = "{term}"', ["final(y)"], 2)
    assert batch.status[0] != "ok"


def test_a_peak_of_nan_fails(solve):
    batch = solve(SPRING, ["peak_time(sqrt(x))"], 2 * np.pi)
    assert batch.status[0] != "ok"


@pytest.mark.parametrize("w", [1e3, 1e5])
def test_a_timeout_ends_a_long_run(simulator, w):
    run = simulator(SPRING, ["peak(x)"], 100, timeout=0.01)
    assert list(run({"w": np.array([w, 0.01])}, 2).status) == ["the run passed the timeout", "ok"]


def test_an_infinite_rate_fails_without_trying_scipy(solve):
    batch = solve('[initial]\nx = 1\n[equations]\nx = "-1/x"', ["x"], 1)
    assert "infinite" in batch.status[0]
    assert batch.python_seconds == 0
