"""Convert the dates or numbers of a time column to times in the model's unit."""

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from uq.arrays import Floats
from uq.errors import SettingError
from uq.files.table.cells import as_text, clean
from uq.files.table.column import Column, TimeColumn
from uq.files.table.dates import calendars
from uq.files.table.dates.calendars import MONTHS, SECONDS, Dates, Period, format_date, month_count
from uq.files.table.dates.date_cell import parse_date
from uq.files.table.dates.year_labels import typed_season, typed_week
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
    span = dates.periods[0].span if dates.periods else ""
    if dates.years == "unknown":
        if not isinstance(value, int | float):
            message = f"the origin is a date, but the {span}s of the rows have no year"
            raise SettingError(message, f"Set {log.key('first_year', 2020)}, with the right year.")
        if not 0 <= value <= calendars.HIGHEST[span] or (span == "month" and value % 1):
            raise SettingError(f"the origin must be the number of a {span} in the first year")
        return calendars.numbered_period(span, value)
    if dates.pairs == "seasons" and (season := typed_season(text, log)):
        return season
    week = span == "week" and typed_week(text, dates.pairs == "weeks")
    if week and (start := calendars.week_date(*week, dates.calendar)):
        return Period(start, "week")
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
    named = set(map(calendars.unit_of, re.findall(r"[a-z]{3,}", column.name.lower()))) - {None}
    unit, log = column.unit, column.log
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
    """Measure the time from the origin, or the earliest period, to the start of each period."""
    has_years, span = dates.years != "unknown", _common_span(column, dates.periods)
    unit = column.unit if column.time_unit or has_years else periods[0].span
    if unit is None:
        has = f'a time_unit of "{column.time_unit}"' if column.time_unit else "no time_unit"
        hint = 'Give the model a time_unit of "hour", "day", "week", "month" or "year".'
        raise column.error(0, f"is a date, but the model has {has}", hint)
    starts = [period.start for period in periods]
    origin = first = min(starts)
    if column.origin is not None:
        origin = read_period(column.origin, column.log, dates).start
    if unit in MONTHS and calendars.whole_months_apart(starts):
        anchor = origin if calendars.whole_months_apart([origin, *starts]) else first
        months = np.array([month_count(start) - month_count(anchor) for start in starts])
        values = months / MONTHS[unit] + (anchor - origin).total_seconds() / SECONDS[unit]
    else:
        values = np.array([(start - origin).total_seconds() for start in starts]) / SECONDS[unit]
    kind = dates.kind or f"{span or 'date'}s"
    description = f'The times in "{column.name}" were read as {kind}'
    if has_years:
        rows = sorted(zip(dates.periods, column.texts, strict=True))
        verb = "starts on" if span else "is"
        ends = (f'"{text}" {verb} {format_date(at.start)}' for at, text in (rows[0], rows[-1]))
        description += f": {', and '.join(dict.fromkeys(ends))}"
    lengths = _lengths(starts, span, unit) if (span := _common_span(column, periods)) else None
    return Times(values, f"{description}.", True, first if has_years else None, lengths)


def _common_span(column: Column, periods: list[Period]) -> str:
    """Return the span that every row covers, such as "month", or "" if the rows are dates."""
    spans = {period.span for period in periods}
    dates = sorted({period.start for period in periods})
    # A spreadsheet turns the month 2006-01 into the date 2006-01-01.
    firsts = all(date == datetime(date.year, date.month, 1) for date in dates)
    if spans <= {"day", "month"} and firsts and len(dates) > 1:
        step = np.gcd.reduce(np.diff([month_count(date) for date in dates]))
        by_step = {months: span for span, months in MONTHS.items()}
        return "month" if "month" in spans else by_step.get(step, "")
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
