"""The search for the ends of every cut of one term."""

from dataclasses import dataclass

import numpy as np

from uq.analysis.fuzzy import starts
from uq.analysis.fuzzy.alpha_cuts import AlphaCutBoxes
from uq.analysis.fuzzy.defuzzify import centroid_errors
from uq.analysis.fuzzy.evaluation_cache import Search
from uq.analysis.fuzzy.local_search import MAX_REACH, LocalSearches
from uq.arrays import Floats, Ints, Mask, spaced

MAX_SWEEPS = 8
MAX_HALVINGS = 14
"""Of the gap between two levels."""

MAX_CELLS = 4_000_000
"""Levels times columns, over all terms."""

_MAX_CLIMBERS = 20_000
"""That step at once, over all terms."""

FEW_RIVALS, MANY_RIVALS = 4, 32
_MANY_PEAKS = 8
_RIVAL_TOLERANCE = 1e-4
_DISTINCT = 3e-3
"""Summits count as two if their heights differ by this share of the cut."""

_MATERIAL = 1e-2
"""A doubt is reported if it comes to this share of the cut."""


@dataclass(frozen=True)
class SearchBudget:
    """How hard to search. The arrays have an entry a column."""

    thorough: Mask
    """Whether to look for further peaks after the first pass."""
    terms: int
    single: bool
    """Whether there is one fuzzy input, so that cuts cost few runs."""

    @property
    def end_tolerance(self) -> Floats:
        """The gain, as a share of the cut's width, that is no longer worth a step."""
        return np.where(self.thorough, 1e-8, 1e-4 if self.single else 5e-4)

    @property
    def centroid_tolerance(self) -> Floats:
        """As a share of the standard deviation of the area under the membership function."""
        return np.where(self.thorough, 5e-4, 2e-3 if self.single else 1e-2)

    @property
    def level_tolerance(self) -> Floats:
        """Of the level at which an output of 0 or 1 changes."""
        return np.where(self.thorough | self.single, 1e-4, 1e-2)


class TermSearch:
    """Climbs to the ends of the cuts, then adds levels wherever a centroid needs them."""

    def __init__(self, nest: AlphaCutBoxes, effort: SearchBudget) -> None:
        self.nest, self._pool, self._effort = nest, nest.pool, effort
        self.searched = np.ones((len(nest.alphas), nest.pool.count), dtype=bool)
        """(levels, columns) an added level serves only the columns that asked for it."""
        self.complete = False
        """Whether the first levels were searched to the end before the runs were used up."""
        self.unsettled = np.zeros(nest.pool.count, dtype=bool)
        """The columns for which a local search had to give up."""
        self.rugged = np.zeros(nest.pool.count, dtype=bool)
        """The columns whose highest peak may have been missed."""
        self._settled = np.full(nest.score.shape, -np.inf)
        """(levels, targets) the score at which a local search last ended."""

    def run(self, first_pass: Floats) -> Search[None]:
        yield first_pass
        self.nest.update()
        size, every = self._pool.size, np.tile(self.searched, 2)
        yield from self._borrow(every, every)
        yield from self._settle(every, MAX_REACH)
        climbed = self.nest.score.copy()
        yield from self._explore(size)
        yield from self._sweep(every)
        self._spot_check(self.nest.score > climbed + self._tolerance(_MATERIAL))
        self.complete = True
        for _ in range(MAX_HALVINGS):
            if not (yield from self._add_levels()):
                break

    def coarse_gaps(self, column: int, ends: tuple[Floats, Floats], blur: Floats) -> Floats:
        """The middles of the gaps between levels that leave a column's centroid in doubt."""
        own = self.searched[:, column]
        alphas, low, high = self.nest.alphas[own], ends[0][own, column], ends[1][own, column]
        middles: Floats = (alphas[:-1] + alphas[1:]) / 2
        if np.isnan(low[-1]) or high[0] - low[0] <= blur[0, column]:
            return middles[:0]
        if self._pool.binary[column]:
            wide = np.diff(alphas) > self._effort.level_tolerance[column]
            return np.compress(wide & (np.diff(high - low) != 0), middles)
        errors, spread = centroid_errors(alphas, low, high)
        allowed = max(self._effort.centroid_tolerance[column] * spread, blur[0, column])
        return np.compress((errors > allowed / len(errors)) & (errors.sum() > allowed), middles)

    def _tolerance(self, share: Floats | float | None = None) -> Floats:
        """(levels, targets) the least gain that counts."""
        low, high = self.nest.ends()
        share = self._effort.end_tolerance if share is None else share
        return np.tile(np.fmax(share * (high - low), self.nest.blur()), 2)

    def _borrow(self, wanted: Mask, known: Mask) -> Search[None]:
        level, target = np.nonzero(wanted & np.isfinite(self.nest.score))
        size = max(1, 5 * _MAX_CLIMBERS // self._effort.terms)
        for start in range(0, len(level), size):
            part = slice(start, start + size)
            yield starts.borrowed(self.nest, known, level[part], target[part])
            self.nest.update()

    def _settle(self, wanted: Mask, reach: float) -> Search[None]:
        """Climb from the best point of each box, unless a climb has already ended there."""
        nest = self.nest
        fresh = nest.score > self._settled + self._tolerance()
        level, target = np.nonzero(wanted & fresh & ~np.tile(self._pool.binary, 2))
        outer = starts.neighbours(wanted | np.tile(self.searched, 2))[0][level, target]
        climbers = LocalSearches(nest, level, target, nest.best[level, target], reach)
        while True:
            climbers.row = nest.best[level, target]
            # A peak of an outer box that lies in an inner one is its peak too: climb it once.
            led = (level > 0) & (nest.best[outer, target] == climbers.row)
            if not (yield from self._step(climbers, climbers.active & ~led, None)):
                break
        self._settled[level, target] = nest.score[level, target]
        doubtful = climbers.doubt > self._tolerance(_MATERIAL)[level, target]
        self.unsettled[target[doubtful] % self._pool.count] = True

    def _step(self, climbers: LocalSearches, going: Mask, share: float | None) -> Search[bool]:
        """One step, if any are `going`. Those with a tolerance of their own keep to their peak."""
        who = np.flatnonzero(going)[: _MAX_CLIMBERS // self._effort.terms]
        if len(who):
            tolerance = self._tolerance(share)[climbers.level[who], climbers.target[who]]
            yield from climbers.step(who, tolerance, follow=share is None)
        return len(who) > 0

    def _explore(self, size: int) -> Search[None]:
        """Climb a few other peaks of each box; and many, where those few prove to be distinct."""
        pool, k = self._pool, self.nest.low.shape[1]
        targets = np.flatnonzero(np.tile(self._effort.thorough & ~pool.binary, 2))
        peaks = yield from self._climb_rivals(targets, size, FEW_RIVALS)
        if k > 2:  # With fewer inputs, the first pass is dense enough to show the highest.
            targets = np.flatnonzero(peaks >= FEW_RIVALS - 1)
            cost = len(targets) * self._effort.terms * MANY_RIVALS * 25 * k * k
            if cost < (pool.most - pool.size) / 2:
                peaks = yield from self._climb_rivals(targets, size, MANY_RIVALS)
                targets = np.flatnonzero(peaks >= _MANY_PEAKS)
            self.rugged[targets % pool.count] = True

    def _climb_rivals(self, targets: Ints, size: int, most: int) -> Search[Ints]:
        """By target, the most summits of different heights found in one box, corners aside."""
        nest = self.nest
        count = 11 if nest.low.shape[1] <= 2 else 4
        levels = np.unique(spaced(len(nest.alphas), count))
        level, target, row = starts.rivals(nest, levels, targets, size, most)
        climbers = LocalSearches(nest, level, target, row, MAX_REACH / 8)
        while (yield from self._step(climbers, climbers.active, _RIVAL_TOLERANCE)):
            pass
        points = self._pool.points[climbers.row]
        inside = ((points > nest.low[level]) & (points < nest.high[level])).any(axis=1)
        summits = np.stack([target, level, self._pool.scores(climbers.row, target)])[:, inside]
        summits = summits[:, np.lexsort(summits[::-1])]
        target, level = summits[:2].astype(np.intp)
        steps = np.diff(summits, prepend=-np.inf)
        distinct = steps[:2].any(axis=0) | (steps[2] > self._tolerance(_DISTINCT)[level, target])
        peaks = np.zeros(nest.score.shape, dtype=np.intp)
        np.add.at(peaks, (level, target), distinct)
        return np.asarray(peaks.max(axis=0))

    def _sweep(self, every: Mask) -> Search[None]:
        """Hand good points from level to level, and look along lines, until nothing improves."""
        nest, thorough = self.nest, np.tile(self._effort.thorough, 2)
        swept = np.full(nest.score.shape, -np.inf)
        for _ in range(MAX_SWEEPS):
            improved = nest.score > swept + 100 * self._tolerance()
            if not improved.any():
                break
            swept = np.where(improved, nest.score, swept)
            if nest.low.shape[1] > 1:
                yield starts.lines(nest, *np.nonzero(improved & thorough))
                nest.update()
            yield from self._borrow(every & improved.any(axis=0), every)
            yield from self._settle(every, MAX_REACH / 8)

    def _spot_check(self, raised: Mask) -> None:
        """Where the thorough search of some times paid off, doubt the output's other times."""
        paid = raised.reshape(-1, self._pool.count).any(axis=0) | self.rugged
        doubted = self._pool.response.at_any_time(paid & self._effort.thorough)
        self.rugged |= doubted & ~self._effort.thorough

    def _add_levels(self) -> Search[bool]:
        """Halve the gaps that are too coarse, if there are any."""
        nest, count = self.nest, self._pool.count
        ends, blur = nest.ends(), nest.blur()
        asked = [self.coarse_gaps(column, ends, blur) for column in range(count)]
        alphas = np.unique(np.concatenate([nest.alphas, *asked]))
        if not any(map(len, asked)) or len(alphas) * count * self._effort.terms > MAX_CELLS:
            return False
        self._set_levels(alphas)
        new = np.zeros_like(self.searched)
        for column, middles in enumerate(asked):
            new[np.searchsorted(alphas, middles), column] = True
        # An output of 0 or 1 has no slope to lead a search to the right corner.
        cornered = (new & self._pool.binary).any(axis=1)
        if cornered.any():
            yield starts.corners(nest.low[cornered], nest.high[cornered])
            nest.update()
        yield from self._borrow(np.tile(new, 2), np.tile(self.searched, 2))
        yield from self._settle(np.tile(new | self.searched, 2), MAX_REACH / 8)
        self.searched |= new
        return True

    def _set_levels(self, alphas: Floats) -> None:
        kept: Ints = np.searchsorted(alphas, self.nest.alphas)
        self.nest.set_levels(alphas)
        searched = np.zeros((len(alphas), self._pool.count), dtype=bool)
        settled = np.full(self.nest.score.shape, -np.inf)
        searched[kept], settled[kept] = self.searched, self._settled
        self.searched, self._settled = searched, settled
