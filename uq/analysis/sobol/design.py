"""Saltelli's design, and the one place that knows the order of its runs."""

import warnings

import numpy as np

from uq.analysis.indices.groups import Groups
from uq.arrays import Floats

_BITS = 30
MAX_SAMPLES = 2**_BITS
MAX_INPUTS = 21201 // 2
"""SciPy's Sobol sequence has 21,201 dimensions, and each input takes two."""


class Saltelli:
    """A block of runs for each base sample, in SALib's order: A; A with each group taken from B;
    for second order, B with each group taken from A; then B."""

    def __init__(self, groups: Groups, second_order: bool) -> None:
        swaps = groups.members[groups.varies]
        none = np.zeros_like(swaps[:1])
        self._from_b = np.concatenate([none, swaps, *[~swaps] * second_order, ~none])
        self.groups = len(swaps)
        self.size = len(self._from_b)
        """Runs in a block."""

    def unit(self, base: Floats) -> Floats:
        """(n, 2 inputs) base samples -> (n * size, inputs)."""
        a, b = np.split(base[:, None, :], 2, axis=2)
        return np.where(self._from_b, b, a).reshape(-1, a.shape[2])

    def split(self, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The values of whole blocks -> A and B, each (n,); AB and BA, each (groups, n)."""
        rows = np.ascontiguousarray(y.reshape(-1, self.size).T)
        return rows[0], rows[-1], rows[1 : 1 + self.groups], rows[1 + self.groups : -1]


class BaseSamples:
    """A scrambled Sobol sequence. Each draw continues it, so a design can grow."""

    def __init__(self, inputs: int, rng: np.random.Generator) -> None:
        from scipy.stats import qmc

        self._sequence = qmc.Sobol(2 * inputs, bits=_BITS, rng=rng)

    def draw(self, count: int) -> Floats:
        """(count, 2 inputs), never 0, where an unbounded input is infinite."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            return np.asarray(self._sequence.random(count) + 0.5 / 2**_BITS)
