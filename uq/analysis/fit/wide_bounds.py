"""Finds the decades in which a parameter with very wide bounds changes the fitted curve.

Bounds such as [0, 0.1] are often typed for a rate near 1e-8. Nearly all of that range gives the
same useless curve, and its equations are stiff and slow to solve. So each such parameter
is first moved a factor of 10 at a time, and the search starts only where the curve responds.
"""

import numpy as np

from uq.analysis.fit.parameter_transform import ParameterBox
from uq.analysis.fit.predictor import Predictor
from uq.arrays import Floats

MAX_DECADES = 20
"""A parameter is tried down to this many factors of 10 below its upper bound."""
MAX_MISFIT = 100.0
"""A curve that is this many standard deviations of the data away from them is out of range."""
MIN_CHANGE = 1e-3
"""The least change over one decade that is a response, in standard deviations of the data."""
RESPONSE_FRACTION = 0.1
"""A response is also at least this fraction of one standard deviation, or of the largest change."""
_FACTORS = 10.0 ** np.arange(-MAX_DECADES, 1)


def responsive_ranges(
    predictor: Predictor, box: ParameterBox, guess: Floats
) -> dict[str, tuple[float, float]]:
    """Return the range to start in for each parameter whose bounds reach far beyond that range."""
    point = _lowered_together(predictor, box, guess)
    ranges: dict[str, tuple[float, float]] = {}
    wide = np.flatnonzero(box.wide).tolist()
    # A poor value of one parameter distorts the response to another, so there are two passes.
    for index in wide * min(2, len(wide)):
        name, low, high = box.names[index], box.low[index], box.high[index]
        values = np.unique((high * _FACTORS).clip(min=low))
        points = np.where(np.arange(len(box)) == index, values[:, None], point)
        nearest = int(np.argmin(abs(np.log(values / max(point[index], values[0])))))
        if (found := _scan(predictor, points, nearest)) is None:
            continue
        first, best, last = found
        point = points[best]
        bottom, top = values[max(first - 1, 0)], values[min(last, best + 2)]
        ranges.pop(name, None)
        # A range is worth using only if it cuts two decades off the top, or three off the bottom.
        if top <= high / 100:
            ranges[name] = bottom, top
        elif bottom > 1000 * low and (low > 0 or _fails_at_zero(predictor, point, index)):
            ranges[name] = bottom, high
    return ranges


def _lowered_together(predictor: Predictor, box: ParameterBox, guess: Floats) -> Floats:
    """Lower together all the parameters that have no effect at the guess, until they have one.

    Two transmission rates that are both far too high each hide the effect of the other.
    """
    if box.wide.sum() < 2:
        return guess
    lowered = np.where(np.diag(box.wide)[box.wide], np.maximum(guess / 10, box.low), guess)
    means = predictor(np.vstack([guess, lowered]), False)
    in_range = _distance(predictor, means[1:] - predictor.series.values) < MAX_MISFIT
    responds = _distance(predictor, means[1:] - means[0]) > RESPONSE_FRACTION
    inactive = box.wide & (guess > box.low)
    inactive[box.wide] &= ~(in_range & responds)
    points = np.where(inactive, np.maximum(_FACTORS[:, None] * guess, box.low), guess)
    found = _scan(predictor, points, len(points) - 1) if inactive.sum() > 1 else None
    return guess if found is None else np.asarray(points[found[1]])


def _fails_at_zero(predictor: Predictor, point: Floats, index: int) -> bool:
    """Test whether the model divides by a parameter, whose small values then make it stiff."""
    at_zero = np.where(np.arange(len(point)) == index, 0.0, point)
    return not np.isfinite(predictor(at_zero[None], False)).all()


def _scan(predictor: Predictor, points: Floats, start: int) -> tuple[int, int, int] | None:
    """Run points a decade apart, outward from `start`, until the curve stops responding.

    They are run one at a time, so that the stiff ones far outside are never reached. The result
    has the indices of the first, the best and the last point that respond, or is None if none do.
    """
    means = np.full((len(points), len(predictor.series.values)), np.nan)
    tried = low = high = start
    while True:
        means[tried] = predictor(points[[tried]], False)[0]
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
        return None
    responding = np.union1d(steps, steps + 1)
    return responding[0], responding[np.argmin(misfit[responding])], responding[-1]


def _distance(predictor: Predictor, differences: Floats) -> Floats:
    """Return each row's root mean square in standard deviations of the data (worst column)."""
    data, columns = predictor.series.values, predictor.columns.values()
    scales = [data[rows].std() or abs(data[rows]).max() or 1.0 for rows in columns]
    with np.errstate(over="ignore"):
        squares = [np.mean(differences[:, rows] ** 2, axis=1) for rows in columns]
        return np.asarray((np.sqrt(squares).T / scales).max(axis=1))
