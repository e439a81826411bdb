"""The alpha-cuts of the fuzzy inputs as nested boxes, with the best point known in each box.

A *term* is one choice of a fuzzy number for each input, and a *level* is the index of an alpha.
`EvaluationCache` explains targets and scores.
"""

from collections.abc import Sequence

import numpy as np

from uq.analysis.fuzzy.evaluation_cache import EvaluationCache
from uq.arrays import Floats, Ints
from uq.inputs.fuzzy import FuzzyNumber

SE_FRACTION = 0.1
"""A gain below this fraction of a mean's standard error is not worth any runs."""
FACE_TOLERANCE = 1e-12


def from_unit(unit: Floats, low: Floats, high: Floats) -> Floats:
    """Map unit coordinates into a box. Its faces are hit exactly, so that runs are shared."""
    inside = np.clip(low + unit * (high - low), low, high)
    return np.where(unit < FACE_TOLERANCE, low, np.where(unit > 1 - FACE_TOLERANCE, high, inside))


def to_unit(points: Floats, low: Floats, high: Floats) -> Floats:
    """Map points of a box to unit coordinates. A side with no length gives one half."""
    return np.where(high > low, (points - low) / np.where(high > low, high - low, 1), 0.5)


class AlphaCutBoxes:
    """The boxes of one term. Level 0 is the support, and the last level is the core.

    A point counts for every box that holds it, whichever search asked for it. So the cuts of the
    outputs are nested by construction, and no run lies outside them.
    """

    def __init__(
        self, numbers: Sequence[FuzzyNumber], alphas: Floats, cache: EvaluationCache
    ) -> None:
        self.numbers, self.cache = numbers, cache
        self.set_levels(alphas)

    def set_levels(self, alphas: Floats) -> None:
        self.alphas = alphas
        self.low, self.high = cut_bounds(self.numbers, alphas)
        shape = len(alphas), 2 * self.cache.n_columns
        self.score = np.full(shape, -np.inf)
        """The best score, (levels, targets). It is -inf until a run succeeds in the box."""
        self.best = np.zeros(shape, dtype=np.intp)
        """The row of the cache that has that score."""
        self.failed = np.zeros(len(alphas), dtype=np.intp)
        self._seen = 0
        self.update()

    def innermost(self, rows: slice) -> Ints:
        """Return the innermost level whose box holds each of these cached points, or -1."""
        counts = [
            np.minimum(np.searchsorted(low, x, "right"), np.searchsorted(-high, -x, "right"))
            for x, low, high in zip(self.cache.points[rows].T, self.low.T, self.high.T, strict=True)
        ]
        return np.asarray(np.min(counts, axis=0) - 1)

    def update(self) -> None:
        """Update the best points and the failure counts with the cache's new points."""
        new = slice(self._seen, self.cache.size)
        if new.start == new.stop:
            return
        innermost, self._seen = self.innermost(new), new.stop
        results = self.cache.results
        failed = np.bincount(innermost + 1, results["failed"][new], len(self.alphas) + 1)[1:]
        self.failed += np.cumsum(failed[::-1])[::-1].astype(np.intp)
        innermost[np.isnan(results["values"][new, 0])] = -1
        targets = np.arange(2 * self.cache.n_columns)
        for level in np.unique(innermost[innermost >= 0]):
            rows = new.start + np.flatnonzero(innermost == level)
            values = results["values"][rows]
            best = rows[np.concatenate([values.argmin(axis=0), values.argmax(axis=0)])]
            score = self.cache.scores(best, targets)
            better = score > self.score[level]
            self.score[level, better], self.best[level, better] = score[better], best[better]
        # Give each box the best point of the boxes inside it, unless its own is better.
        inner_first = self.score[::-1]
        running = np.maximum.accumulate(inner_first)
        is_new_best = np.ones(running.shape, dtype=bool)
        is_new_best[1:] = inner_first[1:] > running[:-1]
        source = np.maximum.accumulate(is_new_best * np.arange(len(running))[:, None])
        self.best = np.take_along_axis(self.best[::-1], source, axis=0)[::-1]
        self.score = running[::-1]

    def ends(self) -> tuple[Floats, Floats]:
        """Return the outputs' lower and upper bounds, (levels, columns); NaN if all runs failed."""
        low, high = np.hsplit(np.where(np.isfinite(self.score), self.score, np.nan), 2)
        return 0.0 - low, high + 0.0  # The zeros turn -0.0 into 0.0.

    def errors(self) -> tuple[Floats, Floats]:
        """Return the standard errors of `ends`, for means over random inputs."""
        columns = np.arange(2 * self.cache.n_columns) % self.cache.n_columns
        errors = self.cache.results["errors"][self.best, columns]
        low, high = np.hsplit(np.where(np.isfinite(self.score), errors, np.nan), 2)
        return low, high

    def resolution(self) -> Floats:
        """Return the smallest difference in value that is not noise, (levels, columns)."""
        low, high = self.ends()
        response = self.cache.response
        solver_error = response.resolution * np.maximum(abs(low), abs(high))
        noise: Floats = np.fmax(solver_error, np.fmax(response.noise, response.repeat_range))
        return np.fmax(noise, SE_FRACTION * np.fmax(*self.errors())) if response.averaged else noise


def cut_bounds(numbers: Sequence[FuzzyNumber], alphas: Floats) -> tuple[Floats, Floats]:
    """Return the lowest and the highest corner of the box at each level, (levels, inputs)."""
    low, high = zip(*(number.cuts(alphas) for number in numbers), strict=True)
    return np.column_stack(low), np.column_stack(high)
