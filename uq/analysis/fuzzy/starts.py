"""Chooses the points that the global search tries, from which the local searches start."""

import itertools
from collections.abc import Sequence

import numpy as np

from uq.analysis.fuzzy.alpha_cuts import AlphaCutBoxes, cut_bounds, from_unit, to_unit
from uq.arrays import Floats, Ints, Mask
from uq.inputs.designs import unit_hypercube
from uq.inputs.fuzzy import FuzzyNumber

SAMPLED_LEVELS = np.arange(1, 11) / 10
"""Each of these cuts gets an eighth as many points as the support, however small it is."""
LINE_POINTS = 17
CANDIDATES_PER_PEAK = 16


def corners(low: Floats, high: Floats) -> Floats:
    """Return every corner of each of n boxes, whose bounds have the shape (n, k)."""
    k = low.shape[1]
    upper = np.array(list(itertools.product([False, True], repeat=k)))
    return np.where(upper, high[:, None], low[:, None]).reshape(-1, k)


def unit_designs(n: int, k: int, rng: np.random.Generator) -> list[Floats]:
    """Return Latin hypercubes for the support and `SAMPLED_LEVELS`. All terms share them."""
    return [unit_hypercube(size, k, rng) for size in (n, *[n // 8] * len(SAMPLED_LEVELS))]


def first_pass(numbers: Sequence[FuzzyNumber], alphas: Floats, designs: list[Floats]) -> Floats:
    """Return the corners of the boxes at `alphas`, and the designs scaled to their boxes."""
    sampled = map(from_unit, designs, *cut_bounds(numbers, np.array([0, *SAMPLED_LEVELS])))
    return np.concatenate([corners(*cut_bounds(numbers, alphas)), *sampled])


def from_neighbours(boxes: AlphaCutBoxes, searched: Mask, level: Ints, target: Ints) -> Floats:
    """Return points of each box that correspond to the best of nearby `searched` levels."""
    outer, inner = (side[level, target] for side in neighbours(searched))
    low, high = boxes.low[level], boxes.high[level]
    sources = np.array([outer, inner, np.zeros_like(level)])
    points = boxes.cache.points[boxes.best[sources, target]]
    outside, within, support = to_unit(points, boxes.low[sources], boxes.high[sources])
    within = np.where(boxes.high[inner] > boxes.low[inner], within, outside)
    units = (outside, within, (outside + within) / 2, support)
    found = [np.clip(points[0], low, high), *(from_unit(unit, low, high) for unit in units)]
    # Where one point is best on both sides, it is best between them too.
    differ = boxes.best[outer, target] != boxes.best[inner, target]
    return np.concatenate([each[differ] for each in found])


def neighbours(searched: Mask) -> tuple[Ints, Ints]:
    """Return the nearest searched level outward and inward. The end levels give themselves."""
    last = len(searched) - 1
    levels = np.arange(last + 1)[:, None]
    outer = np.maximum.accumulate(np.where(searched, levels, 0))
    inner = np.minimum.accumulate(np.where(searched, levels, last)[::-1])[::-1]
    return np.concatenate([outer[:1], outer[:-1]]), np.concatenate([inner[1:], inner[-1:]])


def coordinate_lines(boxes: AlphaCutBoxes, level: Ints, target: Ints) -> Floats:
    """Return points on lines through each best point, across its box, one line for each input.

    Where the inputs act nearly independently, this finds the highest of very many peaks.
    """
    level, row = np.unique([level, boxes.best[level, target]], axis=1)
    k = boxes.low.shape[1]
    unit = np.linspace(0, 1, LINE_POINTS)[:, None, None]
    across = from_unit(unit, boxes.low[level], boxes.high[level])
    along = np.eye(k, dtype=bool)[:, None, None, :]
    return np.where(along, across, boxes.cache.points[row]).reshape(-1, k)


def other_peaks(
    boxes: AlphaCutBoxes, levels: Ints, targets: Ints, size: int, count: int
) -> tuple[Ints, Ints, Ints]:
    """Return the level, target and row of up to `count` peaks among the first `size` points.

    A peak has no better point near it, as in multi-level single linkage (Rinnooy Kan and Timmer
    1987). The denser the points, the nearer to the best score a peak must be to be kept.
    """
    cache, k = boxes.cache, boxes.low.shape[1]
    innermost = boxes.innermost(slice(0, size))
    innermost[np.isnan(cache.results["values"][:size, 0])] = -1
    low, high = boxes.ends()
    found: dict[tuple[int, int], int] = {}
    for level in levels:
        rows = np.flatnonzero(innermost >= level)
        sides = np.count_nonzero(boxes.high[level] > boxes.low[level])
        if not sides or not len(rows):
            continue
        unit = to_unit(cache.points[rows], boxes.low[level], boxes.high[level])
        radius = (3 / len(rows)) ** (1 / sides) * k**0.25
        for target in targets:
            scores = cache.scores(rows, target)
            max_shortfall = 3 * radius * (high - low)[level, target % cache.n_columns]
            top = np.argsort(-scores, kind="stable")[: CANDIDATES_PER_PEAK * count]
            top = top[scores[top] > boxes.score[level, target] - max_shortfall]
            close = np.linalg.norm(unit[top, None] - unit[top], axis=2) < radius
            for row in rows[top[~np.tril(close, -1).any(axis=1)][:count]]:
                if row != boxes.best[level, target]:
                    found.setdefault((target, row), level)
    table = np.array([(level, *key) for key, level in found.items()], dtype=np.intp).reshape(-1, 3)
    return table[:, 0], table[:, 1], table[:, 2]
