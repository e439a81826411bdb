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

from uq.model.symbols import MAX_WHOLE_GAP, WHOLE_RTOL, Ceil, Expr, Floor, If, Less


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


def _sign(x: Expr) -> Expr:
    return sympy.sign(x) if x.is_number else If(Less(x, 0), -1, Less(0, x))


def _floor(x: Any) -> Any:
    return np.floor(x + np.minimum(abs(x) * WHOLE_RTOL, MAX_WHOLE_GAP))


def remainder(a: Any, b: Any) -> Any:
    """Return `Mod` for NumPy arrays."""
    rest = a - b * _floor(a / b)
    return np.where(abs(rest) <= 2 * WHOLE_RTOL * abs(a), 0.0, rest)


_LOG_ERROR = "the logarithm of a number that is not above 0"

FUNCTIONS = {
    "exp": MathFunction(sympy.exp, np.exp, "positive"),
    "log": MathFunction(sympy.log, np.log, domain_error=_LOG_ERROR),
    "log10": MathFunction(lambda x: sympy.log(x) / sympy.log(10), np.log10, "any", _LOG_ERROR),
    "log2": MathFunction(lambda x: sympy.log(x) / sympy.log(2), np.log2, "any", _LOG_ERROR),
    "sqrt": MathFunction(sympy.sqrt, np.sqrt, "keeps_positive"),
    "sin": MathFunction(sympy.sin, np.sin),
    "cos": MathFunction(sympy.cos, np.cos),
    "tan": MathFunction(sympy.tan, np.tan),
    "cot": MathFunction(sympy.cot, lambda x: 1 / np.tan(x)),
    "sec": MathFunction(sympy.sec, lambda x: 1 / np.cos(x)),
    "csc": MathFunction(sympy.csc, lambda x: 1 / np.sin(x)),
    "asin": MathFunction(sympy.asin, np.arcsin, "keeps_positive"),
    "acos": MathFunction(sympy.acos, np.arccos, "positive"),
    "atan": MathFunction(sympy.atan, np.arctan, "keeps_positive"),
    "sinh": MathFunction(sympy.sinh, np.sinh, "keeps_positive"),
    "cosh": MathFunction(sympy.cosh, np.cosh, "positive"),
    "tanh": MathFunction(sympy.tanh, np.tanh, "keeps_positive"),
    "coth": MathFunction(sympy.coth, lambda x: 1 / np.tanh(x), "keeps_positive"),
    "sech": MathFunction(sympy.sech, lambda x: 1 / np.cosh(x), "positive"),
    "csch": MathFunction(sympy.csch, lambda x: 1 / np.sinh(x), "keeps_positive"),
    "asinh": MathFunction(sympy.asinh, np.arcsinh, "keeps_positive"),
    "acosh": MathFunction(sympy.acosh, np.arccosh, "positive"),
    "atanh": MathFunction(sympy.atanh, np.arctanh, "keeps_positive"),
    "sign": MathFunction(_sign, np.sign, "keeps_positive"),
    "floor": MathFunction(Floor, _floor),
    "ceil": MathFunction(Ceil, lambda x: 0 - _floor(-x), "keeps_positive"),
    "abs": MathFunction(_absolute, np.abs, "keeps_positive"),
}


def function_name(expr: Expr) -> str | None:
    """Return the table's name for the function that an expression calls, if it calls one."""
    if expr.func is sympy.Abs:
        return "abs"
    return next((name for name, each in FUNCTIONS.items() if each.symbolic is expr.func), None)
