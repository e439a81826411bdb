"""Finds parameter values, such as a sampled fraction above 1, that make a population negative."""

from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np
import sympy

from uq.arrays import Floats, Mask
from uq.lint.positivity import StateCheck
from uq.model.garbage_collection import collector_paused
from uq.model.symbols import Expr
from uq.model.system import System
from uq.symbolic.derivatives import symbols_in
from uq.symbolic.flow_graph import FlowGraph
from uq.symbolic.graphs import grouped
from uq.symbolic.lambdify import by_symbol, parameter_values, sign_at
from uq.words import truncated_list

PROBE_SIZE = 1e-9
"""The size that a state is given in a test. It is far below any carrying capacity."""

Values = dict[Expr, Floats]


@lru_cache(maxsize=1 << 16)
def _only_adds(expr: Expr) -> bool:
    """Return whether an expression cannot be negative unless one of its symbols is."""
    if expr.is_Atom:
        return bool(expr.is_Symbol or expr.is_nonnegative)
    parts = expr.args[:1] if expr.is_Pow else expr.args
    return bool(expr.is_Add or expr.is_Mul or expr.is_Pow) and all(map(_only_adds, parts))


def _violations(
    expr: Expr, states: Collection[Expr], baseline: Values, values: Values
) -> tuple[float, list[str]]:
    """Return the fraction of points where an expression is negative, and the parameters to blame.

    One of the `states` is occupied at a time, and all others are empty. A violation that also
    occurs at the `baseline` is passed over, since it is for the check of the model file to judge.
    Those parameters are blamed whose baseline value would fix at least half as many as the best.
    """
    needs = sorted(symbols_in(expr), key=lambda x: x.name)
    changed = [x for x in needs if x in values and (values[x] != baseline[x]).any()]
    if not changed or (_only_adds(expr) and not any((values[x] < 0).any() for x in changed)):
        return 0.0, []
    occupied = [x for x in needs if x in states]
    sizes = dict(zip(occupied, PROBE_SIZE * np.eye(len(occupied))[:, :, None], strict=True))

    def is_negative(at: Values) -> Mask:
        point = {x: at[x] if x in at else sizes.get(x, 0.0) for x in needs}
        return np.atleast_2d(sign_at(expr, point) < 0)

    is_new = ~is_negative(baseline)
    bad = (is_negative(values) & is_new).any(axis=0)
    fixes = {}
    for x in changed if bad.any() else ():
        still_bad = (is_negative(values | {x: baseline[x]}) & is_new).any(axis=0)
        fixes[x.name] = int((bad & ~still_bad).sum())
    return float(bad.mean()), [x for x in fixes if 2 * fixes[x] >= max(fixes.values())]


class PositivityCheck:
    """Checks each count of individuals: its start, its rate when it is 0, and its events."""

    @collector_paused()
    def __init__(self, system: System, fixed: Mapping[str, float]) -> None:
        self._system = system
        check = StateCheck(graph := FlowGraph(system, fixed))
        own, states = by_symbol(parameter_values(system, {}, 1)), graph.states
        changes = grouped(pair for event in system.events for pair in event.changes.items())
        self._rules: list[tuple[Expr, str, Expr, Collection[Expr], Values]] = []
        for x in (y for y in check.starts if y not in check.signed and check.is_count(y)):
            start, terms = system.initial[x.name], sympy.Add.make_args(graph.equations[x])
            rate = sympy.Add(*(term for term in terms if x not in sympy.Mul.make_args(term)))
            self._rules.append((x, "it starts below 0", start, (), graph.values))
            self._rules.append((x, "it falls even when it is 0", rate, states - {x}, graph.values))
            for change in dict.fromkeys(changes[x.name]):
                self._rules.append((x, "an event can leave it below 0", change, states, own))

    def warnings(self, given: Mapping[str, Floats | float], n: int) -> list[str]:
        """Check n points, and return one warning for each set of parameters to blame."""
        values = by_symbol(parameter_values(self._system, given, n))
        found: dict[str, str] = {}
        for state, reason, expr, occupied, baseline in self._rules:
            fraction, blamed = _violations(expr, occupied, baseline, values)
            if names := truncated_list(blamed):
                how_often = f" in about {100 * fraction:.2g} % of the draws" if fraction < 1 else ""
                text = f"{state} can go negative{how_often}: {reason}."
                found.setdefault(names, f"{text} Check the values given to {names}.")
        return list(found.values())
