"""Detect the equations that suffer catastrophic cancellation when their own state is near zero.

An example is `I' = sigma*(N - S - I - R) - gamma*I`. No step is small enough to follow I below
N * 1e-16, so the error control must allow for rounding error in such an equation.
"""

from enum import IntEnum

from uq.model.functions import FUNCTIONS
from uq.solve.ode.expression_dag import Node, walk


class _Sign(IntEnum):
    """The sign of an expression when one state is zero and all other values are positive."""

    ZERO = 0
    POSITIVE = 1
    SIGNED = 2
    CANCELS = 3


def may_cancel(derivative: Node, state: int) -> bool:
    """Return whether the derivative subtracts terms that stay large when `state` is zero."""
    signs: dict[Node, _Sign] = {}
    for node in walk([derivative]):
        sign = _sign(node, state, [signs[arg] for arg in node.args])
        signs[node] = sign if node.on_states else min(sign, _Sign.SIGNED)
    return signs[derivative] is _Sign.CANCELS


def _sign(node: Node, state: int, args: list[_Sign]) -> _Sign:
    match node.op:
        case "state" if node.index == state:
            return _Sign.ZERO
        case "number" if node.value < 0:
            return _Sign.SIGNED
        case "mul" | "div":
            return _product(args)
        case "add":
            return _sum(args)
        case "fma":
            return _sum([_product(args[:2]), args[2]])
        case "if":
            return max(args[1:])
        case "less" | "less_equal" | "equal" | "step":
            return _Sign.POSITIVE
        case op if op in FUNCTIONS and FUNCTIONS[op].sign == "positive":
            return _Sign.POSITIVE
        case op if op in FUNCTIONS and FUNCTIONS[op].sign == "any":
            return max(_Sign.SIGNED, *args)
    return max([_Sign.POSITIVE, *args])


def _product(factors: list[_Sign]) -> _Sign:
    return _Sign.ZERO if _Sign.ZERO in factors else max(factors)


def _sum(terms: list[_Sign]) -> _Sign:
    mixed = min(terms) > _Sign.ZERO and max(terms) > _Sign.POSITIVE
    return _Sign.CANCELS if mixed else max(terms)
