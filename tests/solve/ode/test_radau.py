"""The compiled method for stiff runs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from tests.solve.ode.stiff_problems import PROBLEMS
from uq.files.toml.document import Document
from uq.model.load import parse_system
from uq.model.symbols import Final, symbol
from uq.model.system import Output
from uq.solve.ode import ensemble, sparsity
from uq.solve.ode.driver import CompiledSolver, Job
from uq.solve.ode.kernel import lane_scheduler, radau_step
from uq.solve.ode.kernel.radau_step import Radau
from uq.solve.ode.kernel.radau_tableau import radau
from uq.solve.ode.problem import build_problem
from uq.solve.settings import SolverSettings, TimeSpan
from uq.solve.simulator import Simulator
from uq.symbolic.lambdify import vectorize

TRACKING = 'parameters.k = 1e7\ninitial.x = 1\nequations.x = "-k*(x - cos(t)) - sin(t)"'


@pytest.fixture
def implicit_runs(monkeypatch):
    """The number of runs in each job that the implicit method is given."""
    counts, run = [], CompiledSolver.run
    made, make = [], ensemble.Ensemble._implicit.func

    def counting(solver, job, timeout):
        counts.extend([len(job.status)] if solver in made else [])
        run(solver, job, timeout)

    monkeypatch.setattr(CompiledSolver, "run", counting)
    monkeypatch.setattr(
        ensemble.Ensemble._implicit, "func", lambda x: made.append(make(x)) or made[-1]
    )
    return counts


def test_the_weights_have_order_11_and_the_stages_order_6():
    table = radau(6)
    a, c = np.linalg.inv(table.slopes), table.c
    assert_allclose([a[-1] @ c ** (k - 1) * k for k in range(1, 12)], 1, rtol=1e-13)
    assert abs(a[-1] @ c**11 * 12 - 1) > 1e-7
    assert_allclose([a @ c ** (k - 1) * k - c**k for k in range(1, 7)], 0, atol=1e-14)
    modes = table.from_modes * table.eigenvalues @ table.to_modes
    assert_allclose(modes.real, table.slopes, atol=1e-10)


def test_the_error_of_the_generated_code_falls_with_order_11(system, monkeypatch):
    """Events fix the steps. An estimate of 0 accepts each, and the iteration runs to its end."""
    monkeypatch.setattr(radau_step._RadauStep, "estimate_error", lambda self: self.c.vec(0))
    monkeypatch.setattr(lane_scheduler, "FIRST_STEP", 1)
    model = system("""
        parameters.h = 1
        initial = { x = 6, y = 5 }
        equations = { x = "5 - y", y = "x - 5" }
        events = [{ at = 0, every = "h", set.x = "x" }]
    """)
    problem, *_ = build_problem(model, [], [Final(symbol("x"))], [symbol("h")])
    # Another `order` gives this changed code its own place in the cache.
    solver = CompiledSolver(problem, Radau(sparsity.plan_lu(problem.derivatives), order=99))
    job = Job(problem, [0, 8 * np.pi, np.pi / np.array([1, 2])], 2, np.empty(0), 1e-13, 1e-13)
    solver.run(job, None)
    coarse, fine = abs(job.numbers[0, 0] - 6)
    assert 10.5 < np.log2(coarse / fine) < 12.5


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_standard_stiff_problem(system, solve, implicit_runs, name):
    text, end = PROBLEMS[name]
    model, times = system(text), np.linspace(0, end, 21)
    rates = vectorize(model.equations.values(), map(symbol, model.states)).raw
    start = [float(x.subs(symbol("scale"), 1)) for x in model.initial.values()]
    exact = solve_ivp(
        lambda t, y: rates(*y), (0, end), start, "LSODA", times, rtol=1e-12, atol=1e-30
    )
    batch = solve(model, model.states, end, times=times)
    assert (implicit_runs, batch.python_seconds) == ([1], 0)
    assert_allclose([batch.values[x][0] for x in model.states], exact.y, rtol=1e-7)


def test_only_the_stiff_runs_move_and_no_run_depends_on_another(solve, implicit_runs):
    k = np.array([1, 1e9, 3, 1e5, 1e12, 10, 1e6, 2e7, 5e4, 1e8, 7e10])
    outputs = ["x", "peak(-x)", "integral(x^2)"]
    together = solve(TRACKING, outputs, 10, {"k": k}, times=[1, 5]).values
    assert implicit_runs == [8]
    for run, value in enumerate(k):
        alone = solve(TRACKING, outputs, 10, {"k": value}, times=[1, 5]).values
        assert_array_equal(
            *(
                np.hstack([x[name][at] for name in outputs])
                for x, at in ((alone, 0), (together, run))
            )
        )
    assert_allclose(together["integral(x^2)"], 5 + np.sin(20) / 4, rtol=1e-7)


def test_a_model_that_is_not_stiff_never_compiles_it(solve, monkeypatch):
    monkeypatch.delattr(ensemble, "Radau")
    model = 'initial.x = 1\nequations = { x = "y", y = "-x" }'
    assert_allclose(solve(model, ["final(x)"], 2000 * np.pi).values["final(x)"], 1, rtol=1e-5)


def test_a_fast_state_is_right_between_the_steps(solve):
    times = np.linspace(0, 30, 601)
    batch = solve(TRACKING, ["x", "peak_time(-x*exp(-t))"], 30, times=times)
    assert_allclose(batch.values["x"][0], np.cos(times), atol=3e-8)
    assert_allclose(batch.values["peak_time(-x*exp(-t))"], 0.75 * np.pi, rtol=1e-6)


def test_an_infection_that_almost_vanishes_returns_beside_a_fast_state(solve, implicit_runs):
    model = TRACKING + '\ninitial.I = 1\nequations.I = "(t - 20)*I"'
    assert_allclose(solve(model, ["final(I)"], 40, atol=1e-6).values["final(I)"], 1, rtol=1e-6)
    assert implicit_runs == [1]


def test_a_model_too_dense_to_plan_goes_to_scipy(solve, monkeypatch):
    monkeypatch.setattr(sparsity, "MAX_UPDATES", -1)
    batch = solve(TRACKING, ["final(x)"], 10)
    assert_allclose(batch.values["final(x)"], np.cos(10), rtol=1e-7)
    assert batch.python_seconds > 0


@given(st.integers(0, 3), st.floats(0.1, 10))
def test_a_random_sparse_network_agrees_with_the_matrix_exponential(seed, end):
    rng, n = np.random.default_rng(seed), 14
    rates = 10.0 ** rng.integers(-1, 6, (n, n)) * (rng.random((n, n)) < 0.2) * (1 - np.eye(n))
    lines = [f'flows.f{i}_{j} = "x{j} -> x{i}: {rates[i, j]}*x{j}"' for i, j in np.argwhere(rates)]
    lines += [f"equations.x{i} = 0.5\ninitial.x{i} = 1" for i in range(n)]
    model = parse_system(Document.parse("\n".join(lines), "m.toml"))
    outputs = {i: Output(Final(symbol(f"x{i}")), False) for i in range(n)}
    batch = Simulator(model, outputs, TimeSpan(0, end, (end,)), SolverSettings())({}, 1)
    matrix = np.zeros((n + 1, n + 1))
    matrix[:n, :n], matrix[:n, n] = rates - np.diag(rates.sum(axis=0)), 0.5
    assert_allclose(
        np.ravel([*batch.values.values()]), expm(matrix * end).sum(axis=1)[:n], rtol=1e-7
    )
    assert batch.python_seconds == 0
