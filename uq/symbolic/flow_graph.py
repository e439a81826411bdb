"""A model's accounts: which gains answer which losses, and what that says of its states.

A model file does not say which states are one population, or which gains are births. Both are
read from the flows that do balance.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uq.arrays import Floats
from uq.model.symbols import TIME, Expr, symbol
from uq.model.system import System
from uq.symbolic.derivatives import reachable, symbols_in
from uq.symbolic.expand import Expander
from uq.symbolic.lambdify import vectorize
from uq.symbolic.monomials import Factors, Term, bases, within

LARGE = 24
"""A named total of more states is not multiplied out: c*N*S would make that many terms."""


@dataclass(frozen=True)
class Entry:
    """One term of a state's equation."""

    state: Expr
    term: Term

    @property
    def gain(self) -> bool:
        return bool(self.term.number.is_positive)

    @property
    def own(self) -> bool:
        """Whether it is proportional to its own state."""
        return self.state in bases(self.term.states)


class FlowGraph:
    """With `deep`, derived parameters are replaced by their formulas."""

    def __init__(self, system: System, values: Mapping[str, Floats], deep: bool) -> None:
        self.system = system
        self.values = {symbol(name): float(value[0]) for name, value in values.items()}
        self.equations = {symbol(name): rate for name, rate in system.equations.items()}
        self.infected = set(map(symbol, system.infection.infected if system.infection else ()))
        derived = {symbol(name): p.value for name, p in system.parameters.items() if p.derived}
        large = [
            total
            for total in system.definitions.values()
            if total.is_Add and len(total.args) > LARGE and {*total.args} <= self.equations.keys()
        ]
        self.expand = Expander(self.equations, derived if deep else {}, large)
        self.of = {x: [Entry(x, t) for t in self.expand(g)] for x, g in self.equations.items()}
        self.sinks = self.equations.keys() - set().union(*map(symbols_in, self.equations.values()))
        """The states that no equation reads, such as counters."""
        self.alike: dict[tuple[Factors, Factors], list[Entry]] = defaultdict(list)
        for entries in self.of.values():
            for entry in entries:
                self.alike[entry.term.states, entry.term.rate].append(entry)
        self.leads_to: dict[Expr, set[Expr]] = {x: set() for x in self.equations}
        self._downstream: dict[Expr, set[Expr]] = {}
        self.loose: dict[Factors, list[Entry]] = defaultdict(list)
        """By product of states: the terms that no other equation answers."""
        for (states, _), entries in self.alike.items():
            if self._balance(entries):
                self._link(entries)
            else:
                self.loose[states] += entries
        self.loose_at: dict[Factors, list[Entry]] = defaultdict(list)
        """The same terms by rate."""
        self.loose_in: dict[Expr, list[Entry]] = defaultdict(list)
        """And by equation."""
        self.own_losses_at: dict[Factors, list[Entry]] = defaultdict(list)
        """By rate, those of them that are losses in proportion to their own state."""
        for entries in self.loose.values():
            for entry in entries:
                if entry.own and not entry.gain:
                    self.own_losses_at[entry.term.rate].append(entry)
                self.loose_at[entry.term.rate].append(entry)
                self.loose_in[entry.state].append(entry)
        self.unanswered = {entry for entries in self.loose.values() for entry in entries}

    @cached_property
    def hidden(self) -> set[Expr]:
        """The parameters of flows that may have an end inside a bracket that was left closed."""
        closed = (e.term for e in self.unanswered if any(b.is_Add for b in bases(e.term.states)))
        return set().union(*(term.parameters for term in closed))

    def _balance(self, entries: list[Entry]) -> bool:
        """Counters may repeat a flow, and a total such as N may follow it."""
        if len(entries) < 2:
            return False
        parts = [entry for entry in entries if entry.state not in self.totals]
        counted = [entry for entry in parts if entry.state not in self.sinks]
        net = sum(entry.term.number for entry in counted)
        collected = [entry.term.number for entry in parts if entry.state in self.sinks]
        return bool(counted) and any(net + more == 0 for more in (0, sum(collected), *collected))

    def _link(self, entries: list[Entry]) -> None:
        term = entries[0].term
        # In p*s*E and (1 - p)*s*E, the term with p seems to go from one receiver to the other.
        donors = [entry.state for entry in entries if entry.own and not entry.gain]
        for donor in donors or [loss.state for loss in self.wholes_of(term)]:
            self.leads_to[donor] |= {
                entry.state for entry in entries if entry.gain and not self.replenishes(entry)
            } - {donor}

    def replenishes(self, gain: Entry) -> bool:
        """Whether a gain is part of the mu*N that makes up for deaths, and so is no transfer."""

        def gives(x: Expr) -> bool:
            alike = self.alike.get((frozenset([(x, 1)]), gain.term.rate), ())
            return any(entry.gain and entry.state == gain.state for entry in alike)

        wholes = (n - {gain.state} for n in self.wholes if len(n) > 2 and gain.state in n)
        return not self.is_contact(gain.term) and any(all(map(gives, rest)) for rest in wholes)

    def wholes_of(self, term: Term) -> list[Entry]:
        """The losses that a term is a share of, as p*s*E is of s*E."""
        return [
            loss
            for x in self.members(term)
            for loss in self._losses[x, term.states]
            if within(loss.term.rate, term.rate)
        ]

    @cached_property
    def _losses(self) -> dict[tuple[Expr, Factors], list[Entry]]:
        found = defaultdict(list)
        for x, entries in self.of.items():
            for entry in entries:
                if not entry.gain:
                    found[x, entry.term.states].append(entry)
        return found

    def is_share(self, gain: Entry) -> bool:
        return any(loss.term.rate for loss in self.wholes_of(gain.term))

    def members(self, term: Term) -> list[Expr]:
        """The states that a term is proportional to."""
        return sorted(bases(term.states) & self.expand.states, key=lambda x: x.name)

    def is_contact(self, term: Term) -> bool:
        """Whether it takes two states, as b*S*I and b*S*W/(K + W) do."""
        above = set().union(*map(symbols_in, bases(term.states)))
        return len(above & self.expand.states) > 1 and bool(self.members(term))

    @cached_property
    def _sums(self) -> set[Expr]:
        """Every bracket, divisor and definition that holds states."""
        found, pending = set(), [*self.system.definitions.values()]
        pending += [part for rate in self.equations.values() for part in rate.args]
        while pending:
            expr = pending.pop()
            if expr not in found and not self.expand.states.isdisjoint(symbols_in(expr)):
                found.add(expr)
                pending += expr.args
        return {expr for expr in found if expr.is_Add or expr.is_Pow}

    @cached_property
    def totals(self) -> set[Expr]:
        """States that stand for a whole population: the N of N - I - R, and of S*I/N."""
        found = set()
        for expr in self._sums:
            if expr.is_Pow and expr.exp == -1 and expr.base in self.equations:
                found.add(expr.base)
            elif expr.is_Add:
                whole = [part for part in expr.args if part in self.equations]
                taken = [part for part in expr.args if -part in self.equations]
                if len(whole) == 1 and len(whole) + len(taken) == len(expr.args):
                    # The I of xi*(I - W) is an ordinary compartment that W follows.
                    found.update(x for x in whole if len(taken) > 1 or not self._is_compartment(x))
        # The X of a*(X - S) is only the next patch.
        return {x for x in found if not self._gives(x)}

    def _gives(self, x: Expr) -> bool:
        """Whether one of a state's own losses is another's gain."""
        losses = [entry.term for entry in self.of[x] if not entry.gain and entry.own]
        return any(other.gain for t in losses for other in self.alike[t.states, t.rate])

    def _is_compartment(self, x: Expr) -> bool:
        """Return whether a state is infected, or can be, or gains what another state loses."""
        if x in self.infected or self.at_risk(x):
            return True
        gains = [entry.term for entry in self.of[x] if entry.gain]
        return any(e.own and not e.gain for t in gains for e in self.alike[t.states, t.rate])

    @cached_property
    def wholes(self) -> list[frozenset[Expr]]:
        """The sets of states that the model adds up, as in N = S + I + R."""
        sums = (frozenset(expr.args) for expr in self._sums if expr.is_Add)
        return [parts for parts in sums if parts <= self.expand.states]

    @cached_property
    def population(self) -> dict[Expr, Expr]:
        """State -> one member of the group that transfers and sums such as N join it to."""
        near = {x: set(others) for x, others in self.leads_to.items()}
        for whole in self.wholes:
            near[next(iter(whole))].update(whole)
        for x, others in near.items():
            for y in list(others):
                near[y].add(x)
        first: dict[Expr, Expr] = {}
        for x in near:
            if x not in first:
                first |= dict.fromkeys(reachable([x], near), x)
        return first

    def together(self, x: Expr, y: Expr) -> bool:
        """Whether two states are known to be parts of one population."""
        return bool(self.population[x] == self.population[y])

    @cached_property
    def _population_sizes(self) -> Counter[Expr]:
        return Counter(self.population.values())

    def alone(self, x: Expr) -> bool:
        return self._population_sizes[self.population[x]] == 1

    @cached_property
    def comes_from(self) -> dict[Expr, set[Expr]]:
        """For each state, the states that have a balanced flow into it."""
        found: dict[Expr, set[Expr]] = {x: set() for x in self.equations}
        for x, targets in self.leads_to.items():
            for y in targets:
                found[y].add(x)
        return found

    def fed(self, x: Expr) -> bool:
        return bool(self.comes_from[x])

    @cached_property
    def in_contact(self) -> set[Expr]:
        """The states that take part in a contact term, such as S and I in b*S*I."""
        terms = (entries[0].term for entries in self.alike.values())
        return {x for term in terms if self.is_contact(term) for x in self.members(term)}

    def at_risk(self, x: Expr) -> bool:
        """Whether members leave a state by meeting another."""
        return any(e.own and not e.gain and self.is_contact(e.term) for e in self.of[x])

    def meets(self, x: Expr) -> bool:
        """Whether members come to a state by meeting another."""
        return any(
            e.gain and self.is_contact(e.term) and e not in self.unanswered for e in self.of[x]
        )

    def upstream(self, x: Expr, y: Expr) -> bool:
        """Whether members of x go on to y."""
        if x not in self._downstream:
            self._downstream[x] = reachable([x], self.leads_to)
        return y in self._downstream[x]

    def lost_elsewhere(self, entry: Entry) -> bool:
        """Whether another state loses members at this rate, and no state receives them."""
        others = self.own_losses_at[entry.term.rate] if entry.term.rate else ()
        return any(other.state != entry.state for other in others)

    def borrowed(self, gain: Entry) -> bool:
        """Whether a gain has the very rate at which some other state is left."""
        return bool(gain.term.rate) and not self.leavers[gain.term.rate] <= {
            *self.members(gain.term)
        }

    @cached_property
    def leavers(self) -> dict[Factors, set[Expr]]:
        """Rate -> the states whose members each leave at it."""
        found = defaultdict(set)
        for x in self.equations:
            for loss in self._losses[x, frozenset([(x, 1)])]:
                found[loss.term.rate].add(x)
        return found

    def dying(self, x: Expr) -> list[Entry]:
        """A state's own losses, at a fixed rate for each member, that go nowhere."""
        entries = self.loose.get(frozenset([(x, 1)]), ())
        return [entry for entry in entries if entry.state == x and not entry.gain]

    def death_rates(self, x: Expr) -> set[Factors]:
        """Return the named rates at which members of x die."""
        return {entry.term.rate for entry in self.dying(x) if entry.term.rate}

    @cached_property
    def _death_counts(self) -> dict[Expr, Counter[Factors]]:
        """For each population, how many of its states die at each rate."""
        found: dict[Expr, Counter[Factors]] = defaultdict(Counter)
        for x in self.equations:
            found[self.population[x]].update(self.death_rates(x))
        return found

    @cached_property
    def population_death_rates(self) -> set[Factors]:
        """The death rates of all states that are in a population with other states."""
        return {rate for x in self.equations if not self.alone(x) for rate in self.death_rates(x)}

    @cached_property
    def unique_deaths(self) -> list[Entry]:
        """The losses that go nowhere, at a rate that no other such loss has."""
        losses = [entry for x in self.equations for entry in self.dying(x)]
        counts = Counter(entry.term.rate for entry in losses)
        return [entry for entry in losses if counts[entry.term.rate] == 1]

    @cached_property
    def sources_of_infection(self) -> set[Expr]:
        """The states that a gain of an infected state is proportional to."""
        gains = (entry for y in self.infected for entry in self.of[y] if entry.gain)
        return {x for gain in gains for x in self.members(gain.term)}

    def escapes_mortality(self, y: Expr, x: Expr) -> bool:
        """Return whether x shares a death rate with its population, but that of y lacks it."""
        ours, theirs = (self._death_counts[self.population[z]] for z in (x, y))
        shared = [rate for rate in self.death_rates(x) if ours[rate] > 1]
        return bool(shared) and not any(theirs[rate] for rate in shared)

    def breeds(self, x: Expr) -> bool:
        return any(entry.gain and entry.own for entry in self.of[x])

    def is_remainder(self, gain: Term, loss: Term) -> bool:
        """Whether two terms of one equation are the parts of b*I*(1 - I) or of r*S*(1 - S/K)."""
        if gain.states == loss.states or not within(gain.states, loss.states):
            return False
        return bool(gain.parameters & loss.parameters) or not gain.rate

    def amount(self, terms: Iterable[Term]) -> tuple[float, float]:
        """The sum of the terms' rates at the model's values, and the sum of their sizes."""
        rates = [Term(term.number, term.rate).expr for term in terms]
        needs = list(set().union(*map(symbols_in, rates)))
        values = vectorize(rates, needs)(*(1.0 if x == TIME else self.values[x] for x in needs))
        return float(np.sum(values)), float(np.sum(np.abs(values)))
