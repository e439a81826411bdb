"""Tests whether the residuals of a fit scatter as its loss assumes, and warns where they do not."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from uq.analysis.fit.likelihoods import MIN_RELATIVE_SD, Loss, Poisson, Squares
from uq.analysis.fit.multistart import Optimum
from uq.arrays import Floats, Mask

SIGNIFICANCE, CRITICAL_Z = 0.001, 3.09
"""The level of each test and its normal quantile. It is strict because a study makes many tests."""
MIN_TOTAL_COUNT = 10


def pearson_residuals(loss: Loss, optimum: Optimum) -> Floats:
    """Return each residual divided by the standard deviation that the loss gives it."""
    variance = loss.variance(optimum.mean, optimum.corrected_dispersion)
    return (loss.observed - optimum.mean) / np.sqrt(variance)


def overdispersion_test(loss: Loss, optimum: Optimum, rows: Mask) -> tuple[float, float]:
    """Return the variance of counts as a multiple of the Poisson variance, and its p-value.

    Means below 1 are weighted down, as one chance count there would dominate Pearson's statistic.
    Its null variance allows for small means, so that sparse counts raise no false alarm.
    """
    from scipy.special import chdtrc

    mean = np.maximum(optimum.mean[rows], 1e-9)
    scale = np.maximum(mean, 1.0)
    statistic = float(((loss.observed[rows] - mean) ** 2 / scale).sum())
    fraction = optimum.dof / len(optimum.mean)
    expected = fraction * float((mean / scale).sum())
    variance = fraction * float(((mean + 2 * mean**2) / scale**2).sum())
    dof = 2 * expected**2 / variance
    return statistic / expected, float(chdtrc(dof, dof * statistic / expected))


def residual_warnings(loss: Loss, optimum: Optimum, columns: dict[str, Mask]) -> Iterator[str]:
    """Make every test that suits the loss. `columns` marks the observations of each column."""
    residuals, by_column = pearson_residuals(loss, optimum), {}
    for column, rows in columns.items():
        name, observed, mean = f'"{column}"', loss.observed[rows], optimum.mean[rows]
        if loss.counts:
            yield from _count_warnings(name, loss, optimum, rows)
        # The residuals of exact data are the solver's error, which has patterns of its own.
        if np.mean((observed - mean) ** 2) <= (10 * MIN_RELATIVE_SD) ** 2 * np.mean(observed**2):
            continue
        by_column[name] = residuals[rows]
        if correlation := _significant_autocorrelation(residuals[rows]):
            yield (
                f"The residuals of {name} run in streaks (correlation {correlation:.2f} from one "
                "row to the next), so the intervals are too narrow. The model misses a pattern, or "
                "a running total and a count for each period were taken for each other."
            )
        if not loss.counts and _grow_with_mean(residuals[rows], mean):
            yield (
                f"The residuals of {name} grow with its size, though least squares takes them to "
                "be alike, so the intervals may be too narrow. For counts, set "
                'loss = "negative_binomial".'
            )
    if isinstance(loss, Squares) and len(by_column) > 1:
        yield from _unequal_variances(by_column)


def _count_warnings(name: str, loss: Loss, optimum: Optimum, rows: Mask) -> Iterator[str]:
    observed = loss.observed[rows]
    if impossible := int(((observed > 0) & (optimum.mean[rows] < 1e-6)).sum()):
        yield (
            f"The model gives next to no {name} at {impossible:,} of the times when some were "
            "counted, and those rows distort the fit. Check the initial values and the time of "
            "the first row."
        )
    if observed.sum() < MIN_TOTAL_COUNT:
        yield (
            f"The counts of {name} add up to {observed.sum():g}. With so few, intervals that "
            "rest on them are rough, and those of [uncertainty] too narrow."
        )
    ratio, p_value = overdispersion_test(loss, optimum, rows)
    if isinstance(loss, Poisson) and p_value < SIGNIFICANCE and ratio >= 1.2:
        yield (
            f"The counts of {name} are overdispersed: their variance about the fit is {ratio:.3g} "
            f"times what Poisson counts have, so the intervals are about {math.sqrt(ratio):.2g} "
            'times too narrow. Set loss = "negative_binomial", or improve the model.'
        )


def _significant_autocorrelation(residuals: Floats) -> float:
    """Return the lag-1 correlation if it is clearly positive, or 0, much as Durbin-Watson tests."""
    winsorized = np.clip(residuals, *np.quantile(abs(residuals), 0.95) * np.array([-1, 1]))
    products = winsorized[1:] * winsorized[:-1]
    # The statistic is scaled by the products' own size, as the variances may be unequal.
    is_significant = products.sum() > CRITICAL_Z * math.sqrt((products**2).sum())
    return float(products.sum() / (winsorized**2).sum()) if is_significant else 0.0


def _grow_with_mean(residuals: Floats, mean: Floats) -> bool:
    """Test whether the residuals grow with the mean, by Spearman's rank correlation."""
    # pandas is used because importing scipy.stats would slow every least-squares fit.
    correlation = pd.DataFrame(np.abs([residuals, mean]).T).corr("spearman").iloc[0, 1]
    # This is false for a constant mean, whose correlation is NaN, and for 10 values or fewer.
    return bool(correlation * math.sqrt(len(mean) - 1) >= CRITICAL_Z)


def _unequal_variances(by_column: dict[str, Floats]) -> Iterator[str]:
    """Compare the columns with the largest and the smallest variance by an F test."""
    from scipy.special import fdtrc

    variance = {name: float(np.mean(residuals**2)) for name, residuals in by_column.items()}
    wide, narrow = max(variance, key=variance.__getitem__), min(variance, key=variance.__getitem__)
    ratio = variance[wide] / variance[narrow]
    if ratio >= 2 and fdtrc(len(by_column[wide]), len(by_column[narrow]), ratio) < SIGNIFICANCE:
        yield (
            f"The residuals of {wide} are {math.sqrt(ratio):.3g} times as large as those of "
            f"{narrow}, though least squares takes them to be alike, so the intervals are "
            'unreliable. Set loss = "weighted_least_squares".'
        )
