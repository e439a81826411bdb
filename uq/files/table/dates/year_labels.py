"""Labels made of a year and a number, such as 2003-04, which may be months, weeks or seasons."""

import re
from datetime import date, datetime
from itertools import pairwise

from uq.arrays import Texts
from uq.files.table.cells import as_text, tidy
from uq.files.table.dates.date_cell import (
    Dates,
    Moment,
    is_season,
    meanings,
    week_date,
    week_pair,
    year_pair,
)
from uq.files.table.dates.date_column import FORMS, named_spans
from uq.files.table.dates.weeks import week_dates
from uq.files.table.number_parsing import Column
from uq.files.table.options import CellError, ReadLog

Pair = tuple[int, int]
DEFAULT_SEASON_START = 7

_DIGITS = re.compile(r"((?:1[5-9]|2[01])\d\d)(\d\d|\d{4})")
_DOTTED = re.compile(r"(\d{4})\.(\d\d?)")
_FIRST_OF_MONTH = re.compile(r"(\d{4})-(\d\d)-01")
"""A spreadsheet turns 2003-04 into this date, whatever the label meant."""
_SHORT_SEASON = re.compile(r"(\d\d) ?[-–/] ?(\d\d)")


def labelled_periods(
    column: Column, unit: str | None, origin: str | date | float | None, groups: Texts | None
) -> Dates | None:
    """Read a column of weeks or seasons. Return None for any other column, such as months."""
    texts = [tidy(cell) for cell in column.cells]
    labels = list(dict.fromkeys(texts))
    weeks = {text: pair for text in labels if (pair := week_pair(text))}
    pairs = _pairs(column, labels) | weeks
    if 2 * len(pairs) < len(labels):
        return None
    others = [text for text in labels if text not in pairs]
    if any(map(meanings, others)):
        return None
    kind = "weeks" if len(weeks) == len(pairs) else _choose(column, pairs, unit, origin)
    if kind not in ("weeks", "seasons"):
        if kind == "months" and not others:
            _warn_of_season_years(column, [pairs[text] for text in texts], groups, 12)
        return None
    for text in others:
        raise column.error(texts.index(text), "is not a date", FORMS, CellError)
    rows = [pairs[text] for text in texts]
    typed = "" if origin is None else as_text(origin)
    if kind == "seasons":
        return _season_dates(column, rows, bool(typed) and _season_year(typed) is None)
    _warn_of_season_years(column, rows, groups, 52)
    is_week = week_pair(typed) or (len(weeks) < len(pairs) and _pair(typed))
    dates = week_dates(column, rows, bool(typed) and not is_week)
    return dates._replace(pairs="weeks" if len(weeks) < len(pairs) else "")


def read_like(text: str, dates: Dates, reading: ReadLog) -> Moment | None:
    """Read a label as a week or a season, if the column's labels of that form are."""
    if dates.pairs == "seasons" and (year := _season_year(text)):
        return _season(year, reading)
    is_weekly = bool(dates.moments) and dates.moments[0].span == "week"
    pair = _pair(text) if dates.pairs == "weeks" or (is_weekly and text.isdecimal()) else None
    start = pair and week_date(*pair, dates.calendar)
    return Moment(start, "week") if start else None


def _pair(text: str) -> Pair | None:
    """Return the year and the number of a label, which may have no mark between them."""
    if found := _DIGITS.fullmatch(text):
        pair = int(found[1]), int(found[2])
        return pair if len(text) == 6 or pair[1] == pair[0] + 1 else None
    return year_pair(text)


def _pairs(column: Column, labels: list[str]) -> dict[str, Pair]:
    """Return the year and the number of each label that may have them."""
    key, spans = column.reading.keys.dates, named_spans(column.name)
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


def _choose(column: Column, pairs: dict[str, Pair], unit: str | None, origin: object) -> str:
    """Decide what the labels name, and warn where they could as well name something else.

    The key decides first, then the spacing of seasons, the column's name, the numbers that occur,
    and the model's unit. The result is empty if the labels are best left as numbers.
    """
    reading = column.reading
    if isinstance(reading.keys.dates, str):
        return reading.keys.dates
    spans = set(named_spans(column.name))
    named = spans & {"week", "month"}
    found = set(pairs.values())
    years, highest = {year for year, _ in found}, max(number for _, number in found)
    digits = all(text.isdecimal() for text in pairs)
    converted = any(map(_FIRST_OF_MONTH.fullmatch, pairs))
    follows = {number for year, number in found if (year + 1, 1) in found}
    monthly = highest == 12 and 12 in follows
    seasons = sum(is_season(*pair) for pair in found)

    def doubt(kind: str, other: str) -> str:
        reading.warn(
            f'labels such as "{next(iter(pairs))}" in the column "{column.name}" were read as '
            f"{kind}, but may be {other}. Set {reading.key('dates', kind)} or "
            f"{reading.key('dates', other)}."
        )
        return kind

    if 2 * seasons > len(found) and (seasons > 1 or "season" in spans or highest > 53):
        if highest > 12 or (not converted and not named and (spans or unit == "year")):
            return "seasons"
        return doubt("months", "seasons") if named == {"month"} else doubt("seasons", "months")
    if highest > 53:
        return "weeks" if named == {"week"} else ""
    if named == {"month"}:
        return "months"
    if digits and len(years) == 1 and unit == "week" and isinstance(origin, int | float):
        return ""  # Within one year, the numbers less the origin are already weeks.
    if named == {"week"}:
        if monthly or (converted and highest <= 12 and len(years) > 1):
            return doubt("months", "weeks")
        return doubt("weeks", "months") if converted else "weeks"
    if highest > 12:
        if digits and not (unit == "week" or follows & {52, 53} or reading.keys.dates):
            reading.warn(
                f'the numbers in the column "{column.name}" were taken as times of the model, but '
                f"may be years with weeks. Set {reading.key('dates', 'weeks')} if they are, or "
                f"{reading.key('dates', False)}."
            )
            return ""
        is_clear = unit == "week" or follows & {52, 53}
        return "weeks" if is_clear and highest > 13 else doubt("weeks", "months")
    steps = {b - a for a, b in pairwise(sorted(12 * year + number for year, number in found))}
    if unit == "week" and not (monthly or converted or (len(years) > 1 and len(steps) == 1)):
        return doubt("weeks", "months") if digits else doubt("months", "weeks")
    return "months"


def _season_year(text: str) -> int | None:
    """Return the year in which a season starts, given its label or that year alone."""
    if (pair := _pair(text)) and is_season(*pair):
        return pair[0]
    return int(text) if re.fullmatch(r"[12]\d{3}", text) else None


def _season(year: int, reading: ReadLog) -> Moment:
    return Moment(datetime(year, reading.keys.season_start or DEFAULT_SEASON_START, 1), "year")


def _season_dates(column: Column, pairs: list[Pair], dates_matter: bool) -> Dates:
    reading = column.reading
    for row, pair in enumerate(pairs):
        if not is_season(*pair):
            hint = "A season names two years that follow each other, such as 2003/04."
            raise column.error(row, "is not a season", hint, CellError)
    if dates_matter and reading.keys.season_start is None:
        reading.warn(
            f'the seasons in the column "{column.name}" were taken to start in July. Give the '
            f"month, as in {reading.key('season_start', DEFAULT_SEASON_START)}."
        )
    moments = [_season(year, reading) for year, _ in pairs]
    return Dates(moments, "seasons of one year each", pairs="seasons")


def _warn_of_season_years(
    column: Column, pairs: list[Pair], groups: Texts | None, cycle: int
) -> None:
    """Warn if a series passes New Year while its year stays the same, as a season's year does."""
    series: dict[str, dict[Pair, int]] = {}
    for row, pair in enumerate(pairs):
        series.setdefault("" if groups is None else groups[row], {}).setdefault(pair, row)
    for rows in series.values():
        for before, after in pairwise(rows):
            if before[0] == after[0] and before[1] >= cycle and after[1] == 1:
                column.reading.warn(
                    f'"{column.cells[rows[after]]}" follows "{column.cells[rows[before]]}" on '
                    f"{column.reading.places([column.lines[rows[after]]])}, but was read as almost "
                    "a year earlier. If the year is that of the season, name only the column of "
                    "weeks or months in `time`, and set "
                    f"{column.reading.key('first_year', after[0])}."
                )
                return
