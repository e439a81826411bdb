"""Flows that leave one state and do not enter the next as they left.

A loss that goes nowhere is usually a death, and a gain from nowhere a birth or shedding. So each
rule here asks for some further sign that the two are ends of one transfer.
"""

import re
from collections.abc import Iterator

from uq.lint.diagnostic import Finding
from uq.lint.messages import Wording
from uq.lint.source_terms import Sources
from uq.model.symbols import Expr
from uq.symbolic.flow_graph import Entry, FlowGraph
from uq.symbolic.monomials import bases, within

ROUNDING = 1e-9


class Transfers:
    """Each rule is given the unanswered terms in one product of states."""

    def __init__(self, books: FlowGraph) -> None:
        self.books, self.sources, self.say = books, Sources(books), Wording(books)

    def faults(self) -> Iterator[Finding]:
        for binding, reverse in self.sources.reactions.wrong_reverses():
            yield self.say.wrong_reverse(binding, reverse)
        loose = self.books.loose
        groups = [list(filter(self._is_open, loose[states])) for states in list(loose) if states]
        for rule in (self._signs, self._contacts, self._wrong_state, self._rates, self._vanishing):
            for group in groups:
                if left := [entry for entry in group if entry not in self.say.explained]:
                    yield from rule(left)

    def _is_open(self, entry: Entry) -> bool:
        """Whether a term's other end ought to be visible."""
        seen = entry.term.parameters.isdisjoint(self.books.hidden)
        return seen and entry.state not in self.books.totals and not self.sources.implicit(entry)

    def _signs(self, group: list[Entry]) -> Iterator[Finding]:
        """Both ends of a flow gain it, or both lose it."""
        for entry in group:
            alike = self.books.alike[entry.term.states, entry.term.rate]
            if not entry.term.rate or any(other.gain != entry.gain for other in alike):
                continue
            twins = [other for other in alike if other.term == entry.term and other != entry]
            wrong = self._should_lose if entry.gain else self._should_gain
            if twins and entry not in self.say.explained and wrong(entry, twins):
                yield self.say.same_sign(entry, twins)

    def _should_lose(self, gain: Entry, twins: list[Entry]) -> bool:
        books, x = self.books, gain.state
        if not gain.own or gain.term.number != 1 or self._one_of_many(gain):
            return False
        if not books.is_contact(gain.term):
            return books.fed(x) or self.sources.recruited(x) or x in books.infected
        others = [twin for twin in twins if twin.state not in books.sinks]
        # Two species may each gain by meeting the other.
        return not self._receives(x) and any(not o.own or self._receives(o.state) for o in others)

    def _should_gain(self, loss: Entry, twins: list[Entry]) -> bool:
        starved = not any(other.gain for other in self.books.of[loss.state])
        wrong = not loss.own or (starved and self._receives(loss.state))
        return wrong and any(twin.own for twin in twins)

    def _receives(self, x: Expr) -> bool:
        """Whether a state is one that an infection leads to."""
        books = self.books
        return x in books.infected if books.infected else bool(books.leads_to[x])

    def _one_of_many(self, gain: Entry) -> bool:
        """Whether the state gains at this rate from several, as it does by births."""
        others = self.books.loose_in[gain.state]
        return sum(other.gain and other.term.rate == gain.term.rate for other in others) > 1

    def _contacts(self, group: list[Entry]) -> Iterator[Finding]:
        """Ends with the same two states belong together more surely than ends with one rate."""
        if self.books.is_contact(group[0].term) and len({entry.gain for entry in group}) > 1:
            yield from self._rates(group)

    def _wrong_state(self, group: list[Entry]) -> Iterator[Finding]:
        """The rate is the same at both ends, but not what it multiplies."""
        books = self.books
        for gain in group:
            if not (gain.gain and gain.term.rate) or books.is_share(gain):
                continue
            if self._one_of_many(gain) and not books.is_contact(gain.term):
                continue
            losses = [x for x in books.own_losses_at[gain.term.rate] if self._could_answer(x, gain)]
            if len(losses) == 1:
                yield self.say.mismatch(losses[0].state, losses, [gain])
            elif gain.own and (losses or self._grows_oddly(gain)):
                yield self.say.growing(gain, losses)

    def _could_answer(self, loss: Entry, gain: Entry) -> bool:
        books, x, y = self.books, loss.state, gain.state
        lost, gained = loss.term.states, gain.term.states
        if x == y or lost == gained or x in books.totals:
            return False
        if loss in self.say.explained or self.sources.implicit(loss):
            return False
        # s*E*H/(H + K) is a share of s*E.
        is_share = within(lost, gained) and any(not base.is_Symbol for base, _ in gained - lost)
        if is_share and not books.is_contact(loss.term):
            return False
        collects = y in books.sinks and not books.alone(x)
        return self._related(x, y, books.is_contact(loss.term)) or y in books.infected or collects

    def _grows_oddly(self, gain: Entry) -> bool:
        """Whether an infected state of a population with no births adds to itself."""
        books, x = self.books, gain.state
        plain = gain.term.states == {(x, 1)} and not self.sources.is_birth(gain)
        supplied = books.fed(x) or any(books.together(x, y) for y in books.infected - {x})
        fertile = self.sources.breeding(x) or any(books.breeds(y) for y in books.of if y != x)
        return plain and x in books.infected and supplied and not fertile

    def _rates(self, group: list[Entry]) -> Iterator[Finding]:
        """What states gain is not what the state that they draw on loses."""
        books, term = self.books, group[0].term
        contact, members = books.is_contact(term), books.members(term)
        donors = [x for x in members if not (contact and x in books.infected)] or members
        losing = [x for x in donors if any(e.state == x and not e.gain for e in group)]
        for x in losing or sorted(donors, key=lambda x: (not books.at_risk(x), books.fed(x))):
            own = [entry for entry in group if entry.state == x]
            others = [e for e in group if e.state != x and e not in self.say.explained]
            losses = [entry for entry in own if not entry.gain]
            gains = [entry for entry in others if entry.gain and self._draws_on(x, entry, losses)]
            gains += [e for e in others if not e.gain and any(e.state == g.state for g in gains)]
            if gains and not self._adds_up(x, own, gains):
                yield self.say.mismatch(x, *self._ends(own, gains))
            elif not gains and contact and (ends := self._one_sided(x, group)):
                yield self.say.mismatch(x, *ends)

    def _related(self, x: Expr, y: Expr, contact: bool) -> bool:
        """Whether two states look like parts of one population."""
        books = self.books
        if books.together(x, y) or (contact and (y, x) in self.sources.reactions.splits):
            return True
        ends = (contact and not books.breeds(x)) or not (books.leads_to[x] or books.breeds(x))
        if ends and books.leads_to[y] and not books.fed(y):
            return contact or not books.escapes_mortality(y, x)
        # In a chemostat, food and feeder are washed out at one rate.
        return not contact and self._die_alike(x, y)

    def _die_alike(self, x: Expr, y: Expr) -> bool:
        return not self.books.death_rates(x).isdisjoint(self.books.death_rates(y))

    def _draws_on(self, x: Expr, gain: Entry, losses: list[Entry]) -> bool:
        """Whether a gain is taken to be of members that leave x."""
        books, y = self.books, gain.state
        if x in books.totals or not books.of[x]:
            return False
        copies = books.is_share(gain) or any(_copies(gain, loss) for loss in losses)
        if books.is_contact(gain.term):
            return y not in books.sinks and self._catches(x, gain, bool(losses), copies)
        if gain.term.states != {(x, 1)} and not losses:
            return False
        suspect = bool(losses) and not copies and (books.borrowed(gain) or _namesake(gain, losses))
        if y in books.sinks:
            last = not copies and self._is_only_gap(gain, losses)
            return (suspect or last) and not books.alone(x) and not self._one_of_many(gain)
        if self.sources.is_birth(gain):
            return suspect and not self.sources.is_sure_birth(gain)
        related, both_infected = self._related(x, y, False), {x, y} <= books.infected
        if self._attacks(y, x) or (copies and self._is_yield(gain, losses)):
            return False
        if copies:
            # A queue of reports may repeat a flow.
            sure = both_infected or gain.term.number != 1 or self._die_alike(x, y)
            return books.together(x, y) or (related and sure)
        return related or (both_infected and bool(losses) and books.borrowed(gain))

    def _attacks(self, y: Expr, x: Expr) -> bool:
        """Return whether y kills x, as immune cells kill the infected cells that recruit them."""
        books = self.books
        kills = (e for e in books.loose_in[x] if e.own and not e.gain and self._is_open(e))
        met = (kill.term for kill in kills if y in books.members(kill.term))
        # Crowding acts on both states, and a contact that some state gains is a transfer.
        return any(all(e.state == x for e in books.loose[term.states]) for term in met)

    def _is_yield(self, gain: Entry, losses: list[Entry]) -> bool:
        """Return whether each loss releases many units, as a cell that bursts releases virus."""
        books = self.books
        factors = bases(gain.term.rate).difference(*(bases(loss.term.rate) for loss in losses))
        is_many = any(books.values.get(factor, 0) > 1 for factor in factors)
        return is_many and not books.leads_to[gain.state]

    def _catches(self, x: Expr, gain: Entry, loses: bool, copies: bool) -> bool:
        """Whether a contact moves members out of x, and is no meal or mating."""
        books, y = self.books, gain.state
        related = self._related(x, y, True)
        infection = y in books.infected and x not in books.infected
        if loses and not copies:
            return related or infection
        if books.infected:
            return related and infection
        return related and (loses or not self.sources.is_birth(gain))

    def _is_only_gap(self, gain: Entry, losses: list[Entry]) -> bool:
        """Whether the model would be closed, if this gain were the loss."""
        rest = self.books.unanswered - {gain, *losses}
        return bool(gain.term.rate) and len(losses) <= 1 and not rest and (
            not self.books.leads_to[self.books.members(gain.term)[0]]
        )  # fmt: skip

    def _adds_up(self, x: Expr, own: list[Entry], gains: list[Entry]) -> bool:
        """Whether the gains are shares of the losses. An infection must be gained whole."""
        books = self.books
        shared = [e for e in own if not e.gain and any(_copies(g, e) for g in gains if g.gain)]
        if not all(any(_copies(gain, loss) for loss in shared) for gain in gains if gain.gain):
            # a/(a + b) + b/(a + b) is 1, though no two terms are alike.
            terms = [entry.term for entry in own + gains]
            divided = any(not base.is_Symbol for term in terms for base, _ in term.rate)
            net, gross = books.amount(terms)
            return divided and abs(net) <= ROUNDING * gross
        infection = books.is_contact(gains[0].term) and self._susceptible(x)
        divisors = {factor for gain in gains for factor in gain.term.rate if factor[1] < 0}
        if not infection and divisors.difference(*(loss.term.rate for loss in shared)):
            return True  # A change of units, as from an amount to a concentration.
        # Whoever writes 2*k*R for a loss means two flows of k*R; p and p are meant as p and 1 - p.
        counted = any(loss.term.rate and -loss.term.number in (2, 3) for loss in shared)
        counted = counted and len({entry.term.rate for entry in shared + gains}) == 1
        repeated = len(gains) == 2 and gains[0].term == gains[1].term and gains[0].term.number == 1
        net, gross = books.amount(entry.term for entry in (own if infection else shared) + gains)
        whole = infection or counted or repeated
        return not net > ROUNDING * gross and not (whole and net < -ROUNDING * gross)

    def _susceptible(self, x: Expr) -> bool:
        books = self.books
        return x not in books.infected if books.infected else not books.meets(x)

    def _ends(self, own: list[Entry], gains: list[Entry]) -> tuple[list[Entry], list[Entry]]:
        """The losses that the gains were meant to match, and all that those lead to."""
        books = self.books
        losses = [entry for entry in own if not entry.gain]
        for whole in books.wholes_of(gains[0].term):
            if whole.term.rate and whole not in books.unanswered:
                alike = books.alike[whole.term.states, whole.term.rate]
                return [whole], gains + [entry for entry in alike if entry.gain]
        if books.is_contact(gains[0].term):
            return own, gains
        # A loss at a rate that other states share is a death.
        likeliest = (
            [loss for loss in losses if any(_copies(gain, loss) for gain in gains)]
            or [loss for loss in losses if _namesake(gains[0], [loss])]
            or [loss for loss in losses if not books.lost_elsewhere(loss)]
        )
        return likeliest, gains

    def _one_sided(self, x: Expr, group: list[Entry]) -> tuple[list[Entry], list[Entry]] | None:
        """A factor such as (1 - q) at one end of an infection, where the 1 itself has balanced."""
        books, states = self.books, group[0].term.states
        losses = (e for e in books.of[x] if not e.gain and e.term.states == states)
        taken = [loss for loss in losses if loss not in books.unanswered]
        if len(taken) != 1 or not self._susceptible(x):
            return None
        ends = [e for e in books.alike[states, taken[0].term.rate] if e.state not in books.sinks]
        rest = [
            e for e in group if any(e.state == end.state for end in ends) and _copies(e, taken[0])
        ]
        if not rest or any(entry.gain for entry in group if entry not in rest):
            return None
        both = ends + rest
        gains = [entry for entry in both if entry.state != x]
        if not any(entry.gain for entry in gains):
            return None
        return [entry for entry in both if entry.state == x], gains

    def _vanishing(self, group: list[Entry]) -> Iterator[Finding]:
        """Those who meet the infected leave their state, and enter none."""
        books = self.books
        met = books.infected.intersection(books.members(group[0].term))
        if not met or any(entry.gain for entry in group):
            return
        for loss in group:
            x, rate = loss.state, loss.term.rate
            if not loss.own or x in books.infected or not self._may_be_host(x):
                continue
            # Predators and competitors act whether they are infected or not.
            alike = [e for e in books.of[x] if e.term.rate == rate and not e.gain]
            anyone = any(books.infected.isdisjoint(books.members(e.term)) for e in alike)
            if not anyone and books.leavers[rate].isdisjoint(met):
                yield self.say.vanishing(loss)

    def _may_be_host(self, x: Expr) -> bool:
        """Return whether x could become infected. Antibodies that a virus uses up cannot."""
        books = self.books
        for y in books.infected if books.alone(x) else ():
            inflows = [entry for entry in books.of[y] if entry.gain and not entry.own]
            from_x = any(x in books.members(entry.term) for entry in inflows)
            unexplained = (e for e in inflows if e in books.unanswered and self._is_open(e))
            from_x = from_x or any(books.is_contact(entry.term) for entry in unexplained)
            if from_x or not inflows or self._die_alike(x, y):
                return True
        return not books.alone(x)


def _copies(gain: Entry, loss: Entry) -> bool:
    return within(loss.term.rate, gain.term.rate)


def _namesake(gain: Entry, losses: list[Entry]) -> bool:
    """Whether a gain's rate is named like a loss's, as gamma_1 is like gamma_2."""

    def stems(entry: Entry) -> set[str]:
        return {re.split(r"[_\d]", x.name)[0] for x in entry.term.parameters}

    # Single letters are too often numbered through a whole model: k1, k2, k3.
    telling = any(len(stem) > 1 or not stem.isascii() for stem in stems(gain))
    return telling and any(stems(gain) == stems(loss) for loss in losses)
