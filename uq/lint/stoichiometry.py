"""Finds flows whose two ends differ on purpose: reactions, cell division and changes of unit.

A factor of 2 at one end of a flow is also a common typing error. So a flow is accepted only when
something else in the model confirms its coefficients.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from uq.model.symbols import Expr
from uq.symbolic.derivatives import symbols_in
from uq.symbolic.flow_graph import Entry, FlowGraph
from uq.symbolic.graphs import grouped, reachable
from uq.symbolic.monomials import Term, linear, numerator

MAX_REACTIONS = 500
"""The search for conserved sums takes cubic time, so it is skipped in a larger network."""
TOLERANCE = 1e-8

Reaction = tuple[Entry, ...]
"""The terms of all equations that differ only in their coefficients."""


class Reactions:
    """The model read as a network of chemical reactions."""

    def __init__(self, graph: FlowGraph) -> None:
        self.graph = graph
        with_gain = (like for like in graph.by_monomial.values() if any(e.gain for e in like))
        self.all = [tuple(like) for like in with_gain if any(map(_is_consumed, like))]
        self.bound = {e.state for each in filter(_is_binding, self.all) for e in each if not e.gain}
        """The states that a binding uses up."""

    def confirmed_entries(self) -> set[Entry]:
        """Return the terms of reactions whose unequal coefficients the model confirms."""
        doubtful = [each for each in self.all if each[0] in self.graph.unmatched]
        if not doubtful:
            return set()
        products: dict[Expr, set[Expr]] = {x: set() for x in self.graph.equations}
        for reaction in self.all:
            for x in _side(reaction, gain=False):
                products[x] |= _side(reaction, gain=True)
        bindings = [each for each in doubtful if _is_binding(each)]
        complexes = reachable((x for each in bindings for x in _side(each, gain=True)), products)
        complexes -= self.graph.infected  # A cell that took up a virus does not break up again.
        splits = [each for each in doubtful if _side(each, gain=False) <= complexes]
        return {entry for each in (*bindings, *splits, *self._conserving()) for entry in each}

    @cached_property
    def dissociations(self) -> set[tuple[Expr, Expr]]:
        """The pairs (complex, part) of all reactions that split one state into several."""
        sides = ((_side(each, gain=False), _side(each, gain=True)) for each in self.all)
        return {(x, y) for xs, ys in sides if len(xs) < len(ys) for x in xs for y in ys}

    def wrong_reverses(self) -> Iterator[tuple[Reaction, Reaction]]:
        """Yield each binding with a reverse reaction that returns other amounts than it took."""
        by_sides = grouped(((_side(r, gain=False), _side(r, gain=True)), r) for r in self.all)
        for (reactants, products), reactions in by_sides.items():
            for binding in filter(_is_binding, reactions):
                reverses = by_sides.get((products, reactants), [])
                undone = frozenset((x, -number) for x, number in _coefficients(binding))
                if reverses and all(_coefficients(each) != undone for each in reverses):
                    yield binding, reverses[0]

    def _conserving(self) -> list[Reaction]:
        """Return the reactions that keep a weighted sum of states which other reactions imply."""
        kept = {r: tuple(e for e in r if e.state not in self.graph.counters) for r in self.all}
        columns = grouped((_coefficients(kept[r]), r) for r in kept if _side(kept[r], gain=True))
        if not 1 < len(columns) <= MAX_REACTIONS:
            return []
        from scipy.linalg import null_space

        states = dict.fromkeys(x for column in columns for x, _ in column)
        matrix = np.array([[each.get(x, 0.0) for x in states] for each in map(dict, columns)]).T
        # A vector in the null space of the stoichiometric matrix is a cycle of reactions, and one
        # in its left null space is a conserved sum.
        implied = np.linalg.norm(null_space(matrix), axis=1) > TOLERANCE
        if not implied.any():
            return []
        conserved = np.linalg.norm(null_space(matrix[:, implied].T), axis=1) > TOLERANCE
        confirmed = implied & ~matrix[~conserved].any(axis=0)
        return [r for same, ok in zip(columns.values(), confirmed, strict=True) if ok for r in same]


def rescaled_flows(graph: FlowGraph) -> set[Entry]:
    """Return both ends of the flows, linear in one state, that a scale factor sets apart.

    The factor is a ratio of volumes, or it is repeated in the next flow (cell division), or it is
    undone by the flow back (a change of unit).
    """
    # A parameter that is a whole rate by itself, as tau is in E/tau, cannot be a volume.
    whole_rates = {base for _, rate in graph.by_monomial if len(rate) == 1 for base, _ in rate}
    found: set[Entry] = set()
    flows: dict[tuple[Expr, Term], list[tuple[Entry, Entry]]] = {}
    for x in graph.equations:
        gains = [e for e in graph.unmatched_with[linear(x)] if e.gain and e.state != x]
        losses = grouped((base, e) for e in graph.deaths(x) for base in numerator(e.term.rate))
        for gain in gains:
            for loss in {loss for base in numerator(gain.term.rate) for loss in losses[base]}:
                ratio = gain.term * (-loss.term).reciprocal
                flows.setdefault((x, ratio), []).append((loss, gain))
                volumes = {base for base, _ in ratio.rate}
                same = numerator(gain.term.rate) == numerator(loss.term.rate)
                if same and volumes and volumes.isdisjoint(whole_rates):
                    found |= {loss, gain}
    for (x, ratio), pairs in flows.items():
        for loss, gain in pairs if ratio.expr != 1 else ():
            onward = flows.get((gain.state, ratio), []) if ratio.expr == 2 else []
            onward = [pair for pair in onward if pair[0].term.rate == loss.term.rate]
            back = [p for p in flows.get((gain.state, ratio.reciprocal), ()) if p[1].state == x]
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


def _is_consumed(entry: Entry) -> bool:
    """Return whether an entry is a loss that depends on the state that it is lost from."""
    return not entry.gain and entry.state in symbols_in(*numerator(entry.term.states))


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
