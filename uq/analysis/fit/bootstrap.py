"""Joint draws of the fitted parameters, by a parametric bootstrap that spreads along ridges.

Each draw is the fit to a data set simulated from the best fit (Efron and Tibshirani 1993). Alone,
that would leave a parameter that the data do not determine wherever its search began. So each fit
is also pulled weakly toward its own random point within the bounds, as in randomized maximum
likelihood (Oliver, He and Reynolds 1996). The pull is too weak to matter where the data speak.
"""

from dataclasses import replace

import numpy as np

from uq.analysis.fit.levenberg_marquardt import MAX_CELLS, descend
from uq.analysis.fit.likelihoods import Loss
from uq.analysis.fit.multistart import Optimum
from uq.analysis.fit.objective import PULL, Objective, Replicas
from uq.arrays import Floats, Mask
from uq.inputs.designs import unit_hypercube

_TOLERANCE = 0.01
_STEPS = 25
_MIN_SHARE = 0.4


def draw(objective: Objective, optimum: Optimum, count: int, rng: np.random.Generator) -> Floats:
    """(count, k), in the unit cube."""
    anchors = unit_hypercube(count, len(objective.box), rng)
    size = max(1, MAX_CELLS // max(len(optimum.mean), 1000))
    parts = []
    for anchor in np.split(anchors, range(size, count, size)):
        means = np.tile(optimum.mean, (len(anchor), 1))
        observed, spread = simulate(objective.loss, optimum, means, optimum.spread, rng)
        replicated = replace(objective, replicas=Replicas(observed, spread, anchor))
        parts.append(descend(replicated, _starts(optimum, anchor, rng), _TOLERANCE, _STEPS))
    return np.concatenate([part.unit for part in parts])


def too_narrow(draws: Floats, optimum: Optimum, confidence: float) -> Mask:
    """(k,) the parameters whose draws span much less than their profile does.

    The bootstrap takes the best fit for the truth, and can miss a plateau far from it.
    """
    reach = np.array([side.reach for side in optimum.sides])
    low, high = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
    return np.asarray(high - low < _MIN_SHARE * (reach[1::2] - reach[::2]))


def simulate(
    loss: Loss, optimum: Optimum, means: Floats, spread: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A data set about each row of `means`, and its spread, which is uncertain and so is drawn."""
    spread = spread * len(optimum.mean) / rng.chisquare(optimum.freedom, (len(means), 1))
    return loss.simulate(means, spread, rng), spread


def _starts(optimum: Optimum, anchors: Floats, rng: np.random.Generator) -> Floats:
    """For each anchor, a point that is known to fit, chosen by its likelihood and its nearness.

    So no search has far to go along a ridge, and each of several optima gets its share.
    """
    stops = [*optimum.known, *(stop for side in optimum.sides for stop in side.stops)]
    usable = {stop.unit.tobytes(): stop for stop in stops if stop.rise <= optimum.limit}.values()
    pool = np.array([stop.unit for stop in usable])
    cost = np.array([stop.rise for stop in usable]) + PULL * (pool**2).sum(axis=1)
    cost = cost - 2 * PULL * anchors @ pool.T
    return np.asarray(pool[np.argmin(cost - 2 * rng.gumbel(size=cost.shape), axis=1)])
