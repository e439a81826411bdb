"""The errors for a model that has no R0, whatever its parameter values."""

from collections.abc import Iterable, Mapping

import sympy

from uq.errors import InputError
from uq.model.symbols import TIME, Expr, symbol
from uq.model.system import Infection, System
from uq.symbolic.derivatives import symbols_in
from uq.words import listing

_CONSTANT = "R0 is defined for constant rates."


def infection_of(system: System) -> Infection:
    """Return the `[r0]` table, or raise `InputError` if there is none or the model has events."""
    if system.infection is None:
        raise system.document.error(
            ("equations",),
            "R0 needs to know which states are infected",
            'Add a table to the model:\n[r0]\ninfected = ["E", "I"]',
        )
    if system.events:
        raise system.document.error(
            ("events",),
            "R0 is not defined for a model with events",
            f"{_CONSTANT} For R0, use a copy of the model with each event as a steady rate.",
        )
    return system.infection


def require_constant(system: System, equations: Mapping[Expr, Expr]) -> None:
    for x, equation in equations.items():
        if TIME in symbols_in(equation):
            raise system.document.error(
                ("equations", x.name),
                f"R0 is not defined: the equation for {x.name} depends on time",
                f"{_CONSTANT} For R0, use a copy of the model without t, step() and pulse().",
            )


def require_smooth(system: System, x: Expr, exprs: Iterable[Expr]) -> None:
    """Raise `InputError` if a limit or derivative of the equation for x is not finite."""
    if any(expr.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) for expr in exprs):
        raise system.document.error(
            ("equations", x.name),
            f"R0 is not defined: the equation for {x.name} has no finite slope at zero infection",
            "Look for a root or logarithm of an infected state, or a division by infected states.",
        )


def changes_without_infection(system: System, x: Expr, rate: Expr) -> InputError:
    read = [name for name in system.states if symbol(name) in symbols_in(rate)]
    missing = f"It depends on {listing(read)}: is an infected state missing from the list? "
    hint = "If infection comes from outside, set that rate to 0 in the model."
    return system.document.error(
        ("r0", "infected"),
        f"R0 is not defined: {x.name} changes even when every infected state is 0",
        missing + hint if read else hint,
    )


def not_an_infection(system: System, x: Expr) -> InputError:
    return system.document.error(
        ("r0", "new_infections", x.name),
        f"the new infections in {x.name} are not 0 when every infected state is 0",
        "Give the whole term, with its infected state, as in beta*S*I/N.",
    )


def no_new_infections(system: System) -> InputError:
    return system.document.error(
        ("r0", "infected"),
        "found no new infections that are proportional to an infected state",
        'Check the list, or name them under [r0]: new_infections = { E = "beta*S*I/N" }',
    )


def no_cycle(system: System) -> InputError:
    return system.document.error(
        ("r0", "infected"),
        "R0 is not defined: those who are newly infected never reach a state that infects others",
        "Check that each infected state gains what the one before it loses.",
    )
