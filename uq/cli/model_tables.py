"""Print the tables of a model for `uq check`. An indexed name takes one line, as it was typed."""

from collections.abc import Mapping

from uq.arrays import Floats
from uq.cli.text import print_paragraph, print_section
from uq.files.element_names import base_name
from uq.model.system import System
from uq.study.adapters import records
from uq.symbolic.lambdify import by_symbol, evaluate
from uq.words import number, truncated_list, values_in_brief


def print_tables(system: System, values: Mapping[str, Floats]) -> None:
    print(f"Model: {system.name}" + (f" (time in {system.time_unit})" if system.time_unit else ""))
    rows = [[name, truncated_list(labels, 20)] for name, labels in system.groups.items()]
    print_section("Groups", rows)
    _print_states(system, values)
    print_section("Flows", [records.flow_in_words(x) for x in system.lines if x.table == "flows"])
    lines = (line for line in system.lines if line.table == "definitions")
    print_section("Definitions", [[f"{x.name} = {records.text_of(x.expr)}"] for x in lines])
    print_section("Events", [[records.event_in_words(event)] for event in system.written_events])
    rows, formulas = [], records.typed_formulas(system)
    numbers = {name: values[name][0] for name in system.parameters}
    for name, (text, elements) in values_by_name(system, numbers).items():
        first = system.parameters[elements[0]]
        formula = truncated_list((formulas[x] for x in elements if x in formulas), 2)
        rows.append([name, text, first.unit, f"= {formula}" if formula else first.description])
    print_section("Parameters", rows)
    if system.data.notes:
        print("\nData")
    for note in system.data.notes:
        print_paragraph(note, "- ")


def _print_states(system: System, values: Mapping[str, Floats]) -> None:
    found = evaluate(system.initial.values(), by_symbol(values))
    starts = {name: float(x.flat[0]) for name, x in zip(system.states, found, strict=True)}
    equations = [
        f"{name}' = {records.text_of(expr)}{' + its flows' if has_flows else ''}"
        for name, expr, has_flows in records.derivatives(system)
    ]
    if not system.groups:
        pairs = zip(starts.items(), equations, strict=True)
        print_section(
            "States", [[f"{name}(0) = {number(x, 6)}", text] for (name, x), text in pairs]
        )
        return
    rows = [[name, text] for name, (text, _) in values_by_name(system, starts).items()]
    print_section(f"States ({len(starts):,}), and their initial values", rows)
    print_section("Equations", [[text] for text in equations])


def values_by_name(system: System, values: Mapping[str, float]) -> dict[str, tuple[str, list[str]]]:
    """Return, for each name in its indexed form, its values in brief and its elements."""
    indexing, found = system.indexing, {}
    for base in dict.fromkeys(map(base_name, values)):
        elements = indexing.elements(base)
        text = values_in_brief([values[name] for name in elements], 8)
        found[indexing.indexed_name(base)] = text, elements
    return found
