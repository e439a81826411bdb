"""Count the rows of a line list, which has one row for each case, by day, week or month."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from uq.arrays import Floats, Ints, Texts
from uq.errors import SettingError, suggest
from uq.files.table.column import Column, Origin, TimeColumn
from uq.files.table.dates.calendars import Dates, Period, format_date, start_of, unit_of
from uq.files.table.dates.model_time import Times, dated_times
from uq.files.table.dates.periods_without_year import numbered_span, numeric_times
from uq.files.table.dates.weeks import CALENDARS
from uq.files.table.table import DataTable

MAX_PERIODS = 20_000
_LONG_GAP = 30
"""This many empty periods in a row, if they are most of the series, suggest a mistyped date."""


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

    A name in `values` is the sum of the column of that name if it holds numbers, and otherwise the
    number of rows. The result is the table of counts, with the group and the time of each row.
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
    column = table.time_column(time, time_unit, origin, groups)
    found = table.dates(column)
    by = span
    if isinstance(found, Dates):
        calendar = table.log.keys.week_calendar or found.calendar
        bins, times = _bin_dates(column, found, span, calendar)
        by += f", in {CALENDARS[calendar]}" if span == "week" else ""
    else:
        bins, times = _bin_numbers(column, found, span)
    _warn_of_gap(table, bins, span)
    group_index, names = pd.factorize(groups)
    count = len(times.values)
    cells, size = group_index * count + bins, len(names) * count
    counts = {
        name: np.bincount(cells, weights, size).astype(np.float64)
        for name, weights in _weights(table, values, span).items()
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
    if numeric and len(set(table.cells(time).cells)) == len(table):
        return
    if table.has(name) and len(set(table.cells(name).cells)) < len(table):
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


def _bin_numbers(column: TimeColumn, numbers: Floats, span: str) -> tuple[Ints, Times]:
    """Return the index of each row's numbered day, week or month, and the times of all periods."""
    times = numeric_times(replace(column, groups=None), numbers)
    other_span = times.dated and numbered_span(column, numbers) != span
    if (numbers % 1).any() or other_span or unit_of(column.time_unit) not in (None, span):
        raise SettingError(
            f"{column} holds numbers, which can be counted only if they are whole numbers of the "
            "model's unit",
            "Give the date of each case, or count by the model's unit.",
            ("count_by",),
        )
    _check_length(column, np.ptp(times.values))
    bins = np.round(times.values - times.values.min()).astype(np.intp)
    every = times.values.min() + np.arange(bins.max() + 1)
    return bins, replace(times, values=every, lengths=np.ones(len(every)))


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


def _weights(table: DataTable, values: Sequence[str], span: str) -> dict[str, Floats | None]:
    """Return what each row adds to each of the values, or None where it adds 1."""
    summed = [name for name in values if table.has(name) and table.kind(name) == "number"]
    if len(values) - len(summed) > 1:
        raise SettingError(
            "a line list gives one count of rows, so it cannot give several observed series",
            "Observe one, or add a column of 0 and 1 for each other series.",
            ("observe",),
        )
    weights: dict[str, Floats | None] = dict.fromkeys(values)
    for name in summed:
        table.log.warn(
            f'the numbers in the column "{name}" were added up in each {span}. To count the rows '
            "instead, observe a name that no column has."
        )
        numbers = table.numbers(name)
        if (blank := np.isnan(numbers)).any():
            table.log.warn(f'a missing "{name}" was added as 0 ({table.places(blank)}).')
        weights[name] = np.nan_to_num(numbers)
    return weights
