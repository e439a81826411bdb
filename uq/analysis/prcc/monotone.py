"""Detect inputs whose effect on an output both rises and falls, which a PRCC understates.

Each input's range is cut into bins. The output's rank, less the other inputs' trends, is averaged
over windows of 1 to 3 bins. An input is flagged if one window lies clearly above an earlier one,
and one lies clearly below an earlier one. Curvature, steps and plateaus do only one of the two.
"""

from functools import cached_property
from typing import Any

import numpy as np

from uq.analysis.core.intervals import t_quantile
from uq.analysis.prcc.inference import stratified_points
from uq.analysis.prcc.regression import RankedInputs, RankRegression
from uq.arrays import Floats, Mask

_MAX_ROWS = 20_000
"""More runs than this would only find reversals smaller than `_MIN_REVERSAL`."""

_MIN_REVERSAL = 0.1
"""The smallest rise and fall that gets a note, in standard deviations of the output's rank."""

_FAMILYWISE_ERROR = 0.01
"""Bonferroni's bound on the chance of a false positive for one output. The real chance is less."""

_MIN_RUNS_PER_BIN = 2
"""An additive model of all inputs needs this many runs for each bin of each input."""


class MonotoneTest:
    """A test for effects that are not monotone. It bins the inputs once, for all outputs."""

    def __init__(self, inputs: RankedInputs) -> None:
        n = min(inputs.n, _MAX_ROWS)
        self._rows = np.unique((stratified_points(n) * inputs.n).astype(np.intp))
        ranks = inputs.ranks.T.take(self._rows, axis=1)
        self._size = size = int(np.clip(n // 12, 3, 10))
        # Binning by averaged rank keeps equal values together.
        self._positions = (ranks * inputs.rank_sd[:, None] + 0.5) * size
        self._bins = self._positions.astype(np.intp)
        self._counts = self._bin_sums(np.ones(len(self._rows)))
        self._centres = self._bin_sums(ranks) / np.maximum(self._counts, 1)

        spans = np.array([(i, i + w) for w in (1, 2, 3) for i in range(size - w + 1)])
        bins = np.arange(size)[:, None]
        self._windows = ((spans[:, 0] <= bins) & (bins < spans[:, 1])).astype(float)
        self._earlier, self._later = np.nonzero(spans[:, 1, None] <= spans[:, 0])
        tail = _FAMILYWISE_ERROR / (inputs.k * len(self._earlier))
        self._critical = t_quantile(1 - 2 * tail, max(n - inputs.k - size, 1))
        # Fitted slopes make residuals too small, and correlated inputs blur each other's effects.
        self._inflation = inputs.vif[:, None] * n / max(n - size, 1)

    def reversals(self, fit: RankRegression) -> Mask:
        """Return whether each input's effect on the fitted output both rises and falls."""
        flagged = self._reverses(fit.slopes[:, None] * self._centres, fit.residuals[self._rows])
        if flagged.any() and len(self._rows) >= _MIN_RUNS_PER_BIN * self._counts.size:
            # A correlated input can show the curvature of another's effect, so fit all together.
            flagged &= self._reverses(*self._fit_splines(fit.ranks[self._rows]))
        return flagged

    def _bin_sums(self, values: Floats) -> Floats:
        """Return the (k, bins) sums of `values`, whose shape is (rows,) or (k, rows)."""
        pairs = zip(self._bins, np.broadcast_to(values, self._bins.shape), strict=True)
        return np.array([np.bincount(bins, row, self._size) for bins, row in pairs], dtype=float)

    def _reverses(self, effects: Floats, residuals: Floats) -> Mask:
        """Test for a rise and a fall in the (k, bins) fitted `effects` plus mean residuals."""
        sums = self._bin_sums(residuals)
        squares = self._bin_sums(np.square(residuals)) - sums**2 / np.maximum(self._counts, 1)
        pooled = squares.sum(axis=1, keepdims=True) / len(residuals)
        # A bin with no events shows no variance, yet its mean is not certain.
        squares = np.maximum(squares, pooled * self._counts) * self._inflation
        counts = self._counts @ self._windows
        counts[counts == 0] = np.nan
        means = (effects * self._counts + sums) @ self._windows / counts
        variances = np.maximum(squares, 0) @ self._windows / counts**2
        change = means[:, self._later] - means[:, self._earlier]
        error = np.sqrt(variances[:, self._later] + variances[:, self._earlier])
        margin = np.maximum(self._critical * error, _MIN_REVERSAL)
        return np.asarray((change > margin).any(axis=1) & (change < -margin).any(axis=1))

    def _fit_splines(self, output: Floats) -> tuple[Floats, Floats]:
        """Fit a linear spline for every input at once. Return the bins' effects, and residuals."""
        basis, inverse = self._spline_basis
        coefficients = inverse @ (basis.T @ output)
        knots = np.arange(self._size + 1)
        pairs = zip(self._positions, coefficients.reshape(-1, len(knots)), strict=True)
        curves = [np.interp(x, knots, y) for x, y in pairs]
        effects = self._bin_sums(np.array(curves)) / np.maximum(self._counts, 1)
        return effects, output - basis @ coefficients

    @cached_property
    def _spline_basis(self) -> tuple[Any, Floats]:
        """The sparse basis, with a column per input and bin edge, and its inverse Gram matrix."""
        from scipy.sparse import csr_array

        k, n = self._bins.shape
        left = self._bins + (self._size + 1) * np.arange(k)[:, None]
        offset = self._positions - self._bins
        weights, columns = np.r_[1 - offset, offset].T.ravel(), np.r_[left, left + 1].T.ravel()
        basis = csr_array((weights, columns, 2 * k * np.arange(n + 1)), (n, k * (self._size + 1)))
        # Each input's columns sum to 1, so the matrix is singular without the small ridge.
        return basis, np.linalg.inv((basis.T @ basis).toarray() + 1e-3 * np.eye(basis.shape[1]))
