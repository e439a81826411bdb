"""Read weeks, months and days that are numbered within a year, and start again at New Year."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from uq.arrays import Floats, Ints
from uq.errors import SettingError
from uq.files.table.cells import clean
from uq.files.table.column import Column, TimeColumn, is_shuffled
from uq.files.table.dates.calendars import Dates, Period, named_spans, unit_of
from uq.files.table.dates.date_cell import NUMBERED_PERIOD, month_number
from uq.files.table.dates.model_time import Times, plain_times, times_since
from uq.files.table.dates.weeks import week_dates

_PER_YEAR = {"month": 12, "week": 52, "day": 365}
_HIGHEST = {"month": 12, "week": 53, "day": 366}
_LAST_NUMBERS = (12, 23, 24, 28, 29, 30, 31, 52, 53, 365, 366)
"""The numbers after which a count of months, hours, days or weeks starts again."""


class _Gaps(NamedTuple):
    """The gaps between the numbers that occur, with the year's end joined to its start."""

    start: float
    """The number after the widest gap, at which a season would start."""
    widest: float
    at_new_year: float
    smallest: float
    usual: float
    """The size that the gap at New Year, and nearly all but the widest, do not exceed."""


def _gaps(values: Floats, span: str) -> _Gaps:
    numbers = np.unique(values)
    gaps = np.diff(numbers, prepend=numbers[-1] - _PER_YEAR[span])
    usual = np.quantile([1, *np.sort(gaps)[:-1]], 0.9, method="higher")
    return _Gaps(numbers[gaps.argmax()], gaps.max(), gaps[0], gaps.min(), max(usual, gaps[0]))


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
    labelled = _labelled_span(column)
    is_sure = bool(log.keys.dates) or labelled not in (None, unit_of(column.time_unit) or labelled)
    if is_sure and span is None:
        hint = "Give the times as dates, or as plain numbers in the model's unit."
        row = int(values.argmin() if values.min() <= 0 else values.argmax())
        raise column.error(row, "is not the number of a period within a year", hint)
    if span and (is_sure or _passes_new_year(column, values, span)):
        return _times_over_new_year(column, values, span)
    _warn_of_restart(column, values, span)
    return plain_times(column, values)


def _times_over_new_year(column: TimeColumn, values: Floats, span: str) -> Times:
    log, origin = column.log, column.origin
    if isinstance(origin, str | date):
        message = f"the origin is a date, but the {span}s in {column} have no year"
        raise SettingError(message, f"Set {log.key('first_year', 2020)}, with the right year.")
    years = _years_passed(column, values, span)
    lengths = [
        max(_PER_YEAR[span], values[years == year].max(initial=0) + (0 in values[years > year]))
        for year in range(years.max())
    ]
    numbers = values + np.cumsum([0, *lengths])[years]
    if years.any():
        log.warn(
            f"the numbers in {column} start again, so they were read as {span}s of the year, with "
            f"{_PER_YEAR[span]} to a year unless a higher number is there. To be sure, give the "
            f"year of the first row, as in {log.key('first_year', 2020)}, or a column of years, as "
            f'in time = ["year", "{column.name}"]. If they are times of the model, set '
            f"{log.key('dates', False)}."
        )
        if 0 in values:
            log.warn(f"week 0 in {column} was taken as a whole week, though it may be part of one.")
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
    lowest = 0 if span == "week" else 1  # Some programs call the days before week 1 week 0.
    return span if values.min() >= lowest and values.max() <= _HIGHEST[span] else None


def _series(column: TimeColumn, values: Floats) -> list[Ints]:
    """Return the rows of each series in the file's order, or reversed if the newest is first."""
    direction = sum(np.sign(np.diff(values[rows])).sum() for rows in column.series)
    return [rows[::-1] if direction < 0 else rows for rows in column.series]


def _passes_new_year(column: TimeColumn, values: Floats, span: str) -> bool:
    """Tell whether the rows make a clearly better series over New Year than sorted by number."""
    series = [values[rows] for rows in _series(column, values)]
    gaps, labelled = _gaps(values, span), bool(_labelled_span(column))
    # A column that is named for its periods may lack one or two of them in a row.
    slack = 3 if labelled or span in named_spans(column.name) else 1
    if 3 * gaps.usual <= gaps.widest and gaps.usual <= slack * max(gaps.smallest, 1):
        in_order = all((np.diff(own + 400 * (own < gaps.start)) >= 0).all() for own in series)
        if in_order and any(own[-1] < own[0] for own in series):
            return True
    # With no clear gap, only numbers that come round again show a second year.
    for own in series:
        own = own[np.diff(own, prepend=np.inf) != 0]
        steps = np.diff(own)
        over = steps[steps < 0] + _PER_YEAR[span]
        is_even = len(over) and over.min() <= 1 and np.median(steps % _PER_YEAR[span]) <= 1
        is_replicate = (own[1:][steps < 0] == own[0]).all()
        returns = labelled or len(set(own)) < len(own)
        if is_even and returns and not is_replicate and over.max() <= _PER_YEAR[span] / 4:
            return True
    return False


def _years_passed(column: TimeColumn, values: Floats, span: str) -> Ints:
    """Count, for each row, the New Years since the start of the data.

    The order of the rows shows them. Rows in no order are taken to lie within twelve months.
    """
    years, length = np.zeros(len(values), dtype=np.intp), _PER_YEAR[span]
    series, gaps = _series(column, values), _gaps(values, span)
    steps = np.zeros(len(values))
    for rows in series:
        steps[rows[1:]] = np.diff(values[rows])
        years[rows] = np.cumsum(steps[rows] < 0)
    early = (steps < 0) & (steps > -length / 4)
    is_long = any(np.ptp(values[rows] + length * years[rows]) >= length for rows in series)
    has_gap = gaps.widest > length / 6
    if column.is_line_list:
        is_one_year = has_gap and (early.any() or steps.max() > 0.75 * length or not is_long)
    else:
        is_one_year = early.any() and all(len(set(values[rows])) == len(rows) for rows in series)
    add_years = f'add a column of years: time = ["year", "{column.name}"].'
    if is_one_year:
        if gaps.start > values.min() or not has_gap:
            column.log.warn(
                f"the {span}s in {column} were taken to lie within twelve months that start with "
                f"{span} {gaps.start:g}. To be sure, {add_years}"
            )
        return (values < gaps.start).astype(np.intp)
    if early.any():
        problem = "is out of order, so its year is not known"
        raise column.bad_cell(
            int(early.argmax()), problem, f"Sort the rows by time, or {add_years}"
        )
    if passing := [rows for rows in series if years[rows].any()]:
        first = min(values[rows[0]] for rows in passing)
        for rows in series:
            # A series that starts after the others have passed New Year is in their second year.
            if values[rows].max() < first and values[rows[0]] <= values[years > 0].max():
                years[rows] += 1
        if len({(values[rows[0]], years[rows[-1]]) for rows in series}) > 1:
            column.log.warn(
                f"the groups cover different {span}s in {column}, so the year in which each "
                f"starts is a guess. To be sure, {add_years}"
            )
    _warn_of_season(column, values[years == 0], span)
    return years


def _warn_of_restart(column: TimeColumn, values: Floats, span: str | None) -> None:
    """Warn of plain numbers that look as if they start again in a new year or month."""
    log, series = column.log, _series(column, values)
    for rows in [] if is_shuffled([values[rows] for rows in series]) else series:
        own = values[rows]
        restarts = np.isin(own[:-1], _LAST_NUMBERS) & (own[1:] <= 1) & (own[:-1] == own.max())
        if span in ("week", "month"):
            # The step over New Year must be no worse than a gap that sorting would leave.
            length = _PER_YEAR[span]
            widest = min(np.diff(np.sort(own)).max(initial=length // 12), 0.4 * length)
            restarts |= (np.diff(own) + length <= widest) & (own[1:] != own[0])
        else:
            restarts &= own[1:] != own[0]
        for row in rows[1:][restarts].tolist():
            log.warn(
                f"the numbers in {column} start again on {column.place(row)}, but were taken as "
                "times of the model. If a new year starts there, name both columns, as in "
                f'time = ["year", "{column.name}"], or set {log.key("dates", "weeks", "months")}. '
                f"If not, set {log.key('dates', False)}."
            )
            return
    if span in ("week", "month"):
        _warn_of_season(column, values, span)


def _warn_of_season(column: TimeColumn, values: Floats, span: str) -> None:
    """Warn if the rows lie at both ends of one year, as those of a season do once sorted."""
    gaps = _gaps(values, span)
    # The first and last cases of a line list may be far from the others.
    is_season = column.is_line_list or (3 * gaps.usual <= gaps.widest and len(set(values)) > 2)
    if is_season and gaps.widest > max(gaps.at_new_year, _PER_YEAR[span] / 6):
        order = "" if column.is_line_list else "put the rows in order of time and "
        column.log.warn(
            f"the {span}s in {column} lie at both ends of a year, and the low numbers were taken "
            f"to come first. If they follow New Year, {order}set "
            f'{column.log.key("dates", f"{span}s")}, or add a column of years: time = ["year", '
            f'"{column.name}"].'
        )
