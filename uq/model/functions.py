"""The table of mathematical functions that an expression may call with one argument.

To add a function, add an entry. The parser, the NumPy code and the compiled solver all read this
table, and SymPy supplies the derivative and the LaTeX. The solver calls `numeric` for each number,
unless `uq.solve.ode.codegen.vector_math` has a faster function of the same name.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import sympy

from uq.model.symbols import Expr


@dataclass(frozen=True)
class MathFunction:
    """One function, in its symbolic and numeric forms."""

    symbolic: Callable[[Expr], Expr]
    """The SymPy function, or a formula that rewrites this one in terms of others."""
    numeric: Callable[[Any], Any]
    """The same function for NumPy arrays."""
    sign: Literal["positive", "keeps_positive", "any"] = "any"
    """Whether its value is always positive, is positive if its argument is, or has any sign."""
    domain_error: str = "a value that is not a real number"
    """The message for a constant argument at which the function is undefined."""


def extreme(operation: type, parts: list[Expr]) -> Expr:
    """Build a Min or Max. SymPy's own constructor would compare every pair of arguments."""
    numbers = [part for part in parts if part.is_number]
    rest = [part for part in dict.fromkeys(parts) if not part.is_number]
    if numbers:
        rest.append((min if operation is sympy.Min else max)(numbers, key=float))
    return rest[0] if len(rest) == 1 else operation(*rest, evaluate=False)


def _absolute(x: Expr) -> Expr:
    # If SymPy cannot prove that x is real, as with a/b, then Abs brings in imaginary parts.
    return sympy.Abs(x) if x.is_real else extreme(sympy.Max, [x, -x])


_LOG_ERROR = "the logarithm of a number that is not above 0"

FUNCTIONS = {
    "exp": MathFunction(sympy.exp, np.exp, "positive"),
    "log": MathFunction(sympy.log, np.log, domain_error=_LOG_ERROR),
    "log10": MathFunction(lambda x: sympy.log(x) / sympy.log(10), np.log10, "any", _LOG_ERROR),
    "sqrt": MathFunction(sympy.sqrt, np.sqrt, "keeps_positive"),
    "sin": MathFunction(sympy.sin, np.sin),
    "cos": MathFunction(sympy.cos, np.cos),
    "tanh": MathFunction(sympy.tanh, np.tanh, "keeps_positive"),
    "abs": MathFunction(_absolute, np.abs, "keeps_positive"),
}


def function_name(expr: Expr) -> str | None:
    """Return the table's name for the function that an expression calls, if it calls one."""
    if expr.func is sympy.Abs:
        return "abs"
    return next((name for name, each in FUNCTIONS.items() if each.symbolic is expr.func), None)
