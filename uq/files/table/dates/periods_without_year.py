"""Read weeks, months and days that are numbered within a year, and start again at New Year."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np

from uq.arrays import Floats, Ints
from uq.errors import SettingError
from uq.files.table.cells import clean
from uq.files.table.column import Column, TimeColumn
from uq.files.table.dates.calendars import Dates, Period, named_spans, unit_of
from uq.files.table.dates.date_cell import NUMBERED_PERIOD, month_number
from uq.files.table.dates.model_time import Times, plain_times, times_since
from uq.files.table.dates.weeks import week_dates

_PER_YEAR = {"month": 12, "week": 52, "day": 365}
_HIGHEST = {"month": 12, "week": 53, "day": 366}
_LAST_NUMBERS = (12, 23, 24, 28, 29, 30, 31, 52, 53, 365, 366)
"""The numbers after which a count of months, hours, days or weeks starts again."""


def label_numbers(column: Column) -> Floats | None:
    """Return the numbers of labels such as "Week 48", or of month names if the keys allow them."""
    keys = column.log.keys
    numbers = {}
    for cell in dict.fromkeys(column.cells):
        found = NUMBERED_PERIOD.fullmatch(clean(cell))
        numbers[cell] = int(found[2]) if found else month_number(clean(cell))
        if numbers[cell] is None:
            return None
        if not (found or keys.first_year or keys.dates == "months"):
            hint = f"Give the year of the first row, as in {column.log.key('first_year', 2020)}"
            hint += ', or a column of years, as in time = ["year", "month"].'
            raise column.error(column.cells.index(cell), "is not a date, as it has no year", hint)
    return np.array([numbers[cell] for cell in column.cells], dtype=np.float64)


def dates_from_first_year(column: TimeColumn, values: Floats) -> Dates | None:
    """Return the dates that the key `first_year` gives to the numbers, or None without that key."""
    log = column.log
    if log.keys.first_year is None:
        return None
    if (span := numbered_span(column, values)) is None:
        problem = "is not clearly the number of a week or a month in its year"
        hint = f"Set {log.key('dates', 'weeks', 'months')}, or leave out `first_year`."
        raise column.error(int(values.argmax()), problem, hint)
    years = log.keys.first_year + _years_passed(column, values, span)
    pairs = list(zip(years.tolist(), values.astype(int).tolist(), strict=True))
    if span == "week":
        return week_dates(column, pairs, column.origin is not None)._replace(years_from_order=True)
    return Dates([_period(span, number, year) for year, number in pairs], years_from_order=True)


def numeric_times(column: TimeColumn, values: Floats) -> Times:
    """Take numbers as times of the model, or count on over New Year where they start again."""
    log = column.log
    if log.keys.dates is False:
        return plain_times(column, values)
    span = numbered_span(column, values)
    series = _series(column, values)
    labelled = _labelled_span(column)
    is_sure = bool(log.keys.dates) or labelled not in (None, unit_of(column.time_unit) or labelled)
    if is_sure and span is None:
        hint = "Give the times as dates, or as plain numbers in the model's unit."
        row = int(values.argmin() if values.min() < 1 else values.argmax())
        raise column.error(row, "is not the number of a period within a year", hint)
    is_named = bool(labelled) or span in named_spans(column.name)
    if span and (is_sure or any(_passes_new_year(values[rows], span, is_named) for rows in series)):
        return _times_over_new_year(column, values, span)
    _warn_of_restart(column, values, span, series)
    return plain_times(column, values)


def _times_over_new_year(column: TimeColumn, values: Floats, span: str) -> Times:
    log, origin = column.log, column.origin
    if isinstance(origin, str | date):
        message = f"the origin is a date, but the {span}s in {column} have no year"
        raise SettingError(message, f"Set {log.key('first_year', 2020)}, with the right year.")
    years = _years_passed(column, values, span)
    lengths = [max(_PER_YEAR[span], *values[years == year], 0) for year in range(years.max())]
    numbers = values + np.cumsum([0, *lengths])[years]
    if years.any():
        log.warn(
            f"the numbers in {column} start again, so they were read as {span}s of the year, with "
            f"{_PER_YEAR[span]} to a year unless a higher number is there. To be sure, give the "
            f"year of the first row, as in {log.key('first_year', 2020)}, or a column of years, as "
            f'in time = ["year", "{column.name}"]. If they are times of the model, set '
            f"{log.key('dates', False)}."
        )
    description = (
        f'The times in "{column.name}" were read as {span}s of the year, from {span} '
        f"{values[numbers.argmin()]:g} of year 1 to {span} {values[numbers.argmax()]:g} of year "
        f"{years.max() + 1}."
    )
    if origin and (not 0 <= origin <= _HIGHEST[span] or (span == "month" and origin % 1)):
        raise SettingError(f"the origin must be the number of a {span} in the first year")
    start = None if origin is None else _period(span, origin).start
    periods = [_period(span, number) for number in numbers.tolist()]
    column = replace(column, time_unit=column.time_unit or span)
    return replace(times_since(start, periods, column, description), first=None)


def _period(span: str, number: float, year: int = 2001) -> Period:
    """Return the start of a numbered period, counted from 1 January of the year."""
    if span == "month":
        years, month = divmod(int(number) - 1, 12)
        return Period(datetime(year + years, month + 1, 1), span)
    days = (number - 1) * (7 if span == "week" else 1)
    return Period(datetime(year, 1, 1) + timedelta(days), span)


def _labelled_span(column: Column) -> str | None:
    """Return the period that labels such as "Week 48" or "May" name, or None for bare numbers."""
    first = clean(column.cells[0])
    if found := NUMBERED_PERIOD.fullmatch(first):
        return (named_spans(found[1]) or ["week"])[0]
    return "month" if month_number(first) else None


def numbered_span(column: TimeColumn, values: Floats) -> str | None:
    """Return what the numbers count within a year, by the key, the labels, the name or the unit."""
    key = column.log.keys.dates
    given = key.removesuffix("s") if isinstance(key, str) else _labelled_span(column)
    named = (span for span in named_spans(column.name) if span in _HIGHEST)
    span = given or next(named, None) or unit_of(column.time_unit)
    if span not in _HIGHEST or (values % 1).any():
        return None
    return span if values.min() >= 1 and values.max() <= _HIGHEST[span] else None


def _series(column: TimeColumn, values: Floats) -> list[Ints]:
    """Return the rows of each series in the file's order, or reversed if the newest is first."""
    names = np.zeros(len(values)) if column.groups is None else column.groups
    series = [np.flatnonzero(names == name) for name in dict.fromkeys(names.tolist())]
    direction = sum(np.sign(np.diff(values[rows])).sum() for rows in series)
    return [rows[::-1] if direction < 0 else rows for rows in series]


def _passes_new_year(values: Floats, span: str, is_named: bool) -> bool:
    """Tell whether one series clearly passes New Year, and is not repeated or merely unsorted."""
    steps = np.diff(values)
    falls = steps < 0
    if not falls.any() or (values[1:][falls] == values[0]).all():
        return False
    rises = steps[steps > 0]
    if len(rises) and (rises == rises.min()).mean() < 0.5:
        return False
    widest = _PER_YEAR[span] / 2
    if span == "day" or not is_named:
        widest = min(widest, max(steps.max(), _PER_YEAR[span] / 12))
    return bool((steps[falls] + _PER_YEAR[span] <= widest).all())


def _years_passed(column: TimeColumn, values: Floats, span: str) -> Ints:
    """Count, for each row, the New Years since the start of the data."""
    years = np.zeros(len(values), dtype=np.intp)
    series = _series(column, values)
    for rows in series:
        steps = np.diff(values[rows])
        years[rows[1:]] = np.cumsum(steps < 0)
        for row in rows[1:][(steps < 0) & (steps > -_PER_YEAR[span] / 4)].tolist():
            hint = f'Sort the rows by time, or add a column of years: time = ["year", "{span}"].'
            raise column.bad_cell(row, "is out of order, so its year is not known", hint)
    if passing := [rows for rows in series if years[rows].any()]:
        first = min(values[rows[0]] for rows in passing)
        for rows in series:
            # A series that starts after the others have passed New Year is in their second year.
            if values[rows].max() < first and values[rows[0]] <= values[years > 0].max():
                years[rows] += 1
        if len({(values[rows[0]], years[rows[-1]]) for rows in series}) > 1:
            column.log.warn(
                f"the groups cover different {span}s in {column}, so the year in "
                f'which each starts is a guess. Add a column of years: time = ["year", "{span}"].'
            )
    _warn_of_sorted(column, values[years == 0], span)
    return years


def _warn_of_restart(column: Column, values: Floats, span: str | None, series: list[Ints]) -> None:
    """Warn of plain numbers that look as if they start again in a new year or month."""
    log = column.log
    for rows in series:
        own = values[rows]
        restarts = np.isin(own[:-1], _LAST_NUMBERS) & (own[1:] <= 1) & (own[:-1] == own.max())
        if span not in ("week", "month"):
            restarts &= own[1:] != own[0]
        else:
            restarts |= (np.diff(own) < -0.6 * _PER_YEAR[span]) & (own[1:] != own[0])
        for row in rows[1:][restarts].tolist():
            log.warn(
                f"the numbers in {column} start again on {column.place(row)}, but were taken as "
                "times of the model. If a new year starts there, name both columns, as in "
                f'time = ["year", "{column.name}"], or set {log.key("dates", "weeks", "months")}. '
                f"If not, set {log.key('dates', False)}."
            )
            return
    if span in ("week", "month"):
        _warn_of_sorted(column, values, span)


def _warn_of_sorted(column: Column, values: Floats, span: str) -> None:
    """Warn if the rows lie at both ends of one year, as those of a season do once sorted."""
    numbers = np.unique(values)
    gaps = np.sort(np.diff(numbers))
    if len(gaps) < 2:
        return
    others = max(gaps[-2], numbers[0] + _PER_YEAR[span] - numbers[-1])
    if others <= 2.5 * np.median(gaps) and gaps[-1] > max(2 * others, _PER_YEAR[span] / 6):
        column.log.warn(
            f"the {span}s in {column} lie at both ends of a year, and the low "
            "numbers were taken to come first. If they follow New Year, put the rows in order of "
            f'time, or add a column of years: time = ["year", "{column.name}"].'
        )
