"""Parse one cell as a date, week, month or quarter, in every way that it can be read."""

import re
import unicodedata
from contextlib import suppress
from datetime import datetime, timedelta

from uq.files.table.dates.calendars import Period, week_date

ORDERS = ("ymd", "dmy", "mdy")
LATEST_YEAR = 2049
"""The last year that two digits stand for, as in Excel."""

# English, Spanish, Portuguese, French, German, Italian, Dutch and Indonesian, without accents.
_MONTHS = (
    "january enero janeiro janvier januar janner gennaio januari",
    "february febrero fevereiro fevrier februar febbraio februari",
    "march marzo marco mars marz maart maret mrz mrt",
    "april abril avril aprile",
    "may mayo maio mai maggio mei",
    "june junio junho juin juni giugno",
    "july julio julho juillet juli luglio",
    "august agosto aout augustus agustus",
    "september septiembre setembro septembre settembre",
    "october octubre outubro octobre oktober ottobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember dicembre desember",
)
_MONTH_OF = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"(?:t|,? )(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    r"(?:z|utc|gmt|[-+]\d\d:?(?:\d\d)?)?$"
)
_FILLER = re.compile(
    r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b|(?<=\d)(?:st|nd|rd|th)\b"
    r"|\b(?:of|de)\b|[年月日년월일]|(?<=\d{4})m(?=\d)"
)
_PART = re.compile(r"\d+|[a-z]+|[^-/., ]")
_WEEK = r"w|wk|(?:epi ?)?week|ew|kw|se"
_NUMBERED = rf"(?P<kind>q|{_WEEK})[-. ]?(?P<number>\d\d?)"
_WEEK_OR_QUARTER = (
    rf"(?P<year>\d{{4}})[-/_, ]*{_NUMBERED}(?:-?(?P<day>[1-7]))?",
    rf"{_NUMBERED}[-/_, ]+(?P<year>\d{{4}})",
)
YEAR = r"(?P<year>(?:1[5-9]|2[01])\d\d)"
_SEPARATOR = r"(?: ?[-‐‑–—−/_] ?|[ m])"
_YEAR_PAIRS = (
    rf"(?:fy ?|season |winter )?{YEAR}{_SEPARATOR}(?P<number>\d\d?|\d{{4}})(?: season)?",
    rf"(?P<number>\d\d?){_SEPARATOR}{YEAR}",
    rf"{YEAR}(?P<number>(?:1[5-9]|2[01])?\d\d)",
)
_HEADING_MARKS = re.compile(r"^(?:X|YR)(?=\d)|[ .]*\[?(?<=[ .\[])YR\d{4}[\].]?$| ?[*†‡]+$")
"""R puts an X before a time, the World Bank adds [YR2000], and a star points to a footnote."""


def looks_like_date(text: str) -> bool:
    if not 4 < len(text) < 50:
        return False
    # Two numbers with only a space between them may be two cells.
    pair = None if text.replace(" ", "").isdecimal() else year_pair(text)
    is_period = pair and (pair[1] <= 53 or is_season(*pair))
    return bool(is_period or parse_date(text) or week_pair(text))


def time_heading(text: str) -> str | None:
    """Return the time that a column's name gives, or None."""
    text = _HEADING_MARKS.sub("", text)
    is_number = re.fullmatch(r"\d+(?:\.\d+)?", text) or numbered_label(text)
    return text if is_number or looks_like_date(text) else None


def numbered_label(text: str) -> tuple[str, int] | None:
    """Return the span and the number of a label with no year, such as "Week 48" or "May"."""
    if found := re.fullmatch(rf"(?:{_WEEK}|(day|month))[-_. ]*(\d{{1,3}})", text.lower()):
        return found[1] or "week", int(found[2])
    return ("month", month) if (month := month_number(text)) else None


def _fields(forms: tuple[str, ...], text: str) -> dict[str, str]:
    """Return the named parts of the first pattern that fits the text, if any does."""
    matches = (re.fullmatch(form, text.lower().replace("–", "-")) for form in forms)
    return next((found.groupdict() for found in matches if found), {})


def year_pair(text: str) -> tuple[int, int] | None:
    """Return the year and the other number of a label such as 2003-04, 04/2003 or 200304."""
    found = _fields(_YEAR_PAIRS, text)
    return (int(found["year"]), int(found["number"])) if found else None


def week_pair(text: str) -> tuple[int, int] | None:
    """Return the year and the week of a label that says it is a week, such as 2006-W05."""
    found = _fields(_WEEK_OR_QUARTER, text)
    is_week = found and found["kind"] != "q" and not found.get("day")
    return (int(found["year"]), int(found["number"])) if is_week else None


def is_season(year: int, number: int) -> bool:
    """Tell whether the number names the next year, as in 2003/04 and 2003/2004."""
    return number in (year + 1, (year + 1) % 100)


def month_number(name: str) -> int | None:
    """Return the number of a month that is given by its name alone."""
    found = parse_date(f"{name} 2000") if name.rstrip(".").isalpha() else {}
    return found["ymd"].start.month if found else None


def parse_date(text: str, latest: int = LATEST_YEAR, calendar: str = "iso") -> dict[str, Period]:
    """Return the cell's period under each of `ORDERS` that fits. Short years end at `latest`."""
    text = unicodedata.normalize("NFKD", text.lower().replace("–", "-"))
    text = unicodedata.normalize("NFC", "".join(c for c in text if not unicodedata.combining(c)))
    if len(text) > 60:
        return {}
    if label := _fields(_WEEK_OR_QUARTER, text):
        return _week_or_quarter(label, calendar)
    clock = _CLOCK.search(text)
    parts = _PART.findall(_FILLER.sub(" ", text[: clock.start()] if clock else text))
    if not all(part.isdecimal() or part in _MONTH_OF for part in parts):
        return {}
    found = {}
    for order in ORDERS:
        with suppress(ValueError, OverflowError):
            period = _in_order(parts, order, latest)
            found[order] = period._replace(start=period.start + _time_of_day(clock))
    # With no day, a full year at the front or a month by name, one reading holds for every order.
    plain = len(parts) == 2 or len(parts[0]) == 4 if parts else False
    if len(set(found.values())) == 1 and (plain or not all(map(str.isdecimal, parts))):
        return dict.fromkeys(ORDERS, next(iter(found.values())))
    return found


def _in_order(parts: list[str], order: str, latest: int) -> Period:
    """Read the parts of a date in an order such as "dmy", or raise ValueError."""
    letters = order if len(parts) == 3 else order.replace("d", "")
    named = dict(zip(letters, parts, strict=True))
    year, month, day = named["y"], named["m"], named.get("d", "1")
    is_pair = len(parts) == 2 and len(year) == 2 and month.isdecimal()
    if len(year) not in (2, 4) or len(day) > 2 or is_pair or (month.isdecimal() and month[2:]):
        raise ValueError(order)
    full = int(year) if len(year) == 4 else latest - (latest - int(year)) % 100
    start = datetime(full, _MONTH_OF.get(month) or int(month), int(day))
    return Period(start, "day" if "d" in named else "month")


def _time_of_day(clock: re.Match[str] | None) -> timedelta:
    """Return the time as written, since an offset from UTC could move it to another date."""
    if clock is None:
        return timedelta()
    hour, minute, second = int(clock[1]), int(clock[2]), float(clock[3] or 0)
    if hour > 24 or minute > 59 or second >= 61:
        raise ValueError(clock[0])
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "p")
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _week_or_quarter(found: dict[str, str], calendar: str) -> dict[str, Period]:
    year, number, day = int(found["year"]), int(found["number"]), int(found.get("day") or 0)
    with suppress(ValueError):
        if found["kind"] == "q":
            return dict.fromkeys(ORDERS, Period(datetime(year, 3 * number - 2, 1), "quarter"))
        if start := week_date(year, number, calendar):
            period = Period(start + timedelta(day - 1)) if day else Period(start, "week")
            return dict.fromkeys(ORDERS, period)
    return {}
