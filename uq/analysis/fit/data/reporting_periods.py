"""Which stretch of model time the count in each row covers."""

from typing import Literal

import numpy as np

from uq.arrays import Floats
from uq.errors import SettingError

Period = float | Literal["since_previous"] | None

_UNEVEN = 0.12
"""How far a spacing may be from a whole number of periods: months differ by up to 11 %."""
_ROUNDED = 0.02
"""The same for a period whose length is known, where only rounding can be the cause."""

_CHOICES = (
    "If each count covers the same length of time, and rows are missing, give that length: "
    'period = {:g}. If each covers the time since the row before, set period = "since_previous".'
)


def periods(
    times: Floats, lengths: Floats | None, period: Period, forward: bool, start: float
) -> tuple[Floats, Floats, str]:
    """The beginning and end of each row's period, and a warning if a gap had to be interpreted.

    A period starts at its row's time if `forward`, and else ends there. `lengths` are known where
    the rows name months or the like.
    """
    distinct = np.unique(times)
    if period == "since_previous":
        ends = times + lengths if forward and lengths is not None else times
        edges = np.unique(ends)
        return np.concatenate([[start], edges])[np.searchsorted(edges, ends)], ends, ""
    length: Floats | float
    warning, slack = "", _ROUNDED
    if period is not None:
        length = period
    elif lengths is not None:
        length = lengths
    else:
        (length, warning), slack = _usual_spacing(distinct), _UNEVEN
    other = times + length if forward else times - length
    # Neighbouring periods share an edge exactly, however the times were rounded.
    marks = np.unique([start, *distinct])
    nearest = marks[np.searchsorted((marks[1:] + marks[:-1]) / 2, other)]
    other = np.where(abs(nearest - other) <= slack * length, nearest, other)
    return (times, other, warning) if forward else (other, times, warning)


def _usual_spacing(distinct: Floats) -> tuple[float, str]:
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
