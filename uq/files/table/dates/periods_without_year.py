"""Read weeks, months and days that are numbered within a year, and start again at New Year."""

import numpy as np

from uq.arrays import Floats, Ints
from uq.files.table.column import TimeColumn
from uq.files.table.dates.calendars import HIGHEST, Dates, is_shuffled, numbered_period
from uq.files.table.dates.date_cell import numbered_label
from uq.files.table.dates.year_labels import week_dates

_PER_YEAR = {"month": 12, "week": 52, "day": 365}
_LAST_NUMBERS = (12, 23, 24, 28, 29, 30, 31, 52, 53, 365, 366)
"""The numbers after which a count of months, hours, days or weeks starts again."""
_ADD_YEARS = 'add a column of years, as in time = ["year", "{}"]'


def label_numbers(column: TimeColumn) -> Floats | None:
    """Return the numbers of labels such as "Week 48", or of month names if the keys allow them."""
    log, numbers = column.log, {}
    for text in column.distinct:
        if not (label := numbered_label(text)):
            return None
        if not (text[-1].isdecimal() or log.keys.first_year or log.keys.dates == "months"):
            hint = f"Give the year of the first row, as in {log.key('first_year', 2020)}, or "
            hint += f"{_ADD_YEARS.format('month')}."
            raise column.error(column.texts.index(text), "is not a date, as it has no year", hint)
        numbers[text] = label[1]
    return np.array([numbers[text] for text in column.texts], dtype=np.float64)


def dates_from_numbers(column: TimeColumn, values: Floats) -> Dates | None:
    """Return the periods that the numbers count within years, or None for times of the model."""
    log, key, first_year = column.log, column.log.keys.dates, column.log.keys.first_year
    if key is False and not first_year:
        return None
    labelled, _ = numbered_label(column.texts[0]) or (None, None)
    named = labelled or next((span for span in column.spans if span in HIGHEST), None)
    span = key.removesuffix("s") if isinstance(key, str) else named or column.unit or ""
    # Some programs call the days before the first week "week 0".
    wrong = (values % 1 > 0) | (values < (span != "week")) | (values > HIGHEST.get(span, -1))
    wrong |= key is True and not first_year
    is_sure = first_year or key or (labelled and column.unit not in (None, labelled))
    if is_sure and wrong.any():
        hint = "Give the times as dates, or as plain numbers in the model's unit. With "
        hint += f"`first_year`, set {log.key('dates', 'weeks', 'months')}."
        raise column.error(int(wrong.argmax()), "is not a date, or a period within a year", hint)
    direction = sum(np.sign(np.diff(values[rows])).sum() for rows in column.series)
    series = [rows[::-1] if direction < 0 else rows for rows in column.series]
    runs = [values[rows] for rows in series]
    if wrong.any() or not (is_sure or _passes_new_year(runs, span, bool(named), bool(labelled))):
        _warn_of_restart(column, values, series, "" if wrong.any() else span)
        return None
    years = _years_passed(column, values, series, span)
    if not first_year:
        return _in_unknown_years(column, values, years, span)
    pairs = list(zip((first_year + years).tolist(), values.astype(int).tolist(), strict=True))
    if span == "week":
        return week_dates(column, pairs, column.origin is not None)._replace(
            years="from first_year"
        )
    return Dates([numbered_period(span, n, year) for year, n in pairs], years="from first_year")


def _in_unknown_years(column: TimeColumn, values: Floats, years: Ints, span: str) -> Dates:
    """Count the periods on over each New Year, with a warning, since a year's length is a guess."""
    log = column.log
    lengths = [
        max(_PER_YEAR[span], values[years == year].max(initial=0) + (0 in values[years > year]))
        for year in range(years.max())
    ]
    numbers = values + np.cumsum([0, *lengths])[years]
    if years.any():
        log.warn(
            f"the numbers in {column} start again, so they were read as {span}s of the year, with "
            f"{_PER_YEAR[span]} to a year unless a higher number is there. To be sure, give the "
            f"year of the first row, as in {log.key('first_year', 2020)}, or "
            f"{_ADD_YEARS.format(column.name)}. If they are times of the model, set "
            f"{log.key('dates', False)}."
        )
        if 0 in values:
            log.warn(f"week 0 in {column} was taken as a whole week, though it may be part of one.")
    kind = f"{span}s of the year, from {span} {values[numbers.argmin()]:g} of year 1 to {span} "
    kind += f"{values[numbers.argmax()]:g} of year {years.max() + 1}"
    return Dates([numbered_period(span, n) for n in numbers.tolist()], kind, years="unknown")


def _widest_gap(values: Floats, span: str) -> tuple[float, float, bool]:
    """Find the widest gap in the numbers, with the end of the year joined to its start.

    The result is the number after the gap, the gap's width, and whether the gap is far wider than
    the others and the one at New Year, as the gap between two seasons is.
    """
    numbers = np.unique(values)
    gaps = np.diff(numbers, prepend=numbers[-1] - _PER_YEAR[span])
    usual = np.quantile([1, *np.sort(gaps)[:-1]], 0.9, method="higher")
    return numbers[gaps.argmax()], gaps.max(), gaps.max() >= 3 * max(usual, gaps[0])


def _passes_new_year(runs: list[Floats], span: str, is_named: bool, is_labelled: bool) -> bool:
    """Tell whether the rows make a clearly better series over New Year than sorted by number."""
    runs = [own[np.diff(own, prepend=np.inf) != 0] for own in runs]
    steps = np.concatenate([np.diff(own) for own in runs])
    over = steps[steps < 0] + _PER_YEAR[span]
    # A series that only goes back to its first number may be a replicate.
    if all((own[1:][np.diff(own) < 0] == own[0]).all() for own in runs):
        return False
    steps = np.maximum(steps % _PER_YEAR[span], 1)
    # A column that is named for its periods may lack one or two of them in a row.
    slack = (2 if span == "month" else 3) if is_named else 1
    if max(*over, np.quantile(steps, 0.9, method="higher")) > slack * steps.min():
        return False
    if is_labelled or any(len(set(own)) < len(own) for own in runs):
        return is_labelled or bool(over.min() <= 1 == np.median(steps))
    return _widest_gap(np.concatenate(runs), span)[2] and any(own[-1] < own[0] for own in runs)


def _years_passed(column: TimeColumn, values: Floats, series: list[Ints], span: str) -> Ints:
    """Count, for each row, the New Years since the start of the data.

    The order of the rows shows them. Rows in no order are taken to lie within twelve months.
    """
    length, add_years = _PER_YEAR[span], _ADD_YEARS.format(column.name)
    years, steps = np.zeros(len(values), dtype=np.intp), np.zeros(len(values))
    for rows in series:
        steps[rows[1:]] = np.diff(values[rows])
        years[rows] = np.cumsum(steps[rows] < 0)
    early = (steps < 0) & (steps > -length / 4)
    start, gap, _ = _widest_gap(values, span)
    if column.is_line_list:
        is_long = any(np.ptp(values[rows] + length * years[rows]) >= length for rows in series)
        is_ordered = not early.any() and steps.max() <= 0.75 * length
        is_one_year = gap > length / 6 and not (is_long and is_ordered)
    else:
        is_one_year = any(early) and all(len(set(values[rows])) == len(rows) for rows in series)
    if is_one_year:
        if start > values.min() or gap <= length / 6:
            column.log.warn(
                f"the {span}s in {column} were taken to lie within twelve months that start with "
                f"{span} {start:g}. To be sure, {add_years}."
            )
        return (values < start).astype(np.intp)
    for row in np.flatnonzero(early).tolist():
        hint = f"Sort the rows by time, or {add_years}."
        raise column.bad_cell(row, "is out of order, so its year is not known", hint)
    if passing := [rows for rows in series if years[rows].any()]:
        first = min(values[rows[0]] for rows in passing)
        for rows in series:
            # A series that starts after the others have passed New Year is in their second year.
            if values[rows].max() < first and values[rows[0]] <= values[years > 0].max():
                years[rows] += 1
        if len({(values[rows[0]], years[rows[-1]]) for rows in series}) > 1:
            column.log.warn(
                f"the groups cover different {span}s in {column}, so the year in which each "
                f"starts is a guess. To be sure, {add_years}."
            )
    _warn_of_season(column, values[years == 0], span)
    return years


def _warn_of_restart(column: TimeColumn, values: Floats, series: list[Ints], span: str) -> None:
    """Warn of plain numbers that look as if they start again in a new year or month."""
    log, length = column.log, 0 if span == "day" else _PER_YEAR.get(span)
    for rows in [] if is_shuffled([values[rows] for rows in series]) else series:
        own = values[rows]
        restarts = np.isin(own[:-1], _LAST_NUMBERS) & (own[1:] <= 1) & (own[:-1] == own.max())
        if length:
            # The step over New Year must be no worse than a gap that sorting would leave.
            widest = min(np.diff(np.sort(own)).max(initial=length // 12), 0.4 * length)
            restarts |= (np.diff(own) + length <= widest) & (own[1:] != own[0])
        else:
            restarts &= own[1:] != own[0]
        for row in rows[1:][restarts].tolist():
            log.warn(
                f"the numbers in {column} start again on {column.place(row)}, but were taken as "
                f"times of the model. Confirm with {log.key('dates', False)}. If a year starts, "
                f"set {log.key('dates', 'weeks', 'months')}, or {_ADD_YEARS.format(column.name)}."
            )
            return
    if length:
        _warn_of_season(column, values, span)


def _warn_of_season(column: TimeColumn, values: Floats, span: str) -> None:
    """Warn if the rows lie at both ends of one year, as those of a season do once sorted."""
    start, gap, is_clear = _widest_gap(values, span)
    # The first and last cases of a line list may be far from the others.
    is_season = column.is_line_list or (is_clear and len(set(values)) > 2)
    if is_season and start > values.min() and gap > _PER_YEAR[span] / 6:
        order = "" if column.is_line_list else "put the rows in order of time and "
        column.log.warn(
            f"the {span}s in {column} lie at both ends of a year, and the low numbers were taken "
            f"to come first. If they follow New Year, {order}set "
            f"{column.log.key('dates', f'{span}s')}, or {_ADD_YEARS.format(column.name)}."
        )
