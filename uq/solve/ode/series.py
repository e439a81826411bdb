"""Lay out a model's `[series]` as the table that the kernel reads while it runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uq.arrays import Floats
from uq.model.symbols import Series
from uq.solve.ode.expression_dag import ExpressionDag, Node

ROW_LENGTH = 3
"""A row is one piece: its start, its first value and its change. A last row holds the end."""


@dataclass(frozen=True)
class SeriesTable:
    """Where one series is in the table, and the nodes that hold the piece that a run is in."""

    name: str
    first_cell: int
    pieces: int
    repeats: bool
    start: Node
    end: Node
    value: Node
    change: Node

    @property
    def nodes(self) -> tuple[Node, ...]:
        return self.start, self.end, self.value, self.change


def convert_series(
    graph: ExpressionDag, series: Sequence[Series]
) -> tuple[tuple[SeriesTable, ...], list[Floats]]:
    """Declare each series to the graph, and return where each is, and the cells of each."""
    tables, cells, first_cell = [], [], 0
    for k, each in enumerate(series):
        data = each.table
        start, end, value, change = (graph.node("piece", value=4 * k + j) for j in range(4))
        # Unlike a slope, a fraction of the piece cannot overshoot a last value of 0.
        fraction = graph.node("div", graph.minus(graph.time, start), graph.minus(end, start))
        is_linear = data.changes.any()
        graph.declare({each: graph.node("fma", change, fraction, value) if is_linear else value})
        pieces = len(data.values)
        tables.append(
            SeriesTable(each.name, first_cell, pieces, data.repeats, start, end, value, change)
        )
        rows = [data.knots, np.append(data.values, 0), np.append(data.changes, 0)]
        cells.append(np.column_stack(rows).ravel())
        first_cell += len(cells[-1])
    return tuple(tables), cells
