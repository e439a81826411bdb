"""Draw eFAST's search curves, and estimate indices from the output's spectrum along them."""

import math
from dataclasses import dataclass

import numpy as np

from uq.analysis.core.intervals import t_quantile
from uq.analysis.indices.table import IndexEstimate, few_runs_dominate, standardised
from uq.analysis.indices.variance_based import VarianceIndex, variance_estimate
from uq.arrays import Floats, Ints, Mask

_MARGIN = 2.0**-40
"""Curves stay this far from 0 and 1, where an unbounded input is infinite."""


def min_samples(inputs: int, harmonics: int) -> int:
    """Return the number of points that a curve needs to give each input a frequency of its own."""
    return 4 * harmonics**2 * (inputs if inputs > 2 else 1) + 1


@dataclass(frozen=True)
class SearchCurves:
    """The design: `repeats` curves for each input that varies, then for a dummy with no effect.

    On its own curves an input oscillates fast, and the others slowly (Saltelli et al. 1999).
    """

    samples: int
    harmonics: int
    repeats: int
    varies: Mask

    @property
    def fast(self) -> int:
        """The fast input's frequency: a little under the highest whose harmonics can be resolved.

        Harmonics past the last then alias midway between the others, where they can be
        measured. At the highest frequency they would land beside them, and pass for first-order
        effects. One that shares no factor with `samples` visits the most distinct values.
        """
        top = int(self.samples / (2 * self.harmonics + 0.5))
        near = range(top, top - top // 20 - 1, -1)
        return min(near, key=lambda frequency: math.gcd(frequency, self.samples))

    @property
    def fast_inputs(self) -> Ints:
        """The index of each curve's fast input among those that vary. The dummy comes last."""
        return np.repeat(np.arange(self.varies.sum() + 1), self.repeats)

    def unit(self, rng: np.random.Generator) -> Floats:
        """Return the (curves * samples, inputs) points in the unit cube.

        Each curve shuffles the slow frequencies, and shifts each input's phase by its own
        amount. So interference between inputs differs from curve to curve, and shows in the
        interval. One shift for all would make inputs that share a frequency identical.
        """
        k = len(self.varies)
        s = np.arange(self.samples)[:, None] / self.samples
        curves = []
        for fast_input in np.repeat(np.arange(k + 1), self.repeats):
            # All curves use the same frequencies, so the dummy gets the same leakage as any input.
            slow = rng.permutation(self._slow_frequencies(k))
            frequency = np.where(np.arange(k) == fast_input, self.fast, slow)
            phase = rng.random(k)
            if fast_input == k or self.varies[fast_input]:
                curves.append(abs(2 * ((frequency * s + phase) % 1) - 1))
        return np.asarray(np.clip(np.concatenate(curves), _MARGIN, 1 - _MARGIN))

    def _slow_frequencies(self, count: int) -> Ints:
        """Return the slow frequencies. They are consecutive, as a ratio like 4 : 8 interferes.

        Where there is room they stay below half their limit, so that less leaks into the fast band.
        """
        limit = (self.samples - 1) // (4 * self.harmonics**2)
        top = min(limit, max(limit // 2, count))
        return top - np.arange(count) % top

    def variances(self, y: Floats, success: Floats | float = 1.0) -> tuple[Floats, ...]:
        """Return four variances for each curve, which is a row of `y`.

        They are the variance at the fast input's harmonics, the variance in its whole band, and an
        allowance for what each of those two misses.

        The fraction `success` of a curve's runs succeeded, and the rest are 0 in `y`. Such gaps
        scale the spectrum by `success` squared and add a flat floor (Parzen 1963). Both are undone.
        """
        m, n, fast = self.harmonics, self.samples, self.fast
        power = 2 * np.square(abs(np.fft.rfft(y)) / n)
        success = np.reshape(success, (-1, 1))
        floor = 2 * (1 - success) * np.square(y).mean(axis=1, keepdims=True) / n
        power = (power - floor) / success**2
        if n % 2 == 0:
            power[:, -1] /= 2
        peaks = fast * np.arange(1, 2 * m + 1)
        peaks = np.minimum(peaks, n - peaks)
        # Harmonics of a jump fade slowest, as 1 / n^2: the next m then hold 45 % of all the rest.
        tail = power[:, peaks[m:]].sum(axis=1) / 0.45
        # What aliases into the slow band is hidden, but is weaker than this band of the same width.
        aliased = power[:, peaks[m] - fast // 4 : peaks[m] + fast // 4 + 1].sum(axis=1)
        return power[:, peaks[:m]].sum(axis=1), power[:, fast // 2 + 1 :].sum(axis=1), tail, aliased

    def estimate(self, values: Floats, error: float, ok: Mask, confidence: float) -> IndexEstimate:
        """Estimate first-order and total indices from `values`, the output of the `ok` runs."""
        ok, fast_inputs = ok.reshape(-1, self.samples), self.fast_inputs
        y, success = np.zeros(ok.shape), ok.mean(axis=1)
        y[ok], error = standardised(values, error)
        squares = np.square(y)
        # The variance is about the mean of all curves, as interference moves each curve's own mean.
        variance = squares.mean(axis=1) / success
        first, total, tail, aliased = (
            _pooled(part, variance, fast_inputs, confidence) for part in self.variances(y, success)
        )
        # The dummy shows what leaks in from other inputs.
        first_leak, total_leak = max(first.high[-1], 0.0), max(total.high[-1], 0.0)
        total_high = (total.high + np.maximum(aliased.value, 0))[:-1]
        first_high = np.minimum((first.high + np.maximum(tail.value, 0))[:-1], total_high)
        first_high = np.maximum(first_high, first.value[:-1])
        estimate = variance_estimate(
            VarianceIndex(first.value[:-1], first.low[:-1] - first_leak, first_high),
            VarianceIndex(total.value[:-1], total.low[:-1] - total_leak, total_high),
            error**2 / variance.mean(),
            few_runs_dominate(squares, self.samples * self.repeats),
        )
        estimate.values.update(dummy=float(total.value[-1]), n=self.repeats)
        return estimate


def _pooled(part: Floats, variance: Floats, fast_inputs: Ints, confidence: float) -> VarianceIndex:
    """Pool each input's curves into one ratio of `part` to `variance`, with a t interval."""
    count = np.bincount(fast_inputs)
    whole = np.maximum(np.bincount(fast_inputs, variance), np.finfo(float).tiny)
    value = np.bincount(fast_inputs, part) / whole
    squares = np.bincount(fast_inputs, np.square(part - value[fast_inputs] * variance))
    error = np.sqrt(squares * count / (count - 1)) / whole
    return VarianceIndex.around(value, t_quantile(confidence, count - 1) * error)
