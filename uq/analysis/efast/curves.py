"""Search curves through the unit cube, and the variance at each frequency along them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from uq.analysis.core.intervals import t_quantile
from uq.analysis.indices.table import IndexEstimate, few_carry_variance, standardised
from uq.analysis.indices.variance_based import Share, share_estimate
from uq.arrays import Floats, Ints, Mask

_MARGIN = 2.0**-40
"""Keeps a curve's corner off 0 and 1, where an unbounded input is infinite."""


def samples_for(inputs: int, harmonics: int) -> int:
    """The fewest points on a curve that give each of `inputs` inputs a frequency of its own."""
    return 4 * harmonics**2 * (inputs if inputs > 2 else 1) + 1


@dataclass(frozen=True)
class Curves:
    """`repeats` curves for each input that varies, and then for a dummy that the model never sees.

    On its own curves an input swings fast, and the others slowly (Saltelli et al. 1999).
    """

    samples: int
    harmonics: int
    repeats: int
    varies: Mask

    @property
    def fast(self) -> int:
        """The fast input's frequency: a little under the highest whose harmonics can be resolved.

        Harmonics past the last then fold back midway between the others, where they can be
        measured. At the highest frequency they would land beside them, and pass for first-order
        effects. One that shares no factor with `samples` visits the most distinct values.
        """
        top = int(self.samples / (2 * self.harmonics + 0.5))
        near = range(top, top - top // 20 - 1, -1)
        return min(near, key=lambda frequency: math.gcd(frequency, self.samples))

    @property
    def owners(self) -> Ints:
        """For each curve, the place of its fast input among those that vary; last, the dummy."""
        return np.repeat(np.arange(self.varies.sum() + 1), self.repeats)

    def unit(self, rng: np.random.Generator) -> Floats:
        """(curves * samples, inputs).

        Each curve deals the slow frequencies anew, and shifts each input's phase by its own
        amount. So interference between inputs differs from curve to curve, and shows in the
        interval. One shift for all would make inputs that share a frequency identical.
        """
        k = len(self.varies)
        s = np.arange(self.samples)[:, None] / self.samples
        curves = []
        for owner in np.repeat(np.arange(k + 1), self.repeats):
            # All curves draw on one set, so that the dummy meets the same leak as an idle input.
            frequency = np.where(np.arange(k) == owner, self.fast, rng.permutation(self._slow(k)))
            phase = rng.random(k)
            if owner == k or self.varies[owner]:
                curves.append(abs(2 * ((frequency * s + phase) % 1) - 1))
        return np.asarray(np.clip(np.concatenate(curves), _MARGIN, 1 - _MARGIN))

    def _slow(self, count: int) -> Ints:
        """Neighbouring numbers, since a simple ratio such as 4 to 8 makes two inputs interfere.
        Where there is room they keep to half their limit, so that less leaks into the fast band."""
        limit = (self.samples - 1) // (4 * self.harmonics**2)
        top = min(limit, max(limit // 2, count))
        return top - np.arange(count) % top

    def variances(self, y: Floats, share: Floats | float = 1.0) -> tuple[Floats, ...]:
        """For each row of `y`, a curve: the variance at the fast input's harmonics, and in all of
        its band; then an allowance for what each of those two misses.

        `share` of a curve's runs succeeded, and the rest are 0 in `y`. Scattered gaps scale the
        spectrum by the square of that share and add an even floor (Parzen 1963); both are undone.
        """
        m, n, fast = self.harmonics, self.samples, self.fast
        power = 2 * np.square(abs(np.fft.rfft(y)) / n)
        share = np.reshape(share, (-1, 1))
        floor = 2 * (1 - share) * np.square(y).mean(axis=1, keepdims=True) / n
        power = (power - floor) / share**2
        if n % 2 == 0:
            power[:, -1] /= 2
        lines = fast * np.arange(1, 2 * m + 1)
        lines = np.minimum(lines, n - lines)
        # Harmonics of a jump fade slowest, as 1 / n^2: the next m then hold 45 % of all the rest.
        tail = power[:, lines[m:]].sum(axis=1) / 0.45
        # What folds into the slow band is hidden, but is weaker than this band of the same width.
        folded = power[:, lines[m] - fast // 4 : lines[m] + fast // 4 + 1].sum(axis=1)
        return power[:, lines[:m]].sum(axis=1), power[:, fast // 2 + 1 :].sum(axis=1), tail, folded

    def estimate(self, values: Floats, error: float, ok: Mask, confidence: float) -> IndexEstimate:
        """`values` holds the runs that are `ok`."""
        ok, owners = ok.reshape(-1, self.samples), self.owners
        y, share = np.zeros(ok.shape), ok.mean(axis=1)
        y[ok], error = standardised(values, error)
        squares = np.square(y)
        # About the mean of all curves: interference also moves each curve's own mean.
        variance = squares.mean(axis=1) / share
        first, total, tail, folded = (
            _pooled(part, variance, owners, confidence) for part in self.variances(y, share)
        )
        # The dummy shows what leaks in from other inputs.
        first_leak, total_leak = max(first.high[-1], 0.0), max(total.high[-1], 0.0)
        total_high = (total.high + np.maximum(folded.value, 0))[:-1]
        first_high = np.minimum((first.high + np.maximum(tail.value, 0))[:-1], total_high)
        first_high = np.maximum(first_high, first.value[:-1])
        estimate = share_estimate(
            Share(first.value[:-1], first.low[:-1] - first_leak, first_high),
            Share(total.value[:-1], total.low[:-1] - total_leak, total_high),
            error**2 / variance.mean(),
            few_carry_variance(squares, self.samples * self.repeats),
        )
        dummy, n = float(total.value[-1]), np.bincount(owners)[:-1].astype(float)
        return replace(estimate, figures={**estimate.figures, "dummy": dummy, "n": n})


def _pooled(part: Floats, variance: Floats, owners: Ints, confidence: float) -> Share:
    """The ratio of the sums over each owner's curves, with Student's t interval."""
    count = np.bincount(owners)
    whole = np.maximum(np.bincount(owners, variance), np.finfo(float).tiny)
    value = np.bincount(owners, part) / whole
    scatter = np.bincount(owners, np.square(part - value[owners] * variance))
    error = np.sqrt(scatter * count / (count - 1)) / whole
    return Share.around(value, t_quantile(confidence, count - 1) * error)
