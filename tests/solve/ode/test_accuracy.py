"""Solutions against papers, closed forms and SciPy."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

from uq.model.load import load_system
from uq.solve.ode.ensemble import Propagator
from uq.solve.settings import SolverSettings
from uq.symbolic.lambdify import parameter_values

SEIV = load_system(Path(__file__).parents[3] / "models" / "rabies_seiv.toml")
SIR = """
    [parameters]
    beta = 0.5
    gamma = 0.2
    [initial]
    S = 0.999
    I = 0.001
    [equations]
    S = "-beta*S*I"
    I = "beta*S*I - gamma*I"
    R = "gamma*I"
"""
SIR_OUTPUTS = ["I", "peak(I)", "peak_time(I)", "final(S)", "integral(beta*S*I)"]

# C, eps, I(50) and I(100) for the model of Ndii et al. (2018), by SciPy at a tight tolerance.
CAPACITY_TABLE = np.array(
    [
        (5e5, 0, 17296.645, 17269.055),
        (5e5, 0.5, 0.4908437, 0.01692969),
        (5e5, 0.75, 1.840812e-5, 1.769e-11),
        (7.5e5, 0, 30202.590, 30347.471),
        (7.5e5, 0.5, 19826.082, 19793.745),
        (7.5e5, 0.75, 1787.970, 8350.124),
        (1e6, 0, 39321.809, 39018.225),
        (1e6, 0.5, 36835.052, 36836.137),
        (1e6, 0.75, 29269.851, 29161.887),
    ]
)


def test_the_capacity_table(solve, either_solver):
    given = {"C": CAPACITY_TABLE[:, 0], "eps": CAPACITY_TABLE[:, 1]}
    found = solve(SEIV, ["I"], 100, given, times=[50, 100]).values["I"]
    assert_allclose(found, CAPACITY_TABLE[:, 2:], rtol=1e-6, atol=1e-14)


def test_a_course_is_accurate_between_steps(solve):
    rng = np.random.default_rng(0)
    given = {"C": rng.uniform(5e5, 1e6, 500), "eps": rng.uniform(0, 0.75, 500)}
    usual, exact = (
        solve(SEIV, ["I"], 100, given, times=range(101), precise=precise).values["I"]
        for precise in (False, True)
    )
    assert_allclose(usual, exact, rtol=1e-6)


def test_peaks_and_integrals_on_a_coarse_grid(solve, either_solver):
    values = solve(SIR, SIR_OUTPUTS, 400, times=[0, 200, 400]).values
    assert_allclose(values["peak(I)"], 0.23388391, rtol=5e-8)
    assert_allclose(values["peak_time(I)"], 24.361868, rtol=5e-8)
    assert_allclose(values["final(S)"], 0.10720857, rtol=5e-8)
    assert_allclose(values["integral(beta*S*I)"], 0.999 - 0.10720857, rtol=5e-8)
    assert values["I"][0, 0] == 0.001


def test_the_grid_changes_no_bit_of_any_result(solve):
    coarse = solve(SIR, SIR_OUTPUTS, 400, times=[200]).values
    fine = solve(SIR, SIR_OUTPUTS, 400, times=np.arange(4001) / 10).values
    fine["I"] = fine["I"][:, [2000]]
    for name in SIR_OUTPUTS:
        assert_array_equal(coarse[name], fine[name])


def test_precise_runs_give_derivatives_to_six_digits(solve):
    def derivatives(step):
        given = {"beta": 0.5 * (1 + step * np.array([-1, 1]))}
        values = solve(SIR, SIR_OUTPUTS, 400, given, precise=True).values
        return [np.diff(values[name])[0] / step for name in SIR_OUTPUTS[1:]]

    found = derivatives(1e-6)
    assert_allclose(found, derivatives(1e-4), rtol=3e-7)
    # The peak is 1 - (1 + log(0.999 R0)) / R0.
    assert_allclose(found[0], 0.2 / 0.5**2 * np.log(0.999 * 2.5), rtol=1e-7)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_unit_of_the_states_does_not_matter(solve, scale):
    model = SIR.replace("0.999", '"0.999*N"').replace("0.001", '"0.001*N"')
    model = model.replace("S*I", "S*I/N").replace("gamma = 0.2", "gamma = 0.2\nN = 1")
    values = solve(model, ["final(R)/N"], 400, {"N": scale}).values
    assert_allclose(values["final(R)/N"], 1 - 0.10720857, rtol=2e-8)


def random_model(rng, n):
    """Flows between random pairs of states, each by a random law."""
    laws = [
        "{k}*x{a}",
        "{k}*x{a}*x{c}",
        "{k}*x{a}/(1 + x{c}^2)",
        "{k}*x{a}*(1 + 0.5*sin(2*t))",
        "{k}*x{a}*exp(-x{c})",
        "{k}*x{a}*tanh(x{c} + t)",
        "{k}*x{a}*(1 + x{c})^0.7",
        "{k}*x{a}*log(2 + cos(x{c}))",
        "{k}*x{a}*sqrt(1 + x{c})",
    ]
    equations = ["0.01"] * n
    for j in range(2 * n):
        a, b, c = rng.choice(n, 3, replace=False)
        flow = laws[rng.integers(len(laws))].format(k=f"k{j}", a=a, c=c)
        equations[a] += f" - {flow}"
        equations[b] += f" + {flow}"
    return equations, rng.uniform(0.1, 2, 2 * n), rng.uniform(0, 1, n) * (rng.random(n) < 0.7)


@pytest.mark.parametrize(("seed", "n"), [(0, 3), (2, 15)])
def test_random_models_agree_with_scipy(solve, either_solver, seed, n):
    equations, rates, initial = random_model(np.random.default_rng(seed), n)
    lines = ["[parameters]", *(f"k{j} = {k}" for j, k in enumerate(rates))]
    lines += ["[initial]", *(f"x{i} = {x}" for i, x in enumerate(initial))]
    lines += ["[equations]", *(f'x{i} = "{text}"' for i, text in enumerate(equations))]
    times = np.linspace(0, 8, 17)
    found = solve("\n".join(lines), [f"x{i}" for i in range(n)], 8, times=times).values

    code = compile(", ".join(equations).replace("^", "**"), "model", "eval")
    names = vars(np) | {f"k{j}": k for j, k in enumerate(rates)}

    def derivatives(t, y):
        return eval(code, names, {"t": t} | {f"x{i}": x for i, x in enumerate(y)})

    expected = solve_ivp(derivatives, (0, 8), initial, t_eval=times, rtol=1e-11, atol=1e-14).y
    assert_allclose(np.vstack(list(found.values())), expected, rtol=3e-7)


def test_a_long_chain_of_empty_states(solve):
    from scipy.stats import poisson

    lines = ["[initial]", "x0 = 1", "[equations]", 'x0 = "-x0"']
    lines += [f'x{i} = "x{i - 1} - x{i}"' for i in range(1, 40)]
    times = np.linspace(0, 60, 61)
    found = solve("\n".join(lines), ["x39"], 60, times=times).values["x39"][0]
    assert_allclose(found, poisson.pmf(39, times), rtol=1e-6, atol=1e-13)
    assert found.min() >= 0


def test_advancing_from_given_states(system):
    model = system('[parameters]\nk = 1\n[equations]\nx = "-k*x"\ny = "t"')
    k, states, end = (
        np.array([1.0, 2, 3]),
        np.array([[1.0, 2, 3], [0, 0, 1]]),
        np.array([1, 2, 5.0]),
    )
    found = Propagator(model, SolverSettings())(
        parameter_values(model, {"k": k}, 3), states, 1, end
    )
    assert_allclose(found.values[0], states[0] * np.exp(-k * (end - 1)), rtol=1e-7)
    assert_allclose(found.values[1], states[1] + (end**2 - 1) / 2, rtol=1e-7)
