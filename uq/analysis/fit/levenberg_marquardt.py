"""Levenberg-Marquardt within bounds, for many searches at once.

SciPy's optimisers ask for one point at a time, and the engine is quick only on many. Here each
step of all the searches takes three batches of runs.
"""

from dataclasses import dataclass, fields

import numpy as np

from uq.analysis.fit.objective import Objective
from uq.arrays import Floats, Ints, Mask

MAX_CELLS = 4_000_000
"""In the Jacobians of one batch of searches (32 MB)."""

RESOLUTION = 1e-12
"""Curvature below this share of a parameter's own is the error of the finite differences."""

_FIRST_REACH = 0.25
"""The longest first step, in the unit cube."""
_SHORTEST = 1e-13
_MAX_REFUSALS = 10


@dataclass(frozen=True)
class Ends:
    """Where n searches ended."""

    unit: Floats
    deviance: Floats
    """Infinite where the model failed at the start."""
    gradient: Floats
    curvature: Floats
    converged: Mask
    """Nothing is left to gain, or no step gains it, as at a kink. False if the steps ran out."""


def descend(
    objective: Objective, start: Floats, tolerance: float, steps: int, held: Mask | None = None
) -> Ends:
    """Search from each row of `start`, until less than `tolerance` of deviance is left to gain.

    The coordinates marked in `held` do not move.
    """
    held = np.zeros(start.shape, dtype=bool) if held is None else held
    size = max(1, MAX_CELLS // (start.shape[1] * len(objective.loss.observed)))
    parts = []
    for rows in np.split(np.arange(len(start)), range(size, len(start), size)):
        with np.errstate(all="ignore"):
            parts.append(_Searches(objective, rows, start[rows], held[rows]).run(tolerance, steps))
    return Ends(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Ends)))


def damped(curvature: Floats, damping: Floats | float) -> Floats:
    """With `damping` added to the diagonal, and always enough to be safely inverted."""
    diagonal = np.diagonal(curvature, axis1=-2, axis2=-1)
    added = np.maximum(np.asarray(damping)[..., None], RESOLUTION * diagonal)
    return np.asarray(curvature + added[..., None] * np.eye(diagonal.shape[-1]))


def newton_step(gradient: Floats, curvature: Floats, pinned: Mask, moves: Floats) -> Floats:
    """The minimum of each quadratic, given the `moves` of its `pinned` coordinates."""
    moves = np.where(pinned, moves, 0.0)
    free = ~pinned[:, :, None] & ~pinned[:, None, :]
    matrix = np.where(free, curvature, np.eye(pinned.shape[1]))
    right = np.where(pinned, moves, -gradient - np.einsum("nij,nj->ni", curvature, moves))
    scale = np.sqrt(np.diagonal(matrix, axis1=1, axis2=2))
    scaled = matrix / scale[:, :, None] / scale[:, None, :]
    return np.asarray(np.linalg.solve(scaled, (right / scale)[..., None])[..., 0] / scale)


def step_within(unit: Floats, gradient: Floats, curvature: Floats, held: Mask) -> Floats:
    """The step to each quadratic's minimum within the cube, by the active-set method.

    Clipping a Newton step instead would throw the point off a narrow ridge.
    """
    pinned = held | pressed(unit, gradient)
    step, rows = np.zeros_like(unit), np.arange(len(unit))
    for _ in range(5 * unit.shape[1]):
        if not len(rows):
            break
        here, now, slope, bend = unit[rows], step[rows], gradient[rows], curvature[rows]
        way = np.where(pinned[rows], 0.0, newton_step(slope, bend, pinned[rows], now) - now)
        room = np.where(way > 0, 1 - here, -here)
        shares = np.divide(room - now, way, where=way != 0, out=np.full_like(way, np.inf))
        share = np.clip(shares.min(axis=1, keepdims=True), 0, 1)
        # Coordinates that meet a face are pinned there. If none does, one may be let go again.
        blocked = (shares <= share) & (share < 1)
        step[rows] = now = np.where(blocked, room, now + share * way)
        inward = (slope + np.einsum("nij,nj->ni", bend, now)) * np.where(here + now > 0.5, 1, -1)
        inward *= pinned[rows] & ~held[rows] & (share == 1)
        freed = (inward > 0) & (inward == inward.max(axis=1, keepdims=True))
        pinned[rows] ^= blocked | freed
        rows = rows[(blocked | freed).any(axis=1)]
    return step


def pressed(unit: Floats, gradient: Floats) -> Mask:
    """The coordinates that are on a face of the cube, and would go further."""
    return ((unit <= 0) & (gradient > 0)) | ((unit >= 1) & (gradient < 0))


def gain(gradient: Floats, curvature: Floats, step: Floats) -> Floats:
    """The fall in deviance that the quadratic promises."""
    bend = np.einsum("ni,nij,nj->n", step, curvature, step)
    return np.asarray(-2 * (gradient * step).sum(axis=1) - bend)


class _Searches:
    def __init__(self, objective: Objective, rows: Ints, start: Floats, held: Mask) -> None:
        self.objective, self.rows, self.held = objective, rows, held
        self.unit = np.clip(start, 0, 1)
        self.mean = objective.means(self.unit)
        self.deviance, self.spread = objective.measure(self.unit, self.mean, rows)
        n, k = start.shape
        self.jacobian, self.weighted = np.zeros((2, n, k, self.mean.shape[1]))
        self.gradient, self.curvature = np.zeros((n, k)), np.zeros((n, k, k))
        self.damping = np.ones(n)
        self.refusals = np.zeros(n, dtype=int)

    def run(self, tolerance: float, steps: int) -> Ends:
        converged = np.zeros(len(self.unit), dtype=bool)
        active = self._linearise(np.flatnonzero(np.isfinite(self.deviance)))
        self._limit_reach(active)
        for left in range(steps, -1, -1):
            step, curvature = self._step(active, 1.0)
            done = gain(self.gradient[active], curvature, step) < tolerance
            done |= self.refusals[active] >= _MAX_REFUSALS
            converged[active[done]] = True
            active = active[~done]
            if not left or not len(active):
                break
            self._linearise(self._advance(active))
            active = active[np.isfinite(self.deviance[active])]
        return Ends(self.unit, self.deviance, self.gradient, self.curvature, converged)

    def _linearise(self, at: Ints) -> Ints:
        """Returns those of `at` that can go on: the others overflowed, and count as failed."""
        if not len(at):
            return at
        unit, mean = self.unit[at], self.mean[at]
        self.jacobian[at] = jacobian = self.objective.jacobian(unit, mean)
        self.gradient[at], self.curvature[at], self.weighted[at] = self.objective.quadratic(
            unit, mean, self.spread[at], jacobian, self.rows[at]
        )
        sound = np.isfinite(self.curvature[at].sum(axis=(1, 2)) + self.gradient[at].sum(axis=1))
        self.deviance[at[~sound]] = np.inf
        return np.asarray(at[sound])

    def _step(self, at: Ints, damping: Floats | float) -> tuple[Floats, Floats]:
        curvature = damped(self.curvature[at], damping)
        return step_within(self.unit[at], self.gradient[at], curvature, self.held[at]), curvature

    def _limit_reach(self, at: Ints, reach: Floats | float = _FIRST_REACH) -> None:
        """Raise the damping until the step is no longer than `reach`. This costs no runs."""
        for _ in range(60):
            far = abs(self._step(at, self.damping[at])[0]).max(axis=1, initial=0) > reach
            if not far.any():
                break
            self.damping[at[far]] *= 4

    def _advance(self, at: Ints) -> Ints:
        """Try a step in each search. Returns those that took it."""
        step, curvature = self._step(at, self.damping[at])
        promised = gain(self.gradient[at], self.curvature[at], step)
        before = self.deviance[at]
        trial = np.clip(self.unit[at] + step, 0, 1)
        mean = self.objective.means(trial)
        bend = mean - self.mean[at] - np.einsum("nk,nkm->nm", step, self.jacobian[at])
        self._keep_if_better(at, trial, mean)
        # Where the step fell short, steer back by what the linear model missed, much as geodesic
        # acceleration does (Transtrum and Sethna 2012). This is what follows a curved ridge.
        push = np.einsum("nkm,nm->nk", self.weighted[at], bend)
        short = (before - self.deviance[at] < 0.75 * promised) & np.isfinite(push).all(axis=1)
        back = step_within(trial[short], push[short], curvature[short], self.held[at[short]])
        trial = np.clip(trial[short] + back, 0, 1)
        self._keep_if_better(at[short], trial, self.objective.means(trial))

        gained = before - self.deviance[at]
        moved = gained > 0
        self.damping[at[moved & (gained > 0.5 * promised)]] /= 5
        self.damping[at[moved & (gained < 0.2 * promised)]] *= 2
        self.damping = np.maximum(self.damping, 1e-4)
        self.refusals[at] = np.where(moved, 0, self.refusals[at] + 1)
        length = abs(step[~moved]).max(axis=1)
        self._limit_reach(at[~moved], np.maximum(length / 3, _SHORTEST))
        return np.asarray(at[moved])

    def _keep_if_better(self, at: Ints, unit: Floats, mean: Floats) -> None:
        if not len(at):
            return
        deviance, spread = self.objective.measure(unit, mean, self.rows[at])
        better = deviance < self.deviance[at]
        at = at[better]
        self.unit[at], self.mean[at] = unit[better], mean[better]
        self.deviance[at], self.spread[at] = deviance[better], spread[better]
