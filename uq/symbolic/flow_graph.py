"""The flows between the compartments of a model, found by matching each gain to a loss.

A model file does not say which states are one population, or which losses are deaths. Both are
inferred here from the flows that balance. R0, the model check and the list of flows all use this.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from uq.model.symbols import TIME, Expr, symbol
from uq.model.system import System
from uq.symbolic.derivatives import symbols_in
from uq.symbolic.expand import Expander, derived_formulas
from uq.symbolic.graphs import grouped, post_order, reachable
from uq.symbolic.lambdify import by_symbol, evaluate, parameter_values
from uq.symbolic.monomials import Factors, Term, divides, linear, numerator

MAX_TOTAL_STATES = 24
"""A named total of more states is not multiplied out, since c*N*S would give that many terms."""


class Entry(NamedTuple):
    """One term of a state's equation, which is either a gain or a loss."""

    state: Expr
    term: Term
    gain: bool

    @property
    def per_capita(self) -> bool:
        """Whether the term is proportional to the state whose equation it is in."""
        return self.state in numerator(self.term.states)


class FlowGraph:
    """The gains and losses of every state, and the transfers and populations that they imply.

    `fixed` overrides parameter values. With `inline_derived`, derived parameters are replaced by
    their formulas, so that a loss k*E with k = s + m matches the gain s*E. By default all brackets
    are multiplied out; an `expand` that is given replaces that, and its terms do not cancel.
    """

    def __init__(
        self,
        system: System,
        fixed: Mapping[str, float],
        inline_derived: bool = True,
        expand: Expander | None = None,
    ) -> None:
        self.system, self.values = system, by_symbol(parameter_values(system, fixed, 1))
        self.equations = by_symbol(system.equations)
        self.states = frozenset(self.equations)
        self.infected = set(map(symbol, system.infection.infected if system.infection else ()))
        self.counters = self.states.difference(*map(symbols_in, self.equations.values()))
        """The states that no equation reads, such as cumulative cases."""
        sums = (x for x in system.definitions.values() if x.is_Add and {*x.args} <= self.states)
        large = [total for total in sums if len(total.args) > MAX_TOTAL_STATES]
        inlined = derived_formulas(system) if inline_derived else {}
        self.expand = expand or Expander(self.states, inlined, large)
        terms_of = expand.without_cancelling if expand else self.expand
        self.entries = {
            x: [Entry(x, term, self.expand.is_gain(term)) for term in terms_of(equation)]
            for x, equation in self.equations.items()
        }
        every = list(chain(*self.entries.values()))
        self.gains = grouped((e.state, e) for e in every if e.gain)
        self.losses = grouped((e.state, e) for e in every if not e.gain)
        self.gains_with = grouped((e.term.states, e) for e in every if e.gain)
        self.losses_with = grouped((e.term.states, e) for e in every if not e.gain)
        """`gains` and `losses` are keyed by state, and these two by a term's product of states."""
        self.by_monomial = grouped(((e.term.states, e.term.rate), e) for e in every)
        self._at_time_1 = self.values | {TIME: np.ones(1)}
        self._descendants = cache(lambda x: reachable([x], self.successors))

    def net_and_gross(self, terms: Iterable[Term]) -> tuple[float, float]:
        """Return the sum of the terms' coefficients, and the sum of their absolute values."""
        values = evaluate((term.coefficient for term in terms), self._at_time_1)
        return float(np.sum(values)), float(np.sum(np.abs(values)))

    def states_in(self, term: Term) -> list[Expr]:
        """Return the states that a term is proportional to."""
        return sorted(numerator(term.states) & self.states, key=lambda x: x.name)

    # Matching gains to losses

    def like_terms(self, term: Term) -> list[Entry]:
        """Return the entries of all equations that differ from a term only in their number."""
        return self.by_monomial.get((term.states, term.rate), [])

    def parent_losses(self, term: Term) -> list[Entry]:
        """Return the per capita losses that a term is a fraction of, as p*s*E is of s*E."""
        losses = [e for e in self.losses_with[term.states] if divides(e.term.rate, term.rate)]
        return [loss for x in self.states_in(term) for loss in losses if loss.state == x]

    def is_fraction(self, gain: Entry) -> bool:
        return any(loss.term.rate for loss in self.parent_losses(gain.term))

    @cached_property
    def unmatched_with(self) -> dict[Factors, list[Entry]]:
        """The entries that no other equation balances, keyed by their product of states."""
        unbalanced = (like for like in self.by_monomial.values() if not self._balances(like))
        return grouped((entry.term.states, entry) for entry in chain(*unbalanced))

    @cached_property
    def unmatched(self) -> dict[Entry, None]:
        """The same entries as an ordered set."""
        return dict.fromkeys(chain(*self.unmatched_with.values()))

    def _balances(self, like: list[Entry]) -> bool:
        """Return whether like terms cancel. Counters and totals such as N may repeat a flow."""
        if len(like) < 2:
            return False
        parts = [entry for entry in like if entry.state not in self.totals]
        moved = [entry.term.number for entry in parts if entry.state not in self.counters]
        counted = [entry.term.number for entry in parts if entry.state in self.counters]
        return bool(moved) and -sum(moved) in (0, sum(counted), *counted)

    @cached_property
    def successors(self) -> dict[Expr, set[Expr]]:
        """For each state, the states that a balanced transfer from it leads to."""
        found: dict[Expr, set[Expr]] = {x: set() for x in self.equations}
        for like in (each for each in self.by_monomial.values() if each[0] not in self.unmatched):
            targets = {e.state for e in like if e.gain and not self.replaces_deaths(e)}
            # In p*s*E and (1 - p)*s*E, the term with p seems to go from one target to the other.
            losses = [entry for entry in like if entry.per_capita and not entry.gain]
            for loss in losses or self.parent_losses(like[0].term):
                found[loss.state] |= targets - {loss.state}
        return found

    @cached_property
    def predecessors(self) -> dict[Expr, list[Expr]]:
        return grouped((y, x) for x, targets in self.successors.items() for y in targets)

    def has_inflow(self, x: Expr) -> bool:
        """Return whether a balanced transfer enters x."""
        return bool(self.predecessors[x])

    def has_path(self, x: Expr, y: Expr) -> bool:
        """Return whether a chain of transfers leads from x to y, or x is y."""
        return y in self._descendants(x)

    @cached_property
    def states_left_at(self) -> dict[Factors, list[Expr]]:
        """For each rate, the states x that have the loss rate*x."""
        losses = (e for x in self.equations for e in self.losses_with[linear(x)] if e.state == x)
        return grouped((loss.term.rate, loss.state) for loss in losses)

    def rate_is_reused(self, gain: Entry) -> bool:
        """Return whether a gain has the exit rate of a state that it is not proportional to."""
        rate, own = gain.term.rate, self.states_in(gain.term)
        return bool(rate) and any(x not in own for x in self.states_left_at[rate])

    # Contacts

    def is_contact(self, term: Term) -> bool:
        """Return whether a term needs two states to meet, as b*S*I and b*S*W/(K + W) do."""
        inputs = symbols_in(*numerator(term.states))
        return len(inputs & self.states) > 1 and bool(self.states_in(term))

    @cached_property
    def in_contact(self) -> set[Expr]:
        """The states that take part in a contact, such as S and I in b*S*I."""
        terms = (like[0].term for like in self.by_monomial.values())
        return {x for term in terms if self.is_contact(term) for x in self.states_in(term)}

    def is_at_risk(self, x: Expr) -> bool:
        """Return whether individuals leave x by contact."""
        return any(loss.per_capita and self.is_contact(loss.term) for loss in self.losses[x])

    def has_incidence(self, x: Expr) -> bool:
        """Return whether individuals enter x by contact, in a balanced transfer."""
        return any(self.is_contact(e.term) and e not in self.unmatched for e in self.gains[x])

    # Populations

    @cached_property
    def _brackets(self) -> list[Expr]:
        """Every sum and power that contains a state, in a definition or inside a term."""
        parts = (part for rate in self.equations.values() for part in rate.args)
        nodes = post_order(
            [*self.system.definitions.values(), *parts],
            lambda node: () if self.states.isdisjoint(symbols_in(node)) else node.args,
        )
        return [x for x in nodes if (x.is_Add or x.is_Pow) and self.states & symbols_in(x)]

    @cached_property
    def population_sums(self) -> list[frozenset[Expr]]:
        """The sets of states that the model adds up, as in N = S + I + R."""
        return [frozenset(x.args) for x in self._brackets if x.is_Add and {*x.args} <= self.states]

    @cached_property
    def totals(self) -> set[Expr]:
        """The states that stand for a whole population, as N does in N - I - R and in S*I/N."""
        found = set()
        for expr in self._brackets:
            if expr.is_Pow and expr.exp == -1 and expr.base in self.states:
                found.add(expr.base)
            elif expr.is_Add:
                plus = [part for part in expr.args if part in self.states]
                minus = [part for part in expr.args if -part in self.states]
                if len(plus) == 1 and len(minus) == len(expr.args) - 1:
                    # The I of xi*(I - W) is an ordinary compartment that W follows.
                    found.update(x for x in plus if len(minus) > 1 or not self._is_compartment(x))
        # The X of a*(X - S) is only the next patch, which shows in its transfers to other states.
        losses = (loss for x in found for loss in self.losses[x] if loss.per_capita)
        return found - {e.state for e in losses if any(g.gain for g in self.like_terms(e.term))}

    def _is_compartment(self, x: Expr) -> bool:
        """Return whether a state is infected, or can be, or gains what another state loses."""
        ends = (end for gain in self.gains[x] for end in self.like_terms(gain.term))
        receives = any(end.per_capita and not end.gain for end in ends)
        return receives or x in self.infected or self.is_at_risk(x)

    @cached_property
    def population(self) -> dict[Expr, frozenset[Expr]]:
        """For each state, all the states that transfers and sums such as N connect it to."""
        pairs = [(x, y) for x, targets in self.successors.items() for y in (x, *targets)]
        pairs += [(next(iter(parts)), y) for parts in self.population_sums for y in parts]
        neighbours = grouped([*pairs, *((y, x) for x, y in pairs)])
        found: dict[Expr, frozenset[Expr]] = {}
        for x in self.equations:
            if x not in found:
                component = frozenset(reachable([x], neighbours))
                found |= dict.fromkeys(component, component)
        return found

    def is_isolated(self, x: Expr) -> bool:
        return len(self.population[x]) == 1

    # Births and deaths. flow_kinds.py holds the further rules for births.

    def reproduces(self, x: Expr) -> bool:
        return any(gain.per_capita for gain in self.gains[x])

    def replaces_deaths(self, gain: Entry) -> bool:
        """Return whether a gain is part of births such as mu*N, though it matches a loss mu*I."""

        def is_parent(x: Expr) -> bool:
            like = self.by_monomial.get((linear(x), gain.term.rate), ())
            return any(entry.gain and entry.state == gain.state for entry in like)

        others = (n - {gain.state} for n in self.population_sums if len(n) > 2 and gain.state in n)
        return not self.is_contact(gain.term) and any(all(map(is_parent, each)) for each in others)

    def deaths(self, x: Expr) -> list[Entry]:
        """Return the losses of the form rate*x from x that no state gains."""
        return [e for e in self.unmatched_with[linear(x)] if e.state == x and not e.gain]

    def death_rates(self, x: Expr) -> set[Factors]:
        return {death.term.rate for death in self.deaths(x) if death.term.rate}

    @cached_property
    def unmatched_losses_at(self) -> dict[Factors, list[Entry]]:
        """For each rate, the per capita losses that no state gains."""
        return grouped((e.term.rate, e) for e in self.unmatched if e.per_capita and not e.gain)

    def is_death_rate_elsewhere(self, entry: Entry) -> bool:
        """Return whether another state has an unmatched loss at the named rate of this entry."""
        others = self.unmatched_losses_at[entry.term.rate] if entry.term.rate else ()
        return any(other.state != entry.state for other in others)

    @cached_property
    def _death_counts(self) -> Counter[tuple[frozenset[Expr], Factors]]:
        return Counter((self.population[x], r) for x in self.states for r in self.death_rates(x))

    def is_other_species(self, y: Expr, x: Expr) -> bool:
        """Return whether x shares a death rate with its population, but that of y lacks it."""
        counts, ours, theirs = self._death_counts, self.population[x], self.population[y]
        shared = [rate for rate in self.death_rates(x) if counts[ours, rate] > 1]
        return bool(shared) and not any(counts[theirs, rate] for rate in shared)
