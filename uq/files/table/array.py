"""Read a vector or a matrix from a table, and match its rows and columns to elements by name.

The table is either wide (a matrix, or one row) or long (a column of names for each index, and a
column of values). One with no names at all is read by position.
"""

import re
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from uq.errors import InputError, error_context
from uq.files.element_names import element_name, normal_label
from uq.files.table.cells import Rows, clean, fold_name, is_missing, is_value
from uq.files.table.options import ReadLog, TableKeys
from uq.files.table.read import read_cells, read_table
from uq.files.table.selection import select_rows
from uq.files.table.table import DataTable
from uq.words import counted, truncated_list

Axis = tuple[str, Sequence[str]]
"""The name of a group, and the labels of its elements."""
Cell = tuple[int, int]
"""A row and a column of the grid, from 0."""


class ArrayKeys(TableKeys):
    file: str
    column: str | None = None
    """The column of values, in a long table that has several."""
    by_position: bool = False
    """Whether to ignore the file's names, and take the values in the order of the groups."""


def read_array(
    path: Path, keys: ArrayKeys, name: str, axes: Sequence[Axis]
) -> tuple[list[float], DataTable]:
    """Return the value of each element of `name`, rows first, and the table for its notes."""
    grid = _Grid(*_rows(path, keys, axes), keys, name, axes)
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
    elements = product(*(labels for _, labels in axes))
    for (row, column), value, labels in zip(cells, values, elements, strict=True):
        if value != value:
            where = f'the column "{header[column]}"' if header[column] else f"column {column + 1}"
            message = f"the cell for {element_name(name, labels)}, in {where}, is empty"
            raise grid.log.error(message, "Write a number, or 0 if it is 0.", grid.lines[row])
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
    labels = {_folded(label) for _, each in axes for label in each}
    filled = {line: [text for text in map(clean, row) if text] for line, row in rows.items()}
    # A title is a row with no value and no element, unless it is the header just above the data.
    data = [n for n, row in filled.items() if any(is_value(x) or _folded(x) in labels for x in row)]
    if not data:
        raise log.error("the table has no numbers")
    above = [line for line in rows if line < data[0]][-1:]
    header = [n for n in above if len(filled[n]) >= len(filled[data[0]]) - 1]
    header = [n for n in header if len(filled[n]) > 1 or len(filled[data[-1]]) <= 2]
    return {n: row for n, row in rows.items() if n in header or data[0] <= n <= data[-1]}, log


def _folded(text: str) -> str:
    """Drop what differs between two spellings of a label, such as case, or R's X in X0.4."""
    text = re.sub(r"^X(?=\d)", "", normal_label(clean(text)))
    return fold_name(re.sub(r"(?<=\d) ?- ?(?=\d)", ".", text)).removesuffix(".0")


class _Grid:
    """Finds the cell of each element."""

    def __init__(self, rows: Rows, log: ReadLog, keys: ArrayKeys, name: str, axes: Sequence[Axis]):
        self.lines, self.log, self.keys, self.name, self.axes = list(rows), log, keys, name, axes
        cells = [list(row) for row in rows.values()]
        width = max(map(len, cells))
        # R writes no header cell above the names of the rows.
        if len(cells) > 1 and len(cells[0]) == width - 1 and not any(map(self.is_number, cells[0])):
            cells[0].insert(0, "")
        cells = [row + [""] * (width - len(row)) for row in cells]
        filled = [k for k in range(width) if any(clean(row[k]) for row in cells)]
        self.rows = [[clean(row[k]) for k in range(filled[0], filled[-1] + 1)] for row in cells]
        self.columns = [list(column) for column in zip(*self.rows, strict=True)]
        self.sizes = [len(labels) for _, labels in axes]

    @staticmethod
    def is_number(text: str) -> bool:
        return is_value(clean(text)) and not re.search(r"\d\s*[-–]\s*\d|\d\+$", text)

    def has_names(self, cells: Sequence[str]) -> bool:
        return any(not (is_missing(text) or self.is_number(text)) for text in cells)

    def locate(self) -> list[Cell]:
        shape = [len(self.rows), len(self.columns)]
        fits = sorted(shape) == [1, *self.sizes] if len(self.axes) == 1 else shape == self.sizes
        if fits and not any(map(self.has_names, self.rows)):
            return list(product(range(shape[0]), range(shape[1])))
        if self.keys.by_position:
            return self.by_position()
        return self.long() or self.wide() or self.by_position()

    def match(self, cells: Sequence[str], axis: Axis) -> list[str]:
        """Return the element that each cell names, or []. That is if some element has no cell."""
        by_fold = {_folded(label): label for label in axis[1]} | {x: x for x in axis[1]}
        named = [by_fold.get(text) or by_fold.get(_folded(text), "") for text in cells]
        return named if set(named) >= set(axis[1]) else []

    def long(self) -> list[Cell]:
        named: dict[int, list[str]] = {}
        for axis in self.axes:
            free = (k for k in range(len(self.columns)) if k not in named)
            found = next((k for k in free if self.match(self.columns[k], axis)), None)
            if found is None or len(self.columns) <= len(self.axes):
                return []
            named[found] = self.match(self.columns[found], axis)
        keys = [labels if all(labels) else None for labels in zip(*named.values(), strict=True)]
        wanted = list(product(*(labels for _, labels in self.axes)))
        if len(self.axes) == 2 and self.match(self.rows[0], self.axes[1]):
            return []
        rows = self.places(keys, wanted, "row")
        column = self.value_column([k for k in range(len(self.columns)) if k not in named])
        return [(row, column) for row in rows]

    def value_column(self, candidates: list[int]) -> int:
        header = [_folded(text) for text in self.rows[0]]
        wanted = self.keys.column or self.name
        if len(named := [k for k in candidates if header[k] == _folded(wanted)]) == 1:
            return named[0]
        numeric = [k for k in candidates if any(map(self.is_number, self.columns[k][1:]))]
        # pandas and R number the rows in a first column that has no name.
        numeric = [k for k in numeric if k or header[k] or len(numeric) == 1] or candidates[:1]
        if len(numeric) == 1 and not self.keys.column:
            return numeric[0]
        with error_context("column"):
            names = truncated_list(f'"{self.rows[0][k]}"' for k in numeric)
            problem = f'no column "{wanted}"' if self.keys.column else "several columns of numbers"
            raise self.log.error(f"the table has {problem}", f"Set `column` to one of {names}.")

    def wide(self) -> list[Cell]:
        if len(self.axes) == 1:
            named = self.match(self.rows[0], self.axes[0]) if len(self.rows) == 2 else []
            return [(1, k) for k in self.line_up(named, self.axes[0], "column")] if named else []
        for down, across in (self.axes, self.axes[::-1]) if len(self.axes) == 2 else ():
            top = self.match(self.rows[0], across)
            left = next(filter(None, (self.match(x, down) for x in self.columns[:2])), [])
            if top and left:
                rows, columns = self.line_up(left, down, "row"), self.line_up(top, across, "column")
            elif top and all(top) and len(self.rows) == len(down[1]) + 1:
                columns = self.line_up(top, across, "column")
                rows = [1 + k for k in self.unnamed(columns, down, across, "rows")]
            elif left and all(left) and len(self.columns) == len(across[1]) + 1:
                rows = self.line_up(left, down, "row")
                columns = [1 + k for k in self.unnamed(rows, across, down, "columns")]
            else:
                continue
            if down is self.axes[0]:
                return list(product(rows, columns))
            return [(row, column) for column, row in product(columns, rows)]
        return []

    def unnamed(self, other: list[int], axis: Axis, named: Axis, what: str) -> list[int]:
        """Return the order of the side of a matrix that has no names."""
        if list(axis[1]) != list(named[1]):
            return list(range(len(axis[1])))
        if other != sorted(other):
            self.log.warn(
                f"the {what} have no names, and were taken to be in the order of the names on the "
                f"other side, which is not that of the group {axis[0]}. Add names to be sure."
            )
        return other

    def line_up(self, named: list[str], axis: Axis, what: str) -> list[int]:
        keys = [(label,) if label else None for label in named]
        return self.places(keys, [(label,) for label in axis[1]], what)

    def places(
        self, keys: Sequence[tuple[str, ...] | None], wanted: list[tuple[str, ...]], what: str
    ) -> list[int]:
        """Return the row or column of each element. Only the first may be of no element."""
        found: dict[tuple[str, ...] | None, int] = {}
        for place, key in enumerate(keys):
            if key and found.setdefault(key, place) != place:
                hint = "Keep one. If the table holds several sets of values, choose with `where`."
                line = self.lines[place if what == "row" else 0]
                raise self.log.error(f"a second {what} for {', '.join(key)}", hint, line)
        for key in (key for key in wanted if key not in found):
            message = f"no {what} gives {element_name(self.name, key)}"
            raise self.log.error(message, "Add one, with 0 if the value is 0.")
        texts = self.rows if what == "row" else self.columns
        others = [next(filter(None, texts[k]), "") for k, key in enumerate(keys) if k and not key]
        if names := truncated_list(f'"{text}"' for text in others if text):
            self.log.warn(f"left out the {what}s that name no element: {names}.")
        return [found[key] for key in wanted]

    def by_position(self) -> list[Cell]:
        """Take the values in order. A header or a column of names needs `by_position`."""
        rows, columns = list(range(len(self.rows))), list(range(len(self.columns)))
        if len(self.axes) == 1 and len(rows) >= self.sizes[0]:
            has_labels = any(self.has_names(column[1:]) for column in self.columns)
            if self.keys.by_position or not has_labels:
                columns = [self.value_column(columns)]
                rows = rows[self.has_names([self.rows[0][columns[0]]]) :]
        elif self.keys.by_position:
            shape = [1, *self.sizes][-2:]
            rows, columns = rows[len(rows) > shape[0] :], columns[len(columns) > shape[1] :]
        shape = [len(rows), len(columns)]
        fits = sorted(shape) == [1, *self.sizes] if len(self.axes) == 1 else shape == self.sizes
        if not fits or any(self.has_names([self.rows[r][k] for k in columns]) for r in rows):
            raise self.mismatch()
        return list(product(rows, columns))

    def mismatch(self) -> InputError:
        """Explain why the table does not fit: by its names if it has any, or else by its size."""
        has_header = self.has_names(self.rows[0][1:] or self.rows[0])
        has_labels = self.has_names(self.columns[0][1:])
        rows, columns = len(self.rows) - has_header, len(self.columns) - has_labels
        size = f"the table has {counted(rows, 'row')} and {counted(columns, 'column')} of values"
        needed = " x ".join(map(str, self.sizes))
        indexed = element_name(self.name, [group for group, _ in self.axes])
        sides = [self.rows[0]] * (has_header and len(self.axes) > 1) + self.columns[:1] * has_labels
        for cells, (group, labels) in product(sides * (not self.keys.by_position), self.axes):
            if not any(self.match(cells, axis) for axis in self.axes):
                present = set(map(_folded, cells))
                absent = truncated_list(f'"{x}"' for x in labels if _folded(x) not in present)
                names = truncated_list(f'"{text}"' for text in cells if text)
                hint = f"It has {names}. Use the group's names, or set by_position = true."
                return self.log.error(f"the table does not name {absent} of {group}", hint)
        for line, row in zip(self.lines[has_header:], self.rows[has_header:], strict=True):
            for k, text in enumerate(row[has_labels:], 1 + has_labels):
                if self.has_names([text]):
                    return self.log.error(f'"{text}" in column {k} is not a number', "", line)
        return self.log.error(f"{size}, but {indexed} needs {needed}", "Give one for each element.")
