"""Runs the rules of the model check, and formats the warnings that the model does not ignore."""

import re
from collections.abc import Mapping

import sympy

from uq.errors import Key
from uq.files.element_names import base_name
from uq.lint.diagnostic import MAX_SHOWN, Diagnostic
from uq.lint.mass_balance import MassBalanceCheck
from uq.lint.positivity import StateCheck
from uq.lint.repeated_flows import repeated_flows
from uq.lint.unused import unused_names
from uq.model.garbage_collection import collector_paused
from uq.model.system import System
from uq.symbolic.flow_graph import FlowGraph


@collector_paused()
def lint(system: System, fixed: Mapping[str, float]) -> list[Diagnostic]:
    """Return the likely typing errors that change results, in the order of the equations."""
    typed_states = {base_name(line.name) for line in system.lines if line.table == "equations"}

    def findings(inline_derived: bool) -> dict[object, Diagnostic]:
        graph = FlowGraph(system, fixed, inline_derived)
        # A gain and a loss from [flows] cannot disagree.
        unbalanced = MassBalanceCheck(graph).findings() if typed_states else ()
        faults = [fault for fault in unbalanced if base_name(str(fault.key[1])) in typed_states]
        faults += StateCheck(graph).findings()
        return {(fault.key[1], fault.states): fault for fault in faults}

    found = findings(inline_derived=True)
    if found and any(parameter.derived for parameter in system.parameters.values()):
        # Only the formulas show that k = s + m balances, but the user knows it by its name.
        typed = findings(inline_derived=False)
        found = {place: typed.get(place, fault) for place, fault in found.items()}
    order = {name: index for index, name in enumerate(system.states)}
    first: dict[tuple[Key, str], Diagnostic] = {}
    for fault in sorted(found.values(), key=lambda fault: order[str(fault.key[1])]):
        # One line of an indexed model has the same fault in many elements.
        line = system.document.typed_key(fault.key, fault.token)
        terms = str(sorted(map(str, fault.states)))
        first.setdefault((line, re.sub(r"\[[^\[\]]*\]", "", fault.name + terms[1:-1])), fault)
    return list(first.values())


def lint_warnings(system: System, fixed: Mapping[str, float]) -> list[str]:
    """Return the warnings that are not ignored, then the `[[ignore]]` tables with no effect."""
    if not system.is_typed:
        return list(system.data.warnings)
    faults = [*_undeclared_pi(system), *repeated_flows(system), *lint(system, fixed)]
    warnings = format_warnings(system, faults) + _needless_ignores(system, fixed, faults)
    return system.data.warnings + warnings


def format_warnings(system: System, faults: list[Diagnostic]) -> list[str]:
    """Return the first few faults that are not ignored, with their lines, and count the rest."""
    ignored = set(map(_without_spaces, system.ignored))
    faults = [fault for fault in faults if _without_spaces(fault.name) not in ignored]
    texts = [fault.format(system.document) for fault in faults[:MAX_SHOWN]]
    return texts + _count_of_rest(system, len(faults))


def _needless_ignores(
    system: System, fixed: Mapping[str, float], faults: list[Diagnostic]
) -> list[str]:
    if not system.ignored:
        return []
    # A table is needed if the model by itself has the warning, even where this study does not.
    faults = [*faults, *unused_names(system, []), *(lint(system, {}) if fixed else ())]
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


def _undeclared_pi(system: System) -> list[Diagnostic]:
    """Warn if pi is used as a rate, since many papers give that name to a birth rate."""
    for name in (*system.flows, *system.states):
        written, is_flow = system.written[name], name in system.flows
        if written.has(sympy.pi) and not written.has(sympy.sin, sympy.cos, sympy.exp):
            message = (
                f"pi is taken as 3.14159... in the {'flow' if is_flow else 'equation for'} {name}"
            )
            hint = "If it is a rate of the model, add it to [parameters]."
            return [
                Diagnostic(
                    "built-in pi", ("flows" if is_flow else "equations", name), message, hint, "pi"
                )
            ]
    return []
