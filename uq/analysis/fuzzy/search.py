"""Finds the lower and upper bound of every output over every alpha-cut of one term.

It is a multistart search: a space-filling first pass, local searches from the best points and from
other peaks, and then more levels where a centroid needs them. SciPy's global optimisers would take
one bound at a time, but here thousands of bounds share every run.
"""

import numpy as np

from uq.analysis.fuzzy import starts
from uq.analysis.fuzzy.alpha_cuts import AlphaCutBoxes
from uq.analysis.fuzzy.defuzzify import centroid_errors
from uq.analysis.fuzzy.evaluation_cache import Search
from uq.analysis.fuzzy.local_search import MAX_RADIUS, LocalSearches
from uq.arrays import Floats, Ints, Mask, spaced

MAX_SWEEPS = 8
MAX_HALVINGS = 14
MAX_CELLS = 4_000_000
"""The limit on levels times columns, summed over all terms."""
MAX_LOCAL_SEARCHES = 20_000
"""The most local searches that step at once, over all terms."""
FEW_PEAKS, MAX_PEAKS, MIN_PEAKS_TO_WARN = 4, 32, 8

# These three are fractions of the width of an output's cut.
PEAK_TOLERANCE = 1e-4
MIN_PEAK_DIFFERENCE = 3e-3
MIN_REPORTED_ERROR = 1e-2


class TermSearch:
    """The search of one of `n_terms` terms. Its generators are explained in `evaluation_cache`.

    The columns that are marked in `thorough` get tighter tolerances, and a search for more peaks.
    """

    def __init__(self, boxes: AlphaCutBoxes, thorough: Mask, n_terms: int) -> None:
        self.boxes, self._cache = boxes, boxes.cache
        self._thorough, self._n_terms = thorough, n_terms
        cheap = len(boxes.numbers) == 1 and not boxes.cache.response.averaged
        self._end_tolerance = np.where(thorough, 1e-8, 1e-4 if cheap else 5e-4)
        """A local search ends when it gains less than this fraction of the cut's width."""
        self._centroid_tolerance = np.where(thorough, 5e-4, 2e-3 if cheap else 1e-2)
        """The error allowed, in standard deviations of the area under the membership function."""
        self._level_tolerance = np.where(thorough | cheap, 1e-4, 1e-2)
        """The error allowed in the alpha at which an output changes between 0 and 1."""
        self.searched = np.ones((len(boxes.alphas), boxes.cache.n_columns), dtype=bool)
        """The levels of each column. An added level is searched only where it was needed."""
        self.complete = False
        """Whether the first levels were searched to the end before the runs were used up."""
        self.diverged = np.zeros(boxes.cache.n_columns, dtype=bool)
        """The columns for which a local search had to give up."""
        self.multimodal = np.zeros(boxes.cache.n_columns, dtype=bool)
        """The columns whose highest peak may have been missed."""
        self._refined_score = np.full(boxes.score.shape, -np.inf)
        """The score at which a local search last ended, (levels, targets)."""

    def run(self, first_pass: Floats) -> Search[None]:
        yield first_pass
        self.boxes.update()
        size = self._cache.size
        yield from self._improve(np.tile(self.searched, 2), MAX_RADIUS)
        first_score = self.boxes.score.copy()
        yield from self._search_other_peaks(size)
        yield from self._sweep()
        self._flag_other_times(self.boxes.score > first_score + self._tolerance(MIN_REPORTED_ERROR))
        self.complete = True
        for _ in range(MAX_HALVINGS):
            if not (yield from self._add_levels()):
                break

    def needed_levels(self) -> list[Floats]:
        """Return, for each column, the alphas to add so that its centroid is accurate enough."""
        (lows, highs), resolution = self.boxes.ends(), self.boxes.resolution()[0]
        needed = []
        for j, searched in enumerate(self.searched.T):
            alphas, low, high = self.boxes.alphas[searched], lows[searched, j], highs[searched, j]
            if np.isnan(low[-1]) or high[0] - low[0] <= resolution[j]:
                split = np.zeros(len(alphas) - 1, dtype=bool)
            elif self._cache.binary[j]:
                split = np.diff(alphas) > self._level_tolerance[j]
                split &= np.diff(high - low) != 0
            else:
                errors, sd = centroid_errors(alphas, low, high)
                allowed = max(self._centroid_tolerance[j] * sd, resolution[j])
                split = (errors > allowed / len(errors)) & (errors.sum() > allowed)
            needed.append((alphas[:-1] + alphas[1:])[split] / 2)
        return needed

    def _tolerance(self, fraction: Floats | float | None = None) -> Floats:
        """Return the smallest gain that counts, (levels, targets), as a `fraction` of the cut."""
        low, high = self.boxes.ends()
        fraction = self._end_tolerance if fraction is None else fraction
        return np.tile(np.fmax(fraction * (high - low), self.boxes.resolution()), 2)

    def _improve(self, wanted: Mask, radius: float) -> Search[None]:
        """Try, in each `wanted` box, the points that nearby levels suggest. Then search locally."""
        known = np.tile(self.searched, 2)
        level, target = np.nonzero(wanted & np.isfinite(self.boxes.score))
        size = max(1, 5 * MAX_LOCAL_SEARCHES // self._n_terms)
        for start in range(0, len(level), size):
            part = slice(start, start + size)
            yield starts.from_neighbours(self.boxes, known, level[part], target[part])
            self.boxes.update()
        yield from self._refine_best(wanted | known, radius)

    def _refine_best(self, wanted: Mask, radius: float) -> Search[None]:
        """Search locally from each box's best point, unless a search has already ended there."""
        boxes = self.boxes
        new_best = boxes.score > self._refined_score + self._tolerance()
        level, target = np.nonzero(wanted & new_best & ~np.tile(self._cache.binary, 2))
        outer = starts.neighbours(wanted)[0][level, target]
        local = LocalSearches(boxes, level, target, boxes.best[level, target], radius)
        while True:
            local.row = boxes.best[level, target]
            # If a box shares its best point with the next box out, only the outer one searches.
            follows_outer = (level > 0) & (boxes.best[outer, target] == local.row)
            if not (yield from self._step(local, local.active & ~follows_outer, None)):
                break
        self._refined_score[level, target] = boxes.score[level, target]
        gave_up = local.remaining_gain > self._tolerance(MIN_REPORTED_ERROR)[level, target]
        self.diverged[target[gave_up] % self._cache.n_columns] = True

    def _step(self, local: LocalSearches, running: Mask, fraction: float | None) -> Search[bool]:
        """Take one step if any search is running. With a `fraction`, each stays on its peak."""
        at = np.flatnonzero(running)[: MAX_LOCAL_SEARCHES // self._n_terms]
        if len(at):
            tolerance = self._tolerance(fraction)[local.level[at], local.target[at]]
            yield from local.step(at, tolerance, follow_best=fraction is None)
        return len(at) > 0

    def _search_other_peaks(self, size: int) -> Search[None]:
        """Search from a few other peaks of each box, and from many if those few all differ."""
        cache, k = self._cache, self.boxes.low.shape[1]
        targets = np.flatnonzero(np.tile(self._thorough & ~cache.binary, 2))
        peaks = yield from self._count_peaks(targets, size, FEW_PEAKS)
        if k > 2:  # With fewer inputs, the first pass is dense enough to show the highest.
            targets = np.flatnonzero(peaks >= FEW_PEAKS - 1)
            cost = len(targets) * self._n_terms * MAX_PEAKS * 25 * k * k
            if cost < (cache.max_points - cache.size) / 2:
                peaks = yield from self._count_peaks(targets, size, MAX_PEAKS)
                targets = np.flatnonzero(peaks >= MIN_PEAKS_TO_WARN)
            self.multimodal[targets % cache.n_columns] = True

    def _count_peaks(self, targets: Ints, size: int, max_peaks: int) -> Search[Ints]:
        """Search from other peaks, and count each target's distinct maxima off the corners."""
        boxes = self.boxes
        levels = np.unique(spaced(len(boxes.alphas), 11 if boxes.low.shape[1] <= 2 else 4))
        level, target, row = starts.other_peaks(boxes, levels, targets, size, max_peaks)
        local = LocalSearches(boxes, level, target, row, MAX_RADIUS / 8)
        while (yield from self._step(local, local.active, PEAK_TOLERANCE)):
            pass
        points = self._cache.points[local.row]
        inside = ((points > boxes.low[level]) & (points < boxes.high[level])).any(axis=1)
        # Sorted by target, level and score, a maximum is new if it differs from the one before.
        tops = np.stack([target, level, self._cache.scores(local.row, target)])[:, inside]
        tops = tops[:, np.lexsort(tops[::-1])]
        target, level = tops[:2].astype(np.intp)
        steps = np.diff(tops, prepend=-np.inf)
        differs = steps[2] > self._tolerance(MIN_PEAK_DIFFERENCE)[level, target]
        peaks = np.zeros(boxes.score.shape, dtype=np.intp)
        np.add.at(peaks, (level, target), steps[:2].any(axis=0) | differs)
        return np.asarray(peaks.max(axis=0))

    def _sweep(self) -> Search[None]:
        """Try the neighbours' points and the coordinate lines again, until nothing improves."""
        boxes, thorough = self.boxes, np.tile(self._thorough, 2)
        swept = np.full(boxes.score.shape, -np.inf)
        for _ in range(MAX_SWEEPS):
            improved = boxes.score > swept + 100 * self._tolerance()
            if not improved.any():
                break
            swept = np.where(improved, boxes.score, swept)
            if boxes.low.shape[1] > 1:
                yield starts.coordinate_lines(boxes, *np.nonzero(improved & thorough))
                boxes.update()
            yield from self._improve(improved.any(axis=0), MAX_RADIUS / 8)

    def _flag_other_times(self, gained: Mask) -> None:
        """If the thorough search gained at some times of an output, flag its other times."""
        improved = gained.reshape(-1, self._cache.n_columns).any(axis=0) | self.multimodal
        suspect = self._cache.response.at_any_time(improved & self._thorough)
        self.multimodal |= suspect & ~self._thorough

    def _add_levels(self) -> Search[bool]:
        """Halve the gaps between levels that are too wide, and return whether there were any."""
        boxes, count, needed = self.boxes, self._cache.n_columns, self.needed_levels()
        alphas = np.unique(np.concatenate([boxes.alphas, *needed]))
        if not any(map(len, needed)) or len(alphas) * count * self._n_terms > MAX_CELLS:
            return False
        rows = np.searchsorted(boxes.alphas, np.setdiff1d(alphas, boxes.alphas))
        self.searched = np.insert(self.searched, rows, False, axis=0)
        self._refined_score = np.insert(self._refined_score, rows, -np.inf, axis=0)
        boxes.set_levels(alphas)
        new = np.zeros_like(self.searched)
        for column, middles in enumerate(needed):
            new[np.searchsorted(alphas, middles), column] = True
        # An output of 0 or 1 has no gradient to lead a search to the right corner.
        binary = (new & self._cache.binary).any(axis=1)
        if binary.any():
            yield starts.corners(boxes.low[binary], boxes.high[binary])
            boxes.update()
        yield from self._improve(np.tile(new, 2), MAX_RADIUS / 8)
        self.searched |= new
        return True
