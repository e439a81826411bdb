"""Walking an expression's graph, with a stack: a long sum would exhaust Python's recursion."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

Part = TypeVar("Part", bound=Hashable)


def post_order(
    roots: Iterable[Part], parts: Callable[[Part], Sequence[Part]], known: Iterable[Part] = ()
) -> list[Part]:
    """Every distinct node but the `known` ones, each after its own parts."""
    order, seen = [], set(known)
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((part, False) for part in reversed(parts(node)))
    return order
