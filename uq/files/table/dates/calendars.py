"""Units of time, calendar periods, and the date arithmetic that the readers of dates share."""

import re
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

import numpy as np

from uq.arrays import Floats

CALENDARS = {"iso": "ISO weeks (Monday to Sunday)", "cdc": "CDC (MMWR) weeks (Sunday to Saturday)"}
HIGHEST = {"month": 12, "week": 53, "day": 366}
"""The highest number that a period can have within its year."""
_DAY = 86_400.0
MONTHS = {"month": 1, "quarter": 3, "year": 12}
SECONDS = {"second": 1.0, "minute": 60.0, "hour": 3600.0, "day": _DAY, "week": 7 * _DAY}
SECONDS |= {"fortnight": 14 * _DAY} | {unit: 365.25 * n / 12 * _DAY for unit, n in MONTHS.items()}
_SHORT = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day"}
_SHORT |= {"wk": "week", "mo": "month", "y": "year", "yr": "year"}
_SPAN_NAMES = {
    "season": r"season|saison|temporada|stagione|seizoen|musim|winter|fiscal|\bfy\b",
    "year": r"\b(?:(?:epi|iso|mmwr)?years?|yr|yyyy|año|ano|anno|année|annee|jahr|jaar|tahun)\b",
    "quarter": r"quarter|trimestre|quartal|\bqtr\b",
    "month": r"month|\b(?:mes|mês|mese|mois|monat|maand|bulan|mon|mo|mm|yyyymm)\b",
    "week": r"week(?!day)|wk\b|woche|semana|semaine|settimana|minggu|\b(?:se|ew|kw|ww|yyyyww)\b",
    "day": r"\b(?:days?|doy|dd|día|dia|jour|tag|giorno|dag|hari)\b",
}


class Period(NamedTuple):
    """The day, week, month, quarter or year that a cell names."""

    start: datetime
    span: str = "day"

    @property
    def end(self) -> datetime:
        """The start of the next period."""
        start = self.start
        if self.span in MONTHS:
            return numbered_period("month", start.month + MONTHS[self.span], start.year).start
        return start + min(timedelta(seconds=SECONDS[self.span]), datetime.max - start)


class Dates(NamedTuple):
    """The period of each row, and what is needed to read another label in the same way."""

    periods: list[Period]
    kind: str = ""
    """What the cells were read as, in words, where their span does not say it all."""
    calendar: str = "iso"
    pairs: str = ""
    """What a label such as 2003-04 names: "weeks", "seasons" or "months"."""
    years: Literal["written", "from first_year", "unknown"] = "written"
    """Where the years come from. Unknown years are counted from 2001, which began on a Monday."""


def unit_of(word: str) -> str | None:
    """Return the unit of time that a word such as "Days" or "wk" names, or None."""
    word = word.strip().lower().removesuffix("(s)").rstrip(".")
    units = (_SHORT.get(form, form) for form in (word, word.removesuffix("s")))
    return next((unit for unit in units if unit in SECONDS), None)


def named_spans(name: str) -> list[str]:
    """List the spans of time that a column's name mentions, from the longest to the shortest."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", name)
    return [span for span, pattern in _SPAN_NAMES.items() if re.search(pattern, words, re.I)]


def format_date(date: datetime) -> str:
    return f"{date.day} {date:%B} {date.year}"


def month_count(date: datetime) -> int:
    """Count the whole months from the start of the year 0 to the date."""
    return 12 * date.year + date.month - 1


def whole_months_apart(dates: list[datetime]) -> bool:
    """Tell whether all dates are at one time, on one day of the month or on its last day."""
    days = {date.day for date in dates if (date + timedelta(1)).day > 1}
    return len({date.time() for date in dates}) == 1 and days <= {max(date.day for date in dates)}


def start_of(day: datetime, span: str, calendar: str) -> datetime:
    """Return the start of a day's month, week or day. CDC weeks start on Sunday, ISO on Monday."""
    start = datetime(day.year, day.month, 1 if span == "month" else day.day)
    return start - timedelta((day.weekday() + (calendar == "cdc")) % 7 if span == "week" else 0)


def numbered_period(span: str, number: float, year: int = 2001) -> Period:
    """Return a numbered day, week or month, counted from 1 January of the year."""
    if span == "month":
        years, month = divmod(int(number) - 1, 12)
        return Period(datetime(min(year + years, 9999), month + 1, 1), span)
    return Period(datetime(year, 1, 1) + timedelta(seconds=(number - 1) * SECONDS[span]), span)


def is_shuffled(series: list[Floats]) -> bool:
    """Tell whether the times of the series fall too often for the rows to be in any order."""
    falls = [(np.diff(times) < 0).sum() for times in series]
    return max(falls) > 1 and 3 * sum(falls) > sum((np.diff(times) > 0).sum() for times in series)


def week_date(year: int, week: int, calendar: str) -> datetime | None:
    """Return the first day of a week, or None if the year lacks it. Week 1 holds 4 January."""
    if not (1 < year < 9999 and 1 <= week <= 53):
        return None
    first, end = (start_of(datetime(each, 1, 4), "week", calendar) for each in (year, year + 1))
    start = first + timedelta(weeks=week - 1)
    return start if start < end else None
