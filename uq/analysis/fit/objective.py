"""What a search minimises: the deviance of a model's means, over the unit cube."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from uq.analysis.fit.likelihoods import Loss
from uq.analysis.fit.parameter_transform import Box
from uq.arrays import Floats, Ints

Means = Callable[[Floats, bool], Floats]
"""(values (n, k), precise) -> (n, m), the model's value for each observation; NaN if it failed."""

PULL = 4.0
"""The curvature of the pull toward an anchor: as data that fix a parameter to half its range."""


@dataclass(frozen=True)
class Replicas:
    """Simulated data sets, a row for each search."""

    observed: Floats
    spread: Floats
    anchor: Floats
    """Where each search is drawn to, in the directions that its data leave free."""


@dataclass(frozen=True)
class Objective:
    """For many searches at once. `rows` says which search each point belongs to."""

    box: Box
    model: Means
    loss: Loss
    precise: bool = False
    replicas: Replicas | None = None

    def tightened(self) -> "Objective":
        return replace(self, precise=True)

    def means(self, unit: Floats) -> Floats:
        """(n, m). Equal points are run once."""
        if not len(unit):
            return np.empty((0, len(self.loss.observed)))
        distinct, where = np.unique(unit, axis=0, return_inverse=True)
        return self.model(self.box.values(distinct), self.precise)[where.ravel()]

    def measure(self, unit: Floats, mean: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The deviance, infinite where the run failed, and the spread that it was taken with."""
        with np.errstate(all="ignore"):
            spread = self.replicas.spread[rows] if self.replicas else self.loss.spread(mean)
            deviance = self.loss.deviance(self._observed(rows), mean, spread)
        if self.replicas:
            deviance += PULL * ((unit - self.replicas.anchor[rows]) ** 2).sum(axis=1)
        return np.where(np.isfinite(deviance), deviance, np.inf), spread

    def jacobian(self, unit: Floats, mean: Floats) -> Floats:
        """(n, k, m), by differences that stay within the bounds; of second order if `precise`."""
        steps = self.box.steps(unit)
        if self.precise:
            near, far = (self._differences(unit, mean, size * steps) for size in (2, 4))
            return 2 * near - far
        return self._differences(unit, mean, steps)

    def _differences(self, unit: Floats, mean: Floats, steps: Floats) -> Floats:
        n, k = unit.shape
        moved = unit[:, None, :] + steps[:, :, None] * np.eye(k)
        change = self.means(moved.reshape(n * k, k)).reshape(n, k, -1) - mean[:, None, :]
        return np.nan_to_num(change / steps[:, :, None], nan=0.0)

    def quadratic(
        self, unit: Floats, mean: Floats, spread: Floats, jacobian: Floats, rows: Ints
    ) -> tuple[Floats, Floats, Floats]:
        """Half the deviance's gradient (n, k) and curvature (n, k, k); the weighted Jacobian."""
        slope, weight = self.loss.slopes(self._observed(rows), mean, spread)
        weighted = jacobian * weight[:, None, :]
        gradient = np.einsum("nkm,nm->nk", jacobian, slope)
        curvature = weighted @ jacobian.transpose(0, 2, 1)
        if self.replicas:
            gradient += PULL * (unit - self.replicas.anchor[rows])
            curvature += PULL * np.eye(unit.shape[1])
        return gradient, curvature, weighted

    def _observed(self, rows: Ints) -> Floats:
        return self.replicas.observed[rows] if self.replicas else self.loss.observed
