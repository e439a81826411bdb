"""The Levenberg-Marquardt method (Marquardt 1963) in the unit cube, for many searches at once.

SciPy's optimisers ask for one point at a time, but the solver is fast only on large batches. Here
one step of all the searches takes three batches of runs. Gradients (n, k) and Gauss-Newton
Hessians (n, k, k) are those of half the deviance, for n searches and k parameters.
"""

from typing import NamedTuple

import numpy as np

from uq.analysis.fit.objective import Objective
from uq.arrays import Floats, Ints, Mask

MAX_CELLS = 4_000_000
"""The most numbers in an array for one batch, such as its Jacobians (32 MB)."""
MIN_RELATIVE_DAMPING = 1e-12
"""Curvature below this fraction of the Hessian's diagonal is only finite-difference error."""
MAX_FIRST_STEP = 0.25
MIN_TRUST_RADIUS = 1e-13
MAX_REJECTED_STEPS = 10


class OptimizeResult(NamedTuple):
    """The final state of n searches, one in each row."""

    unit: Floats
    deviance: Floats
    """This is infinite where the model failed at the start."""
    gradient: Floats
    hessian: Floats
    converged: Mask
    """Whether nothing was left to gain, or no step could gain it (at a kink), within the steps."""


def minimize(
    objective: Objective, start: Floats, tolerance: float, steps: int, fixed: Mask | None = None
) -> OptimizeResult:
    """Search from each row of `start`, until the deviance can fall by less than `tolerance`.

    The coordinates that are marked in `fixed` do not move.
    """
    fixed = np.zeros(start.shape, dtype=bool) if fixed is None else fixed
    size = max(1, MAX_CELLS // (start.shape[1] * len(objective.loss.observed)))
    parts = []
    for rows in np.split(np.arange(len(start)), range(size, len(start), size)):
        with np.errstate(all="ignore"):
            parts.append(_Searches(objective, rows, start[rows], fixed[rows]).run(tolerance, steps))
    return OptimizeResult(*map(np.concatenate, zip(*parts, strict=True)))


def damped(hessian: Floats, damping: Floats | float) -> Floats:
    """Add `damping` to the diagonal, or more where the matrix needs it to be safely inverted."""
    diagonal = np.diagonal(hessian, axis1=-2, axis2=-1)
    added = np.maximum(np.asarray(damping)[..., None], MIN_RELATIVE_DAMPING * diagonal)
    return np.asarray(hessian + added[..., None] * np.eye(diagonal.shape[-1]))


def newton_step(gradient: Floats, hessian: Floats, active: Mask, moves: Floats) -> Floats:
    """Return the step to each quadratic's minimum, if its `active` coordinates move by `moves`."""
    moves = np.where(active, moves, 0.0)
    free = ~active[:, :, None] & ~active[:, None, :]
    matrix = np.where(free, hessian, np.eye(active.shape[1]))
    right = np.where(active, moves, -gradient - np.einsum("nij,nj->ni", hessian, moves))
    scale = np.sqrt(np.diagonal(matrix, axis1=1, axis2=2))
    scaled = matrix / scale[:, :, None] / scale[:, None, :]
    return np.asarray(np.linalg.solve(scaled, (right / scale)[..., None])[..., 0] / scale)


def bounded_step(unit: Floats, gradient: Floats, hessian: Floats, fixed: Mask) -> Floats:
    """Return the step to each quadratic's minimum within the cube, by the active-set method.

    Clipping a Newton step instead would move the point off a narrow ridge.
    """
    active = fixed | active_bounds(unit, gradient)
    steps, rows = np.zeros_like(unit), np.arange(len(unit))
    for _ in range(5 * unit.shape[1]):
        if not len(rows):
            break
        x, step, g, h = unit[rows], steps[rows], gradient[rows], hessian[rows]
        direction = np.where(active[rows], 0.0, newton_step(g, h, active[rows], step) - step)
        to_bound = np.where(direction > 0, 1 - x, -x)
        ratios = np.divide(
            to_bound - step, direction, np.full_like(x, np.inf), where=direction != 0
        )
        length = np.clip(ratios.min(axis=1, keepdims=True), 0, 1)
        # A coordinate that meets its bound becomes active. If none does, one may be released.
        blocked = (ratios <= length) & (length < 1)
        steps[rows] = step = np.where(blocked, to_bound, step + length * direction)
        inward = (g + np.einsum("nij,nj->ni", h, step)) * np.where(x + step > 0.5, 1, -1)
        inward *= active[rows] & ~fixed[rows] & (length == 1)
        released = (inward > 0) & (inward == inward.max(axis=1, keepdims=True))
        active[rows] ^= blocked | released
        rows = rows[(blocked | released).any(axis=1)]
    return steps


def active_bounds(unit: Floats, gradient: Floats) -> Mask:
    """Return which coordinates are on a bound beyond which the deviance would fall further."""
    return ((unit <= 0) & (gradient > 0)) | ((unit >= 1) & (gradient < 0))


def _predicted_reduction(gradient: Floats, hessian: Floats, step: Floats) -> Floats:
    """Return how much a step lowers the deviance, according to the quadratic model."""
    second_order = np.einsum("ni,nij,nj->n", step, hessian, step)
    return np.asarray(-2 * (gradient * step).sum(axis=1) - second_order)


class _Searches:
    """The state of one batch of searches. Each method works on the searches with indices `at`."""

    def __init__(self, objective: Objective, rows: Ints, start: Floats, fixed: Mask) -> None:
        self.objective, self.rows, self.fixed = objective, rows, fixed
        self.unit = np.clip(start, 0, 1)
        self.mean = objective.means(self.unit)
        self.deviance, self.dispersion = objective.deviance(self.unit, self.mean, rows)
        n, k = start.shape
        self.jacobian, self.weighted = np.zeros((2, n, k, self.mean.shape[1]))
        self.gradient, self.hessian = np.zeros((n, k)), np.zeros((n, k, k))
        self.damping, self.rejected = np.ones(n), np.zeros(n, dtype=int)

    def run(self, tolerance: float, steps: int) -> OptimizeResult:
        converged = np.zeros(len(self.unit), dtype=bool)
        running = self._linearise(np.flatnonzero(np.isfinite(self.deviance)))
        self._limit_step(running, MAX_FIRST_STEP)
        for steps_left in range(steps, -1, -1):
            step, hessian = self._step(running, 1.0)
            done = _predicted_reduction(self.gradient[running], hessian, step) < tolerance
            done |= self.rejected[running] >= MAX_REJECTED_STEPS
            converged[running[done]] = True
            running = running[~done]
            if not steps_left or not len(running):
                break
            self._linearise(self._try_step(running))
            running = running[np.isfinite(self.deviance[running])]
        return OptimizeResult(self.unit, self.deviance, self.gradient, self.hessian, converged)

    def _linearise(self, at: Ints) -> Ints:
        """Update the derivatives. Return the searches that can go on: an overflow ends a search."""
        if not len(at):
            return at
        unit, mean = self.unit[at], self.mean[at]
        self.jacobian[at] = jacobian = self.objective.jacobian(unit, mean)
        self.gradient[at], self.hessian[at], self.weighted[at] = self.objective.gauss_newton(
            unit, mean, self.dispersion[at], jacobian, self.rows[at]
        )
        finite = np.isfinite(self.hessian[at].sum(axis=(1, 2)) + self.gradient[at].sum(axis=1))
        self.deviance[at[~finite]] = np.inf
        return np.asarray(at[finite])

    def _step(self, at: Ints, damping: Floats | float) -> tuple[Floats, Floats]:
        hessian = damped(self.hessian[at], damping)
        return bounded_step(self.unit[at], self.gradient[at], hessian, self.fixed[at]), hessian

    def _limit_step(self, at: Ints, radius: Floats | float) -> None:
        """Raise the damping until the step is within the trust `radius`. This needs no runs."""
        for _ in range(60):
            too_long = abs(self._step(at, self.damping[at])[0]).max(axis=1, initial=0) > radius
            if not too_long.any():
                break
            self.damping[at[too_long]] *= 4

    def _try_step(self, at: Ints) -> Ints:
        """Try one step and adapt the damping. Return the searches whose step was accepted."""
        step, hessian = self._step(at, self.damping[at])
        predicted = _predicted_reduction(self.gradient[at], self.hessian[at], step)
        before = self.deviance[at]
        trial = np.clip(self.unit[at] + step, 0, 1)
        mean = self.objective.means(trial)
        nonlinear = mean - self.mean[at] - np.einsum("nk,nkm->nm", step, self.jacobian[at])
        self._keep_if_better(at, trial, mean)
        # A poor step gets a second-order correction for what the linear model missed, much like
        # geodesic acceleration (Transtrum and Sethna 2012). This lets it follow a curved ridge.
        gradient = np.einsum("nkm,nm->nk", self.weighted[at], nonlinear)
        poor = (before - self.deviance[at] < 0.75 * predicted) & np.isfinite(gradient).all(axis=1)
        correction = bounded_step(trial[poor], gradient[poor], hessian[poor], self.fixed[at[poor]])
        trial = np.clip(trial[poor] + correction, 0, 1)
        self._keep_if_better(at[poor], trial, self.objective.means(trial))

        reduction = before - self.deviance[at]
        accepted = reduction > 0
        self.damping[at[accepted & (reduction > 0.5 * predicted)]] /= 5
        self.damping[at[accepted & (reduction < 0.2 * predicted)]] *= 2
        self.damping = np.maximum(self.damping, 1e-4)
        self.rejected[at] = np.where(accepted, 0, self.rejected[at] + 1)
        length = abs(step[~accepted]).max(axis=1)
        self._limit_step(at[~accepted], np.maximum(length / 3, MIN_TRUST_RADIUS))
        return np.asarray(at[accepted])

    def _keep_if_better(self, at: Ints, unit: Floats, mean: Floats) -> None:
        if not len(at):
            return
        deviance, dispersion = self.objective.deviance(unit, mean, self.rows[at])
        better = deviance < self.deviance[at]
        at = at[better]
        self.unit[at], self.mean[at] = unit[better], mean[better]
        self.deviance[at], self.dispersion[at] = deviance[better], dispersion[better]
