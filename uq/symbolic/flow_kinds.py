"""The rules that tell births, new infections and transfers apart in a flow graph.

`Births` judges the gains of any state. In doubt it sees a birth, so that the model check is quiet.
`InfectedGains` judges those of infected states, by the stricter rules that docs/r0.md gives.
"""

from functools import cache, cached_property

from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.symbolic.derivatives import symbols_in
from uq.symbolic.flow_graph import Entry, FlowGraph
from uq.symbolic.graphs import grouped, reachable
from uq.symbolic.lambdify import ROUNDING
from uq.symbolic.monomials import Term, linear
from uq.symbolic.signed_terms import SignedExpander


class Births:
    """Decides which of the gains that no loss matches are births."""

    def __init__(self, graph: FlowGraph) -> None:
        self.graph = graph

    def is_birth(self, gain: Entry) -> bool:
        if not gain.term.rate:
            return gain.per_capita or self._closes_life_cycle(gain)
        return not gain.term.parameters.isdisjoint(self._birth_rates)

    def is_certain_birth(self, gain: Entry) -> bool:
        """Return whether several states give birth at this rate, or the state reproduces at it."""
        return not gain.term.parameters.isdisjoint(self._newborn_states.get(gain.state, ()))

    def has_births(self, x: Expr) -> bool:
        """Return whether the population of x has births that depend on its size."""
        return not self._newborn_states.keys().isdisjoint(self.graph.population[x])

    @cached_property
    def _newborn_states(self) -> dict[Expr, set[Expr]]:
        """The states that certainly receive births, each with the parameters of those births."""
        graph = self.graph
        found: dict[Expr, set[Expr]] = {}
        for x in graph.equations:
            gains = (e for e in graph.gains[x] if e.term.states and not graph.is_contact(e.term))
            for same in grouped((gain.term.rate, gain) for gain in gains).values():
                unmatched = [gain for gain in same if gain in graph.unmatched]
                own = (gain for gain in unmatched if gain.per_capita)
                grows = not all(map(graph.is_death_rate_elsewhere, own))
                from_all = len(same) > 1 and graph.replaces_deaths(same[0])
                if len(unmatched) > 1 or from_all or (grows and x not in graph.infected):
                    found.setdefault(x, set()).update(same[0].term.parameters)
        return found

    @cached_property
    def _birth_rates(self) -> set[Expr]:
        graph, rates = self.graph, set().union(*self._newborn_states.values())
        for gain in (entry for entry in graph.unmatched if entry.gain and not entry.per_capita):
            is_constant = not gain.term.states
            if is_constant or (self._closes_life_cycle(gain) and not graph.rate_is_reused(gain)):
                rates |= gain.term.parameters
        return rates

    def _closes_life_cycle(self, gain: Entry) -> bool:
        """Return whether a gain enters an earlier stage of the states that it comes from."""
        graph, y = self.graph, gain.state
        parents = graph.states_in(gain.term)
        if not any(graph.has_path(y, x) for x in parents):
            return False
        if y in graph.infected:
            return not graph.in_contact  # A linear model has its new infections here.
        if graph.is_contact(gain.term):
            return graph.population[y].issuperset(parents) and not self._is_entered_by_infection(y)
        if y in self._newborn_states:
            return True
        if self.has_births(y):
            precedes_newborn = any(graph.has_path(y, x) for x in self._newborn_states)
            return precedes_newborn and not graph.has_inflow(y)
        # If only those who are past an infection seem to give birth, they are losing immunity.
        has_infection = any(map(graph.has_incidence, graph.population[y]))
        return not has_infection or any(map(graph.is_at_risk, parents))

    def _is_entered_by_infection(self, y: Expr) -> bool:
        """Return whether the contacts that add to y look more like infection than like mating."""
        graph = self.graph
        contacts = [gain.term for gain in graph.gains[y] if graph.is_contact(gain.term)]
        is_lost = any(not e.gain for term in contacts for e in graph.unmatched_with[term.states])
        is_in_total = any(len(parts) > 2 and y in parts for parts in graph.population_sums)
        return graph.has_incidence(y) or is_lost or is_in_total


class InfectedGains:
    """Decides which gains of infected states are incidence, infected births or transfers."""

    def __init__(self, system: System) -> None:
        self.expand = expand = SignedExpander(system)
        self.graph = graph = FlowGraph(system, {}, expand=expand)
        gains = (gain for x in graph.equations if x in graph.infected for gain in graph.gains[x])
        self.gains = [gain for gain in gains if expand.sources(gain.term)]
        """The gains of first order in the infected states. No others affect R0."""
        self._formulas = {symbol(k): symbols_in(p.value) for k, p in system.parameters.items()}
        self._ingredients = cache(lambda names: reachable(names, self._formulas))
        """Some parameters, and all those that they are derived from."""
        self._birth_rates: set[Expr] = set()
        for x in graph.states - graph.infected:
            for _, term, _ in graph.entries[x]:
                reproduces = not term.states or (x, 1) in term.states
                if reproduces and term.number > 0 and not expand.vanishes(term):
                    self._birth_rates |= term.parameters

    def donors(self, term: Term) -> list[Expr]:
        """Return the uninfected states that lose what this term gains."""
        graph = self.graph
        losses = [e for e in graph.losses_with[term.states] if e.state not in graph.infected]
        same = [loss.state for loss in losses if loss.term.rate == term.rate]
        return same or [loss.state for loss in losses if _may_be_one_flow(term, loss.term)]

    def is_incidence(self, gain: Entry) -> bool:
        """Return whether a gain is of individuals who are infected by contact."""
        graph, (x, term, _) = self.graph, gain
        if self._is_linear(term):
            # beta*I - beta*I^2 is beta*I*(1 - I).
            crowding = (loss.term for loss in graph.losses[x] if not self._is_linear(loss.term))
            return any(map(term.divides, crowding)) and not self.is_transfer(gain)
        if self.donors(term):
            return True
        others = (loss.term for loss in graph.losses_with[term.states] if loss.state != x)
        if any(_may_be_one_flow(term, loss) for loss in others) or self._is_progression(term):
            return False
        return any(
            not (symbols_in(base) & graph.states) <= graph.infected or (base.is_Add and power > 0)
            for base, power in term.states
        )

    def _is_progression(self, term: Term) -> bool:
        """Return whether a gain is part of its source's loss, as s*E*H/(H + K) is of (s + m)*E."""
        rates = {base for base, _ in term.rate}
        for source in self.expand.sources(term):
            for y, loss, _ in self.graph.losses_with[linear(source)]:
                in_sum = any(base.is_Add and rates.intersection(base.args) for base, _ in loss.rate)
                if y == source and ((in_sum and len(loss.rate) == 1) or loss.divides(term)):
                    return True
        return False

    def is_birth(self, gain: Entry) -> bool:
        """Return whether a gain is of infected offspring: it has a birth rate of the uninfected."""
        graph, (x, term, _) = self.graph, gain
        rates = term.parameters & self._birth_rates
        if not rates or not self._is_linear(term):
            return False
        others = graph.gains_with[term.states] + graph.losses_with[term.states]
        shared = any(e.state not in graph.infected and rates & e.term.parameters for e in others)
        return shared or x in self.expand.sources(term)

    def is_transfer(self, gain: Entry) -> bool:
        """Return whether a gain is of individuals who leave another infected state."""
        graph, size, (x, term, _) = self.graph, self.expand.size, gain
        sources = self.expand.sources(term) - {x}
        losses = [loss.term for loss in graph.losses_with[term.states] if loss.state in sources]
        if -term in losses:
            return True
        available = sum(map(size, losses)) * (1 + ROUNDING)
        if term.rate:
            rates = self._ingredients(frozenset().union(*(loss.parameters for loss in losses)))
            return not (term.parameters.isdisjoint(rates) or size(term) > available)
        # Bare numbers do not show what they stand for, so the losses must cover all such gains,
        # unless x is a stage that passes individuals on.
        claimed = sum(size(e.term) for e in graph.gains_with[term.states] if not e.term.rate)
        passes_on = any(other.state != x for other in graph.gains_with[linear(x)])
        return bool(losses) and not (size(term) if passes_on else claimed) > available

    def reduces(self, loss: Entry, gains: list[Term]) -> bool:
        """Return whether a negative term belongs to some gains, as in b*S*I - q*b*S*I."""
        others = self.expand.sources(loss.term) - {loss.state}
        if others and any(others & self.expand.sources(gain) for gain in gains):
            return True
        if self._is_linear(loss.term):
            return any(gain.divides(loss.term) for gain in gains)
        return any(gain.rate and gain.rate <= loss.term.rate for gain in gains)

    def _is_linear(self, term: Term) -> bool:
        infected = self.graph.infected
        return len(term.states) == 1 and all(x in infected and n == 1 for x, n in term.states)


def _may_be_one_flow(a: Term, b: Term) -> bool:
    """Return whether two terms with the same states share a parameter, or one of them has none."""
    return not a.parameters.isdisjoint(b.parameters) or not (a.rate and b.rate)
