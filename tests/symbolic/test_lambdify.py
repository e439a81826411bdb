import pickle
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
import sympy

from uq.model.symbols import TIME, Equal, Less, LessEqual, Step, symbol
from uq.model.system import Parameter
from uq.symbolic.lambdify import parameter_values, vectorize

x, y = symbol("x"), symbol("lambda")
A, B = np.array([0.3, 1.7, 2.5]), np.array([1.1, 0.4, 3.0])


@pytest.mark.parametrize(
    "expr",
    [
        x - y / 3,
        -x / (x + y) ** 2 + (x + y) ** 3 - x**7 / y**5,
        x**y + x**-y + 1 / sympy.sqrt(y) + x ** sympy.Rational(-1, 3) + 2**x,
        sympy.exp(-x) * sympy.log(y) + sympy.sin(sympy.pi * x) * sympy.cos(y) * sympy.tanh(x),
        sympy.Max(x, y, 1) - sympy.Min(x, y) + abs(x - y) + sympy.E,
        (sympy.Max(x, y) + sympy.Min(x**2, 2) + abs(x - y)).diff(x),
        abs(1 / x - y).diff(x),
    ],
    ids=str,
)
def test_values_agree_with_sympy(expr):
    expected = [float(expr.subs({x: a, y: b})) for a, b in zip(A, B, strict=True)]
    function = pickle.loads(pickle.dumps(vectorize([expr], [x, y])))
    np.testing.assert_allclose(function(A, B)[0], expected, rtol=1e-14)


def test_results_are_separate_arrays_of_the_common_shape():
    results = vectorize([x, x + y, x + y, sympy.Integer(2), y], [x, y])(A, 1)
    assert [(r.shape, r.dtype) for r in results] == [((3,), float)] * 5
    assert len({id(r) for r in [A, *results]}) == 6


def test_undefined_values_are_quiet_and_spread():
    exprs = [sympy.Max(x, y), sympy.Min(x, y), Less(x, y), LessEqual(y, x), Equal(x, y)]
    with warnings.catch_warnings(action="error"):
        results = vectorize([*exprs, sympy.log(y - 1), sympy.zoo], [x, y])(np.nan, 0)
        assert vectorize([1 / x], [x])(0)[0] == np.inf
    assert np.isnan(results).all()


def test_switches():
    function = vectorize([Step(x), Less(TIME, x), (x * Less(x, 2)).diff(x)], [TIME, x])
    assert np.array(function(np.arange(3), 1)).tolist() == [[0, 1, 1], [1, 0, 0], [1, 1, 1]]


def test_long_and_deep_expressions():
    many = [symbol(f"a{i}") for i in range(3000)]
    deep = x
    for _ in range(150):
        deep = sympy.Mul(y, sympy.Add(deep, 1, evaluate=False), evaluate=False)
    assert vectorize([sympy.Add(*many)], many)(*range(3000))[0] == 2999 * 1500
    assert vectorize([deep], [x, y])(0, 1)[0] == 150


def test_a_name_is_never_code():
    odd = symbol("1/0; exp")
    assert vectorize([sympy.exp(odd)], [odd])(0)[0] == 1


def test_derived_parameters_follow_unless_given():
    values = {"x": sympy.Integer(8), "lambda": 1 / x, "z": 2 * y}
    system = SimpleNamespace(parameters={k: Parameter(v) for k, v in values.items()})
    assert parameter_values(system, {}, 2)["z"].tolist() == [0.25, 0.25]
    assert parameter_values(system, {"x": np.array([1.0, 4.0])}, 2)["z"].tolist() == [2, 0.5]
    assert parameter_values(system, {"lambda": 3}, 1)["z"].tolist() == [6]
