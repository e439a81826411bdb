"""A line list, which has one row for each case, counted by day, week or month."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np

from uq.arrays import Floats, Ints, Texts
from uq.errors import SettingError, suggest
from uq.files.table.dates.date_cell import Dates, Moment, start_of_week
from uq.files.table.dates.date_column import spoken
from uq.files.table.dates.model_time import (
    Times,
    dated_times,
    describe,
    end_of,
    plain_times,
    read_moment,
    unit_of,
)
from uq.files.table.dates.periods_without_year import yearless_times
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
    origin: str | date | float | None,
) -> tuple[DataTable, Texts, Times]:
    """Count the rows of each group in every period from the table's first case to its last.

    A name in `values` is the sum of the column of that name if it holds numbers, and otherwise the
    number of rows. The result is the table of counts, with the group and the time of each row.
    """
    blank = table.blank(time)
    if blank.all():
        raise SettingError(f'the column "{time}" holds no date', key=("time",))
    if blank.any():
        table.reading.warn(
            f'{int(blank.sum()):,} of {len(table):,} cases have no date in the column "{time}", '
            f"and were not counted ({table.places(np.flatnonzero(blank))})."
        )
    if len(table.columns) == 1 and (gaps := int((np.diff(table.lines) - 1).sum())):
        table.reading.warn(f"{gaps:,} of the lines among the cases have no date, or were left out.")
    table, groups = table.take(np.flatnonzero(~blank)), groups[~blank]
    found = table.dates(time, time_unit, origin, groups)
    if isinstance(found, Dates):
        periods, times = _calendar_periods(table, time, found, span, time_unit, origin)
    else:
        periods, times = _numbered_periods(table, time, found, span, time_unit, origin)
    count = len(times.values)
    _warn_of_gap(table, periods, span)
    names = {name: index for index, name in enumerate(dict.fromkeys(groups))}
    cells = np.array([names[name] for name in groups]) * count + periods
    size = len(names) * count
    counts = {
        name: np.bincount(cells, weights, size).astype(np.float64)
        for name, weights in _weights(table, values, span).items()
    }
    # Messages about a period point to one of its cases, or to the earliest case if it has none.
    rows = np.full(size, periods.argmin())
    rows[cells] = np.arange(len(table))
    index = np.tile(np.arange(count), len(names))
    lengths = None if times.lengths is None else times.lengths[index]
    description = f"{times.description} Its {len(table):,} rows were counted by {span}"
    if span == "week" and isinstance(found, Dates):
        description += f", in {CALENDARS[table.reading.keys.week_calendar or found.calendar]}"
    description += f", with 0 for a {span} that has none."
    times = replace(times, values=times.values[index], description=description, lengths=lengths)
    return (
        table.without(table.columns).take(rows, counts),
        np.array([*names], dtype=object).repeat(count),
        times,
    )


def refuse_line_list(table: DataTable, time: str, values: Sequence[str]) -> None:
    """Name the key `count_by` if a column of `values` is absent, and the rows may be cases."""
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


def _calendar_periods(
    table: DataTable,
    time: str,
    dates: Dates,
    span: str,
    time_unit: str,
    origin: str | date | float | None,
) -> tuple[Ints, Times]:
    """Return the index of each row's period, and the times of all periods."""
    column, reading = table.cells(time), table.reading
    for row, moment in enumerate(dates.moments):
        if moment.span not in ("day", span):
            problem = f"names a {moment.span}, so it cannot be counted by {span}"
            raise column.error(row, problem, "Give the day of each case, or change `count_by`.")
    calendar = reading.keys.week_calendar or dates.calendar
    days = [moment.start for moment in dates.moments]
    starts = [_start_of(day, span, calendar) for day in days]
    moments, last = [Moment(min(starts), span)], max(starts)
    while moments[-1].start < last:
        moments.append(Moment(end_of(moments[-1]), span))
        _check_length(table, time, len(moments))
    is_cut = min(days).date() > moments[0].start.date()
    is_cut |= max(days) + timedelta(1) < end_of(moments[-1])
    ranges = [part for part in reading.keys.where.values() if isinstance(part, dict)]
    if (
        is_cut
        and dates.moments[0].span == "day"
        and not any(part.keys() - {"not"} for part in ranges)
    ):
        reading.warn(
            f"the cases run from {spoken(min(days))} to {spoken(max(days))}, which is not a whole "
            f"number of calendar {span}s. If recording began or ended within a {span}, its count "
            f'is too low: leave it out with where = {{ "{time}" = {{ from = ..., to = ... }} }}.'
        )
    start = None
    if origin is not None:
        start = read_moment(origin, reading, dates).start
    index = {moment.start: place for place, moment in enumerate(moments)}
    times = dated_times(column, moments, time_unit, start, describe(column, dates))
    return np.array([index[start] for start in starts]), times


def _numbered_periods(
    table: DataTable,
    time: str,
    numbers: Floats,
    span: str,
    time_unit: str,
    origin: str | date | float | None,
) -> tuple[Ints, Times]:
    """Do the same for cases whose time is the number of a day, a week or a month."""
    if (numbers % 1).any() or unit_of(time_unit) not in (None, span):
        raise SettingError(
            f'the column "{time}" holds numbers, which can be counted only if they are whole '
            "numbers of the model's unit",
            "Give the date of each case, or count by the model's unit.",
            ("count_by",),
        )
    column = table.cells(time)
    times = yearless_times(column, numbers, time_unit, origin, None)
    times = times or plain_times(column, numbers, time_unit)
    _check_length(table, time, np.ptp(times.values))
    periods = np.round(times.values - times.values.min()).astype(np.intp)
    every = times.values.min() + np.arange(periods.max() + 1)
    return periods, replace(times, values=every, lengths=np.ones(len(every)))


def _start_of(day: datetime, span: str, calendar: str) -> datetime:
    if span == "week":
        return start_of_week(day, calendar)
    return datetime(day.year, day.month, 1 if span == "month" else day.day)


def _check_length(table: DataTable, time: str, count: float) -> None:
    if count > MAX_PERIODS:
        raise table.reading.error(
            f'the times in the column "{time}" span more than the limit of {MAX_PERIODS:,} periods',
            "Look for a mistyped year, or count by a longer period.",
        )


def _warn_of_gap(table: DataTable, periods: Ints, span: str) -> None:
    filled = np.unique(periods)
    gaps = np.diff(filled) - 1
    if len(gaps) and gaps.max() > max(_LONG_GAP, filled[-1] / 2):
        before = periods <= filled[gaps.argmax()]
        rows = np.flatnonzero(before if before.mean() < 0.5 else ~before)
        table.reading.warn(
            f"{gaps.max():,} {span}s with no case lie between {table.places(rows)} and the other "
            "cases, and were counted as 0. Check those dates."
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
    for name in summed:
        table.reading.warn(
            f'the numbers in the column "{name}" were added up in each {span}. To count the rows '
            "instead, observe a name that no column has."
        )
    return {name: table.numbers(name) if name in summed else None for name in values}
