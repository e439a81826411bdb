"""Searches of directed graphs, with a stack: a long sum would exhaust Python's recursion."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)
Item = TypeVar("Item")


def post_order(
    roots: Iterable[Node], children: Callable[[Node], Sequence[Node]], known: Iterable[Node] = ()
) -> list[Node]:
    """Return each node once, after all its children. The search stops at the `known` nodes."""
    order, seen = [], set(known)
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((child, False) for child in reversed(children(node)))
    return order


def reachable(seeds: Iterable[Node], links: Mapping[Node, Collection[Node]]) -> set[Node]:
    """Return the keys of `links` that are seeds, or that a chain of links from a seed leads to."""
    found: set[Node] = set()
    pending = list(seeds)
    while pending:
        node = pending.pop()
        if node in links and node not in found:
            found.add(node)
            pending.extend(links[node])
    return found


def grouped(pairs: Iterable[tuple[Node, Item]]) -> dict[Node, list[Item]]:
    """Collect (key, item) pairs into one list for each key. A missing key gives an empty list."""
    groups = defaultdict(list)
    for key, item in pairs:
        groups[key].append(item)
    return groups
