"""How data scatter about the model: the likelihoods.

Arrays are (n, m): n points, m observations. The *spread* is a likelihood's own unknown, by
observation: a variance, or the negative binomial's 1/size.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from uq.arrays import Floats, Ints, Mask

MIN_MEAN = 1e-9
"""Of a count, so that a model that predicts none has a poor likelihood, not a zero one."""

MIN_SCATTER = 1e-5
"""As a share of the data's size. Below it, a fit to exact data would measure the solver's error."""

SIZES = (1e-3, 1e6)
"""The range of the negative binomial's size. At the top it is the Poisson distribution."""


class Loss(ABC):
    """The likelihood of `observed`, whose entries come from the data columns in `column`."""

    words: ClassVar[str]
    counts: ClassVar[bool] = False

    def __init__(self, observed: Floats, column: Ints) -> None:
        self.observed = observed
        self.parts: list[Mask] = [column == index for index in np.unique(column)]
        """The observations that share a spread, for each spread that is estimated."""

    @abstractmethod
    def best_spread(self, observed: Floats, mean: Floats) -> Floats:
        """(n,) the likeliest spread of one part."""

    @abstractmethod
    def deviance(self, observed: Floats, mean: Floats, spread: Floats) -> Floats:
        """(n,) minus twice the log-likelihood."""

    @abstractmethod
    def variance(self, mean: Floats, spread: Floats) -> Floats: ...

    @abstractmethod
    def simulate(self, mean: Floats, spread: Floats, rng: np.random.Generator) -> Floats:
        """New data, in the shape of `spread`."""

    def spread(self, mean: Floats) -> Floats:
        spread = np.zeros_like(mean)
        for part in self.parts:
            spread[:, part] = self.best_spread(self.observed[part], mean[:, part])[:, None]
        return spread

    def slopes(self, observed: Floats, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        """Half the deviance's derivative by each mean, and the curvature to step by."""
        weight = 1 / self.variance(mean, spread)
        return (mean - observed) * weight, weight


class WeightedSquares(Loss):
    """Normal errors, with a variance for each column."""

    words = "least squares, with a variance for each column"

    def __init__(self, observed: Floats, column: Ints) -> None:
        super().__init__(observed, column)
        self._floor = np.zeros_like(observed)
        for part in self.parts:
            self._floor[part] = _least_variance(observed[part])

    def best_spread(self, observed: Floats, mean: Floats) -> Floats:
        return np.asarray(((mean - observed) ** 2).mean(axis=1) + _least_variance(observed))

    def deviance(self, observed: Floats, mean: Floats, spread: Floats) -> Floats:
        terms = np.log(2 * np.pi * spread) + ((mean - observed) ** 2 + self._floor) / spread
        return np.asarray(terms.sum(axis=1))

    def variance(self, mean: Floats, spread: Floats) -> Floats:
        return spread

    def simulate(self, mean: Floats, spread: Floats, rng: np.random.Generator) -> Floats:
        return rng.normal(mean, np.sqrt(spread))


class Squares(WeightedSquares):
    """Normal errors with one variance: the plain sum of squares."""

    words = "least squares"

    def __init__(self, observed: Floats, column: Ints) -> None:
        super().__init__(observed, np.zeros_like(column))


class NegativeBinomial(Loss):
    """Counts of variance mean + mean^2 / size, with a size for each column."""

    words = "maximum likelihood, with negative binomial counts"
    counts = True

    def best_spread(self, observed: Floats, mean: Floats) -> Floats:
        """The root of the score in log(size), by bisection and then false position."""
        from scipy.special import digamma

        mean = _positive(mean)
        counts, repeats = np.unique(observed, return_counts=True)

        def score(log_size: Floats) -> Floats:
            size = np.exp(log_size)[:, None]
            gammas = ((digamma(counts + size) - digamma(size)) * repeats).sum(axis=1)
            rest = (mean - observed) / (size + mean) - np.log1p(mean / size)
            return np.asarray(size[:, 0] * (gammas + rest.sum(axis=1)))

        low, high = (np.full(len(mean), np.log(size)) for size in SIZES)
        at_low, at_high = score(low), score(high)
        for step in range(11):
            crosses = (at_low > 0) & (at_high < 0)
            share = np.divide(at_low, at_low - at_high, where=crosses, out=1.0 * (at_high >= 0))
            middle = low + (high - low) * (0.5 if step < 7 else share)
            found = score(middle)
            low, at_low = np.where(found > 0, (middle, found), (low, at_low))
            high, at_high = np.where(found > 0, (high, at_high), (middle, found))
        return np.asarray(np.exp(-middle))

    def deviance(self, observed: Floats, mean: Floats, spread: Floats) -> Floats:
        from scipy.special import betaln

        mean, size = _positive(mean), 1 / spread
        ways = -np.log(observed + size) - betaln(size, observed + 1)
        terms = ways - size * np.log1p(mean / size) - observed * np.log1p(size / mean)
        return np.asarray(-2 * terms.sum(axis=1))

    def variance(self, mean: Floats, spread: Floats) -> Floats:
        mean = _positive(mean)
        return mean * (1 + spread * mean)

    def simulate(self, mean: Floats, spread: Floats, rng: np.random.Generator) -> Floats:
        return np.asarray(rng.poisson(rng.gamma(1 / spread, spread * _positive(mean))), dtype=float)

    def slopes(self, observed: Floats, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
        slope, weight = super().slopes(observed, _positive(mean), spread)
        # Far below a count, Fisher's curvature asks for a step of count/mean e-folds, where
        # log(count/mean) would do.
        ratio = np.maximum(observed / _positive(mean), np.e)
        return slope * (mean > 0), weight * (mean > 0) * ratio / (np.e * np.log(ratio))


class Poisson(NegativeBinomial):
    """Counts whose variance is their mean: the limit of no spread."""

    words = "maximum likelihood, with Poisson counts"

    def __init__(self, observed: Floats, column: Ints) -> None:
        super().__init__(observed, column)
        self.parts = []

    def deviance(self, observed: Floats, mean: Floats, spread: Floats) -> Floats:
        from scipy.special import gammaln

        mean = _positive(mean)
        return np.asarray(2 * (mean - observed * np.log(mean) + gammaln(observed + 1)).sum(axis=1))

    def simulate(self, mean: Floats, spread: Floats, rng: np.random.Generator) -> Floats:
        return np.asarray(rng.poisson(_positive(mean), spread.shape), dtype=float)


LOSSES: dict[str, type[Loss]] = {
    "least_squares": Squares,
    "weighted_least_squares": WeightedSquares,
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
}


def _positive(mean: Floats) -> Floats:
    return np.maximum(mean, 0) + MIN_MEAN


def _least_variance(observed: Floats) -> float:
    return MIN_SCATTER**2 * (float(np.mean(observed**2)) or 1.0)
