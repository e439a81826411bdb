"""Local search in boxes, for many targets at once.

SciPy's optimisers take one problem and one point at a time; here thousands of small problems must
share each call of the model. A step probes around each point, fits a quadratic, and tries its
projected Newton step (Bertsekas 1982). The best point seen is kept, so where the quadratic is no
use, at a kink or a jump, this is a compass search. All lengths are shares of the box's sides.
"""

from dataclasses import dataclass

import numpy as np

from uq.analysis.fuzzy.alpha_cuts import AlphaCutBoxes, locate, place
from uq.analysis.fuzzy.evaluation_cache import Search
from uq.arrays import Floats, Ints, Mask

MAX_REACH = 0.25
SHORTEST_REACH = 1e-10
MAX_STEPS = 300

_OFF_FACE = 1e-3
"""How far in from a face its slope is measured."""

_ON_FACE = 1e-9


@dataclass(frozen=True)
class _Probes:
    """Two probes along each side, as (climbers, inputs) offsets."""

    inside: Mask
    """Where the point is on neither face."""
    along: Mask
    """Where to probe."""
    far: Floats
    """Towards the farther face."""
    near: Floats
    """The other way; or, from a face, the same way but only just."""


class LocalSearches:
    """Each raises one target's score in one box of a nest, from one row of the pool."""

    def __init__(
        self, nest: AlphaCutBoxes, level: Ints, target: Ints, row: Ints, reach: float
    ) -> None:
        self._nest, self._pool = nest, nest.pool
        self.level, self.target, self.row = level, target, row.copy()
        self.active = np.ones(len(row), dtype=bool)
        self.doubt = np.zeros(len(row))
        """How much a climber that had to give up was still gaining; else 0."""
        self._lately = np.zeros(len(row))
        self._reach = np.full(len(row), reach)
        self._steps = np.zeros(len(row), dtype=np.intp)
        self._check_faces = np.ones(len(row), dtype=bool)

    def step(self, who: Ints, tolerance: Floats, follow: bool) -> Search[None]:
        """Move the climbers `who`. With `follow`, each goes on from the best point of its box."""
        start, target = self.row[who], self.target[who]
        before = self._pool.scores(start, target)
        probes = self._probes(who)
        slope, curvature, change = yield from self._measure(who, probes, before)
        move = _newton(slope, curvature, probes, np.minimum(1, 16 * self._reach[who]))
        worth = np.flatnonzero(np.nansum(slope * move, axis=1) > tolerance / 100)
        offsets = np.concatenate([move[worth], move[worth] / 4])
        yield from self._try(np.tile(who[worth], 2), np.tile(start[worth], 2), offsets)
        self._nest.update()
        if follow:
            self.row[who] = self._nest.best[self.level[who], target]
        gain = self._pool.scores(self.row[who], target) - before
        done = self._check_faces[who] & (gain <= tolerance) & (change <= 10 * tolerance)
        moved = abs(self._unit(who, self.row[who]) - self._unit(who, start)).max(axis=1)
        self._reach[who] = np.clip(moved / 4, self._reach[who] / 8, MAX_REACH)
        self._steps[who] += 1
        # A point seldom leaves a face, so those sides are probed again only near the end.
        self._check_faces[who] = gain <= 100 * tolerance
        spent = (self._reach[who] < SHORTEST_REACH) | (self._steps[who] >= MAX_STEPS)
        # Beside a jump the steps shrink to nothing too, but only near a pole do they go on gaining.
        self._lately[who] = np.maximum(gain, self._lately[who] / 2)
        self.doubt[who] = np.where(spent & ~done, self._lately[who], 0)
        self.active[who] = ~(done | spent)

    def _box(self, who: Ints) -> tuple[Floats, Floats]:
        return self._nest.low[self.level[who]], self._nest.high[self.level[who]]

    def _unit(self, who: Ints, rows: Ints) -> Floats:
        return locate(self._pool.points[rows], *self._box(who))

    def _probes(self, who: Ints) -> _Probes:
        low, high = self._box(who)
        unit, reach = self._unit(who, self.row[who]), self._reach[who, None]
        room, side = np.minimum(unit, 1 - unit), np.where(unit <= 0.5, 1.0, -1.0)
        inside = (high > low) & (room > _ON_FACE)
        return _Probes(
            inside,
            inside | ((high > low) & self._check_faces[who, None]),
            side * np.where(inside, reach, MAX_REACH),
            side * np.where(inside, -np.minimum(reach, room), _OFF_FACE),
        )

    def _measure(
        self, who: Ints, probes: _Probes, centre: Floats
    ) -> Search[tuple[Floats, Floats, Floats]]:
        """The gradient (NaN where unknown), the Hessian, and the largest change seen off faces."""
        n, k = probes.far.shape
        axes, inside = np.eye(k), probes.inside
        i, side = np.nonzero(probes.along)
        j, a, b = np.nonzero(np.triu(inside[:, :, None] & inside[:, None, :], 1))
        offsets = [
            axes[side] * probes.near[i],
            axes[side] * probes.far[i],
            (axes[a] + axes[b]) * probes.far[j],
        ]
        each = np.concatenate([i, i, j])
        scores = yield from self._try(who[each], self.row[who[each]], np.concatenate(offsets))
        near, far = np.full((2, n, k), np.nan)
        curvature = np.zeros((n, k, k))
        with np.errstate(over="ignore", invalid="ignore"):
            near[i, side], far[i, side], both = np.split(
                scores - centre[each], [len(i), 2 * len(i)]
            )
            second = 2 * (far / probes.far - near / probes.near) / (probes.far - probes.near)
            slope = near / probes.near - second * probes.near / 2
            mixed = (both - far[j, a] - far[j, b]) / (probes.far[j, a] * probes.far[j, b])
        curvature[:, range(k), range(k)] = second
        curvature[j, a, b] = curvature[j, b, a] = mixed
        change = np.fmax.reduce(np.fmax(abs(near), abs(far)), axis=1, initial=0, where=inside)
        return np.where(np.isfinite(slope), slope, np.nan), curvature, change

    def _try(self, who: Ints, start: Ints, offsets: Floats) -> Search[Floats]:
        """The scores at `offsets` from the rows `start`. A climber keeps the best that it sees."""
        if not len(who):
            return np.empty(0)
        moved = place(self._unit(who, start) + offsets, *self._box(who))
        rows = yield np.where(offsets == 0, self._pool.points[start], moved)
        scores = self._pool.scores(rows, self.target[who])
        better = np.flatnonzero(scores > self._pool.scores(self.row[who], self.target[who]))
        better = better[np.argsort(-scores[better], kind="stable")]
        winners, first = np.unique(who[better], return_index=True)
        self.row[winners] = rows[better[first]]
        return scores


def _newton(slope: Floats, curvature: Floats, probes: _Probes, longest: Floats) -> Floats:
    """To the top of the quadratic; along an axis of it that has none near, `longest` uphill."""
    free = ~np.isnan(slope) & (probes.inside | (np.sign(probes.far) * slope > 0))
    known = free[:, :, None] & free[:, None, :] & np.isfinite(curvature)
    bend, axes = np.linalg.eigh(np.where(known, -curvature, 0))
    rise = np.einsum("nij,ni->nj", axes, np.where(free, slope, 0))
    bend = np.maximum(bend, abs(rise) / longest[:, None])
    along = np.divide(rise, bend, out=np.zeros_like(rise), where=bend > 0)
    return np.where(free, np.einsum("nij,nj->ni", axes, along), 0)
