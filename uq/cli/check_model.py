"""Print a model for `uq check`: its tables, the derivation of R0, and its equilibria."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing

from uq.arrays import Floats
from uq.cli.model_tables import print_tables, values_by_name
from uq.cli.text import print_paragraph, print_section
from uq.errors import InputError
from uq.execute.worker_process import WorkerDiedError, WorkerProcess
from uq.files.element_names import base_name
from uq.model.display import as_text
from uq.model.symbols import Expr, symbol
from uq.model.system import System
from uq.runs import OK
from uq.solve.equilibrium.multistart import Equilibrium, equilibria
from uq.solve.r0 import NextGeneration
from uq.solve.r0.formula.display import r0_lines_or_exit
from uq.symbolic.expand import sum_of_derivatives
from uq.symbolic.graphs import grouped
from uq.symbolic.lambdify import parameter_values
from uq.words import number, shorten

MAX_ENTRIES = 100
MAX_CPU_SECONDS, MAX_WAIT_SECONDS = 5.0, 45.0
"""These limit the search for R0's formula: its processor time, and its time by the clock."""
MAX_FORMULA_STATES = 60
MAX_EQUILIBRIUM_STATES, MAX_EQUILIBRIA = 30, 6


def explain_model(system: System, fixed: Mapping[str, float]) -> list[str]:
    """Print the model with the values of `fixed`, and return the warnings about R0."""
    values = parameter_values(system, fixed, 1)
    print_tables(system, values)
    if system.equations and not system.groups:
        print("\nSum of all derivatives (transfers cancel; what enters and leaves remains)")
        print_paragraph(sum_of_derivatives(system), "  ")
    warnings = _explain_r0(system, fixed, values) if system.infection else []
    _explain_equilibria(system, values)
    return warnings


def _explain_r0(
    system: System, fixed: Mapping[str, float], values: Mapping[str, Floats]
) -> list[str]:
    try:
        generation = NextGeneration(system)
    except InputError as error:
        return [f"R0 is refused for this model.\n{error}"]
    found = generation(values)
    _print_new_infections(system, generation.new_infections)
    if found.status[0] == OK:
        rows = values_by_name(system, {name: x[0] for name, x in found.disease_free.items()})
        print_section("Disease-free state", [[name, text] for name, (text, _) in rows.items()])
    if not system.groups:
        f, v = generation.matrices(values)
        _print_matrix("F (new infections)", generation.infected, generation.F, f[0])
        _print_matrix("V (transfers)", generation.infected, generation.V, v[0])
    print()
    description = generation.describe(values)
    for note in description.notes:
        print_paragraph(note, "- ")
    if found.status[0] != OK:
        return [f"R0 is undefined at these values: {found.status[0]}."]
    print(f"\nR0 = {found.value[0]:.9g} (the spectral radius of F V^-1)")
    if description.at_start is not None:
        print(f"R0 at the start = {description.at_start:.9g} (with the initial values)")
    if not system.groups:
        _explain_formula(system, fixed)
    return description.cautions


def _print_new_infections(system: System, new: Mapping[str, Expr]) -> None:
    """Print the new infections of each state. For an indexed state, its first element serves."""
    flows = {system.definitions[name]: symbol(name) for name in system.flows}
    rows = []
    for first, *others in grouped((base_name(name), name) for name in new).values():
        text = as_text(new[first].xreplace(flows) if system.groups else new[first])
        more = f" (one of {len(others) + 1:,} elements)" if others else ""
        rows.append([f"{first}:", (shorten(text, 200) if others else text) + more])
    print_section("New infections", rows)


def _print_matrix(title: str, names: Sequence[str], symbolic: Expr, numeric: Floats) -> None:
    """Print each entry that is not 0 on a line, since a grid of formulas would not fit."""
    cells = sorted(symbolic.todok().items())
    rows = [
        [f"[{names[i]}, {names[j]}]", number(numeric[i, j], 8), f"= {as_text(cell)}"]
        for (i, j), cell in cells[:MAX_ENTRIES]
    ]
    print_section(f"{title}, by [row, column]; the other entries are 0", rows)
    if len(cells) > MAX_ENTRIES:
        print(f"  ... and {len(cells) - MAX_ENTRIES:,} more")


def _explain_formula(system: System, fixed: Mapping[str, float]) -> None:
    """Print the formula for R0. SymPy cannot be interrupted, so it runs in a worker process."""
    if len(system.states) > MAX_FORMULA_STATES:
        print(f"No formula for R0 is sought in a model of over {MAX_FORMULA_STATES} states.")
        return
    try:
        with closing(WorkerProcess()) as worker:
            lines = worker.call(
                r0_lines_or_exit, system, dict(fixed), MAX_CPU_SECONDS, timeout=MAX_WAIT_SECONDS
            )
    except WorkerDiedError:
        lines = [f"No formula for R0 was found within {MAX_CPU_SECONDS:g} seconds."]
    print("", *lines, sep="\n")


def _explain_equilibria(system: System, values: Mapping[str, Floats]) -> None:
    if not 0 < len(system.states) <= MAX_EQUILIBRIUM_STATES:
        return
    try:
        found = equilibria(system, values)
    except InputError:
        return  # Rates that keep changing with time are valid, but give no equilibria.
    shown = found[:MAX_EQUILIBRIA]
    rows = [
        ["", *(each.kind for each in shown)],
        *([name, *(_format_state(each.states[name]) for each in shown)] for name in system.states),
        ["stability", *(each.stability for each in shown)],
        ["leading eigenvalue", *map(_format_leading_eigenvalue, shown)],
    ]
    print_section("Equilibria with no negative state", rows if shown else [])
    if len(found) > len(shown):
        print(f"  ... and {len(found) - len(shown):,} more: see model.equilibria() in Python")


def _format_state(value: float) -> str:
    if math.isfinite(value):
        return f"{value:.8g}"
    return "any" if math.isnan(value) else f"{'grows' if value > 0 else 'falls'} for ever"


def _format_leading_eigenvalue(equilibrium: Equilibrium) -> str:
    if not equilibrium.eigenvalues:
        return ""
    z = equilibrium.eigenvalues[0]
    return f"{z.real:.4g}" + (f" +- {abs(z.imag):.4g}i" if z.imag else "")
