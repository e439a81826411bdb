"""Keep a map of what has been placed, and find the cost of adding a line or a label."""

import math
from collections.abc import Iterator

import numpy as np

from uq.report.diagram.routes import Points, Rectangle

FORBIDDEN = 1e6
"""This is the cost of a line through a box or a label, and of a label on a box or a label."""

_ON_LINE = 300.0
"""This is the least cost of a label that a line runs through."""
_PIXEL = 2.0
_LINE_DISTANCE = 2
"""A line is disliked within this many pixels of another one."""
_LABEL_DISTANCE = 8.0
"""If another line is within this many points, it is unclear which line a label belongs to."""
_PLACES_ALONG = (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82)


class Canvas:
    """Coarse images of the boxes, labels and lines in an area."""

    def __init__(self, area: Rectangle) -> None:
        self._origin = area.corners[0]
        shape = int(area.size.real / _PIXEL) + 1, int(area.size.imag / _PIXEL) + 1
        self._filled, self._near_labels = np.zeros((2, *shape), bool)
        self._lines, self._near_lines = np.zeros((2, *shape), bool)

    def add_box(self, box: Rectangle) -> None:
        self._filled[self._window(box.grown(1))] = True

    def add_label(self, label: Rectangle) -> None:
        self.add_box(label)
        self._near_labels[self._window(label.grown(_LABEL_DISTANCE))] = True

    def add_line(self, points: Points) -> None:
        x, y = self._pixels(points)
        self._lines[x, y] = True
        around = np.arange(-_LINE_DISTANCE, _LINE_DISTANCE + 1)
        self._near_lines[x[:, None, None] + around[:, None], y[:, None, None] + around] = True

    def line_cost(self, points: Points) -> float:
        """Return the cost of a line's crossings, and of running close to other lines."""
        pixels = self._pixels(points)
        # The two ends touch their own boxes.
        is_blocked = self._filled[pixels][7:-7].any()
        near = self._near_lines[pixels]
        at_ends = near[:8].sum() + near[-8:].sum()
        cost = 0.6 * near.sum() + 1.2 * self._lines[pixels].sum() + at_ends
        return float(FORBIDDEN * is_blocked + cost + 0.6 * self._near_labels[pixels].sum())

    def best_label(
        self, line: Points, size: complex, free_end: int | None
    ) -> tuple[float, complex]:
        """Return the cost and the centre of the best place for a line's label.

        `free_end` is the index of the end of the line that has no box, if there is one.
        """
        best = math.inf, 0j
        for centre, cost in _label_places(line, size, free_end) if size else [(line[0], 0.0)]:
            if cost < best[0]:
                cost += self._label_cost(Rectangle(centre, size), line) if size else 0
                best = min(best, (cost, centre), key=lambda each: each[0])
        return best

    def _label_cost(self, label: Rectangle, own: Points) -> float:
        if self._filled[self._window(label.grown(1))].any():
            return FORBIDDEN
        covered = np.count_nonzero(self._lines[self._window(label)])
        if covered or label.grown(1).contains(own).any():
            return _ON_LINE + float(covered)
        window = x, y = self._window(label.grown(_LABEL_DISTANCE))
        others = self._lines[window].copy()
        i, j = self._pixels(own)
        inside = (x.start <= i) & (i < x.stop) & (y.start <= j) & (j < y.stop)
        others[i[inside] - x.start, j[inside] - y.start] = False
        return float(1.2 * np.count_nonzero(others) + 0.1 * np.count_nonzero(self._filled[window]))

    def _pixels(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        scaled = (points - self._origin) / _PIXEL
        return scaled.real.astype(int), scaled.imag.astype(int)

    def _window(self, rectangle: Rectangle) -> tuple[slice, slice]:
        low, high = ((corner - self._origin) / _PIXEL for corner in rectangle.corners)
        return slice(int(low.real), int(high.real) + 1), slice(int(low.imag), int(high.imag) + 1)


def _label_places(
    line: Points, size: complex, free_end: int | None
) -> Iterator[tuple[complex, float]]:
    """Yield the centres that a label may have, each with a cost: the middle of a line is best."""
    if free_end is not None:
        outwards = line[free_end] - line[len(line) // 2]
        yield Rectangle(line[free_end], size).grown(3).edge(outwards), 0.0
    for share in _PLACES_ALONG:
        index = int(share * (len(line) - 1))
        tangent = line[index + 1] - line[index]
        for normal in (1j * tangent / abs(tangent), -1j * tangent / abs(tangent)):
            # The nearest corner of the label, or the middle of its nearest side, faces the line.
            x, y = (min(1.0, max(-1.0, 5 * part)) for part in (normal.real, normal.imag))
            centre = line[index] + 3 * normal + complex(x * size.real, y * size.imag) / 2
            is_below_or_left = normal.imag + 0.1 * normal.real < 0
            yield centre, 12 * abs(share - 0.5) + is_below_or_left + 7 * (free_end is not None)
