"""Finds transfers whose two ends differ: what one state loses is not what the next one gains.

An unmatched loss is usually a death, and an unmatched gain is usually a birth or shedding. So each
rule asks for some further sign that the two are meant as the ends of one transfer.
"""

import re
from collections import Counter
from collections.abc import Iterator

from uq.lint.diagnostic import Diagnostic
from uq.lint.exemptions import density_terms, implicit_state_terms, relaxation_gains
from uq.lint.messages import BalanceMessages
from uq.lint.stoichiometry import Reactions, rescaled_flows
from uq.model.symbols import Expr
from uq.symbolic.flow_graph import Entry, FlowGraph
from uq.symbolic.flow_kinds import Births
from uq.symbolic.lambdify import ROUNDING
from uq.symbolic.monomials import divides, linear, numerator

Ends = tuple[list[Entry], list[Entry]]
"""The entries of a transfer in the equation of its source, and those in its targets' equations."""


class MassBalanceCheck:
    """Applies each rule to each group of unmatched entries that have one product of states."""

    def __init__(self, graph: FlowGraph) -> None:
        self.graph, self.births, self.reactions = graph, Births(graph), Reactions(graph)
        self.report, self._relaxing = BalanceMessages(graph), relaxation_gains(graph)
        self.exempt = self._relaxing | self.reactions.confirmed_entries() | rescaled_flows(graph)
        self.exempt.update(implicit_state_terms(graph), density_terms(graph))
        # A flow may have its other end inside a bracket that was too large to multiply out.
        terms = (entry.term for entry in graph.unmatched)
        closed = (term for term in terms if any(x.is_Add for x in numerator(term.states)))
        hidden = set().union(*(term.parameters for term in closed))
        visible = {e for e in graph.unmatched if e.term.parameters.isdisjoint(hidden)}
        self.suspects = {e for e in visible - self.exempt if e.state not in graph.totals}
        """The unmatched entries whose other end ought to be visible."""
        self._gain_counts = Counter((e.state, e.term.rate) for e in graph.unmatched if e.gain)

    def findings(self) -> Iterator[Diagnostic]:
        for binding, reverse in self.reactions.wrong_reverses():
            yield self.report.wrong_reverse(binding, reverse)
        groups = [group for states, group in self.graph.unmatched_with.items() if states]
        groups = [[entry for entry in group if entry in self.suspects] for group in groups]
        rules = self._same_sign, self._wrong_contact, self._wrong_state, self._wrong_rate
        for rule in (*rules, self._lost_infection):
            for group in groups:
                if left := [entry for entry in group if entry not in self.report.reported]:
                    yield from rule(left)

    def _same_sign(self, group: list[Entry]) -> Iterator[Diagnostic]:
        """Find flows that both ends gain, or that both ends lose."""
        for entry in group:
            like = self.graph.like_terms(entry.term)
            if not entry.term.rate or any(other.gain != entry.gain for other in like):
                continue
            copies = [other for other in like if other.term == entry.term and other != entry]
            is_wrong = self._should_lose if entry.gain else self._should_gain
            if copies and entry not in self.report.reported and is_wrong(entry, copies):
                yield self.report.same_sign(entry, copies)

    def _should_lose(self, gain: Entry, copies: list[Entry]) -> bool:
        graph, x = self.graph, gain.state
        if not gain.per_capita or gain.term.number != 1 or self._has_many_sources(gain):
            return False
        if not graph.is_contact(gain.term):
            is_recruited = any(not other.term.states for other in graph.gains[x])
            return graph.has_inflow(x) or is_recruited or x in graph.infected
        # Two species may each gain by meeting the other.
        others = [copy for copy in copies if copy.state not in graph.counters]
        has_target = any(not e.per_capita or self._follows_infection(e.state) for e in others)
        return has_target and not self._follows_infection(x)

    def _should_gain(self, loss: Entry, copies: list[Entry]) -> bool:
        needs_gain = not self.graph.gains[loss.state] and self._follows_infection(loss.state)
        return (needs_gain or not loss.per_capita) and any(copy.per_capita for copy in copies)

    def _follows_infection(self, x: Expr) -> bool:
        """Return whether x is infected or, if the model lists no such states, may be."""
        return x in self.graph.infected if self.graph.infected else bool(self.graph.successors[x])

    def _is_susceptible(self, x: Expr) -> bool:
        graph = self.graph
        return x not in graph.infected if graph.infected else not graph.has_incidence(x)

    def _has_many_sources(self, gain: Entry) -> bool:
        """Return whether the state gains at this rate from several states, as it does by births."""
        return self._gain_counts[gain.state, gain.term.rate] > 1

    def _wrong_contact(self, group: list[Entry]) -> Iterator[Diagnostic]:
        """Compare rates first for contacts, since two shared states outweigh a shared rate."""
        if self.graph.is_contact(group[0].term) and len({entry.gain for entry in group}) > 1:
            yield from self._wrong_rate(group)

    def _wrong_state(self, group: list[Entry]) -> Iterator[Diagnostic]:
        """Find flows whose ends have the same rate, but multiply it by different states."""
        graph = self.graph
        for gain in group:
            if not (gain.gain and gain.term.rate) or graph.is_fraction(gain):
                continue
            if self._has_many_sources(gain) and not graph.is_contact(gain.term):
                continue
            at_rate = graph.unmatched_losses_at[gain.term.rate]
            losses = [loss for loss in at_rate if self._may_pair(loss, gain)]
            if len(losses) == 1:
                yield self.report.mismatch(losses[0].state, losses, [gain])
            elif gain.per_capita and (losses or self._is_unlikely_growth(gain)):
                yield self.report.growth(gain, losses)

    def _may_pair(self, loss: Entry, gain: Entry) -> bool:
        """Return whether a loss and a gain with one rate may be meant as one transfer."""
        graph, x, y = self.graph, loss.state, gain.state
        lost, gained, is_contact = loss.term.states, gain.term.states, graph.is_contact(loss.term)
        if x == y or lost == gained or x in graph.totals:
            return False
        if loss in self.report.reported or loss in self.exempt:
            return False
        # s*E*H/(H + K) is a fraction of s*E.
        is_fraction = divides(lost, gained) and any(not base.is_Symbol for base, _ in gained - lost)
        if is_fraction and not is_contact:
            return False
        is_counted = y in graph.counters and not graph.is_isolated(x)
        return self._seem_one_population(x, y, is_contact) or y in graph.infected or is_counted

    def _is_unlikely_growth(self, gain: Entry) -> bool:
        """Return whether an infected state adds to itself in a population with no births."""
        graph, x = self.graph, gain.state
        is_growth = gain.term.states == linear(x) and not self.births.is_birth(gain)
        is_stage = graph.has_inflow(x) or not graph.population[x].isdisjoint(graph.infected - {x})
        has_births = self.births.has_births(x) or any(map(graph.reproduces, graph.states - {x}))
        return is_growth and x in graph.infected and is_stage and not has_births

    def _wrong_rate(self, group: list[Entry]) -> Iterator[Diagnostic]:
        """Find gains that do not add up to the loss of the state that they come from."""
        graph, term = self.graph, group[0].term
        is_contact, states = graph.is_contact(term), graph.states_in(term)
        donors = [x for x in states if not (is_contact and x in graph.infected)] or states
        losing = [x for x in donors if any(e.state == x and not e.gain for e in group)]
        likeliest = sorted(donors, key=lambda x: (not graph.is_at_risk(x), graph.has_inflow(x)))
        for x in losing or likeliest:
            own = [entry for entry in group if entry.state == x]
            others = [e for e in group if e.state != x and e not in self.report.reported]
            losses = [entry for entry in own if not entry.gain]
            gains = [entry for entry in others if entry.gain and self._comes_from(x, entry, losses)]
            gains += [e for e in others if not e.gain and any(e.state == g.state for g in gains)]
            if gains and not self._adds_up(x, own, gains):
                yield self.report.mismatch(x, *self._intended_ends(own, gains))
            elif not gains and is_contact and (ends := self._one_sided_factor(x, group)):
                yield self.report.mismatch(x, *ends)

    def _seem_one_population(self, x: Expr, y: Expr, by_contact: bool) -> bool:
        """Return whether x and y are in one population, or would be if a flow led from x to y."""
        graph = self.graph
        if y in graph.population[x] or (by_contact and (y, x) in self.reactions.dissociations):
            return True
        needs_target = not graph.reproduces(x) and (by_contact or not graph.successors[x])
        # A virus that an antibody binds is passed on, but it is no stage of the cells that shed it.
        is_stage = graph.successors[y] and (by_contact or y not in self.reactions.bound)
        if needs_target and is_stage and not graph.has_inflow(y):
            return by_contact or not graph.is_other_species(y, x)
        # A contact is excepted, since in a chemostat food and consumer are washed out at one rate.
        return not by_contact and self._share_death_rate(x, y)

    def _share_death_rate(self, x: Expr, y: Expr) -> bool:
        return not self.graph.death_rates(x).isdisjoint(self.graph.death_rates(y))

    def _comes_from(self, x: Expr, gain: Entry, losses: list[Entry]) -> bool:
        """Return whether a gain seems to be of individuals who leave x, which has these losses."""
        graph, y = self.graph, gain.state
        if x in graph.totals or not graph.entries[x]:
            return False
        shares_rate = graph.is_fraction(gain) or any(_has_rate_of(gain, loss) for loss in losses)
        if graph.is_contact(gain.term):
            return y not in graph.counters and self._is_infection(x, gain, losses, shares_rate)
        if gain.term.states != linear(x) and not losses:
            return False
        is_reused = bool(losses) and graph.rate_is_reused(gain)
        is_mistyped = not shares_rate and (is_reused or _is_named_alike(gain, losses))
        if y in graph.counters:
            is_suspect = is_mistyped or (not shares_rate and self._would_close_model(gain, losses))
            return is_suspect and not graph.is_isolated(x) and not self._has_many_sources(gain)
        if self.births.is_birth(gain):
            return is_mistyped and not self.births.is_certain_birth(gain)
        related, both_infected = self._seem_one_population(x, y, False), {x, y} <= graph.infected
        if self._kills(y, x) or (shares_rate and self._is_burst(gain, losses)):
            return False
        if shares_rate:
            # A queue of reports may repeat a flow, so more evidence is needed.
            is_sure = both_infected or gain.term.number != 1 or self._share_death_rate(x, y)
            return y in graph.population[x] or (related and is_sure)
        return related or (both_infected and is_reused)

    def _kills(self, y: Expr, x: Expr) -> bool:
        """Return whether y kills x, as immune cells kill the infected cells that recruit them."""
        graph = self.graph
        losses = (e.term for e in graph.losses[x] if e.per_capita and e in self.suspects)
        contacts = (term for term in losses if y in graph.states_in(term))
        # Crowding acts on both states, and a contact that some state gains is a transfer.
        return any(all(e.state == x for e in graph.unmatched_with[t.states]) for t in contacts)

    def _is_burst(self, gain: Entry, losses: list[Entry]) -> bool:
        """Return whether each loss releases many units, as a cell that bursts releases virus."""
        factors = numerator(gain.term.rate).difference(*(numerator(e.term.rate) for e in losses))
        is_many = any(self.graph.values[x] > 1 for x in factors & self.graph.values.keys())
        return is_many and not self.graph.successors[gain.state]

    def _is_infection(self, x: Expr, gain: Entry, losses: list[Entry], shares_rate: bool) -> bool:
        """Return whether a contact moves individuals out of x, and is not predation or mating."""
        graph, y = self.graph, gain.state
        related = self._seem_one_population(x, y, True)
        infects = y in graph.infected and x not in graph.infected
        if losses and not shares_rate:
            return related or infects
        if graph.infected:
            return related and infects
        return related and (bool(losses) or not self.births.is_birth(gain))

    def _would_close_model(self, gain: Entry, losses: list[Entry]) -> bool:
        """Return whether nothing would be unmatched if this gain were the loss of its source."""
        graph = self.graph
        if gain.term.rate and len(losses) <= 1 and graph.unmatched.keys() <= {gain, *losses}:
            return not graph.successors[graph.states_in(gain.term)[0]]
        return False

    def _adds_up(self, x: Expr, own: list[Entry], gains: list[Entry]) -> bool:
        """Return whether the gains are fractions of the losses. An infection must arrive whole."""
        graph = self.graph
        losses = [e for e in own if not e.gain and any(_has_rate_of(g, e) for g in gains if g.gain)]
        if not all(any(_has_rate_of(gain, loss) for loss in losses) for gain in gains if gain.gain):
            # a/(a + b) + b/(a + b) is 1, though no two terms are alike.
            terms = [entry.term for entry in own + gains]
            has_brackets = any(not base.is_Symbol for term in terms for base, _ in term.rate)
            net, gross = graph.net_and_gross(terms)
            return has_brackets and abs(net) <= ROUNDING * gross
        infects = graph.is_contact(gains[0].term) and self._is_susceptible(x)
        divisors = {factor for gain in gains for factor in gain.term.rate if factor[1] < 0}
        if not infects and divisors.difference(*(loss.term.rate for loss in losses)):
            return True  # The units change, as from an amount to a concentration.
        # Whoever writes 2*k*R for a loss means two flows of k*R; p and p are meant as p and 1 - p.
        is_multiple = any(loss.term.rate and -loss.term.number in (2, 3) for loss in losses)
        is_multiple = is_multiple and len({entry.term.rate for entry in losses + gains}) == 1
        repeats = len(gains) == 2 and gains[0].term == gains[1].term and gains[0].term.number == 1
        net, gross = graph.net_and_gross(e.term for e in (own if infects else losses) + gains)
        must_be_whole = infects or is_multiple or repeats
        return not net > ROUNDING * gross and not (must_be_whole and net < -ROUNDING * gross)

    def _intended_ends(self, own: list[Entry], gains: list[Entry]) -> Ends:
        """Return the losses that the gains were meant to match, and all gains from those losses."""
        graph = self.graph
        for parent in graph.parent_losses(gains[0].term):
            if parent.term.rate and parent not in graph.unmatched:
                return [parent], gains + [e for e in graph.like_terms(parent.term) if e.gain]
        if graph.is_contact(gains[0].term):
            return own, gains
        losses = [entry for entry in own if not entry.gain]
        likeliest = (
            [loss for loss in losses if any(_has_rate_of(gain, loss) for gain in gains)]
            or [loss for loss in losses if _is_named_alike(gains[0], [loss])]
            or [loss for loss in losses if not graph.is_death_rate_elsewhere(loss)]
        )
        return likeliest, gains

    def _one_sided_factor(self, x: Expr, group: list[Entry]) -> Ends | None:
        """Find a factor such as (1 - q) at one end of an infection, where the 1 has balanced."""
        graph = self.graph
        losses = graph.losses_with[group[0].term.states]
        matched = [loss for loss in losses if loss.state == x and loss not in graph.unmatched]
        if len(matched) != 1 or not self._is_susceptible(x):
            return None
        ends = [e for e in graph.like_terms(matched[0].term) if e.state not in graph.counters]
        states = {end.state for end in ends}
        extra = [e for e in group if e.state in states and _has_rate_of(e, matched[0])]
        gains = [entry for entry in ends + extra if entry.state != x]
        is_only_fault = extra and all(entry in extra for entry in group if entry.gain)
        if not is_only_fault or not any(entry.gain for entry in gains):
            return None
        return [entry for entry in ends + extra if entry.state == x], gains

    def _lost_infection(self, group: list[Entry]) -> Iterator[Diagnostic]:
        """Find individuals who leave their state by contact with the infected, and enter none."""
        graph = self.graph
        infectious = graph.infected.intersection(graph.states_in(group[0].term))
        # In scaled equations the gain has another rate, as in e' = a*(s*i - e).
        like = graph.unmatched_with[group[0].term.states]
        scaled = any(e in self._relaxing and e.state in graph.infected for e in like)
        if not infectious or scaled or any(entry.gain for entry in group):
            return
        for loss in group:
            x, rate = loss.state, loss.term.rate
            if not loss.per_capita or x in graph.infected or not self._may_be_host(x):
                continue
            # Predators and competitors act whether they are infected or not.
            at_rate = [e.term for e in graph.losses[x] if e.term.rate == rate]
            by_uninfected = any(graph.infected.isdisjoint(graph.states_in(t)) for t in at_rate)
            if not by_uninfected and infectious.isdisjoint(graph.states_left_at[rate]):
                yield self.report.lost_infection(loss)

    def _may_be_host(self, x: Expr) -> bool:
        """Return whether x could become infected. Antibodies that a virus uses up cannot."""
        graph = self.graph
        if not graph.is_isolated(x):
            return True
        others = (e for y in graph.states - graph.infected - {x} for e in graph.losses[y])
        if any(e not in graph.unmatched and x in graph.states_in(e.term) for e in others):
            return False  # It only scales the infection of others, as a contact rate does.
        for y in graph.infected:
            inflows = [gain for gain in graph.gains[y] if not gain.per_capita]
            from_x = any(x in graph.states_in(gain.term) for gain in inflows)
            mistyped = any(e in self.suspects and graph.is_contact(e.term) for e in inflows)
            if from_x or mistyped or not inflows or self._share_death_rate(x, y):
                return True
        return False


def _has_rate_of(gain: Entry, loss: Entry) -> bool:
    return divides(loss.term.rate, gain.term.rate)


def _is_named_alike(gain: Entry, losses: list[Entry]) -> bool:
    """Return whether a gain's rate is named like a loss's, as gamma_1 is like gamma_2."""

    def stems(entry: Entry) -> set[str]:
        return {re.split(r"[_\d]", x.name)[0] for x in entry.term.parameters}

    # Single letters are too often numbered through a whole model: k1, k2, k3.
    is_distinctive = any(len(stem) > 1 or not stem.isascii() for stem in stems(gain))
    return is_distinctive and any(stems(gain) == stems(loss) for loss in losses)
