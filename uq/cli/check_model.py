"""What `uq check` prints of a model."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing

from uq.arrays import Floats
from uq.cli.text import print_paragraph, print_section
from uq.errors import InputError
from uq.execute.worker_process import WorkerDiedError, WorkerProcess
from uq.model.display import as_text
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.runs import OK
from uq.solve.equilibrium.multistart import Equilibrium, equilibria
from uq.solve.r0 import NextGeneration
from uq.solve.r0.formula.display import r0_lines_or_exit
from uq.study.adapters.ode_model import event_in_words
from uq.symbolic.expand import sum_of_derivatives
from uq.symbolic.lambdify import parameter_values, vectorize
from uq.words import number

MAX_ENTRIES = 100
FORMULA_SECONDS, WAIT_SECONDS = 5.0, 45.0
"""Of processor time for the algebra, and by the clock for the whole process that does it."""
MAX_FORMULA_STATES = 60
MAX_STATES, MAX_EQUILIBRIA = 30, 6


def explain_model(system: System, fixed: Mapping[str, float]) -> list[str]:
    """Print it all, and give the warnings about R0."""
    values = parameter_values(system, fixed, 1)
    _explain_tables(system, values)
    if system.equations:
        print("\nSum of all derivatives (transfers cancel; what enters and leaves remains)")
        print_paragraph(sum_of_derivatives(system), "  ")
    warnings = _explain_r0(system, fixed, values) if system.infection else []
    _explain_equilibria(system, values)
    return warnings


def _explain_tables(system: System, values: Mapping[str, Floats]) -> None:
    print(f"Model: {system.name}" + (f" (time in {system.time_unit})" if system.time_unit else ""))
    starts = vectorize(system.initial.values(), map(symbol, values))(*values.values())
    rows = [
        [
            f"{name}(0) = {number(float(start.flat[0]), 6)}",
            f"{name}' = {as_text(system.written[name])}",
        ]
        for name, start in zip(system.states, starts, strict=True)
    ]
    print_section("States", rows)
    print_section(
        "Definitions", [[f"{x} = {as_text(system.written[x])}"] for x in system.definitions]
    )
    print_section("Events", [[event_in_words(event)] for event in system.events])
    rows = [
        [
            name,
            f"{values[name][0]:.8g}",
            p.unit,
            f"= {as_text(p.value)}" if p.derived else p.description,
        ]
        for name, p in system.parameters.items()
    ]
    print_section("Parameters", rows)


def _explain_r0(
    system: System, fixed: Mapping[str, float], values: Mapping[str, Floats]
) -> list[str]:
    try:
        derived = NextGeneration(system)
    except InputError as error:
        return [f"R0 is refused for this model.\n{error}"]
    found = derived(values)
    rows = [[f"{name}:", as_text(expr)] for name, expr in derived.new_infections.items()]
    print_section("New infections", rows)
    if found.status[0] == OK:
        rows = [[name, f"{value[0]:.8g}"] for name, value in found.disease_free.items()]
        print_section("Disease-free state", rows)
    f, v = derived.matrices(values)
    _matrix("F (new infections)", derived.infected, derived.F, f[0])
    _matrix("V (transfers)", derived.infected, derived.V, v[0])
    print()
    description = derived.describe(values)
    for note in description.notes:
        print_paragraph(note, "- ")
    if found.status[0] != OK:
        return [f"R0 is undefined at these values: {found.status[0]}."]
    print(f"\nR0 = {found.value[0]:.9g} (the spectral radius of F V^-1)")
    if description.at_start is not None:
        print(f"R0 at the start = {description.at_start:.9g} (with the initial values)")
    _explain_formula(system, fixed)
    return description.cautions


def _matrix(title: str, names: Sequence[str], symbolic: Expr, numeric: Floats) -> None:
    """The entries that are not 0, a line each: a grid of formulas would not fit."""
    cells = sorted(symbolic.todok().items())
    rows = [
        [f"[{names[i]}, {names[j]}]", number(numeric[i, j], 8), f"= {as_text(cell)}"]
        for (i, j), cell in cells[:MAX_ENTRIES]
    ]
    print_section(f"{title}, by [row, column]; the other entries are 0", rows)
    if len(cells) > MAX_ENTRIES:
        print(f"  ... and {len(cells) - MAX_ENTRIES:,} more")


def _explain_formula(system: System, fixed: Mapping[str, float]) -> None:
    """SymPy cannot be interrupted, so it works in a process that can be ended."""
    if len(system.states) > MAX_FORMULA_STATES:
        print(f"No formula for R0 is sought in a model of over {MAX_FORMULA_STATES} states.")
        return
    try:
        with closing(WorkerProcess()) as sandbox:
            lines = sandbox.call(
                r0_lines_or_exit, system, dict(fixed), FORMULA_SECONDS, timeout=WAIT_SECONDS
            )
    except WorkerDiedError:
        lines = [f"No formula for R0 was found within {FORMULA_SECONDS:g} seconds."]
    print("", *lines, sep="\n")


def _explain_equilibria(system: System, values: Mapping[str, Floats]) -> None:
    if not 0 < len(system.states) <= MAX_STATES:
        return
    try:
        found = equilibria(system, values)
    except InputError:
        return  # Rates that change for ever are no fault, and leave nothing to show.
    shown = found[:MAX_EQUILIBRIA]
    rows = [
        ["", *(each.kind for each in shown)],
        *([name, *(_level(each.states[name]) for each in shown)] for name in system.states),
        ["stability", *(each.stability for each in shown)],
        ["leading eigenvalue", *map(_leading, shown)],
    ]
    print_section("Equilibria with no negative state", rows if shown else [])
    if len(found) > len(shown):
        print(f"  ... and {len(found) - len(shown):,} more: see model.equilibria() in Python")


def _level(value: float) -> str:
    if math.isfinite(value):
        return f"{value:.8g}"
    return "any" if math.isnan(value) else f"{'grows' if value > 0 else 'falls'} for ever"


def _leading(equilibrium: Equilibrium) -> str:
    if not equilibrium.eigenvalues:
        return ""
    z = equilibrium.eigenvalues[0]
    return f"{z.real:.4g}" + (f" +- {abs(z.imag):.4g}i" if z.imag else "")
