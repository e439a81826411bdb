"""Finds the decades in which a parameter with very wide bounds changes the fitted curve.

Bounds such as [0, 0.1] are often typed for a rate near 1e-8. Nearly all of that range gives one
and the same useless curve, and its equations are stiff and slow to solve. So each such parameter
is first moved a factor of 10 at a time, and the search starts only where the curve responds.
"""

from collections.abc import Callable

import numpy as np

from uq.analysis.fit.parameter_transform import Box
from uq.analysis.fit.predictor import Predictor
from uq.arrays import Floats

MAX_DECADES = 20
"""How far below its upper bound a parameter is followed."""

MAX_MISFIT = 100.0
"""A curve that is this many standard deviations of the data away from them is out of range."""

_FACTORS = 10.0 ** np.arange(-MAX_DECADES, 1)
_MIN_CHANGE = 1e-3
"""The least change over one decade that is a response, in standard deviations of the data."""
_RESPONSE_SHARE = 0.1
"""A decade responds if it changes the curve by this share of the data's or the largest change."""


def responsive_ranges(curve: Predictor, box: Box, guess: Floats) -> dict[str, tuple[float, float]]:
    """Return the range to start in for each parameter whose bounds reach far beyond that range."""
    point = _lowered_together(curve, box, guess)
    ranges: dict[str, tuple[float, float]] = {}
    wide = np.flatnonzero(box.wide).tolist()
    # A poor value of one parameter distorts the response to another, so there are two passes.
    for index in wide * min(2, len(wide)):
        name, low, high = box.names[index], box.low[index], box.high[index]
        values = np.unique((high * _FACTORS).clip(min=low))
        points = np.where(np.arange(len(box)) == index, values[:, None], point)
        nearest = int(np.argmin(abs(np.log(values / max(point[index], values[0])))))
        if (found := _scan(curve, points, nearest)) is None:
            continue
        first, best, last = found
        point = points[best]
        bottom, top = values[max(first - 1, 0)], values[min(last, best + 2)]
        ranges.pop(name, None)
        if top <= high / 100:
            ranges[name] = bottom, top
        elif bottom > 1000 * low and (low > 0 or _fails_at_zero(curve, point, index)):
            ranges[name] = bottom, high
    return ranges


def _lowered_together(curve: Predictor, box: Box, guess: Floats) -> Floats:
    """Lower the parameters that have no effect at the guess by one factor, until they have one.

    Two transmission rates that are both far too high each hide the effect of the other.
    """
    if box.wide.sum() < 2:
        return guess
    lowered = np.where(np.diag(box.wide)[box.wide], np.maximum(guess / 10, box.low), guess)
    means, distance = curve(np.vstack([guess, lowered]), False), _distance(curve)
    in_range = distance(means[1:] - curve.series.values) < MAX_MISFIT
    idle = box.wide & (guess > box.low)
    idle[box.wide] &= ~(in_range & (distance(means[1:] - means[0]) > _RESPONSE_SHARE))
    points = np.where(idle, np.maximum(_FACTORS[:, None] * guess, box.low), guess)
    found = _scan(curve, points, len(points) - 1) if idle.sum() > 1 else None
    return guess if found is None else np.asarray(points[found[1]])


def _fails_at_zero(curve: Predictor, point: Floats, index: int) -> bool:
    """Test whether the model divides by a parameter, whose small values then make it stiff."""
    at_zero = np.where(np.arange(len(point)) == index, 0.0, point)
    return not np.isfinite(curve(at_zero[None], False)).all()


def _scan(curve: Predictor, points: Floats, start: int) -> tuple[int, int, int] | None:
    """Run a row of points outward from `start`, until the curve stops responding on each side.

    Returns the indices of the first, the best and the last point of those that respond, if any do.
    """
    distance = _distance(curve)
    means = np.full((len(points), len(curve.series.values)), np.nan)
    tried = low = high = start
    while True:
        means[tried] = curve(points[[tried]], False)[0]
        misfit = distance(means - curve.series.values)
        change = np.nan_to_num(distance(np.diff(means, axis=0)))
        change[~(np.fmin(misfit[:-1], misfit[1:]) < MAX_MISFIT)] = 0.0
        least = max(_MIN_CHANGE, _RESPONSE_SHARE * min(1.0, change.max()))
        steps = np.flatnonzero(change > least)
        if low > 0 and (not len(steps) or steps[0] == low):
            tried = low = low - 1
        elif high < len(points) - 1 and (not len(steps) or steps[-1] + 1 == high):
            tried = high = high + 1
        else:
            break
    if not len(steps):
        return None
    responding = np.union1d(steps, steps + 1)
    return responding[0], responding[np.argmin(misfit[responding])], responding[-1]


def _distance(curve: Predictor) -> Callable[[Floats], Floats]:
    """Return the size of differences between curves, in standard deviations of a data column."""
    data = curve.series.values
    scales = [data[own].std() or abs(data[own]).max() or 1.0 for own in curve.columns]

    def distance(differences: Floats) -> Floats:
        with np.errstate(over="ignore"):
            squares = [np.mean(differences[:, own] ** 2, axis=1) for own in curve.columns]
            return np.asarray((np.sqrt(squares).T / scales).max(axis=1))

    return distance
