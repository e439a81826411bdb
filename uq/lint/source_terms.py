"""The innocent reasons for a term that no other equation answers: births, and states left out."""

from collections import defaultdict
from functools import cached_property

from uq.lint.relaxation import relaxation_gains
from uq.lint.stoichiometry import Reactions, rescaled
from uq.model.symbols import Expr
from uq.symbolic.flow_graph import Entry, FlowGraph
from uq.symbolic.monomials import Factors, bases


class Sources:
    def __init__(self, books: FlowGraph) -> None:
        self.books, self.reactions = books, Reactions(books)

    def implicit(self, entry: Entry) -> bool:
        """Return whether a term is right without an equal and opposite term elsewhere."""
        return entry in self._implicit

    @cached_property
    def _implicit(self) -> set[Entry]:
        uneven = self.reactions.intended | rescaled(self.books) | relaxation_gains(self.books)
        return self._remainders | self._per_head | uneven

    @cached_property
    def _remainders(self) -> set[Entry]:
        """The parts of terms such as b*I*(1 - I), whose other end has no equation."""
        books = self.books
        found: set[Entry] = set()
        for entries in books.loose_in.values():
            losses = defaultdict(list)
            for loss in entries:
                for base in bases(loss.term.states) if not loss.gain else ():
                    losses[base].append(loss)
            for gain in (entry for entry in entries if entry.gain and entry.term.states):
                near = losses[next(iter(gain.term.states))[0]]
                parts = [loss for loss in near if books.is_remainder(gain.term, loss.term)]
                if not books.totals.isdisjoint(bases(gain.term.states)):
                    parts += [entry for entry in entries if entry.term.rate == gain.term.rate]
                found.update([gain, *parts] if parts else ())
        return found

    @cached_property
    def _per_head(self) -> set[Entry]:
        """Terms that act on several states alike, as crowding and a change to fractions do."""
        found: set[Entry] = set()
        for entries in self.books.loose_at.values():
            own = [entry for entry in entries if entry.own and len(entry.term.states) > 1]
            for square in (entry for entry in entries if (entry.state, 2) in entry.term.states):
                alike = [entry for entry in own if entry.gain == square.gain]
                found.update([square, *alike] if alike else ())
        return found

    def is_birth(self, gain: Entry) -> bool:
        if not gain.term.rate:
            return gain.own or self._closes_life_cycle(gain)
        return not gain.term.parameters.isdisjoint(self._birth_rates)

    def is_sure_birth(self, gain: Entry) -> bool:
        """Whether several states give birth at this rate, or the state breeds at it."""
        return not gain.term.parameters.isdisjoint(self._nurseries.get(gain.state, ()))

    def recruited(self, x: Expr) -> bool:
        return any(entry.gain and not entry.term.states for entry in self.books.of[x])

    def breeding(self, x: Expr) -> bool:
        """Whether the population of x has births that depend on its size."""
        return self.books.population[x] in self._breeding_populations

    @cached_property
    def _breeding_populations(self) -> set[Expr]:
        return {self.books.population[x] for x in self._nurseries}

    @cached_property
    def _nurseries(self) -> dict[Expr, set[Expr]]:
        """The states that are plainly born into, each with the parameters of its births."""
        books = self.books
        found: dict[Expr, set[Expr]] = defaultdict(set)
        for x, entries in books.of.items():
            by_rate: dict[Factors, list[Entry]] = defaultdict(list)
            for entry in entries:
                if entry.gain and entry.term.states and not books.is_contact(entry.term):
                    by_rate[entry.term.rate].append(entry)
            for same in by_rate.values():
                loose = [entry for entry in same if entry in books.unanswered]
                breeds = any(e.own and not books.lost_elsewhere(e) for e in loose)
                everyone = len(same) > 1 and books.replenishes(same[0])
                if len(loose) > 1 or everyone or (breeds and x not in books.infected):
                    found[x] |= same[0].term.parameters
        return dict(found)

    @cached_property
    def _birth_rates(self) -> set[Expr]:
        books, rates = self.books, set().union(*self._nurseries.values())
        for entry in books.unanswered:
            if not entry.gain or entry.own:
                continue
            if not entry.term.states or (
                self._closes_life_cycle(entry) and not books.borrowed(entry)
            ):
                rates |= entry.term.parameters
        return rates

    def _closes_life_cycle(self, gain: Entry) -> bool:
        """Whether a gain goes to an early stage of those that it is proportional to."""
        books, y = self.books, gain.state
        parents = books.members(gain.term)
        if not any(books.upstream(y, x) for x in parents):
            return False
        if y in books.infected:
            # A model that is linear has its new infections here.
            return not books.in_contact
        if books.is_contact(gain.term):
            return all(books.together(y, x) for x in parents) and not self._infects(gain)
        if y in self._nurseries:
            return True
        if self.breeding(y):
            return any(books.upstream(y, x) for x in self._nurseries) and not books.fed(y)
        # If only those who are past an infection seem to breed, they are returning instead.
        caught = [x for x in books.equations if books.together(x, y) and books.meets(x)]
        return not caught or any(books.at_risk(x) for x in parents)

    def _infects(self, gain: Entry) -> bool:
        """Whether a gain by contact looks more like an infection than like a mating."""
        books, y = self.books, gain.state
        contacts = [e.term for e in books.of[y] if e.gain and books.is_contact(e.term)]
        drains = books.meets(y) or any(not e.gain for t in contacts for e in books.loose[t.states])
        return drains or any(len(whole) > 2 and y in whole for whole in books.wholes)
