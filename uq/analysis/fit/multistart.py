"""Finds the best fit by local searches from many starts, and then its profiles and other optima."""

import math
from dataclasses import dataclass, replace

import numpy as np

from uq.analysis.core.intervals import t_quantile
from uq.analysis.fit.levenberg_marquardt import OptimizeResult, minimize
from uq.analysis.fit.objective import Objective
from uq.analysis.fit.profile import BY_DEVIANCE, ProfileBranch, ProfilePoint, Profiler
from uq.arrays import Floats

CANDIDATES_PER_START = 16
SAME_FIT_TOLERANCE = 0.1
"""Searches whose deviances are this close have found the same fit."""
MAX_RESTARTS = 5


@dataclass(frozen=True)
class Optimum:
    """The best fit, and what the search found out about the likelihood around it."""

    unit: Floats
    deviance: float
    mean: Floats
    dispersion: Floats
    """The maximum-likelihood value, for each observation."""
    information: Floats
    """The Fisher information in the unit cube, computed with `corrected_dispersion`."""
    dof: int
    cutoff: float
    """The rise in deviance at which confidence intervals end."""
    converged: bool
    branches: list[ProfileBranch]
    """The lower and then the upper branch of the profile, for each parameter in turn."""
    good_fits: list[ProfilePoint]
    """The best fit, and the ends of the searches that came within the cutoff."""
    other_optima: list[ProfilePoint]
    """The good fits that are separated from the best by a region of worse fits."""
    starts: int
    starts_at_best: int

    @property
    def corrected_dispersion(self) -> Floats:
        """The dispersion, corrected for the degrees of freedom that the fit has used."""
        return self.dispersion * len(self.mean) / self.dof

    @property
    def intervals(self) -> Floats:
        """The lowest and highest position that each profile reached in the cube, (2, k)."""
        return np.array([[branch.extent for branch in self.branches[side::2]] for side in (0, 1)])


def choose_starts(
    objective: Objective, count: int, guess: Floats, rng: np.random.Generator
) -> Floats:
    """Return `count` starts from among `guess` and a Latin hypercube, or none if all runs fail.

    Half are chosen regardless of fit, because the best ones may all lie in one wide, wrong basin.
    """
    unit = np.vstack([guess, objective.box.candidates(CANDIDATES_PER_START * count, rng)])
    # A few points go first, so that a slow model is noticed early.
    means = np.vstack([objective.means(part) for part in np.split(unit, [CANDIDATES_PER_START])])
    deviance, _ = objective.deviance(unit, means)
    working = np.flatnonzero(np.isfinite(deviance))
    best = working[np.argsort(deviance[working], kind="stable")[: count // 2]]
    return unit[list(dict.fromkeys([*best, *working]))[:count]]


def find_optimum(
    objective: Objective, start: Floats, steps: int, confidence: float
) -> tuple[Objective, Optimum]:
    """Find the optimum, and return it with the objective that further searches should use.

    Runs beyond the box's cap can be very slow, so the model first gets the cap in place of any
    larger value. If an interval comes near the cap, the search is made again freely.
    """
    box, model, cap = objective.box, objective.model, objective.box.cap
    if np.isfinite(cap).any():
        capped = replace(objective, model=lambda x, precise: model(x.clip(-cap, cap), precise))
        optimum = _search(capped, start, steps, confidence)
        if (abs(box.values(optimum.intervals)) < cap / 2).all():
            return capped, optimum
        start = np.vstack([optimum.unit.clip(box.unit(-cap), box.unit(cap)), start[:-1]])
    return objective, _search(objective, start, steps, confidence)


def _search(objective: Objective, start: Floats, steps: int, confidence: float) -> Optimum:
    from scipy.special import ndtri

    count = len(objective.loss.observed)
    dof = count - len(objective.box)
    if objective.loss.dispersion_groups:  # This cutoff gives the t interval in a linear model.
        cutoff = count * math.log1p(t_quantile(confidence, dof) ** 2 / dof)
    else:  # With no dispersion to estimate, it is a chi-squared quantile.
        cutoff = float(ndtri((1 + confidence) / 2)) ** 2
    result = minimize(objective, start, 1e-3, steps)
    unit = result.unit[np.argmin(result.deviance)]
    # Tracing a profile may find a better fit, and the profiles then start again from there.
    for _ in range(MAX_RESTARTS):
        best = minimize(objective, unit[None], 1e-4, steps)
        deviance = float(best.deviance[0])
        good_fits = ProfilePoint.of(best, deviance)
        good_fits += [p for p in ProfilePoint.of(result, deviance) if p.delta_deviance <= cutoff]
        profiler = Profiler(objective, good_fits, deviance, cutoff)
        profiler.run()
        if not profiler.found_better_fit:
            break
        unit = profiler.best.unit
    return Optimum(
        *_polish(objective, best, dof),
        dof=dof,
        cutoff=cutoff,
        converged=good_fits[0].converged and not profiler.found_better_fit,
        branches=profiler.branches,
        good_fits=good_fits,
        other_optima=_other_optima(profiler, *good_fits),
        starts=len(start),
        starts_at_best=int((result.deviance - deviance < SAME_FIT_TOLERANCE).sum()),
    )


def _polish(
    objective: Objective, best: OptimizeResult, dof: int
) -> tuple[Floats, float, Floats, Floats, Floats]:
    """Refine the best fit at the solver's tightest tolerance, unless the model then fails."""
    precise = replace(objective, precise=True)
    polished = minimize(precise, best.unit, 1e-11, 8)
    if np.isfinite(polished.deviance[0]):
        objective, best = precise, polished
    mean = objective.means(best.unit)
    _, dispersion = objective.deviance(best.unit, mean)
    jacobian = objective.jacobian(best.unit, mean)[0]
    weight = 1 / objective.loss.variance(mean, dispersion * mean.size / dof)
    information = (jacobian * weight) @ jacobian.T
    return best.unit[0], float(best.deviance[0]), mean[0], dispersion[0], information


def _other_optima(
    profiler: Profiler, best: ProfilePoint, *others: ProfilePoint
) -> list[ProfilePoint]:
    """Return the fits that a rise in the profile separates from the best. A ridge has no rise."""
    distinct: list[ProfilePoint] = []
    tasks = []
    for point in sorted(others, key=BY_DEVIANCE):
        changes = ((point.unit - seen.unit, seen.hessian) for seen in (best, *distinct))
        # A distinct point is over one standard error from the others (Mahalanobis distance).
        if point.converged and all(step @ hessian @ step > 1 for step, hessian in changes):
            distinct.append(point)
            index = int(np.argmax(abs(point.unit - best.unit)))
            middle = (point.unit[index] + best.unit[index]) / 2
            tasks += [(index, point, middle), (index, best, middle)]
    refits, optima = profiler.refit(tasks), []
    for point, first, second in zip(distinct, refits[::2], refits[1::2], strict=True):
        barrier = min(first.delta_deviance, second.delta_deviance)
        certain = (first.converged and second.converged) or math.isinf(barrier)
        if certain and barrier > point.delta_deviance + 0.5:
            optima.append(point)
    return optima
