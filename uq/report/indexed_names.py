"""Give an indexed parameter or output one row in a summary, and not one for each element."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from uq.report.manifest import OutputRecord, ParameterRecord
from uq.words import number, truncated_list, values_in_brief

MAX_RANGES = 24
"""Up to this many elements with different ranges get a row each."""

Record = TypeVar("Record", ParameterRecord, OutputRecord)


def by_indexed_name(records: Iterable[Record]) -> dict[str, list[Record]]:
    """Collect the records of each name. An element that stands alone keeps its own name."""
    found: dict[str, list[Record]] = {}
    for record in records:
        found.setdefault(record.indexed or record.name, []).append(record)
    return {name if len(own) > 1 else own[0].name: own for name, own in found.items()}


def parameter_rows(records: Iterable[ParameterRecord]) -> list[dict[str, str]]:
    """Return the cells of each row of a table of parameters."""
    rows = []
    for name, own in by_indexed_name(records).items():
        if len({each.input for each in own}) == 1:
            rows.append(_row(name, own))
        elif len(own) <= MAX_RANGES:
            rows += [_row(each.name, [each]) for each in own]
        else:
            example = f"one for each element; for {own[0].name}, {own[0].input}"
            rows.append(_row(name, own) | {"input": example})
    return rows


def _row(name: str, records: list[ParameterRecord]) -> dict[str, str]:
    row = {"name": name, "value": _value(records)}
    for key in ("input", "formula", "unit", "description", "source"):
        row[key] = truncated_list(filter(None, (getattr(each, key) for each in records)), 3)
    return row


def _value(records: list[ParameterRecord]) -> str:
    if any(x.by_scenario and (x.value is None or not x.fitted) for x in records):
        return "by scenario"
    values = [each.value for each in records if each.value is not None]
    return values_in_brief(values, 6) if len(values) > 1 else "".join(number(x, 6) for x in values)


def baselines(
    outputs: Iterable[OutputRecord], scenario: str, show: Callable[[float], str]
) -> list[str]:
    """Return "name = value" for each output. `show` formats one that has no index."""
    texts = []
    for name, own in by_indexed_name(outputs).items():
        values = [value for each in own if (value := each.baseline.get(scenario)) is not None]
        if len(values) < len(own):
            texts.append(f"{name} = undefined")
        else:
            texts.append(f"{name} = {values_in_brief(values) if len(own) > 1 else show(values[0])}")
    return texts
