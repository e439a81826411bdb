"""Reduce a model to the time-independent equations that decide an equilibrium."""

import math
from collections.abc import Iterable
from dataclasses import replace

import sympy

from uq.model.symbols import TIME, Expr, Series, Step, symbol
from uq.model.system import System
from uq.symbolic.derivatives import ONE, symbols_in
from uq.symbolic.graphs import reachable


def subsystem_for(system: System, wanted: Iterable[Expr]) -> System:
    """Return the model without the states that cannot change the wanted ones."""
    reads = {symbol(name): symbols_in(rate) for name, rate in system.equations.items()}
    for event in system.events:
        for name, value in event.changes.items():
            reads[symbol(name)] |= symbols_in(value, *([] if event.when is None else [event.when]))
    needed = reachable(wanted, reads)
    kept = [name for name in system.states if symbol(name) in needed]
    events = [
        replace(event, changes={x: value for x, value in event.changes.items() if x in kept})
        for event in system.events
    ]
    return replace(
        system,
        equations={name: system.equations[name] for name in kept},
        initial={name: system.initial[name] for name in kept},
        events=tuple(event for event in events if event.changes),
    )


def autonomous_equations(system: System) -> dict[Expr, Expr]:
    """Return the equations after the last step or pulse. Raise InputError if time still acts."""
    if any(event.every is not None for event in system.events):
        raise system.document.error(
            ("events",),
            "a model with a repeating event has no equilibrium",
            "Use final(x) or integral(x) over a long [time], or make the event a steady rate.",
        )
    for event in (each for each in system.events if each.when is not None):
        raise system.document.error(
            ("events", event.index, "when"),
            "no equilibrium is sought in a model with an event that has a condition",
            "The event may happen at any time. Use final(x) over a long [time].",
        )
    last = {x: sympy.Float(x.table.values[-1]) for x in _lasting_series(system)}
    equations = {}
    for name, rate in system.equations.items():
        if TIME in symbols_in(rate):
            rate = rate.xreplace(dict.fromkeys(rate.atoms(Step), ONE) | last)
        if TIME in symbols_in(rate):
            raise system.document.error(
                ("equations", name),
                f"there is no equilibrium: the equation for {name} depends on time",
                "Use final(x) or integral(x) over a long [time], or make the rate constant.",
                "t",
            )
        equations[symbol(name)] = rate
    return equations


def _lasting_series(system: System) -> list[Series]:
    """Return the series that stay at one value for ever, after their last row."""
    return [
        x for x in system.series.values() if not x.table.repeats and x.table.span[1] == math.inf
    ]


def switch_times(system: System) -> list[Expr]:
    """Return the times of the events, steps and pulses, and of the ends of series."""
    timed = [rate for rate in system.equations.values() if TIME in symbols_in(rate)]
    steps = [step.args[0] for rate in timed for step in rate.atoms(Step)]
    used = set().union(*(rate.atoms(Series) for rate in timed))
    steps += [sympy.Float(x.table.knots[-2]) for x in _lasting_series(system) if x in used]
    return [*steps, *(time for event in system.events for time in event.at)]


def counters(equations: dict[Expr, Expr]) -> list[Expr]:
    """Return the states that only accumulate: no equation reads them but those of counters."""
    remaining = dict(equations)
    while unread := remaining.keys() - symbols_in(*remaining.values()):
        remaining = {x: rate for x, rate in remaining.items() if x not in unread}
    return [x for x in equations if x not in remaining]
