"""The variant of the expansion that R0 needs, in which every term is a whole gain or loss."""

import math
from functools import cache

import numpy as np
import sympy

from uq.model.symbols import TIME, Expr, If, symbol
from uq.model.system import System
from uq.symbolic.derivatives import ONE, ZERO, ForwardDiff, Gradient, symbols_in
from uq.symbolic.expand import Expander
from uq.symbolic.lambdify import by_symbol, evaluate, parameter_values, sign_at
from uq.symbolic.monomials import Term, linear, merged


class SignedExpander(Expander):
    """Expands equations for use near zero infection. `limit` gives values and derivatives there.

    Brackets such as `(1 - I - R)` and `(1 - p)` stay closed: they are what is left of a population
    or of a flow, and their minus signs are not losses. Every factor is written to be positive.
    """

    MAX_TERMS = 20_000

    def __init__(self, system: System) -> None:
        super().__init__([symbol(name) for name in system.states], {})
        infected = system.infection.infected if system.infection else ()
        self.limit = ForwardDiff(map(symbol, infected), at_zero=True)
        self._baseline = by_symbol(parameter_values(system, {}, 1))
        self._baseline |= dict.fromkeys([*self.states, TIME], np.full(1, np.nan))
        self._value = cache(lambda base: evaluate([base], self._baseline)[0].flat[0])

    def __call__(self, expr: Expr) -> list[Term]:
        terms = merged(term for part in sympy.Add.make_args(expr) for term in self._cached(part))
        return [part for term in terms for part in self._expand_net_rate(term)]

    def sources(self, term: Term) -> frozenset[Expr]:
        """Return the infected states that the term is proportional to while infection is rare."""
        return frozenset(self._first_order(term))

    def is_gain(self, term: Term) -> bool:
        """Return whether the term adds to its state. One with sources must rise with them."""
        derivative = next(iter(self._first_order(term).values()), ONE)
        return self._sign(term.number) == self._sign(derivative)

    def vanishes(self, term: Term) -> bool:
        """Return whether the term is 0 when nothing is infected."""
        return any(power > 0 and self.limit.value(base) is ZERO for base, power in term.states)

    def size(self, term: Term) -> float:
        """Return the absolute value of the term's coefficient at the model's own values."""
        with np.errstate(all="ignore"):
            factors = (self._value(base) ** power for base, power in term.rate)
            return float(abs(math.prod(factors, start=float(term.number))))

    def _first_order(self, term: Term) -> Gradient:
        """Differentiate the part of a term that decides its first order in the infected states."""
        small = [pair for pair in term.states if self.limit.value(pair[0]) is ZERO]
        if not small:
            return self.limit.gradient(Term(ONE, states=term.states).expr)
        return self.limit.gradient(small[0][0]) if len(small) == 1 and small[0][1] == 1 else {}

    def _expand(self, expr: Expr) -> list[Term]:
        if expr.is_Mul or expr.func == If:
            return super()._expand(expr)
        if not expr.is_Add or self.states.isdisjoint(symbols_in(expr)):
            return [self._as_term(expr)]
        terms = super()._expand(expr)
        plus = [term for term in terms if self._sign(term.number) > 0]
        minus = [term for term in terms if self._sign(term.number) < 0]
        vanishes = self.limit.value(expr) is ZERO
        if self._is_remainder(plus, minus) or (vanishes and minus and _are_constant(plus)):
            return [Term(ONE, states=linear(expr))]
        # SymPy writes -(1 - I) as I - 1, which must not be taken for the likes of beta*S - gamma.
        one_rate = len({term.rate for term in plus}) == 1 and any(map(self.vanishes, plus))
        if _are_constant(minus) and all(term.states for term in plus) and (one_rate or vanishes):
            return [Term(-ONE, states=linear(-expr))]
        return terms

    def _is_remainder(self, plus: list[Term], minus: list[Term]) -> bool:
        """Return whether a bracket with these terms is a total less some of its states."""
        if not (minus and all(term.states for term in minus)):
            return False
        if not _are_constant(plus):  # The total may be a state, as in N - I - R.
            subtracted = {(-term.number, term.rate) for term in minus if self.vanishes(term)}
            is_total = len(plus) == 1 and not self.vanishes(plus[0])
            return is_total and (plus[0].number, plus[0].rate) in subtracted
        unitless = not any(term.rate for term in plus) or not any(term.rate for term in minus)
        return unitless or any(map(self.vanishes, minus))

    def _expand_net_rate(self, term: Term) -> list[Term]:
        """Expand `(b - d)*I`, which is a gain and a loss, but not `(1 - p)*I`."""
        if len(term.states) == 1 and next(iter(term.states))[0].is_Symbol:
            for base, power in sorted(term.rate, key=lambda pair: -len(pair[0].args)):
                is_net = base.is_Add and power == 1 and base.as_coeff_Add()[0] is ZERO
                if is_net and len({self._sign(part) for part in base.args}) > 1:
                    rest = Term(term.number, term.rate - linear(base), term.states)
                    return [rest * each for part in base.args for each in self._cached(part)]
        return [term]

    def _as_term(self, expr: Expr) -> Term:
        term = super()._as_term(expr)
        for base, power in term.rate:
            if base.is_Add and self._sign(base) < 0:
                return Term((-ONE) ** power, frozenset([(-base, power)]))
        return term

    def _sign(self, expr: Expr) -> int:
        """Return the usual sign of an expression, taking parameters and states as positive."""
        if expr.is_Number:
            return -1 if expr.is_negative else 1
        if expr.is_Mul:
            return math.prod(map(self._sign, expr.args))
        if expr.is_Pow and expr.exp.is_Integer and expr.exp.p % 2:
            return self._sign(expr.base)
        if not expr.is_Add:
            return 1
        # 1 - p - q has no sign at p = 0.8 and q = 0.2, and nor has a sum that holds a state.
        is_mixed = len(set(map(self._sign, expr.args))) > 1
        sign = sign_at(expr, self._baseline).item() if is_mixed else 0
        return int(sign) if abs(sign) == 1 else self._sign(expr.args[0])


def _are_constant(terms: list[Term]) -> bool:
    return bool(terms) and not any(term.states for term in terms)
