"""List the routes that an arrow may take, each with a cost that says how much it is disliked.

A point is a complex number x + y*j, in typographic points.
"""

import cmath
from collections.abc import Iterator
from math import radians
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]
Route = tuple[Points, float]
"""Points along a line, about one typographic point apart, and the cost of its shape."""

# These are directions in degrees, with the best first.
_OUTFLOW_ANGLES = (270, 90, 0, 305, 235, 55, 125, 180, 330, 210, 30, 150, 288, 252, 72, 108)
_INFLOW_ANGLES = (180, 90, 270, 125, 235, 55, 305, 0, 150, 210, 30, 330, 108, 72, 252, 288)
_LOOP_ANGLES = (90, 270, 180, 0, 45, 135, 315, 225)


class Rectangle(NamedTuple):
    centre: complex
    size: complex

    def grown(self, margin: float) -> "Rectangle":
        return Rectangle(self.centre, self.size + 2 * margin * (1 + 1j))

    @property
    def corners(self) -> tuple[complex, complex]:
        """The lower left and the upper right corner."""
        return self.centre - self.size / 2, self.centre + self.size / 2

    def contains(self, points: Points) -> NDArray[np.bool_]:
        offset, half = points - self.centre, self.size / 2
        return (np.abs(offset.real) < half.real) & (np.abs(offset.imag) < half.imag)

    def edge(self, direction: complex) -> complex:
        """Return the point at which a ray from the centre leaves the rectangle."""
        reach = max(abs(direction.real) / self.size.real, abs(direction.imag) / self.size.imag)
        return self.centre + direction / (2 * reach)


def direct_routes(source: Rectangle, target: Rectangle, is_paired: bool) -> Iterator[Route]:
    """Yield straight lines and then arcs. A paired arrow keeps to its left, to leave room."""
    a, b = source.centre, target.centre
    left = 1j * (b - a) / abs(b - a)
    for shift, cost in ((0, 40 if is_paired else 0), (5, 0 if is_paired else 3), (-5, 4)):
        if abs(shift) < min(source.size.imag, target.size.imag) / 2:
            yield _between(_line([a + shift * left, b + shift * left]), source, target), cost
    for rank, height in enumerate((42, 28, 56, 72, 92, 120)):
        for side in (left, -left):
            # The control points are near the ends, so that an arc soon clears the next box.
            lift, inset = side * height * 4 / 3, (b - a) * min(0.3, 35 / abs(b - a))
            arc = _bezier(a, a + inset + lift, b - inset + lift, b)
            yield _between(arc, source, target), 10 + 2 * rank + (side.imag < 0)


def corridor_routes(
    source: Rectangle, target: Rectangle, cell: complex, gap: complex
) -> Iterator[Route]:
    """Yield routes between the rows and the columns, where there is never a box.

    `cell` is the size of the largest box, and `gap` the least distance between two such boxes.
    """
    a, b = source.centre, target.centre
    for share in (0.5, 0.35, 0.65):
        reach = cell / 2 + gap * share
        for x in (reach.real, -reach.real):
            for y in (reach.imag, -reach.imag):
                turn = complex(b.real + x, a.imag + y)
                corners = [a, complex(a.real, turn.imag), turn, complex(turn.real, b.imag), b]
                points = _between(_rounded(_line(corners)), source, target)
                yield points, 40 + len(points) / 20


def open_routes(box: Rectangle, is_inflow: bool, length: float) -> Iterator[Route]:
    """Yield the short arrows that enter a box from nowhere, or leave it for nowhere."""
    for rank, angle in enumerate(_INFLOW_ANGLES if is_inflow else _OUTFLOW_ANGLES):
        direction = cmath.rect(1, radians(angle))
        start = box.grown(1).edge(direction)
        points = _line([start, start + length * direction])
        yield points[::-1] if is_inflow else points, 1.5 * rank


def loop_routes(box: Rectangle, length: float) -> Iterator[Route]:
    """Yield the arrows that leave a box and return to it."""
    for rank, angle in enumerate(_LOOP_ANGLES):
        out = cmath.rect(1, radians(angle))
        start = box.edge(out) - 5 * out
        a, b = start + 5j * out, start - 5j * out
        loop = _bezier(a, a + length * out * (1.3 + 0.6j), b + length * out * (1.3 - 0.6j), b)
        yield _between(loop, box, box), 2.0 * rank


def _line(corners: list[complex] | Points) -> Points:
    """Return evenly spaced points on the straight lines between some corners."""
    distances = np.concatenate([[0], np.abs(np.diff(corners)).cumsum()])
    evenly = np.linspace(0, distances[-1], int(distances[-1]) + 2)
    return np.asarray(np.interp(evenly, distances, corners), complex)


def _bezier(a: complex, b: complex, c: complex, d: complex) -> Points:
    t = np.linspace(0, 1, 60)
    return _line((1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d)


def _rounded(points: Points) -> Points:
    """Round the corners of a line with a moving average."""
    return np.asarray(np.convolve(points, np.full(15, 1 / 15), mode="valid"), complex)


def _between(points: Points, source: Rectangle, target: Rectangle) -> Points:
    """Cut off the two ends of a line, which lie inside its boxes."""
    first = np.argmin(source.grown(0.5).contains(points))
    last = len(points) - np.argmin(target.grown(1).contains(points)[::-1])
    return points[first:last]
