"""Find where an equilibrium jumps as a parameter changes, so that no line joins two branches.

Points alone cannot prove a jump. A step counts as one if it is far larger than the curve on
either side leads one to expect. A corner passes this test, because one of its sides is steep.
"""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from uq.arrays import Floats, Mask

JUMP_CAPTION = (
    "A line breaks where the equilibrium jumps, or changes too fast for these points to follow."
)

_MAX_EXCESS = 2.2
"""A continuous step may be this many times the expected one. A square root from 0 needs 2.1."""
_MAX_GROWTH = 50.0
"""This bounds how much steeper a hyperbola may become from one step to the next."""
_MIN_JUMP = 0.01
"""A smaller fraction of the curve's range would not show in a figure."""
_NOISE = 1e-6
"""A step below this fraction of the largest value may be the solver's error."""

_NAME = re.compile(r"(\w+)\s*(\(|\[[^\]]*\])?")


def uses_equilibrium(output: str, formulas: Mapping[str, str]) -> bool:
    """Return whether an output calls `equilibrium`, itself or through other outputs."""
    others = dict(formulas)
    waiting = [others.pop(output, "")]
    while waiting:
        for name, after in _NAME.findall(waiting.pop()):
            if (name, after) == ("equilibrium", "("):
                return True
            used = [other for other in others if other.partition("[")[0] == name]
            waiting += [others.pop(other) for other in used]
    return False


def broken_at_jumps(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """Return the points with a NaN in each jump, where Matplotlib then breaks the line.

    `x` must be strictly increasing. `y` may hold NaN.
    """
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    known = np.flatnonzero(np.isfinite(y))
    after = known[1:][_jumps(x[known], y[known])]
    return np.insert(x, after, np.nan), np.insert(y, after, np.nan)


def _jumps(x: Floats, y: Floats) -> Mask:
    """Return which of the steps between neighbouring points are jumps."""
    if len(x) < 3:
        return np.zeros(max(0, len(x) - 1), dtype=bool)
    noise = _NOISE * abs(y).max()
    smallest = max(noise, _MIN_JUMP * np.ptp(y))

    steps, found = abs(np.diff(y)), np.zeros(len(x) - 1, dtype=bool)
    # One point may lie between the branches, as when a run starts on an unstable equilibrium.
    gaps = [(i, i + 1) for i in range(len(steps))] + [(i, i + 2) for i in range(1, len(steps) - 2)]
    for left, right in gaps:
        if (step := steps[left:right].min()) > smallest:
            before = _expected_slope(x[right] - x[left::-1][:4], y[left::-1][:4], noise)
            after = _expected_slope(x[right:][:4] - x[left], y[right:][:4], noise)
            found[left:right] |= step > _MAX_EXCESS * max(before, after) * (x[right] - x[left])
    return found


def _expected_slope(distance: Floats, y: Floats, noise: float) -> float:
    """Extrapolate the size of the slope into a gap, from up to four points on one side of it.

    `distance` is measured from the far end of the gap. A slope that grows towards the gap is
    continued as a hyperbola, which is the shape of an endemic equilibrium such as 1 - 1/R0.
    """
    steps = np.diff(y)
    slopes = np.where(abs(steps) > noise, steps, 0) / np.diff(distance)
    if len(slopes) < 2:
        return float(abs(slopes).sum())
    near, middle, far = distance[:-2], distance[1:-1], distance[2:]
    with np.errstate(divide="ignore", invalid="ignore"):
        # Each three points give one hyperbola, whose pole lies this far beyond the gap.
        ratios = slopes[:-1] / slopes[1:]
        poles = np.where(ratios <= 1, np.inf, (far - ratios * near) / (ratios - 1))
    if ratios[0] <= 1:  # The curve flattens or turns, so it is continued as a parabola.
        return float(max(abs(slopes[0]), abs(2 * slopes[0] - slopes[1])))
    pole = max(np.nan_to_num(poles, posinf=np.inf).max(), middle[0] / _MAX_GROWTH)
    expected = abs(slopes[0]) * (1 + middle[0] / pole)
    if len(poles) > 1 and 0 < poles[1] < np.inf:
        # Just before a fold the nearest step is far steeper than the others lead one to expect.
        growth = (1 + middle[1] / poles[1]) * (near[1] + poles[1]) / (near[0] + poles[1])
        expected = min(expected, max(abs(slopes[0]), abs(slopes[1]) * growth))
    return float(expected)
