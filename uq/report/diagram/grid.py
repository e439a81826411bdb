"""Give each box of a diagram a cell of a grid, by simulated annealing (Davidson and Harel 1996).

The cost is low if the course of infection runs from left to right in one row, and if arrows are
short, do not cross, and have no box in their way. The seed is fixed, so a model has one layout.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from uq.arrays import Floats
from uq.report.manifest import DiagramRecord

Cells = NDArray[np.int16]
"""The columns and the rows of the boxes in several layouts, with the shape (2, box, layout)."""
Edges = dict[tuple[int, int], float]
"""For each pair of boxes with an arrow, how much it matters that the arrow points to the right."""

_LAYOUTS, _STEPS_PER_BOX = 96, 36
_CROSSING, _BOX_IN_THE_WAY, _DIAGONAL = 3.0, 2.5, 0.3


def grid_cells(diagram: DiagramRecord) -> dict[str, tuple[int, int]]:
    """Return the column and row of each box. Parts that no arrow joins go below each other."""
    cells: dict[str, tuple[int, int]] = {}
    top = 0
    parts = _connected_parts(diagram)
    for names in (part for part in parts if len(part) > 1):
        columns, rows = _anneal(len(names), _edges(diagram, names))
        cells |= {x: (int(i), top + int(j)) for x, i, j in zip(names, columns, rows, strict=True)}
        top += int(rows.max()) + 1
    width = max([4, *(column + 1 for column, _ in cells.values())])
    for place, (name,) in enumerate(part for part in parts if len(part) == 1):
        cells[name] = place % width, top + place // width
    return cells


def _connected_parts(diagram: DiagramRecord) -> list[list[str]]:
    part = {box.name: box.name for box in diagram.boxes}
    for arrow in diagram.arrows:
        if arrow.source and arrow.target:
            old, new = part[arrow.target], part[arrow.source]
            part = {name: new if x == old else x for name, x in part.items()}
    return [[name for name in part if part[name] == x] for x in dict.fromkeys(part.values())]


def _edges(diagram: DiagramRecord, names: list[str]) -> Edges:
    """Weigh the arrows between these boxes. One that closes a cycle may point in any direction."""
    infected = {names.index(x.name) for x in diagram.boxes if x.infected and x.name in names}
    dashed = {
        (names.index(arrow.source), names.index(arrow.target)): arrow.dashed
        for arrow in sorted(diagram.arrows, key=lambda arrow: not arrow.dashed)
        if arrow.source in names and arrow.target in names and arrow.source != arrow.target
    }
    progresses = {a for a, b in dashed if b in infected and not dashed[a, b]}

    def weight(a: int, b: int) -> float:
        if dashed[a, b]:
            return 0.3
        if (b, a) in dashed and (a in infected) == (b in infected):
            return 0.3 if infected else 1
        if b in infected:
            return 8 if a in infected or a < b else 4
        if a in infected:
            return 0.3 if a in progresses else 4
        return 0.3 if infected else 4 / abs(a - b)

    edges: Edges = {}
    reaches = np.eye(len(names), dtype=bool)
    for a, b in sorted(dashed, key=lambda pair: (-weight(*pair), pair[0] > pair[1], pair)):
        if not reaches[b, a]:
            reaches |= np.outer(reaches[:, a], reaches[b])
            edges[a, b] = weight(a, b)
        elif (b, a) not in edges:
            edges[a, b] = 0
    return edges


class _Cost:
    """Computes the cost of many layouts at once."""

    def __init__(self, edges: Edges) -> None:
        self.sources, self.targets = np.array(list(edges)).T
        self.weights = np.array(list(edges.values()))[:, None]
        apart = [(i, j) for (i, a), (j, b) in combinations(enumerate(edges), 2) if not {*a} & {*b}]
        self.first, self.second = np.array(apart, dtype=int).reshape(-1, 2).T

    def __call__(self, cells: Cells) -> Floats:
        x, y = cells
        dx, dy = cells[:, self.targets] - cells[:, self.sources]
        arrows = np.hypot(dx, dy) + _DIAGONAL * ((dx != 0) & (dy != 0))
        arrows = arrows + self.weights * (
            0.6 * ((dy != 0) | (dx > 1)) + 0.7 * (dx < 1) + 0.6 * (dx < 0)
        )
        # These have the shape (arrow, box, layout).
        u, v = x - x[self.sources, None], y - y[self.sources, None]
        side = np.sign(dx[:, None] * v - dy[:, None] * u)
        along = dx[:, None] * u + dy[:, None] * v
        in_the_way = (side == 0) & (along > 0) & (along < (dx * dx + dy * dy)[:, None])
        separates = side[:, self.sources] * side[:, self.targets] < 0
        crossings = separates[self.first, self.second] & separates[self.second, self.first]
        # The last terms break ties: the first box goes to the top left, and the figure is small.
        total: Floats = (
            arrows.sum(axis=0)
            + _BOX_IN_THE_WAY * in_the_way.any(axis=1).sum(axis=0)
            + _CROSSING * crossings.sum(axis=0)
            + 0.3 * np.ptp(y, axis=0)
            + 0.1 * (np.ptp(x, axis=0) + x[0] - x.min(axis=0) + y[0] - y.min(axis=0))
        )
        return total.round(4)


def _anneal(count: int, edges: Edges) -> Cells:
    """Improve many layouts side by side, and return the columns and the rows of the best."""
    rng, cost = np.random.default_rng(0), _Cost(edges)
    cells = np.repeat(_layered(count, edges)[:, :, None], _LAYOUTS, axis=2)
    costs = cost(cells)
    for step, temperature in enumerate(np.geomspace(2.5, 0.15, _STEPS_PER_BOX * count)):
        moved = _moved(cells, cost, rng)
        new = cost(moved)
        accepted = new - costs <= temperature * rng.exponential(size=_LAYOUTS)
        cells, costs = np.where(accepted, moved, cells), np.where(accepted, new, costs)
        if step % count == 0:
            # The best layouts replace the worst.
            order = np.argsort(costs, kind="stable")
            order[-_LAYOUTS // 8 :] = order[: _LAYOUTS // 8]
            cells, costs = cells[:, :, order], costs[order]
    best = cells[:, :, costs.argmin()]
    return np.array([np.unique(each, return_inverse=True)[1] for each in best], np.int16)


def _layered(count: int, edges: Edges) -> Cells:
    """Return a first layout, in which each box is to the right of those that lead to it."""
    columns = [0] * count
    for _ in range(count):
        for a, b in (pair for pair, weight in edges.items() if weight):
            columns[b] = max(columns[b], columns[a] + 1)
    rows = [columns[:box].count(column) for box, column in enumerate(columns)]
    return np.array([columns, rows], np.int16)


def _moved(cells: Cells, cost: _Cost, rng: np.random.Generator) -> Cells:
    """Change each layout: put one box beside a neighbour, or shift a part of a row or of all."""
    each = np.arange(_LAYOUTS)
    ends = np.array([[*cost.sources, *cost.targets], [*cost.targets, *cost.sources]])
    box, neighbour = ends[:, rng.integers(ends.shape[1], size=_LAYOUTS)]
    step = rng.integers(-1, 2, size=(2, 1, _LAYOUTS), dtype=np.int16)
    kind = rng.integers(8, size=_LAYOUTS)
    old = cells[:, box, each][:, None]
    new = np.where(kind < 4, cells[:, neighbour, each][:, None], old) + step
    swapped = np.where((cells == old).all(0), new, np.where((cells == new).all(0), old, cells))
    in_row = cells[1] == old[1]
    is_shifted = np.where(kind == 5, in_row, (cells[0] >= old[0]) & (in_row | (kind == 6)))
    moved = np.where(kind < 5, swapped, cells + step * is_shifted)
    codes = np.sort(moved[0].astype(int) * 1000 + moved[1], axis=0)
    return np.where((codes[1:] == codes[:-1]).any(axis=0), cells, moved)
