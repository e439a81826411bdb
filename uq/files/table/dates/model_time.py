"""Convert the dates or numbers of a time column to times in the model's unit."""

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from uq.arrays import Floats
from uq.errors import SettingError
from uq.files.table.cells import as_text, clean
from uq.files.table.column import Column, TimeColumn
from uq.files.table.dates.calendars import (
    MONTHS,
    SECONDS,
    Dates,
    Period,
    format_date,
    month_count,
    unit_of,
    whole_months_apart,
)
from uq.files.table.dates.date_cell import parse_date
from uq.files.table.dates.year_labels import read_like_column
from uq.files.table.options import ReadLog


@dataclass(frozen=True)
class Times:
    """A time column in the model's unit, in the order of the rows."""

    values: Floats
    """The numbers as written, or the time from the origin to the start of each row's period."""
    description: str
    """A sentence that says how the column was read."""
    dated: bool = False
    """Whether the rows name days or periods of a calendar, and not times of the model."""
    first: datetime | None = None
    """The earliest date, if the year is known."""
    lengths: Floats | None = None
    """The length of each row's period, if the rows name weeks, months, quarters or years."""


def read_period(value: object, log: ReadLog, dates: Dates) -> Period:
    """Read a date that was typed in a key, in the same way as the column's `dates`."""
    text = clean(as_text(value))
    if period := read_like_column(text, dates, log):
        return period
    if re.fullmatch(r"\d{4}", text) and int(text):
        return Period(datetime(int(text), 1, 1), "year")
    spaced = re.sub(r"^(\d{4})(\d\d)(\d\d)?$", r"\1 \2 \3", text)
    found = parse_date(spaced, calendar=log.keys.week_calendar or dates.calendar)
    periods = {period for order, period in found.items() if log.keys.date_order in (None, order)}
    if len(periods) != 1 or (dates.pairs and re.fullmatch(r"\d{4}\.\d", text)):
        raise SettingError(f'"{text}" is not clearly a date', 'Write it like "2006-01-31".')
    return periods.pop()


def plain_times(column: TimeColumn, values: Floats) -> Times:
    """Take numbers as times of the model, and warn if the column's name gives another unit."""
    named = {unit_of(word) for word in re.findall(r"[a-z]{3,}", column.name.lower())} - {None}
    unit, log = unit_of(column.time_unit), column.log
    if unit and named and unit not in named and log.keys.dates is None:
        log.warn(
            f"the numbers in {column} were taken as {unit}s, the unit of the model. If they are "
            f"not, convert them; if they are, set {log.key('dates', False)}."
        )
    own = f" ({unit}s)" if unit else ""
    return Times(
        values,
        f'The times in "{column.name}" were read as numbers in the model\'s unit{own}, from '
        f"{values.min():.15g} to {values.max():.15g}.",
    )


def dated_times(column: TimeColumn, dates: Dates, periods: list[Period]) -> Times:
    """Convert `periods` to times since the origin, and describe how the `dates` were read."""
    origin = None if column.origin is None else read_period(column.origin, column.log, dates).start
    starts = [period.start for period in dates.periods]
    span = _common_span(column, dates.periods)
    verb = "starts on" if span else "is"
    examples = dict.fromkeys(
        f'"{column.texts[starts.index(start)]}" {verb} {format_date(start)}'
        for start in (min(starts), max(starts))
    )
    kind = dates.kind or f"{span or 'date'}s"
    description = f'The times in "{column.name}" were read as {kind}: {", and ".join(examples)}.'
    return times_since(origin, periods, column, description)


def times_since(
    origin: datetime | None, periods: list[Period], column: TimeColumn, description: str
) -> Times:
    """Measure the time from `origin`, or from the earliest period, to the start of each period."""
    unit = unit_of(column.time_unit)
    if unit is None:
        has = f'a time_unit of "{column.time_unit}"' if column.time_unit else "no time_unit"
        hint = 'Give the model a time_unit of "hour", "day", "week", "month" or "year".'
        raise column.error(0, f"is a date, but the model has {has}", hint)
    dates = [period.start for period in periods]
    first = min(dates)
    origin = origin or first
    span = _common_span(column, periods)
    if unit in MONTHS and whole_months_apart(dates):
        anchor = origin if whole_months_apart([origin, *dates]) else first
        months = np.array([month_count(date) - month_count(anchor) for date in dates])
        values = months / MONTHS[unit] + (anchor - origin).total_seconds() / SECONDS[unit]
    else:
        values = np.array([(date - origin).total_seconds() for date in dates]) / SECONDS[unit]
    return Times(values, description, True, first, _lengths(dates, span, unit) if span else None)


def _common_span(column: Column, periods: list[Period]) -> str:
    """Return the span that every row covers, such as "month", or "" if the rows are dates."""
    spans = {period.span for period in periods}
    dates = sorted({period.start for period in periods})
    # A spreadsheet turns the month 2006-01 into the date 2006-01-01.
    firsts = all(date == datetime(date.year, date.month, 1) for date in dates)
    if spans <= {"day", "month"} and firsts and len(dates) > 1:
        step = np.gcd.reduce(np.diff([month_count(date) for date in dates]))
        return (
            "month" if "month" in spans else {n: span for span, n in MONTHS.items()}.get(step, "")
        )
    if len(spans) > 1:
        row = next(row for row, period in enumerate(periods) if period.span != periods[0].span)
        problem = f"names a {periods[row].span}, but the first row names a {periods[0].span}"
        raise column.bad_cell(row, problem, "Write every time in the same way.")
    return "" if spans == {"day"} else spans.pop()


def _lengths(starts: list[datetime], span: str, unit: str) -> Floats:
    if unit in MONTHS and span in MONTHS:
        return np.full(len(starts), MONTHS[span] / MONTHS[unit])
    seconds = [(Period(start, span).end - start).total_seconds() for start in starts]
    return np.array(seconds, dtype=np.float64) / SECONDS[unit]
