"""The arithmetic of single terms of an equation, such as -2*beta*S*I/N."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import sympy

from uq.model.symbols import Expr
from uq.symbolic.derivatives import ZERO, symbols_in
from uq.symbolic.graphs import grouped

Factors = frozenset[tuple[Expr, int]]
"""A product, held as (base, integer power) pairs."""


@dataclass(frozen=True)
class Term:
    """The product number * rate * states. Only the number is expected to be negative."""

    number: Expr
    rate: Factors = frozenset()
    """The factors that contain no state. It is empty if the rate was typed as a number."""
    states: Factors = frozenset()
    """The factors that contain a state."""

    @property
    def expr(self) -> Expr:
        return sympy.Mul(self.number, *(base**power for base, power in self.rate | self.states))

    @property
    def coefficient(self) -> Expr:
        return Term(self.number, self.rate).expr

    @property
    def parameters(self) -> frozenset[Expr]:
        return symbols_in(*(base for base, _ in self.rate))

    @property
    def reciprocal(self) -> "Term":
        rate, states = (frozenset((b, -p) for b, p in part) for part in (self.rate, self.states))
        return Term(1 / self.number, rate, states)

    def __neg__(self) -> "Term":
        return Term(-self.number, self.rate, self.states)

    def __mul__(self, other: "Term") -> "Term":
        rate, states = _product(self.rate, other.rate), _product(self.states, other.states)
        return Term(self.number * other.number, rate, states)

    def divides(self, other: "Term") -> bool:
        """Return whether the other term is a multiple of this one, which must have a named rate."""
        return bool(self.rate) and self.rate <= other.rate and divides(self.states, other.states)

    def is_limited_by(self, loss: "Term") -> bool:
        """Return whether this gain and a loss are the parts of b*I*(1 - I) or of r*S*(1 - S/K)."""
        if self.states == loss.states or not divides(self.states, loss.states):
            return False
        return bool(self.parameters & loss.parameters) or not self.rate


def _product(a: Factors, b: Factors) -> Factors:
    if not a or not b:
        return a or b
    powers = Counter(dict(a))
    powers.update(dict(b))
    return frozenset(pair for pair in powers.items() if pair[1])


def merged(terms: Iterable[Term]) -> list[Term]:
    """Add up the terms that differ only in their number, and drop those that cancel."""
    numbers = grouped(((term.rate, term.states), term.number) for term in terms)
    totals = {key: sum(each[1:], each[0]) for key, each in numbers.items()}
    return [Term(number, *key) for key, number in totals.items() if number is not ZERO]


def linear(state: Expr) -> Factors:
    """Return the product that consists of one state, to the power 1."""
    return frozenset([(state, 1)])


def numerator(factors: Factors) -> set[Expr]:
    """Return the bases that have a positive power."""
    return {base for base, power in factors if power > 0}


def divides(small: Factors, large: Factors) -> bool:
    """Return whether the large product contains the small one, or equals it."""
    powers = dict(large)
    return all(powers.get(base, 0) / power >= 1 for base, power in small)
