"""Convert numbered weeks to dates, in the ISO calendar or in that of the CDC (MMWR)."""

import re
from datetime import datetime

from uq.files.table.column import Column
from uq.files.table.dates.calendars import Dates, Period, week_date

CALENDARS = {"iso": "ISO weeks (Monday to Sunday)", "cdc": "CDC (MMWR) weeks (Sunday to Saturday)"}
_NAMES = {"iso": re.compile(r"(?<![a-z])iso", re.I), "cdc": re.compile("cdc|mmwr", re.I)}


def week_dates(column: Column, weeks: list[tuple[int, int]], dates_matter: bool) -> Dates:
    """Convert each row's year and week to a date, in the calendar that fits the column.

    The key, the column's name, a week 53 or the spacing chooses the calendar. A doubt is a warning
    only if it changes the result: if the spacing differs, or if `dates_matter` and not only the
    time between them.
    """
    log = column.log
    named = [name for name, pattern in _NAMES.items() if pattern.search(column.name)]
    allowed = [log.keys.week_calendar] if log.keys.week_calendar else named or [*CALENDARS]
    starts: dict[str, dict[tuple[int, int], datetime]] = {name: {} for name in allowed}
    for week in dict.fromkeys(weeks):
        found = {name: start for name in starts if (start := week_date(*week, name))}
        if not found:
            raise _no_such_week(column, weeks.index(week), *week)
        starts = {name: starts[name] for name in found}
        for name, start in found.items():
            starts[name][week] = start
    calendar = min(starts, key=lambda name: _missing_at_new_year(starts[name]))
    kind = CALENDARS[calendar]
    if len(starts) > 1:
        other = "cdc" if calendar == "iso" else "iso"
        shifts = {starts["iso"][week] - start for week, start in starts["cdc"].items()}
        if dates_matter or len(shifts) > 1:
            log.warn(
                f"the weeks in {column} were read as {kind}, but may be {CALENDARS[other]}, which "
                f"would give other times. Set {log.key('week_calendar', calendar, other)}."
            )
    elif len(allowed) > 1:
        kind += ", since only that calendar has their week 53"
    return Dates([Period(starts[calendar][week], "week") for week in weeks], kind, calendar)


def _missing_at_new_year(starts: dict[tuple[int, int], datetime]) -> int:
    """Count the years in which a calendar puts a week 53 that the rows pass over."""
    return sum(
        (starts[year + 1, 1] - start).days > 7 and (year, 53) not in starts
        for (year, week), start in starts.items()
        if week == 52 and (year + 1, 1) in starts
    )


def _no_such_week(column: Column, row: int, year: int, week: int) -> Exception:
    """Word the error for a week that is not in the calendar of the column."""
    hint = "Weeks are numbered from 1 to 52, or to 53 in some years. Neither the ISO nor the CDC "
    hint += f"calendar has a week {week} in {year}. Correct it, or give each week's first day."
    for name, words in CALENDARS.items():
        if week_date(year, week, name):
            hint = (
                f"{year} has a week {week} only in {words}. If all rows use that calendar, set "
                f"{column.log.key('week_calendar', name)}."
            )
    return column.bad_cell(row, "is not a week of this column's calendar", hint)
