"""Finds inputs whose effect both rises and falls, which a PRCC understates.

Each input's range is cut into bins, and the output's rank, less the other inputs' trends, is
averaged in each. An input is flagged only if some stretch of bins lies clearly above an earlier
stretch and some stretch clearly below one. Curvature, steps and plateaus do only one of the two.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import stdtrit

from uq.analysis.prcc.inference import scattered
from uq.analysis.prcc.regression import RankedInputs, RankRegression
from uq.arrays import Floats, Mask

_MAX_ROWS = 20_000
"""More runs than this would only find reversals smaller than `_MIN_SWING`."""

_MIN_SWING = 0.1
"""The smallest rise and fall worth a note, in standard deviations of the output's rank."""

_FALSE_ALARMS = 0.01
"""Bonferroni's bound on the chance of any false alarm for one output. The real chance is lower."""

_RUNS_PER_BIN = 2
"""Over the bins of all inputs: the least that supports fitting a curve to each input at once."""


class MonotoneTest:
    """The bins of a design, made once for all outputs."""

    def __init__(self, inputs: RankedInputs) -> None:
        n = min(inputs.n, _MAX_ROWS)
        self._rows = np.unique((scattered(n) * inputs.n).astype(np.intp))
        ranks = inputs.ranks.T.take(self._rows, axis=1)
        self._size = size = int(np.clip(n // 12, 3, 10))
        # Binning by averaged rank keeps equal values together.
        self._places = (ranks * inputs.rank_sd[:, None] + 0.5) * size
        self._bins = self._places.astype(np.intp)
        self._counts = self._totals(np.ones(len(self._rows)))
        self._centres = self._totals(ranks) / np.maximum(self._counts, 1)

        spans = np.array([(i, i + w) for w in (1, 2, 3) for i in range(size - w + 1)])
        places = np.arange(size)[:, None]
        self._stretches = ((spans[:, 0] <= places) & (places < spans[:, 1])).astype(float)
        self._earlier, self._later = np.nonzero(spans[:, 1, None] <= spans[:, 0])
        tail = _FALSE_ALARMS / (inputs.k * len(self._earlier))
        self._critical = -stdtrit(max(n - inputs.k - size, 1), tail)
        # Fitted slopes make residuals too small, and correlated inputs blur each other's effects.
        self._inflation = inputs.inflation[:, None] * n / max(n - size, 1)

    def reversals(self, fit: RankRegression) -> Mask:
        """(k,) the inputs whose effect on this output is not monotone."""
        flagged = self._reverses(fit.slopes[:, None] * self._centres, fit.residuals[self._rows])
        if flagged.any() and len(self._rows) >= _RUNS_PER_BIN * self._counts.size:
            # An input that is correlated with another borrows the bends of the other's effect.
            flagged &= self._reverses(*self._curves(fit.ranks[self._rows]))
        return flagged

    def _totals(self, values: Floats) -> Floats:
        """(k, bins) sums of `values`, which is (rows,) or (k, rows)."""
        pairs = zip(self._bins, np.broadcast_to(values, self._bins.shape), strict=True)
        return np.array([np.bincount(bins, row, self._size) for bins, row in pairs], dtype=float)

    def _reverses(self, effects: Floats, residuals: Floats) -> Mask:
        """Test the (k, bins) fitted `effects`, plus the bins' mean residuals."""
        sums = self._totals(residuals)
        scatter = self._totals(np.square(residuals)) - sums**2 / np.maximum(self._counts, 1)
        pooled = scatter.sum(axis=1, keepdims=True) / len(residuals)
        # A bin with no events shows no scatter, yet its mean is not certain.
        scatter = np.maximum(scatter, pooled * self._counts) * self._inflation
        counts = self._counts @ self._stretches
        counts[counts == 0] = np.nan
        means = (effects * self._counts + sums) @ self._stretches / counts
        variances = np.maximum(scatter, 0) @ self._stretches / counts**2
        change = means[:, self._later] - means[:, self._earlier]
        error = np.sqrt(variances[:, self._later] + variances[:, self._earlier])
        clear = np.maximum(self._critical * error, _MIN_SWING)
        return np.asarray((change > clear).any(axis=1) & (change < -clear).any(axis=1))

    def _curves(self, output: Floats) -> tuple[Floats, Floats]:
        """Fit a broken line for every input at once: (effects, residuals)."""
        basis, inverse = self._broken_lines
        heights = inverse @ (basis.T @ output)
        curves = [
            np.interp(places, np.arange(self._size + 1), own)
            for places, own in zip(self._places, heights.reshape(-1, self._size + 1), strict=True)
        ]
        effects = self._totals(np.array(curves)) / np.maximum(self._counts, 1)
        return effects, output - basis @ heights

    @cached_property
    def _broken_lines(self) -> tuple[Any, Floats]:
        """A sparse basis, a column for each input and bin edge, and its inverse Gram matrix."""
        from scipy.sparse import csr_array

        k, n = self._bins.shape
        left = self._bins + (self._size + 1) * np.arange(k)[:, None]
        along = self._places - self._bins
        weights, columns = np.r_[1 - along, along].T.ravel(), np.r_[left, left + 1].T.ravel()
        basis = csr_array((weights, columns, 2 * k * np.arange(n + 1)), (n, k * (self._size + 1)))
        # Each input's columns sum to 1, so the matrix is singular without the small ridge.
        return basis, np.linalg.inv((basis.T @ basis).toarray() + 1e-3 * np.eye(basis.shape[1]))
