"""Build SymPy expressions for the parser, and keep them real, finite and small.

Decimals are exact fractions, so that flows such as 0.3*x + 0.7*x - x cancel exactly. SymPy
simplifies as it builds, in exact and complex arithmetic. So each operation here first refuses or
rounds what would take too long, and `ExpressionChecker.check` then checks the result.
"""

import math
from collections.abc import Collection
from enum import Flag, auto
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import sympy

from uq.errors import SettingError
from uq.model.functions import FUNCTIONS, extreme
from uq.model.symbols import (
    R0,
    SUMMARIES,
    TIME,
    Equal,
    Expr,
    If,
    Increase,
    Less,
    LessEqual,
    Mod,
    RunningTotal,
    Series,
    Step,
    symbol,
)

MAX_EXPONENT = 1_000_000
MAX_SIZE = 200_000
MAX_DEPTH = 60
MAX_DIGITS = 100
MAX_EXACT_BITS, MAX_EXACT_ROOT, MAX_EXACT_POWER = 4000, 12, 100
"""Beyond these, exact fractions are replaced by floats."""

_OVERFLOW = "a number beyond the limit of 1e308"
_UNDERFLOW = "a number nearer to 0 than the limit of 1e-323", "Write 0, or rescale."
_NOT_REAL = "a value that is not a real number", "A negative number has no real root."


class Uses(Flag):
    """What an expression depends on, besides parameters."""

    NOTHING = 0
    STATE = auto()
    TIME = auto()
    R0 = auto()
    SUMMARY = auto()
    INCREASE = auto()


class ExpressionInfo(NamedTuple):
    size: int
    """The count of names, numbers and operations, with each definition written out."""
    depth: int
    uses: Uses


class ExpressionChecker:
    """Checks expressions. It remembers them, so that a shared definition is checked only once."""

    def __init__(self, states: Collection[str]) -> None:
        sources = {symbol(name): Uses.STATE for name in states} | {TIME: Uses.TIME, R0: Uses.R0}
        self._checked = {source: ExpressionInfo(1, 0, uses) for source, uses in sources.items()}

    def check(self, expr: Expr) -> ExpressionInfo:
        """Describe an expression. Raise SettingError if it is complex, infinite or too large."""
        if known := self._checked.get(expr):
            return known
        size, depth, uses = 1, 0, Uses.NOTHING
        for part in map(self.check, expr.args):
            size, depth = size + part.size, max(depth, part.depth + 1)
            if part.uses is not uses:
                uses |= part.uses
        if size > MAX_SIZE or depth > MAX_DEPTH:
            raise too_large(f"{MAX_SIZE:,} symbols" if size > MAX_SIZE else f"{MAX_DEPTH} levels")
        _check_node(expr)
        if expr.func in SUMMARIES:
            uses = Uses.SUMMARY
        elif expr.func == Step:
            uses |= Uses.TIME
        elif isinstance(expr, Series):
            uses = Uses.TIME
        elif expr.func in (RunningTotal, Increase):
            uses |= Uses.STATE | Uses.TIME | (Uses.INCREASE if expr.func == Increase else uses)
        self._checked[expr] = ExpressionInfo(size, depth, uses)
        return self._checked[expr]

    def with_steps(self, expr: Expr) -> Expr:
        """Write each comparison of t with parameters as a Step, which the solver stops at."""
        if Uses.TIME not in self.check(expr).uses:
            return expr
        parts = [self.with_steps(part) for part in expr.args]
        if expr.func in (Less, LessEqual, Equal):
            gap = parts[1] - parts[0]
            if expr.func == Equal:  # mod(t, 7) == 0 holds for instants alone, as t == 0 does.
                gap = gap.xreplace({each: each.args[0] for each in gap.atoms(Mod)})
            rest, timed = gap.as_independent(TIME, as_Add=True)
            slope = sympy.Add(*(term / TIME for term in sympy.Add.make_args(timed)))
            if slope != 0 and not (self.check(slope).uses | self.check(rest).uses):
                return _as_step(expr.func, slope, rest)
        if tuple(parts) == expr.args:
            return expr
        if expr.func in (sympy.Min, sympy.Max):
            return extreme(expr.func, parts)
        return expr.func(*parts)


def too_large(limit: str) -> SettingError:
    return SettingError(f"more than the limit of {limit}, with definitions written out,")


def number(value: str | float) -> Expr:
    """Return a decimal number as the exact fraction that it is written as."""
    if isinstance(value, int):
        if value.bit_length() > 1023:
            raise SettingError(_OVERFLOW)
        return sympy.Integer(value)
    text = value if isinstance(value, str) else repr(value)
    if len(text) > MAX_DIGITS:
        raise SettingError(f"a number longer than the limit of {MAX_DIGITS} digits")
    rounded = float(text)
    if math.isnan(rounded):
        raise SettingError("nan is not a number")
    if math.isinf(rounded):
        raise SettingError(_OVERFLOW)
    if rounded == 0:
        if text.lower().partition("e")[0].strip("-0._"):
            raise SettingError(*_UNDERFLOW)
        return sympy.S.Zero
    return sympy.Rational(*Fraction(text).as_integer_ratio())


def combine(operation: type, parts: list[Expr]) -> Expr:
    """Return a sum or a product. Fractions that would grow very long are rounded to floats."""
    if sum(_bits(part.as_coeff_Mul()[0]) for part in parts) > MAX_EXACT_BITS * 10:
        parts = [_rounded(part) for part in parts]
    return operation(*parts)


def power(base: Expr, exponent: Expr) -> Expr:
    if base.is_Rational and base.p and exponent is sympy.S.NegativeOne:
        return sympy.Rational(base.q, base.p)  # The general way takes a millisecond per number.
    if exponent.is_Number:
        if base == 0 and exponent < 0:
            raise SettingError("division by zero")
        _check_exponent(exponent)
        if exponent.is_Rational and exponent.q > MAX_EXACT_ROOT:
            exponent = sympy.Float(exponent, 17)
        bits = _bits(base.as_coeff_Mul()[0]) * abs(exponent)
        if abs(exponent) > MAX_EXACT_POWER or bits > MAX_EXACT_BITS:
            base = _rounded(base)
    else:
        exponent = _round_long_fractions(exponent)
    if base.is_number and exponent.is_number and float(base) < 0 and not exponent.is_integer:
        raise SettingError(*_NOT_REAL)
    return sympy.Pow(base, exponent)


def function(name: str, argument: Expr) -> Expr:
    """Apply one of `FUNCTIONS`, and refuse a constant argument at which it is not finite."""
    if name == "sqrt":
        return power(argument, sympy.S.Half)
    if argument.is_number:
        with np.errstate(over="raise", divide="ignore", invalid="ignore", under="ignore"):
            try:
                value = FUNCTIONS[name].numeric(float(argument))
            except FloatingPointError:
                raise SettingError(_OVERFLOW) from None
        if not math.isfinite(value):
            raise SettingError(FUNCTIONS[name].domain_error)
    if name == "exp" and argument.has(sympy.log):
        # SymPy would turn exp(n*log(2)) into the exact integer 2**n.
        argument = _round_long_fractions(argument)
    return FUNCTIONS[name].symbolic(argument)


def compare(switch: Expr, left: Expr, right: Expr) -> Expr:
    """Return Less, LessEqual or Equal of two sides, or 0 or 1 if both are numbers."""
    if not (left.is_number and right.is_number):
        return switch(left, right)
    gap = float(right) - float(left)
    return sympy.Integer(int({Less: gap > 0, LessEqual: gap >= 0, Equal: gap == 0}[switch]))


def is_condition(expr: Expr) -> bool:
    """Return whether an expression can only be 1 or 0."""
    if expr.func in (Less, LessEqual, Equal, Step) or expr in (0, 1):
        return True
    if expr.is_Add:
        return not (rest := 1 - expr).is_Add and is_condition(rest)
    parts = expr.args[1:] if expr.func == If else expr.args
    return expr.func in (If, sympy.Mul, sympy.Min, sympy.Max) and all(map(is_condition, parts))


def truth(expr: Expr) -> Expr:
    """Return a value as a condition. Every number but 0 is true."""
    return expr if is_condition(expr) else 1 - compare(Equal, expr, sympy.S.Zero)


def _as_step(switch: Expr, slope: Expr, rest: Expr) -> Expr:
    """Rewrite switch(0, slope*t + rest) as a Step at the time when the sign changes."""
    if switch == Equal:
        raise SettingError(
            "a test for one instant of t has no effect",
            "Use pulse(t0, t1) or mod(t, 7) < 1 for a period, or [[events]] for an instant change.",
        )
    zero, step = sympy.S.Zero, Step(-rest / slope)
    return (
        compare(Less, zero, slope) * step
        + compare(Less, slope, zero) * (1 - step)
        + compare(Equal, slope, zero) * compare(switch, zero, rest)
    )


def _bits(value: Expr) -> int:
    return int(max(value.p.bit_length(), value.q.bit_length())) - 1 if value.is_Rational else 0


def _rounded(expr: Expr) -> Expr:
    """Return a product with its numbers rounded to floats."""
    factors = sympy.Mul.make_args(expr)
    return sympy.Mul(*(f.evalf(17) if f.is_number and abs(f) != 1 else f for f in factors))


def _round_long_fractions(expr: Expr) -> Expr:
    """Round the long fractions in an exponent, whose exact powers could fill the memory."""
    long = [n for n in expr.atoms(sympy.Rational) if max(abs(n.p), n.q) > MAX_EXACT_POWER]
    return expr.xreplace({n: sympy.Float(n, 17) for n in long})


def _check_node(expr: Expr) -> None:
    if expr is sympy.I or expr.func in (sympy.re, sympy.im, sympy.arg):
        raise SettingError(*_NOT_REAL)
    if expr is sympy.zoo or expr is sympy.nan:
        raise SettingError("division by zero")
    if expr.is_Pow and expr.exp.is_Number:
        _check_exponent(expr.exp)
    if expr.is_number:
        try:
            value = float(expr)
        except TypeError:
            raise SettingError(*_NOT_REAL) from None
        except OverflowError:
            raise SettingError(_OVERFLOW) from None
        if not math.isfinite(value):
            raise SettingError(_OVERFLOW)
        if value == 0 and expr.is_Number and not expr.is_zero:
            raise SettingError(*_UNDERFLOW)
        if _bits(expr) > MAX_EXACT_BITS * 20:
            raise SettingError("a fraction with too many digits", "Round the numbers in it.")


def _check_exponent(exponent: Expr) -> None:
    if abs(exponent) > MAX_EXPONENT:
        raise SettingError(f"an exponent beyond the limit of {MAX_EXPONENT:,}")
