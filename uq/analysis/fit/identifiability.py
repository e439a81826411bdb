"""What the data say about each parameter: a standard error and an interval, or why not."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from uq.analysis.fit.levenberg_marquardt import damped
from uq.analysis.fit.multistart import Optimum
from uq.analysis.fit.parameter_transform import Box
from uq.analysis.fit.profile import Side, held_back_by
from uq.arrays import Floats, Mask
from uq.words import listing

_ON_BOUND = 1e-9
_EVEN = 12.0
"""One over the variance of an even spread between the bounds."""
_LINKED = 0.3
"""The correlation, within the free directions, at which one parameter can stand in for another."""


class Doubt(Enum):
    UNFINISHED = auto()
    CONFOUNDED = auto()
    ON_BOUND = auto()
    OPEN = auto()


@dataclass(frozen=True)
class Identifiability:
    """One row of `fit.csv`. A figure that the data do not support is NaN."""

    parameter: str
    estimate: float
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan
    note: str = ""
    doubt: Doubt | None = None


def verdicts(box: Box, optimum: Optimum) -> list[Identifiability]:
    values = box.values(optimum.unit)
    if not optimum.converged:
        note = "the search did not converge, so this is only the best value found"
        return [
            Identifiability(name, value, note=note, doubt=Doubt.UNFINISHED)
            for name, value in zip(box.names, values, strict=True)
        ]
    free, partners = free_directions(optimum.information, 1.0)
    # Where a profile runs into a bound, a weaker trade-off is enough to be the cause.
    reached = np.array([side.end == side.bound for side in optimum.sides])
    partners |= (
        free_directions(optimum.information, _EVEN)[1] & (reached[::2] | reached[1::2])[:, None]
    )
    # The least damping that a free direction needs would still shrink a wide, honest error.
    covariance = _inverse(damped(optimum.information, 1.0 if free.any() else 1e-9))
    errors = np.sqrt(np.diag(covariance)) * box.slopes(optimum.unit)
    return [
        _Parameter(box, optimum, i).verdict(math.nan if free[i] else errors[i], partners[i])
        for i in range(len(box))
    ]


def free_directions(information: Floats, added_information: float) -> tuple[Mask, Mask]:
    """Which parameters the data leave free, (k,), and which of those trade off, (k, k).

    A little information is added to each parameter: 1 would fix it to within its whole range. It
    is free if that, and not the data, then accounts for most of its variance.
    """
    total = damped(information, added_information)
    covariance = _inverse(total)
    added = covariance @ (total - information) @ covariance
    free = np.diag(added) > 0.5 * np.diag(covariance)
    scale = np.sqrt(np.diag(added))
    linked = abs(added) > _LINKED * np.outer(scale, scale)
    return free, linked & np.outer(free, free) & ~np.eye(len(free), dtype=bool)


def _inverse(matrix: Floats) -> Floats:
    scale = np.outer(*[np.sqrt(np.diag(matrix))] * 2)
    return np.asarray(np.linalg.inv(matrix / scale) / scale)


class _Parameter:
    def __init__(self, box: Box, optimum: Optimum, index: int) -> None:
        self.box, self.optimum, self.index = box, optimum, index
        self.name, self.estimate = box.names[index], self.value(optimum.unit[index])
        self.sides = optimum.sides[2 * index : 2 * index + 2]
        self.open = [side.end == side.bound for side in self.sides]
        self.low, self.high = (self.value(side.reach) for side in self.sides)

    def value(self, position: float) -> float:
        return float(self.box.values(np.full(len(self.box), position))[self.index])

    def verdict(self, error: float, partners: Mask) -> Identifiability:
        allowed = f"values from {self.low:.4g} to {self.high:.4g} fit"
        position = self.optimum.unit[self.index]
        if partners.any():
            others = listing(self.box.names[i] for i in np.flatnonzero(partners))
            note = f"cannot be told apart from {others}; within the bounds, {allowed}"
            return self._doubted(Doubt.CONFOUNDED, note)
        if all(self.open) and not self._has_rival():
            return self._doubted(Doubt.OPEN, "not determined: any value within its bounds fits")
        if min(position, 1 - position) < _ON_BOUND * self._scale():
            note = f"on its {'upper' if position > 0.5 else 'lower'} bound; {allowed}"
            return self._doubted(Doubt.ON_BOUND, note)
        notes = [self._end_note(side) for side in self.sides]
        low, high = (
            math.nan if note else end
            for note, end in zip(notes, (self.low, self.high), strict=True)
        )
        doubt = Doubt.OPEN if any(notes) else None
        notes += self._cautions(math.isnan(error) and not doubt)
        error = math.nan if doubt or self._has_rival() else error
        note = "; ".join(filter(None, notes))
        return Identifiability(self.name, self.estimate, error, low, high, note, doubt)

    def _scale(self) -> float:
        """So that a small value that is well determined is not taken for a bound of 0."""
        return 1 / math.sqrt(1 + self.optimum.information[self.index, self.index])

    def _doubted(self, doubt: Doubt, note: str) -> Identifiability:
        return Identifiability(self.name, self.estimate, note=note, doubt=doubt)

    def _end_note(self, side: Side) -> str:
        which = "upper" if side.bound else "lower"
        reached = self.high if side.bound else self.low
        if side.end is None:
            return (
                f"no {which} limit was found: the profile could not be followed past {reached:.4g}"
            )
        return f"no {which} limit: its bound, {reached:.4g}, fits too" * (side.end == side.bound)

    def _cautions(self, flat: bool) -> list[str]:
        closed = [side for side in self.sides if side.end not in (None, side.bound)]
        others = sorted({other for side in closed for other in held_back_by(side)})
        names = listing(self.box.names[i] for i in others)
        return [
            f"the interval depends on the bounds of {names}" * bool(others),
            "the interval spans several optima" * self._has_rival(),
            "no standard error, as a small change does not move the model" * flat,
        ]

    def _has_rival(self) -> bool:
        variance = _inverse(damped(self.optimum.information, 1.0))[self.index, self.index]
        here = self.optimum.unit[self.index]
        return any((stop.unit[self.index] - here) ** 2 > variance for stop in self.optimum.rivals)
