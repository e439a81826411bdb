"""The table that `read_table` returns, whose columns are converted when they are asked for."""

import copy
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from uq.arrays import Floats, Ints, Mask, Texts
from uq.errors import InputError, SettingError, suggest
from uq.files.table.cells import UNCOMPUTED, as_text, clean, fold_name, is_value, is_word
from uq.files.table.column import Column, Origin, TimeColumn
from uq.files.table.dates.calendars import Dates
from uq.files.table.dates.date_cell import LATEST_YEAR, looks_like_date
from uq.files.table.dates.date_column import numbered_dates, written_dates
from uq.files.table.dates.model_time import Times, dated_times, plain_times, read_period
from uq.files.table.dates.periods_without_year import dates_from_numbers, label_numbers
from uq.files.table.dates.year_labels import dates_from_labels
from uq.files.table.number_parsing import decimal_marks, is_blank, parse_number, to_numbers
from uq.files.table.options import CellError, ReadLog
from uq.files.text import normal_name
from uq.words import listing

Cells = Sequence[str] | Floats
_MISSING_CODES = (-99, -999, -9999, -99999)


class DataTable:
    """A table's cells, with methods that return a column as numbers, labels or times.

    An error about a cell is an InputError with its file and line. A name that fits no column, or an
    origin that is no date, is a SettingError, so that the caller can point to where it was typed.
    Converting a column may add notes, so collect the notes last.
    """

    def __init__(
        self, header: Sequence[str], columns: Sequence[Cells], lines: Sequence[int], log: ReadLog
    ) -> None:
        self.name = log.name
        self.lines: Ints = np.array(lines, dtype=np.intp)
        """Each row's line in the file, or its row in a sheet or DataFrame, from 1."""
        self.headings: dict[str, str] = {}
        """Each column's header cell, which may be empty or repeated."""
        self.log = log
        self._cells: dict[str, Cells] = {}
        texts = [cells for cells in columns if not isinstance(cells, np.ndarray)]
        self._marks = cache(lambda: decimal_marks(texts, 500))
        counts = Counter(header)
        for place, (heading, cells) in enumerate(zip(header, columns, strict=True), 1):
            if not heading and not isinstance(cells, np.ndarray) and not any(map(clean, cells)):
                continue
            name = heading or f"column {place}"
            if counts[name] > bool(heading):
                name = f"{name} (column {place})"
            self.headings[name], self._cells[name] = str(heading), cells

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def columns(self) -> list[str]:
        """The names of the columns, all different. One with no header is called "column 3"."""
        return list(self._cells)

    @property
    def warnings(self) -> list[str]:
        """What was guessed or skipped so far, and could change a result. It must be shown."""
        return [text for text, is_warning in self.log.notes.items() if is_warning]

    @property
    def info_notes(self) -> list[str]:
        """What else was guessed or skipped so far."""
        return [text for text, is_warning in self.log.notes.items() if not is_warning]

    def error(self, row: int, message: str, hint: str = "") -> InputError:
        """Return an error at the line of a row. Rows are counted from 0."""
        return self.log.error(message, hint, int(self.lines[row]))

    def places(self, rows: Ints | Mask) -> str:
        """Return the lines of some rows in words, such as "lines 3 and 8"."""
        return self.log.places(self.lines[rows].tolist())

    def take(self, rows: Ints | Mask, added: Mapping[str, Cells] | None = None) -> "DataTable":
        """Return a table of some rows, with `added` columns and its own copy of the notes."""
        table, chosen = copy.copy(self), np.arange(len(self))[rows].tolist()
        table.log = replace(self.log, notes=dict(self.log.notes))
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
        return self.cells(column).where(lambda text: is_blank(text, self.log))

    def column(self, name: str) -> str:
        """Return the column that `name` means, whatever its spaces and letter case."""
        if name in self._cells:
            return name
        for fold in (lambda text: normal_name(clean(text)), fold_name):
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
        """Return what most cells hold: "number", "date" or "text", or else "empty"."""
        cells = self._cells[self.column(column)]
        if isinstance(cells, np.ndarray):
            return "empty" if np.isnan(cells).all() else "number"
        for sample in (cells[:: max(len(cells) // 200, 1)], cells):
            kinds = Counter(
                "number" if parse_number(text) else "date" if looks_like_date(text) else "text"
                for text in map(clean, sample)
                if (is_value(text) or is_word(text)) and not is_blank(text, self.log)
            )
            if kinds:
                return max(("number", "date", "text"), key=kinds.__getitem__)
        return "empty"

    def numbers(self, column: str, *, failures: bool = False) -> Floats:
        """Return a column as numbers, with NaN for a missing value. Other text is an error.

        So is an infinity or a spreadsheet's error, such as #DIV/0!, unless `failures` lets them
        through as infinity and NaN.
        """
        self._require_whole_rows()
        name = self.column(column)
        cells = self._cells[name]
        if isinstance(cells, np.ndarray):
            values = cells.copy()
        else:
            values = to_numbers(self.cells(name), self._marks, failures)
        for mark in self.log.keys.missing:
            values[values == parse_number(as_text(mark)).get(".", np.nan)] = np.nan
        negative = set(values[values < 0].tolist())
        if len(negative) == 1 and (code := negative.pop()) in _MISSING_CODES:
            self.log.warn(
                f'{code:g} in the column "{name}" was read as a number. If it marks a missing '
                f"value, set {self.log.key('missing', int(code))}."
            )
        for row in () if failures else np.flatnonzero(np.isinf(values)).tolist():
            hint = "Correct it, or empty the cell if the value is missing."
            raise self.cells(name).bad_cell(row, "is not a finite number", hint)
        return values

    def labels(self, column: str) -> Texts:
        """Return a column as cleaned text, and warn of labels that differ only in spelling."""
        source = self.cells(column)
        if UNCOMPUTED in source.distinct:
            raise source.error(source.texts.index(UNCOMPUTED), "is not a name")
        spellings: dict[str, str] = {}
        for label in source.distinct:
            if (other := spellings.setdefault(fold_name(label), label)) != label:
                self.log.warn(f'"{other}" and "{label}" in {source} were taken as different.')
                break
        return np.array(list(map(str, source.texts)), dtype=object)

    def times(
        self, column: str, time_unit: str, origin: Origin = None, groups: Texts | None = None
    ) -> Times:
        """Return numbers as they stand, or dates as the time since `origin` or the earliest."""
        source = self.time_column(column, time_unit, origin, groups)
        found = self.dates(source)
        if isinstance(found, Dates):
            return dated_times(source, found, found.periods)
        return plain_times(source, found)

    def time_column(
        self, column: str, time_unit: str, origin: Origin, groups: Texts | None = None
    ) -> TimeColumn:
        """Return the cells of a time column, or raise an error at the first row with no time."""
        self._require_whole_rows()
        source, log = self.cells(column), self.log
        if (blank := self.blank(column)).any():
            hint, line = "Fill it in, or delete the row.", source.lines[int(blank.argmax())]
            raise CellError(str(log.error(f"this row has no time in {source}", hint, line)))
        return TimeColumn(source.name, source.cells, source.lines, log, time_unit, origin, groups)

    def dates(self, column: TimeColumn) -> Dates | Floats:
        """Return the dates of a time column, or its numbers if they do not stand for dates."""
        if dates := dates_from_labels(column):
            return dates
        values = label_numbers(column)
        # No number starts with 0, as the month 01.2006 does.
        is_month = any(re.fullmatch(r"0[1-9]\.(?:19|20)\d\d", text) for text in column.distinct)
        if values is None and (is_month or self.kind(column.name) != "number"):
            latest = LATEST_YEAR  # With an origin, two-digit years fall in the century around it.
            if column.origin is not None:
                latest = read_period(column.origin, self.log, Dates([])).start.year + 80
            return Dates(written_dates(column, latest))
        values = self.numbers(column.name) if values is None else values
        dates = None if self.log.keys.first_year else numbered_dates(column, values)
        return dates or dates_from_numbers(column, values) or values

    def cells(self, column: str) -> Column:
        """Return a column's cells as text, with the lines that they stand on."""
        name = self.column(column)
        cells = self._cells[name]
        if isinstance(cells, np.ndarray):
            cells = ["" if value != value else as_text(value) for value in cells.tolist()]
        return Column(name, cells, self.lines.tolist(), self.log)

    def _require_whole_rows(self) -> None:
        for line in self.lines[np.isin(self.lines, list(self.log.ragged))].tolist():
            raise self.log.ragged[line]
