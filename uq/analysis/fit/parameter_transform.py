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
"""Bounds this far apart, or from 0, may reach far beyond the values that matter."""
RELATIVE_STEP = 1e-6


class ParameterBox:
    """Maps points of the unit cube, (..., k), to the parameters' values.

    `start_ranges` gives some parameters a narrower range in which searches start. If its top is
    below the upper bound, a lower bound of 0 gets the scale log(value + the bottom of that range).
    """

    def __init__(
        self,
        bounds: Mapping[str, tuple[float, float]],
        start_ranges: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        self.names = list(bounds)
        self.low, self.high = np.array(list(bounds.values()), dtype=float).T
        self.wide = (self.low >= 0) & (self.high >= MIN_WIDE_RATIO * self.low)
        ranges = {**bounds, **(start_ranges or {})}
        self.start_low, self.start_high = np.array(list(ranges.values())).T
        self._shift = np.where((self.low == 0) & (self.start_high < self.high), self.start_low, 0.0)
        self.log = (self.low > 0) & (self.high >= MIN_LOG_RATIO * self.low * (1 - 1e-12))
        self.log |= self._shift > 0
        self._origin = self._scaled(self.low)
        self._width = self._scaled(self.high) - self._origin

    def __len__(self) -> int:
        return len(self.names)

    def _scaled(self, values: Floats) -> Floats:
        shifted: Floats = values + self._shift
        return np.log(shifted, where=self.log, out=shifted)

    def values(self, unit: Floats) -> Floats:
        """Return the parameter values. Rounding never leaves a bound, and 0 and 1 are exact."""
        scaled = self._origin + unit * self._width
        values: Floats = np.exp(scaled, where=self.log, out=scaled) - self._shift
        values = values.clip(self.low, self.high)
        return np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, values))

    def unit(self, values: Floats) -> Floats:
        """Return the point of the cube that is nearest to these parameter values."""
        return (self._scaled(np.clip(values, self.low, self.high)) - self._origin) / self._width

    def derivatives(self, unit: Floats) -> Floats:
        """Return the derivative of each value by its coordinate."""
        return np.where(self.log, self.values(unit) + self._shift, 1.0) * self._width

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
