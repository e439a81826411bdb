"""Tell a rate from an amount in an output, since `increase` treats the two differently.

The increase of an amount is its change. The increase of a flow is what flowed, an integral.
So while outputs are read, the value of each flow is wrapped in `Rate`.
"""

import sympy

from uq.errors import SettingError
from uq.model.algebra import ExpressionChecker
from uq.model.symbols import Expr, If

Rate = sympy.Function("rate", real=True)


def unmarked(expr: Expr) -> Expr:
    """Return an expression without its `Rate` wrappers."""
    return expr.xreplace({rate: rate.args[0] for rate in expr.atoms(Rate)})


def is_rate(expr: Expr, checker: ExpressionChecker) -> bool:
    """Return whether an expression is a sum of multiples of flows. Raise if only a part is."""
    if not expr.has(Rate):
        return False
    if not _is_linear_in_flows(expr, checker):
        raise SettingError(
            "increase() cannot tell whether this is a rate or an amount",
            "Give it flows alone, as in increase(rho*infection), or no flow. To add up any rate, "
            "write increase(running_total(x)).",
        )
    return True


def _is_linear_in_flows(expr: Expr, checker: ExpressionChecker) -> bool:
    if expr.func == Rate:
        return True
    parts = expr.args[1:] if expr.func == If else expr.args
    with_flows = [part for part in parts if part.has(Rate)]
    if expr.is_Mul:
        fits = len(with_flows) == 1
    else:  # A constant beside a flow is a rate too, as a background of false reports is.
        others = (part for part in parts if part not in with_flows)
        adds = expr.func in (sympy.Add, sympy.Min, sympy.Max, If)
        fits = adds and bool(with_flows) and not any(checker.check(x).uses for x in others)
    return fits and all(_is_linear_in_flows(part, checker) for part in with_flows)
