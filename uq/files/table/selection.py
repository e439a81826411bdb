"""Select the rows of a table that meet the conditions of the key `where`."""

from datetime import date, timedelta
from itertools import compress
from typing import Any

import numpy as np

from uq.arrays import Floats, Mask
from uq.errors import SettingError, error_context, suggest
from uq.files.table.cells import UNCOMPUTED, as_text, clean, fold_name, is_value
from uq.files.table.dates.calendars import Dates
from uq.files.table.dates.model_time import read_period
from uq.files.table.dates.periods_without_year import label_numbers
from uq.files.table.number_parsing import parse_number
from uq.files.table.options import as_list
from uq.files.table.table import DataTable
from uq.words import truncated_list


def select_rows(table: DataTable, where: dict[str, Any], unit: str, time: str = "") -> DataTable:
    """Keep the rows that meet every condition. If `time` is given, they all apply to that column.

    Ranges come last, so that bad cells in rows that other conditions leave out do no harm.
    """
    whole = table
    for name, condition in sorted(where.items(), key=lambda item: isinstance(item[1], dict)):
        with error_context("where", name):
            column = table.column(time or name)
            values = as_list(condition.get("not", []) if isinstance(condition, dict) else condition)
            # A misspelt value would silently choose other rows.
            for text in (as_text(one) for one in values if not any(matching(whole, column, [one]))):
                message = f'no row of {table.name} has "{text}" in the column "{column}"'
                raise SettingError(message, suggest(text, whole.cells(column).distinct), token=text)
            keep = matching(table, column, values)
            if isinstance(condition, dict):
                table = _in_range(table.take(~keep), column, condition, unit)
            else:
                _warn_of_spellings(table, column, keep)
                table = table.take(keep)
            if not len(table):
                message = f"no row of {table.name} meets this condition"
                raise SettingError(message + (" and the others" if len(where) > 1 else ""))
    return table


def matching(table: DataTable, column: str, values: list[Any]) -> Mask:
    """Mark the rows whose cell is one of the values, in any letter case if none is exact."""
    source, mark = table.cells(column), table.log.keys.decimal or "."
    texts, found = source.distinct, set()
    for value in values:
        typed = clean(as_text(value))
        same = {typed} & set(texts)
        if isinstance(value, int | float):
            same |= {text for text in texts if parse_number(text).get(mark) == value}
        found |= same or {text for text in texts if text.casefold() == typed.casefold()}
    return source.where(found.__contains__)


def _warn_of_spellings(table: DataTable, column: str, keep: Mask) -> None:
    """Warn of rows that are left out although they may name a chosen value."""
    source = table.cells(column)
    chosen = set(map(fold_name, set(compress(source.cells, keep))))
    others = dict.fromkeys(compress(source.cells, ~keep))
    if UNCOMPUTED in others:
        raise source.error(source.cells.index(UNCOMPUTED), "cannot be compared")
    if near := [f'"{clean(cell)}"' for cell in others if fold_name(cell) in chosen]:
        table.log.warn(
            f"rows with {truncated_list(near)} in {source} were left out by `where`. To keep them, "
            "list each spelling."
        )


def _in_range(table: DataTable, column: str, ends: dict[str, Any], unit: str) -> DataTable:
    """Keep the rows whose number or date lies in the range, with both ends included."""
    low, high, source = ends.get("from"), ends.get("to"), table.cells(column)
    if low is None and high is None:
        return table
    keep = ~table.blank(column) & ~np.isin(table.lines, list(table.log.ragged))
    if 2 * sum(map(is_value, source.distinct)) >= len(source.distinct):
        keep &= source.where(is_value)
    if not keep.all():
        table.log.warn(
            f"rows with no number or date in {source} were left out by `where`: "
            f"{(~keep).sum():,} ({table.places(~keep)})."
        )
    if not len(table := table.take(keep)):
        return table
    times = table.time_column(column, unit, high if low is None else low)
    found: Dates | Floats | None = None
    if not (is_dated := isinstance(low, str | date) or isinstance(high, str | date)):
        found = table.numbers(column) if table.kind(column) == "number" else label_numbers(times)
    found = table.dates(times) if found is None else found
    if isinstance(found, Dates):
        if found.years != "written":
            # Leaving rows out would change the years that the remaining rows are given.
            message = f"a range of dates needs years, and {source} has none"
            raise SettingError(message, 'Add a column of years, as in time = ["year", "week"].')
        first, last = (at and read_period(at, table.log, found) for at in (low, high))
        low, high = first and first.start, last and last.end - timedelta.resolution
        found = np.array([period.start for period in found.periods])
    elif is_dated:
        message = f"{source} holds plain numbers, so the range needs numbers"
        raise SettingError(message, "Write them without quotes.")
    return table.take(np.logical_and(low is None or found >= low, high is None or found <= high))
