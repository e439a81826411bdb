"""Values, such as a sampled share above 1, at which a sound model takes a population below 0."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uq.arrays import Floats, Mask
from uq.lint.positivity import populations
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.symbolic.derivatives import magnitude_bound, symbols_in
from uq.symbolic.flow_graph import FlowGraph
from uq.symbolic.lambdify import Vectorized, parameter_values, vectorize
from uq.words import truncated_list

_FEW = 1e-9
"""The size of a state that is probed: far below any carrying capacity."""


class Floor:
    """An expression that must not be negative, whichever one of its states is occupied."""

    def __init__(self, expr: Expr, system: System, empty: str = "") -> None:
        self._expr = expr
        self._names = sorted(need.name for need in symbols_in(expr))
        self.parameters = [name for name in self._names if name in system.parameters]
        self._states = [name for name in self._names if name in system.equations and name != empty]

    @cached_property
    def _function(self) -> Vectorized:
        return vectorize([self._expr, magnitude_bound(self._expr)], map(symbol, self._names))

    def broken(self, values: Mapping[str, Floats]) -> Mask:
        """(probes, points)."""
        sizes = _FEW * np.eye(len(self._states))[:, :, None]
        known = {name: values[name] for name in self.parameters}
        known.update(zip(self._states, sizes, strict=True))
        net, size = self._function(*(known.get(name, 0.0) for name in self._names))
        return np.atleast_2d(net < -1e-9 * size)


@dataclass(frozen=True)
class _Rule:
    state: str
    fault: str
    floor: Floor
    usual: Mapping[str, Floats]
    """Values at which a breach is the model's own affair, for the check of its file to judge."""


class PositivityCheck:
    """For each state that counts individuals: its start, its rate when empty, and its events."""

    def __init__(self, system: System, fixed: Mapping[str, float]) -> None:
        self._system = system
        own, usual = (parameter_values(system, given, 1) for given in ({}, fixed))
        counted = populations(FlowGraph(system, usual, deep=True))
        changes: dict[str, dict[Expr, None]] = defaultdict(dict)
        for event in system.events:
            for name, change in event.changes.items():
                changes[name][change] = None
        rules = []
        for x in (name for name in system.states if symbol(name) in counted):
            start, rate = Floor(system.initial[x], system), Floor(system.equations[x], system, x)
            rules += [
                _Rule(x, "it starts below 0", start, usual),
                _Rule(x, "it falls even when it is 0", rate, usual),
                *(
                    _Rule(x, "an event can leave it below 0", Floor(change, system), own)
                    for change in changes[x]
                ),
            ]
        self._rules = [rule for rule in rules if rule.floor.parameters]

    def warnings(self, given: Mapping[str, Floats | float], n: int) -> list[str]:
        """For n points; one warning for each set of parameters to blame."""
        values = parameter_values(self._system, given, n)
        found: dict[str, str] = {}
        for rule in self._rules:
            if all((values[name] == rule.usual[name]).all() for name in rule.floor.parameters):
                continue
            bad = (rule.floor.broken(values) & ~rule.floor.broken(rule.usual)).any(axis=0)
            if bad.any():
                moved = truncated_list(self._blamed(rule, values, np.asarray(bad)))
                share = f" in about {100 * bad.mean():.2g} % of the draws" * (not bad.all())
                text = f"{rule.state} can go negative{share}: {rule.fault}."
                found.setdefault(moved, f"{text} Check the values given to {moved}.")
        return list(found.values())

    def _blamed(self, rule: _Rule, values: Mapping[str, Floats], bad: Mask) -> list[str]:
        """Those whose usual value would mend some of the points; failing any, all that moved."""
        moved = [x for x in rule.floor.parameters if (values[x] != rule.usual[x]).any()]
        known = rule.floor.broken(rule.usual)
        values = {name: values[name] for name in rule.floor.parameters}
        still = {
            x: (rule.floor.broken({**values, x: rule.usual[x]}) & ~known).any(axis=0) for x in moved
        }
        mended = {x: int((bad & ~still[x]).sum()) for x in moved}
        return [x for x in moved if 2 * mended[x] >= max(mended.values())]
