"""Fractional powers of states that are at zero."""

import math
from itertools import pairwise

import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad


def chain(stages, term, delay=0):
    """In this model, x = t^n exp(-t) / n! from the time `delay`, and y is the term's integral."""
    names = [f"x{i}" for i in range(stages)] + ["x"]
    lines = [f'{after} = "{before} - {after}"' for before, after in pairwise(names)]
    start = ["[[events]]", f"at = {delay}", "set = { x0 = 1 }"] if delay else ["[initial]\nx0 = 1"]
    head = ["[parameters]", "n = 2.5", "[equations]", 'x0 = "-x0"']
    return "\n".join([*head, *lines, f'y = "{term}"', *start])


def erlang(stages, t):
    return t**stages * math.exp(-t) / math.factorial(stages)


@pytest.mark.parametrize(
    ("stages", "term", "function"),
    [
        (8, "x^1.5", lambda x: x**1.5),
        (7, "sqrt(x)", math.sqrt),
        (9, "x^0.3", lambda x: x**0.3),
        (6, "(3*x)^n/(0.1^n + (3*x)^n)", lambda x: (3 * x) ** 2.5 / (0.1**2.5 + (3 * x) ** 2.5)),
        (10, "sqrt(x + x^2)^1.5", lambda x: (x + x**2) ** 0.75),
    ],
)
@pytest.mark.parametrize("delay", [0, 3])
def test_a_power_of_a_state_that_rises_from_zero(
    solve, either_solver, stages, term, function, delay
):
    found = solve(chain(stages, term, delay), ["final(y)", f"peak({term})"], 12 + delay).values
    area = quad(lambda t: function(erlang(stages, t)), 0, 12, epsabs=1e-13)[0]
    assert_allclose(found["final(y)"], area, rtol=2e-7)
    assert_allclose(found[f"peak({term})"], function(erlang(stages, stages)), rtol=1e-6)


def test_a_tank_that_empties_in_finite_time_stays_empty(solve):
    model = '[initial]\nx = 1\n[equations]\nx = "-sqrt(x)"\ny = "sqrt(x)"'
    found = solve(model, ["x", "y"], 5, times=[1, 5]).values
    assert_allclose(found["x"][0], [0.25, 0], atol=1e-7)
    assert_allclose(found["y"][0], [0.75, 1], atol=1e-7)


@pytest.mark.parametrize("rate", ["-1", "-1e-6", "-t^7"])
def test_a_power_of_a_state_that_really_falls_below_zero_fails(solve, rate):
    batch = solve(f'[equations]\nx = "{rate}"\ny = "x^1.5"', ["final(y)"], 1)
    assert "not a finite number" in batch.status[0]


@pytest.mark.parametrize("p", [0.1, 0.2, 0.36, 0.75, 0.9])
def test_a_state_that_a_power_empties_in_a_finite_time_stays_empty(solve, p):
    """y is (1 - (1 - p) t)^(1 / (1 - p)) until it is 0. Meanwhile, z falls to 1e-87 and returns."""
    model = f"""
        parameters = {{ p = {p} }}
        initial = {{ y = 1, z = 1 }}
        equations = {{ y = "-y^p", x = "y^p", z = "(t - 20)*z" }}
    """
    found = solve(model, ["at(y, 1)", "final(y)", "final(x)", "final(z)"], 40).values
    assert_allclose(found["at(y, 1)"], p ** (1 / (1 - p)), rtol=1e-6)
    assert_allclose(found["final(y)"], 0, atol=1e-12)
    assert_allclose([found["final(x)"], found["final(z)"]], 1, rtol=1e-6)
