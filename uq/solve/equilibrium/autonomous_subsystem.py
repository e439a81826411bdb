"""Reduce a model to the time-independent equations that decide an equilibrium."""

from collections.abc import Iterable
from dataclasses import replace

from uq.model.symbols import TIME, Expr, Step, symbol
from uq.model.system import System
from uq.symbolic.derivatives import ONE, symbols_in
from uq.symbolic.graphs import reachable


def subsystem_for(system: System, wanted: Iterable[Expr]) -> System:
    """Return the model without the states that cannot change the wanted ones."""
    reads = {symbol(name): symbols_in(rate) for name, rate in system.equations.items()}
    for event in system.events:
        for name, value in event.changes.items():
            reads[symbol(name)] |= symbols_in(value)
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
    equations = {}
    for name, rate in system.equations.items():
        if TIME in symbols_in(rate):
            rate = rate.xreplace(dict.fromkeys(rate.atoms(Step), ONE))
        if TIME in symbols_in(rate):
            raise system.document.error(
                ("equations", name),
                f"there is no equilibrium: the equation for {name} depends on time",
                "Use final(x) or integral(x) over a long [time], or make the rate constant.",
                "t",
            )
        equations[symbol(name)] = rate
    return equations


def switch_times(system: System) -> list[Expr]:
    """Return the times of the events, steps and pulses."""
    timed = [rate for rate in system.equations.values() if TIME in symbols_in(rate)]
    steps = [step.args[0] for rate in timed for step in rate.atoms(Step)]
    return [*steps, *(time for event in system.events for time in event.at)]


def counters(equations: dict[Expr, Expr]) -> list[Expr]:
    """Return the states that only accumulate: no equation reads them but those of counters."""
    remaining = dict(equations)
    while unread := remaining.keys() - symbols_in(*remaining.values()):
        remaining = {x: rate for x, rate in remaining.items() if x not in unread}
    return [x for x in equations if x not in remaining]
