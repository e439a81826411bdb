"""Scan a parameter's range, then close in on every place where something happens.

Each round looks at all the points so far and asks for more. So the crossings of every output and
time share one batch of runs a round, which SciPy's root finders cannot arrange; nor do they allow
for runs that fail.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from uq.analysis.threshold.axis import Axis
from uq.arrays import Floats, Ints

FAILED = 2
"""A side, with -1 (below the level), 0 (at it) and 1 (above it)."""

_MAX_DIPS = 12
_EDGE_DIGITS = 7
"""For the ends of a stretch that is at the level, or where runs fail."""


@dataclass(frozen=True)
class BracketingSettings:
    """How many runs the search may spend."""

    thorough: bool
    digits: int
    rounds: int
    most_changes: int
    """Of side, along one curve. With more, closing in on each is hopeless."""
    even: tuple[float, ...]
    """Where to cut a bracket, as shares of its width."""
    around: tuple[float, ...]
    """And where, from the secant's guess."""


CHEAP_POINTS = BracketingSettings(
    True, 12, 40, 150, tuple(np.arange(1, 8) / 8), (-1e-2, -1e-4, -1e-7, 0, 1e-7, 1e-4, 1e-2)
)
COSTLY_POINTS = BracketingSettings(False, 4, 16, 8, (0.5,), (-1 / 64, 1 / 64))
"""For points that each take a whole sample of runs."""


@dataclass(frozen=True)
class ScannedCurve:
    """An output less the level, at rising `x`; NaN where runs failed."""

    x: Floats
    gap: Floats
    tolerance: float
    """The gap that counts as none."""

    @property
    def sides(self) -> Ints:
        sign = np.where(abs(self.gap) <= self.tolerance, 0, np.sign(self.gap))
        return np.where(np.isnan(self.gap), FAILED, sign).astype(np.intp)

    @property
    def changes(self) -> Ints:
        """Each point whose next is on another side."""
        return np.flatnonzero(np.diff(self.sides))

    @property
    def dips(self) -> Ints:
        """Each point that is nearer the level than its neighbours, all three on one side."""
        sides, size = self.sides, abs(self.gap)
        alike = (abs(sides[1:-1]) == 1) & (sides[:-2] == sides[1:-1]) & (sides[2:] == sides[1:-1])
        before, after = size[:-2] - size[1:-1], size[2:] - size[1:-1]
        deep = np.maximum(before, after) > self.tolerance + 1e-12 * size[1:-1]
        return np.flatnonzero(alike & (before > 0) & (after >= 0) & deep) + 1

    def root(self, index: int) -> float:
        """Where the line from this point to the next meets the level."""
        (a, b), (first, second) = self.x[index : index + 2], self.gap[index : index + 2]
        return float(a + (b - a) * (first / (first - second)))


class ResponseFunction(Protocol):
    """Runs the model at values of one parameter."""

    tolerance: Floats
    """(columns,) known after the first call."""

    def __call__(self, x: Floats) -> Floats:
        """(x, columns, curves) gaps. A column is one output at one time."""


def search(
    axis: Axis, probe: ResponseFunction, effort: BracketingSettings
) -> list[list[ScannedCurve]]:
    """The curves of each column. They share their `x`, and the first is the main one."""
    scan = axis.scan(effort.thorough)
    gaps = probe(scan)
    columns = [
        [ScannedCurve(scan, gap, tolerance) for gap in gaps[:, column].T]
        for column, tolerance in enumerate(probe.tolerance)
    ]
    active = list(range(len(columns)))
    for _ in range(effort.rounds):
        wanted = {k: x for k in active if len(x := _wanted(axis, columns[k], effort))}
        if not (active := list(wanted)):
            break
        points = np.unique(np.concatenate(list(wanted.values())))
        gaps = probe(points)
        for k, x in wanted.items():
            found = gaps[np.searchsorted(points, x), k].T
            columns[k] = [
                _with(curve, x, gap) for curve, gap in zip(columns[k], found, strict=True)
            ]
    return columns


def _with(curve: ScannedCurve, x: Floats, gap: Floats) -> ScannedCurve:
    x, order = np.unique(np.concatenate([curve.x, x]), return_index=True)
    return ScannedCurve(x, np.concatenate([curve.gap, gap])[order], curve.tolerance)


def _wanted(axis: Axis, curves: list[ScannedCurve], effort: BracketingSettings) -> Floats:
    main = curves[0]
    if len(main.changes) > effort.most_changes:
        return np.empty(0)
    parts = [_in_brackets(axis, curve, effort) for curve in curves]
    return np.setdiff1d(np.concatenate([*parts, _in_dips(axis, main, effort)]), main.x)


def _in_brackets(axis: Axis, curve: ScannedCurve, effort: BracketingSettings) -> Floats:
    """Points between neighbours that are on different sides."""
    at, sides = curve.changes, curve.sides
    if len(at) > effort.most_changes:
        return np.empty(0)
    a, b, left, right = curve.x[at], curve.x[at + 1], sides[at], sides[at + 1]
    across = left * right == -1
    edge = axis.margin(a, min(effort.digits, _EDGE_DIGITS)) + 1e-9 * axis.cell(a)
    wide = b - a > np.where(across, axis.margin(a, effort.digits), edge)
    crowd = ((abs(a[:, None] - a) <= axis.near(a)[:, None]) & across).sum(axis=1)
    keep = wide & ((crowd < 3) | (b - a > axis.near(a)))
    with np.errstate(all="ignore"):
        # Next to a point that is at the level, the target is the rim of what counts as at it.
        target = (left + right) * curve.tolerance
        guess = (curve.gap[at] - target) / (curve.gap[at] - curve.gap[at + 1])
    # A failure may be at one value alone, such as 0, so look right beside it.
    guess = np.where(left == FAILED, 0, np.where(right == FAILED, 1, guess))
    shares = np.hstack([np.tile(effort.even, (len(at), 1)), guess[:, None] + effort.around])
    points = a[:, None] + (b - a)[:, None] * shares
    return np.asarray(points[keep[:, None] & (shares > 0) & (shares < 1)])


def _in_dips(axis: Axis, curve: ScannedCurve, effort: BracketingSettings) -> Floats:
    """Points where the curve turns back from the level, as two crossings may hide there."""
    at, size = curve.dips, abs(curve.gap)
    a, x, b = curve.x[at - 1], curve.x[at], curve.x[at + 1]
    slope = np.maximum((size[at - 1] - size[at]) / (x - a), (size[at + 1] - size[at]) / (b - x))
    in_reach = (size[at] <= slope * (b - a)) & (b - a > 10 * axis.margin(x, effort.digits))
    # A narrow trough shows only its rim in the scan, so every dip gets a closer look.
    unseen = effort.thorough & (b - a > 0.2 * axis.cell(x))
    beside = (abs(x[:, None] - curve.x[curve.changes]) <= axis.near(x)[:, None]).any(axis=1)
    keep = np.flatnonzero((in_reach | unseen) & ~beside)
    keep = keep[np.argsort(size[at][keep], kind="stable")[:_MAX_DIPS]]
    ends = np.concatenate([a[keep], b[keep]])[:, None]
    return np.ravel(ends + (np.tile(x[keep], 2)[:, None] - ends) * np.array(effort.even))
