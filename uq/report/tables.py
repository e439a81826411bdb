"""Format result tables as rounded text, for the report and the terminal.

Empty columns are dropped and long tables are cut short. The CSV files have everything.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uq.arrays import spaced
from uq.report.methods import MethodTraits
from uq.runs import BASE
from uq.words import at_time, number

MAX_TIMES = 3
"""A long time series is shown at no more than this many times."""


@dataclass(frozen=True)
class TextTable:
    """A table whose cells are text, ready to print."""

    heading: str
    header: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    notes: list[str]
    """The footnotes. A row gives its note's number, because the whole note would make it wrap."""


def format_table(
    table: pd.DataFrame, traits: MethodTraits, max_rows: int
) -> tuple[list[TextTable], int]:
    """Return the table as text, in one part for each ranking, and the number of rows left out."""
    rows = _at_few_times(table, max_rows)
    if "scenario" in rows and (rows["scenario"] == BASE).all():
        rows = rows.drop(columns="scenario")
    keys = [key for key in ("scenario", "output", "time") if key in rows]
    groups = list(rows.groupby(keys, sort=False, dropna=False)) if keys else []
    if "parameter" not in rows or all(len(group) < 3 for _, group in groups):
        return [_as_text("", rows.head(max_rows), traits)], len(table) - min(len(rows), max_rows)
    parts: list[TextTable] = []
    count = 0
    for values, group in groups:
        if parts and count + len(group) > max_rows:
            break
        heading = _heading(dict(zip(keys, values, strict=True)))
        parts.append(_as_text(heading, group.drop(columns=keys), traits))
        count += len(group)
    return parts, len(table) - count


def _at_few_times(table: pd.DataFrame, max_rows: int) -> pd.DataFrame:
    """Keep evenly spaced times that end with the last, few enough that every scenario fits."""
    times = np.unique(table["time"].dropna()) if "time" in table else np.empty(0)
    if len(times) <= MAX_TIMES + 2:
        return table
    count = np.clip(max_rows * len(times) // len(table), 1, MAX_TIMES)
    kept = times[spaced(len(times), count + 1)[1:]]
    return table[table["time"].isna() | table["time"].isin(kept)]


def _heading(keys: dict[str, Any]) -> str:
    text = at_time(str(keys.get("output", "")), keys.get("time", np.nan))
    return f"{text} ({keys['scenario']})" if "scenario" in keys else text


def _as_text(heading: str, table: pd.DataFrame, traits: MethodTraits) -> TextTable:
    if heading and "rank" in table:
        table = table.sort_values("rank")[["rank", *table.columns.drop("rank")]]
    cells = {name: _format_column(name, column, traits) for name, column in table.items()}
    for name in ("n", "dummy", *traits.in_heading):
        if heading and len(values := set(cells.get(name, ())) - {""}) == 1:
            heading += f"; {name} = {values.pop()}"
            del cells[name]
    if notes := list(dict.fromkeys(filter(None, cells.get("note", ())))):
        cells["note"] = [f"[{notes.index(text) + 1}]" if text else "" for text in cells.pop("note")]
    header = [name for name, column in cells.items() if any(column)]
    numeric = [pd.api.types.is_numeric_dtype(table[name]) for name in header]
    rows = [list(row) for row in zip(*(cells[name] for name in header), strict=True)]
    return TextTable(heading, header, numeric, rows, notes)


def _format_column(name: str, column: pd.Series, traits: MethodTraits) -> list[str]:
    if not pd.api.types.is_float_dtype(column):
        return ["" if pd.isna(cell) else str(cell) for cell in column]
    if name in traits.p_values:
        return ["<1e-16" if cell < 1e-16 else number(cell, 2) for cell in column]
    if name in traits.fractions or (traits.fractions and name.endswith(("low", "high", "dummy"))):
        return ["" if np.isnan(cell) else f"{cell:z.3f}" for cell in column]
    return [number(cell, 6 if name in ("time", *traits.precise) else 4) for cell in column]
