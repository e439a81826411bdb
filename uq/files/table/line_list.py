"""Count the rows of a line list, which has one row for each case, by day, week or month."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from uq.arrays import Floats, Ints, Texts
from uq.errors import SettingError, suggest
from uq.files.table.cells import fold_name
from uq.files.table.column import Column, Origin, TimeColumn
from uq.files.table.dates.calendars import CALENDARS, Dates, Period, format_date, start_of
from uq.files.table.dates.model_time import Times, dated_times, plain_times
from uq.files.table.table import DataTable

MAX_PERIODS = 20_000
_LONG_GAP = 30
"""This many empty periods in a row, if they are most of the series, suggest a mistyped date."""
_YES = {"yes", "y", "t", "true", "si", "sí", "sim", "oui", "ja", "ya"}
_NO = {"no", "n", "f", "false", "não", "nao", "non", "nein", "nee", "tidak"}
_COUNT_NAME = re.compile(r"n|(?:new|n|num|numberof)?(?:cases|count|casos)s?|freq(?:uency)?|total")
_PERSONAL = re.compile(r"(?<![a-z])(?:id|age)(?![a-z])", re.I)


def count_cases(
    table: DataTable,
    time: str,
    span: str,
    values: Sequence[str],
    groups: Texts,
    time_unit: str,
    origin: Origin,
) -> tuple[DataTable, Texts, Times]:
    """Count the rows of each group in every period from the table's first case to its last.

    A name in `values` is the sum of the column of that name if it holds numbers or yes and no, and
    otherwise the number of rows. The result is the table of counts, with the group and the time of
    each row.
    """
    blank = table.blank(time)
    if blank.all():
        raise SettingError(f'the column "{time}" holds no date', key=("time",))
    if blank.any():
        table.log.warn(
            f'{blank.sum():,} of {len(table):,} cases have no date in the column "{time}", '
            f"and were not counted ({table.places(blank)})."
        )
    if len(table.columns) == 1 and (gaps := (np.diff(table.lines) - 1).sum()):
        table.log.warn(f"{gaps:,} of the lines among the cases have no date, or were left out.")
    table, groups = table.take(~blank), groups[~blank]
    column = replace(table.time_column(time, time_unit, origin, groups), is_line_list=True)
    found = table.dates(column)
    by = span
    if isinstance(found, Dates) and (found.years != "unknown" or found.periods[0].span == span):
        has_years = found.years != "unknown"
        calendar = (has_years and table.log.keys.week_calendar) or found.calendar
        bins, times = _bin_dates(column, found, span, calendar)
        by += f", in {CALENDARS[calendar]}" if span == "week" and has_years else ""
    elif isinstance(found, Dates) or (found % 1).any() or column.unit not in (None, span):
        raise SettingError(
            f"{column} holds numbers, which can be counted only if they are whole numbers of the "
            "model's unit",
            "Give the date of each case, or count by the model's unit. If they are the weeks or "
            "months of a year, set `first_year`, and count by that period.",
            ("count_by",),
        )
    else:
        _check_length(column, np.ptp(found))
        bins, every = (found - found.min()).astype(np.intp), np.arange(found.min(), found.max() + 1)
        times = replace(plain_times(column, found), values=every, lengths=np.ones(len(every)))
    _warn_of_gap(table, bins, span)
    group_index, names = pd.factorize(groups)
    count = len(times.values)
    cells, size = group_index * count + bins, len(names) * count
    counts = {
        name: np.bincount(cells, weights, size).astype(np.float64)
        for name, weights in _weights(table, column, values, span).items()
    }
    # Messages about a period point to one of its cases, or to the earliest case if it has none.
    rows = np.full(size, bins.argmin())
    rows[cells] = np.arange(len(table))
    times = replace(
        times,
        values=np.tile(times.values, len(names)),
        lengths=None if times.lengths is None else np.tile(times.lengths, len(names)),
        description=f"{times.description} Its {len(table):,} rows were counted by {by}, with 0 "
        f"for a {span} that has none.",
    )
    return table.without(table.columns).take(rows, counts), names.repeat(count), times


def refuse_line_list(table: DataTable, time: str, values: Sequence[str]) -> None:
    """Raise an error that suggests `count_by` if a column is absent and the rows may be cases."""
    name = next((name for name in values if not table.has(name) or table.kind(name) == "text"), "")
    if not name:
        return
    numeric = [each for each in table.columns if each != time and table.kind(each) == "number"]
    if numeric and len(table.cells(time).distinct) == len(table):
        return
    if table.has(name) and len(table.cells(name).distinct) < len(table):
        return  # These cells do not name cases, so the error about the first of them says more.
    other = f" If it is not a line list, correct the name. {suggest(name, numeric)}"
    raise SettingError(
        f'{table.name} has no column "{name}" of numbers, and may be a line list, with one row '
        "for each case",
        f'To count its rows, set count_by = "day", "week" or "month".{other if numeric else ""}',
        ("observe", name),
        name,
    )


def _bin_dates(column: TimeColumn, dates: Dates, span: str, calendar: str) -> tuple[Ints, Times]:
    """Return the index of each row's calendar period, and the times of all periods."""
    for row, period in enumerate(dates.periods):
        if period.span not in ("day", span):
            problem = f"names a {period.span}, so it cannot be counted by {span}"
            raise column.error(row, problem, "Give the day of each case, or change `count_by`.")
    days = [period.start for period in dates.periods]
    first, last = min(days), max(days)
    periods = [Period(start_of(first, span, calendar), span)]
    while periods[-1].end <= last:
        periods.append(Period(periods[-1].end, span))
        _check_length(column, len(periods))
    is_partial = first.date() > periods[0].start.date() or last + timedelta(1) < periods[-1].end
    conditions = column.log.keys.where.values()
    has_range = any(isinstance(each, dict) and each.keys() - {"not"} for each in conditions)
    if is_partial and dates.periods[0].span == "day" and not has_range:
        column.log.warn(
            f"the cases run from {format_date(first)} to {format_date(last)}, which is not a whole "
            f"number of calendar {span}s. If recording began or ended within a {span}, its count "
            "is too low: leave it out with "
            f'where = {{ "{column.name}" = {{ from = ..., to = ... }} }}.'
        )
    index = {period.start: place for place, period in enumerate(periods)}
    bins = np.array([index[start_of(day, span, calendar)] for day in days])
    return bins, dated_times(column, dates, periods)


def _check_length(column: Column, count: float) -> None:
    if count > MAX_PERIODS:
        raise column.log.error(
            f"the times in {column} span more than the limit of {MAX_PERIODS:,} periods",
            "Look for a mistyped year, or count by a longer period.",
        )


def _warn_of_gap(table: DataTable, bins: Ints, span: str) -> None:
    filled = np.unique(bins)
    gaps = np.diff(filled) - 1
    if len(gaps) and gaps.max() > max(_LONG_GAP, filled[-1] / 2):
        before = bins <= filled[gaps.argmax()]
        outliers = table.places(before if before.mean() < 0.5 else ~before)
        table.log.warn(
            f"{gaps.max():,} {span}s with no case lie between {outliers} and the other cases, and "
            "were counted as 0. Check those dates."
        )


def _weights(
    table: DataTable, time: TimeColumn, values: Sequence[str], span: str
) -> dict[str, Floats | None]:
    """Return what each row adds to each of the values, or None where it adds 1."""
    summed = [name for name in values if table.has(name) and _can_be_added(table, name)]
    if len(values) - len(summed) > 1:
        raise SettingError(
            "a line list gives one count of rows, so it cannot give several observed series",
            "Observe one, or add a column of 0 and 1 for each other series.",
            ("observe",),
        )
    for name in set(values) - set(summed):
        _check_row_count(table, time, name)
    weights: dict[str, Floats | None] = dict.fromkeys(values)
    for name in summed:
        column, is_number = table.cells(name), table.kind(name) == "number"
        table.log.warn(
            f"the {'numbers' if is_number else 'answers yes'} in {column} were added up in each "
            f"{span}. To count the rows instead, observe a name that no column has."
        )
        if (blank := table.blank(name)).any():
            table.log.warn(f'a missing "{name}" was added as 0 ({table.places(blank)}).')
        numbers = table.numbers(name) if is_number else column.where(lambda s: s.lower() in _YES)
        weights[name] = np.where(blank, 0.0, numbers)
    return weights


def _can_be_added(table: DataTable, name: str) -> bool:
    """Tell whether a column holds numbers, or only yes and no."""
    answers = table.cells(name).where(lambda text: text.lower() in _YES | _NO)
    return table.kind(name) == "number" or (any(answers) and all(answers | table.blank(name)))


def _check_row_count(table: DataTable, time: TimeColumn, name: str) -> None:
    """Raise or warn if the observed `name` seems to mean something else than the number of rows."""
    column = table.cells(name if table.has(name) else time.name)
    is_category = 1 < len(column.distinct) < len(table) or table.blank(column.name).any()
    if is_category and column.name != time.name:
        raise SettingError(
            f"{column} holds neither numbers nor yes and no, so it cannot be added up",
            "To count the rows, observe a name that no column has. To count only some, choose "
            f'them with `where`, as in where = {{ "{column.name}" = "{column.texts[0]}" }}.',
            ("observe", name),
        )
    # In a table of counts, every time of a series has the same number of rows.
    rows_per_time = pd.DataFrame({"group": time.groups, "time": time.texts}).value_counts()
    is_even = len(set(rows_per_time)) == 1 and len(time.distinct) > 2
    for other in table.columns:
        folded = fold_name(other)
        is_like = SequenceMatcher(a=folded, b=fold_name(name)).ratio() >= 0.75
        may_count = (is_even or _COUNT_NAME.fullmatch(folded)) and table.kind(other) == "number"
        is_free = other not in time.name.split(" + ") and not _PERSONAL.search(other)
        if is_free and (may_count or (is_like and _can_be_added(table, other))):
            table.log.warn(
                f'each row was counted as one case of "{name}", and the column "{other}" was not '
                "used. If that column holds the cases, name it in `observe`."
            )
            return
