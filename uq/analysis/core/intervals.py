"""The confidence intervals that analyses share: for a mean, a probability and a quantile.

They use scipy.special, because importing scipy.stats would add about 0.8 s to a study.
"""

import numpy as np
from numpy.typing import ArrayLike

from uq.arrays import Floats


def t_quantile(confidence: float, dof: ArrayLike) -> Floats:
    """Return the half-width of a two-sided Student's t interval, in standard errors."""
    from scipy.special import stdtrit

    return np.asarray(-stdtrit(dof, (1 - confidence) / 2))


def clopper_pearson_interval(count: Floats, n: int, confidence: float) -> tuple[Floats, Floats]:
    """Return Clopper and Pearson's (1934) interval, which keeps its coverage near 0 and 1."""
    from scipy.special import betaincinv

    tail = (1 - confidence) / 2
    low = betaincinv(np.maximum(count, 1), n - count + 1, tail)
    high = betaincinv(count + 1, np.maximum(n - count, 1), 1 - tail)
    return np.where(count > 0, low, 0.0), np.where(count < n, high, 1.0)


def wilson_limit(fraction: Floats, n: Floats, z: float) -> Floats:
    """Return one end of Wilson's (1927) interval, which keeps some width at a fraction of 0 or 1.

    `z` is a normal quantile: negative for the lower end, and positive for the upper end.
    """
    spread = np.sqrt(fraction * (1 - fraction) / n + (z / (2 * n)) ** 2)
    return np.asarray(np.clip((fraction + z * z / (2 * n) + z * spread) / (1 + z * z / n), 0, 1))


def quantile_interval_ranks(probability: float, n: int, confidence: float) -> tuple[int, int]:
    """Return the ranks, from 1, of the two order statistics of n draws that enclose a quantile."""
    from scipy.special import bdtr

    tail, cdf = (1 - confidence) / 2, bdtr(np.arange(n + 1), n, probability)
    return int(np.searchsorted(cdf, tail)), int(np.searchsorted(cdf, 1 - tail)) + 1
