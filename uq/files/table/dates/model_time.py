"""Dates on a model's time axis."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from uq.arrays import Floats
from uq.errors import SettingError
from uq.files.table.cells import as_text, tidy
from uq.files.table.dates.date_cell import Dates, Moment, meanings
from uq.files.table.dates.date_column import month_count, on_one_day, spoken
from uq.files.table.dates.year_labels import read_like
from uq.files.table.number_parsing import Column
from uq.files.table.options import CellError, ReadLog

_DAY = 86_400.0
_SECONDS = {
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": _DAY,
    "week": 7 * _DAY,
    "fortnight": 14 * _DAY,
    "month": 365.25 / 12 * _DAY,
    "quarter": 365.25 / 4 * _DAY,
    "year": 365.25 * _DAY,
}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_SHORT = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day"}
_SHORT |= {"wk": "week", "mo": "month", "y": "year", "yr": "year"}


@dataclass(frozen=True)
class Times:
    """A time column in the model's unit, in the order of the rows."""

    values: Floats
    """Numbers as written; or the time from the origin to the start of each row's date or period."""
    description: str
    """A sentence that says how the column was read."""
    dated: bool = False
    """Whether the rows name days or periods of a calendar, and not times of the model."""
    first: datetime | None = None
    """The earliest date, if the year is known."""
    lengths: Floats | None = None
    """The length of each row's period, if the rows name weeks, months, quarters or years."""


def read_moment(value: str | date | float, reading: ReadLog, dates: Dates) -> Moment:
    """Read a date that was typed in a key, in the same way as the column's `dates`."""
    text = tidy(as_text(value))
    if moment := read_like(text, dates, reading):
        return moment
    if re.fullmatch(r"\d{4}", text) and int(text):
        return Moment(datetime(int(text), 1, 1), "year")
    spaced = re.sub(r"^(\d{4})(\d\d)(\d\d)?$", r"\1 \2 \3", text)
    order = reading.keys.date_order
    found = meanings(spaced, calendar=reading.keys.week_calendar or dates.calendar)
    moments = {moment for key, moment in found.items() if order in (None, key)}
    if len(moments) != 1:
        raise SettingError(f'"{text}" is not clearly a date', 'Write it like "2006-01-31".')
    return moments.pop()


def end_of(moment: Moment) -> datetime:
    """Return the start of the day or period that follows the one that a label names."""
    if moment.span not in _MONTHS:
        return moment.start + timedelta(seconds=_SECONDS[moment.span])
    year, month = divmod(month_count(moment.start) + _MONTHS[moment.span], 12)
    return datetime(min(year, 9999), month + 1, 1)


def unit_of(word: str) -> str | None:
    word = word.strip().lower().removesuffix("(s)").rstrip(".")
    for form in (word, word.removesuffix("s")):
        if _SHORT.get(form, form) in _SECONDS:
            return _SHORT.get(form, form)
    return None


def plain_times(column: Column, values: Floats, time_unit: str) -> Times:
    named = {unit_of(word) for word in re.findall(r"[a-z]{3,}", column.name.lower())} - {None}
    unit = unit_of(time_unit)
    if unit and named and unit not in named and column.reading.keys.dates is None:
        column.reading.warn(
            f'the numbers in the column "{column.name}" were taken as {unit}s, the unit of the '
            f"model. If they are not, convert them; if they are, set "
            f"{column.reading.key('dates', False)}."
        )
    own = f" ({unit}s)" if unit else ""
    return Times(
        values,
        f'The times in "{column.name}" were read as numbers in the model\'s unit{own}, from '
        f"{values.min():.15g} to {values.max():.15g}.",
    )


def describe(column: Column, dates: Dates) -> str:
    """Say what the cells were read as, with the earliest and the latest as examples."""
    starts = [moment.start for moment in dates.moments]
    period = _period(column, dates.moments)
    verb = "starts on" if period else "is"
    examples = dict.fromkeys(
        f'"{tidy(column.cells[starts.index(start)])}" {verb} {spoken(start)}'
        for start in (min(starts), max(starts))
    )
    kind = dates.kind or f"{period or 'date'}s"
    return f'The times in "{column.name}" were read as {kind}: {", and ".join(examples)}.'


def dated_times(
    column: Column, moments: list[Moment], time_unit: str, origin: datetime | None, description: str
) -> Times:
    unit = unit_of(time_unit)
    if unit is None:
        has = f'a time_unit of "{time_unit}"' if time_unit else "no time_unit"
        hint = 'Give the model a time_unit of "hour", "day", "week", "month" or "year".'
        raise column.error(0, f"is a date, but the model has {has}", hint)
    dates = [moment.start for moment in moments]
    first = min(dates)
    origin = origin or first
    period = _period(column, moments)
    if unit in _MONTHS and on_one_day(dates):
        anchor = origin if on_one_day([origin, *dates]) else first
        months = np.array([month_count(date) - month_count(anchor) for date in dates])
        values = months / _MONTHS[unit] + _elapsed([anchor], [origin], unit)
    else:
        values = _elapsed(dates, [origin] * len(dates), unit)
    return Times(values, description, True, first, _lengths(dates, period, unit))


def _elapsed(ends: list[datetime], starts: list[datetime], unit: str) -> Floats:
    seconds = [(end - start).total_seconds() for end, start in zip(ends, starts, strict=True)]
    return np.array(seconds, dtype=np.float64) / _SECONDS[unit]


def _period(column: Column, moments: list[Moment]) -> str:
    spans = {moment.span for moment in moments}
    dates = sorted({moment.start for moment in moments})
    # A spreadsheet turns the month 2006-01 into the date 2006-01-01.
    firsts = all(date == datetime(date.year, date.month, 1) for date in dates)
    if spans <= {"day", "month"} and firsts and len(dates) > 1:
        step = np.gcd.reduce(np.diff([month_count(date) for date in dates]))
        if "month" in spans or step == 1:
            return "month"
        return {3: "quarter", 12: "year"}.get(int(step), "")
    if len(spans) > 1:
        row = next(row for row, moment in enumerate(moments) if moment.span != moments[0].span)
        problem = f"names a {moments[row].span}, but the first row names a {moments[0].span}"
        raise column.error(row, problem, "Write every time in the same way.", CellError)
    return "" if spans == {"day"} else spans.pop()


def _lengths(dates: list[datetime], period: str, unit: str) -> Floats | None:
    if not period:
        return None
    if period == "week":
        return np.full(len(dates), timedelta(weeks=1).total_seconds() / _SECONDS[unit])
    if unit in _MONTHS:
        return np.full(len(dates), _MONTHS[period] / _MONTHS[unit])
    return _elapsed([end_of(Moment(date, period)) for date in dates], dates, unit)
