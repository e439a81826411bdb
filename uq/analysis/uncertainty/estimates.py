"""Figures from one sample of an output. Each function takes the values in rising order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from uq.analysis.core.intervals import t_quantile
from uq.arrays import Floats

BINS = 40

_CLIPPED = 0.002
"""The share of runs at each end that a histogram may leave out, so as to show the rest."""


class Moments(NamedTuple):
    mean: float
    sd: float
    skewness: float
    excess_kurtosis: float


def quantiles(rising: Floats, shares: ArrayLike) -> Floats:
    """By linear interpolation, as NumPy, pandas and R do by default."""
    place = np.asarray(shares) * (len(rising) - 1)
    below, above = rising[np.floor(place).astype(np.intp)], rising[np.ceil(place).astype(np.intp)]
    return np.asarray(below + (above - below) * (place % 1))


def moments(rising: Floats) -> Moments:
    """Powers are taken of centred values scaled to about 1, so that none overflows or cancels."""
    n, middle = len(rising), float(rising[len(rising) // 2])
    scale = float(rising[-1] / 2 - rising[0] / 2)
    if not scale:
        return Moments(middle, 0.0, 0.0, 0.0)
    deviations = rising - middle
    deviations /= scale
    shift = float(deviations.mean())
    deviations -= shift
    squares = deviations * deviations
    second = float(squares.mean())
    third, fourth = (float(np.einsum("i,i", squares, x)) / n for x in (deviations, squares))
    sd = scale * (second * n / (n - 1)) ** 0.5
    return Moments(middle + scale * shift, sd, third / second**1.5, fourth / second**2 - 3)


def mean_size(rising: Floats, mean: float) -> float:
    """The mean of the absolute values."""
    return mean - 2 * float(rising[: np.searchsorted(rising, 0)].sum()) / len(rising)


def is_heavy_tailed(shape: Moments, n: int) -> bool:
    """Whether n runs are too few for their mean to be near normal.

    The first test is the rule of Cochran (1977), n > 25 skewness^2. The second catches long tails
    on both sides: about n / kurtosis runs make up the variance.
    """
    return 25 * shape.skewness**2 > max(n, 25) or 10 * shape.excess_kurtosis > max(n, 25)


def mean_interval(mean: Floats, sd: Floats, n: int, confidence: float) -> tuple[Floats, Floats]:
    """Student's interval."""
    reach = t_quantile(confidence, n - 1) * sd / np.sqrt(n)
    return mean - reach, mean + reach


def count_of_ones(rising: Floats) -> float:
    """How many values are 1; NaN unless all the others are 0."""
    if rising[0] not in (0, 1) or rising[-1] not in (0, 1):
        return np.nan
    zeros = int(np.searchsorted(rising, 0, side="right"))
    return len(rising) - zeros if zeros == np.searchsorted(rising, 1) else np.nan


def probability_interval(count: Floats, n: int, confidence: float) -> tuple[Floats, Floats]:
    """The interval of Clopper and Pearson (1934), which has its full coverage near 0 and 1."""
    tail = (1 - confidence) / 2
    low = betaincinv(np.maximum(count, 1), n - count + 1, tail)
    high = betaincinv(count + 1, np.maximum(n - count, 1), 1 - tail)
    return np.where(count > 0, low, 0.0), np.where(count < n, high, 1.0)


def histogram(rising: Floats) -> tuple[Floats, Floats, bool]:
    """The edges of the bins, the share of runs in each, and whether the bins are logarithmic."""
    low, median, ninety_fifth, high = quantiles(rising, [_CLIPPED, 0.5, 0.95, 1 - _CLIPPED])
    bins = int(np.clip(len(rising) ** 0.5, 5, BINS))
    # Even bins would put half of the runs in the first. But an infection that dies out spans tens
    # of powers of ten, all of which mean 0, and there that is the truer picture.
    if logarithmic := bool(0 < 20 * median < ninety_fifth < 1e12 * low):
        edges = np.geomspace(low, high, bins + 1)
    else:
        if rising[-1] - rising[0] <= 1.5 * (high - low) or high == low:
            low, high = rising[0], rising[-1]
        edges = np.linspace(low, high, bins + 1)
        if high - low < 100 * bins and (rising == np.round(rising)).all():
            # Bins that held unequal counts of whole numbers would make a comb.
            step = np.ceil((high - low + 1) / bins)
            edges = np.floor(low) - 0.5 + step * np.arange((high - np.floor(low)) // step + 2)
    before = np.searchsorted(rising, edges)
    before[-1] = np.searchsorted(rising, edges[-1], side="right")
    return edges, np.diff(before) / len(rising), logarithmic
