"""Where to look: the points from which local searches start."""

import itertools
from collections.abc import Sequence

import numpy as np

from uq.analysis.fuzzy.alpha_cuts import AlphaCutBoxes, boxes, locate, place
from uq.arrays import Floats, Ints, Mask
from uq.inputs.designs import unit_hypercube
from uq.inputs.fuzzy import FuzzyNumber

FILLED_LEVELS = np.arange(1, 11) / 10
"""Besides the support, each of these cuts gets an eighth as many points, however small it is."""

LINE_POINTS = 17

_CANDIDATES = 16
"""For each peak wanted, how many of the best points are looked at."""


def corners(low: Floats, high: Floats) -> Floats:
    """Every corner of each of the (n, k) boxes."""
    k = low.shape[1]
    upper = np.array(list(itertools.product([False, True], repeat=k)))
    return np.where(upper, high[:, None], low[:, None]).reshape(-1, k)


def unit_fill(n: int, k: int, rng: np.random.Generator) -> list[Floats]:
    """Latin hypercubes for the support and each of `FILLED_LEVELS`, the same for every term."""
    return [unit_hypercube(size, k, rng) for size in (n, *[n // 8] * len(FILLED_LEVELS))]


def first_pass(numbers: Sequence[FuzzyNumber], cornered: Floats, fill: list[Floats]) -> Floats:
    """The corners of the cuts at the levels `cornered`, and the fill."""
    filled = map(place, fill, *boxes(numbers, np.array([0, *FILLED_LEVELS])))
    return np.concatenate([corners(*boxes(numbers, cornered)), *filled])


def borrowed(nest: AlphaCutBoxes, searched: Mask, level: Ints, target: Ints) -> Floats:
    """Points of each box that mirror the best points of the `searched` levels on either side."""
    outer, inner = (side[level, target] for side in neighbours(searched))
    low, high = nest.low[level], nest.high[level]
    points = [nest.pool.points[nest.best[other, target]] for other in (outer, inner, 0 * level)]
    outside, within, support = (
        locate(x, nest.low[other], nest.high[other])
        for x, other in zip(points, (outer, inner, 0 * level), strict=True)
    )
    within = np.where(nest.high[inner] > nest.low[inner], within, outside)
    units = (outside, within, (outside + within) / 2, support)
    found = [np.clip(points[0], low, high), *(place(unit, low, high) for unit in units)]
    # Where one point is best on both sides, it is best between them too.
    open_ = nest.best[outer, target] != nest.best[inner, target]
    return np.concatenate([each[open_] for each in found])


def neighbours(searched: Mask) -> tuple[Ints, Ints]:
    """(levels, targets) the nearest searched level outwards and inwards; at the ends, the same."""
    last = len(searched) - 1
    levels = np.arange(last + 1)[:, None]
    outer = np.maximum.accumulate(np.where(searched, levels, 0))
    inner = np.minimum.accumulate(np.where(searched, levels, last)[::-1])[::-1]
    return np.concatenate([outer[:1], outer[:-1]]), np.concatenate([inner[1:], inner[-1:]])


def lines(nest: AlphaCutBoxes, level: Ints, target: Ints) -> Floats:
    """Right across each box, along each side, through the best point.

    Where inputs act more or less apart, this finds the highest of very many peaks.
    """
    level, row = np.unique([level, nest.best[level, target]], axis=1)
    k = nest.low.shape[1]
    unit = np.linspace(0, 1, LINE_POINTS)[:, None, None]
    across = place(unit, nest.low[level], nest.high[level])
    along = np.eye(k, dtype=bool)[:, None, None, :]
    return np.where(along, across, nest.pool.points[row]).reshape(-1, k)


def rivals(
    nest: AlphaCutBoxes, levels: Ints, targets: Ints, size: int, most: int
) -> tuple[Ints, Ints, Ints]:
    """The level, target and row of the `most` best peaks among the pool's first `size` points.

    A peak has no better point near it (Rinnooy Kan and Timmer 1987). The denser the points, the
    nearer to the best score a peak must be to be worth climbing.
    """
    pool, k = nest.pool, nest.low.shape[1]
    depth = np.where(np.isnan(pool.reading.values[:size, 0]), -1, nest.depth(slice(0, size)))
    low, high = nest.ends()
    found: dict[tuple[int, int], int] = {}
    for level in levels:
        rows = np.flatnonzero(depth >= level)
        sides = np.count_nonzero(nest.high[level] > nest.low[level])
        if not sides or not len(rows):
            continue
        unit = locate(pool.points[rows], nest.low[level], nest.high[level])
        radius = (3 / len(rows)) ** (1 / sides) * k**0.25
        for target in targets:
            scores = pool.scores(rows, target)
            short = 3 * radius * (high - low)[level, target % pool.count]
            top = np.argsort(-scores, kind="stable")[: _CANDIDATES * most]
            top = top[scores[top] > nest.score[level, target] - short]
            close = np.linalg.norm(unit[top, None] - unit[top], axis=2) < radius
            for row in rows[top[~np.tril(close, -1).any(axis=1)][:most]]:
                if row != nest.best[level, target]:
                    found.setdefault((target, row), level)
    table = np.array([(level, *key) for key, level in found.items()], dtype=np.intp).reshape(-1, 3)
    return table[:, 0], table[:, 1], table[:, 2]
