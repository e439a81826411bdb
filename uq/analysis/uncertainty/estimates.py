"""Compute the statistics of one output's sample. Every function takes the values already sorted."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uq.arrays import Floats

BINS = 40

_MAX_TAIL = 0.002
"""The fraction of runs at each end that a histogram may leave out, so as to show the rest."""


class Moments(NamedTuple):
    mean: float
    sd: float
    skewness: float
    excess_kurtosis: float


def quantiles(ordered: Floats, probabilities: ArrayLike) -> Floats:
    """Interpolate linearly, as np.quantile does. On sorted values that is 7 to 75 times slower."""
    position = np.asarray(probabilities) * (len(ordered) - 1)
    below, above = (ordered[end(position).astype(np.intp)] for end in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (position % 1))


def moments(ordered: Floats) -> Moments:
    """Return the moments, from values that are centred and scaled so that no power overflows.

    scipy.stats.describe overflows on very large values, and takes at least 10 times as long.
    """
    n, middle = len(ordered), float(ordered[len(ordered) // 2])
    scale = float(ordered[-1] / 2 - ordered[0] / 2)
    if not scale:
        return Moments(middle, 0.0, 0.0, 0.0)
    deviations = ordered - middle
    deviations /= scale
    shift = float(deviations.mean())
    deviations -= shift
    squares = deviations * deviations
    second = float(squares.mean())
    third, fourth = (float(np.einsum("i,i", squares, x)) / n for x in (deviations, squares))
    sd = scale * (second * n / (n - 1)) ** 0.5
    return Moments(middle + scale * shift, sd, third / second**1.5, fourth / second**2 - 3)


def mean_absolute(ordered: Floats, mean: float) -> float:
    return mean - 2 * float(ordered[: np.searchsorted(ordered, 0)].sum()) / len(ordered)


def is_heavy_tailed(shape: Moments, n: int) -> bool:
    """Return whether n runs are too few for their mean to be nearly normal.

    The first test is the rule of Cochran (1977), n > 25 skewness^2. The second catches long tails
    on both sides: about n / kurtosis runs make up the variance.
    """
    return 25 * shape.skewness**2 > max(n, 25) or 10 * shape.excess_kurtosis > max(n, 25)


def count_of_ones(ordered: Floats) -> float:
    """Return how many values are 1, or NaN unless all the others are 0."""
    if ordered[0] not in (0, 1) or ordered[-1] not in (0, 1):
        return np.nan
    zeros = int(np.searchsorted(ordered, 0, side="right"))
    return len(ordered) - zeros if zeros == np.searchsorted(ordered, 1) else np.nan


def histogram(ordered: Floats) -> tuple[Floats, Floats, bool]:
    """Return the bin edges, the fraction of runs in each bin, and whether the scale is log."""
    low, median, p95, high = quantiles(ordered, [_MAX_TAIL, 0.5, 0.95, 1 - _MAX_TAIL])
    bins = int(np.clip(len(ordered) ** 0.5, 5, BINS))
    # Even bins would put half of the runs in the first. But an infection that dies out spans tens
    # of powers of ten, all of which mean 0, and there that is the truer picture.
    if logarithmic := bool(0 < 20 * median < p95 < 1e12 * low):
        edges = np.geomspace(low, high, bins + 1)
    else:
        if ordered[-1] - ordered[0] <= 1.5 * (high - low) or high == low:
            low, high = ordered[0], ordered[-1]
        edges = np.linspace(low, high, bins + 1)
        if high - low < 100 * bins and (ordered == np.round(ordered)).all():
            # Each bin must span equally many whole numbers, or the bars would alternate in height.
            step = np.ceil((high - low + 1) / bins)
            edges = np.floor(low) - 0.5 + step * np.arange((high - np.floor(low)) // step + 2)
    before = np.searchsorted(ordered, edges)
    before[-1] = np.searchsorted(ordered, edges[-1], side="right")
    return edges, np.diff(before) / len(ordered), logarithmic
