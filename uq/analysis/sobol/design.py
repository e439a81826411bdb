"""Saltelli's (2002) design for Sobol indices. Only this file knows the order of its runs."""

import warnings

import numpy as np

from uq.analysis.indices.groups import Groups
from uq.arrays import Floats

_BITS = 30
MAX_SAMPLES = 2**_BITS
MAX_INPUTS = 21201 // 2
"""SciPy's Sobol sequence has 21,201 dimensions, and each input takes two."""


class SaltelliDesign:
    """A block of `size` runs for each pair of base points A and B, in SALib's order.

    A comes first, then A with each group taken from B (AB). For second-order indices, B with each
    group taken from A (BA) follows. B comes last.
    """

    def __init__(self, groups: Groups, second_order: bool) -> None:
        swaps = groups.members[groups.varies]
        none = np.zeros_like(swaps[:1])
        middle = [swaps, ~swaps] if second_order else [swaps]
        self._from_b = np.concatenate([none, *middle, ~none])
        self.groups, self.size = groups, len(self._from_b)

    def unit(self, base: Floats) -> Floats:
        """Expand (n, 2 * inputs) base points into (n * size, inputs) points in the unit cube."""
        a, b = np.split(base[:, None, :], 2, axis=2)
        return np.where(self._from_b, b, a).reshape(-1, a.shape[2])

    def split(self, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Split an output's values into A and B, each (n,), and AB and BA, each (groups, n)."""
        rows = np.ascontiguousarray(y.reshape(-1, self.size).T)
        ab, ba = np.split(rows[1:-1], [self.groups.count])
        return rows[0], rows[-1], ab, ba


class BaseSamples:
    """A scrambled Sobol sequence. Each draw continues it, so a design can grow."""

    def __init__(self, inputs: int, rng: np.random.Generator) -> None:
        from scipy.stats import qmc

        self._sequence = qmc.Sobol(2 * inputs, bits=_BITS, rng=rng)

    def draw(self, count: int) -> Floats:
        """Return (count, 2 * inputs) points. None is 0, where an unbounded input is infinite."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            return np.asarray(self._sequence.random(count) + 0.5 / 2**_BITS)
