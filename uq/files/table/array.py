"""Read a vector or a matrix from a table."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

from uq.files.element_names import element_name
from uq.files.table.array_layout import ArrayKeys, ArrayLayout, Axis, folded
from uq.files.table.cells import Rows, clean, is_value
from uq.files.table.options import ReadLog
from uq.files.table.read import read_cells, read_table
from uq.files.table.selection import select_rows
from uq.files.table.table import DataTable


def read_array(
    path: Path, keys: ArrayKeys, name: str, axes: Sequence[Axis]
) -> tuple[list[float], DataTable]:
    """Return the value of each element of `name`, rows first, and the table for its notes."""
    grid = ArrayLayout(*_rows(path, keys, axes), keys, name, axes)
    cells = grid.locate()
    rows = sorted({row for row, _ in cells})
    has_header = rows[0] > 0
    header = [text if has_header else "" for text in grid.rows[0]]
    columns = [[grid.rows[row][k] for row in rows] for k in range(len(header))]
    names = [text or f"column {k}" for k, text in enumerate(header, 1)]
    table = DataTable(names, columns, [grid.lines[row] for row in rows], grid.log)
    numbers = {k: table.numbers(table.columns[k]) for k in {column for _, column in cells}}
    place = {row: k for k, row in enumerate(rows)}
    values = [float(numbers[column][place[row]]) for row, column in cells]
    elements = product(*(axis.labels for axis in axes))
    for (row, column), value, labels in zip(cells, values, elements, strict=True):
        if value != value:
            where = f'the column "{header[column]}"' if header[column] else f"column {column + 1}"
            message = f"the cell for {element_name(name, labels)}, in {where}, is empty"
            raise grid.log.error(message, "Write a number, or 0 if it is 0.", grid.lines[row])
    grid.log.note(f"{name} was read from {grid.reading}.")
    return values, table


def _rows(path: Path, keys: ArrayKeys, axes: Sequence[Axis]) -> tuple[Rows, ReadLog]:
    """Return the rows of a file, without the titles and footnotes around them."""
    log = ReadLog(str(path), keys)
    rows = None if keys.where or keys.header_row else read_cells(path, log)
    if not isinstance(rows, dict):
        table = select_rows(read_table(path, keys), keys.where, "")
        columns = [table.cells(name).cells for name in table.columns]
        body = zip(table.lines.tolist(), map(list, zip(*columns, strict=True)), strict=True)
        return {0: list(table.headings.values()), **dict(body)}, table.log
    last = keys.last_row or max(rows, default=0)
    rows = {n: row for n, row in rows.items() if n <= last and not row[0].lstrip().startswith("#")}
    labels = {folded(label) for axis in axes for label in axis.labels}
    filled = {line: [text for text in map(clean, row) if text] for line, row in rows.items()}
    # A title is a row with no value and no element, unless it is the header just above the data.
    data = [n for n, row in filled.items() if any(is_value(x) or folded(x) in labels for x in row)]
    if not data:
        raise log.error("the table has no numbers")
    above = [line for line in rows if line < data[0]][-1:]
    header = [n for n in above if len(filled[n]) >= len(filled[data[0]]) - 1]
    header = [n for n in header if len(filled[n]) > 1 or len(filled[data[-1]]) <= 2]
    return {n: row for n, row in rows.items() if n in header or data[0] <= n <= data[-1]}, log
