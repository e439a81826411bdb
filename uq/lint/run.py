"""The likely typing errors in a model's equations."""

from collections.abc import Mapping

import sympy

from uq.lint.diagnostic import MAX_SHOWN, Diagnostic, Finding
from uq.lint.mass_balance import Transfers
from uq.lint.positivity import state_faults
from uq.lint.unused import unused
from uq.model.system import System
from uq.symbolic.flow_graph import FlowGraph
from uq.symbolic.lambdify import parameter_values


def lint(system: System, fixed: Mapping[str, float]) -> list[Diagnostic]:
    """Those that change results, in the order of the equations."""
    values = parameter_values(system, fixed, 1)
    found = _findings(FlowGraph(system, values, deep=True))
    if found and any(parameter.derived for parameter in system.parameters.values()):
        # Only the formulas show that k = s + m balances, but the user knows it by its name.
        typed = _findings(FlowGraph(system, values, deep=False))
        found = {place: typed.get(place, fault) for place, fault in found.items()}
    order = {name: index for index, name in enumerate(system.states)}
    return sorted(found.values(), key=lambda fault: order[str(fault.key[1])])


def lint_warnings(system: System, fixed: Mapping[str, float]) -> list[str]:
    """Return the warnings that are not ignored, then the `[[ignore]]` tables with no effect."""
    faults = stray_pi(system) + lint(system, fixed)
    return located(system, faults) + _needless_ignores(system, fixed, faults)


def located(system: System, faults: list[Diagnostic]) -> list[str]:
    """Return the first few faults that are not ignored, with their lines, and count the rest."""
    ignored = set(map(_without_spaces, system.ignored))
    faults = [fault for fault in faults if _without_spaces(fault.name) not in ignored]
    texts = [fault.located(system.document) for fault in faults[:MAX_SHOWN]]
    return texts + _count_of_rest(system, len(faults))


def _needless_ignores(
    system: System, fixed: Mapping[str, float], faults: list[Diagnostic]
) -> list[str]:
    if not system.ignored:
        return []
    # A table is needed if the model by itself has the warning, even where this study does not.
    faults = [*faults, *unused(system, []), *(lint(system, {}) if fixed else ())]
    names = {_without_spaces(fault.name) for fault in faults}
    needless = [k for k, name in enumerate(system.ignored) if _without_spaces(name) not in names]
    message = "this [[ignore]] table silences no warning"
    hint = "Remove it, unless a study needs it at other values, or copy its warning again."
    keys = (("ignore", index, "warning") for index in needless[:MAX_SHOWN])
    texts = [str(system.document.error(key, message, hint)) for key in keys]
    return texts + _count_of_rest(system, len(needless))


def _count_of_rest(system: System, count: int) -> list[str]:
    rest = count - MAX_SHOWN
    return [f"{system.document.name}: {rest:,} more warnings of this kind"] if rest > 0 else []


def _without_spaces(name: str) -> str:
    return "".join(name.split())


def _findings(books: FlowGraph) -> dict[object, Diagnostic]:
    found: list[Finding] = [*Transfers(books).faults(), *state_faults(books)]
    return dict(found)


def stray_pi(system: System) -> list[Diagnostic]:
    """Many papers call a birth rate pi. If it is not declared, it must not pass quietly as 3.14."""
    for name in system.states:
        written = system.written[name]
        if written.has(sympy.pi) and not written.has(sympy.sin, sympy.cos, sympy.exp):
            message = f"pi is taken as 3.14159... in the equation for {name}"
            hint = "If it is a rate of the model, add it to [parameters]."
            return [Diagnostic("built-in pi", ("equations", name), message, hint, "pi")]
    return []
