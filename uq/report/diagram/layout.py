"""Turn the cells of the boxes into positions, route the arrows, and place their labels."""

from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from uq.errors import InputError
from uq.report.diagram import routes
from uq.report.diagram.grid import grid_cells
from uq.report.diagram.occupancy_grid import FORBIDDEN, Canvas
from uq.report.diagram.routes import Points, Rectangle, Route
from uq.report.manifest import ArrowRecord, DiagramRecord

_GAP = 44 + 48j
"""This is the least distance between two columns and between two rows, in points."""
_OPEN_LENGTH = 22.0
_SPREADS = (1.0, 1.2, 1.45, 1.75, 2.1, 2.6, 3.3, 4.2, 5.5)
_SPREAD_COST = 5.0
"""Doubling the gaps costs this much for each arrow."""
_TOLERATED_COST = 15.0
"""A label that costs no more than this is no reason to widen the gaps."""


class Layout(NamedTuple):
    boxes: dict[str, Rectangle]
    lines: dict[int, Points]
    """The lines and the labels are keyed by the place of their arrow in the record."""
    labels: dict[int, Rectangle]
    cost: float


def lay_out(diagram: DiagramRecord, boxes: dict[str, complex], labels: list[complex]) -> Layout:
    """Lay out boxes and labels of these sizes. The gaps are widened for as long as that pays."""
    cells, best = grid_cells(diagram), Layout({}, {}, {}, np.inf)
    for spread in _SPREADS:
        size_cost = _SPREAD_COST * len(diagram.arrows) * (spread - 1)
        if best.cost <= size_cost:
            break
        placed = _boxes(diagram, cells, boxes, labels, spread)
        layout = _Router(diagram.arrows, placed, labels, spread).layout()
        best = min(best, layout._replace(cost=layout.cost + size_cost), key=lambda x: x.cost)
    if best.cost >= FORBIDDEN:
        raise InputError(
            "the compartment diagram has too many arrows in one place to be drawn clearly\n"
            "Write flows that are alike as one indexed flow, over [groups]."
        )
    return best


def _boxes(
    diagram: DiagramRecord,
    cells: dict[str, tuple[int, int]],
    sizes: dict[str, complex],
    labels: list[complex],
    spread: float,
) -> dict[str, Rectangle]:
    """Position the boxes. Two columns are far enough apart for the labels between them."""
    largest = _largest(sizes.values())
    gaps = np.full(max(column for column, _ in cells.values()) + 1, spread * _GAP.real)
    for arrow, label in zip(diagram.arrows, labels, strict=True):
        if arrow.source and arrow.target:
            left, right = sorted(cells[name][0] for name in (arrow.source, arrow.target))
            if right == left + 1:
                gaps[right] = max(gaps[right], label.real + 18 * spread)
    x, row = np.cumsum(gaps + largest.real), largest.imag + spread * _GAP.imag
    return {name: Rectangle(complex(x[i], -j * row), sizes[name]) for name, (i, j) in cells.items()}


def _largest(sizes: Iterable[complex]) -> complex:
    every = np.array([0j, *sizes])
    return complex(every.real.max(), every.imag.max())


def bounds(points: Iterable[complex]) -> Rectangle:
    """Return the smallest rectangle that holds the points."""
    every = np.array(list(points))
    low, high = (complex(f(every.real), f(every.imag)) for f in (np.min, np.max))
    return Rectangle((low + high) / 2, high - low)


class _Router:
    """Adds the arrows one by one, each where it costs least."""

    def __init__(
        self,
        arrows: list[ArrowRecord],
        boxes: dict[str, Rectangle],
        sizes: list[complex],
        spread: float,
    ) -> None:
        self.arrows, self.boxes, self.sizes, self.spread = arrows, boxes, sizes, spread
        area = bounds(corner for box in boxes.values() for corner in box.corners)
        self.canvas = Canvas(area.grown(150 + 40 * spread + abs(_largest(sizes))))
        for box in boxes.values():
            self.canvas.add_box(box)
        self.pairs = Counter(frozenset((arrow.source, arrow.target)) for arrow in arrows)
        self.lines: dict[int, Points] = {}
        self.labels: dict[int, Rectangle] = {}
        self.cost = 0.0

    def layout(self) -> Layout:
        """Place the arrows between two boxes first, since the others can go in any direction."""
        lengths = {
            index: abs(self.boxes[arrow.source].centre - self.boxes[arrow.target].centre)
            for index, arrow in enumerate(self.arrows)
            if arrow.source and arrow.target and arrow.source != arrow.target
        }
        joining = sorted(lengths, key=lambda index: round(lengths[index]))
        for index in joining:
            self.add_line(index, *self.best_route(self.arrows[index]))
        for index in joining:
            self.add_label(
                index, *self.canvas.best_label(self.lines[index], self.sizes[index], None)
            )
        others = (index for index in range(len(self.arrows)) if index not in lengths)
        for index in sorted(others, key=lambda i: self.arrows[i].source != self.arrows[i].target):
            self.add_at_one_box(index)
        return Layout(self.boxes, self.lines, self.labels, self.cost)

    def best_route(self, arrow: ArrowRecord) -> Route:
        ends = self.boxes[arrow.source], self.boxes[arrow.target]
        is_paired = self.pairs[frozenset((arrow.source, arrow.target))] > 1
        largest = _largest(box.size for box in self.boxes.values())
        best: Route = np.zeros(0, complex), np.inf
        for line, cost in chain(
            routes.direct_routes(*ends, is_paired),
            routes.corridor_routes(*ends, largest, self.spread * _GAP),
        ):
            if cost < best[1]:
                best = min(best, (line, cost + self.canvas.line_cost(line)), key=lambda x: x[1])
            if best[1] < 5:
                break
        return best

    def add_at_one_box(self, index: int) -> None:
        """Add an inflow, an outflow or a loop, in the direction that suits its label too."""
        arrow, length = self.arrows[index], _OPEN_LENGTH * self.spread**0.5
        box = self.boxes[arrow.source or arrow.target]
        if arrow.source == arrow.target:
            options, free_end = routes.loop_routes(box, length), None
        else:
            is_inflow = not arrow.source
            options = chain(
                routes.open_routes(box, is_inflow, length),
                ((x, cost + 8) for x, cost in routes.open_routes(box, is_inflow, 1.7 * length)),
            )
            free_end = 0 if is_inflow else -1
        best = np.inf, np.zeros(0, complex), 0j
        for line, cost in options:
            if cost < best[0] and (cost := cost + 3 * self.canvas.line_cost(line)) < best[0]:
                extra, centre = self.canvas.best_label(line, self.sizes[index], free_end)
                best = min(best, (cost + extra, line, centre), key=lambda each: each[0])
        self.add_line(index, best[1], best[0])
        self.add_label(index, best[0], best[2])

    def add_line(self, index: int, line: Points, cost: float) -> None:
        self.lines[index] = line
        self.canvas.add_line(line)
        self.cost += FORBIDDEN if cost >= FORBIDDEN else 0

    def add_label(self, index: int, cost: float, centre: complex) -> None:
        if self.sizes[index]:
            self.labels[index] = Rectangle(centre, self.sizes[index])
            self.canvas.add_label(self.labels[index])
            self.cost += max(0, cost - _TOLERATED_COST)
