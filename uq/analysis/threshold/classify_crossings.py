"""Classify where a searched curve meets the level: true crossings, jumps, poles, failed runs."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from uq.analysis.threshold.axis import Axis
from uq.analysis.threshold.bracketing import FAILED, ScannedCurve

_MIN_FLAT_WIDTH = 0.1
"""A range at the level is flat, and not one point, if it spans this fraction of a scan spacing."""
_MIN_JUMP = 0.01
"""A step is a jump if it is this fraction of the gap one scan spacing away."""
_MIN_POLE_RATIO = 1e3
"""A pole is this many times further from the level than the curve is one scan spacing away."""

Kind = Literal["crossing", "end", "touch", "flat", "jump", "pole", "failure"]
"""The kind "end" means that the curve is at the level at an end of the range."""


@dataclass(frozen=True)
class Crossing:
    """A place where a curve meets or passes the level: at `x`, or from `start` to `end`."""

    kind: Kind
    x: float
    start: float
    end: float
    before: int
    after: int
    """`before` and `after` are the curve's sides of the level, or 0 past an end of the range."""


def classify(axis: Axis, curve: ScannedCurve) -> list[Crossing]:
    """Return all crossings and touches in increasing order, with noisy repeats merged."""
    found = _merged(axis, side_changes(axis, curve)) + _touches(axis, curve)
    return sorted(found, key=lambda crossing: crossing.x)


def side_changes(axis: Axis, curve: ScannedCurve) -> list[Crossing]:
    """Return a crossing for each change of side, and each range that is on neither side."""
    sides = curve.sides
    clear = [-1, *np.flatnonzero(abs(sides) == 1), len(sides)]
    padded = np.append(sides, 0)
    return [
        _classify_between(axis, curve, i, j, int(padded[i]), int(padded[j]))
        for i, j in pairwise(clear)
        if j > i + 1 or padded[i] * padded[j] == -1
    ]


def _classify_between(
    axis: Axis, curve: ScannedCurve, i: int, j: int, before: int, after: int
) -> Crossing:
    """Classify what lies between points i and j, which are off the level or past the range."""
    inside = np.arange(i + 1, j)
    start, end = curve.x[inside[[0, -1]] if len(inside) else [i, j]]
    x, across = (start + end) / 2, before * after == -1
    narrow = end - start <= _MIN_FLAT_WIDTH * axis.spacing(x)
    if across and narrow and _is_pole(axis, curve, i, j):
        kind: Kind = "pole"
    elif np.isnan(curve.gap[inside]).any():
        kind = "failure"
    elif not len(inside):
        kind, x = ("jump" if _is_jump(axis, curve, i) else "crossing"), curve.root(i)
    elif not narrow:
        kind = "flat"
    elif not before * after:
        kind, x = "end", (end if before else start)
    elif across:
        nearest = inside[abs(curve.gap[inside]) == abs(curve.gap[inside]).min()]
        kind, x = "crossing", curve.x[nearest[[0, -1]]].mean()
    else:
        kind = "touch"
    return Crossing(kind, float(x), float(start), float(end), before, after)


def _typical_gap(axis: Axis, curve: ScannedCurve, index: int) -> float:
    """Return the size of the gap one scan spacing from a point, or as far as runs succeeded.

    It is the smaller of the two sides, as an output may grow by many powers of ten in between.
    """
    x, ok = curve.x[index], curve.sides != FAILED
    spacing = axis.spacing(x)
    return float(min(abs(np.interp([x - spacing, x + spacing], curve.x[ok], curve.gap[ok]))))


def _is_pole(axis: Axis, curve: ScannedCurve, i: int, j: int) -> bool:
    typical = _typical_gap(axis, curve, i)
    wider = abs(curve.gap[[max(i - 1, 0), min(j + 1, len(curve.x) - 1)]])
    here = abs(curve.gap[[i, j]])
    return bool((here > _MIN_POLE_RATIO * typical).all() and (here > wider).all())


def _is_jump(axis: Axis, curve: ScannedCurve, i: int) -> bool:
    step = abs(curve.gap[i + 1] - curve.gap[i])
    closed = curve.x[i + 1] - curve.x[i] <= axis.precision(curve.x[i], 11)
    typical = _typical_gap(axis, curve, i)
    return bool(closed and step > max(_MIN_JUMP * typical, 30 * curve.tolerance))


def _touches(axis: Axis, curve: ScannedCurve) -> list[Crossing]:
    """Return the dips that reach the level apart from rounding."""
    found = []
    for i in curve.dips:
        x, side = float(curve.x[i]), int(curve.sides[i])
        apart = (abs(curve.x[curve.changes] - x) > axis.merge_distance(x)).all()
        rounding = min(1e-8 * _typical_gap(axis, curve, i), 1e4 * curve.tolerance or np.inf)
        if apart and abs(curve.gap[i]) <= rounding:
            found.append(Crossing("touch", x, x, x, side, side))
    return found


def _merged(axis: Axis, found: list[Crossing]) -> list[Crossing]:
    """Merge close crossings, since a noisy output crosses several times where it should once."""
    groups: list[list[Crossing]] = []
    for crossing in found:
        last = groups[-1][-1] if groups else None
        close = last and crossing.start - last.end <= axis.merge_distance(crossing.x)
        if last and close and {last.kind, crossing.kind} <= {"crossing", "jump", "touch"}:
            groups[-1].append(crossing)
        else:
            groups.append([crossing])
    merged = []
    for group in groups:
        passes = [crossing for crossing in group if crossing.kind != "touch"]
        merged += passes if 0 < len(passes) < 3 else [combine(group)]
    return merged


def combine(group: list[Crossing]) -> Crossing:
    """Combine several changes of side into one crossing, or a touch if they cancel."""
    first, last = group[0], group[-1]
    kind: Kind = "touch" if first.before == last.after else "crossing"
    return Crossing(kind, group[len(group) // 2].x, first.start, last.end, first.before, last.after)
