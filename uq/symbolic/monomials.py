"""One term of an equation, as a number times a rate times states."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Set
from dataclasses import dataclass
from itertools import product

import sympy

from uq.model.symbols import Expr
from uq.symbolic.derivatives import ONE, ZERO, symbols_in

Factors = frozenset[tuple[Expr, int]]
"""A product, as (base, whole power) pairs."""


@dataclass(frozen=True)
class Term:
    """number * rate * states. Every factor is written so that it is normally positive."""

    number: Expr
    rate: Factors = frozenset()
    """The factors that hold no state."""
    states: Factors = frozenset()

    @property
    def expr(self) -> Expr:
        return sympy.Mul(self.number, *(base**power for base, power in self.rate | self.states))

    @property
    def parameters(self) -> frozenset[Expr]:
        return frozenset().union(*(symbols_in(base) for base, _ in self.rate))

    @property
    def inverse(self) -> "Term":
        """One divided by this term."""
        rate, states = (frozenset((b, -p) for b, p in part) for part in (self.rate, self.states))
        return Term(1 / self.number, rate, states)

    def __neg__(self) -> "Term":
        return Term(-self.number, self.rate, self.states)

    def __mul__(self, other: "Term") -> "Term":
        return Term(
            self.number * other.number,
            _times(self.rate, other.rate),
            _times(self.states, other.states),
        )

    def divides(self, other: "Term") -> bool:
        """Whether the other is this term times something. A bare number shows no such kinship."""
        return bool(self.rate) and self.rate <= other.rate and within(self.states, other.states)


def _times(a: Factors, b: Factors) -> Factors:
    if not a or not b:
        return a or b
    powers = Counter(dict(a))
    powers.update(dict(b))
    return frozenset(pair for pair in powers.items() if pair[1])


def merged(terms: Iterable[Term]) -> list[Term]:
    """The terms, with like ones added up."""
    numbers = defaultdict(list)
    for term in terms:
        numbers[term.rate, term.states].append(term.number)
    totals = {key: sum(each[1:], each[0]) for key, each in numbers.items()}
    return [Term(number, *key) for key, number in totals.items() if number is not ZERO]


def bases(factors: Factors) -> set[Expr]:
    """What stands above the fraction line."""
    return {base for base, power in factors if power > 0}


def within(small: Factors, large: Factors) -> bool:
    """Whether the large product is the small one times something, or is the same."""
    powers = dict(large)
    return all(powers.get(base, 0) / power >= 1 for base, power in small)


def as_factor(expr: Expr, states: Set[Expr]) -> Term:
    """An expression left whole, as a term of one factor."""
    base, power = expr.args if expr.is_Pow and expr.exp.is_Integer else (expr, 1)
    factors = frozenset([(base, int(power))])
    return Term(ONE, factors) if states.isdisjoint(symbols_in(base)) else Term(ONE, states=factors)


def multiplied(sums: list[list[Term]]) -> list[Term]:
    """The product of some sums, multiplied out."""
    terms = sums[0]
    for others in sums[1:]:
        terms = [a * b for a, b in product(terms, others)]
    return terms
