"""The range over which a threshold search varies one parameter, and the distances along it."""

from dataclasses import dataclass

import numpy as np

from uq.arrays import Floats

_MIN_LOG_RATIO = 100
"""A range is scanned on a log scale if the ratio of its ends is at least this."""


@dataclass(frozen=True)
class Axis:
    """One parameter's range, which is first scanned at `points` evenly spaced values."""

    name: str
    low: float
    high: float
    points: int

    @property
    def logarithmic(self) -> bool:
        small, large = sorted((abs(self.low), abs(self.high)))
        return not self.low <= 0 <= self.high and large >= _MIN_LOG_RATIO * small * (1 - 1e-12)

    def spaced(self, count: int) -> Floats:
        """Return `count` evenly spaced values, including both ends."""
        return (np.geomspace if self.logarithmic else np.linspace)(self.low, self.high, count)

    def scan(self, thorough: bool) -> Floats:
        """Return the sorted values to scan. `thorough` adds some near each end, and near 0."""
        x = self.spaced(self.points)
        if not thorough:
            return x
        extra = [x[[0, -1]] + 1e-3 * (x[[1, -2]] - x[[0, -1]])]
        if self.low <= 0 <= self.high:
            small = (x[1] - x[0]) * np.geomspace(1e-7, 0.6, 21)
            extra += [small[small < self.high], -small[-small > self.low]]
        return np.unique(np.concatenate([x, *extra]))

    def spacing(self, x: Floats | float) -> Floats:
        """Return the spacing of the scan at `x`."""
        if self.logarithmic:
            return np.asarray(np.abs(x) * abs(np.log(self.high / self.low)) / (self.points - 1))
        return np.full(np.shape(x), (self.high - self.low) / (self.points - 1))

    def merge_distance(self, x: Floats | float) -> Floats:
        """Return the distance within which three or more crossings count as one noisy crossing."""
        spacing = self.spacing(x)
        return np.asarray(0.02 * np.clip(np.abs(x), 1e-7 * spacing, spacing))

    def precision(self, x: Floats, digits: int) -> Floats:
        """Return the bracket width that gives `x` to `digits` digits. It is positive even at 0."""
        spacing = self.spacing(x)
        size = np.minimum(np.abs(x), self.points * spacing) + 1e-6 * spacing
        return np.asarray(10.0**-digits * size + 4 * np.spacing(np.abs(x)))
