"""Elasticities against SymPy's derivatives of closed forms."""

from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import uq
from tests.analysis.control import quietly, run

MODELS = Path(__file__).parents[2] / "models"


def at(function, x):
    keys = {"fixed": {"x": float(x)}, "elasticity": {"parameters": ["x"]}}
    results = run(quietly(function), vectorized=True, **keys)
    return results["elasticity"].iloc[0], results


def exact(formula, values):
    """By parameter: the elasticity and the derivative."""
    symbols = {name: sympy.Symbol(name) for name in values}
    y = sympy.sympify(formula, symbols)
    point = {symbols[name]: sympy.Rational(value) for name, value in values.items()}
    return {
        name: [float(e.evalf(30, subs=point)) for e in (y.diff(p) * p / y, y.diff(p))]
        for name, p in symbols.items()
    }


def assert_exact(table, formula, values, rel=1e-8):
    expected = exact(formula, values)
    for row in table.itertuples():
        found = [row.elasticity, row.derivative]
        assert found == pytest.approx(expected[row.parameter], rel=rel, abs=0), row.parameter


@pytest.mark.parametrize(
    ("formula", "x"),
    [
        ("x**2/(1 + x)", 0.3),
        ("x/(1e-25 + x)", 3e-25),
        ("x/(1e20 + x)", 3e20),
        ("exp(3*x)", -2),
        ("exp(-x)", 600),
        ("2 + sin(x)", 1e5),
        ("1/(1.0001 - x)", 1),
        ("sqrt(x - 0.99999)", 1),
        ("1 + x", 1e-20),
        ("1 + log(1 + x)", 1e-9),
        ("2 + tanh(1e7*(x - 1))", 1),
    ],
)
def test_six_digits(formula, x):
    row, results = at(sympy.lambdify(sympy.Symbol("x"), sympy.sympify(formula)), x)
    assert_exact(results["elasticity"], formula, {"x": x}, rel=1e-6)
    assert (row["note"], results.warnings) == ("", [])


@settings(max_examples=10)
@given(st.floats(-5, 5), st.integers(-30, 30))
def test_a_power_has_its_exponent(power, scale):
    row, _ = at(lambda x: 1.3 * x**power, 1.7 * 10.0**scale)
    assert row["elasticity"] == pytest.approx(power, abs=1e-8)


def test_r0_moves_with_the_disease_free_state():
    values = {"beta": 1e-5, "B": 0.013 * 52, "C": 5e5, "d": 0.006638 * 52, "d_r": 1, "g": 0.94}
    values |= {"eps": 0.5, "l": 0.0081 * 52, "gamma": 4}
    results = run(MODELS / "rabies_seiv.toml", elasticity={})
    table = results["elasticity"]
    assert list(table)[3:] == ["parameter", "elasticity", "derivative", "rank", "note"]
    assert list(table["parameter"]) == list(values)
    susceptible = "C*(1 - d/B)*(l + d)/(l + d + g*eps)"
    assert_exact(table, f"beta*gamma*{susceptible}/((gamma + d + g*eps)*(d + d_r))", values)
    assert set(table["note"]) == {""}
    assert table["rank"][0] == table["rank"][2]
    assert not results.warnings
    # With the disease-free state held still, B would have no effect.
    assert table["elasticity"][1] > 1


def test_derived_parameters_follow_unless_named():
    values = {"beta": 0.6, "period": 8, "sigma": 0.25, "mu": 0.01, "I0": 1}
    formula = "beta*sigma/((sigma + mu)*(1/period + mu))"
    assert_exact(run(MODELS / "seir.toml", elasticity={})["elasticity"], formula, values)
    table = run(MODELS / "seir.toml", elasticity={"parameters": ["gamma", "period"]})["elasticity"]
    assert list(table["elasticity"]) == pytest.approx([-0.125 / 0.135, 0.125 / 0.135], rel=1e-8)


def test_a_course_and_its_summaries(write):
    model = write(
        "chain.toml",
        """
        [parameters]
        a = 0.7
        b = 0.2
        n = 100
        idle = 3
        [initial]
        x = "n"
        [equations]
        x = "-a*x"
        y = "a*x - b*y"
        """,
    )
    outputs = {"y": "y", "top": "peak(y)", "when": "peak_time(y)", "area": "integral(y)"}
    results = run(model, time={"end": 40, "points": 6}, outputs=outputs, elasticity={})
    course, when = "n*a/(a - b)*(exp(-b*({0})) - exp(-a*({0})))", "log(a/b)/(a - b)"
    formulas = {
        "top": course.format(when),
        "when": when,
        "area": "n*a/(a - b)*((1 - exp(-40*b))/b - (1 - exp(-40*a))/a)",
    }
    table, values = results["elasticity"], {"a": 0.7, "b": 0.2, "n": 100, "idle": 3}
    start = table["time"] == 0
    assert table["elasticity"][start].isna().all()
    assert table["note"][start].str.contains("the output is 0").all()
    for (output, time), rows in table[~start].groupby(["output", "time"], dropna=False):
        assert_exact(rows, formulas.get(output, course.format(time)), values, rel=5e-7)
        assert set(rows["note"][rows["elasticity"].abs() > 0.001]) == {""}
    assert not results.warnings
    assert results.plot("elasticity", kind="course").axes[0].get_ylabel() == "elasticity"
    assert results.plot("elasticity", kind="bars", output="top").axes[0].texts


@pytest.mark.parametrize(
    ("function", "derivative", "sided"),
    [
        (lambda x: 2 * np.exp(3 * x), 6, False),
        (lambda x: 1 + x / (1e-12 + x), 1e12, False),
        (lambda x: 1 + np.log1p(x / 1e9), 1e-9, False),
        (lambda x: np.where(x < 0, np.nan, 2 * np.exp(3 * x)), 6, True),
        (lambda x: 1 + np.sqrt(x), np.nan, True),
    ],
)
def test_a_parameter_at_zero(function, derivative, sided):
    row, _ = at(function, 0)
    assert row["elasticity"] == 0
    assert row["derivative"] == pytest.approx(derivative, rel=5e-7, abs=0, nan_ok=True)
    assert "the parameter is 0" in row["note"]
    assert ("one-sided" in row["note"]) == sided


def test_a_parameter_at_its_upper_limit():
    row, _ = at(lambda x: np.where(x > 1, np.nan, np.exp(2 * x)), 1)
    assert row["elasticity"] == pytest.approx(2, rel=1e-8)
    assert row["note"] == "one-sided, as runs fail at higher values"


@pytest.mark.parametrize("function", [lambda x: x - 0.1, lambda x: x + 0.2 - 0.3])
def test_an_output_at_zero(function):
    row, _ = at(function, 0.1)
    assert np.isnan(row["elasticity"])
    assert row["derivative"] == pytest.approx(1)
    assert "the output is 0" in row["note"]


def test_a_maximum_has_no_elasticity():
    row, _ = at(lambda x: x * np.exp(-x), 1)
    assert (row["elasticity"], row["note"]) == (0, "")


@pytest.mark.parametrize(
    ("function", "note"),
    [
        (lambda x: np.maximum(x, 1.0), "is 0 for a decrease and 1 for an increase"),
        (lambda x: 1 + abs(x - 1), "is -1 for a decrease and 1 for an increase"),
        (lambda x: np.minimum(x, x**1.001), "is 1.001 for a decrease and 1 for an increase"),
        (lambda x: x + (x > 1), "no slope"),
        (lambda x: 1 + np.sqrt(abs(x - 1)), "no slope"),
        (lambda x: np.round(100 * x), "whole values"),
        (lambda x: 1.0 + (x > 1.05), "whole values"),
        (lambda x: np.where(x == 1, 2.5, np.nan), "runs fail on both sides"),
    ],
)
def test_no_derivative(function, note):
    row, results = at(function, 1)
    assert np.isnan([row["elasticity"], row["derivative"]]).all()
    assert note in row["note"]
    assert note in results.warnings[0]


@pytest.mark.parametrize("distance", [1e-2, 1e-4, 1e-6])
def test_a_kink_nearby_does_not_leak_in(distance):
    assert at(lambda x: np.maximum(x, 1.0), 1 + distance)[0]["elasticity"] == pytest.approx(1)
    assert at(lambda x: np.maximum(x, 1.0), 1 - distance)[0]["elasticity"] == 0


def test_two_level_strains(write):
    model = write(
        "strains.toml",
        """
        [parameters]
        b1 = 0.5
        b2 = 0.5
        g = 0.2
        [initial]
        S = 1
        [equations]
        S = "-(b1*I + b2*J)*S"
        I = "b1*S*I - g*I"
        J = "b2*S*J - g*J"
        [r0]
        infected = ["I", "J"]
        """,
    )
    table = run(model, elasticity={})["elasticity"]
    assert list(table["elasticity"]) == pytest.approx([np.nan, np.nan, -1], nan_ok=True)
    assert table["note"][0] == "a kink: the elasticity is 0 for a decrease and 1 for an increase"


def test_an_output_that_nothing_moves():
    row, _ = at(lambda x: 1.0 * (x > 0.1), 1)
    assert (row["elasticity"], row["note"]) == (0, "no parameter moves the output near this point")


@pytest.mark.parametrize("x", [0.37, 1.1, 2.9])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda y, x: y * (1 + 1e-4 * np.sin(1e15 * x)),
        lambda y, x: y * (1 + 1e-7 * np.sin(1e15 * x)),
        lambda y, x: np.round(y, 4),
        lambda y, x: y.astype(np.float32).astype(float),
    ],
)
def test_a_rough_output_says_how_far_off_it_may_be(spoil, x):
    row, results = at(lambda x: spoil(np.exp(x), x), x)
    margin = float(row["note"].rpartition("off by ")[2])
    assert abs(row["elasticity"] - x) <= 1.5 * margin < 0.1
    assert results.warnings


def test_a_random_model_gives_the_elasticity_of_its_mean():
    def declared(rng, x=2.0):
        return {"count": rng.poisson(100 * x**2), "plain": x**3}

    def undeclared(x=2.0):
        return {"count": np.random.poisson(100 * x**2), "plain": x**3}  # noqa: NPY002

    for model in (declared, undeclared):
        results = run(model, elasticity={})
        count, plain = (row for _, row in results["elasticity"].iterrows())
        margin = float(count["note"].rpartition("off by ")[2])
        assert abs(count["elasticity"] - 2) < 2 * margin < 0.15
        assert "random" in results.warnings[0]
        assert (plain["elasticity"], plain["note"]) == (pytest.approx(3, rel=1e-9), "")


def test_bad_settings():
    with pytest.raises(uq.UQError, match='Did you mean "beta"'):
        run(MODELS / "seir.toml", elasticity={"parameters": ["betta"]})
    with pytest.raises(uq.UQError, match="no parameter to take"):
        run(lambda: 1.0, elasticity={})


def test_a_warning_about_a_time_series_says_that_it_holds_at_some_times():
    def kinked(x, times):
        return np.maximum(x[:, None], times)

    keys = {"fixed": {"x": 1.0}, "time": {"at": [0, 1, 2]}, "elasticity": {}}
    with pytest.warns(uq.UQWarning, match="fewer than six digits at some times"):
        uq.Study(model=kinked, vectorized=True, **keys).run(jobs=1, quiet=True)
