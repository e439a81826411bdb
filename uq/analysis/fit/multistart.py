"""From many starts to the best fit, its profiles and its rivals."""

import math
from dataclasses import dataclass, replace

import numpy as np

from uq.analysis.core.intervals import t_quantile
from uq.analysis.fit.levenberg_marquardt import Ends, descend
from uq.analysis.fit.objective import Objective
from uq.analysis.fit.profile import BETTER, Side, Stop, fill, lowest, profiles, refit
from uq.arrays import Floats

CANDIDATES = 16
"""Points screened for each start."""

SAME_FIT = 0.1
"""Starts whose deviances are this close have found the same fit."""

_RESTARTS = 5
_FIRST = np.arange(1)


@dataclass(frozen=True)
class Optimum:
    """The best fit, and what the search learnt about the likelihood around it."""

    unit: Floats
    deviance: float
    mean: Floats
    spread: Floats
    """Its maximum-likelihood value."""
    information: Floats
    """Fisher's, in the unit cube, with the spread corrected for the degrees of freedom."""
    freedom: int
    limit: float
    """The rise in deviance at which intervals end."""
    converged: bool
    sides: list[Side]
    """Toward the lower and then the upper bound, for each parameter in turn."""
    known: list[Stop]
    """Where starts ended within the limit."""
    rivals: list[Stop]
    """Those of them that a worse fit separates from the best."""
    starts: Floats
    """Each start's final rise in deviance above the best."""


def choose_starts(
    objective: Objective, count: int, guess: Floats, rng: np.random.Generator
) -> Floats:
    """The model's own values, the best of a screening, and as many again that are taken blindly.

    The best alone may all lie in one wide, wrong basin. Empty if every run failed.
    """
    unit = np.vstack([guess, objective.box.candidates(CANDIDATES * count, rng)])
    # A few points go first, so that a slow model is noticed early.
    means = np.vstack([objective.means(part) for part in np.split(unit, [CANDIDATES])])
    deviance, _ = objective.measure(unit, means, np.arange(len(unit)))
    working = np.flatnonzero(np.isfinite(deviance))
    best = working[np.argsort(deviance[working], kind="stable")[: count // 2]]
    return unit[list(dict.fromkeys([*best, *working]))[:count]]


def search_within_ranges(
    objective: Objective, start: Floats, steps: int, confidence: float
) -> tuple[Objective, Optimum]:
    """Find the optimum, and return it with the objective that further searches should use.

    Runs above the box's start ranges can be very slow, so the model first gets the top of a range
    in place of any higher value. If an interval comes near a top, the search is made again freely.
    """
    box, model, top = objective.box, objective.model, objective.box.start_high
    if (top < box.high).any():
        capped = replace(objective, model=lambda x, precise: model(np.minimum(x, top), precise))
        optimum = find_optimum(capped, start, steps, confidence)
        upper = box.values(np.array([side.reach for side in optimum.sides[1::2]]))
        if ((upper < top / 2) | (top == box.high)).all():
            return capped, optimum
        start = np.vstack([np.minimum(optimum.unit, box.unit(top)), start[:-1]])
    return objective, find_optimum(objective, start, steps, confidence)


def find_optimum(objective: Objective, start: Floats, steps: int, confidence: float) -> Optimum:
    observations = len(objective.loss.observed)
    freedom = observations - len(objective.box)
    limit = rise_limit(confidence, observations, freedom if objective.loss.parts else None)
    ends = descend(objective, start, 1e-3, steps)
    point = ends.unit[np.argmin(ends.deviance)]
    for _ in range(_RESTARTS):
        best = descend(objective, point[None], 1e-4, steps)
        least = float(best.deviance[0])
        inside = np.flatnonzero(ends.deviance <= least + limit).tolist()
        known = [Stop.of(best, 0, least), *(Stop.of(ends, row, least) for row in inside)]
        sides = profiles(objective, known, least, limit)
        if lowest(sides).rise >= -BETTER:
            fill(objective, sides, least)
        # A profile is a search too, and may come upon a better fit.
        point = lowest(sides).unit
        if settled := lowest(sides).rise >= -BETTER:
            break
    finished = [Stop.of(ends, row, least) for row in inside if ends.converged[row]]
    unit, deviance, mean, spread, information = _polish(objective, best, freedom)
    return Optimum(
        *(unit, deviance, mean, spread, information, freedom, limit),
        converged=bool(settled and best.converged[0]),
        sides=sides,
        known=known,
        rivals=_rivals(objective, known[0], finished, least),
        starts=ends.deviance - least,
    )


def rise_limit(confidence: float, observations: int, freedom: int | None) -> float:
    """Chi-squared; or, where a spread is estimated, what gives the t interval in a linear model."""
    from scipy.special import ndtri

    if freedom is None:
        return float(ndtri((1 + confidence) / 2)) ** 2
    return observations * math.log1p(t_quantile(confidence, freedom) ** 2 / freedom)


def _polish(
    objective: Objective, best: Ends, freedom: int
) -> tuple[Floats, float, Floats, Floats, Floats]:
    """The last digits, with the solver at its tightest unless the model then fails."""
    tight = objective.tightened()
    polished = descend(tight, best.unit, 1e-11, 8)
    if np.isfinite(polished.deviance[0]):
        objective, best = tight, polished
    mean = objective.means(best.unit)
    _, spread = objective.measure(best.unit, mean, _FIRST)
    jacobian = objective.jacobian(best.unit, mean)[0]
    weight = 1 / objective.loss.variance(mean, spread * mean.size / freedom)
    information = (jacobian * weight) @ jacobian.T
    return best.unit[0], float(best.deviance[0]), mean[0], spread[0], information


def _rivals(objective: Objective, best: Stop, others: list[Stop], least: float) -> list[Stop]:
    """Optima apart from the best: the profile rises between them, as it would not on a ridge."""
    apart: list[Stop] = []
    for stop in sorted(others, key=lambda stop: stop.rise):
        if all(_distance(stop, other) > 1 for other in (best, *apart)):
            apart.append(stop)
    if not apart:
        return []
    indices = [int(np.argmax(abs(stop.unit - best.unit))) for stop in apart]
    middles = [(stop.unit[i] + best.unit[i]) / 2 for stop, i in zip(apart, indices, strict=True)]
    ends = refit(objective, [*apart, *[best] * len(apart)], indices * 2, middles * 2)
    passes = (ends.deviance - least).reshape(2, -1).min(axis=0)
    sure = ends.converged.reshape(2, -1).all(axis=0) | np.isinf(passes)
    return [
        stop
        for stop, rise, known in zip(apart, passes, sure, strict=True)
        if known and rise > stop.rise + 0.5
    ]


def _distance(stop: Stop, other: Stop) -> float:
    """Squared, in standard errors."""
    change = stop.unit - other.unit
    return float(change @ other.curvature @ change)
