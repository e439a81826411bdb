"""Sparse symbolic derivatives, by forward-mode differentiation.

SymPy's `diff` and `subs` would take minutes on a model with 200 states.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray

from uq.model.symbols import TIME, Ceil, Equal, Expr, Floor, If, Less, LessEqual, Mod, Series, Step

ZERO, ONE = sympy.S.Zero, sympy.S.One
SWITCHES = (Less, LessEqual, Equal)
JUMPS = (*SWITCHES, Floor, Ceil, Mod)

ExprArray = NDArray[np.object_]
Gradient = dict[Expr, Expr]
"""The derivative by each variable. Those that are zero are left out."""
Dual = tuple[Expr, Gradient]
"""A value with its derivatives."""


@lru_cache(maxsize=1 << 16)
def symbols_in(*exprs: Expr) -> frozenset[Expr]:
    """Return the free symbols, with `TIME` for a step or a series. Each part is searched once."""
    if len(exprs) != 1:
        return frozenset().union(*map(symbols_in, exprs))
    (expr,) = exprs
    is_timed = expr.func == Step or isinstance(expr, Series)
    own = frozenset([TIME] if is_timed else [expr] if expr.is_Symbol else [])
    return own.union(*map(symbols_in, expr.args))


@lru_cache(maxsize=1 << 14)
def magnitude_bound(expr: Expr) -> Expr:
    """Return the size of an expression if nothing cancelled, which scales its rounding error."""
    if expr.is_Number:
        return abs(expr)
    if expr.is_Add or expr.is_Mul:
        parts = [part for part in expr.args if expr.is_Add or part != -1]
        return expr.func(*map(magnitude_bound, parts), evaluate=False)
    if expr.func == If:
        return If(expr.args[0], *map(magnitude_bound, expr.args[1:]))
    return sympy.Abs(expr, evaluate=False)


class ForwardDiff:
    """Computes the value of an expression and its derivatives by some variables.

    With `at_zero`, both are limits as the variables fall to 0 from above. So `max(I, 0)` has
    derivative 1, and `I > 0` is true.
    """

    def __init__(self, variables: Iterable[Expr], at_zero: bool = False) -> None:
        self._column = {x: index for index, x in enumerate(variables)}
        self.variables, self.at_zero = frozenset(self._column), at_zero
        self._cache: dict[Expr, Dual] = {}

    def value(self, expr: Expr) -> Expr:
        return self(expr)[0]

    def gradient(self, expr: Expr) -> Gradient:
        return self(expr)[1]

    def jacobian(self, exprs: Collection[Expr]) -> ExprArray:
        """Return the derivatives, with a row for each expression and a column for each variable."""
        matrix = np.full((len(exprs), len(self.variables)), ZERO, dtype=object)
        for row, expr in zip(matrix, exprs, strict=True):
            for x, derivative in self.gradient(expr).items():
                row[self._column[x]] = derivative
        return matrix

    def __call__(self, expr: Expr) -> Dual:
        if self.variables.isdisjoint(symbols_in(expr)):
            return expr, {}
        if expr.is_Symbol:
            return (ZERO if self.at_zero else expr), {expr: ONE}
        if expr not in self._cache:
            values, gradients = map(list, zip(*map(self, expr.args), strict=True))
            self._cache[expr] = self._combine(expr, values, gradients)
        return self._cache[expr]

    def _combine(self, expr: Expr, values: list[Expr], gradients: list[Gradient]) -> Dual:
        value = _limit_from_above(expr, values, gradients) if self.at_zero else expr
        return value, _chain_rule(expr, values, gradients)


class UncancelledDiff(ForwardDiff):
    """Keeps S/(S + I) at I = 0 from turning into 1, which it is not if S is 0 too.

    The divisor is wrapped in `re`, which changes no number. `cancel_divisors` undoes that.
    """

    def _combine(self, expr: Expr, values: list[Expr], gradients: list[Gradient]) -> Dual:
        base = values[0]
        if expr.is_Pow and expr.base.is_Add and not (base.is_Add or base.is_Number):
            values = [sympy.re(base, evaluate=False), values[1]]
        return super()._combine(expr, values, gradients)


def cancel_divisors(expr: Expr) -> Expr:
    return expr.xreplace({wrapped: wrapped.args[0] for wrapped in expr.atoms(sympy.re)})


def _limit_from_above(expr: Expr, values: list[Expr], gradients: list[Gradient]) -> Expr:
    """Apply an operation to the limits of its arguments. Their derivatives break a tie."""
    if expr.func in SWITCHES:
        tie = _compare(Equal, *values)
        trend = _compare(expr.func, *(sympy.Add(*each.values()) for each in gradients))
        return tie * trend + (ZERO if expr.func == Equal else _compare(Less, *values))
    if expr.func in (Floor, Ceil):
        trend, whole = sympy.Add(*gradients[0].values()), expr.func(*values)
        is_tie = _compare(Equal, values[0], whole)
        if expr.func == Floor:
            return whole - is_tie * _compare(Less, trend, ZERO)
        return whole + is_tie * _compare(Less, ZERO, trend)
    if expr.is_Pow and values[0] is ZERO and not values[1].is_Number:
        return ZERO
    if expr.func in (sympy.Max, sympy.Min):
        return _extreme(expr.func, *values)
    return expr.func(*values)


def _chain_rule(expr: Expr, values: list[Expr], gradients: list[Gradient]) -> Gradient:
    if expr.func is sympy.Abs:
        mirrored = {variable: -derivative for variable, derivative in gradients[0].items()}
        return _extreme_gradient(sympy.Max, [values[0], -values[0]], [gradients[0], mirrored])
    if expr.func in (sympy.Max, sympy.Min):
        return _extreme_gradient(expr.func, values, gradients)
    if expr.func == If:
        _, a, b = gradients
        return _nonzero({x: If(values[0], a.get(x, ZERO), b.get(x, ZERO)) for x in a | b})
    parts = defaultdict(list)
    for index, inner in enumerate(gradients):
        outer = _partial(expr, values, index) if inner else ZERO
        if outer is not ZERO:
            for variable, derivative in inner.items():
                parts[variable].append(derivative if outer is ONE else outer * derivative)
    return _nonzero({variable: sympy.Add(*terms) for variable, terms in parts.items()})


def _partial(expr: Expr, values: list[Expr], index: int) -> Expr:
    """Return the derivative of an operation by one of its arguments."""
    if expr.is_Add or expr.func is sympy.re:
        return ONE
    if expr.is_Mul:
        others = values[:index] + values[index + 1 :]
        return ZERO if ZERO in others else sympy.Mul(*others)
    if expr.is_Pow:
        base, power = values
        return base**power * sympy.log(base) if index else power * base ** (power - 1)
    if expr.func in (*SWITCHES, Step, sympy.im):
        return ZERO
    return expr.func(*values, evaluate=False).fdiff(index + 1).doit(deep=False)


def _extreme_gradient(pick: Expr, values: list[Expr], gradients: list[Gradient]) -> Gradient:
    """Differentiate a maximum or minimum. At a tie, take the derivative for a rising variable."""
    best, result = values[0], gradients[0]
    for value, other in zip(values[1:], gradients[1:], strict=True):
        low, high = (value, best) if pick is sympy.Max else (best, value)
        keep, swap = _compare(Less, low, high), _compare(Less, high, low)
        tie = _compare(Equal, low, high)
        pairs = {key: (result.get(key, ZERO), other.get(key, ZERO)) for key in result | other}
        result = {
            key: keep * a + swap * b + tie * _extreme(pick, a, b) for key, (a, b) in pairs.items()
        }
        best = _extreme(pick, best, value)
    return _nonzero(result)


def _extreme(pick: Expr, *values: Expr) -> Expr:
    if any(value in (sympy.nan, sympy.zoo) for value in values):
        return sympy.nan
    return pick(*values, evaluate=all(value.is_Number for value in values))


def _compare(switch: Expr, a: Expr, b: Expr) -> Expr:
    if a == b:
        return ZERO if switch == Less else ONE
    if a.is_Rational and b.is_Rational:
        return ONE if switch != Equal and a < b else ZERO
    return switch(a, b)


def _nonzero(gradient: Gradient) -> Gradient:
    return {x: derivative for x, derivative in gradient.items() if derivative is not ZERO}
