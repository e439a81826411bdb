import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from tests.solve.r0.zoo import ZOO, build, cautions, draws, formula, notes, run, zoo
from uq.model.symbols import symbol
from uq.runs import OK


@pytest.mark.parametrize("name", ZOO)
def test_r0_is_its_closed_form(name):
    generation = zoo(name)
    values = draws(generation, 40)
    result = generation(values)
    assert set(result.status) == {OK}
    np.testing.assert_allclose(result.value, formula(ZOO[name][0], values), rtol=1e-13)
    assert notes(generation) and not cautions(generation)


def test_a_mistyped_rate_misses_the_closed_form():
    expected, equations, *rest = ZOO["relapse"]
    generation = build(equations.replace("- (g + r)*I", "- (g + r + m)*I"), *rest)
    values = draws(generation, 40)
    assert not np.isclose(generation(values).value, formula(expected, values), rtol=1e-3).any()


@pytest.mark.parametrize("name", [name for name, model in ZOO.items() if model[2]])
def test_a_run_does_not_depend_on_its_batch(name):
    generation = zoo(name)
    values = draws(generation, 12, spread=0.99)
    for k, array in enumerate(values.values()):
        array[k % 6] = [0, -array[0], np.nan][k // 6 % 3]
    whole = generation(values)
    for k in (0, 1, 3, 5, 8, 11):
        alone = generation({name: array[k : k + 1] for name, array in values.items()})
        assert alone.status[0] == whole.status[k]
        assert alone.value.tobytes() == whole.value[k].tobytes()
        for state, array in alone.disease_free.items():
            np.testing.assert_array_equal(array, whole.disease_free[state][k])


def growth_rate(generation, values, state):
    """The largest growth rate of infection, from SymPy's Jacobian of the equations as typed."""
    system = generation.system
    point = {symbol(name): float(array[0]) for name, array in (values | state).items()}
    rates = sympy.Matrix([system.equations[name] for name in generation.infected])
    jacobian = rates.jacobian([symbol(name) for name in generation.infected]).xreplace(point)
    return np.linalg.eigvals(np.array(jacobian, dtype=float)).real.max()


@pytest.mark.parametrize(
    "name",
    ["closed hosts, open vectors", "crowding kills the infected too", "vertical", "reservoir"],
)
@given(seed=st.integers(0, 2**32))
def test_r0_is_above_1_exactly_when_infection_grows(name, seed):
    generation = zoo(name)
    values = draws(generation, 1, spread=0.95, seed=seed)
    result = generation(values)
    assert result.status[0] == OK
    assert (result.value[0] > 1) == (growth_rate(generation, values, result.disease_free) > 0)


@pytest.mark.parametrize("people", [1e-9, 1, 1e12])
@pytest.mark.parametrize("pace", [1e-6, 1, 1e6])
@pytest.mark.parametrize("births", ["r*N*(1 - N/K)", "r*K", "d*N", "r*N*exp(-N/K)"])
def test_units_do_not_matter(people, pace, births):
    generation = build(
        f"S = {births} - b*S*I - (d + v)*S + w*V; V = v*S - (w + d)*V; I = b*S*I - (g + d)*I",
        "r = 2; K = 1; b = 3; d = 0.5; v = 0.7; w = 0.2; g = 1",
        initial="S = K/100; I = K/1000",
        definitions="N = S + V + I",
    )
    rates = {"r": 2, "d": 0.5, "v": 0.7, "w": 0.2, "g": 1, "b": 3 / people}
    scaled = run(generation, K=people, **{name: pace * rate for name, rate in rates.items()})
    assert scaled.value == pytest.approx(run(generation).value, rel=1e-14)


def test_finite_differences_give_eight_digits():
    generation, h = zoo("logistic"), 1e-5
    low, high = run(generation, r=1.5 * np.exp([-h, h])).value
    assert np.log(high / low) / (2 * h) == pytest.approx(0.3 / (1.5 - 0.3), rel=1e-8)


def test_matrices_and_pickling():
    generation = pickle.loads(pickle.dumps(zoo("relapse")))
    b, S, I, s, m, r, g = map(symbol, "bSIsmrg")
    assert generation.infected == ("E", "I")
    assert generation.new_infections == {"E": b * S * I}
    assert generation.F.tolist() == [[0, b * S], [0, 0]]
    assert generation.V.tolist() == [[s + m, -r], [-s, g + r]]
    values = draws(generation, 5)
    f, v = generation.matrices(values)
    radius = abs(np.linalg.eigvals(f @ np.linalg.inv(v))).max(axis=1)
    np.testing.assert_allclose(generation(values).value, radius, rtol=1e-13)


def test_slices_and_threads_change_nothing():
    generation = zoo("mosquito stages")
    values = draws(generation, 9000, spread=0.9)
    thirds = [{name: array[k::3] for name, array in values.items()} for k in range(3)]
    with ThreadPoolExecutor(3) as pool:
        parts = [result.value for result in pool.map(generation, thirds)]
    assert np.transpose(parts).ravel().tolist() == generation(values).value.tolist()


def test_many_age_groups():
    ages = range(12)
    equations = []
    for a in ages:
        force = " + ".join(f"{1 + (a * b + a) % 5}*I{b}" for b in ages)
        older = {x: f"k*{x}{a - 1}" if a else "0" for x in "SIR"}
        equations += [
            f"S{a} = {older['S'] if a else 'k*(S11 + I11 + R11)'} - k*S{a} - b*S{a}*({force})",
            f"I{a} = {older['I']} + b*S{a}*({force}) - (k + g)*I{a}",
            f"R{a} = {older['R']} + g*I{a} - k*R{a}",
        ]
    infected = " ".join(f"I{a}" for a in ages)
    generation = build(
        ";".join(equations), "k = 0.1; b = 0.01; g = 2", infected, "S0 = 110; I3 = 10"
    )
    f = 0.1 * np.array([[1 + (a * b + a) % 5 for b in ages] for a in ages])
    v = 2.1 * np.eye(12) - 0.1 * np.eye(12, k=-1)
    expected = abs(np.linalg.eigvals(f @ np.linalg.inv(v))).max()
    assert run(generation).value == pytest.approx(expected, rel=1e-13)
