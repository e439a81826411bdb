"""What happens along a curve that has been searched: crossings, and what only looks like one."""

from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from uq.analysis.threshold.axis import Axis
from uq.analysis.threshold.bracketing import FAILED, ScannedCurve

_FLAT = 0.1
"""The share of the scan's spacing from which a stretch at the level is no single place."""
_JUMP = 0.01
"""The share of the change over a few cells that marks a jump, if it comes all at once."""
_POLE = 1e3
"""How many times further from the level a pole is than the curve a cell away."""


class Kind(Enum):
    CROSSING = auto()
    END = auto()
    """At the level at an end of the range."""
    TOUCH = auto()
    FLAT = auto()
    JUMP = auto()
    POLE = auto()
    FAILURE = auto()


@dataclass(frozen=True)
class Crossing:
    """Something at `x`, or from `start` to `end`."""

    kind: Kind
    x: float
    start: float
    end: float
    before: int
    after: int
    """The sides of the level that the curve is on; 0 past an end of the range."""


def events(axis: Axis, curve: ScannedCurve) -> list[Crossing]:
    """In rising order."""
    found = _merged(axis, changes(axis, curve)) + _touches(axis, curve)
    return sorted(found, key=lambda event: event.x)


def changes(axis: Axis, curve: ScannedCurve) -> list[Crossing]:
    """An event for each change of side, and each stretch that is on neither."""
    sides = curve.sides
    clear = [-1, *np.flatnonzero(abs(sides) == 1), len(sides)]
    padded = np.append(sides, 0)
    return [
        _between(axis, curve, i, j, int(padded[i]), int(padded[j]))
        for i, j in pairwise(clear)
        if j > i + 1 or padded[i] * padded[j] == -1
    ]


def _between(axis: Axis, curve: ScannedCurve, i: int, j: int, before: int, after: int) -> Crossing:
    """The event between points i and j, which are clear of the level or past the range."""
    inside = np.arange(i + 1, j)
    start, end = curve.x[inside[[0, -1]] if len(inside) else [i, j]]
    x, across = (start + end) / 2, before * after == -1
    narrow = end - start <= _FLAT * axis.cell(x)
    if across and narrow and _is_pole(axis, curve, i, j):
        kind = Kind.POLE
    elif np.isnan(curve.gap[inside]).any():
        kind = Kind.FAILURE
    elif not len(inside):
        kind, x = (Kind.JUMP if _is_jump(axis, curve, i) else Kind.CROSSING), curve.root(i)
    elif not narrow:
        kind = Kind.FLAT
    elif not before * after:
        kind, x = Kind.END, (end if before else start)
    elif across:
        nearest = inside[abs(curve.gap[inside]) == abs(curve.gap[inside]).min()]
        kind, x = Kind.CROSSING, curve.x[nearest[[0, -1]]].mean()
    else:
        kind = Kind.TOUCH
    return Crossing(kind, float(x), float(start), float(end), before, after)


def _around(axis: Axis, curve: ScannedCurve, index: int) -> tuple[float, float]:
    """The gaps about a cell to each side of a point, or as far as runs succeeded."""
    x, sound = curve.x[index], curve.sides != FAILED
    cell = axis.cell(x)
    first, second = np.interp([x - cell, x + cell], curve.x[sound], curve.gap[sound])
    return float(first), float(second)


def _is_pole(axis: Axis, curve: ScannedCurve, i: int, j: int) -> bool:
    usual = min(map(abs, _around(axis, curve, i)))
    wider = abs(curve.gap[[max(i - 1, 0), min(j + 1, len(curve.x) - 1)]])
    here = abs(curve.gap[[i, j]])
    return bool((here > _POLE * usual).all() and (here > wider).all())


def _is_jump(axis: Axis, curve: ScannedCurve, i: int) -> bool:
    step = abs(curve.gap[i + 1] - curve.gap[i])
    closed = curve.x[i + 1] - curve.x[i] <= axis.margin(curve.x[i], 11)
    # The lesser of the two, as an output may grow by many powers of ten over one cell.
    usual = min(map(abs, _around(axis, curve, i)))
    return bool(closed and step > max(_JUMP * usual, 30 * curve.tolerance))


def _touches(axis: Axis, curve: ScannedCurve) -> list[Crossing]:
    """Dips that reach the level but for rounding."""
    found = []
    for i in curve.dips:
        x, side = float(curve.x[i]), int(curve.sides[i])
        apart = (abs(curve.x[curve.changes] - x) > axis.near(x)).all()
        rounding = min(
            1e-8 * min(map(abs, _around(axis, curve, i))), 1e4 * curve.tolerance or np.inf
        )
        if apart and abs(curve.gap[i]) <= rounding:
            found.append(Crossing(Kind.TOUCH, x, x, x, side, side))
    return found


def _merged(axis: Axis, found: list[Crossing]) -> list[Crossing]:
    """A rough output wavers across the level several times where a smooth one would cross once."""
    groups: list[list[Crossing]] = []
    for event in found:
        last = groups[-1][-1] if groups else None
        close = last and event.start - last.end <= axis.near(event.x)
        if last and close and {last.kind, event.kind} <= {Kind.CROSSING, Kind.JUMP, Kind.TOUCH}:
            groups[-1].append(event)
        else:
            groups.append([event])
    return [event for group in groups for event in _resolved(group)]


def _resolved(group: list[Crossing]) -> list[Crossing]:
    passes = [event for event in group if event.kind is not Kind.TOUCH]
    return passes if 0 < len(passes) < 3 else [one(group)]


def one(group: list[Crossing]) -> Crossing:
    """Several changes of side as one event."""
    first, last = group[0], group[-1]
    kind = Kind.TOUCH if first.before == last.after else Kind.CROSSING
    return Crossing(kind, group[len(group) // 2].x, first.start, last.end, first.before, last.after)
