"""Equations that may be nothing but rounding error while their own state is near zero.

`I' = sigma*(N - S - I - R) - gamma*I` is one: no step is small enough to follow I below N * 1e-16.
"""

from enum import IntEnum

from uq.solve.ode.expression_dag import Node, walk


class _Kind(IntEnum):
    """What a node is when one state is zero, taking parameters and other states as positive."""

    ZERO = 0
    POSITIVE = 1
    SIGNED = 2
    CANCELS = 3


def cancels(slope: Node, state: int) -> bool:
    kinds: dict[Node, _Kind] = {}
    for node in walk([slope]):
        kind = _kind(node, state, [kinds[arg] for arg in node.args])
        kinds[node] = kind if node.on_states else min(kind, _Kind.SIGNED)
    return kinds[slope] is _Kind.CANCELS


def _kind(node: Node, state: int, args: list[_Kind]) -> _Kind:
    match node.op:
        case "state" if node.index == state:
            return _Kind.ZERO
        case "number" if node.value < 0:
            return _Kind.SIGNED
        case "mul" | "div":
            return _product(args)
        case "add":
            return _sum(args)
        case "fma":
            return _sum([_product(args[:2]), args[2]])
        case "exp" | "less" | "less_equal" | "equal" | "step":
            return _Kind.POSITIVE
        case "sin" | "cos" | "log":
            return max(_Kind.SIGNED, *args)
    return max([_Kind.POSITIVE, *args])


def _product(factors: list[_Kind]) -> _Kind:
    return _Kind.ZERO if _Kind.ZERO in factors else max(factors)


def _sum(terms: list[_Kind]) -> _Kind:
    mixed = min(terms) > _Kind.ZERO and max(terms) > _Kind.POSITIVE
    return _Kind.CANCELS if mixed else max(terms)
