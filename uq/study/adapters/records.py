"""Describe a symbolic model for the manifest, from which the report and Jupyter show it."""

from collections.abc import Mapping

from uq.files.element_names import base_name, split_name
from uq.model.display import as_latex, as_text
from uq.model.symbols import Expr, symbol
from uq.model.system import Event, Line, Stoichiometry, System
from uq.report.manifest import ModelRecord, ParameterRecord
from uq.study.adapters.diagram import diagram_record
from uq.words import counted, listing, truncated_list

LISTED = "a value for each element"
"""These words stand for a list of values, or a file."""


def model_record(system: System) -> ModelRecord:
    return ModelRecord(
        name=system.name,
        source=system.source,
        time_unit=system.time_unit,
        description=system.description,
        descriptions=dict(system.descriptions),
        text=system.document.text,
        equations=_equations(system),
        conditions=[
            *groups_in_words(system),
            *_initial_values(system),
            *map(event_in_words, system.written_events),
            *system.data.notes,
        ],
        diagram=diagram_record(system),
    )


def parameter_records(system: System) -> list[ParameterRecord]:
    formulas = typed_formulas(system)
    return [
        ParameterRecord(
            name=name,
            formula=formulas.get(name, ""),
            unit=parameter.unit,
            description=parameter.description,
            source=parameter.source,
            indexed=system.indexing.indexed_name(base_name(name)) if split_name(name)[1] else "",
        )
        for name, parameter in system.parameters.items()
    ]


def typed_formulas(system: System) -> dict[str, str]:
    """Return the formula of each derived parameter. That of an element is in its indexed form."""
    lines = [line for line in system.lines if line.table == "parameters"]
    typed = zip(system.document.data.get("parameters", {}), lines, strict=True)
    texts = {key: as_text(line.expr) for key, line in typed if line.expr is not None}
    return {
        name: texts.get(system.document.typed_key(("parameters", name))[1]) or as_text(each.value)
        for name, each in system.parameters.items()
        if each.derived
    }


def _equations(system: System) -> list[str]:
    """Return the definitions, the flows and the equations in LaTeX."""
    found = []
    for line in (x for x in system.lines if x.table in ("definitions", "flows")):
        ends = rf" \qquad ({_arrow(line.ends, latex=True)})" if line.ends else ""
        found.append(f"{as_latex(symbol(line.name))} = {_latex(line.expr)}{ends}")
    for name, expr, has_flows in derivatives(system):
        rest = r" + \text{flows}" if has_flows else ""
        found.append(rf"\frac{{d {as_latex(symbol(name))}}}{{d t}} = {_latex(expr)}{rest}")
    return found


def derivatives(system: System) -> list[tuple[str, Expr | None, bool]]:
    """Return the equations to show, and whether flows must be added to each.

    A plain state has its whole equation. An indexed one has only its lines of `[equations]`.
    """
    if not system.groups:
        return [(name, system.written[name], False) for name in system.states]
    with_flows = {base_name(x) for ends in system.flows.values() for x in ends.states}
    lines = (line for line in system.lines if line.table == "equations")
    return [(line.name, line.expr, base_name(line.name) in with_flows) for line in lines]


def _latex(expr: Expr | None) -> str:
    return rf"\text{{{LISTED}}}" if expr is None else as_latex(expr)


def text_of(expr: Expr | None) -> str:
    return LISTED if expr is None else as_text(expr)


def _arrow(ends: Stoichiometry, latex: bool) -> str:
    def side(states: Mapping[str, Expr]) -> str:
        show = as_latex if latex else as_text
        terms = [show(symbol(name)) for name in states]
        for k, share in enumerate(states.values()):
            factor = f"({show(share)})" if share.is_Add else show(share)
            terms[k] = terms[k] if share == 1 else factor + (r"\," if latex else "*") + terms[k]
        return " + ".join(terms)

    return (
        (r" \rightarrow " if latex else " -> ")
        .join(map(side, (ends.sources, ends.targets)))
        .strip()
    )


def flow_in_words(line: Line) -> list[str]:
    """Return the name of a flow, its two ends and its rate."""
    assert line.ends is not None
    return [line.name, _arrow(line.ends, latex=False), text_of(line.expr)]


def groups_in_words(system: System) -> list[str]:
    return [
        f"The group {name} has {counted(len(labels), 'element')}: {truncated_list(labels, 20)}."
        for name, labels in system.groups.items()
    ]


def _initial_values(system: System) -> list[str]:
    typed = [(x.name, x.expr) for x in system.lines if x.table == "initial"]
    pairs = typed if system.groups else system.initial.items()
    starts = [f"{name} = {text_of(value)}" for name, value in pairs if system.groups or value != 0]
    rest = "; the other states are 0" if 0 in system.initial.values() else ""
    return [f"Initial values: {', '.join(starts)}{rest}."] if starts else []


def event_in_words(event: Event) -> str:
    changes = ", ".join(f"{name} becomes {text_of(x)}" for name, x in event.changes.items())
    if event.when is not None:
        start = " (also at the start)" if event.at_start else ""
        how_often = "The first time" if event.once else "Each time"
        return f"{how_often} that {as_text(event.when)} becomes true{start}: {changes}."
    every = f", and then every {as_text(event.every)}" if event.every is not None else ""
    return f"At time {listing(map(as_text, event.at))}{every}: {changes}."
