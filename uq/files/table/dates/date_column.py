"""Read a column of dates, which are written out or given as numbers such as 20060131."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np

from uq.arrays import Floats
from uq.files.table.column import Column, TimeColumn
from uq.files.table.dates import calendars
from uq.files.table.dates.calendars import Dates, Period, format_date, month_count
from uq.files.table.dates.date_cell import ORDERS, parse_date

FORMS = "Write a date like 2006-01-31, a month like 2006-01, a week 2006-W05, a season 2006/07."
_DATE = re.compile(r"date|fecha|datum|tanggal|\bdata\b", re.I)
_SPREADSHEET_DATE = re.compile(r"\d\d?[-/ ][^\W\d]+\.?[-/ ]\d\d")
# The 1900 system counts from 30 December, because it takes 1900 for a leap year.
_SERIAL_ZERO = {1900: datetime(1899, 12, 30), 1904: datetime(1904, 1, 1)}


def written_dates(column: Column, latest: int) -> list[Period]:
    """Read all cells in one order of day, month and year. Two-digit years end at `latest`."""
    texts, log = column.texts, column.log
    given, calendar = log.keys.date_order, log.keys.week_calendar or "iso"
    known = {text: parse_date(text, latest, calendar) for text in column.distinct}
    orders = [given] if given else list(ORDERS)
    for row, text in enumerate(texts):
        if not known[text]:
            mark = f" If it marks a missing date, set {log.key('missing', text)}."
            hint = FORMS + (mark if text.isalpha() and len(text) < 20 else "")
            raise column.bad_cell(row, "is not a date", hint)
        orders = [order for order in orders if order in known[text]]
        if not orders:
            source = log.key("date_order", given) if given else "the dates above it"
            raise column.bad_cell(row, f"does not have the order of {source}", FORMS)
    if "dmy" in orders and all(map(_SPREADSHEET_DATE.fullmatch, known)):
        orders = ["dmy"]
    options = {tuple(known[text][order] for text in texts): order for order in reversed(orders)}
    periods = list(next(iter(options)) if len(options) == 1 else _likeliest(options, column))
    if not all(re.search(r"\d{4}", text) for text in known):
        _check_short_years(periods, column)
    return periods


def _likeliest(options: dict[tuple[Period, ...], str], column: Column) -> tuple[Period, ...]:
    """Choose the one order that gives a regular series, with a warning, or raise an error."""
    row = next(row for row, found in enumerate(zip(*options, strict=True)) if len(set(found)) > 1)
    log = column.log
    either = " or ".join(
        f"{log.key('date_order', order)} for {format_date(periods[row].start)}"
        for periods, order in reversed(options.items())
    )
    likely = [periods for periods in options if _is_evenly_spaced(periods)]
    # Any date with a two-digit year last can also be read year first, which few people write.
    usual = [periods for periods, order in options.items() if order != "ymd"]
    if not likely and len(usual) == 1 and list(usual[0]) == sorted(usual[0]):
        likely = usual
    if len(likely) != 1:
        raise column.error(row, "can be read as more than one date", f"Set {either}.")
    log.warn(
        f'"{column.texts[row]}" in {column} was read as {format_date(likely[0][row].start)}, since '
        "that order makes the best series of the dates. To be sure, set "
        f"{log.key('date_order', options[likely[0]])}."
    )
    return likely[0]


def _is_evenly_spaced(periods: tuple[Period, ...]) -> bool:
    dates = sorted({period.start for period in periods})
    days = {later - earlier for earlier, later in pairwise(dates)}
    months = {month_count(later) - month_count(earlier) for earlier, later in pairwise(dates)}
    if len(dates) < 4 or (months == {12} and dates[0].day > 1):
        return False  # Consecutive days are 12 months apart if their day is read as the year.
    return len(days) == 1 or (len(months) == 1 and calendars.whole_months_apart(dates))


def _check_short_years(periods: list[Period], column: Column) -> None:
    log = column.log
    months = sorted({month_count(period.start) for period in periods})
    # "Jan-22" is January 2022 in a monthly series, and 22 January in a daily one.
    if periods[0].span == "month" and len(months) > 1 and np.median(np.diff(months)) > 6:
        raise column.error(0, "may be a month of a year, or a day with no year", FORMS)
    first, last = months[0] // 12, months[-1] // 12
    text = f"the two-digit years in {column} were read as {first} to {last}."
    if last - first > 50:
        log.warn(f"{text} If that is wrong, write the years in full.")
    else:
        log.note(text)


def is_named_date(column: TimeColumn) -> bool:
    return "month" in column.spans or bool(_DATE.search(column.name.replace("_", " ")))


def counts_from_origin(column: TimeColumn) -> bool:
    """Tell whether numbers such as 200301 lie in one year, and count model times from an origin."""
    is_one_year = re.fullmatch(r"(\d{4})\d\d(?: \1\d\d)*", " ".join(column.distinct)) is not None
    is_sure = column.log.keys.dates or "month" in column.spans
    has_origin = isinstance(column.origin, int | float) and column.unit in ("week", "month", None)
    return has_origin and is_one_year and not is_sure


def numbered_dates(column: TimeColumn, values: Floats) -> Dates | None:
    """Return the dates that numbers such as 2006, 200601 or 38748 stand for, or None."""
    log = column.log
    if log.keys.dates is False or counts_from_origin(column):
        return None
    periods, kind = _as_dates(values, log.keys.date_system or log.date_system)
    if not periods:
        return None
    named = "year" in column.spans if kind == "years" else is_named_date(column)
    expected = isinstance(column.origin, str | date) or log.keys.wide
    if not (log.keys.dates or named or expected or kind == "dates without dashes"):
        column.warn_of_doubt("the numbers", "times of the model", kind, "dates", True, False)
        return None
    if not log.keys.dates:
        reading = f"{kind}, the first as {format_date(periods[0].start)}"
        column.warn_of_doubt("the numbers", reading, "times of the model", "dates", True, False)
    if "1900 system" in kind and log.unit == "line" and not log.keys.date_system:
        key = log.key("date_system", 1904)
        log.note(f"if the serial dates come from a workbook that counts from 1904, set {key}.")
    return Dates(periods, kind)


def _as_dates(values: Floats, system: int) -> tuple[list[Period], str]:
    """Return the dates that the numbers could stand for, if any, and words for their format."""
    low, high = values.min(), values.max()
    if low >= 10_000 and high < 80_000:
        seconds = [timedelta(seconds=round(value * 86_400)) for value in values.tolist()]
        kind = f"a spreadsheet's serial dates in the {system} system"
        return [Period(_SERIAL_ZERO[system] + gap) for gap in seconds], kind
    if low < 1500 or high > 22_000_000 or (values % 1).any():
        return [], ""
    whole = [int(value) for value in values]
    with suppress(ValueError):
        if high <= 2200:
            return [Period(datetime(year, 1, 1), "year") for year in whole], "years"
        if low > 150_000 and high < 220_000:
            return [Period(datetime(n // 100, n % 100, 1), "month") for n in whole], "months"
        if low > 15_000_000:
            days = [Period(datetime(n // 10_000, n // 100 % 100, n % 100)) for n in whole]
            return days, "dates without dashes"
    return [], ""
