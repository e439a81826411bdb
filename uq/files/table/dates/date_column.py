"""A column of cells as dates: one order of day and month for them all."""

import re
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from uq.arrays import Floats
from uq.files.table.cells import tidy
from uq.files.table.dates.date_cell import ORDERS, Dates, Moment, meanings
from uq.files.table.number_parsing import Column
from uq.files.table.options import CellError

FORMS = (
    "Write dates like 2006-01-31, months like 2006-01, weeks like 2006-W05 and seasons like "
    "2006/07."
)
_SPAN_NAMES = {
    "season": r"season|saison|temporada|stagione|seizoen|musim|winter|fiscal|\bfy\b",
    "year": r"\b(?:(?:epi|iso|mmwr)?years?|yr|yyyy|año|ano|anno|année|annee|jahr|jaar|tahun)\b",
    "quarter": r"quarter|trimestre|quartal|\bqtr\b",
    "month": r"month|\b(?:mes|mês|mese|mois|monat|maand|bulan|mon|mo|mm|yyyymm)\b",
    "week": r"week(?!day)|wk\b|woche|semana|semaine|settimana|minggu|\b(?:se|ew|kw|ww|yyyyww)\b",
    "day": r"\b(?:days?|doy|dd|día|dia|jour|tag|giorno|dag|hari)\b",
}
_DATE = re.compile(r"date|fecha|datum|tanggal|\bdata\b", re.I)
_SPREADSHEET_DATE = re.compile(r"\d\d?[-/ ][^\W\d]+\.?[-/ ]\d\d")
# The 1900 system counts from 30 December, because it takes 1900 for a leap year.
_SERIAL_ZERO = {1900: datetime(1899, 12, 30), 1904: datetime(1904, 1, 1)}


def named_spans(name: str) -> list[str]:
    """List the spans of time that a column's name mentions, from the longest to the shortest."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", name)
    return [span for span, pattern in _SPAN_NAMES.items() if re.search(pattern, words, re.I)]


def written_dates(column: Column, latest: int) -> list[Moment]:
    """`latest` is the last year that two digits can stand for."""
    texts = [tidy(cell) for cell in column.cells]
    calendar = column.reading.keys.week_calendar or "iso"
    known = {text: meanings(text, latest, calendar) for text in set(texts)}
    given = column.reading.keys.date_order
    orders = [given] if given else list(ORDERS)
    for row, text in enumerate(texts):
        if not known[text]:
            mark = f" If it marks a missing date, set {column.reading.key('missing', text)}."
            hint = FORMS + (mark if text.isalpha() and len(text) < 20 else "")
            raise column.error(row, "is not a date", hint, CellError)
        orders = [order for order in orders if order in known[text]]
        if not orders:
            source = column.reading.key("date_order", given) if given else "the dates above it"
            raise column.error(row, f"does not have the order of {source}", FORMS, CellError)
    if "dmy" in orders and all(map(_SPREADSHEET_DATE.fullmatch, known)):
        orders = ["dmy"]
    options = {tuple(known[text][order] for text in texts): order for order in reversed(orders)}
    moments = list(next(iter(options)) if len(options) == 1 else _likeliest(options, column))
    if any(moment.short_year for moment in moments):
        _check_short_years(moments, column)
    return moments


def _likeliest(options: dict[tuple[Moment, ...], str], column: Column) -> tuple[Moment, ...]:
    """The one reading that looks like a series, with a warning; an error if none stands out."""
    row = next(row for row, found in enumerate(zip(*options, strict=True)) if len(set(found)) > 1)
    reading = column.reading
    either = " or ".join(
        f"{reading.key('date_order', order)} for {spoken(moments[row].start)}"
        for moments, order in reversed(options.items())
    )
    likely = [moments for moments in options if _is_even(moments)]
    # Any date with a two-digit year last can also be read year first, which few people write.
    usual = [moments for moments, order in options.items() if order != "ymd"]
    if not likely and len(usual) == 1 and list(usual[0]) == sorted(usual[0]):
        likely = usual
    if len(likely) != 1:
        raise column.error(row, "can be read as more than one date", f"Set {either}.")
    reading.warn(
        f'"{tidy(column.cells[row])}" in the column "{column.name}" was read as '
        f"{spoken(likely[0][row].start)}, since that order makes the best series of the dates. "
        f"To be sure, set {reading.key('date_order', options[likely[0]])}."
    )
    return likely[0]


def spoken(date: datetime) -> str:
    return f"{date.day} {date:%B} {date.year}"


def _is_even(moments: tuple[Moment, ...]) -> bool:
    dates = sorted({moment.start for moment in moments})
    days = {later - earlier for earlier, later in pairwise(dates)}
    months = {month_count(later) - month_count(earlier) for earlier, later in pairwise(dates)}
    if len(dates) < 4 or (months == {12} and dates[0].day > 1):
        return False  # The second is what consecutive days become, if read as years.
    return len(days) == 1 or (len(months) == 1 and on_one_day(dates))


def month_count(date: datetime) -> int:
    return 12 * date.year + date.month - 1


def on_one_day(dates: list[datetime]) -> bool:
    """Whether the dates are whole months apart: on one day of the month, or each on its last."""
    if len({date.time() for date in dates}) > 1:
        return False
    day = max(date.day for date in dates)
    return all(date.day == day or (date + timedelta(1)).day == 1 for date in dates)


def _check_short_years(moments: list[Moment], column: Column) -> None:
    reading = column.reading
    months = sorted({month_count(moment.start) for moment in moments})
    # "Jan-22" is January 2022 in a monthly series, and 22 January in a daily one.
    if moments[0].span == "month" and len(months) > 1 and np.median(np.diff(months)) > 6:
        raise column.error(0, "may be a month of a year, or a day with no year", FORMS)
    first, last = months[0] // 12, months[-1] // 12
    text = f'the two-digit years in the column "{column.name}" were read as {first} to {last}.'
    if last - first > 50:
        reading.warn(f"{text} If that is wrong, write the years in full.")
    else:
        reading.note(text)


def numbered_dates(column: Column, values: Floats, expected: bool) -> Dates | None:
    """The dates that numbers such as 2006, 200601, 20060131 or 38748 stand for, if they do."""
    reading, spans = column.reading, named_spans(column.name)
    if reading.keys.dates is False:
        return None
    sure = bool(reading.keys.dates)
    monthly = "month" in spans or reading.keys.dates == "months"
    moments, kind = _as_dates(values, monthly, reading.keys.date_system or reading.date_system)
    if moments is None:
        if reading.keys.dates is True:
            raise column.error(0, "is not a date", FORMS)
        return None
    named = (
        "year" in spans
        if kind == "years"
        else monthly or _DATE.search(column.name.replace("_", " "))
    )
    subject = f'the numbers in the column "{column.name}"'
    if not (sure or named or expected or reading.keys.wide or kind == "dates without dashes"):
        reading.warn(
            f"{subject} were taken as times of the model, but may be {kind}. "
            f"Set {reading.key('dates', True)} if they are, or {reading.key('dates', False)}."
        )
        return None
    if not sure:
        reading.warn(
            f"{subject} were read as {kind}, the first as {spoken(moments[0].start)}. Confirm "
            f"with {reading.key('dates', True)}, or set {reading.key('dates', False)} if they are "
            "times of the model."
        )
    if "1900 system" in kind and reading.unit == "line" and not reading.keys.date_system:
        reading.note(
            "if the serial dates come from a workbook that counts from 1904, set "
            f"{reading.key('date_system', 1904)}."
        )
    return Dates(moments, kind)


def _as_dates(values: Floats, monthly: bool, system: int) -> tuple[list[Moment] | None, str]:
    low, high = values.min(), values.max()
    if low >= 10_000 and high < 80_000:
        seconds = [timedelta(seconds=round(value * 86_400)) for value in values.tolist()]
        kind = f"a spreadsheet's serial dates in the {system} system"
        return [Moment(_SERIAL_ZERO[system] + gap) for gap in seconds], kind
    if low < 1500 or high > 22_000_000 or (values % 1).any():
        return None, ""
    whole = [int(value) for value in values]
    try:
        if high <= 2200:
            return [Moment(datetime(year, 1, 1), "year") for year in whole], "years"
        # Six digits may as well be a year and a week, unless a year's turn shows otherwise.
        if low > 150_000 and high < 220_000 and (monthly or len({n // 100 for n in whole}) > 1):
            return [Moment(datetime(n // 100, n % 100, 1), "month") for n in whole], "months"
        if low > 15_000_000:
            days = [Moment(datetime(n // 10_000, n // 100 % 100, n % 100)) for n in whole]
            return days, "dates without dashes"
    except ValueError:
        pass
    return None, ""
