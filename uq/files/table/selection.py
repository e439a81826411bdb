"""Select the rows of a table that meet the conditions of the key `where`."""

from datetime import date
from itertools import compress
from typing import Any

import numpy as np

from uq.arrays import Mask
from uq.errors import SettingError, error_context, suggest
from uq.files.table.cells import UNCOMPUTED, as_text, clean, fold_name, is_value
from uq.files.table.dates.calendars import Dates
from uq.files.table.dates.model_time import read_period
from uq.files.table.number_parsing import parse_number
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
            listed = condition.get("not", []) if isinstance(condition, dict) else condition
            values = listed if isinstance(listed, list) else [listed]
            _require_values(whole, column, values)
            keep = matching(table, column, values)
            if isinstance(condition, dict):
                table = table.take(~keep)
                # A ragged row stays, so that its error is raised for its own group.
                keep = np.isin(table.lines, list(table.log.ragged))
                rest = table.take(~keep)
                keep[~keep] = _in_range(
                    rest, column, condition.get("from"), condition.get("to"), unit
                )
                table.log.notes |= rest.log.notes
            else:
                _warn_of_spellings(table, column, keep)
            if not keep.any():
                message = f"no row of {table.name} meets this condition"
                raise SettingError(message + (" and the others" if len(where) > 1 else ""))
            table = table.take(keep)
    return table


def matching(table: DataTable, column: str, values: list[Any]) -> Mask:
    """Mark the rows whose cell is one of the values, in any letter case if none is exact."""
    cells = table.cells(column).cells
    texts = {cell: str(clean(cell)) for cell in set(cells)}
    found: set[str] = set()
    for value in values:
        typed = str(clean(as_text(value)))
        same = {cell for cell, text in texts.items() if text == typed}
        if isinstance(value, int | float):
            mark = table.log.keys.decimal or "."
            same |= {cell for cell, text in texts.items() if parse_number(text).get(mark) == value}
        found |= same or {
            cell for cell, text in texts.items() if text.casefold() == typed.casefold()
        }
    return np.array([cell in found for cell in cells], dtype=bool)


def _require_values(table: DataTable, column: str, values: list[Any]) -> None:
    """Refuse a value that no row has, since a misspelt one would silently choose other rows."""
    for value in values:
        if not matching(table, column, [value]).any():
            text = as_text(value)
            message = f'no row of {table.name} has "{text}" in the column "{column}"'
            hint = suggest(text, dict.fromkeys(table.labels(column)))
            raise SettingError(message, hint, token=text)


def _warn_of_spellings(table: DataTable, column: str, keep: Mask) -> None:
    """Warn of rows that are left out although they may name a chosen value."""
    source = table.cells(column)
    chosen = {fold_name(cell) for cell in set(compress(source.cells, keep))}
    others = dict.fromkeys(compress(source.cells, ~keep))
    if UNCOMPUTED in others:
        raise source.error(source.cells.index(UNCOMPUTED), "cannot be compared")
    if near := [f'"{clean(cell)}"' for cell in others if fold_name(cell) in chosen]:
        table.log.warn(
            f"rows with {truncated_list(near)} in {source} were left out by `where`. To keep them, "
            "list each spelling."
        )


def _in_range(table: DataTable, column: str, low: Any, high: Any, unit: str) -> Mask:
    """Tell for each row whether its number or date lies in the range, with both ends included."""
    if low is None and high is None:
        return np.ones(len(table), dtype=bool)
    keep = ~table.blank(column)
    cells = table.cells(column).cells
    usable = {cell for cell in set(cells) if is_value(clean(cell))}
    if 2 * len(usable) >= len(set(cells)):
        keep &= np.array([cell in usable for cell in cells])
    if not keep.all():
        table.log.warn(
            f'rows with no number or date in the column "{column}" were left out by `where`: '
            f"{(~keep).sum():,} ({table.places(~keep)})."
        )
    if not keep.any():
        return keep
    filled = table.take(keep)
    bounds = [bound for bound in (low, high) if bound is not None]
    is_dated = any(isinstance(bound, str | date) for bound in bounds)
    if is_dated or table.kind(column) != "number":
        found = filled.dates(filled.time_column(column, unit, bounds[0]))
        table.log.notes |= filled.log.notes
    else:
        found = filled.numbers(column)
    if isinstance(found, Dates):
        if found.years_from_order:
            # Leaving rows out would change the years that the remaining rows are given.
            message = f'a range of dates needs years, and the column "{column}" has none'
            raise SettingError(message, 'Add a column of years, as in time = ["year", "week"].')
        starts = np.array([period.start for period in found.periods])
        low = None if low is None else read_period(low, table.log, found).start
        inside = True if high is None else starts < read_period(high, table.log, found).end
        found = starts
    elif is_dated:
        message = f'the column "{column}" holds plain numbers, so the range needs numbers'
        raise SettingError(message, "Write them without quotes.")
    else:
        inside = True if high is None else found <= high
    keep[keep] = inside & (True if low is None else found >= low)
    return keep
