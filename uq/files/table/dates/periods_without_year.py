"""Weeks, months and days that are numbered within a year, and so start again at New Year."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np

from uq.arrays import Floats, Ints, Texts
from uq.errors import SettingError
from uq.files.table.cells import tidy
from uq.files.table.dates.date_cell import NUMBERED_PERIOD, Dates, Moment, month_number
from uq.files.table.dates.date_column import named_spans
from uq.files.table.dates.model_time import Times, dated_times, unit_of
from uq.files.table.dates.weeks import week_dates
from uq.files.table.number_parsing import Column
from uq.files.table.options import CellError

_PER_YEAR = {"month": 12, "week": 52, "day": 365}
_HIGHEST = {"month": 12, "week": 53, "day": 366}
_LAST_NUMBERS = (12, 23, 24, 28, 29, 30, 31, 52, 53, 365, 366)
"""The numbers after which a count of months, hours, days or weeks starts again."""


def counted_numbers(column: Column) -> Floats | None:
    """Return the numbers of labels such as "Week 48", or of month names if the keys allow them."""
    keys = column.reading.keys
    numbers = {}
    for cell in dict.fromkeys(column.cells):
        found = NUMBERED_PERIOD.fullmatch(tidy(cell))
        numbers[cell] = int(found[2]) if found else month_number(tidy(cell))
        if numbers[cell] is None:
            return None
        if not (found or keys.first_year or keys.dates == "months"):
            hint = f"Give the year of the first row, as in {column.reading.key('first_year', 2020)}"
            hint += ', or a column of years, as in time = ["year", "month"].'
            raise column.error(column.cells.index(cell), "is not a date, as it has no year", hint)
    return np.array([numbers[cell] for cell in column.cells], dtype=np.float64)


def dates_from_first_year(
    column: Column, values: Floats, time_unit: str, groups: Texts | None, dates_matter: bool
) -> Dates | None:
    """Return the dates that `first_year` gives to the numbers, or None if it does not apply."""
    keys = column.reading.keys
    span = _span(column, values, time_unit)
    if keys.first_year is None:
        return None
    if span is None:
        raise column.error(
            int(values.argmax()),
            "is not clearly the number of a week or a month in its year",
            f"Set {column.reading.key('dates', 'weeks')} or "
            f"{column.reading.key('dates', 'months')}, or leave out `first_year`.",
        )
    years = keys.first_year + _years_passed(column, values, span, groups)
    pairs = list(zip(years.tolist(), values.astype(int).tolist(), strict=True))
    if span == "week":
        return week_dates(column, pairs, dates_matter)
    return Dates([_moment(span, number, year) for year, number in pairs])


def yearless_times(
    column: Column,
    values: Floats,
    time_unit: str,
    origin: str | date | float | None,
    groups: Texts | None,
) -> Times | None:
    """Count on over New Year where the numbers start again. Return None for plain numbers."""
    reading = column.reading
    if reading.keys.dates is False:
        return None
    span = _span(column, values, time_unit)
    series = _series(values, groups)
    labelled = _labelled_span(column)
    is_sure = bool(reading.keys.dates) or labelled not in (None, unit_of(time_unit) or labelled)
    if is_sure and span is None:
        hint = "Give the times as dates, or as plain numbers in the model's unit."
        row = int(values.argmin() if values.min() < 1 else values.argmax())
        raise column.error(row, "is not the number of a period within a year", hint)
    is_named = is_sure or bool(labelled) or span in named_spans(column.name)
    if span is None or not (is_sure or any(_wraps(values[r], span, is_named) for r in series)):
        _warn_of_restart(column, values, span, series)
        return None
    if isinstance(origin, str | date):
        message = (
            f'the origin is a date, but the {span}s in the column "{column.name}" have no year'
        )
        raise SettingError(message, f"Set {reading.key('first_year', 2020)}, with the right year.")
    years = _years_passed(column, values, span, groups)
    lengths = [max(_PER_YEAR[span], *values[years == year], 0) for year in range(years.max())]
    numbers = values + np.cumsum([0, *lengths])[years]
    if years.any():
        reading.warn(
            f'the numbers in the column "{column.name}" start again, so they were read as {span}s '
            f"of the year, with {_PER_YEAR[span]} to a year unless a higher number is there. To be "
            "sure, give the year of the first row, as in "
            f"{reading.key('first_year', 2020)}, or a column of years, as in "
            f'time = ["year", "{column.name}"]. If they are times of the model, set '
            f"{reading.key('dates', False)}."
        )
    description = (
        f'The times in "{column.name}" were read as {span}s of the year, from {span} '
        f"{values[numbers.argmin()]:g} of year 1 to {span} {values[numbers.argmax()]:g} of year "
        f"{years.max() + 1}."
    )
    if origin is not None and not 0 <= origin <= _HIGHEST[span]:
        raise SettingError(f"the origin must be the number of a {span} in the first year")
    start = None if origin is None else _moment(span, origin).start
    moments = [_moment(span, number) for number in numbers.tolist()]
    return replace(dated_times(column, moments, time_unit or span, start, description), first=None)


def _moment(span: str, number: float, year: int = 2001) -> Moment:
    """Return the start of a numbered period, counted from 1 January of the year."""
    if span == "month":
        years, month = divmod(int(number) - 1, 12)
        return Moment(datetime(year + years, month + 1, 1), span)
    return Moment(
        datetime(year, 1, 1) + timedelta((number - 1) * (7 if span == "week" else 1)), span
    )


def _labelled_span(column: Column) -> str | None:
    """Return the period that labels such as "Week 48" or "May" name, or None for bare numbers."""
    first = tidy(column.cells[0])
    if found := NUMBERED_PERIOD.fullmatch(first):
        return (named_spans(found[1]) or ["week"])[0]
    return "month" if month_number(first) else None


def _span(column: Column, values: Floats, time_unit: str) -> str | None:
    """Return what the numbers count within a year, by the key, the labels, the name or the unit."""
    key = column.reading.keys.dates
    given = key.removesuffix("s") if isinstance(key, str) else _labelled_span(column)
    named = (span for span in named_spans(column.name) if span in _HIGHEST)
    span = given or next(named, None) or unit_of(time_unit)
    if span not in _HIGHEST or (values % 1).any():
        return None
    return span if values.min() >= 1 and values.max() <= _HIGHEST[span] else None


def _series(values: Floats, groups: Texts | None) -> list[Ints]:
    """Return the rows of each series in the file's order, or reversed if the newest is first."""
    names = np.zeros(len(values)) if groups is None else groups
    series = [np.flatnonzero(names == name) for name in dict.fromkeys(names.tolist())]
    direction = sum(np.sign(np.diff(values[rows])).sum() for rows in series)
    return [rows[::-1] if direction < 0 else rows for rows in series]


def _wraps(values: Floats, span: str, is_named: bool) -> bool:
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


def _years_passed(column: Column, values: Floats, span: str, groups: Texts | None) -> Ints:
    """Count, for each row, the New Years since the start of the data."""
    years = np.zeros(len(values), dtype=np.intp)
    series = _series(values, groups)
    for rows in series:
        steps = np.diff(values[rows])
        years[rows[1:]] = np.cumsum(steps < 0)
        for row in rows[1:][(steps < 0) & (steps > -_PER_YEAR[span] / 4)].tolist():
            hint = f'Sort the rows by time, or add a column of years: time = ["year", "{span}"].'
            raise column.error(row, "is out of order, so its year is not known", hint, CellError)
    if wrapping := [rows for rows in series if years[rows].any()]:
        first = min(values[rows[0]] for rows in wrapping)
        for rows in series:
            # A series that starts after the others have passed New Year is in their second year.
            if values[rows].max() < first and values[rows[0]] <= values[years > 0].max():
                years[rows] += 1
        if len({(values[rows[0]], years[rows[-1]]) for rows in series}) > 1:
            column.reading.warn(
                f'the groups cover different {span}s in the column "{column.name}", so the year in '
                f'which each starts is a guess. Add a column of years: time = ["year", "{span}"].'
            )
    _warn_of_sorted(column, values[years == 0], span)
    return years


def _warn_of_restart(column: Column, values: Floats, span: str | None, series: list[Ints]) -> None:
    """Warn of plain numbers that look as if they start again in a new year or month."""
    reading = column.reading
    for rows in series:
        own = values[rows]
        restarts = np.isin(own[:-1], _LAST_NUMBERS) & (own[1:] <= 1) & (own[:-1] == own.max())
        if span not in ("week", "month"):
            restarts &= own[1:] != own[0]
        else:
            restarts |= (np.diff(own) < -0.6 * _PER_YEAR[span]) & (own[1:] != own[0])
        for row in rows[1:][restarts].tolist():
            reading.warn(
                f'the numbers in the column "{column.name}" start again on '
                f"{reading.places([column.lines[row]])}, but were taken as times of the model. If "
                f'a new year starts there, name both columns, as in time = ["year", '
                f'"{column.name}"], or set {reading.key("dates", "weeks")} or '
                f"{reading.key('dates', 'months')}. If not, set {reading.key('dates', False)}."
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
        column.reading.warn(
            f'the {span}s in the column "{column.name}" lie at both ends of a year, and the low '
            "numbers were taken to come first. If they follow New Year, put the rows in order of "
            f'time, or add a column of years: time = ["year", "{column.name}"].'
        )
