"""Maps the bounds of the estimated parameters to the unit cube, on a linear or a log scale."""

from collections.abc import Mapping

import numpy as np

from uq.arrays import Floats
from uq.inputs.designs import unit_hypercube

MIN_LOG_RATIO = 100.0
"""Positive bounds this far apart are searched on a log scale."""
DECADES_FROM_ZERO = 7
"""How far below its upper bound the search looks for a parameter whose lower bound is 0."""
MIN_WIDE_RATIO = 1e4
"""Bounds this far apart, or that include 0, may reach far beyond the values that matter."""
RELATIVE_STEP = 1e-6


class ParameterBox:
    """Maps points of the unit cube, (..., k), to the parameters' values.

    `start_sizes` gives some parameters a range of absolute values in which searches start. If its
    top is below the bounds, and they are not both positive, the scale is a symmetric logarithm:
    linear within the bottom of that range, and logarithmic beyond it on each side of 0.
    """

    def __init__(
        self,
        bounds: Mapping[str, tuple[float, float]],
        start_sizes: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        self.bounds, self.names = bounds, list(bounds)
        self.low, self.high = low, high = np.array(list(bounds.values()), dtype=float).T
        self.smallest, self.largest = abs(np.clip(0, low, high)), np.maximum(-low, high)
        """The range of absolute values that the bounds allow."""
        self.wide = self.largest >= MIN_WIDE_RATIO * self.smallest
        sizes = dict(zip(bounds, zip(self.smallest, self.largest, strict=True), strict=True))
        bottom, top = np.array(list((sizes | dict(start_sizes or {})).values())).T
        self.cap = np.where(top < self.largest, top, np.inf)
        """The absolute value above which no search starts."""
        self.start_low = np.where(low < 0, np.maximum(low, -top), bottom)
        self.start_high = np.minimum(high, top)
        self._shift = np.where((low <= 0) & (top < self.largest), bottom, 0.0)
        self.log = (low > 0) & (high >= MIN_LOG_RATIO * low * (1 - 1e-12)) | (self._shift > 0)
        self._origin = self._scaled(low)
        self._width = self._scaled(high) - self._origin

    def __len__(self) -> int:
        return len(self.names)

    def _scaled(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            symmetric = np.sign(values) * np.log1p(abs(values) / self._shift)
            return np.select([self._shift > 0, self.log], [symmetric, np.log(values)], values)

    def values(self, unit: Floats) -> Floats:
        """Return the parameter values. Rounding never leaves a bound, and 0 and 1 are exact."""
        scaled = self._origin + unit * self._width
        with np.errstate(all="ignore"):
            symmetric = np.sign(scaled) * np.expm1(abs(scaled)) * self._shift
            values = np.select([self._shift > 0, self.log], [symmetric, np.exp(scaled)], scaled)
        inside: Floats = values.clip(self.low, self.high)
        return np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, inside))

    def unit(self, values: Floats) -> Floats:
        """Return the point of the cube that is nearest to these parameter values."""
        return (self._scaled(np.clip(values, self.low, self.high)) - self._origin) / self._width

    def derivatives(self, unit: Floats) -> Floats:
        """Return the derivative of each value by its coordinate."""
        return np.where(self.log, abs(self.values(unit)) + self._shift, 1.0) * self._width

    def difference_steps(self, unit: Floats) -> Floats:
        """Return finite-difference steps, which scale with the values and point into the cube."""
        size = np.clip(abs(self.values(unit)) / self.derivatives(unit), 1e-4, 100.0)
        return RELATIVE_STEP * np.where(unit > 0.5, -size, size)

    def candidates(self, n: int, rng: np.random.Generator) -> Floats:
        """Return a Latin hypercube of n points within the start ranges.

        Bounds such as [0, 1] are often typed for a rate near 1e-5, which an even spread would
        never come close to. So a quarter of the values of such a parameter are spread by decade.
        """
        unit = unit_hypercube(n, len(self), rng)
        by_decade = (self.low == 0) & ~self.log & (rng.random(unit.shape) < 0.25)
        low, high = self.unit(self.start_low), self.unit(self.start_high)
        decades = np.where(low > 0, -np.log10(low.clip(min=1e-300)), DECADES_FROM_ZERO)
        return np.where(by_decade, 10.0 ** (-decades * unit), low + (high - low) * unit)
