"""Flows whose two ends differ on purpose: reactions, cell division and changes of unit.

A factor of 2 at one end of a flow is also a common typing error. So a flow is accepted only when
something else in the model confirms its coefficients.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from uq.model.symbols import Expr
from uq.symbolic.derivatives import reachable, symbols_in
from uq.symbolic.flow_graph import Entry, FlowGraph
from uq.symbolic.monomials import Term, bases

MAX_REACTIONS = 500
"""The search for conserved sums takes cubic time, so it is skipped in a larger network."""
TOLERANCE = 1e-8

Reaction = tuple[Entry, ...]
"""The terms of all equations that differ only in their coefficients."""


class Reactions:
    """The model read as a network of reactions."""

    def __init__(self, books: FlowGraph) -> None:
        self.books = books
        self.all: list[Reaction] = [
            tuple(entries)
            for entries in books.alike.values()
            if len({entry.gain for entry in entries}) == 2
            and any(not e.gain and e.state in _inputs(e.term) for e in entries)
        ]

    @cached_property
    def intended(self) -> set[Entry]:
        """The terms of reactions whose unequal coefficients the model confirms."""
        doubtful = [each for each in self.all if each[0] in self.books.unanswered]
        if not doubtful:
            return set()
        products: dict[Expr, set[Expr]] = {x: set() for x in self.books.equations}
        for reaction in self.all:
            for x in _side(reaction, gain=False):
                products[x] |= _side(reaction, gain=True)
        bindings = [each for each in doubtful if _is_binding(each)]
        complexes = reachable((x for each in bindings for x in _side(each, gain=True)), products)
        complexes -= self.books.infected  # A cell that took up a virus does not break up again.
        splits = [each for each in doubtful if _side(each, gain=False) <= complexes]
        return {entry for each in (*bindings, *splits, *self._conserving()) for entry in each}

    @cached_property
    def splits(self) -> set[tuple[Expr, Expr]]:
        """The pairs (complex, part) of all reactions that split one state into several."""
        sides = ((_side(each, gain=False), _side(each, gain=True)) for each in self.all)
        return {(x, y) for xs, ys in sides if len(xs) < len(ys) for x in xs for y in ys}

    def wrong_reverses(self) -> Iterator[tuple[Reaction, Reaction]]:
        """Yield each binding with a reverse reaction that returns other amounts than it took."""
        by_sides = defaultdict(list)
        for reaction in self.all:
            by_sides[_side(reaction, gain=False), _side(reaction, gain=True)].append(reaction)
        for (reactants, products), reactions in by_sides.items():
            for binding in filter(_is_binding, reactions):
                reverses = by_sides.get((products, reactants), [])
                undone = frozenset((x, -number) for x, number in _coefficients(binding))
                if reverses and all(_coefficients(each) != undone for each in reverses):
                    yield binding, reverses[0]

    def _conserving(self) -> list[Reaction]:
        """Return the reactions that keep a weighted sum of states which other reactions imply."""
        columns = defaultdict(list)
        for reaction in self.all:
            kept = tuple(entry for entry in reaction if entry.state not in self.books.sinks)
            if any(entry.gain for entry in kept):
                columns[_coefficients(kept)].append(reaction)
        if not 1 < len(columns) <= MAX_REACTIONS:
            return []
        from scipy.linalg import null_space

        states = dict.fromkeys(x for column in columns for x, _ in column)
        row = {x: index for index, x in enumerate(states)}
        matrix = np.zeros((len(row), len(columns)))
        for index, column in enumerate(columns):
            for x, number in column:
                matrix[row[x], index] = number
        implied = np.linalg.norm(null_space(matrix), axis=1) > TOLERANCE
        if not implied.any():
            return []
        conserved = np.linalg.norm(null_space(matrix[:, implied].T), axis=1) > TOLERANCE
        confirmed = implied & ~matrix[~conserved].any(axis=0)
        return [r for same, ok in zip(columns.values(), confirmed, strict=True) if ok for r in same]


def rescaled(books: FlowGraph) -> set[Entry]:
    """Return both ends of the flows, linear in one state, that a scale factor sets apart.

    The factor is a ratio of volumes, or it is repeated in the next flow (cell division), or it is
    undone by the flow back (a change of unit).
    """
    periods = {base for _, rate in books.alike if len(rate) == 1 for base, _ in rate}
    found: set[Entry] = set()
    flows = defaultdict(list)
    for x in books.equations:
        gains = [e for e in books.loose.get(frozenset([(x, 1)]), ()) if e.gain and e.state != x]
        losses = defaultdict(list)
        for loss in books.dying(x):
            for base in bases(loss.term.rate):
                losses[base].append(loss)
        for gain in gains:
            for loss in {loss for base in bases(gain.term.rate) for loss in losses[base]}:
                ratio = gain.term * (-loss.term).inverse
                flows[x, ratio].append((loss, gain))
                volumes = {base for base, _ in ratio.rate}
                same = bases(gain.term.rate) == bases(loss.term.rate)
                if same and volumes and volumes.isdisjoint(periods):
                    found |= {loss, gain}
    for (x, ratio), pairs in flows.items():
        for loss, gain in pairs if ratio.expr != 1 else ():
            onward = flows.get((gain.state, ratio), []) if ratio.expr == 2 else []
            onward = [pair for pair in onward if pair[0].term.rate == loss.term.rate]
            back = [p for p in flows.get((gain.state, ratio.inverse), ()) if p[1].state == x]
            for pair in onward + back:
                found |= {loss, gain, *pair}
    return found


def as_equation(reaction: Reaction) -> str:
    """Write a reaction as chemists do, such as "A + 2 B -> C"."""
    numbers = sorted(_coefficients(reaction), key=lambda pair: pair[0].name)
    sides = (
        [x.name if abs(n) == 1 else f"{abs(n):g} {x}" for x, n in numbers if n * sign > 0]
        for sign in (-1, 1)
    )
    return " -> ".join(" + ".join(side) for side in sides)


def _inputs(term: Term) -> set[Expr]:
    return set().union(*map(symbols_in, bases(term.states)))


def _side(reaction: Reaction, gain: bool) -> frozenset[Expr]:
    return frozenset(entry.state for entry in reaction if entry.gain == gain)


def _is_binding(reaction: Reaction) -> bool:
    """Return whether the reaction uses up two states, or two or more units of one state."""
    first, *others = (entry for entry in reaction if not entry.gain)
    order = dict(first.term.states).get(first.state, 1)
    by_mass_action = (-first.term.number == order * e.term.number for e in reaction if e.gain)
    return bool(others) or (order > 1 and any(by_mass_action))


def _coefficients(reaction: Reaction) -> frozenset[tuple[Expr, float]]:
    """Return each state's coefficient, scaled so that the smallest has size 1."""
    unit = min(abs(entry.term.number) for entry in reaction)
    return frozenset((entry.state, float(entry.term.number / unit)) for entry in reaction)
