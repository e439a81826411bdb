"""Finds the terms that are right although no other equation has an equal and opposite term."""

from collections.abc import Iterator

from uq.lint.relaxation import relaxation_gains
from uq.lint.stoichiometry import Reactions, rescaled_flows
from uq.symbolic.flow_graph import Entry, FlowGraph
from uq.symbolic.graphs import grouped
from uq.symbolic.monomials import numerator


def exempt_entries(graph: FlowGraph, reactions: Reactions) -> set[Entry]:
    """Return the unmatched entries that the rules of mass balance must pass over."""
    uneven = reactions.confirmed_entries() | rescaled_flows(graph) | relaxation_gains(graph)
    return uneven.union(_implicit_state_terms(graph), _density_terms(graph))


def _implicit_state_terms(graph: FlowGraph) -> Iterator[Entry]:
    """Yield the parts of terms such as b*I*(1 - I), whose other end has no equation."""
    for entries in grouped((entry.state, entry) for entry in graph.unmatched).values():
        losses = grouped((x, e) for e in entries if not e.gain for x in numerator(e.term.states))
        for gain in (entry for entry in entries if entry.gain and entry.term.states):
            candidates = losses[next(iter(gain.term.states))[0]]
            parts = [loss for loss in candidates if gain.term.is_limited_by(loss.term)]
            if not graph.totals.isdisjoint(numerator(gain.term.states)):
                parts += [entry for entry in entries if entry.term.rate == gain.term.rate]
            yield from [gain, *parts] if parts else ()


def _density_terms(graph: FlowGraph) -> Iterator[Entry]:
    """Yield terms that act on several states alike, as crowding and a change to fractions do."""
    for entries in grouped(((e.term.rate, e.gain), e) for e in graph.unmatched).values():
        squares = [entry for entry in entries if (entry.state, 2) in entry.term.states]
        products = [entry for entry in entries if entry.per_capita and len(entry.term.states) > 1]
        yield from squares + products if squares and products else ()
