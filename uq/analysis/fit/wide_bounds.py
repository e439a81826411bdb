"""Finds the decades in which a parameter with very wide bounds changes the fitted curve.

Bounds such as [0, 0.1] or [-1, 1] are typed for a rate near 1e-8. Nearly all of that range gives
the same useless curve, and its equations are stiff and slow to solve. So each such parameter
is first moved a factor of 10 at a time, and the search starts only where the curve responds.
"""

from typing import NamedTuple

import numpy as np

from uq.analysis.fit.parameter_transform import ParameterBox
from uq.analysis.fit.predictor import Predictor
from uq.arrays import Floats

MAX_DECADES = 20
"""A parameter is tried down to this many factors of 10 below each of its bounds."""
MAX_MISFIT = 100.0
"""A curve that is this many standard deviations of the data away from them is out of range."""
MIN_CHANGE = 1e-3
"""The least change over one decade that is a response, in standard deviations of the data."""
RESPONSE_FRACTION = 0.1
"""A response is also at least this fraction of one standard deviation, or of the largest change."""
_FACTORS = 10.0 ** np.arange(-MAX_DECADES, 1)


class _Response(NamedTuple):
    """The lowest, the best and the highest point of a scan at which searches should start."""

    bottom: Floats
    best: Floats
    top: Floats
    misfit: float


def responsive_ranges(
    predictor: Predictor, box: ParameterBox, guess: Floats
) -> dict[str, tuple[float, float]]:
    """Return the absolute values to start at, for each parameter whose bounds go far beyond."""
    point = _lowered_together(predictor, box, guess)
    ranges: dict[str, tuple[float, float]] = {}
    wide = np.flatnonzero(box.wide).tolist()
    # A poor value of one parameter distorts the response to another, so there are two passes.
    for index in wide * min(2, len(wide)):
        name, smallest, largest = box.names[index], box.smallest[index], box.largest[index]
        is_moved, scans = np.arange(len(box)) == index, []
        for bound in (end for end in (box.high[index], box.low[index]) if abs(end) > smallest):
            sizes = np.unique((abs(bound) * _FACTORS).clip(min=smallest))
            points = np.where(is_moved, np.sign(bound) * sizes[:, None], point)
            nearest = np.argmin(abs(np.log(sizes / max(abs(point[index]), sizes[0]))))
            scans += _scan(predictor, points, int(nearest))
        if not scans:
            continue
        point = min(scans, key=lambda scan: scan.misfit).best
        bottom = min(abs(scan.bottom[index]) for scan in scans)
        top = max(abs(scan.top[index]) for scan in scans)
        ranges.pop(name, None)
        # A range is worth using only if it cuts two decades off the top, or three off the bottom.
        if top <= largest / 100:
            ranges[name] = bottom, top
        elif box.low[index] >= 0 and bottom > 1000 * smallest:
            # If the model divides by a parameter, it fails at 0, and small values make it stiff.
            at_zero = np.where(is_moved, 0.0, point)[None]
            if smallest > 0 or not np.isfinite(predictor(at_zero)).all():
                ranges[name] = bottom, largest
    return ranges


def _lowered_together(predictor: Predictor, box: ParameterBox, guess: Floats) -> Floats:
    """Lower together all the parameters that have no effect at the guess, until they have one.

    Two transmission rates that are both far too high each hide the effect of the other.
    """
    if box.wide.sum() < 2:
        return guess
    lowered = np.where(np.diag(box.wide)[box.wide], (guess / 10).clip(box.low, box.high), guess)
    means = predictor(np.vstack([guess, lowered]))
    in_range = _distance(predictor, means[1:] - predictor.series.values) < MAX_MISFIT
    responds = _distance(predictor, means[1:] - means[0]) > RESPONSE_FRACTION
    inactive = box.wide & (abs(guess) > box.smallest)
    inactive[box.wide] &= ~(in_range & responds)
    points = np.where(inactive, (_FACTORS[:, None] * guess).clip(box.low, box.high), guess)
    scans = _scan(predictor, points, len(points) - 1) if inactive.sum() > 1 else []
    return scans[0].best if scans else guess


def _scan(predictor: Predictor, points: Floats, start: int) -> list[_Response]:
    """Run points a decade apart, outward from `start`, until the curve stops responding.

    They are run one at a time, so that the stiff ones far outside are never reached. The result
    is empty if the curve never responds.
    """
    means = np.full((len(points), len(predictor.series.values)), np.nan)
    tried = low = high = start
    while True:
        means[tried] = predictor(points[[tried]])[0]
        misfit = _distance(predictor, means - predictor.series.values)
        change = np.nan_to_num(_distance(predictor, np.diff(means, axis=0)))
        change[~(np.fmin(misfit[:-1], misfit[1:]) < MAX_MISFIT)] = 0.0
        threshold = max(MIN_CHANGE, RESPONSE_FRACTION * min(1.0, change.max()))
        steps = np.flatnonzero(change > threshold)
        if low > 0 and (not len(steps) or steps[0] == low):
            tried = low = low - 1
        elif high < len(points) - 1 and (not len(steps) or steps[-1] + 1 == high):
            tried = high = high + 1
        else:
            break
    if not len(steps):
        return []
    responding = np.union1d(steps, steps + 1)
    best = responding[np.argmin(misfit[responding])]
    bottom, top = max(responding[0] - 1, 0), min(responding[-1], best + 2)
    return [_Response(points[bottom], points[best], points[top], misfit[best])]


def _distance(predictor: Predictor, differences: Floats) -> Floats:
    """Return each row's root mean square in standard deviations of the data (worst column)."""
    data, columns = predictor.series.values, predictor.columns.values()
    scales = [data[rows].std() or abs(data[rows]).max() or 1.0 for rows in columns]
    with np.errstate(over="ignore"):
        squares = [np.mean(differences[:, rows] ** 2, axis=1) for rows in columns]
        return np.asarray((np.sqrt(squares).T / scales).max(axis=1))
