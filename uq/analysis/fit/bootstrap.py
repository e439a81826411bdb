"""Joint draws of the fitted parameters, by a parametric bootstrap that spreads along ridges.

Each draw is the fit to a data set simulated from the best fit (Efron and Tibshirani 1993). Alone,
that would leave a parameter that the data do not determine wherever its search began. So each fit
also has a weak prior around its own random point within the bounds, as in randomized maximum
likelihood (Oliver, He and Reynolds 1996). The prior hardly moves what the data determine.
"""

from dataclasses import replace

import numpy as np

from uq.analysis.fit.levenberg_marquardt import MAX_CELLS, minimize
from uq.analysis.fit.likelihoods import Loss
from uq.analysis.fit.multistart import Optimum
from uq.analysis.fit.objective import PRIOR_PRECISION, BootstrapData, Objective
from uq.arrays import Floats, Mask
from uq.inputs.designs import unit_hypercube

REFIT_TOLERANCE, MAX_REFIT_STEPS = 0.01, 25
MIN_WIDTH_RATIO = 0.4


def bootstrap_draws(
    objective: Objective, optimum: Optimum, count: int, rng: np.random.Generator
) -> Floats:
    """Return `count` draws as points of the unit cube, one in each row."""
    size = max(1, MAX_CELLS // max(len(optimum.mean), 1000))
    parts = []
    for priors in np.split(
        unit_hypercube(count, len(objective.box), rng), range(size, count, size)
    ):
        means = np.tile(optimum.mean, (len(priors), 1))
        data = simulate_data(objective.loss, optimum, means, optimum.dispersion, rng)
        refit = replace(objective, bootstrap=BootstrapData(*data, priors))
        start = _choose_starts(optimum, priors, rng)
        parts.append(minimize(refit, start, REFIT_TOLERANCE, MAX_REFIT_STEPS).unit)
    return np.concatenate(parts)


def too_narrow(draws: Floats, optimum: Optimum, confidence: float) -> Mask:
    """Return which parameters have draws that span much less than their profile interval.

    The bootstrap takes the best fit for the truth, and can miss a plateau far from it.
    """
    low, high = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
    return np.asarray(high - low < MIN_WIDTH_RATIO * np.diff(optimum.intervals, axis=0)[0])


def simulate_data(
    loss: Loss, optimum: Optimum, means: Floats, dispersion: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return a data set for each row of `means`, and its dispersion, which is also drawn."""
    dispersion = dispersion * len(optimum.mean) / rng.chisquare(optimum.dof, (len(means), 1))
    return loss.simulate(means, dispersion, rng), dispersion


def _choose_starts(optimum: Optimum, prior_means: Floats, rng: np.random.Generator) -> Floats:
    """For each prior, draw a known good fit in proportion to its posterior density (Gumbel-max).

    So no search has far to go along a ridge, and each of several optima gets some of the draws.
    """
    points = [*optimum.good_fits, *(point for each in optimum.branches for point in each.inside)]
    distinct = {point.unit.tobytes(): point for point in points}.values()
    unit = np.array([point.unit for point in distinct])
    cost = np.array([p.delta_deviance for p in distinct]) + PRIOR_PRECISION * (unit**2).sum(axis=1)
    cost = cost - 2 * PRIOR_PRECISION * prior_means @ unit.T
    return np.asarray(unit[np.argmin(cost - 2 * rng.gumbel(size=cost.shape), axis=1)])
