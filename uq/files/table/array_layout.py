"""Match the rows and columns of a table to the elements of a vector or a matrix, by name.

The table is either wide (a matrix, or one row) or long (a column of names for each index, and a
column of values). One with no names at all is read by position.
"""

import re
from collections.abc import Sequence
from itertools import product
from typing import Annotated, NamedTuple

from pydantic import Field

from uq.errors import InputError
from uq.files.element_names import element_name, normal_label
from uq.files.table.cells import Rows, clean, fold_name, is_missing, is_value
from uq.files.table.options import ReadLog, TableKeys
from uq.files.toml.validation import ONE_OR_MORE
from uq.words import counted, listing, truncated_list

Cell = tuple[int, int]
"""A row and a column, from 0."""

_BY_POSITION = "its numbers in order, by position"


class Axis(NamedTuple):
    group: str
    labels: Sequence[str]
    name: str = ""
    """The name of the index, if the key gives it one, as "from in patch" does."""


class ArrayKeys(TableKeys):
    file: str
    column: str | None = None
    """The column of values, in a long table that has several."""
    index: Annotated[list[str], ONE_OR_MORE] = Field(default_factory=list)
    """The column of names for each index, in a long table."""
    by_position: bool = False
    """Whether to ignore the file's names, and take the values in the order of the groups."""


def folded(text: str) -> str:
    """Drop what differs between two spellings of a label, such as case, or R's X in X0.4."""
    text = re.sub(r"^X(?=\d)", "", normal_label(clean(text)))
    return fold_name(re.sub(r"(?<=\d) ?- ?(?=\d)", ".", text)).removesuffix(".0").removesuffix("+")


class ArrayLayout:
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
        self.sizes = [len(axis.labels) for axis in axes]
        self.value_heading = folded(keys.column or name)
        self.reading = _BY_POSITION
        """How the values were found, in words."""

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
        by_fold = {folded(label): label for label in axis.labels} | {x: x for x in axis.labels}
        named = [by_fold.get(text) or by_fold.get(folded(text), "") for text in cells]
        return named if set(named) >= set(axis.labels) else []

    def label_columns(self) -> list[int]:
        """Return the column of names for each index, or [] if the table is not long."""
        header = [folded(text) for text in self.rows[0]]
        headed = [header.index(x) if x in header else None for x in self.headings()]
        chosen: list[int] = []
        for axis, own in zip(self.axes, headed, strict=True):
            taken = [*headed, *chosen]
            free = [k for k, x in enumerate(header) if k not in taken and x != self.value_heading]
            # R and pandas number the rows in a first column that has no name, so try it last.
            candidates = sorted(free, key=lambda k: not (k or header[k])) if own is None else [own]
            chosen += [k for k in candidates if self.match(self.columns[k], axis)][:1]
        if len(chosen) < len(self.axes) or len(self.columns) == len(chosen):
            return []
        guessed = [axis for axis, own in zip(self.axes, headed, strict=True) if own is None]
        is_numbered = any(self.is_number(axis.labels[0]) for axis in guessed)
        could_swap = len({x.group for x in guessed}) > len({frozenset(x.labels) for x in guessed})
        if could_swap or (is_numbered and len(self.columns) > len(chosen) + 1):
            names = [self.rows[0][k] for k in chosen]
            self.log.warn(
                f"the elements of {self.name} were taken from {self.column_names(chosen)}. To "
                f"confirm or change that, set {self.log.key('index', names)}."
            )
        return chosen

    def headings(self) -> list[str | None]:
        """Return the heading that each index's column should have: its key, name or group."""
        header, groups = [folded(text) for text in self.rows[0]], [x.group for x in self.axes]
        if self.keys.index:
            if len(self.keys.index) != len(groups) or not {*map(folded, self.keys.index)} <= {
                *header
            }:
                names = truncated_list(f'"{text}"' for text in self.rows[0])
                message = f"`index` must name one column for each index of {self.name}"
                raise self.log.error(message, f"The columns are {names}.")
            return list(map(folded, self.keys.index))
        own = [(x.name, x.group if groups.count(x.group) == 1 else "") for x in self.axes]
        return [next((x for x in map(folded, names) if x and x in header), None) for names in own]

    def column_names(self, columns: Sequence[int]) -> str:
        header = self.rows[0]
        return listing(
            f'"{header[k]}"' if self.has_names([header[k]]) else f"column {k + 1}" for k in columns
        )

    def long(self) -> list[Cell]:
        is_matrix = len(self.axes) == 2 and self.match(self.rows[0], self.axes[1])
        if is_matrix or not (columns := self.label_columns()):
            return []
        named = {k: self.match(self.columns[k], x) for k, x in zip(columns, self.axes, strict=True)}
        keys = [labels if all(labels) else None for labels in zip(*named.values(), strict=True)]
        wanted = list(product(*(axis.labels for axis in self.axes)))
        rows = self.places(keys, wanted, "row")
        column = self.value_column([k for k in range(len(self.columns)) if k not in named])
        self.reading = (
            f"{self.column_names([column])}, by the names in {self.column_names(columns)}"
        )
        return [(row, column) for row in rows]

    def value_column(self, candidates: list[int]) -> int:
        header = [folded(text) for text in self.rows[0]]
        if len(named := [k for k in candidates if header[k] == self.value_heading]) == 1:
            return named[0]
        numeric = [k for k in candidates if any(map(self.is_number, self.columns[k][1:]))]
        # pandas and R number the rows in a first column that has no name.
        numeric = [k for k in numeric if k or header[k] or len(numeric) == 1] or candidates[:1]
        if len(numeric) == 1 and not self.keys.column:
            return numeric[0]
        wanted = self.keys.column
        problem = f'no column "{wanted}"' if wanted else "several columns of numbers"
        hint = f"Set `column` to one of {self.column_names(numeric[:12])}."
        raise self.log.error(f"the table has {problem}", hint)

    def wide(self) -> list[Cell]:
        if len(self.axes) == 1:
            self.reading = "one row, by the names above it"
            named = self.match(self.rows[0], self.axes[0]) if len(self.rows) == 2 else []
            return [(1, k) for k in self.line_up(named, self.axes[0], "column")] if named else []
        orders = [list(self.axes), list(self.axes[::-1])] if len(self.axes) == 2 else []
        # The corner may say which group runs down, where both have the same labels.
        for down, across in sorted(
            orders, key=lambda x: folded(x[0].group) != folded(self.rows[0][0])
        ):
            top = self.match(self.rows[0], across)
            others = [x for k, x in enumerate(self.columns) if not (top[k] if top else k)]
            others.sort(key=lambda column: folded(column[0]) != folded(down.group))
            left = next(filter(None, (self.match(column, down) for column in others)), [])
            self.reading = f"a matrix with a row for each element of {down.group}, by its names"
            if top and left:
                rows, columns = self.line_up(left, down, "row"), self.line_up(top, across, "column")
            elif top and all(top) and len(self.rows) == len(down.labels) + 1:
                columns = self.line_up(top, across, "column")
                rows = [1 + k for k in self.unnamed(columns, down, across, "rows")]
            elif left and all(left) and len(self.columns) == len(across.labels) + 1:
                rows = self.line_up(left, down, "row")
                columns = [1 + k for k in self.unnamed(rows, across, down, "columns")]
            else:
                continue
            if self.is_number(self.rows[0][0]):
                self.log.warn(
                    "the first row or column holds only numbers, but was taken for the labels of "
                    "the elements. If that is right, put a name in the first cell."
                )
            if down is self.axes[0]:
                return list(product(rows, columns))
            return [(row, column) for column, row in product(columns, rows)]
        return []

    def unnamed(self, other: list[int], axis: Axis, named: Axis, what: str) -> list[int]:
        """Return the order of the side of a matrix that has no names."""
        if list(axis.labels) != list(named.labels):
            return list(range(len(axis.labels)))
        if other != sorted(other):
            self.log.warn(
                f"the {what} have no names, and were taken to be in the order of the names on the "
                f"other side, which is not that of the group {axis.group}. Add names to be sure."
            )
        return other

    def line_up(self, named: list[str], axis: Axis, what: str) -> list[int]:
        keys = [(label,) if label else None for label in named]
        return self.places(keys, [(label,) for label in axis.labels], what)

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
        unused = (texts[k] for k, key in enumerate(keys) if k and not key)
        others = [next(filter(None, x)) for x in unused if any(map(self.is_number, x))]
        if names := truncated_list(f'"{text}"' for text in others):
            self.log.warn(f"left out the {what}s that name no element: {names}.")
        return [found[key] for key in wanted]

    def by_position(self) -> list[Cell]:
        """Take the values in order. A header or a column of names needs `by_position`."""
        self.reading = _BY_POSITION
        rows, columns = list(range(len(self.rows))), list(range(len(self.columns)))
        if len(self.axes) == 1 and len(rows) >= self.sizes[0]:
            if self.keys.by_position or len(columns) == 1:
                columns = [self.value_column(columns)]
                is_long = self.keys.by_position and len(rows) > self.sizes[0]
                rows = rows[is_long or self.has_names([self.rows[0][columns[0]]]) :]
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
        indexed = element_name(self.name, [axis.group for axis in self.axes])
        sides = [self.rows[0]] * (has_header and len(self.axes) > 1) + self.columns[:1] * has_labels
        sides = [x for x in self.columns if folded(x[0]) in self.headings()] or sides
        for cells, (group, labels, _) in product(sides * (not self.keys.by_position), self.axes):
            if not any(self.match(cells, axis) for axis in self.axes):
                present = set(map(folded, cells))
                absent = truncated_list(f'"{x}"' for x in labels if folded(x) not in present)
                names = truncated_list(f'"{text}"' for text in cells if text)
                hint = f"It has {names}. Use the group's names, or set by_position = true."
                return self.log.error(f"the table does not name {absent} of {group}", hint)
        for line, row in zip(self.lines[has_header:], self.rows[has_header:], strict=True):
            for k, text in enumerate(row[has_labels:], 1 + has_labels):
                if self.has_names([text]):
                    return self.log.error(f'"{text}" in column {k} is not a number', "", line)
        hint = "Give one for each element."
        if min(rows, columns) > 1 and not self.keys.by_position:
            hint += " If the first row or column holds other labels than the group's, such as 0, 1"
            hint += " and 2, change them, or set by_position = true."
        return self.log.error(f"{size}, but {indexed} needs {needed}", hint)
