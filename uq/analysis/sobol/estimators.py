"""Sobol indices from the runs of Saltelli's design.

Each index is a mean over the blocks, divided by the variance. So its standard error follows from
the blocks in one pass (the delta method), where a bootstrap takes a hundred. Both treat the blocks
as independent, which errs on the wide side for a Sobol sequence.
"""

import numpy as np

from uq.analysis.core.intervals import t_quantile
from uq.analysis.indices.table import IndexEstimate, few_carry_variance, standardised
from uq.analysis.indices.variance_based import Share, share_estimate
from uq.analysis.sobol.design import Saltelli
from uq.arrays import Floats
from uq.notes import EXTREME, NOT_CONVERGED, ZERO

TOO_RARE = "undefined: the output differs in too few runs"


class _Blocks:
    """One output's values, by their place in the design."""

    def __init__(self, y: Floats, error: float, design: Saltelli, confidence: float) -> None:
        y, self._error = standardised(y, error)
        self.a, self.b, self.ab, self.ba = design.split(y)
        base = np.stack([self.a, self.b])
        self.flat = bool(np.ptp(base) <= self._error)
        self._squares = np.square(base - base.mean())
        self._spread = self._squares.mean(axis=0)
        self._variance = float(self._spread.mean())
        self._reach = t_quantile(confidence, len(self.a) - 1) / np.sqrt(len(self.a) - 1)

    @property
    def floor(self) -> float:
        return self._error**2 / self._variance

    @property
    def extreme(self) -> bool:
        return few_carry_variance(self._squares, self._squares.size)

    def share(self, terms: Floats) -> Share:
        """The mean of each row of `terms`, as a share of the variance."""
        value = terms.mean(axis=1) / self._variance
        influence = terms - value[:, None] * self._spread
        sd = np.sqrt(np.einsum("ij,ij->i", influence, influence) / len(self.a))
        return Share.around(value, self._reach * sd / self._variance)


def first_and_total(y: Floats, error: float, design: Saltelli, confidence: float) -> IndexEstimate:
    """The first-order estimator of Saltelli et al. (2010), and the total of Jansen (1999)."""
    blocks = _Blocks(y, error, design, confidence)
    if blocks.flat:
        return IndexEstimate(notes={TOO_RARE: True})
    change = blocks.ab - blocks.a
    first, total = blocks.share(blocks.b * change), blocks.share(0.5 * change * change)
    return share_estimate(first, total, blocks.floor, blocks.extreme)


def second_order(y: Floats, error: float, design: Saltelli, confidence: float) -> IndexEstimate:
    """For the pairs in the order of `itertools.combinations`.

    The mean of (BA_j - B)(AB_k - A) is V_jk closed, less V_j and V_k, each as in Saltelli (2002).
    Written as one product it is exactly 0 if either input is idle, where SALib's sum of separate
    terms keeps all the noise of the other input.
    """
    blocks = _Blocks(y, error, design, confidence)
    if blocks.flat or design.groups < 2:
        return IndexEstimate(notes={TOO_RARE: True})
    from_a, from_b = blocks.ab - blocks.a, blocks.ba - blocks.b
    parts = [
        blocks.share((from_b[j] * from_a[j + 1 :] + from_a[j] * from_b[j + 1 :]) / 2)
        for j in range(design.groups - 1)
    ]
    second = Share(*np.concatenate([(part.value, part.low, part.high) for part in parts], axis=1))
    zero = (second.low <= 0) | (second.value <= np.sqrt(blocks.floor))
    notes = {ZERO: zero, NOT_CONVERGED: second.rough, EXTREME: np.full_like(zero, blocks.extreme)}
    return IndexEstimate(second.figures("second"), notes)
