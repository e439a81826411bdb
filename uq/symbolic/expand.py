"""Equations with every bracket multiplied out, so that the two ends of a flow look the same."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

import sympy

from uq.model.display import as_text
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.symbolic.derivatives import ONE, ZERO
from uq.symbolic.monomials import Term, as_factor, bases, merged, multiplied

MAX_TERMS = 1000
"""A product that would open into more terms keeps its brackets."""
MAX_SUM_TERMS = 5000
"""Likewise for all the definitions in the sum of derivatives."""


class Expander:
    """`inlined` gives the formulas of names that are to be opened too. `whole` sums stay closed."""

    def __init__(
        self, states: Collection[Expr], inlined: Mapping[Expr, Expr], whole: Collection[Expr] = ()
    ) -> None:
        self.states, self._inlined = frozenset(states), inlined
        self._opened = {expr: [as_factor(expr, self.states)] for expr in whole}

    def __call__(self, expr: Expr) -> list[Term]:
        if expr not in self._opened:
            self._opened[expr] = self._open(expr)
        return self._opened[expr]

    def _open(self, expr: Expr) -> list[Term]:
        if expr.is_Number:
            return merged([Term(expr)])
        if expr in self._inlined:
            return self(self._inlined[expr])
        # max(I, 0) and abs(I) only guard against rounding.
        inner = {*expr.args} - {ZERO} if expr.func in (sympy.Max, sympy.Abs) else set()
        if len(inner) == 1 and inner <= self.states:
            return self(*inner)
        if expr.is_Add:
            return merged(term for part in expr.args for term in self(part))
        if not expr.is_Mul:
            return [as_factor(expr, self.states)]
        opened = sorted(map(self, expr.args), key=len)
        if math.prod(map(len, opened)) > MAX_TERMS:
            opened = [
                [as_factor(part, self.states)] if part.is_Add else self(part) for part in expr.args
            ]
        return multiplied(opened)


def gathered(terms: Iterable[Term]) -> Expr:
    """The terms' sum, with each product of states taken out of those that share it."""
    rates = defaultdict(list)
    for term in terms:
        rates[term.states].append(Term(term.number, term.rate).expr)
    return sympy.Add(*(_times(each, Term(ONE, states=states)) for states, each in rates.items()))


def _times(parts: list[Expr], common: Term) -> Expr:
    total = sympy.factor_terms(sympy.Add(*parts)) if len(parts) < 12 else sympy.Add(*parts)
    return sympy.Mul(*sympy.Mul.make_args(total), *sympy.Mul.make_args(common.expr))


def with_names(system: System, expr: Expr) -> str:
    """The expression as text, with N in the place of S + I + R where the model defines it."""
    names = {value: symbol(name) for name, value in system.definitions.items() if value.is_Add}
    return as_text(expr.xreplace(names))


def sum_of_derivatives(system: System) -> str:
    """What is left when all transfers cancel, in the shortest of a few ways to write it."""
    states = [symbol(name) for name in system.states]
    defined = {symbol(name): system.written[name] for name in system.definitions}
    derived = {symbol(name): p.value for name, p in system.parameters.items() if p.derived}
    expand = Expander([*states, *defined], {})
    terms = merged(term for name in system.states for term in expand(system.written[name]))
    forms = [terms]
    lengths = {symbol(name): len(value.args) or 1 for name, value in system.definitions.items()}
    if sum(math.prod(lengths.get(x, 1) for x in bases(t.states)) for t in terms) <= MAX_SUM_TERMS:
        for inlined in (defined, defined | derived):
            expand = Expander([*states, *defined], inlined)
            forms.append(merged(part for term in terms for part in expand(term.expr)))
    distinct = dict.fromkeys(map(tuple, forms))
    return min((with_names(system, _by_rate(form)) for form in distinct), key=len)


def _by_rate(terms: Iterable[Term]) -> Expr:
    states = defaultdict(list)
    for term in terms:
        states[term.rate].append(Term(term.number, states=term.states).expr)
    return sympy.Add(*(_times(each, Term(ONE, rate)) for rate, each in states.items()))
