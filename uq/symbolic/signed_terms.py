"""An equation as a list of flows: products with their brackets opened, signs known."""

import math
from collections.abc import Mapping

import sympy

from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.symbolic.derivatives import ONE, ZERO, ForwardDiff, reachable, symbols_in
from uq.symbolic.lambdify import parameter_values
from uq.symbolic.monomials import Term, as_factor, merged, multiplied

MAX_TERMS = 20_000
"""A product that would open into more terms keeps its brackets."""


class Terms:
    """Opens the expressions of one model into terms.

    Brackets such as `(1 - I - R)` and `(1 - p)` stay whole: they are what is left of a population
    or of a flow, and their minus signs are not losses.
    """

    def __init__(self, system: System, limit: ForwardDiff) -> None:
        self.states, self.limit = frozenset(map(symbol, system.states)), limit
        values = parameter_values(system, {}, 1)
        self._baseline = {symbol(name): float(value[0]) for name, value in values.items()}
        self._derived_from = {
            symbol(name): symbols_in(each.value) for name, each in system.parameters.items()
        }
        self._opened: dict[Expr, list[Term]] = {}

    def __call__(self, expr: Expr) -> list[Term]:
        """The terms that add up to an expression."""
        terms = merged(term for part in sympy.Add.make_args(expr) for term in self._open(part))
        return [piece for term in terms for piece in self._open_net_rate(term)]

    def sources(self, term: Term) -> frozenset[Expr]:
        """The infected states that the term is proportional to, while infection is rare."""
        return frozenset(self._leading(term)[1])

    def is_gain(self, term: Term) -> bool:
        """Whether the term adds to its state: if it has sources, whether it rises with them."""
        sign, slopes = self._leading(term)
        return sign * self._sign(next(iter(slopes.values()), ONE)) > 0

    def vanishes(self, term: Term) -> bool:
        """Whether the term is 0 when nothing is infected."""
        return any(power > 0 and self.limit.value(base) is ZERO for base, power in term.states)

    def includes(self, loss: Term, gain: Term) -> bool:
        """Whether a loss's rate holds a parameter of a gain's, even by way of derived ones."""
        return not gain.parameters.isdisjoint(reachable(loss.parameters, self._derived_from))

    def size(self, term: Term) -> float:
        """The term's rate at the model's own values."""
        return abs(self._at_baseline(Term(term.number, term.rate).expr))

    def _leading(self, term: Term) -> tuple[int, Mapping[Expr, Expr]]:
        sign = self._sign(term.number)
        small = [pair for pair in term.states if self.limit.value(pair[0]) is ZERO]
        if not small:
            return sign, self.limit.slopes(Term(ONE, states=term.states).expr)
        first_order = len(small) == 1 and small[0][1] == 1
        return sign, self.limit.slopes(small[0][0]) if first_order else {}

    def _open(self, expr: Expr) -> list[Term]:
        if expr not in self._opened:
            if expr.is_Mul:
                terms = self._open_product(expr)
            elif expr.is_Add and not self.states.isdisjoint(symbols_in(expr)):
                terms = self._open_bracket(expr)
            else:
                terms = [self._factor(expr)]
            self._opened[expr] = terms
        return self._opened[expr]

    def _open_product(self, expr: Expr) -> list[Term]:
        opened = sorted(map(self._open, expr.args), key=len)
        if math.prod(map(len, opened)) > MAX_TERMS:
            opened = [[self._factor(factor)] for factor in expr.args]
        return multiplied(opened)

    def _open_bracket(self, expr: Expr) -> list[Term]:
        terms = merged(term for part in expr.args for term in self._open(part))
        plus = [term for term in terms if self._sign(term.number) > 0]
        minus = [term for term in terms if self._sign(term.number) < 0]
        empty = self.limit.value(expr) is ZERO
        if self._is_remainder(plus, minus) or (empty and minus and _stateless(plus)):
            return [Term(ONE, states=frozenset([(expr, 1)]))]
        # SymPy writes -(1 - I) as I - 1, which must not be taken for the likes of beta*S - gamma.
        alike = len({term.rate for term in plus}) == 1 and any(map(self.vanishes, plus))
        if _stateless(minus) and all(term.states for term in plus) and (alike or empty):
            return [Term(-ONE, states=frozenset([(-expr, 1)]))]
        return terms

    def _is_remainder(self, whole: list[Term], taken: list[Term]) -> bool:
        if not (taken and all(term.states for term in taken)):
            return False
        if not _stateless(whole):
            # N - I - R, where N is a state.
            counted = {(-term.number, term.rate) for term in taken if self.vanishes(term)}
            total = len(whole) == 1 and not self.vanishes(whole[0])
            return total and (whole[0].number, whole[0].rate) in counted
        unitless = not any(term.rate for term in whole) or not any(term.rate for term in taken)
        return unitless or any(map(self.vanishes, taken))

    def _open_net_rate(self, term: Term) -> list[Term]:
        """Open `(b - d)*I`, which is a gain and a loss, but not `(1 - p)*I`."""
        if len(term.states) == 1 and next(iter(term.states))[0].is_Symbol:
            for base, power in sorted(term.rate, key=lambda pair: -len(pair[0].args)):
                is_net = base.is_Add and power == 1 and base.as_coeff_Add()[0] is ZERO
                if is_net and len({self._sign(part) for part in base.args}) > 1:
                    rest = Term(term.number, term.rate - {(base, 1)}, term.states)
                    return [rest * piece for part in base.args for piece in self._open(part)]
        return [term]

    def _factor(self, expr: Expr) -> Term:
        if expr.is_Rational:
            return Term(expr)
        term = as_factor(expr, self.states)
        for base, power in term.rate:
            if base.is_Add and self._sign(base) < 0:
                return Term((-ONE) ** power, frozenset([(-base, power)]))
        return term

    def _sign(self, expr: Expr) -> int:
        """The usual sign, taking parameters and states as positive."""
        if expr.is_Rational:
            return -1 if expr.p < 0 else 1
        if expr.is_Mul:
            return math.prod(map(self._sign, expr.args))
        if expr.is_Pow and expr.exp.is_Integer and expr.exp.p % 2:
            return self._sign(expr.base)
        if not expr.is_Add:
            return 1
        if len({self._sign(part) for part in expr.args}) > 1:
            value = self._at_baseline(expr)
            if abs(value) > 0:
                return 1 if value > 0 else -1
        return self._sign(expr.args[0])

    def _at_baseline(self, expr: Expr) -> float:
        """NaN if the expression holds a state or a switch."""
        if not symbols_in(expr) <= self._baseline.keys():
            return math.nan
        values = {name: sympy.Float(self._baseline[name]) for name in symbols_in(expr)}
        try:
            return float(expr.xreplace(values))
        except (TypeError, ValueError):
            return math.nan


def _stateless(terms: list[Term]) -> bool:
    return bool(terms) and not any(term.states for term in terms)
