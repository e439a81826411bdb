"""The function that a fit minimises: the deviance (-2 log-likelihood) over the unit cube.

Arrays have n points, k estimated parameters and m observations.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uq.analysis.fit.likelihoods import Loss
from uq.analysis.fit.parameter_transform import ParameterBox
from uq.arrays import Floats, Ints

PRIOR_PRECISION = 4.0
"""The prior of a bootstrap refit is weak: its standard deviation is half of a parameter's range."""


@dataclass(frozen=True)
class BootstrapData:
    """Simulated data sets, one in each row. Each has its own dispersion and normal prior."""

    observed: Floats
    dispersion: Floats
    prior_mean: Floats


@dataclass(frozen=True)
class Objective:
    """Evaluates many points at once. With `bootstrap`, `rows` picks each point's data set."""

    box: ParameterBox
    model: Callable[[Floats, bool], Floats]
    """This maps values (n, k) and `precise` to means (n, m), which are NaN where a run failed."""
    loss: Loss
    precise: bool = False
    """Whether to use the solver's tightest tolerance, and second-order finite differences."""
    bootstrap: BootstrapData | None = None

    def means(self, unit: Floats) -> Floats:
        """Return the model's value for each observation, (n, m). Equal points are run once."""
        if not len(unit):
            return np.empty((0, len(self.loss.observed)))
        distinct, where = np.unique(unit, axis=0, return_inverse=True)
        return self.model(self.box.values(distinct), self.precise)[where.ravel()]

    def deviance(
        self, unit: Floats, mean: Floats, rows: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """Return the deviance, which is infinite where a run failed, and the dispersion used."""
        data = self.bootstrap
        with np.errstate(all="ignore"):
            dispersion = data.dispersion[rows] if data else self.loss.dispersion(mean)
            deviance = self.loss.deviance(self._observed(rows), mean, dispersion)
        if data:
            deviance += PRIOR_PRECISION * ((unit - data.prior_mean[rows]) ** 2).sum(axis=1)
        return np.where(np.isfinite(deviance), deviance, np.inf), dispersion

    def jacobian(self, unit: Floats, mean: Floats) -> Floats:
        """Return the derivatives of the means, (n, k, m), by differences within the bounds."""
        n, k = unit.shape

        def differences(steps: Floats) -> Floats:
            moved = unit[:, None, :] + steps[:, :, None] * np.eye(k)
            change = self.means(moved.reshape(n * k, k)).reshape(n, k, -1) - mean[:, None, :]
            return np.nan_to_num(change / steps[:, :, None], nan=0.0)

        h = self.box.difference_steps(unit)
        return 2 * differences(2 * h) - differences(4 * h) if self.precise else differences(h)

    def gauss_newton(
        self, unit: Floats, mean: Floats, dispersion: Floats, jacobian: Floats, rows: Ints
    ) -> tuple[Floats, Floats, Floats]:
        """Return the gradient and Hessian of half the deviance, and the weighted Jacobian."""
        derivative, weight = self.loss.derivatives(self._observed(rows), mean, dispersion)
        weighted = jacobian * weight[:, None, :]
        gradient = np.einsum("nkm,nm->nk", jacobian, derivative)
        hessian = weighted @ jacobian.transpose(0, 2, 1)
        if self.bootstrap:
            gradient += PRIOR_PRECISION * (unit - self.bootstrap.prior_mean[rows])
            hessian += PRIOR_PRECISION * np.eye(unit.shape[1])
        return gradient, hessian, weighted

    def _observed(self, rows: Ints | None) -> Floats:
        return self.bootstrap.observed[rows] if self.bootstrap else self.loss.observed
