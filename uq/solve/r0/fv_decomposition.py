"""Which terms of the infected equations are new infections, and whom they are taken from."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy

from uq.model.symbols import Expr
from uq.symbolic.derivatives import ZERO, symbols_in
from uq.symbolic.monomials import Factors, Term
from uq.symbolic.signed_terms import Terms

Entry = tuple[Expr, Term]
"""A state, and a term of its equation."""


@dataclass(frozen=True)
class Split:
    """Each infected equation as new infections plus transfers. Keys are symbols."""

    new: dict[Expr, Expr]
    """For the states that receive any."""
    transfers: dict[Expr, Expr]
    vertical: list[Entry]
    """Infected births, which count as new infections."""
    shedding: list[Entry]
    """Gains that count as transfers, though no state loses them."""
    homes: dict[Expr, Expr]
    """Infected state -> the uninfected state that its members came from."""


def split(
    equations: Mapping[Expr, Expr],
    infected: Sequence[Expr],
    given: Mapping[Expr, Expr] | None,
    terms: Terms,
) -> Split:
    """Split the infected equations, by the rules of docs/r0.md unless the split is given."""
    ledger = _Ledger(equations, infected, terms)
    if given is None:
        chosen = ledger.new_infections()
        parts = {x: _separate(equations[x], set(chosen[x]), terms) for x in infected}
    else:
        chosen = {x: terms(given.get(x, ZERO)) for x in infected}
        parts = {x: _subtract(equations[x], given.get(x, ZERO), terms) for x in infected}
    taken = {(x, term) for x in infected for term in chosen[x]}
    left = [flow for flow in ledger.gains if flow not in taken]
    moves = [flow for flow in left if ledger.is_move(*flow)]
    return Split(
        new={x: new for x, (new, _) in parts.items() if new is not ZERO},
        transfers={x: rest for x, (_, rest) in parts.items()},
        vertical=[flow for flow in ledger.gains if flow in taken and ledger.is_birth(*flow)],
        shedding=[flow for flow in left if flow not in moves],
        homes=ledger.homes(chosen, moves),
    )


def _separate(equation: Expr, chosen: set[Term], terms: Terms) -> tuple[Expr, Expr]:
    """An equation as (the chosen terms, the rest), each as near as can be to what was typed."""
    new: list[Expr] = []
    rest: list[Expr] = []
    for part in sympy.Add.make_args(equation):
        inside = [term for term in terms(part) if term in chosen]
        if len(inside) in (0, len(terms(part))):
            (new if inside else rest).append(part)
        else:
            new.extend(term.expr for term in inside)
            rest.extend(term.expr for term in terms(part) if term not in chosen)
    # S - S*exp(-b*I) is one flow, though only its second term depends on I.
    offset = terms.limit.value(sympy.Add(*new))
    return sympy.Add(*new, -offset), sympy.Add(*rest, offset)


def _subtract(equation: Expr, new: Expr, terms: Terms) -> tuple[Expr, Expr]:
    if new is ZERO or set(sympy.Add.make_args(new)) <= set(sympy.Add.make_args(equation)):
        return new, equation - new
    return new, sympy.Add(*(term.expr for term in terms(equation - new)))


def _akin(a: Term, b: Term) -> bool:
    """Whether two terms in the same states may be the two ends of one flow."""
    return not a.parameters.isdisjoint(b.parameters) or not (a.rate and b.rate)


class _Ledger:
    """Every gain and loss of a model, indexed by the states that it is proportional to."""

    def __init__(self, equations: Mapping[Expr, Expr], infected: Sequence[Expr], terms: Terms):
        self.terms, self.infected = terms, frozenset(infected)
        self.order = {x: index for index, x in enumerate(equations)}
        self.ins: dict[Factors, list[Entry]] = defaultdict(list)
        self.outs: dict[Factors, list[Entry]] = defaultdict(list)
        self.losses: dict[Expr, list[Term]] = {x: [] for x in infected}
        self.gains: list[Entry] = []
        """Those of infected states that matter while infection is rare."""
        self.birth_rates: set[Expr] = set()
        for x, equation in equations.items():
            for part in sympy.Add.make_args(equation):
                for term in terms(part):
                    self._enter(x, term)

    def _enter(self, x: Expr, term: Term) -> None:
        gain = self.terms.is_gain(term)
        (self.ins if gain else self.outs)[term.states].append((x, term))
        if x not in self.infected:
            breeds = not term.states or (x, 1) in term.states
            if breeds and term.number > 0 and not self.terms.vanishes(term):
                self.birth_rates |= term.parameters
        elif not gain:
            self.losses[x].append(term)
        elif self.terms.sources(term):
            self.gains.append((x, term))

    def new_infections(self) -> dict[Expr, list[Term]]:
        found = [flow for flow in self.gains if self._is_contact(*flow) or self.is_birth(*flow)]
        # A model that is linear already has its susceptibles among the parameters.
        found = found or [flow for flow in self.gains if not self.is_move(*flow)]
        chosen: dict[Expr, list[Term]] = {x: [] for x in self.losses}
        for x, term in found:
            chosen[x].append(term)
        for x, gains in chosen.items():
            gains += [loss for loss in self.losses[x] if self._corrects(x, loss, gains)]
        return chosen

    def _donors(self, term: Term) -> list[Expr]:
        """The uninfected states that lose what this term gains."""
        losers = [(x, out) for x, out in self.outs[term.states] if x not in self.infected]
        same = [x for x, out in losers if out.rate == term.rate]
        return same or [x for x, out in losers if _akin(term, out)]

    def _is_contact(self, x: Expr, term: Term) -> bool:
        if self._is_linear(term):
            # beta*I - beta*I^2 is beta*I*(1 - I).
            crowding = (loss for loss in self.losses[x] if not self._is_linear(loss))
            return any(term.divides(loss) for loss in crowding) and not self.is_move(x, term)
        if self._donors(term):
            return True
        if any(y != x and _akin(term, out) for y, out in self.outs[term.states]):
            return False
        if self._is_share(term):
            return False
        return any(
            not (symbols_in(base) & self.terms.states) <= self.infected
            or (base.is_Add and power > 0)
            for base, power in term.states
        )

    def _is_share(self, term: Term) -> bool:
        """Whether a gain is part of its source's loss, as s*E*H/(H + K) is of (s + m)*E."""
        rates = {base for base, _ in term.rate}
        for source in self.terms.sources(term):
            for y, out in self.outs[frozenset([(source, 1)])]:
                summed = len(out.rate) == 1 and any(
                    base.is_Add and rates.intersection(base.args) for base, _ in out.rate
                )
                if y == source and (summed or out.divides(term)):
                    return True
        return False

    def is_birth(self, x: Expr, term: Term) -> bool:
        """Whether a gain is infected offspring: it has the rate at which the uninfected breed."""
        rates = term.parameters & self.birth_rates
        if not rates or not self._is_linear(term):
            return False
        flows = self.ins[term.states] + self.outs[term.states]
        shared = any(y not in self.infected and rates & other.parameters for y, other in flows)
        return shared or x in self.terms.sources(term)

    def is_move(self, x: Expr, term: Term) -> bool:
        """Whether a gain is of individuals that leave another infected state."""
        sources = self.terms.sources(term) - {x}
        outs = [out for y, out in self.outs[term.states] if y in sources]
        if any(out.rate == term.rate and out.number == -term.number for out in outs):
            return True
        related = any(self.terms.includes(out, term) or not term.rate for out in outs)
        room = sum(map(self.terms.size, outs)) * (1 + 1e-9)
        if not term.rate:
            # Bare numbers say nothing of what they stand for, so the books must balance.
            ins = [(y, each) for y, each in self.ins[term.states] if not each.rate]
            if sum(self.terms.size(each) for _, each in ins) > room and not self._passes_on(x):
                return False
        return related and not self.terms.size(term) > room

    def _passes_on(self, x: Expr) -> bool:
        return any(y != x for y, _ in self.ins[frozenset([(x, 1)])])

    def _corrects(self, x: Expr, loss: Term, gains: list[Term]) -> bool:
        """Whether a negative term is part of the new infections, as in b*S*I - q*b*S*I."""
        others = self.terms.sources(loss) - {x}
        if others and any(others & self.terms.sources(gain) for gain in gains):
            return True
        if self._is_linear(loss):
            return any(gain.divides(loss) for gain in gains)
        return any(gain.rate and gain.rate <= loss.rate for gain in gains)

    def _is_linear(self, term: Term) -> bool:
        return len(term.states) == 1 and all(x in self.infected and n == 1 for x, n in term.states)

    def homes(self, new: Mapping[Expr, list[Term]], moves: list[Entry]) -> dict[Expr, Expr]:
        """Where each infected state's members came from. A reservoir has no home."""
        homes = {}
        for x, gains in new.items():
            # Of several, the fully susceptible one has no factor for protection.
            ranked = [
                (len(term.rate), -abs(term.number), self.order[donor], donor)
                for term in gains
                for donor in self._donors(term)
                if (donor, 1) in term.states
            ]
            if ranked:
                homes[x] = min(ranked)[-1]
        links = [
            (source, x)
            for x, term in moves
            for source in sorted(self.terms.sources(term), key=self.order.__getitem__)
        ]
        while found := {x: homes[y] for y, x in links[::-1] if y in homes and x not in homes}:
            homes |= found
        return homes
