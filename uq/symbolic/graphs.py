"""Searches of directed graphs, with a stack: a long sum would exhaust Python's recursion."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)
Item = TypeVar("Item")


def post_order(roots: Iterable[Node], children: Callable[[Node], Sequence[Node]]) -> list[Node]:
    """Return each node once, after all its children."""
    order, seen = [], set()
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
    known = (seed for seed in seeds if seed in links)
    return set(post_order(known, lambda node: [each for each in links[node] if each in links]))


def grouped(pairs: Iterable[tuple[Node, Item]]) -> dict[Node, list[Item]]:
    """Collect (key, item) pairs into one list for each key. A missing key gives an empty list."""
    groups = defaultdict(list)
    for key, item in pairs:
        groups[key].append(item)
    return groups
