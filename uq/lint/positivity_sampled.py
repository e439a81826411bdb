"""Finds parameter values, such as a sampled fraction above 1, that make a population negative."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from uq.arrays import Floats, Mask
from uq.lint.positivity import StateCheck
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.symbolic.derivatives import magnitude_bound, symbols_in
from uq.symbolic.flow_graph import ROUNDING, FlowGraph
from uq.symbolic.graphs import grouped
from uq.symbolic.lambdify import Vectorized, parameter_values, vectorize
from uq.words import truncated_list

PROBE_SIZE = 1e-9
"""The size that a state is given in a test. It is far below any carrying capacity."""


class _SignConstraint:
    """An expression that must not be negative, whichever one of its states is occupied.

    The state `empty` is never occupied. A violation that also occurs at the `baseline` values is
    passed over, since it is for the check of the model file to judge.
    """

    def __init__(
        self, expr: Expr, system: System, baseline: Mapping[str, Floats], empty: str = ""
    ) -> None:
        self._expr, self._baseline = expr, baseline
        self._names = sorted(need.name for need in symbols_in(expr))
        self._parameters = [name for name in self._names if name in system.parameters]
        self._states = [name for name in self._names if name in system.equations and name != empty]

    @cached_property
    def _function(self) -> Vectorized:
        return vectorize([self._expr, magnitude_bound(self._expr)], map(symbol, self._names))

    def _is_negative(self, values: Mapping[str, Floats]) -> Mask:
        """Return an array of shape (occupied states, points)."""
        sizes = PROBE_SIZE * np.eye(len(self._states))[:, :, None]
        known = {name: values[name] for name in self._parameters}
        known.update(zip(self._states, sizes, strict=True))
        net, gross = self._function(*(known.get(name, 0.0) for name in self._names))
        return np.atleast_2d(net < -ROUNDING * gross)

    def violations(self, values: Mapping[str, Floats]) -> tuple[float, list[str]]:
        """Return the fraction of points that violate the constraint, and the parameters to blame.

        Those are blamed whose baseline value would fix at least half as many points as the best.
        """
        changed = [x for x in self._parameters if (values[x] != self._baseline[x]).any()]
        if not changed:
            return 0.0, []
        values = {name: values[name] for name in self._parameters}
        is_new = ~self._is_negative(self._baseline)
        bad = (self._is_negative(values) & is_new).any(axis=0)
        fixes = {}
        for x in changed if bad.any() else ():
            still_bad = (self._is_negative({**values, x: self._baseline[x]}) & is_new).any(axis=0)
            fixes[x] = int((bad & ~still_bad).sum())
        return float(bad.mean()), [x for x in fixes if 2 * fixes[x] >= max(fixes.values())]


class PositivityCheck:
    """Checks each count of individuals: its start, its rate when it is 0, and its events."""

    def __init__(self, system: System, fixed: Mapping[str, float]) -> None:
        self._system = system
        own, baseline = (parameter_values(system, given, 1) for given in ({}, fixed))
        check = StateCheck(FlowGraph(system, fixed))
        changes = grouped(pair for event in system.events for pair in event.changes.items())
        self._rules: list[tuple[str, str, _SignConstraint]] = []
        for x in (y.name for y in check.starts if y not in check.signed and check.is_count(y)):
            start = _SignConstraint(system.initial[x], system, baseline)
            rate = _SignConstraint(system.equations[x], system, baseline, empty=x)
            self._rules.append((x, "it starts below 0", start))
            self._rules.append((x, "it falls even when it is 0", rate))
            for change in dict.fromkeys(changes[x]):
                after = _SignConstraint(change, system, own)
                self._rules.append((x, "an event can leave it below 0", after))

    def warnings(self, given: Mapping[str, Floats | float], n: int) -> list[str]:
        """Check n points, and return one warning for each set of parameters to blame."""
        values = parameter_values(self._system, given, n)
        found: dict[str, str] = {}
        for state, reason, constraint in self._rules:
            fraction, blamed = constraint.violations(values)
            if names := truncated_list(blamed):
                how_often = f" in about {100 * fraction:.2g} % of the draws" if fraction < 1 else ""
                text = f"{state} can go negative{how_often}: {reason}."
                found.setdefault(names, f"{text} Check the values given to {names}.")
        return list(found.values())
