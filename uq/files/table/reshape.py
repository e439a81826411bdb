"""Bring a published table into long form, with one row for each time of each series."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from uq.errors import SettingError, error_context, suggest
from uq.files.table.cells import UNCOMPUTED, fold_name
from uq.files.table.column import NOT_SAVED
from uq.files.table.dates.calendars import named_spans
from uq.files.table.dates.date_cell import is_season, month_number, time_heading, year_pair
from uq.files.table.header_detection import SUMMARY
from uq.files.table.selection import matching, select_rows
from uq.files.table.table import DataTable
from uq.words import listing, truncated_list

# The format of a label for each set of columns. The part "" is a number whose span is not known.
_JOINS = {
    ("year", "week"): "{}-W{:0>2}",
    ("year", "month"): "{}M{:0>2}",
    ("year", "quarter"): "{}-Q{}",
    ("year", "month", "day"): "{}-{:0>2}-{:0>2}",
    ("year", ""): "{}-{:0>2}",
}


def long_form(
    table: DataTable, time: Sequence[str], values: Sequence[str], time_unit: str
) -> tuple[DataTable, str]:
    """Apply the keys `where` and `wide`, and join the `time` columns into one.

    `values` names the columns that the caller will read. The result is the table and the name of
    its time column. A SettingError is placed under the key that it concerns.
    """
    keys = table.log.keys
    on_time = {
        name: condition
        for name, condition in keys.where.items()
        if name in ("time", *time) and not table.has(name)
    }
    others = {name: condition for name, condition in keys.where.items() if name not in on_time}
    if not keys.wide:
        _refuse_wide(table, time)
    rows, table = len(table), select_rows(table, others, time_unit)
    if others:
        table.log.note(f"`where` kept {len(table):,} of {rows:,} rows.")
    if keys.wide:
        table = _melt(table, time, values)
        filled = ~np.all([table.blank(name) for name in values], axis=0)
        # With a row for each year, the column of week 53 is empty in years that have no such week.
        table = table.take(filled) if len(time) > 1 and filled.any() else table
    with error_context("time"):
        columns = [table.column(name) for name in time]
        table, column = _join(table, columns) if len(columns) > 1 else (table, columns[0])
    return select_rows(table, on_time, time_unit, column), column


def _time_columns(table: DataTable) -> dict[str, str]:
    """Return the time of each column whose name is a time."""
    times = {name: time_heading(heading) for name, heading in table.headings.items()}
    return {name: time for name, time in times.items() if time is not None}


def _refuse_wide(table: DataTable, time: Sequence[str]) -> None:
    """Raise an error that suggests `wide` if there is no time column and the header holds times."""
    times = list(_time_columns(table).values())
    words = (name for name in time if times and table.kind(name) == "text")
    if all(map(table.has, time)) and all(time_heading(table.cells(at).texts[0]) for at in words):
        return
    if not any(table.headings.values()):
        first = (time_heading(table.cells(name).texts[0]) for name in table.columns)
        times = [text for text in first if text] if table.kind(table.columns[0]) == "text" else []
    if len(times) > 1 and not (len(time) > 1 and all(map(table.has, time))):
        raise SettingError(
            f"{table.name} has no time column, and looks like a wide table, whose times run "
            f'across the columns ("{times[0]}" to "{times[-1]}")',
            "Set wide = true. Then choose a row with `where`, or fit each row with `group`. If "
            "the times run down a column, name it in `time`, and set `header_row`.",
            ("time",),
        )


def _melt(table: DataTable, time: Sequence[str], values: Sequence[str]) -> DataTable:
    """Give each cell under a time a row of its own.

    A name in `values` takes the rows that have it as a label. A single name that is no label takes
    all rows.
    """
    if UNCOMPUTED in table.headings.values():
        raise table.log.error("the name of a column is a formula", NOT_SAVED)
    times = _time_columns(table)
    new = [name for name in time if not table.has(name)]
    if len(times) < 2 or len(new) != 1:
        raise SettingError(
            f"{table.name} is not a wide table, with one time in the name of each column",
            "Leave out `wide`, or set `header_row`. With `wide`, `time` gives the times a name, "
            'such as "date", that no column has.',
            ("wide",),
        )
    skipped = _unread_columns(table, list(times), time)
    if unknown := [f'"{name}"' for name in skipped if not _is_summary(name)]:
        table.log.warn(f"left out columns whose names are not times: {truncated_list(unknown)}.")
    labels = table.without([*times, *skipped])
    chosen = {}
    for value in values:
        hits = [matching(labels, name, [value]) for name in labels.columns]
        chosen[value] = np.any([np.zeros(len(table), dtype=bool), *hits], axis=0)
        if not chosen[value].any() and len(values) > 1:
            names = (text for name in labels.columns for text in labels.labels(name))
            message = f'no row of the wide table {table.name} has the label "{value}"'
            raise SettingError(message, suggest(value, dict.fromkeys(names)), ("observe", value))
        chosen[value] |= not chosen[value].any()
    rows = np.flatnonzero(np.any(list(chosen.values()), axis=0))
    columns = [table.cells(name).cells for name in times]
    added = {
        value: [cells[row] if taken[row] else "" for row in rows.tolist() for cells in columns]
        for value, taken in chosen.items()
    }
    return labels.take(rows.repeat(len(times)), added | {new[0]: [*times.values()] * len(rows)})


def _unread_columns(table: DataTable, times: list[str], time: Sequence[str]) -> list[str]:
    """Return the other columns among the `times`, and those at either end that may be mistyped."""
    names = table.columns
    first, last = names.index(times[0]), names.index(times[-1])
    lacks_months = len(times) < 12 and month_number(times[0]) is not None

    def may_be_time(name: str) -> bool:
        # A column with no header is called "column 3", but the first such holds names of rows.
        is_used = fold_name(name) in map(fold_name, [*time, *table.log.keys.where, "column 1"])
        has_digit = any(map(str.isdecimal, name))
        return (has_digit or lacks_months) and not is_used and table.kind(name) == "number"

    before = takewhile(may_be_time, reversed(names[:first]))
    after = takewhile(may_be_time, (name for name in names[last + 1 :] if not _is_summary(name)))
    return [name for name in (*before, *names[first:last], *after) if name not in times]


def _is_summary(name: str) -> bool:
    """Tell whether a column's name has a word such as "Total", as "2020 total" has."""
    return any(map(SUMMARY.fullmatch, re.split(r"[ _.]", name)))


def _join(table: DataTable, columns: list[str]) -> tuple[DataTable, str]:
    """Add a column of labels such as 2020-W05, made from the columns of years, weeks and so on."""
    roles = {name: _role(table, name) for name in columns}
    if "year" not in roles.values():
        roles[next((name for name in columns if not roles[name]), columns[0])] = "year"
    if len(columns) == 3:
        spare = iter(span for span in ("month", "day") if span not in roles.values())
        roles = {name: role or next(spare, "") for name, role in roles.items()}
    order = next((key for key in _JOINS if sorted(key) == sorted(roles.values())), None)
    if order is None:
        raise SettingError(
            f"the columns {listing(columns)} cannot be joined into one time",
            "Name a year with a week, a month or a quarter, or a year, a month and a day, as in "
            'time = ["year", "week"].',
        )
    columns = sorted(columns, key=lambda name: order.index(roles[name]))
    parts = [list(map(_part, table.cells(name).texts)) for name in columns]
    _replace_seasons(table, parts[0], parts[1], columns[1])
    blank = np.any([table.blank(name) for name in columns], axis=0)
    labels = [
        "" if is_blank else UNCOMPUTED if UNCOMPUTED in row else _JOINS[order].format(*row)
        for is_blank, row in zip(blank, zip(*parts, strict=True), strict=True)
    ]
    name = " + ".join(columns)
    return table.take(np.arange(len(table)), {name: labels}), name


def _role(table: DataTable, name: str) -> str:
    """Return the part of a date that a column holds, or nothing if its name does not tell."""
    first = table.cells(name).texts[0]
    if re.fullmatch(r"\d{4}(?:\.0+)?", first) or year_pair(first):
        return "year"
    if re.search(r"bi[-_ ]?week|fortnight", name, re.I):
        return "fortnight"  # No format joins these, but the name would otherwise pass for weeks.
    spans = ["month"] if month_number(first) else named_spans(name)
    return spans[-1].replace("season", "year") if spans else ""


def _part(text: str) -> str:
    """Return the number in a cell such as "5", "5.0", "W05" or "May", or else its text."""
    found = re.fullmatch(r"(?:[^\W\d]+[-. ]*)?(\d+)(?:\.0+)?", text)
    return found[1] if found else str(month_number(text) or text)


def _replace_seasons(table: DataTable, years: list[str], numbers: list[str], name: str) -> None:
    """Replace each season, such as 2019/20, by the year in which the row's week or month falls."""
    pairs = {text: year_pair(text) for text in set(years)}
    seasons = {text: pair[0] for text, pair in pairs.items() if pair and is_season(*pair)}
    rows = [row for row, year in enumerate(years) if year in seasons and numbers[row].isdecimal()]
    if not rows:
        return
    starts = {years[row]: int(numbers[row]) for row in reversed(rows)}
    start = Counter(starts.values()).most_common(1)[0][0]
    table.log.warn(
        f'each season was taken to start at {start} in the column "{name}", as its first row does, '
        "with lower numbers in its second year. To be sure, give a column of calendar years."
    )
    for row in rows:
        years[row] = str(seasons[years[row]] + (int(numbers[row]) < start))
