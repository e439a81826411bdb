"""Give a state of its own to each other quantity that a run must remember.

These are the parameters that events set, the flags of events that happen once, and running totals.
The solvers then know only of states, and of events that set states.
"""

from collections.abc import Mapping
from dataclasses import replace

import sympy

from uq.model.symbols import Equal, Expr, If, RunningTotal, symbol
from uq.model.system import System
from uq.symbolic.graphs import post_order


def current_value(parameter: str) -> Expr:
    """Return the state that holds a parameter which events set."""
    return symbol(f"{parameter}(t)")


def with_auxiliary_states(
    system: System, outputs: Mapping[str, Expr]
) -> tuple[System, dict[str, Expr]]:
    """Return the model with its further states, and the outputs in terms of them."""
    changing = {name: current_value(name).name for name in system.event_parameters}
    renamed = {symbol(name): symbol(state) for name, state in changing.items()}

    def current(expr: Expr) -> Expr:
        return expr.xreplace(renamed) if renamed else expr

    equations = {name: current(rate) for name, rate in system.equations.items()}
    initial = {**system.initial, **{state: symbol(name) for name, state in changing.items()}}
    events = []
    for number, event in enumerate(system.events):
        changes = {changing.get(name, name): current(x) for name, x in event.changes.items()}
        when = None if event.when is None else current(event.when)
        if event.once:
            flag = f"@event {number} has happened"
            initial[flag], changes[flag] = sympy.S.Zero, sympy.S.One
            when = If(Equal(symbol(flag), 0), when, 0)
        events.append(replace(event, changes=changes, when=when, once=False))
    equations |= {name: sympy.S.Zero for name in initial if name not in equations}

    exprs = {name: current(expr) for name, expr in outputs.items()}
    totals: dict[Expr, Expr] = {}
    for part in post_order(exprs.values(), lambda expr: expr.args):
        if part.func == RunningTotal:
            name = f"@running total {len(totals)}"
            initial[name], equations[name] = sympy.S.Zero, part.args[0].xreplace(totals)
            totals[part] = symbol(name)
    extended = replace(system, equations=equations, initial=initial, events=tuple(events))
    return extended, {name: expr.xreplace(totals) for name, expr in exprs.items()}
