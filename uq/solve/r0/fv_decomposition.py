"""Splits the infected equations into new infections, which give F, and transfers, which give V."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy

from uq.model.symbols import Expr
from uq.symbolic.derivatives import ZERO
from uq.symbolic.flow_graph import Entry
from uq.symbolic.flow_kinds import InfectedGains
from uq.symbolic.monomials import Term
from uq.symbolic.signed_terms import SignedExpander


@dataclass(frozen=True)
class Decomposition:
    """Each infected equation, keyed by its state, as new infections plus transfers."""

    new: dict[Expr, Expr]
    """A state that receives no new infections is left out."""
    transfers: dict[Expr, Expr]
    vertical: list[Entry]
    """The infected births, which count as new infections."""
    shedding: list[Entry]
    """The gains that count as transfers, though no state loses them."""
    origins: dict[Expr, Expr]
    """The uninfected state that each infected state's members came from. A reservoir has none."""


def decompose(
    kinds: InfectedGains, infected: Sequence[Expr], given: Mapping[Expr, Expr] | None
) -> Decomposition:
    """Split the equations by the rules of docs/r0.md, unless the new infections are `given`."""
    equations, expand = kinds.graph.equations, kinds.expand
    if given is None:
        new = _new_infections(kinds, infected)
        parts = {x: _separate(equations[x], set(new[x]), expand) for x in infected}
    else:
        new = {x: expand(given.get(x, ZERO)) for x in infected}
        parts = {x: _subtract(equations[x], given.get(x, ZERO), expand) for x in infected}
    chosen = {Entry(x, term, gain=True) for x in infected for term in new[x]}
    others = [gain for gain in kinds.gains if gain not in chosen]
    transfers = dict.fromkeys(filter(kinds.is_transfer, others))
    return Decomposition(
        new={x: part for x, (part, _) in parts.items() if part is not ZERO},
        transfers={x: rest for x, (_, rest) in parts.items()},
        vertical=[gain for gain in kinds.gains if gain in chosen and kinds.is_birth(gain)],
        shedding=[gain for gain in others if gain not in transfers],
        origins=_origins(kinds, new, list(transfers)),
    )


def _new_infections(kinds: InfectedGains, infected: Sequence[Expr]) -> dict[Expr, list[Term]]:
    found = [gain for gain in kinds.gains if kinds.is_incidence(gain) or kinds.is_birth(gain)]
    new: dict[Expr, list[Term]] = {x: [] for x in infected}
    # A model that is linear already has its susceptibles among the parameters.
    for gain in found or [gain for gain in kinds.gains if not kinds.is_transfer(gain)]:
        new[gain.state].append(gain.term)
    for x, gains in new.items():
        gains += [loss.term for loss in kinds.graph.losses[x] if kinds.reduces(loss, gains)]
    return new


def _separate(equation: Expr, chosen: set[Term], expand: SignedExpander) -> tuple[Expr, Expr]:
    """Return the chosen terms and the rest of an equation, with brackets as typed if possible."""
    new: list[Expr] = []
    rest: list[Expr] = []
    for part in sympy.Add.make_args(equation):
        terms = expand(part)
        inside = [term for term in terms if term in chosen]
        if len(inside) in (0, len(terms)):
            (new if inside else rest).append(part)
        else:
            new.extend(term.expr for term in inside)
            rest.extend(term.expr for term in terms if term not in chosen)
    # S - S*exp(-b*I) is one flow, though only its second term depends on I.
    offset = expand.limit.value(sympy.Add(*new))
    return sympy.Add(*new, -offset), sympy.Add(*rest, offset)


def _subtract(equation: Expr, new: Expr, expand: SignedExpander) -> tuple[Expr, Expr]:
    """Return the given new infections and the rest, which is expanded only if it must be."""
    if new is ZERO or set(sympy.Add.make_args(new)) <= set(sympy.Add.make_args(equation)):
        return new, equation - new
    return new, sympy.Add(*(term.expr for term in expand(equation - new)))


def _origins(
    kinds: InfectedGains, new: Mapping[Expr, list[Term]], transfers: list[Entry]
) -> dict[Expr, Expr]:
    """Find the donor of each state's new infections, and pass it on along the transfers."""
    order = {x: index for index, x in enumerate(kinds.graph.equations)}
    origins = {}
    for x, terms in new.items():
        # Of several donors, the fully susceptible one has no factor for protection.
        ranked = [
            (len(term.rate), -abs(term.number), order[donor], donor)
            for term in terms
            for donor in kinds.donors(term)
            if (donor, 1) in term.states
        ]
        if ranked:
            origins[x] = min(ranked)[-1]
    links = [
        (source, gain.state)
        for gain in transfers
        for source in sorted(kinds.expand.sources(gain.term), key=order.__getitem__)
    ]
    while found := {x: origins[y] for y, x in links[::-1] if y in origins and x not in origins}:
        origins |= found
    return origins
