"""A table that has been read, whose columns are converted as they are asked for."""

import copy
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np

from uq.arrays import Floats, Ints, Mask, Texts
from uq.errors import InputError, SettingError, suggest
from uq.files.table.cells import (
    SPREADSHEET_ERROR,
    UNCOMPUTED,
    as_text,
    is_missing,
    is_value,
    is_word,
    tidy,
)
from uq.files.table.dates.date_cell import LATEST_YEAR, Dates, looks_like_date
from uq.files.table.dates.date_column import numbered_dates, written_dates
from uq.files.table.dates.model_time import (
    Times,
    dated_times,
    describe,
    plain_times,
    read_moment,
    unit_of,
)
from uq.files.table.dates.periods_without_year import (
    counted_numbers,
    dates_from_first_year,
    yearless_times,
)
from uq.files.table.dates.year_labels import labelled_periods
from uq.files.table.number_parsing import Column, marks_shown, readings, to_numbers
from uq.files.table.options import CellError, ReadLog
from uq.files.text import normal_name
from uq.words import listing

Cells = Sequence[str] | Floats
_SENTINELS = (-99, -999, -9999, -99999)


class DataTable:
    """Errors about a cell are InputErrors with its file and line.

    A name that fits no column, or an origin that is no date, is a SettingError, so that the caller
    can point at where it was typed. Converting a column may add notes: collect them last.
    """

    def __init__(
        self,
        header: Sequence[str],
        columns: Sequence[Cells],
        lines: Sequence[int],
        reading: ReadLog,
        delimiter: str = "",
    ) -> None:
        self.name = reading.name
        self.lines: Ints = np.array(lines, dtype=np.intp)
        """Each row's line in the file, or its row in a sheet or DataFrame, from 1."""
        self.headings: dict[str, str] = {}
        """Each column's header cell, which may be empty or repeated."""
        self.reading, self._delimiter = reading, delimiter
        self._cells: dict[str, Cells] = {}
        self._marks = cache(lambda: _decimal_marks(columns))
        counts = Counter(header)
        for place, (heading, cells) in enumerate(zip(header, columns, strict=True), 1):
            if not heading and not isinstance(cells, np.ndarray) and not any(map(tidy, cells)):
                continue
            name = heading or f"column {place}"
            if counts[name] > bool(heading):
                name = f"{name} (column {place})"
            self.headings[name], self._cells[name] = str(heading), cells

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def columns(self) -> list[str]:
        """The names, all different. A column with no header is "column 3"."""
        return list(self._cells)

    @property
    def notes(self) -> list[str]:
        """All that was guessed or skipped so far, each a sentence that names the file."""
        return list(self.reading.notes)

    @property
    def warnings(self) -> list[str]:
        """The notes that a result could depend on. The caller must show these."""
        return [text for text, matters in self.reading.notes.items() if matters]

    @property
    def asides(self) -> list[str]:
        """The notes that are not warnings."""
        return [text for text, matters in self.reading.notes.items() if not matters]

    def error(self, row: int, message: str, hint: str = "") -> InputError:
        """An error at the line of a row, counted from 0."""
        return self.reading.error(message, hint, int(self.lines[row]))

    def places(self, rows: Ints) -> str:
        """The lines of some rows, in words."""
        return self.reading.places(self.lines[rows].tolist())

    def take(self, rows: Ints, added: Mapping[str, Cells] | None = None) -> "DataTable":
        """Return a table of some rows, with `added` columns and its own copy of the notes."""
        table, chosen = copy.copy(self), rows.tolist()
        table.reading = replace(self.reading, notes=dict(self.reading.notes))
        table.lines = self.lines[rows]
        table.headings = self.headings | {name: name for name in added or {}}
        table._cells = {
            name: cells[rows] if isinstance(cells, np.ndarray) else [cells[row] for row in chosen]
            for name, cells in self._cells.items()
        }
        table._cells.update(added or {})
        return table

    def without(self, columns: Sequence[str]) -> "DataTable":
        """Return the table without some of its columns."""
        table, dropped = copy.copy(self), set(columns)
        table.headings = {name: text for name, text in self.headings.items() if name not in dropped}
        table._cells = {name: self._cells[name] for name in table.headings}
        return table

    def has(self, name: str) -> bool:
        """Tell whether `name` fits any column, whatever its spaces and letter case."""
        return fold_name(name) in map(fold_name, [*self.headings, *self.headings.values()])

    def blank(self, column: str) -> Mask:
        """Tell for each row whether its cell is empty or marks a missing value."""
        cells = self.cells(column).cells
        blanks = {cell for cell in set(cells) if is_missing(tidy(cell)) or self._is_marked(cell)}
        return np.array([cell in blanks for cell in cells], dtype=bool)

    def column(self, name: str) -> str:
        """The column that `name` means, whatever its spaces and letter case."""
        if name in self._cells:
            return name
        for fold in (_spelling, fold_name):
            found = [
                column
                for column, heading in self.headings.items()
                if fold(name) in (fold(column), fold(heading or column))
            ]
            if len(found) == 1:
                return found[0]
            if found:
                names = listing(f'"{column}"' for column in found)
                message = f'"{name}" fits more than one column of {self.name}: {names}'
                raise SettingError(message, "Name one exactly.", token=name)
        message = f'{self.name} has no column "{name}"'
        raise SettingError(message, suggest(name, self._cells), token=name)

    def kind(self, column: str) -> str:
        """What most cells hold: "number", "date" or "text"; or "empty" if none holds anything."""
        cells = self._cells[self.column(column)]
        if isinstance(cells, np.ndarray):
            return "empty" if np.isnan(cells).all() else "number"
        marks = {str(mark).lower() for mark in self.reading.keys.missing}
        for sample in (cells[:: max(len(cells) // 200, 1)], cells):
            texts = [text for text in map(tidy, sample) if text.lower() not in marks]
            kinds = Counter(
                "number" if readings(text) else "date" if looks_like_date(text) else "text"
                for text in texts
                if is_value(text) or is_word(text)
            )
            if kinds:
                return max(("number", "date", "text"), key=kinds.__getitem__)
        return "empty"

    def numbers(self, column: str, *, failures: bool = False) -> Floats:
        """NaN where a value is missing. Any other text is an error.

        So is an infinity or a spreadsheet's error, such as #DIV/0!, unless `failures` lets them
        through, as infinity and NaN.
        """
        name = self.column(column)
        cells = self._cells[name]
        if isinstance(cells, np.ndarray):
            values = cells.copy()
        else:
            values = to_numbers(self.cells(name), self._delimiter, self._marks)
        self._blank_marked(name, values)
        for row in () if failures else np.flatnonzero(~np.isfinite(values)).tolist():
            is_error = not isinstance(cells, np.ndarray) and SPREADSHEET_ERROR.match(cells[row])
            if np.isinf(values[row]) or (is_error and not self._is_marked(cells[row])):
                hint = "Correct it, or empty the cell if the value is missing."
                raise self.cells(name).error(row, "is not a finite number", hint, CellError)
        return values

    def labels(self, column: str) -> Texts:
        """Each cell as text, with single spaces; "" where it is empty."""
        name = self.column(column)
        labels = [str(tidy(cell)) for cell in self.cells(name).cells]
        if UNCOMPUTED in labels:
            raise self.cells(name).error(labels.index(UNCOMPUTED), "is not a name")
        spellings: dict[str, str] = {}
        for label in dict.fromkeys(labels):
            other = spellings.setdefault(fold_name(label), label)
            if other != label:
                self.reading.warn(
                    f'"{other}" and "{label}" in the column "{name}" were taken as different.'
                )
                break
        return np.array(labels, dtype=object)

    def times(
        self,
        column: str,
        time_unit: str,
        origin: str | date | float | None = None,
        groups: Texts | None = None,
    ) -> Times:
        """Numbers as they stand, or dates as the time since `origin`, by default the earliest.

        A row with no time is an error. The rows are not sorted. `groups` names the series of each
        row, so that week numbers can be followed over New Year in each series.
        """
        source = self.cells(column)
        found = self.dates(column, time_unit, origin, groups)
        if isinstance(found, Dates):
            start = None if origin is None else read_moment(origin, self.reading, found).start
            return dated_times(source, found.moments, time_unit, start, describe(source, found))
        yearless = yearless_times(source, found, time_unit, origin, groups)
        return yearless or plain_times(source, found, time_unit)

    def dates(
        self,
        column: str,
        time_unit: str = "",
        origin: str | date | float | None = None,
        groups: Texts | None = None,
    ) -> Dates | Floats:
        """Return the dates of a time column, or its numbers if they do not stand for dates."""
        source = self.cells(column)
        for row in np.flatnonzero(self.blank(column)).tolist():
            message = f'this row has no time in the column "{source.name}"'
            hint = "Fill it in, or delete the row."
            raise self.reading.error(message, hint, source.lines[row], CellError)
        if dates := labelled_periods(source, unit_of(time_unit), origin, groups):
            return dates
        values = counted_numbers(source)
        if values is None and (self.kind(column) != "number" or _are_dotted_months(source.cells)):
            latest = LATEST_YEAR
            if origin is not None:
                latest = read_moment(origin, self.reading, Dates([])).start.year + 80
            return Dates(written_dates(source, latest))
        values = self.numbers(column) if values is None else values
        return (
            dates_from_first_year(source, values, time_unit, groups, origin is not None)
            or numbered_dates(source, values, expected=isinstance(origin, str | date))
            or values
        )

    def cells(self, column: str) -> Column:
        """Return a column's cells as text, with the lines that they stand on."""
        name = self.column(column)
        cells = self._cells[name]
        if isinstance(cells, np.ndarray):
            cells = ["" if value != value else as_text(value) for value in cells.tolist()]
        return Column(name, cells, self.lines.tolist(), self.reading)

    def _is_marked(self, cell: object) -> bool:
        return str(cell).strip() in self.reading.keys.missing

    def _blank_marked(self, name: str, values: Floats) -> None:
        for mark in self.reading.keys.missing:
            values[values == readings(as_text(mark)).get(".", np.nan)] = np.nan
        negative = set(values[values < 0].tolist())
        if len(negative) == 1 and (mark := negative.pop()) in _SENTINELS:
            self.reading.warn(
                f'{mark:g} in the column "{name}" was read as a number. If it marks a missing '
                f"value, set {self.reading.key('missing', int(mark))}."
            )


def _decimal_marks(columns: Sequence[Cells]) -> set[str]:
    """Return the decimal marks that a sample of the whole table shows."""
    texts = (cells for cells in columns if not isinstance(cells, np.ndarray))
    return marks_shown(cell for cells in texts for cell in cells[:: max(len(cells) // 500, 1)])


def _are_dotted_months(cells: Sequence[str]) -> bool:
    """Whether each cell is like 01.2006, which no number would start with."""
    texts = [tidy(cell) for cell in cells]
    is_month = re.compile(r"(?:0[1-9]|1[0-2])\.(?:19|20)\d\d").fullmatch
    return all(map(is_month, texts)) and any(text.startswith("0") for text in texts)


def _spelling(name: str) -> str:
    return normal_name(tidy(name))


def fold_name(name: str) -> str:
    """R writes a space in a name as ".", and people as "_"; between digits, either counts."""
    return re.sub(r"(?<!\d)[ _.]+|[ _.]+(?!\d)", "", _spelling(name).casefold())
