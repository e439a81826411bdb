"""Maximises many targets at once in their boxes, by projected Newton steps (Bertsekas 1982).

SciPy's optimisers take one problem and one point at a time, but here thousands of small problems
must share each batch of runs. Derivatives come from finite differences. The best point seen is
always kept, so at a kink or a jump the method becomes a compass search (Kolda, Lewis and Torczon
2003). All lengths are fractions of the box's sides.
"""

from dataclasses import dataclass

import numpy as np

from uq.analysis.fuzzy.alpha_cuts import AlphaCutBoxes, from_unit, to_unit
from uq.analysis.fuzzy.evaluation_cache import Search
from uq.arrays import Floats, Ints, Mask

MAX_RADIUS = 0.25
MIN_RADIUS = 1e-10
MAX_STEPS = 300
FACE_STEP = 1e-3
"""The derivative at a face of the box is measured over this distance."""
FACE_DISTANCE = 1e-9
"""A point this near to a face is on it."""


@dataclass(frozen=True)
class _Stencil:
    """Two finite-difference offsets along each input, as (searches, inputs) arrays."""

    inside: Mask
    """Whether the point is on neither face."""
    probed: Mask
    far: Floats
    """The offset toward the farther face."""
    near: Floats
    """The offset in the other direction. From a face, it is a short one in the same direction."""


class LocalSearches:
    """Search i maximises `target[i]` in the box `level[i]`, from the cached point `row[i]`."""

    def __init__(
        self, boxes: AlphaCutBoxes, level: Ints, target: Ints, row: Ints, radius: float
    ) -> None:
        self._boxes, self._cache = boxes, boxes.cache
        self.level, self.target, self.row = level, target, row.copy()
        self.active = np.ones(len(row), dtype=bool)
        self.remaining_gain = np.zeros(len(row))
        """How much a search was still gaining in each step when it gave up, or 0."""
        self._recent_gain = np.zeros(len(row))
        self._radius = np.full(len(row), radius)
        self._steps = np.zeros(len(row), dtype=np.intp)
        self._check_faces = np.ones(len(row), dtype=bool)

    def step(self, at: Ints, tolerance: Floats, follow_best: bool) -> Search[None]:
        """Advance the searches `at`. With `follow_best`, each jumps to its box's best point."""
        start, target = self.row[at], self.target[at]
        before = self._cache.scores(start, target)
        stencil = self._stencil(at)
        gradient, hessian, change = yield from self._derivatives(at, stencil, before)
        move = _newton_step(gradient, hessian, stencil, np.minimum(1, 16 * self._radius[at]))
        promising = np.flatnonzero(np.nansum(gradient * move, axis=1) > tolerance / 100)
        offsets = np.concatenate([move[promising], move[promising] / 4])
        yield from self._evaluate(np.tile(at[promising], 2), np.tile(start[promising], 2), offsets)
        self._boxes.update()
        if follow_best:
            self.row[at] = self._boxes.best[self.level[at], target]
        gain = self._cache.scores(self.row[at], target) - before
        done = self._check_faces[at] & (gain <= tolerance) & (change <= 10 * tolerance)
        moved = abs(self._unit(at, self.row[at]) - self._unit(at, start)).max(axis=1)
        self._radius[at] = np.clip(moved / 4, self._radius[at] / 8, MAX_RADIUS)
        self._steps[at] += 1
        # A point seldom leaves a face, so those sides are probed again only near the end.
        self._check_faces[at] = gain <= 100 * tolerance
        exhausted = (self._radius[at] < MIN_RADIUS) | (self._steps[at] >= MAX_STEPS)
        # Steps shrink to nothing at a jump and at a pole, but only at a pole do they still gain.
        self._recent_gain[at] = np.maximum(gain, self._recent_gain[at] / 2)
        self.remaining_gain[at] = np.where(exhausted & ~done, self._recent_gain[at], 0)
        self.active[at] = ~(done | exhausted)

    def _box(self, at: Ints) -> tuple[Floats, Floats]:
        return self._boxes.low[self.level[at]], self._boxes.high[self.level[at]]

    def _unit(self, at: Ints, rows: Ints) -> Floats:
        return to_unit(self._cache.points[rows], *self._box(at))

    def _stencil(self, at: Ints) -> _Stencil:
        low, high = self._box(at)
        unit, radius = self._unit(at, self.row[at]), self._radius[at, None]
        to_face, side = np.minimum(unit, 1 - unit), np.where(unit <= 0.5, 1.0, -1.0)
        inside = (high > low) & (to_face > FACE_DISTANCE)
        return _Stencil(
            inside,
            inside | ((high > low) & self._check_faces[at, None]),
            side * np.where(inside, radius, MAX_RADIUS),
            side * np.where(inside, -np.minimum(radius, to_face), FACE_STEP),
        )

    def _derivatives(
        self, at: Ints, stencil: _Stencil, current: Floats
    ) -> Search[tuple[Floats, Floats, Floats]]:
        """Return the gradient (NaN if unknown), the Hessian and the largest interior change."""
        n, k = stencil.far.shape
        axes, inside = np.eye(k), stencil.inside
        i, side = np.nonzero(stencil.probed)
        j, a, b = np.nonzero(np.triu(inside[:, :, None] & inside[:, None, :], 1))
        # Each probed input moves to both offsets, and each pair of interior inputs moves together.
        offsets = [axes[side] * stencil.near[i], axes[side] * stencil.far[i]]
        offsets.append((axes[a] + axes[b]) * stencil.far[j])
        each = np.concatenate([i, i, j])
        scores = yield from self._evaluate(at[each], self.row[at[each]], np.concatenate(offsets))
        near, far = np.full((2, n, k), np.nan)
        hessian = np.zeros((n, k, k))
        with np.errstate(over="ignore", invalid="ignore"):
            changes = scores - current[each]
            near[i, side], far[i, side], both = np.split(changes, [len(i), 2 * len(i)])
            second = 2 * (far / stencil.far - near / stencil.near) / (stencil.far - stencil.near)
            gradient = near / stencil.near - second * stencil.near / 2
            mixed = (both - far[j, a] - far[j, b]) / (stencil.far[j, a] * stencil.far[j, b])
        hessian[:, range(k), range(k)] = second
        hessian[j, a, b] = hessian[j, b, a] = mixed
        change = np.fmax.reduce(np.fmax(abs(near), abs(far)), axis=1, initial=0, where=inside)
        return np.where(np.isfinite(gradient), gradient, np.nan), hessian, change

    def _evaluate(self, at: Ints, start: Ints, offsets: Floats) -> Search[Floats]:
        """Return the scores at `offsets` from the rows `start`. Each search keeps its best."""
        if not len(at):
            return np.empty(0)
        moved = from_unit(self._unit(at, start) + offsets, *self._box(at))
        rows = yield np.where(offsets == 0, self._cache.points[start], moved)
        scores = self._cache.scores(rows, self.target[at])
        better = np.flatnonzero(scores > self._cache.scores(self.row[at], self.target[at]))
        better = better[np.argsort(-scores[better], kind="stable")]
        improved, first = np.unique(at[better], return_index=True)
        self.row[improved] = rows[better[first]]
        return scores


def _newton_step(gradient: Floats, hessian: Floats, stencil: _Stencil, limit: Floats) -> Floats:
    """Return the step to the quadratic's maximum, at most `limit` along each eigenvector."""
    free = ~np.isnan(gradient) & (stencil.inside | (np.sign(stencil.far) * gradient > 0))
    known = free[:, :, None] & free[:, None, :] & np.isfinite(hessian)
    eigenvalues, axes = np.linalg.eigh(np.where(known, -hessian, 0))
    rotated = np.einsum("nij,ni->nj", axes, np.where(free, gradient, 0))
    eigenvalues = np.maximum(eigenvalues, abs(rotated) / limit[:, None])
    step = np.divide(rotated, eigenvalues, out=np.zeros_like(rotated), where=eigenvalues > 0)
    return np.where(free, np.einsum("nij,nj->ni", axes, step), 0)
