"""Checks on the residuals: whether the data scatter as the loss assumes."""

import math

import numpy as np

from uq.analysis.fit.data.observations import Series
from uq.analysis.fit.likelihoods import MIN_SCATTER, Loss, Poisson, Squares, WeightedSquares
from uq.analysis.fit.multistart import Optimum
from uq.arrays import Floats, Mask

LEVEL = 0.001
"""Of each test. It is strict because a study with many groups and columns makes many."""

_CRITICAL = 3.09
"""The normal quantile for `LEVEL`."""

FEW_EVENTS = 10


def pearson(loss: Loss, optimum: Optimum) -> Floats:
    """Each residual in standard deviations."""
    spread = optimum.spread * len(optimum.mean) / optimum.freedom
    return (loss.observed - optimum.mean) / np.sqrt(loss.variance(optimum.mean, spread))


def dispersion(loss: Loss, optimum: Optimum, own: Mask) -> tuple[float, float]:
    """Variance as a multiple of Poisson's, and its p-value.

    Means below 1 are weighted down, since one chance count there would swamp Pearson's statistic.
    Its null variance allows for small means, so that sparse counts raise no false alarm.
    """
    from scipy.special import chdtrc

    mean = np.maximum(optimum.mean[own], 1e-9)
    scale = np.maximum(mean, 1.0)
    statistic = float(((loss.observed[own] - mean) ** 2 / scale).sum())
    share = optimum.freedom / len(optimum.mean)
    expected = share * float((mean / scale).sum())
    variance = share * float(((mean + 2 * mean**2) / scale**2).sum())
    freedom = 2 * expected**2 / variance
    return statistic / expected, float(chdtrc(freedom, freedom * statistic / expected))


def residual_warnings(loss: Loss, optimum: Optimum, series: Series, names: list[str]) -> list[str]:
    residuals = pearson(loss, optimum)
    warnings = []
    scatter = {}
    for index in np.unique(series.column):
        own = series.column == index
        name, observed, mean = f'"{names[index]}"', loss.observed[own], optimum.mean[own]
        if loss.counts:
            warnings += _count_warnings(name, observed, mean)
        if isinstance(loss, Poisson):
            warnings.append(_overdispersion(name, *dispersion(loss, optimum, own)))
        # What is left of exact data is the solver's error, which has patterns of its own.
        if np.mean((observed - mean) ** 2) > (10 * MIN_SCATTER) ** 2 * np.mean(observed**2):
            warnings.append(_streaks(name, residuals[own]))
            if isinstance(loss, WeightedSquares):
                warnings.append(_widening(name, residuals[own], mean))
            scatter[name] = residuals[own]
    if isinstance(loss, Squares) and len(scatter) > 1:
        warnings.append(_unequal(scatter))
    return list(filter(None, warnings))


def _count_warnings(name: str, observed: Floats, mean: Floats) -> list[str]:
    warnings = []
    if impossible := int(((observed > 0) & (mean < 1e-6)).sum()):
        warnings.append(
            f"The model gives next to no {name} at {impossible:,} of the times when some were "
            "counted, and those rows distort the fit. Check the initial values and the time of "
            "the first row."
        )
    if observed.sum() < FEW_EVENTS:
        warnings.append(
            f"The counts of {name} add up to {observed.sum():g}. With so few, intervals that "
            "rest on them are rough, and those of [uncertainty] too narrow."
        )
    return warnings


def _overdispersion(name: str, ratio: float, p_value: float) -> str:
    if p_value >= LEVEL or ratio < 1.2:
        return ""
    return (
        f"The counts of {name} are overdispersed: their variance about the fit is {ratio:.3g} "
        f"times what Poisson counts have, so the intervals are about {math.sqrt(ratio):.2g} "
        'times too narrow. Set loss = "negative_binomial", or improve the model.'
    )


def _streaks(name: str, residuals: Floats) -> str:
    """Durbin and Watson's statistic, about 0 and not about the mean, on tamed residuals."""
    tamed = np.clip(residuals, *np.quantile(abs(residuals), 0.95) * np.array([-1, 1]))
    products = tamed[1:] * tamed[:-1]
    # Scaled by the products' own size, so that unequal variances raise no false alarm.
    if products.sum() <= _CRITICAL * math.sqrt((products**2).sum()):
        return ""
    correlation = products.sum() / (tamed**2).sum()
    return (
        f"The residuals of {name} run in streaks (correlation {correlation:.2f} from one row to "
        "the next), so the intervals are too narrow. The model misses a pattern, or a running "
        "total is being fitted: if so, name its column under `cumulative`."
    )


def _widening(name: str, residuals: Floats, mean: Floats) -> str:
    if len(mean) < 10 or np.ptp(mean) == 0:
        return ""
    ranks = np.argsort(np.argsort([abs(residuals), abs(mean)], axis=1), axis=1)
    if np.corrcoef(*ranks)[0, 1] * math.sqrt(len(mean) - 1) < _CRITICAL:
        return ""
    return (
        f"The residuals of {name} grow with its size, though least squares takes them to be "
        'alike, so the intervals may be too narrow. For counts, set loss = "negative_binomial".'
    )


def _unequal(scatter: dict[str, Floats]) -> str:
    from scipy.special import fdtrc

    variance = {name: float(np.mean(residuals**2)) for name, residuals in scatter.items()}
    wide, narrow = max(variance, key=variance.__getitem__), min(variance, key=variance.__getitem__)
    ratio = variance[wide] / variance[narrow]
    if ratio < 2 or fdtrc(len(scatter[wide]), len(scatter[narrow]), ratio) >= LEVEL:
        return ""
    return (
        f"The residuals of {wide} are {math.sqrt(ratio):.3g} times as large as those of {narrow}, "
        "though least squares takes them to be alike, so the intervals are unreliable. "
        'Set loss = "weighted_least_squares".'
    )
