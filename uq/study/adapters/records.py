"""Describe a symbolic model for the manifest, from which the report and Jupyter show it."""

from uq.model.display import as_latex, as_text
from uq.model.symbols import symbol
from uq.model.system import Event, System
from uq.report.manifest import ModelRecord, ParameterRecord
from uq.words import listing


def model_record(system: System) -> ModelRecord:
    lines = []
    for name, expr in system.written.items():
        left = as_latex(symbol(name))
        left = rf"\frac{{d {left}}}{{d t}}" if name in system.equations else left
        lines.append(f"{left} = {as_latex(expr)}")
    return ModelRecord(
        name=system.name,
        source=system.source,
        time_unit=system.time_unit,
        text=system.document.text,
        equations=lines,
        conditions=_conditions(system),
    )


def parameter_records(system: System) -> list[ParameterRecord]:
    return [
        ParameterRecord(
            name=name,
            formula=as_text(parameter.value) if parameter.derived else "",
            unit=parameter.unit,
            description=parameter.description,
            source=parameter.source,
        )
        for name, parameter in system.parameters.items()
    ]


def _conditions(system: System) -> list[str]:
    """Describe the initial values and the events in words."""
    starts = [f"{name} = {as_text(value)}" for name, value in system.initial.items() if value != 0]
    rest = "; the other states are 0" if len(starts) < len(system.initial) else ""
    lines = [f"Initial values: {', '.join(starts)}{rest}."] if starts else []
    return [*lines, *map(event_in_words, system.events)]


def event_in_words(event: Event) -> str:
    every = f", and then every {as_text(event.every)}" if event.every is not None else ""
    changes = ", ".join(f"{name} becomes {as_text(x)}" for name, x in event.changes.items())
    return f"At time {listing(map(as_text, event.at))}{every}: {changes}."
