"""Rewrites a rate that was multiplied out in the form and with the names that the user typed."""

from collections.abc import Iterable

import sympy

from uq.model.symbols import Expr, symbol
from uq.symbolic.expand import Expander, collect_by_states
from uq.symbolic.flow_graph import FlowGraph
from uq.symbolic.monomials import Term, merged


class WrittenForm:
    """Finds the terms of a rate among the terms of the equations as they were written."""

    def __init__(self, graph: FlowGraph) -> None:
        self._expand, self._written = graph.expand, graph.system.written
        self._definitions = {symbol(name): x for name, x in graph.system.definitions.items()}
        self._names = {x: name for name, x in self._definitions.items() if x.is_Add}
        self._expand_written = Expander([*graph.states, *self._definitions], {})
        self._parts: dict[str, list[tuple[Expr, frozenset[Term]]]] = {}

    def __call__(self, rate: Expr, states: Iterable[str]) -> Expr:
        """Return an expression that equals the rate, from the equations of these states."""
        left, found = dict.fromkeys(merged(self._expand(rate))), []
        parts = [part for state in states for part in self._parts_of(state)]
        for written, terms in sorted(parts, key=lambda part: -len(part[1])):
            if terms and terms <= left.keys():
                left = {term: None for term in left if term not in terms}
                found.append(written)
        if len(found) == 1 and not left:
            return found[0]
        rest = collect_by_states(left) if found else rate
        return sympy.factor_terms(sympy.Add(*found, rest.xreplace(self._names)))

    def _parts_of(self, state: str) -> list[tuple[Expr, frozenset[Term]]]:
        """Return the terms of an equation with both signs, each with what it multiplies out to."""
        if state not in self._parts:
            typed = sympy.Add.make_args(self._written[state])
            parts = [*typed, *(term.expr for part in typed for term in self._expand_written(part))]
            self._parts[state] = []
            for part in dict.fromkeys(parts):
                terms = merged(self._expand(part.xreplace(self._definitions)))
                self._parts[state] += [
                    (part, frozenset(terms)),
                    (-part, frozenset(-term for term in terms)),
                ]
        return self._parts[state]
