"""Write the formula for R0 as lines of text, because pickling would change SymPy's forms."""

import os
import threading
import time
from collections.abc import Callable, Mapping

from uq.model.display import as_latex, as_text
from uq.model.symbols import R0, Expr
from uq.model.system import System
from uq.solve.r0.formula.derive import WIDE_FACTOR, ClosedForm, closed_form
from uq.words import listing, percent


def r0_lines_or_exit(system: System, fixed: Mapping[str, float], seconds: float) -> list[str]:
    """Return `r0_lines`, or end this process after `seconds`. Call it in a process of its own.

    The limit is on processor time, so it does not depend on how busy the machine is.
    """
    deadline = time.process_time() + seconds

    def watch() -> None:
        while time.process_time() < deadline:
            time.sleep(0.05)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    return r0_lines(system, fixed)


def r0_lines(system: System, fixed: Mapping[str, float]) -> list[str]:
    form = closed_form(system, fixed)
    if form is None:
        return ["No formula for R0 was found. The number above does not need one."]
    lines = ["R0 as a formula", *_equations(form, as_text)]
    lines += [
        f"  {name} is {state} at the disease-free state." for name, state in form.states.items()
    ]
    if form.conditions:
        held = listing(f"{as_text(each)} > 0" for each in form.conditions)
        otherwise = (
            "the population dies out even without infection, and R0 = 0"
            if form.dies_out
            else "a state of the disease-free population would be 0 or below"
        )
        lines.append(f"  It holds while {held}. Otherwise {otherwise}.")
    where = (
        f"within a factor of {WIDE_FACTOR:g} of the model's values."
        if form.within == WIDE_FACTOR
        else f"within {percent(form.within - 1)} of the model's values. It fails further from them."
    )
    lines.append(f"  It gave the numeric R0 at {form.trials} random points {where}")
    latex = _equations(form, as_latex) + [f"  {as_latex(each)} > 0" for each in form.conditions]
    return [*lines, "", "In LaTeX", *latex]


def _equations(form: ClosedForm, show: Callable[[Expr], str]) -> list[str]:
    return [f"  {show(name)} = {show(expr)}" for name, expr in {R0: form.r0, **form.parts}.items()]
