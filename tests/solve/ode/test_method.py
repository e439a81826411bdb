"""The Runge-Kutta pair, its order, and the elementary functions."""

import ctypes
from functools import cache
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from uq.model.symbols import Final, symbol
from uq.solve.ode.codegen import jit, vector_math
from uq.solve.ode.codegen.simd_ir import Module
from uq.solve.ode.codegen.target import host
from uq.solve.ode.driver import ARGUMENTS, Job
from uq.solve.ode.kernel.rk_step import Dop853
from uq.solve.ode.kernel.tableau import dop853
from uq.solve.ode.layout import DEGREE
from uq.solve.ode.problem import build_problem

TABLE, STAGES = dop853(), Dop853.blocks


@cache
def trees(order):
    """The rooted trees with that many nodes, each as the sorted tuple of its branches."""
    if order == 1:
        return [()]
    grown = (
        tuple(sorted((*trunk, branch)))
        for size in range(1, order)
        for branch, trunk in product(trees(size), trees(order - size))
    )
    return sorted(set(grown))


def describe(tree):
    """Its nodes, its density, and its elementary weight at each stage (Butcher 1963)."""
    nodes, density, weight = 1, 1, np.ones(STAGES)
    for size, factor, inner in map(describe, tree):
        nodes, density, weight = nodes + size, density * factor, weight * (TABLE.a @ inner)
    return nodes, density * nodes, weight


def order_of(weights, theta=1.0):
    weights = np.pad(weights, (0, STAGES - len(weights)))
    for order in range(1, 11):
        for _, density, weight in map(describe, trees(order)):
            if abs(weights @ weight - theta**order / density) > 1e-12:
                return order - 1


def test_the_order_conditions():
    solution = TABLE.a[TABLE.stages, : TABLE.stages]
    assert [len(trees(order)) for order in range(1, 9)] == [1, 1, 2, 4, 9, 20, 48, 115]
    assert_allclose(TABLE.a.sum(axis=1), TABLE.c, atol=1e-14)
    assert order_of(solution) == Dop853.order == 8
    assert order_of(solution - TABLE.error) == 5
    assert order_of(TABLE.coarse) == 3
    assert TABLE.c[TABLE.stages - 1] == 1 and order_of(TABLE.a[TABLE.stages - 1]) >= 4
    assert order_of(solution[[0, 1, 2, 3, 4, 6, 5, 7, 8, 9, 10, 11]]) == 1


@pytest.mark.parametrize("theta", [0.2, 0.5, 0.9])
def test_the_order_of_the_interpolant(theta):
    rise, (first, last) = TABLE.a[TABLE.stages], np.eye(STAGES)[[0, TABLE.stages]]
    terms = [rise, first - rise, 2 * rise - first - last, *TABLE.dense]
    basis = np.cumprod([1 - theta if j % 2 else theta for j in range(DEGREE)])
    assert order_of(basis @ np.array(terms), theta) == 7


def test_the_compiled_solver_converges_at_order_eight(solve):
    # Each event is a stop, so with a loose tolerance their spacing is the step.
    model = """
        [parameters]
        h = 1
        [initial]
        x = 1
        [equations]
        x = "-y*(x^2 + y^2)"
        y = "x*(x^2 + y^2)"
        [[events]]
        at = 0
        every = "h"
        set = { x = "x" }
    """
    h = np.array([0.4, 0.2])
    found = solve(model, ["x", "y"], 400, {"h": h}, rtol=0.1).values
    error = np.hypot(found["x"] - np.cos(400), found["y"] - np.sin(400))[:, 0]
    assert 7.5 < np.log2(error[0] / error[1]) < 9.5


def compiled(function, *arguments):
    module = Module(4)
    with module.function("f", public=True) as code:
        code[0] = function(*(code[row] for row in range(len(arguments))))
    library = jit.Library(jit.compile_ir(module.text(), host()))
    call = ctypes.CFUNCTYPE(*ARGUMENTS)(library.address("f"))
    padded = np.zeros(16)
    rows = padded[-padded.ctypes.data % 32 // 8 :][:8].reshape(2, 4)
    results = []
    for values in zip(*arguments, strict=True):
        rows[: len(values)] = np.array(values)[:, None]
        call(rows.ctypes.data, None, 0)
        results.append(rows[0, 0])
    return np.array(results)


SPECIAL = [0, 1, -1, 2, -2, 3, 0.5, np.inf, -np.inf, np.nan]


@pytest.mark.parametrize("name", ["exp", "log", "tanh", "sin", "cos", "floor"])
def test_an_elementary_function(name):
    rng = np.random.default_rng(0)
    wide = np.exp(rng.uniform(-744, 14 if name in ("sin", "cos") else 709, 2000))
    x = np.concatenate(
        [SPECIAL, wide, -wide, rng.uniform(-3, 3, 2000), rng.uniform(-750, 720, 2000)]
    )
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(x)
    atol = 3e-16 if name in ("sin", "cos") else 1e-322
    assert_allclose(compiled(getattr(vector_math, name), x), expected, rtol=7e-16, atol=atol)


def test_powers():
    pairs = list(product(SPECIAL, SPECIAL[:7]))
    x, y = np.vstack([pairs, np.random.default_rng(0).uniform([0, -5], [100, 5], (1000, 2))]).T
    keep = ~((x == -np.inf) & (y == 0.5))  # NaN here, as for any other negative number
    with np.errstate(all="ignore"):
        assert_allclose(compiled(vector_math.power, x, y)[keep], (x**y)[keep], rtol=2e-14)


def test_the_rough_functions():
    x = np.exp(np.random.default_rng(0).uniform(-600, 600, 2000))
    assert_allclose(compiled(vector_math.rough_inverse, x) * x, 0.9985, atol=0.00151, rtol=0)
    assert_allclose(compiled(vector_math.rough_sqrt, x), np.sqrt(x), rtol=0.05)
    assert_allclose(compiled(vector_math.rough_log2, x), np.log2(x), atol=0.05, rtol=0)
    assert_allclose(compiled(vector_math.rough_exp2, np.log2(x)), x, rtol=0.003)


def test_the_stiff_solvers_jacobian_is_exact(system):
    from uq.solve.ode.scipy_fallback import ScipyRun, ScipySolver

    model = system("""
        [equations]
        a = "a*b/(1 + c^2) + exp(-d)*sin(e)"
        b = "sqrt(a) + b^c + log(d)*t"
        c = "tanh(a - b) + cos(c*e)"
        d = "min(a, b) + max(c, d) + abs(e - 9)"
        e = "(a > b)*e^3"
    """)
    problem = build_problem(model, [], [Final(symbol("a"))], [])[0]
    run = ScipyRun(ScipySolver(problem), Job(problem, [0.0, 1.0], 1, np.empty(0), 1e-8, 1e-9), None)
    y, nudges = np.array([0.7, 1.3, 0.4, 2.1, 0.9]), 1e-6 * np.eye(5)
    differences = [
        (run.derivatives(2, y + dy) - run.derivatives(2, y - dy)) / 2e-6 for dy in nudges
    ]
    assert_allclose(run.jacobian(2, y), np.transpose(differences), rtol=1e-7, atol=1e-9)
