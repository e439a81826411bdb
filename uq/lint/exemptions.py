"""Finds the terms that are right although no other equation has an equal and opposite term."""

from collections.abc import Iterator

import sympy

from uq.model.symbols import Expr
from uq.symbolic.flow_graph import Entry, FlowGraph
from uq.symbolic.graphs import grouped, reachable
from uq.symbolic.monomials import divides, numerator


def relaxation_gains(graph: FlowGraph) -> set[Entry]:
    """Return the gains through which a state relaxes towards a value that other states set.

    Such a state, like w in w' = xi*(i - w), gains and decays at one rate. It passes nothing on,
    except to further states of its kind (a chain of delays) or to counters.
    """
    found: set[Entry] = set()
    for rate, states in graph.states_left_at.items():
        gains = (e for y in states for e in graph.gains[y] if e.term.states and not e.per_capita)
        at_rate = (e for e in gains if (divides(rate, e.term.rate) if rate else not e.term.rate))
        followers = grouped((gain.state, gain) for gain in at_rate)
        # Each state that passes individuals on, and all before it in a chain, is a compartment.
        targets = {y: graph.successors[y] - graph.counters for y in followers}
        ends = [y for y in followers if not targets[y] <= followers.keys()]
        compartments = reachable(ends, {y: graph.predecessors[y] for y in followers})
        for y in followers.keys() - compartments:
            unmatched = [gain for gain in followers[y] if gain in graph.unmatched]
            if unmatched and _is_bracketed(graph, y):
                found.update(unmatched)
            elif len(states) == len(followers) and graph.successors[y].isdisjoint(graph.counters):
                found.update(gain for gain in unmatched if not _may_be_next_stage(graph, gain))
    return found


def _is_bracketed(graph: FlowGraph, y: Expr) -> bool:
    """Return whether the equation for y has a term that is typed as rate*(target - y)."""
    terms = sympy.Add.make_args(graph.equations[y])
    factors = (factor for term in terms if term.is_Mul for factor in term.args)
    return any(factor.is_Add and (y in factor.args or -y in factor.args) for factor in factors)


def _may_be_next_stage(graph: FlowGraph, gain: Entry) -> bool:
    """Return whether the gain may be a mistyped transfer, as in I' = gamma*E - gamma*I.

    That needs a latent source (one in no contact) of the same species, with no other destination.
    """
    return any(
        not (graph.successors[x] or x in graph.in_contact or graph.is_other_species(gain.state, x))
        for x in graph.states_in(gain.term)
    )


def implicit_state_terms(graph: FlowGraph) -> Iterator[Entry]:
    """Yield the parts of terms such as b*I*(1 - I), whose other end has no equation."""
    for entries in grouped((entry.state, entry) for entry in graph.unmatched).values():
        losses = grouped((x, e) for e in entries if not e.gain for x in numerator(e.term.states))
        for gain in (entry for entry in entries if entry.gain and entry.term.states):
            candidates = losses[next(iter(gain.term.states))[0]]
            parts = [loss for loss in candidates if gain.term.is_limited_by(loss.term)]
            if not graph.totals.isdisjoint(numerator(gain.term.states)):
                parts += [entry for entry in entries if entry.term.rate == gain.term.rate]
            yield from [gain, *parts] if parts else ()


def density_terms(graph: FlowGraph) -> Iterator[Entry]:
    """Yield terms that act on several states alike, as crowding and a change to fractions do."""
    for entries in grouped(((e.term.rate, e.gain), e) for e in graph.unmatched).values():
        squares = [entry for entry in entries if (entry.state, 2) in entry.term.states]
        products = [entry for entry in entries if entry.per_capita and len(entry.term.states) > 1]
        yield from squares + products if squares and products else ()
