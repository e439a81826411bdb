"""Work out the interval of model time that the count in each row of the data covers."""

from bisect import bisect_right
from typing import Literal

import numpy as np

from uq.arrays import Floats, Ints
from uq.errors import SettingError
from uq.words import counted

PeriodKey = float | Literal["since_previous"] | None

_UNEVEN = 0.12
"""A spacing may be this far from a whole number of periods, as months differ by up to 11 %."""
_ROUNDED = 0.02
"""This tolerance applies if the length is known, so that only rounding can cause a difference."""

_CHOICES = (
    "If each count covers the same length of time, and rows are missing, give that length: "
    'period = {:g}. If each covers the time since the row before, set period = "since_previous".'
)


def period_bounds(
    times: Floats, lengths: Floats | None, period: PeriodKey, forward: bool, start: float
) -> tuple[Floats, Floats, str]:
    """Return the beginning and end of each row's period, and a warning or "".

    A period starts at its row's time if `forward`, and otherwise ends there. `lengths` are known
    if the rows name calendar periods, such as months.
    """
    distinct = np.unique(times)
    if period == "since_previous":
        ends = times + lengths if forward and lengths is not None else times
        edges = np.unique(ends)
        return np.concatenate([[start], edges])[np.searchsorted(edges, ends)], ends, ""
    length: Floats | float
    warning, tolerance = "", _ROUNDED
    if period is not None:
        length, warning = period, _period_warning(period, distinct, lengths)
    elif lengths is not None:
        # A month that ends on a row's date has another length than the one that starts on it.
        length, tolerance = lengths, _ROUNDED if forward else _UNEVEN
    else:
        (length, warning), tolerance = _usual_spacing(distinct), _UNEVEN
    other = times + length if forward else times - length
    # Neighbouring periods share an edge exactly, however the times were rounded.
    marks = np.unique([start, *distinct])
    nearest = marks[np.searchsorted((marks[1:] + marks[:-1]) / 2, other)]
    other = np.where(abs(nearest - other) <= tolerance * length, nearest, other)
    return (times, other, warning) if forward else (other, times, warning)


def _period_warning(period: float, distinct: Floats, lengths: Floats | None) -> str:
    """Warn of a `period` that overlaps the next row's, or is shorter than the rows name."""
    overlaps = (np.diff(distinct) * (1 + _UNEVEN) < period).any()
    if not overlaps and (lengths is None or lengths.max() < period * (1 + _UNEVEN)):
        return ""
    problem = "makes the periods overlap" if overlaps else "is less than the periods the rows name"
    return f"period = {period:g} {problem}. Give it in the model's unit, or leave it out."


def _usual_spacing(distinct: Floats) -> tuple[float, str]:
    """Infer the length of a period from the spacing of the times, with a warning about gaps."""
    gaps = np.diff(distinct)
    if not len(gaps):
        raise SettingError(
            "one time alone does not tell how long a count's period is",
            "Give its length in the model's unit, such as period = 7.",
            ("time",),
        )
    single = gaps < gaps.min() * (1 + _UNEVEN)
    usual = float(gaps[single].mean())
    multiples = np.round(gaps / usual)
    if single.mean() <= 0.5 or (abs(gaps / usual - multiples) > _UNEVEN).any():
        raise SettingError(
            f"the rows are from {gaps.min():g} to {gaps.max():g} apart, so it is not clear what "
            "time each count covers",
            _CHOICES.format(usual),
            ("time",),
        )
    if single.all():
        return usual, ""
    missing = int((multiples - 1).sum())
    found = (
        f"The rows are {usual:g} apart but for gaps, taken as missing rows ({missing:,} in all)."
    )
    return usual, f"{found} {_CHOICES.format(usual)}"


def new_counts(name: str, totals: Floats, times: Floats, first_since: float) -> tuple[Floats, str]:
    """Return a rising total's increases, their beginnings and their ends, (3, m), and a warning.

    The `times` must be distinct and in order. The first period begins at `first_since`.
    """
    steps = np.diff(totals)
    if (steps < 0).sum() > max(2, np.count_nonzero(steps) / 3):
        raise SettingError(
            f'"{name}" is not a running total, as it often goes both up and down',
            "Take it out of `cumulative`. For a count in each period, observe increase(...).",
            ("cumulative", name),
        )
    rising, warning = _longest_non_decreasing(totals), ""
    if dropped := len(totals) - len(rising):
        warning = (
            f'The running total "{name}" goes back in places. This was taken as a correction, '
            f"and {counted(dropped, 'row')} of {len(totals):,} left out. The next row's count "
            "covers the longer period. If it is no running total, take it out of `cumulative`."
        )
    edges = np.append(first_since, times[rising])
    return np.array([np.diff(totals[rising], prepend=0.0), edges[:-1], edges[1:]]), warning


def _longest_non_decreasing(values: Floats) -> Ints:
    """Return the indices of a longest non-decreasing subsequence, found by patience sorting."""
    ends: list[int] = []  # For each length, the index of the lowest value that can end it.
    previous = []
    for index, value in enumerate(values):
        length = bisect_right(ends, value, key=values.__getitem__)
        previous.append(ends[length - 1] if length else -1)
        ends[length : length + 1] = [index]
    chain = ends[-1:]
    while chain and previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return np.array(chain[::-1], dtype=np.intp)
