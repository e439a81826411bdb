"""Convert numbered weeks to dates, in the ISO calendar or in that of the CDC (MMWR)."""

import re
from datetime import datetime

from uq.files.table.column import TimeColumn
from uq.files.table.dates.calendars import Dates, Period, week_date

CALENDARS = {"iso": "ISO weeks (Monday to Sunday)", "cdc": "CDC (MMWR) weeks (Sunday to Saturday)"}
_NAMES = {"iso": re.compile(r"(?<![a-z])iso", re.I), "cdc": re.compile("cdc|mmwr", re.I)}


def week_dates(column: TimeColumn, weeks: list[tuple[int, int]], dates_matter: bool) -> Dates:
    """Convert each row's year and week to a date, in the calendar that fits the column.

    The weeks are ISO weeks unless the key, the column's name or a week 53 says otherwise. A doubt
    is a warning only if it changes the result: if the spacing differs, or if `dates_matter` and not
    only the time between them.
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
    calendar = next(iter(starts))
    kind = CALENDARS[calendar]
    if len(starts) > 1:
        shifts = {starts["iso"][week] - start for week, start in starts["cdc"].items()}
        if dates_matter or len(shifts) > 1:
            other = f"{CALENDARS['cdc']}, which would give other times"
            column.warn_of_doubt("the weeks", kind, other, "week_calendar", *CALENDARS)
    elif len(allowed) > 1:
        kind += ", since only that calendar has their week 53"
    return Dates([Period(starts[calendar][week], "week") for week in weeks], kind, calendar)


def _no_such_week(column: TimeColumn, row: int, year: int, week: int) -> Exception:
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
