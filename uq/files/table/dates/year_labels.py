"""Read labels of a year and a number, such as 2003-04, as weeks, seasons or months."""

import re
from datetime import datetime
from itertools import pairwise

from uq.files.table.cells import as_text
from uq.files.table.column import Column, TimeColumn
from uq.files.table.dates.calendars import Dates, Period, named_spans, unit_of, week_date
from uq.files.table.dates.date_cell import is_season, parse_date, week_pair, year_pair
from uq.files.table.dates.date_column import FORMS
from uq.files.table.dates.weeks import week_dates
from uq.files.table.options import ReadLog

Pair = tuple[int, int]
DEFAULT_SEASON_START = 7

_DIGITS = re.compile(r"((?:1[5-9]|2[01])\d\d)(\d\d|\d{4})")
_DOTTED = re.compile(r"(\d{4})\.(\d\d?)")
_FIRST_OF_MONTH = re.compile(r"(\d{4})-(\d\d)-01")
"""A spreadsheet turns 2003-04 into this date, whatever the label meant."""
_SHORT_SEASON = re.compile(r"(\d\d) ?[-–/] ?(\d\d)")


def weeks_or_seasons(column: TimeColumn) -> Dates | None:
    """Read a column of weeks or seasons. Return None for any other column, such as months."""
    texts = column.texts
    labels = list(dict.fromkeys(texts))
    weeks = {text: pair for text in labels if (pair := week_pair(text))}
    pairs = _pairs(column, labels) | weeks
    if 2 * len(pairs) < len(labels):
        return None
    others = [text for text in labels if text not in pairs]
    if any(map(parse_date, others)):
        return None
    kind = "weeks" if len(weeks) == len(pairs) else _choose_kind(column, pairs)
    if kind not in ("weeks", "seasons"):
        if kind == "months" and not others:
            _warn_of_season_years(column, [pairs[text] for text in texts], 12)
        return None
    if others:
        raise column.bad_cell(texts.index(others[0]), "is not a date", FORMS)
    rows = [pairs[text] for text in texts]
    origin = as_text(column.origin)
    if kind == "seasons":
        return _season_dates(column, rows, bool(origin) and _season_year(origin) is None)
    _warn_of_season_years(column, rows, 52)
    is_week = week_pair(origin) or (len(weeks) < len(pairs) and _pair(origin))
    dates = week_dates(column, rows, bool(origin) and not is_week)
    return dates._replace(pairs="weeks" if len(weeks) < len(pairs) else "")


def read_like_column(text: str, dates: Dates, log: ReadLog) -> Period | None:
    """Read a label as a week or a season, if the column's labels of that form are."""
    if dates.pairs == "seasons" and (year := _season_year(text)):
        return _season(year, log)
    is_weekly = bool(dates.periods) and dates.periods[0].span == "week"
    pair = _pair(text) if dates.pairs == "weeks" or (is_weekly and text.isdecimal()) else None
    start = pair and week_date(*pair, dates.calendar)
    return Period(start, "week") if start else None


def _pair(text: str) -> Pair | None:
    """Return the year and the number of a label, which may have no mark between them."""
    if found := _DIGITS.fullmatch(text):
        pair = int(found[1]), int(found[2])
        return pair if len(text) == 6 or pair[1] == pair[0] + 1 else None
    return year_pair(text)


def _pairs(column: Column, labels: list[str]) -> dict[str, Pair]:
    """Return the year and the number of each label that may have them."""
    key, spans = column.log.keys.dates, named_spans(column.name)
    dotted = key == "weeks" or (key is not False and "week" in spans)
    dotted = dotted and not any(re.fullmatch(r"\d{4}(?:\.0+)?", text) for text in labels)
    # As a number, week 2020.10 loses its last zero, which only a week such as 2020.09 shows.
    padded = any(re.fullmatch(r"\d{4}\.0\d", text) for text in labels)
    pairs = {}
    for text in labels:
        if (pair := _pair(text)) and not (key is False and text.isdecimal()):
            pairs[text] = pair
        elif len(labels) > 2 and (found := _FIRST_OF_MONTH.fullmatch(text)):
            pairs[text] = int(found[1]), int(found[2])
        elif dotted and (found := _DOTTED.fullmatch(text)):
            pairs[text] = int(found[1]), int(found[2].ljust(2 if padded else 1, "0"))
        elif (found := _SHORT_SEASON.fullmatch(text)) and (key == "seasons" or "season" in spans):
            pairs[text] = int(found[1]) + (2000 if found[1] < "50" else 1900), int(found[2])
    return pairs


def _choose_kind(column: TimeColumn, pairs: dict[str, Pair]) -> str:
    """Decide what the labels name, and warn where they could as well name something else.

    The key decides first, then the spacing of seasons, the column's name, the numbers that occur,
    and the model's unit. The result is empty if the labels are best left as numbers.
    """
    log, unit = column.log, unit_of(column.time_unit)
    if isinstance(log.keys.dates, str):
        return log.keys.dates
    spans = set(named_spans(column.name))
    named = spans & {"week", "month"}
    found = set(pairs.values())
    years, highest = {year for year, _ in found}, max(number for _, number in found)
    digits = all(text.isdecimal() for text in pairs)
    converted = any(map(_FIRST_OF_MONTH.fullmatch, pairs))
    # These are the numbers in years that are followed by the number 1 of the next year.
    continued = {number for year, number in found if (year + 1, 1) in found}
    monthly = highest == 12 and 12 in continued
    seasons = sum(is_season(*pair) for pair in found)

    def guess(kind: str, other: str) -> str:
        log.warn(
            f'labels such as "{next(iter(pairs))}" in {column} were read as {kind}, but may be '
            f"{other}. Set {log.key('dates', kind, other)}."
        )
        return kind

    if 2 * seasons > len(found) and (seasons > 1 or "season" in spans or highest > 53):
        if highest > 12 or (not converted and not named and (spans or unit == "year")):
            return "seasons"
        return guess("months", "seasons") if named == {"month"} else guess("seasons", "months")
    if highest > 53:
        return "weeks" if named == {"week"} else ""
    if named == {"month"}:
        return "months"
    if digits and len(years) == 1 and unit == "week" and isinstance(column.origin, int | float):
        return ""  # Within one year, the numbers less the origin are already weeks.
    if named == {"week"}:
        if monthly or (converted and highest <= 12 and len(years) > 1):
            return guess("months", "weeks")
        return guess("weeks", "months") if converted else "weeks"
    if highest > 12:
        if digits and not (unit == "week" or continued & {52, 53} or log.keys.dates):
            log.warn(
                f"the numbers in {column} were taken as times of the model, but may be years with "
                f"weeks. Set {log.key('dates', 'weeks')} if they are, or {log.key('dates', False)}."
            )
            return ""
        is_clear = unit == "week" or continued & {52, 53}
        return "weeks" if is_clear and highest > 13 else guess("weeks", "months")
    steps = {b - a for a, b in pairwise(sorted(12 * year + number for year, number in found))}
    if unit == "week" and not (monthly or converted or (len(years) > 1 and len(steps) == 1)):
        return guess("weeks", "months") if digits else guess("months", "weeks")
    return "months"


def _season_year(text: str) -> int | None:
    """Return the year in which a season starts, given its label or that year alone."""
    if (pair := _pair(text)) and is_season(*pair):
        return pair[0]
    return int(text) if re.fullmatch(r"[12]\d{3}", text) else None


def _season(year: int, log: ReadLog) -> Period:
    return Period(datetime(year, log.keys.season_start or DEFAULT_SEASON_START, 1), "year")


def _season_dates(column: Column, pairs: list[Pair], dates_matter: bool) -> Dates:
    log = column.log
    for row, pair in enumerate(pairs):
        if not is_season(*pair):
            hint = "A season names two years that follow each other, such as 2003/04."
            raise column.bad_cell(row, "is not a season", hint)
    if dates_matter and log.keys.season_start is None:
        log.warn(
            f"the seasons in {column} were taken to start in July. Give the "
            f"month, as in {log.key('season_start', DEFAULT_SEASON_START)}."
        )
    periods = [_season(year, log) for year, _ in pairs]
    return Dates(periods, "seasons of one year each", pairs="seasons")


def _warn_of_season_years(column: TimeColumn, pairs: list[Pair], cycle: int) -> None:
    """Warn if a series passes New Year while its year stays the same, as a season's year does."""
    groups = column.groups
    series: dict[str, dict[Pair, int]] = {}
    for row, pair in enumerate(pairs):
        series.setdefault("" if groups is None else groups[row], {}).setdefault(pair, row)
    for rows in series.values():
        for before, after in pairwise(rows):
            if before[0] == after[0] and before[1] >= cycle and after[1] == 1:
                column.log.warn(
                    f'"{column.cells[rows[after]]}" follows "{column.cells[rows[before]]}" on '
                    f"{column.place(rows[after])}, but was read as almost a year earlier. If the "
                    "year is that of the season, name only the column of weeks or months in "
                    f"`time`, and set {column.log.key('first_year', after[0])}."
                )
                return
