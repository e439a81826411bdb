"""The built-in symbols and functions that may appear in a parsed expression."""

from typing import Any

import sympy

Expr = Any
"""A SymPy expression. SymPy has no usable types."""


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
