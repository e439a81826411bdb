"""Finds states that can go negative, and states that nothing enters."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import sympy

from uq.lint.diagnostic import Diagnostic
from uq.model.symbols import TIME, Expr, symbol
from uq.symbolic.derivatives import ZERO, symbols_in
from uq.symbolic.expand import collect_by_states, with_names
from uq.symbolic.flow_graph import Entry, FlowGraph
from uq.symbolic.graphs import grouped, reachable
from uq.symbolic.lambdify import evaluate, sign_at
from uq.symbolic.monomials import Factors, Term, linear, numerator

N_PROBES = 200
"""The number of random points at which the sign of a rate is tried."""


class StateCheck:
    """Checks the sign and the inflow of each state, at the parameter values of a flow graph."""

    def __init__(self, graph: FlowGraph) -> None:
        self.graph = graph
        self._flow_ends = {name for ends in graph.system.flows.values() for name in ends.states}
        starts = evaluate(graph.system.initial.values(), graph.values)
        self.starts = {
            symbol(x): v.item() for x, v in zip(graph.system.initial, starts, strict=True)
        }
        gains = (gain for y in graph.infected for gain in graph.gains[y])
        self._infection_sources = {x for gain in gains for x in graph.states_in(gain.term)}
        readers = grouped((x, y) for y, rate in graph.equations.items() for x in symbols_in(rate))
        negative = [x for x in graph.states if self.starts[x] < 0 and not self.is_count(x)]
        self.signed = reachable(negative, {x: readers[x] for x in graph.states})
        """The quantities that rightly start below 0, and all states that they drive."""

    def findings(self) -> Iterator[Diagnostic]:
        set_by_events = {name for event in self.graph.system.events for name in event.changes}
        for x, start in self.starts.items():
            if x in self.signed or x in self.graph.totals:
                continue
            if start < 0:
                name, message = f"negative start of {x}", f"{x} starts below 0, at {start:g}"
                yield Diagnostic(name, ("initial", x.name), message, "Check this value.")
            elif (terms := self._losses_when_empty(x)) and self.is_count(x):
                yield self._negative_diagnostic(x, terms)
            elif self._lacks_inflow(x) and x.name not in set_by_events:
                message = f"nothing enters {x}" + (", and it starts at 0" if start == 0 else "")
                key, hint = ("equations", x.name), self._inflow_hint(x)
                yield Diagnostic(f"no inflow to {x}", key, message, hint, x.name)

    def is_count(self, x: Expr) -> bool:
        """Return whether x counts individuals. A temperature or a net benefit may be negative."""
        graph = self.graph
        if x in graph.infected or x.name in self._flow_ends:
            return True
        if not graph.is_isolated(x):
            named = (graph.like_terms(entry.term) for entry in graph.entries[x] if entry.term.rate)
            return bool(graph.infected) or any(len(like) > 1 for like in named)
        partners = (y for e in graph.entries[x] if e.per_capita for y in graph.states_in(e.term))
        in_infection = x in self._infection_sources or not graph.infected.isdisjoint(partners)
        logistic = graph.reproduces(x) and any(e.term.states == {(x, 2)} for e in graph.losses[x])
        is_mortal = any(loss.term.rate in self._death_rates for loss in graph.losses[x])
        return in_infection or logistic or is_mortal

    @cached_property
    def _death_rates(self) -> set[Factors]:
        """The death rates of all states that are in a population with other states."""
        members = (x for x in self.graph.states if not self.graph.is_isolated(x))
        return set().union(*map(self.graph.death_rates, members))

    @cached_property
    def _unique_deaths(self) -> list[Entry]:
        """The deaths whose rate no other death has."""
        by_rate = grouped((e.term.rate, e) for x in self.graph.states for e in self.graph.deaths(x))
        return [death for death, *others in by_rate.values() if not others]

    def _losses_when_empty(self, x: Expr) -> list[Term]:
        """Return the terms that make x fall even when it is 0."""
        lasting = [entry for entry in self.graph.entries[x] if not entry.per_capita]
        groups = list(grouped((entry.term.states, entry) for entry in lasting).values())
        gains = [entry.term for entry in lasting if entry.gain]
        suspects = [
            [entry.term for entry in group]
            for group in groups
            if any(not e.gain and not self._limits_a_gain(e.term, gains) for e in group)
        ]
        # 1 - exp(-b*S) is 0 with S, though neither of its terms is.
        nonlinear = any(x in symbols_in(b) for each in suspects for b in numerator(each[0].states))
        if nonlinear and not self._is_negative_at_zero(x, self.graph.equations[x]):
            return []
        falling = [ts for ts in suspects if self._is_negative_at_zero(x, collect_by_states(ts))]
        lone = self._lone_loss(x, groups)
        return lone + [term for each in falling if set(lone).isdisjoint(each) for term in each]

    def _lone_loss(self, x: Expr, groups: list[list[Entry]]) -> list[Term]:
        """Return the first loss that is typed by itself and has nothing to do with the gains."""
        typed = set(sympy.Add.make_args(self.graph.equations[x]))
        for group in groups:
            rates = [entry.term.parameters for entry in group if entry.gain]
            for _, term, is_gain in group if rates and all(rates) else ():
                # An unrelated gain can outweigh the loss only by chance.
                unrelated = term.rate and term.parameters.isdisjoint(set().union(*rates))
                # L - h may be a harvest, but L - mu has lost its state.
                needs_state = term.states or self.graph.states_left_at[term.rate]
                if unrelated and needs_state and not is_gain and term.expr in typed:
                    return [term]
        return []

    def _limits_a_gain(self, loss: Term, gains: list[Term]) -> bool:
        """Return whether a loss only lessens a gain, as in b*N*(1 - N/K) and v*(N - I - R)."""
        same_rate = (x for gain in gains if gain.rate == loss.rate for x in numerator(gain.states))
        is_part_of_total = not self.graph.totals.isdisjoint(same_rate)
        return is_part_of_total or any(gain.is_limited_by(loss) for gain in gains)

    def _is_negative_at_zero(self, x: Expr, rate: Expr) -> bool:
        """Return whether a rate is negative when x is 0, for some sizes of the other states."""
        needs = sorted(symbols_in(rate), key=lambda need: need.name)
        sizes = 10 ** np.random.default_rng(0).uniform(-3, 4, (len(needs), N_PROBES))
        point = dict(zip(needs, sizes, strict=True)) | self.graph.values | {x: 0.0}
        return bool((sign_at(rate, point) < 0).any())

    def _negative_diagnostic(self, x: Expr, terms: list[Term]) -> Diagnostic:
        system, states = self.graph.system, self.graph.states_in(terms[0])
        text = with_names(system, collect_by_states(-term for term in terms))
        if any(term.number > 0 for term in terms):
            hint = "At these values the rate is negative. Is a share above 1?"
        elif len(terms) == len(states) == 1 and terms[0].states == linear(states[0]):
            meant = with_names(system, -terms[0].coefficient * x)
            hint = f'Did you mean "- {meant}", or "+ {text}"?'
        else:
            hint = f"Check its sign, or make it proportional to {x}."
        message = f"{x} can go negative: it loses {text} even when it is 0"
        token = min((p.name for term in terms for p in term.parameters - {TIME}), default="")
        token = token or (text if system.flows else "")
        key = ("equations", x.name)
        return Diagnostic(f"negative {x}: {text}", key, message, hint, token, terms[0].states)

    def _lacks_inflow(self, x: Expr) -> bool:
        graph, entries, initial = self.graph, self.graph.entries[x], self.graph.system.initial
        if not entries or not all(entry.per_capita for entry in entries):
            return False
        if any(not base.is_Symbol for entry in entries for base in numerator(entry.term.states)):
            return False
        if x in graph.infected:
            return not graph.gains[x]
        if initial[x.name] is not ZERO or any(graph.is_contact(e.term) for e in graph.gains[x]):
            return False
        # A file that is meant for R0 alone may give no start at all.
        return any(value is not ZERO for value in initial.values())

    def _inflow_hint(self, x: Expr) -> str:
        """Suggest a loss that no state gains as the inflow, if only one stands out by its rate."""
        unique = [death for death in self._unique_deaths if death.state != x]
        if len(unique) != 1:
            return "Add its inflow, or give it a value under [initial]."
        text = with_names(self.graph.system, -unique[0].term.expr)
        return f'{unique[0].state} loses {text}, which no state gains. Is "+ {text}" missing here?'
