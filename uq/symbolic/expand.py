"""Expands equations into terms, so that the two ends of a flow can be compared, and prints sums."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import product

import sympy

from uq.model.display import as_text
from uq.model.symbols import Expr, If, symbol
from uq.model.system import System
from uq.symbolic.derivatives import ONE, ZERO, symbols_in
from uq.symbolic.graphs import grouped
from uq.symbolic.monomials import Term, merged, numerator

MAX_SUM_TERMS = 5000
"""The sum of derivatives keeps the names of definitions if it would otherwise have more terms."""


class Expander:
    """Turns an expression into a list of terms, by multiplying out its brackets.

    The symbols in `inlined` are replaced by their formulas. The sums in `closed` stay one factor.
    """

    MAX_TERMS = 1000
    """A product that would expand into more terms keeps its brackets."""

    def __init__(
        self, states: Collection[Expr], inlined: Mapping[Expr, Expr], closed: Collection[Expr] = ()
    ) -> None:
        self.states, self._inlined = frozenset(states), inlined
        self._cache = {expr: [self._as_term(expr)] for expr in closed}

    def __call__(self, expr: Expr) -> list[Term]:
        return self._cached(expr)

    def without_cancelling(self, expr: Expr) -> list[Term]:
        """Expand each part of a sum by itself, so that mu*N - mu*S keeps both its terms in S."""
        return [term for part in sympy.Add.make_args(expr) for term in self(part)]

    def is_gain(self, term: Term) -> bool:
        return bool(term.number.is_positive)

    def _cached(self, expr: Expr) -> list[Term]:
        if expr not in self._cache:
            self._cache[expr] = self._expand(expr)
        return self._cache[expr]

    def _expand(self, expr: Expr) -> list[Term]:
        if expr in self._inlined:
            return self._cached(self._inlined[expr])
        # max(I, 0) and abs(I) only guard against rounding, so they count as I.
        inner = {*expr.args} - {ZERO} if expr.func in (sympy.Max, sympy.Abs) else set()
        if len(inner) == 1 and inner <= self.states:
            return self._cached(*inner)
        if expr.func == If and not self.states.isdisjoint(symbols_in(*expr.args[1:])):
            test, a, b = expr.args
            cases = ((self._as_term(If(test, 1, 0)), a), (self._as_term(If(test, 0, 1)), b))
            return [holds * term for holds, branch in cases for term in self._cached(branch)]
        if expr.is_Add:
            return merged(term for part in expr.args for term in self._cached(part))
        if not expr.is_Mul:
            return [] if expr is ZERO else [self._as_term(expr)]
        sums = sorted(map(self._cached, expr.args), key=len)
        if math.prod(map(len, sums)) > self.MAX_TERMS:
            sums = [[self._as_term(x)] if x.is_Add else self._cached(x) for x in expr.args]
        terms = sums[0]
        for others in sums[1:]:
            terms = [a * b for a, b in product(terms, others)]
        return terms

    def _as_term(self, expr: Expr) -> Term:
        """Return an expression as a term with a single factor."""
        if expr.is_Number:
            return Term(expr)
        base, power = expr.args if expr.is_Pow and expr.exp.is_Integer else (expr, 1)
        factors, is_rate = frozenset([(base, int(power))]), self.states.isdisjoint(symbols_in(base))
        return Term(ONE, factors) if is_rate else Term(ONE, states=factors)


def derived_formulas(system: System) -> dict[Expr, Expr]:
    return {symbol(name): p.value for name, p in system.parameters.items() if p.derived}


def without_flows(system: System) -> System:
    """Return the model with only what `[equations]` adds to its flows."""
    parts = {name: [system.written[name]] for name in system.states}
    for name, ends in system.flows.items():
        for state in ends.states:
            parts[state].append(-(ends.change(state) * symbol(name)))
    written = {name: sympy.Add(*each) for name, each in parts.items()}
    definitions = {symbol(name): value for name, value in system.definitions.items()}
    equations = {name: rate.xreplace(definitions) for name, rate in written.items()}
    return replace(system, equations=equations, written={**system.written, **written})


def collect_by_states(terms: Iterable[Term]) -> Expr:
    """Add up terms and factor out each product of states, as in (gamma + mu)*I."""
    return _collect((Term(ONE, states=term.states), term.coefficient) for term in terms)


def _collect(products: Iterable[tuple[Term, Expr]]) -> Expr:
    """Add up (common factor, cofactor) products, writing each common factor once."""
    parts = []
    for common, cofactors in grouped(products).items():
        total = sympy.Add(*cofactors)
        total = sympy.factor_terms(total) if len(cofactors) < 12 else total
        parts.append(sympy.Mul(*sympy.Mul.make_args(total), *sympy.Mul.make_args(common.expr)))
    return sympy.Add(*parts)


def with_names(system: System, expr: Expr) -> str:
    """Return the expression as text, with N in place of S + I + R if the model defines it so."""
    names = {value: symbol(name) for name, value in system.definitions.items() if value.is_Add}
    return as_text(expr.xreplace(names))


def sum_of_derivatives(system: System) -> str:
    """Return the sum of all equations, in which transfers cancel, in its shortest form."""
    defined = {symbol(name): system.written[name] for name in system.definitions}
    variables = [*map(symbol, system.states), *defined]
    expand = Expander(variables, {})
    terms = merged(term for name in system.states for term in expand(system.written[name]))
    forms = [terms]
    lengths = {symbol(name): len(value.args) or 1 for name, value in system.definitions.items()}
    size = sum(math.prod(lengths.get(x, 1) for x in numerator(term.states)) for term in terms)
    for inlined in (defined, defined | derived_formulas(system)) if size <= MAX_SUM_TERMS else ():
        expand = Expander(variables, inlined)
        forms.append(merged(part for term in terms for part in expand(term.expr)))
    sums = (
        _collect((Term(ONE, t.rate), Term(t.number, states=t.states).expr) for t in form)
        for form in dict.fromkeys(map(tuple, forms))
    )
    return min((with_names(system, total) for total in sums), key=len)
