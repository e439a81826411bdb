"""The built-in symbols and functions that may appear in a parsed expression."""

from functools import lru_cache
from typing import Any

import sympy

from uq.model.piecewise import PiecewiseLinear

Expr = Any
"""A SymPy expression. SymPy has no usable types."""


@lru_cache(maxsize=1 << 17)  # SymPy keeps only 1,000, and takes 20 microseconds to make one.
def symbol(name: str) -> Expr:
    """Return the symbol for a parameter, state or definition."""
    return sympy.Symbol(name, real=True)


# "@" is in no identifier, so these cannot clash with a model's own `t` or `R0`.
TIME = symbol("@t")
R0 = symbol("@R0")

# A switch is 1 or 0. A comparison is NaN if either side is, so it cannot hide a failure.
Step = sympy.Function("step", real=True)
"""Step(t0) is 1 from t0 on. `pulse(t0, t1)` is parsed as Step(t0) * (1 - Step(t1))."""
Less = sympy.Function("less", real=True)
LessEqual = sympy.Function("less_equal", real=True)
Equal = sympy.Function("equal", real=True)
"""`a > b` is parsed as Less(b, a), `a >= b` as LessEqual(b, a), `a != b` as 1 - Equal(a, b)."""


class If(sympy.Function):  # type: ignore[misc]
    """If(condition, a, b) is a where the condition is 1, and b where it is 0.

    The other branch may be undefined. `a and b` is parsed as If(a, b, 0), `a or b` as If(a, 1, b).
    """

    is_real = True

    @classmethod
    def eval(cls, condition: Expr, a: Expr, b: Expr) -> Expr | None:
        if condition.is_Number and condition is not sympy.nan:
            return b if condition.is_zero else a
        return a if a == b else None


WHOLE_RTOL, MAX_WHOLE_GAP = 4 * 2.0**-52, 1e-4
"""A number this near a whole number counts as one, so that floor(49 * (1/49)) is 1."""


class Floor(sympy.Function):  # type: ignore[misc]
    """SymPy's own `floor` has no derivative, and rewrites its argument."""

    is_real = True

    @classmethod
    def eval(cls, x: Expr) -> Expr | None:
        return sympy.floor(x) if x.is_number else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.Zero


class Ceil(Floor):
    @classmethod
    def eval(cls, x: Expr) -> Expr | None:
        return sympy.ceiling(x) if x.is_number else None


class Mod(sympy.Function):  # type: ignore[misc]
    """Mod(a, b) is a - b*floor(a/b), which has the sign of b."""

    is_real = True

    @classmethod
    def eval(cls, a: Expr, b: Expr) -> Expr | None:
        if b == 0:
            return sympy.nan
        return a - b * Floor(a / b) if a.is_number and b.is_number else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.One if argindex == 1 else -Floor(self.args[0] / self.args[1])


class Series(sympy.Symbol):  # type: ignore[misc]
    """A known function of time from `[series]`. The symbol carries its data wherever it is sent."""

    table: PiecewiseLinear

    def __new__(cls, name: str, table: PiecewiseLinear) -> Any:
        made = sympy.Symbol.__xnew__(cls, name, real=True)
        made.table = table
        return made

    def _hashable_content(self) -> tuple[object, ...]:
        return (*super()._hashable_content(), self.table.digest)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return Series, (self.name, self.table)


Sum = sympy.Function("sum", real=True)
"""Sum(x, ranges...) occurs only in `Line`, for display. A range is a symbol such as `j in age`."""

# These two are time series, which only outputs may use.
RunningTotal = sympy.Function("running_total", real=True)
"""RunningTotal(x) is the integral of x from the start."""
Increase = sympy.Function("increase", real=True)
"""Increase(x) is the change in x since the previous output time."""

# A summary turns an expression x of states into one number. Only outputs may use summaries.
At = sympy.Function("at", real=True)
"""In At(x, time), the time is an expression of parameters."""
Final = sympy.Function("final", real=True)
Peak = sympy.Function("peak", real=True)
PeakTime = sympy.Function("peak_time", real=True)
Integral = sympy.Function("integral", real=True)
Equilibrium = sympy.Function("equilibrium", real=True)
DiseaseFree = sympy.Function("disease_free", real=True)
"""DiseaseFree(x) is x at the disease-free state that R0 is taken at."""

OVER_TIME = (At, Final, Peak, PeakTime, Integral)
"""These summaries need the equations to be solved over the study's time span."""
SUMMARIES = (*OVER_TIME, Equilibrium, DiseaseFree)
