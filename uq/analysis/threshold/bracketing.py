"""Find all roots of "output minus level": scan a range, then narrow each bracket and each dip.

Each round cuts every bracket evenly and around its secant estimate, and runs the new points of all
outputs and times as one batch. scipy.optimize.elementwise.find_root needs fewer runs but more
batches (6 against 3 on a smooth curve, 36 against 12 at a jump), and cannot find where runs fail.
"""

from dataclasses import dataclass

import numpy as np

from uq.analysis.threshold.axis import Axis
from uq.analysis.threshold.response import OutputResponse
from uq.arrays import Floats, Ints

FAILED = 2
"""The side of a point whose run failed. The others are -1 (below the level), 0 (at it) and 1."""

_MAX_DIPS = 12
_EDGE_DIGITS = 7
"""The ends of a range that is at the level, or where runs fail, are found to this many digits."""


@dataclass(frozen=True)
class SearchSettings:
    """The precision of a search, and how many points it may use."""

    thorough: bool
    digits: int
    max_rounds: int
    max_changes: int
    """The search gives up on a curve that changes side more often than this."""
    even_cuts: tuple[float, ...]
    """The places at which a bracket is cut, as fractions of its width."""
    secant_offsets: tuple[float, ...]
    """The offsets of further cuts from the secant estimate, as fractions of the width."""


CHEAP_POINTS = SearchSettings(
    True, 12, 40, 150, tuple(np.arange(1, 8) / 8), (-1e-2, -1e-4, -1e-7, 0, 1e-7, 1e-4, 1e-2)
)
COSTLY_POINTS = SearchSettings(False, 4, 16, 8, (0.5,), (-1 / 64, 1 / 64))
"""A cheap point takes one run, and a costly point takes a whole sample of runs."""


@dataclass(frozen=True)
class ScannedCurve:
    """The `gap`, an output minus the level, at increasing `x`. It is NaN where runs failed."""

    x: Floats
    gap: Floats
    tolerance: float
    """A gap no larger than this counts as 0."""

    @property
    def sides(self) -> Ints:
        sign = np.where(abs(self.gap) <= self.tolerance, 0, np.sign(self.gap))
        return np.where(np.isnan(self.gap), FAILED, sign).astype(np.intp)

    @property
    def changes(self) -> Ints:
        """The indices of the points whose next point is on another side."""
        return np.flatnonzero(np.diff(self.sides))

    @property
    def dips(self) -> Ints:
        """The indices of the local minima of the distance from the level, with no crossing."""
        sides, size = self.sides, abs(self.gap)
        alike = (abs(sides[1:-1]) == 1) & (sides[:-2] == sides[1:-1]) & (sides[2:] == sides[1:-1])
        before, after = size[:-2] - size[1:-1], size[2:] - size[1:-1]
        deep = np.maximum(before, after) > self.tolerance + 1e-12 * size[1:-1]
        return np.flatnonzero(alike & (before > 0) & (after >= 0) & deep) + 1

    def root(self, index: int) -> float:
        """Return where the straight line from this point to the next meets the level."""
        (a, b), (first, second) = self.x[index : index + 2], self.gap[index : index + 2]
        return float(a + (b - a) * (first / (first - second)))

    def with_points(self, x: Floats, gap: Floats) -> "ScannedCurve":
        x, order = np.unique(np.concatenate([self.x, x]), return_index=True)
        return ScannedCurve(x, np.concatenate([self.gap, gap])[order], self.tolerance)


def search(
    axis: Axis, response: OutputResponse, settings: SearchSettings
) -> list[list[ScannedCurve]]:
    """Return the refined curves of each output and time. They share `x`; the first is the main."""
    scan = axis.scan(settings.thorough)
    gaps = response(scan)
    columns = [
        [ScannedCurve(scan, gap, tolerance) for gap in gaps[:, column].T]
        for column, tolerance in enumerate(response.tolerance)
    ]
    active = list(range(len(columns)))
    for _ in range(settings.max_rounds):
        wanted = {k: x for k in active if len(x := _next_points(axis, columns[k], settings))}
        if not (active := list(wanted)):
            break
        points = np.unique(np.concatenate(list(wanted.values())))
        gaps = response(points)
        for k, x in wanted.items():
            found = gaps[np.searchsorted(points, x), k].T
            columns[k] = [c.with_points(x, gap) for c, gap in zip(columns[k], found, strict=True)]
    return columns


def _next_points(axis: Axis, curves: list[ScannedCurve], settings: SearchSettings) -> Floats:
    main = curves[0]
    if len(main.changes) > settings.max_changes:
        return np.empty(0)
    parts = [_in_brackets(axis, curve, settings) for curve in curves]
    return np.setdiff1d(np.concatenate([*parts, _in_dips(axis, main, settings)]), main.x)


def _in_brackets(axis: Axis, curve: ScannedCurve, settings: SearchSettings) -> Floats:
    """Return new points between neighbours that are on different sides."""
    at, sides = curve.changes, curve.sides
    if len(at) > settings.max_changes:
        return np.empty(0)
    a, b, left, right = curve.x[at], curve.x[at + 1], sides[at], sides[at + 1]
    across = left * right == -1
    edge = axis.precision(a, min(settings.digits, _EDGE_DIGITS)) + 1e-9 * axis.spacing(a)
    wide = b - a > np.where(across, axis.precision(a, settings.digits), edge)
    nearby = ((abs(a[:, None] - a) <= axis.merge_distance(a)[:, None]) & across).sum(axis=1)
    keep = wide & ((nearby < 3) | (b - a > axis.merge_distance(a)))
    with np.errstate(all="ignore"):
        # Next to a point that is at the level, aim for the edge of the tolerance band.
        target = (left + right) * curve.tolerance
        guess = (curve.gap[at] - target) / (curve.gap[at] - curve.gap[at + 1])
    # A failure may be at one value alone, such as 0, so look right beside it.
    guess = np.where(left == FAILED, 0, np.where(right == FAILED, 1, guess))
    even = np.tile(settings.even_cuts, (len(at), 1))
    fractions = np.hstack([even, guess[:, None] + settings.secant_offsets])
    points = a[:, None] + (b - a)[:, None] * fractions
    return np.asarray(points[keep[:, None] & (fractions > 0) & (fractions < 1)])


def _in_dips(axis: Axis, curve: ScannedCurve, settings: SearchSettings) -> Floats:
    """Return new points where the curve turns back from the level, as it may cross twice there."""
    at, size = curve.dips, abs(curve.gap)
    a, x, b = curve.x[at - 1], curve.x[at], curve.x[at + 1]
    slope = np.maximum((size[at - 1] - size[at]) / (x - a), (size[at + 1] - size[at]) / (b - x))
    may_cross = (size[at] <= slope * (b - a)) & (b - a > 10 * axis.precision(x, settings.digits))
    # The scan may show only the edge of a narrow minimum, so every dip is refined a little.
    unrefined = settings.thorough & (b - a > 0.2 * axis.spacing(x))
    near_crossing = abs(x[:, None] - curve.x[curve.changes]) <= axis.merge_distance(x)[:, None]
    keep = np.flatnonzero((may_cross | unrefined) & ~near_crossing.any(axis=1))
    keep = keep[np.argsort(size[at][keep], kind="stable")[:_MAX_DIPS]]
    ends = np.concatenate([a[keep], b[keep]])[:, None]
    return np.ravel(ends + (np.tile(x[keep], 2)[:, None] - ends) * np.array(settings.even_cuts))
