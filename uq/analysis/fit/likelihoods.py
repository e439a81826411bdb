"""The likelihoods that `loss` can name, which say how data scatter about the model's means.

Arrays are (n, m), for n points and m observations. The *dispersion* is the likelihood's own
unknown, given for each observation: a variance, or 1/size for the negative binomial.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from uq.arrays import Floats, Ints, Mask

MIN_MEAN = 1e-9
"""This is added to a mean count, so that a prediction of 0 never has a likelihood of 0."""
MIN_RELATIVE_SD = 1e-5
"""Without this floor on the noise, a fit to exact data would measure the solver's error."""
MIN_SIZE, MAX_SIZE = 1e-3, 1e6
"""At the largest size, the negative binomial is in effect the Poisson distribution."""


class Loss(ABC):
    """The likelihood of `observed`, whose entries come from the data columns in `column`."""

    description: ClassVar[str]
    counts: ClassVar[bool] = False
    """Whether the data must be whole numbers, 0 or more."""

    def __init__(self, observed: Floats, column: Ints) -> None:
        self.observed = observed
        self.dispersion_groups: list[Mask] = [column == index for index in np.unique(column)]
        """For each dispersion that is estimated, the observations that it applies to."""

    @abstractmethod
    def estimate_dispersion(self, observed: Floats, mean: Floats) -> Floats:
        """Return the maximum-likelihood dispersion of one group of observations, (n,)."""

    @abstractmethod
    def deviance(self, observed: Floats, mean: Floats, dispersion: Floats) -> Floats:
        """Return minus twice the log-likelihood, (n,)."""

    @abstractmethod
    def variance(self, mean: Floats, dispersion: Floats) -> Floats: ...

    @abstractmethod
    def simulate(self, mean: Floats, dispersion: Floats, rng: np.random.Generator) -> Floats:
        """Draw new data, in the shape of `dispersion`."""

    def dispersion(self, mean: Floats) -> Floats:
        dispersion = np.zeros_like(mean)
        for rows in self.dispersion_groups:
            estimate = self.estimate_dispersion(self.observed[rows], mean[:, rows])
            dispersion[:, rows] = estimate[:, None]
        return dispersion

    def derivatives(self, data: Floats, mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        """Return the derivative of half the deviance by each mean, and its Gauss-Newton weight."""
        weight = 1 / self.variance(mean, dispersion)
        return (mean - data) * weight, weight


class WeightedSquares(Loss):
    """Normal errors, with a variance for each column."""

    description = "least squares, with a variance for each column"

    def __init__(self, observed: Floats, column: Ints) -> None:
        super().__init__(observed, column)
        self._floor = np.zeros_like(observed)
        for rows in self.dispersion_groups:
            self._floor[rows] = _min_variance(observed[rows])

    def estimate_dispersion(self, observed: Floats, mean: Floats) -> Floats:
        return np.asarray(((mean - observed) ** 2).mean(axis=1) + _min_variance(observed))

    def deviance(self, observed: Floats, mean: Floats, dispersion: Floats) -> Floats:
        terms = np.log(2 * np.pi * dispersion) + ((mean - observed) ** 2 + self._floor) / dispersion
        return np.asarray(terms.sum(axis=1))

    def variance(self, mean: Floats, dispersion: Floats) -> Floats:
        return dispersion

    def simulate(self, mean: Floats, dispersion: Floats, rng: np.random.Generator) -> Floats:
        return rng.normal(mean, np.sqrt(dispersion))


class Squares(WeightedSquares):
    """Normal errors with one variance: the plain sum of squares."""

    description = "least squares"

    def __init__(self, observed: Floats, column: Ints) -> None:
        super().__init__(observed, np.zeros_like(column))


class NegativeBinomial(Loss):
    """Counts of variance mean + mean^2 / size, with a size for each column."""

    description = "maximum likelihood, with negative binomial counts"
    counts = True

    def estimate_dispersion(self, observed: Floats, mean: Floats) -> Floats:
        """Find the root of the score in log(size), by bisection and then false position.

        This runs at every step, and SciPy's elementwise `find_root` takes 2 to 5 times as long.
        """
        from scipy.special import digamma

        mean = _positive(mean)
        counts, repeats = np.unique(observed, return_counts=True)

        def score(log_size: Floats) -> Floats:
            size = np.exp(log_size)[:, None]
            gammas = ((digamma(counts + size) - digamma(size)) * repeats).sum(axis=1)
            rest = (mean - observed) / (size + mean) - np.log1p(mean / size)
            return np.asarray(size[:, 0] * (gammas + rest.sum(axis=1)))

        low, high = (np.full(len(mean), np.log(size)) for size in (MIN_SIZE, MAX_SIZE))
        at_low, at_high = score(low), score(high)
        for step in range(11):
            crosses = (at_low > 0) & (at_high < 0)
            fraction = np.divide(at_low, at_low - at_high, where=crosses, out=1.0 * (at_high >= 0))
            middle = low + (high - low) * (0.5 if step < 7 else fraction)
            found = score(middle)
            low, at_low = np.where(found > 0, (middle, found), (low, at_low))
            high, at_high = np.where(found > 0, (high, at_high), (middle, found))
        return np.asarray(np.exp(-middle))

    def deviance(self, observed: Floats, mean: Floats, dispersion: Floats) -> Floats:
        from scipy.special import betaln

        mean, size = _positive(mean), 1 / dispersion
        log_binomial = -np.log(observed + size) - betaln(size, observed + 1)
        terms = log_binomial - size * np.log1p(mean / size) - observed * np.log1p(size / mean)
        return np.asarray(-2 * terms.sum(axis=1))

    def variance(self, mean: Floats, dispersion: Floats) -> Floats:
        mean = _positive(mean)
        return mean * (1 + dispersion * mean)

    def simulate(self, mean: Floats, dispersion: Floats, rng: np.random.Generator) -> Floats:
        rate = rng.gamma(1 / dispersion, dispersion * _positive(mean))
        return np.asarray(rng.poisson(rate), dtype=float)

    def derivatives(self, data: Floats, mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        derivative, weight = super().derivatives(data, _positive(mean), dispersion)
        # Where a mean is far below its count, Fisher scoring would raise log(mean) by count/mean.
        # Only log(count/mean) is needed, so the weight is increased to shorten the step.
        ratio = np.maximum(data / _positive(mean), np.e)
        return derivative * (mean > 0), weight * (mean > 0) * ratio / (np.e * np.log(ratio))


class Poisson(NegativeBinomial):
    """Counts whose variance is their mean: the negative binomial with a dispersion of 0."""

    description = "maximum likelihood, with Poisson counts"

    def __init__(self, observed: Floats, column: Ints) -> None:
        super().__init__(observed, column)
        self.dispersion_groups = []

    def deviance(self, observed: Floats, mean: Floats, dispersion: Floats) -> Floats:
        from scipy.special import gammaln

        mean = _positive(mean)
        return np.asarray(2 * (mean - observed * np.log(mean) + gammaln(observed + 1)).sum(axis=1))

    def simulate(self, mean: Floats, dispersion: Floats, rng: np.random.Generator) -> Floats:
        return np.asarray(rng.poisson(_positive(mean), dispersion.shape), dtype=float)


LOSSES: dict[str, type[Loss]] = {
    "least_squares": Squares,
    "weighted_least_squares": WeightedSquares,
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
}


def are_counts(values: Floats) -> Mask:
    return np.asarray((values >= 0) & (values % 1 == 0))


def _positive(mean: Floats) -> Floats:
    return np.maximum(mean, 0) + MIN_MEAN


def _min_variance(observed: Floats) -> float:
    return MIN_RELATIVE_SD**2 * (float(np.mean(observed**2)) or 1.0)
