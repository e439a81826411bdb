"""Lists the flows of a model, each with its source, target, rate and kind."""

from enum import StrEnum
from itertools import chain
from typing import NamedTuple

import sympy

from uq.model.symbols import Expr
from uq.symbolic.derivatives import symbols_in
from uq.symbolic.expand import collect_by_states
from uq.symbolic.flow_graph import Entry, FlowGraph
from uq.symbolic.flow_kinds import Births, InfectedGains
from uq.symbolic.graphs import grouped
from uq.symbolic.lambdify import ROUNDING
from uq.symbolic.monomials import Term, divides, linear, merged, numerator


class FlowKind(StrEnum):
    BIRTH = "birth"
    DEATH = "death"
    INCIDENCE = "incidence"
    TRANSFER = "transfer"
    PRODUCTION = "production"
    """A gain that takes nothing from the states that cause it, as in shedding or in a counter."""


class Flow(NamedTuple):
    """A flow between two states. The source or target is None if it is outside the model."""

    source: Expr | None
    target: Expr | None
    rate: Expr
    kind: FlowKind


def list_flows(graph: FlowGraph) -> list[Flow]:
    """Return flows that add up to the model's equations, one for each source, target and kind.

    A gain is a transfer if a loss of another state contains it and, at the graph's parameter
    values, is large enough to supply it. What is left of the loss is a death. A flow that is not
    proportional to its source, such as min(h, S), is a transfer only if all of it arrives.
    """
    births, transfers = Births(graph), _transfers(graph)
    parts: list[tuple[tuple[Expr, Expr, FlowKind], Term]] = []
    for entry, x in transfers.items():
        y, is_contact = entry.state, graph.is_contact(entry.term)
        infects = is_contact and x not in graph.infected and y in (graph.infected or [y])
        if y != x:
            parts.append(((x, y, FlowKind.INCIDENCE if infects else FlowKind.TRANSFER), entry.term))
        parts.append(((x, None, FlowKind.DEATH), -entry.term))
    for x, equation in graph.equations.items():
        # The mu*S of mu*N - mu*S cancels in the equation, but is a birth and a death.
        typed = graph.expand.without_cancelling(equation)
        kept = {(entry.term.states, entry.term.rate) for entry in graph.entries[x]}
        for term in (t for t in typed if (t.states, t.rate) not in kept and t.number > 0):
            parts += [((None, x, FlowKind.BIRTH), term), ((x, None, FlowKind.DEATH), term)]
        for entry in (each for each in graph.entries[x] if each not in transfers):
            if kind := _inflow_kind(graph, births, entry, transfers):
                parts.append(((None, x, kind), entry.term))
            else:
                parts.append(((x, None, FlowKind.DEATH), -entry.term))
    rates = {key: collect_by_states(merged(terms)) for key, terms in grouped(parts).items()}
    return [Flow(x, y, sympy.factor_terms(r), kind) for (x, y, kind), r in rates.items() if r != 0]


def _transfers(graph: FlowGraph) -> dict[Entry, Expr]:
    """Return the entries that belong to a transfer, each with the source of that transfer."""
    claims, kinds = [], InfectedGains(graph.system)
    entries = [
        entry
        for entry in chain(*graph.entries.values())
        if not (entry.gain and entry.state in graph.infected and kinds.is_birth(entry))
        and not graph.replaces_deaths(entry)
    ]
    for entry in entries:
        if losses := graph.parent_losses(entry.term):
            # Where a virus enters a cell and both are lost, the cell is the source.
            loss = min(losses, key=lambda e: (e.state in graph.infected, len(e.term.rate)))
            claims.append((loss, entry))
    found: dict[Entry, Expr] = {}
    for loss, claimed in grouped(claims).items():
        by_state = grouped((entry.state, entry) for entry in claimed)
        balance = [entry.term for entry in by_state.pop(loss.state, [])]
        # Compartments come before counters, unless the rates are bare numbers and only one matches.
        first = {e.state for e in claimed if not loss.term.rate and e.term == -loss.term}
        for y in sorted(by_state, key=lambda y: (y not in first, y in graph.counters)):
            terms = [entry.term for entry in by_state[y]]
            net, gross = graph.net_and_gross(balance + terms)
            if net <= ROUNDING * gross and any(entry.gain for entry in by_state[y]):
                balance += terms
                found |= dict.fromkeys(by_state[y], loss.state)
    return _with_conserved(graph, entries, found)


def _with_conserved(
    graph: FlowGraph, entries: list[Entry], known: dict[Entry, Expr]
) -> dict[Entry, Expr]:
    """Add the transfers among terms that have the same states, cancel, and drain one state."""
    found = dict(known)
    arrivals = grouped((entry.state, entry) for entry in known if entry.gain)
    for like in grouped((entry.term.states, entry) for entry in entries).values():
        if merged(entry.term for entry in like):
            continue
        term, by_state = like[0].term, grouped((entry.state, entry.term) for entry in like)
        drained = [x for x, terms in by_state.items() if graph.net_and_gross(terms)[0] < 0]
        if len(drained) != 1:
            continue
        # The terms may only lessen a transfer in the other direction, as in b*(1 - P)*S*I.
        lessened = [known[e] for e in arrivals[drained[0]] if _is_factor(e.term, term)]
        source = next((x for x in lessened if {x, *drained} == by_state.keys()), drained[0])
        if source in (graph.states_in(term) or symbols_in(*numerator(term.states))):
            found |= dict.fromkeys(like, source)
    return found


def _is_factor(small: Term, large: Term) -> bool:
    is_smaller = small.states != large.states and divides(small.states, large.states)
    return is_smaller and small.rate <= large.rate


def _like_term_of_total(graph: FlowGraph, entry: Entry) -> Entry | None:
    """For the p*m*S of p*m*N in the equation of S, return the term of another state in N."""
    x, term, _ = entry
    for total in graph.population_sums if term.states == linear(x) else ():
        others = [entry._replace(term=Term(term.number, term.rate, linear(y))) for y in total - {x}]
        if x in total and len(others) > 1 and {*others} <= {*graph.entries[x]}:
            return min(others, key=lambda other: str(other.term.expr))
    return None


def _inflow_kind(
    graph: FlowGraph, births: Births, entry: Entry, transfers: dict[Entry, Expr]
) -> FlowKind | None:
    """Return the kind of inflow from outside that an entry is part of, or None for an outflow."""
    x, term, is_gain = entry
    if (other := _like_term_of_total(graph, entry)) and other not in transfers:
        return _inflow_kind(graph, births, other, transfers)
    if not is_gain:
        # A negative term may only lessen an inflow, as in r*S*(1 - S/K) and (1 - v)*L.
        for gain in (gain for gain in graph.gains[x] if gain not in transfers):
            is_death = not gain.term.states and term.states == linear(x)  # as in mu - mu*S
            if not is_death and (gain.term.is_limited_by(term) or gain.term.divides(term)):
                return _inflow_kind(graph, births, gain, transfers)
        return None
    is_birth = not term.states or births.is_birth(entry) or graph.replaces_deaths(entry)
    losses = [e.term for e in graph.parent_losses(term) if e.state == x and e.term.rate]
    is_vertical = is_birth and x in graph.infected
    if losses and not is_vertical and graph.net_and_gross([term, *losses])[0] <= 0:
        return None  # It only lessens a loss, as in (1 - q)*m*S.
    # Parents are of the same population, so xi*(I + A) is shedding, though it has a birth's form.
    parents = graph.states_in(term)
    if is_birth and (not parents or not (graph.population[x] | graph.totals).isdisjoint(parents)):
        return FlowKind.BIRTH
    # The susceptibles of b*I*(1 - I) have no equation.
    is_contact = graph.is_contact(term) or any(term.is_limited_by(e.term) for e in graph.losses[x])
    return FlowKind.INCIDENCE if is_contact and x in graph.infected else FlowKind.PRODUCTION
