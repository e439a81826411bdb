"""Measure how much leaves a quantity of a model, which tells a prevalence from a running total."""

from collections.abc import Mapping

import numpy as np

from uq.model.symbols import R0, SUMMARIES, TIME, Expr, Increase, RunningTotal, symbol
from uq.model.system import Output, System
from uq.solve.settings import SolverSettings, TimeSpan
from uq.solve.simulator import Simulator
from uq.symbolic.derivatives import ForwardDiff, symbols_in
from uq.symbolic.lambdify import parameter_values, vectorize

GRID_POINTS = 200
NEARLY_EMPTY = 1e-9
"""The factor that empties a state. It is not 0, because a model may divide by the state."""


def outflow_ratio(
    system: System, expr: Expr, given: Mapping[str, float], start: float, end: float
) -> float:
    """Return what leaves `expr` during one run, divided by its net rise, or NaN if unknown.

    Equations do not mark their outflows, so the inflows are switched off instead: the states that
    `expr` does not contain are emptied one at a time, and then all together while each parameter
    in turn is 0. The fastest fall is the outflow, however the terms are bracketed.
    """
    states = [symbol(name) for name in system.states]
    gradient = (
        {}
        if expr.has(R0, Increase, RunningTotal, *SUMMARIES)
        else ForwardDiff(states).gradient(expr)
    )
    if not gradient:
        return np.nan
    times = np.linspace(start, end, GRID_POINTS)
    outputs = {state.name: Output(state, is_series=True) for state in states}
    run = Simulator(system, outputs, TimeSpan(start, end, tuple(times)), SolverSettings())(given, 1)
    point = {symbol(name): x for name, x in parameter_values(system, given, 1).items()}
    point |= {TIME: times} | {state: run.values[state.name][0] for state in states}
    series, *weights = vectorize([expr, *gradient.values()], point)(*point.values())

    equations = [system.equations[state.name] for state in gradient]
    used = frozenset().union(*map(symbols_in, equations))
    parameters = [each for each in map(symbol, system.parameters) if each in used]
    others = [state for state in states if state in used and state not in gradient]
    cases = [{state: NEARLY_EMPTY} for state in others]
    emptied = dict.fromkeys(others, NEARLY_EMPTY)
    cases += [emptied, *(emptied | {parameter: 0.0} for parameter in parameters)]
    for each in (*parameters, *others):
        point[each] = point[each] * np.array([[case.get(each, 1.0)] for case in cases])
    rates = vectorize(equations, point)(*point.values())
    with np.errstate(all="ignore"):
        change = np.atleast_2d(sum(a * b for a, b in zip(weights, rates, strict=True)))
        falls = np.where(np.isfinite(change) & (change < 0), -change, 0.0)
        # An event can lower the quantity too, which shows only in the series itself.
        outflow = max(falls.mean(axis=1).max() * (end - start), -np.diff(series).clip(max=0).sum())
        return float(outflow / np.maximum(series[-1] - series[0], 0.0))
