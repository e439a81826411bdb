"""The nested boxes of one term, and the best point known in each."""

from collections.abc import Sequence

import numpy as np

from uq.analysis.fuzzy.evaluation_cache import EvaluationCache
from uq.arrays import Floats, Ints
from uq.inputs.fuzzy import FuzzyNumber

SAMPLING_SHARE = 0.1
"""Of a mean's standard error: a gain smaller than this is not worth any runs."""

_SNAP = 1e-12


def place(unit: Floats, low: Floats, high: Floats) -> Floats:
    """Unit coordinates -> a point of the box. Faces are hit exactly, so that runs are shared."""
    inside = np.clip(low + unit * (high - low), low, high)
    return np.where(unit < _SNAP, low, np.where(unit > 1 - _SNAP, high, inside))


def locate(points: Floats, low: Floats, high: Floats) -> Floats:
    """The reverse of `place`; one half along a side that has no length."""
    return np.where(high > low, (points - low) / np.where(high > low, high - low, 1), 0.5)


class AlphaCutBoxes:
    """Level 0 is the support, and the last level the core.

    A point counts for every box that holds it, whichever search asked for it. So the cuts of the
    outputs are nested by construction, and no run lies outside them.
    """

    def __init__(
        self, numbers: Sequence[FuzzyNumber], alphas: Floats, pool: EvaluationCache
    ) -> None:
        self.numbers, self.pool = numbers, pool
        self.set_levels(alphas)

    def set_levels(self, alphas: Floats) -> None:
        self.alphas = alphas
        self.low, self.high = boxes(self.numbers, alphas)
        shape = len(alphas), 2 * self.pool.count
        self.score = np.full(shape, -np.inf)
        """(levels, targets) -inf while no run has succeeded in the box."""
        self.best = np.zeros(shape, dtype=np.intp)
        """(levels, targets) the row of the pool that has this score."""
        self.failed = np.zeros(len(alphas), dtype=np.intp)
        self._seen = 0
        self.update()

    def depth(self, rows: slice) -> Ints:
        """The innermost level whose box holds each of these points of the pool; -1 if none."""
        counts = [
            np.minimum(np.searchsorted(low, x, "right"), np.searchsorted(-high, -x, "right"))
            for x, low, high in zip(self.pool.points[rows].T, self.low.T, self.high.T, strict=True)
        ]
        return np.asarray(np.min(counts, axis=0) - 1)

    def update(self) -> None:
        """Take in the points that the pool has gained."""
        new = slice(self._seen, self.pool.size)
        if new.start == new.stop:
            return
        depth, self._seen = self.depth(new), new.stop
        reading = self.pool.reading
        failed = np.bincount(depth + 1, reading.failed[new], len(self.alphas) + 1)[1:]
        self.failed += np.cumsum(failed[::-1])[::-1].astype(np.intp)
        depth[np.isnan(reading.values[new, 0])] = -1
        targets = np.arange(2 * self.pool.count)
        for level in np.unique(depth[depth >= 0]):
            rows = new.start + np.flatnonzero(depth == level)
            values = reading.values[rows]
            best = rows[np.concatenate([values.argmin(axis=0), values.argmax(axis=0)])]
            score = self.pool.scores(best, targets)
            better = score > self.score[level]
            self.score[level, better], self.best[level, better] = score[better], best[better]
        self._pass_outwards()

    def _pass_outwards(self) -> None:
        """An outer box takes an inner one's point unless its own is better."""
        inner_first = self.score[::-1]
        running = np.maximum.accumulate(inner_first)
        record = np.ones(running.shape, dtype=bool)
        record[1:] = inner_first[1:] > running[:-1]
        source = np.maximum.accumulate(record * np.arange(len(running))[:, None])
        self.best = np.take_along_axis(self.best[::-1], source, axis=0)[::-1]
        self.score = running[::-1]

    def ends(self) -> tuple[Floats, Floats]:
        """(levels, columns) the low and high ends of the cuts; NaN where every run failed."""
        low, high = np.hsplit(np.where(np.isfinite(self.score), self.score, np.nan), 2)
        return 0.0 - low, high + 0.0

    def errors(self) -> tuple[Floats, Floats]:
        """The standard errors of `ends`, for means over random inputs."""
        columns = np.arange(2 * self.pool.count) % self.pool.count
        errors = self.pool.reading.errors[self.best, columns]
        low, high = np.hsplit(np.where(np.isfinite(self.score), errors, np.nan), 2)
        return low, high

    def blur(self) -> Floats:
        """(levels, columns) the difference below which two values cannot be told apart."""
        low, high = self.ends()
        response = self.pool.response
        blur = np.fmax(response.resolution * np.maximum(abs(low), abs(high)), response.noise)
        blur = np.fmax(blur, response.scatter)
        if response.averaged:
            blur = np.fmax(blur, SAMPLING_SHARE * np.fmax(*self.errors()))
        return np.asarray(blur)


def boxes(numbers: Sequence[FuzzyNumber], alphas: Floats) -> tuple[Floats, Floats]:
    """(levels, inputs) the low and the high corner of the box at each level."""
    low, high = zip(*(number.cuts(alphas) for number in numbers), strict=True)
    return np.column_stack(low), np.column_stack(high)
