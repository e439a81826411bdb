"""Read labels of a year and a number, such as 2003-04, as weeks, seasons or months."""

import re
from datetime import datetime
from itertools import groupby, pairwise

import numpy as np

from uq.arrays import Floats
from uq.files.table.cells import as_text, clean
from uq.files.table.column import TimeColumn, is_shuffled
from uq.files.table.dates.calendars import MONTHS, Dates, Period, named_spans, unit_of, week_date
from uq.files.table.dates.date_cell import is_season, parse_date, week_pair, year_pair
from uq.files.table.dates.date_column import FORMS, is_named_date, numbered_dates
from uq.files.table.dates.weeks import week_dates
from uq.files.table.options import ReadLog

Pair = tuple[int, int]
DEFAULT_SEASON_START = 7

_DIGITS = re.compile(r"((?:1[5-9]|2[01])\d\d)(\d\d|\d{4})")
_DOTTED = re.compile(r"((?:1[5-9]|2[01])\d\d)\.(0[1-9]|[1-9]\d?)")
_FIRST_OF_MONTH = re.compile(r"(\d{4})-(\d\d)-01")
"""A spreadsheet turns 2003-04 into this date, whatever the label meant."""
_SHORT_SEASON = re.compile(r"(\d\d) ?[-–/] ?(\d\d)")


def dates_from_labels(column: TimeColumn) -> Dates | None:
    """Read a column of weeks, of seasons, or of months such as 2003.04. Otherwise return None."""
    texts, origin = column.texts, clean(as_text(column.origin))
    pairs = {text: _label_pair(column, text) for text in column.distinct}
    dotted = _dotted_pairs(column)
    others = [] if dotted else [text for text, pair in pairs.items() if not pair]
    if 2 * len(others) > len(pairs) or any(map(parse_date, others)):
        return None
    rows = dotted or [pair for text in texts if (pair := pairs[text])]
    bare = [text for text in pairs if text not in others and not week_pair(text)]
    kind = _choose_kind(column, bare, sorted(set(rows))) if bare else "weeks"
    if not kind or (others and kind == "months"):
        return None
    if others:
        raise column.bad_cell(texts.index(others[0]), "is not a date", FORMS)
    if kind == "seasons":
        return _season_dates(column, rows, bool(origin) and _season_year(origin) is None)
    _warn_of_season_years(column, rows, 52 if kind == "weeks" else 12)
    if kind == "weeks":
        is_week = week_pair(origin) or _typed_week(origin, bool(bare))
        dates = week_dates(column, rows, bool(origin) and not is_week)
        return dates._replace(pairs="weeks" if bare else "")
    for row in (row for row, (_, number) in enumerate(dotted) if number > 12):
        raise column.bad_cell(row, "is not a month", FORMS)
    months = dotted and numbered_dates(column, np.array(dotted) @ [100.0, 1.0])
    return months._replace(pairs="months") if months else None


def counts_from_origin(column: TimeColumn, values: Floats) -> bool:
    """Tell whether numbers such as 200301 lie in one year, and count model times from an origin."""
    is_one_year = values.min() > 150_000 and values.max() < 220_000 and not np.ptp(values // 100)
    is_sure = column.log.keys.dates or "month" in named_spans(column.name)
    fits_unit = unit_of(column.time_unit) in ("week", "month")
    return is_one_year and fits_unit and isinstance(column.origin, int | float) and not is_sure


def read_like_column(text: str, dates: Dates, log: ReadLog) -> Period | None:
    """Read a label as a week or a season, if the column's labels of that form are."""
    if dates.pairs == "seasons" and (year := _season_year(text)):
        return _season(year, log)
    is_weekly = bool(dates.periods) and dates.periods[0].span == "week"
    pair = _typed_week(text, dates.pairs == "weeks") if is_weekly else None
    start = pair and week_date(*pair, dates.calendar)
    return Period(start, "week") if start else None


def _typed_week(text: str, like_rows: bool) -> Pair | None:
    """Return the week that a key gives as 200305 or, if the rows have such labels, as 2003-05."""
    return _pair(text.replace(".", "")) if like_rows or text.isdecimal() else None


def _pair(text: str) -> Pair | None:
    """Return the year and the number of a label, which may have no mark between them."""
    if found := _DIGITS.fullmatch(text):
        pair = int(found[1]), int(found[2])
        return pair if len(text) == 6 or pair[1] == pair[0] + 1 else None
    return year_pair(text)


def _label_pair(column: TimeColumn, text: str) -> Pair | None:
    """Return the year and the number of one of the column's labels, if it may have them."""
    key = column.log.keys.dates
    if found := _FIRST_OF_MONTH.fullmatch(text):
        return (int(found[1]), int(found[2])) if len(column.distinct) > 2 else None
    found = _SHORT_SEASON.fullmatch(text)
    if found and (key == "seasons" or "season" in named_spans(column.name)):
        return int(found[1]) + (2000 if found[1] < "50" else 1900), int(found[2])
    return None if key is False and text.isdecimal() else week_pair(text) or _pair(text)


def _dotted_pairs(column: TimeColumn) -> list[Pair]:
    """Return each row's year and number if the labels are like 2020.05, and not decimal years."""
    key, texts = column.log.keys.dates, column.texts
    if key is False or not all(map(_DOTTED.fullmatch, column.distinct)):
        return []
    pairs = [(int(text[:4]), int(text[5:])) for text in texts]
    endings = {text[5:] for text in column.distinct}
    is_yearly = unit_of(column.time_unit) == "year"
    is_named = {"week", "month"} & set(named_spans(column.name)) and not is_yearly
    codes = np.unique(np.array(pairs) @ [100, 1])
    is_consecutive = len(codes) > 2 and np.median(np.diff(codes)) == 1 and max(codes % 100) <= 53
    is_tenths = is_yearly and max(map(len, endings)) == 1
    if not (key in ("weeks", "months") or is_named or (is_consecutive and not is_tenths)):
        return []
    # As a number, 2020.10 loses its last zero. A label such as 2020.09 shows that it had one.
    if any(ending.startswith("0") for ending in endings):
        return [(int(text[:4]), int(text[5:].ljust(2, "0"))) for text in texts]
    return pairs if any(ending.endswith("0") for ending in endings) else _with_zeros(column, pairs)


def _with_zeros(column: TimeColumn, pairs: list[Pair]) -> list[Pair]:
    """Read a label such as 2020.2 as number 20 where the labels around it show so, and warn."""
    found, restored = set(pairs), list(pairs)
    for rows in column.series:
        runs = [(pair, list(same)) for pair, same in groupby(rows, pairs.__getitem__)]
        for place, ((year, number), same) in enumerate(runs):
            # If the year also has low numbers, only the rows next to this one can tell.
            has_low = any((year, low) in found for low in range(6, 10))
            near = dict(runs[max(place - 1, 0) : place + 2]) if has_low else found
            reach = 1 if has_low else 5
            around = range(max(10 * number - reach, 9), 10 * number + reach + 1)
            for row in same if number < 6 and any((year, n) in near for n in around) else ():
                restored[row] = year, 10 * number
    high_years = {year for year, number in restored if number > 9}
    doubtful = [
        row for row, (year, number) in enumerate(pairs) if number < 6 and year in high_years
    ]
    if doubtful:
        row = max(doubtful, key=lambda row: restored[row] != pairs[row])
        column.log.warn(
            f'"{column.texts[row]}" on {column.place(row)} was read as number {restored[row][1]} '
            f"of its year. A spreadsheet drops the last zero of such numbers, so check {column}. "
            "To be sure, write weeks like 2020-W10 and months like 2020-10."
        )
    return restored


def _choose_kind(column: TimeColumn, labels: list[str], pairs: list[Pair]) -> str:
    """Decide what the labels name, and warn where they could as well name something else.

    The key decides first, then the spacing of seasons, the column's name, the numbers that occur,
    and the model's unit. The result is empty if the labels are best left as numbers.
    """
    key, unit = column.log.keys.dates, unit_of(column.time_unit)
    if all("m" in text.lower() for text in labels):
        return "months"  # The label says so itself, as in 2003M04.
    if isinstance(key, str):
        return key
    spans = set(named_spans(column.name))
    named = spans & {"week", "month"}
    years, numbers = {year for year, _ in pairs}, {number for _, number in pairs}
    highest = max(numbers)
    numeric = all(text.replace(".", "").isdecimal() for text in labels)
    converted = any(map(_FIRST_OF_MONTH.fullmatch, labels))
    # These are the numbers in years that are followed by the number 1 of the next year.
    continued = {number for year, number in pairs if (year + 1, 1) in pairs}
    monthly = highest == 12 and 12 in continued
    seasons = sum(is_season(*pair) for pair in pairs)
    example = f'labels such as "{labels[0]}"'

    def guess(kind: str, other: str) -> str:
        column.warn_of_doubt(example, kind, other, "dates", kind, other)
        return kind

    if 2 * seasons > len(pairs) and (seasons > 1 or "season" in spans or highest > 53):
        if not (highest > 12 or (not converted and not named and (spans or unit == "year"))):
            return guess("months", "seasons") if named == {"month"} else guess("seasons", "months")
        if _are_ranges(pairs, overlap=0):
            other = "pairs of calendar years (then also set `period` to two years)"
            column.warn_of_doubt(example, "seasons of one year", other, "dates", "seasons")
        return "seasons"
    if highest > 53 or (numeric and 0 in numbers):
        return "weeks" if named == {"week"} else ""
    if named == {"month"}:
        return "months"
    if not (named or numeric or converted) and _are_ranges(pairs, overlap=1):
        kind = "months" if highest <= 12 else "weeks"
        other = "ranges of years (then give the first year of each, and set `period`)"
        column.warn_of_doubt(example, kind, other, "dates", kind)
        return kind
    digits = all(map(str.isdecimal, labels))
    if digits and unit == "week" and counts_from_origin(column, np.array(labels, dtype=float)):
        return ""
    if named == {"week"}:
        if monthly or (converted and highest <= 12 and len(years) > 1):
            return guess("months", "weeks")
        return guess("weeks", "months") if converted else "weeks"
    if highest > 12:
        is_clear = unit == "week" or continued & {52, 53}
        if numeric and not (is_clear or key):
            other = "years with weeks"
            column.warn_of_doubt(example, "times of the model", other, "dates", "weeks", False)
            return ""
        return "weeks" if is_clear and highest > 13 else guess("weeks", "months")
    steps = {b - a for a, b in pairwise(12 * year + number for year, number in pairs)}
    if unit in MONTHS or monthly or converted or (len(years) > 1 and len(steps) == 1):
        return "months"
    if unit != "week" and not (numeric and (key or is_named_date(column.name))):
        return "months"  # Numbers will stay numbers, and `numbered_dates` names that doubt.
    return guess("weeks", "months") if numeric and unit == "week" else guess("months", "weeks")


def _are_ranges(pairs: list[Pair], overlap: int) -> bool:
    """Tell whether the labels could be ranges of years that follow each other, as 2001-03 could."""
    ranges = [(year, year + (number - year) % 100) for year, number in pairs]
    follow = all(
        0 < start - end + overlap <= 1 + overlap for (_, end), (start, _) in pairwise(ranges)
    )
    return len(ranges) > 1 and follow and all(0 < end - start <= 10 for start, end in ranges)


def _season_year(text: str) -> int | None:
    """Return the year in which a season starts, given its label or that year alone."""
    if (pair := _pair(text)) and is_season(*pair):
        return pair[0]
    return int(text) if re.fullmatch(r"[12]\d{3}", text) else None


def _season(year: int, log: ReadLog) -> Period:
    return Period(datetime(year, log.keys.season_start or DEFAULT_SEASON_START, 1), "year")


def _season_dates(column: TimeColumn, pairs: list[Pair], dates_matter: bool) -> Dates:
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
    codes = np.array(pairs) @ [100.0, 1.0]
    for rows in [] if is_shuffled([codes[rows] for rows in column.series]) else column.series:
        # Only the first row of each label counts, since several series may follow each other.
        firsts = rows[np.sort(np.unique(codes[rows], return_index=True)[1])]
        for before, row in pairwise(firsts.tolist()):
            if pairs[row] == (pairs[before][0], 1) and pairs[before][1] >= cycle:
                column.log.warn(
                    f'"{column.cells[row]}" follows "{column.cells[before]}" on '
                    f"{column.place(row)}, but was read as almost a year earlier. If the year is "
                    "that of the season, name only the column of weeks or months in `time`, and "
                    f"set {column.log.key('first_year', pairs[row][0])}."
                )
                return
