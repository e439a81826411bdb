"""Read labels of a year and a number, such as 2003-04, as weeks, seasons or months."""

import re
from datetime import datetime
from itertools import groupby, pairwise
from operator import sub

import numpy as np

from uq.files.table.cells import as_text, clean
from uq.files.table.column import TimeColumn
from uq.files.table.dates.calendars import CALENDARS, MONTHS, Dates, Period, is_shuffled, week_date
from uq.files.table.dates.date_cell import YEAR, is_season, parse_date, week_pair, year_pair
from uq.files.table.dates.date_column import (
    FORMS,
    counts_from_origin,
    is_named_date,
    numbered_dates,
)
from uq.files.table.options import ReadLog

Pair = tuple[int, int]
DEFAULT_SEASON_START = 7

_CALENDAR_NAMES = {"iso": r"(?<![a-z])iso", "cdc": "cdc|mmwr"}
_DOTTED = re.compile(rf"{YEAR}\.(?:0[1-9]|[1-9]\d?)")
_FIRST_OF_MONTH = re.compile(r"\d{4}-\d\d-01")
"""A spreadsheet turns 2003-04 into this date, whatever the label meant."""
_RANGES = "ranges of calendar years (if so, give the first year of each, and set `period`)"


def dates_from_labels(column: TimeColumn) -> Dates | None:
    """Read a column of weeks, of seasons, or of months such as 2003.04. Otherwise return None."""
    log, origin = column.log, clean(as_text(column.origin))
    pairs = {text: _label_pair(column, text) for text in column.distinct}
    dotted = _dotted_pairs(column)
    others = [] if dotted else [text for text, pair in pairs.items() if not pair]
    if 2 * len(others) > len(pairs) or any(map(parse_date, others)):
        return None
    rows = dotted or [pair for text in column.texts if (pair := pairs[text])]
    bare = [text for text in pairs if (dotted or pairs[text]) and not week_pair(text)]
    kind, other = _choose_kind(column, bare, sorted(set(rows))) if bare else ("weeks", "")
    if other:
        what, choices = f'labels such as "{bare[0]}"', [] if other == _RANGES else [other]
        reading = kind or "times of the model"
        column.warn_of_doubt(what, reading, other, "dates", kind or False, *choices)
    if not kind or (others and kind == "months"):
        return None
    if others:
        raise column.bad_cell(column.texts.index(others[0]), "is not a date", FORMS)
    if kind == "seasons":
        for row in (row for row, pair in enumerate(rows) if not is_season(*pair)):
            hint = "A season names two years that follow each other, such as 2003/04."
            raise column.bad_cell(row, "is not a season", hint)
        if origin and not typed_season(origin, log) and log.keys.season_start is None:
            key = log.key("season_start", DEFAULT_SEASON_START)
            log.warn(
                f"the seasons in {column} were taken to start in July. Give the month, as in {key}."
            )
        return Dates(
            [_season(year, log) for year, _ in rows], "seasons of one year each", pairs=kind
        )
    _warn_of_season_years(column, rows, 52 if kind == "weeks" else 12)
    if kind == "weeks":
        dates = week_dates(column, rows, bool(origin) and not typed_week(origin, bool(bare)))
        return dates._replace(pairs=kind if bare else "")
    for row in (row for row, (_, number) in enumerate(dotted) if number > 12):
        raise column.bad_cell(row, "is not a month", FORMS)
    months = dotted and numbered_dates(column, np.array(dotted) @ [100.0, 1.0])
    return months._replace(pairs=kind) if months else None


def typed_week(text: str, like_rows: bool) -> Pair | None:
    """Return the week that a key gives as 2003-W05 or 200305, or with `like_rows` as 2003-05."""
    is_pair = like_rows or text.isdecimal()
    return week_pair(text) or (year_pair(text.replace(".", "")) if is_pair else None)


def typed_season(text: str, log: ReadLog) -> Period | None:
    """Return the season that a key gives by its label, or by its first year."""
    if (pair := year_pair(text)) and is_season(*pair):
        return _season(pair[0], log)
    return _season(int(text), log) if re.fullmatch(YEAR, text) else None


def _season(year: int, log: ReadLog) -> Period:
    return Period(datetime(year, log.keys.season_start or DEFAULT_SEASON_START, 1), "year")


def week_dates(column: TimeColumn, weeks: list[Pair], dates_matter: bool) -> Dates:
    """Convert years and weeks to ISO weeks, unless the key, the name or a week 53 shows CDC weeks.

    A doubt is a warning only if it changes the result: if the spacing differs, or if `dates_matter`
    and not only the time between them.
    """
    key = column.log.keys.week_calendar
    named = [name for name, form in _CALENDAR_NAMES.items() if re.search(form, column.name, re.I)]
    fitting = allowed = [key] if key else named or [*CALENDARS]
    starts = {
        week: {name: week_date(*week, name) for name in CALENDARS} for week in dict.fromkeys(weeks)
    }
    for (year, week), found in starts.items():
        if not (fitting := [name for name in fitting if found[name]]):
            hint = "Weeks are numbered from 1 to 52, or to 53 in some years. Neither the ISO nor "
            hint += f"the CDC calendar has a week {week} in {year}. Correct it, or give first days."
            for name in filter(found.get, found):
                hint = f"{year} has a week {week} only in {CALENDARS[name]}. If all rows use that "
                hint += f"calendar, set {column.log.key('week_calendar', name)}."
            problem = "is not a week of this column's calendar"
            raise column.bad_cell(weeks.index((year, week)), problem, hint)
    first, last = ([day for week in weeks if (day := starts[week][fitting[at]])] for at in (0, -1))
    kind = CALENDARS[fitting[0]]
    if len(fitting) > 1 and (dates_matter or len(set(map(sub, first, last))) > 1):
        other = f"{CALENDARS['cdc']}, which would give other times"
        column.warn_of_doubt("the weeks", kind, other, "week_calendar", *CALENDARS)
    elif len(fitting) < len(allowed):
        kind += ", since only that calendar has their week 53"
    return Dates([Period(start, "week") for start in first], kind, fitting[0])


def _label_pair(column: TimeColumn, text: str) -> Pair | None:
    """Return the year and the number of one of the column's labels, if it may have them."""
    key = column.log.keys.dates
    if _FIRST_OF_MONTH.fullmatch(text) and len(column.distinct) > 2:
        text = text[:7]
    elif re.fullmatch(r"\d\d ?[-–/] ?\d\d", text) and (
        key == "seasons" or "season" in column.spans
    ):
        text = ("20" if text < "50" else "19") + text
    return None if key is False and text.isdecimal() else week_pair(text) or year_pair(text)


def _dotted_pairs(column: TimeColumn) -> list[Pair]:
    """Return each row's year and number if the labels are like 2020.05, and not decimal years."""
    key, is_yearly = column.log.keys.dates, column.unit == "year"
    if key is False or not all(map(_DOTTED.fullmatch, column.distinct)):
        return []
    endings = {text[5:] for text in column.distinct}
    # As a number, 2020.10 loses its last zero. A label such as 2020.09 shows that it had one.
    width = 2 if any(ending.startswith("0") for ending in endings) else 1
    pairs = [(int(text[:4]), int(text[5:].ljust(width, "0"))) for text in column.texts]
    codes = np.unique(np.array(pairs) @ [100, 1])
    counts_up = len(codes) > 2 and np.median(np.diff(codes)) == 1 and max(codes % 100) <= 53
    is_tenths = is_yearly and max(map(len, endings)) == 1
    is_named = key in ("weeks", "months") or ({"week", "month"} & {*column.spans} and not is_yearly)
    if not (is_named or (counts_up and not is_tenths)):
        return []
    return pairs if any("0" in ending for ending in endings) else _with_zeros(column, pairs)


def _with_zeros(column: TimeColumn, pairs: list[Pair]) -> list[Pair]:
    """Read a label such as 2020.2 as number 20 where the labels around it show so, and warn."""
    restored = np.array(pairs)
    low_years = {year for year, number in pairs if 5 < number < 10}
    high_years = {year for year, number in pairs if number > 10}
    for rows in column.series:
        runs = [(pair, list(same)) for pair, same in groupby(rows, pairs.__getitem__)]
        for place, ((year, number), same) in enumerate(runs):
            near = {pair for pair, _ in runs[max(place - 1, 0) : place + 2]}
            is_between = near & {(year, 10 * number - 1), (year, 10 * number + 1)}
            if number < 6 and (is_between or year in high_years - low_years):
                restored[same, 1] *= 10
    changed = restored[:, 1] != [number for _, number in pairs]
    if changed.any() or any(number < 6 and year in high_years for year, number in pairs):
        row = int(changed.argmax())
        column.log.warn(
            f'"{column.texts[row]}" on {column.place(row)} was read as number {restored[row, 1]} '
            f"of its year. A spreadsheet drops the last zero of such numbers, so check {column}. "
            "To be sure, write weeks like 2020-W10 and months like 2020-10."
        )
    return [(year, number) for year, number in restored.tolist()]


def _choose_kind(column: TimeColumn, labels: list[str], pairs: list[Pair]) -> tuple[str, str]:
    """Return what the labels name, and what else they could as well name, if anything.

    The key decides first, then the spacing of seasons, the column's name, the numbers that occur,
    and the model's unit. The first result is empty if the labels are best left as numbers.
    """
    key, unit, named = column.log.keys.dates, column.unit, {"week", "month"} & {*column.spans}
    if all("m" in text.lower() for text in labels):
        return "months", ""  # The label says so itself, as in 2003M04.
    if isinstance(key, str):
        return key, ""
    years, numbers = {year for year, _ in pairs}, {number for _, number in pairs}
    highest = max(numbers)
    numeric = all(text.replace(".", "").isdecimal() for text in labels)
    converted = any(map(_FIRST_OF_MONTH.fullmatch, labels))
    # These are the numbers in years that are followed by the number 1 of the next year.
    continued = {number for year, number in pairs if (year + 1, 1) in pairs}
    monthly = highest == 12 and 12 in continued
    seasons = sum(is_season(*pair) for pair in pairs)
    ranges = _RANGES if _are_ranges(pairs) and not (named or converted) else ""
    if 2 * seasons > len(pairs) and (seasons > 1 or "season" in column.spans or highest > 53):
        if highest > 12 or (not converted and not named and (column.spans or unit == "year")):
            return "seasons", ranges
        return ("months", "seasons") if named == {"month"} else ("seasons", ranges or "months")
    if highest > 53 or (numeric and 0 in numbers):
        return "weeks" if named == {"week"} else "", ""
    if named == {"month"}:
        return "months", ""
    if ranges and not numeric:
        return "months" if highest <= 12 else "weeks", ranges
    if unit == "week" and counts_from_origin(column):
        return "", ""
    if named == {"week"}:
        if monthly or (converted and highest <= 12 and len(years) > 1):
            return "months", "weeks"
        return "weeks", "months" if converted else ""
    if highest > 12:
        is_clear = unit == "week" or continued & {52, 53}
        if numeric and not (is_clear or key):
            return "", "weeks"
        return "weeks", "" if is_clear and highest > 13 else "months"
    steps = {b - a for a, b in pairwise(12 * year + number for year, number in pairs)}
    if unit in MONTHS or monthly or converted or (len(years) > 1 and len(steps) == 1):
        return "months", ""
    if numeric and unit != "week" and not (key or is_named_date(column)):
        return "months", ""  # They will stay numbers, and `numbered_dates` names that doubt.
    return ("weeks", "months") if numeric and unit == "week" else ("months", "weeks")


def _are_ranges(pairs: list[Pair]) -> bool:
    """Tell whether each label could be several years that end where the next begin, as 2001-03."""
    steps = [
        (after - year, (number - year) % 100) for (year, number), (after, _) in pairwise(pairs)
    ]
    return bool(steps) and all(1 < step <= 10 and step - length in (0, 1) for step, length in steps)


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
