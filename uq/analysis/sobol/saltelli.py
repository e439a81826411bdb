"""Saltelli's (2002) design, and the estimators of Sobol indices that read its runs.

Each index is a mean over the blocks, divided by the variance. So its standard error follows from
the blocks in one pass (the delta method), where a bootstrap takes a hundred. Both treat the blocks
as independent, which errs on the wide side for a Sobol sequence.
"""

import warnings
from typing import Any

import numpy as np

from uq.analysis.core.intervals import t_quantile
from uq.analysis.indices.groups import Groups
from uq.analysis.indices.table import IndexEstimate, few_runs_dominate, standardised
from uq.analysis.indices.variance_based import VarianceIndex, variance_estimate
from uq.arrays import Floats
from uq.notes import EXTREME, NOT_CONVERGED, ZERO

BITS = 30
MAX_SAMPLES = 2**BITS
MAX_INPUTS = 21201 // 2
"""SciPy's Sobol sequence has 21,201 dimensions, and each input takes two."""

TOO_RARE = "undefined: the output differs in too few runs"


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


def base_points(sequence: Any, count: int) -> Floats:
    """Continue a Sobol sequence. No point is 0, where an unbounded input is infinite."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        return np.asarray(sequence.random(count) + 0.5 / MAX_SAMPLES)


class SobolEstimator:
    """Estimates the indices of one output `y`, whose numerical error is at most `error`."""

    def __init__(self, y: Floats, error: float, design: SaltelliDesign, confidence: float) -> None:
        y, self._error = standardised(y, error)
        rows = np.ascontiguousarray(y.reshape(-1, design.size).T)
        self._a, self._b = rows[0], rows[-1]
        self._ab, self._ba = np.split(rows[1:-1], [design.groups.count])
        base, dof = np.stack([self._a, self._b]), len(self._a) - 1
        self._constant = bool(np.ptp(base) <= self._error)
        self._squares = np.square(base - base.mean())
        self._block_variances = self._squares.mean(axis=0)
        self._variance = float(self._block_variances.mean())
        self._t_factor = t_quantile(confidence, dof) / np.sqrt(dof)

    def first_and_total(self) -> IndexEstimate:
        """Estimate first-order indices by Saltelli et al. (2010), and totals by Jansen (1999)."""
        if self._constant:
            return IndexEstimate(notes={TOO_RARE: True})
        change = self._ab - self._a
        first, total = self._index(self._b * change), self._index(0.5 * change * change)
        heavy_tailed = few_runs_dominate(self._squares, self._squares.size)
        return variance_estimate(first, total, self._error**2 / self._variance, heavy_tailed)

    def second_order(self) -> IndexEstimate:
        """Estimate the second-order index of each pair, in the order of `itertools.combinations`.

        The mean of (BA_j - B)(AB_k - A) is the closed V_jk less V_j and V_k, as in Saltelli (2002).
        Written as one product it is exactly 0 if either input has no effect, whereas SALib's sum of
        separate terms keeps all the noise of the other input.
        """
        if self._constant or len(self._ab) < 2:
            return IndexEstimate(notes={TOO_RARE: True})
        from_a, from_b = self._ab - self._a, self._ba - self._b
        parts = [
            self._index((from_b[j] * from_a[j + 1 :] + from_a[j] * from_b[j + 1 :]) / 2)
            for j in range(len(from_a) - 1)
        ]
        second = VarianceIndex(*np.concatenate(parts, axis=1))
        zero = (second.low <= 0) | (second.value <= self._error / np.sqrt(self._variance))
        heavy_tailed = few_runs_dominate(self._squares, self._squares.size)
        notes = {ZERO: zero, NOT_CONVERGED: second.not_converged, EXTREME: heavy_tailed}
        return IndexEstimate(second.columns("second"), notes)

    def _index(self, terms: Floats) -> VarianceIndex:
        """Return the mean of each row of `terms` as a fraction of the variance, with intervals."""
        value = terms.mean(axis=1) / self._variance
        influence = terms - value[:, None] * self._block_variances
        sd = np.sqrt(np.einsum("ij,ij->i", influence, influence) / len(self._a))
        return VarianceIndex.around(value, self._t_factor * sd / self._variance)
