"""Reduces a fuzzy number's alpha-cuts to single values, and estimates the centroid's error."""

import numpy as np

from uq.arrays import Floats

_MIN_SPACING = 1e-14


def defuzzify(alphas: Floats, low: Floats, high: Floats) -> tuple[float, float, float]:
    """Return the centroid, bisector and mean of maxima, with membership linear between the cuts.

    scikit-fuzzy is exact when given the cuts' own ends. They are first scaled to run from 0 to 1,
    because it replaces any area below 2e-16 by 2e-16.
    """
    from skfuzzy import defuzz

    start, width = low[0], high[0] - low[0]
    if np.isnan(low[-1]) or width == 0:
        return low[-1], low[-1], low[-1]
    x = (np.concatenate([low, high[::-1]]) - start) / width
    membership = np.concatenate([alphas, alphas[::-1]])
    centroid = defuzz(x, membership, "centroid")
    # scikit-fuzzy's bisector loses the area before a vertical edge, so no two ends may be equal.
    bisector = defuzz(x + _MIN_SPACING * np.arange(len(x)), membership, "bisector")
    middle = low[-1] + (high[-1] - low[-1]) / 2
    return start + width * centroid, start + width * min(bisector, 1), middle


def centroid_errors(alphas: Floats, low: Floats, high: Floats) -> tuple[Floats, float]:
    """Return how far each gap between levels may move the centroid, and a scale for that error.

    The scale is the standard deviation of the area under the membership function. There must be 3
    levels or more, and the support must have some width.
    """
    width, gaps = high[0] - low[0], np.diff(alphas)
    ends = (np.stack([low, high]) - low[0]) / width
    a, b = ends[:, :-1], ends[:, 1:]
    means = np.stack([(a + b) / 2, (a * a + a * b + b * b) / 6, (a + b) * (a * a + b * b) / 12])
    area, first, second = (means[:, 1] - means[:, 0]) @ gaps
    centroid = first / area
    slope_changes = abs(np.diff((b - a) / gaps)).take(range(-1, len(gaps)), axis=1, mode="clip")
    # This is the trapezoidal rule's error. An end is monotone, so it is at most half a rectangle.
    missed = np.minimum(
        (slope_changes[:, :-1] + slope_changes[:, 1:]) * gaps**2 / 12, abs(b - a) * gaps / 2
    )
    distance = np.maximum(abs(a - centroid), abs(b - centroid))
    sd = np.sqrt(max(second / area - centroid**2, 0))
    return width * (missed * distance).sum(axis=0) / area, float(width * sd)
