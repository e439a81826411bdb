"""Plan the LU factorisation of a model's Jacobian, whose pattern of zeros is known in advance.

Pivots are taken from the diagonal, in the order of Markowitz (1957), to keep the factors sparse.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from uq.solve.ode.expression_dag import COMPARISONS, ROUNDINGS, Node, walk

MAX_UPDATES = 1_500_000
"""A factorisation that needs more multiplications, as for 165 fully coupled states, is not made."""

_FLAT = (*COMPARISONS, *ROUNDINGS, "equal", "step")

Records = list[tuple[int, ...]]


def differentiated(node: Node) -> Sequence[Node]:
    """Return the arguments that a node's derivative depends on."""
    if not node.varies or node.op in _FLAT:
        return ()
    return node.args[1:] if node.op == "if" else node.args


@dataclass(frozen=True)
class LuPlan:
    """The steps of an LDU factorisation, and of a solve, as positions in a list of entries.

    Entry i is the diagonal of state i.
    """

    entries: dict[tuple[int, int], int]
    """The position of each (row, column) that is not 0 in the Jacobian or in its factors."""
    pivots: Records
    """Each pivot, with how many records of `lower`, `updates` and `upper` belong to it."""
    lower: Records
    updates: Records
    """For (a, b, c), entry a loses the product of the entries b and c."""
    upper: Records
    forward: Records
    """For (i, j, e), unknown i loses entry e times unknown j. `backward` has the same form."""
    backward: Records


def plan_lu(derivatives: Sequence[Node]) -> LuPlan | None:
    """Return the plan for the matrix (shift - Jacobian), or None if it would be too large."""
    reads: dict[Node, frozenset[int]] = {}
    for node in walk(derivatives, lambda node: node.varies):
        own = frozenset([node.index] if node.op == "state" else [])
        reads[node] = own.union(*(reads[arg] for arg in differentiated(node)))
    rows = {i: set(reads[node]) - {i} for i, node in enumerate(derivatives)}
    columns: dict[int, set[int]] = {j: set() for j in rows}
    for i, j in ((i, j) for i, row in rows.items() for j in row):
        columns[j].add(i)
    steps, count = [], 0
    while rows:
        k = min(rows, key=lambda k: len(rows[k]) * len(columns[k]))
        right, below = rows.pop(k), columns.pop(k)
        if (count := count + len(right) * len(below)) > MAX_UPDATES:
            return None
        for i in below:
            rows[i] = (rows[i] | right) - {i, k}
        for j in right:
            columns[j] = (columns[j] | below) - {j, k}
        steps.append((k, sorted(below), sorted(right)))
    return _plan(steps)


def _plan(steps: list[tuple[int, list[int], list[int]]]) -> LuPlan:
    at = {(i, i): i for i in range(len(steps))}
    for k, below, right in steps:
        for entry in (*((i, k) for i in below), *((k, j) for j in right)):
            at[entry] = len(at)
    forward: Records = [(i, k, at[i, k]) for k, below, _ in steps for i in below]
    upper = [(k, j, at[k, j]) for k, _, right in steps for j in right]
    return LuPlan(
        at,
        [(k, len(below), len(below) * len(right), len(right)) for k, below, right in steps],
        [(entry,) for _, _, entry in forward],
        [(at[i, j], at[i, k], at[k, j]) for k, below, right in steps for i in below for j in right],
        [(entry,) for _, _, entry in upper],
        forward,
        list(reversed(upper)),
    )
