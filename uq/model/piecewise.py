"""A piecewise linear function of time, which is how the data of a `[series]` entry are kept."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uq.arrays import Floats

FAR = 1e300
"""The first and last pieces of a function that does not repeat reach this far."""


@dataclass(frozen=True, eq=False)
class PiecewiseLinear:
    """Piece k starts at `knots[k]` with `values[k]`, and changes by `changes[k]` until the next."""

    knots: Floats
    """There is one more knot than there are pieces."""
    values: Floats
    changes: Floats
    repeats: bool = False
    """If it does, the knots span one period."""
    span: tuple[float, float] = (-np.inf, np.inf)
    """The times that a run may cover."""

    @cached_property
    def digest(self) -> str:
        numbers = [self.knots, self.values, self.changes, np.array([self.repeats, *self.span])]
        return hashlib.sha256(np.concatenate(numbers).tobytes()).hexdigest()

    @property
    def period(self) -> float:
        return float(self.knots[-1] - self.knots[0])

    def __call__(self, t: Floats) -> Floats:
        if self.repeats:
            t = self.knots[0] + np.mod(t - self.knots[0], self.period)
        k = np.clip(np.searchsorted(self.knots, t, side="right") - 1, 0, len(self.values) - 1)
        fraction = (t - self.knots[k]) / (self.knots[k + 1] - self.knots[k])
        return np.asarray(self.values[k] + fraction * self.changes[k])
