"""One column of a table as text, which the readers of numbers and dates take as their input."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from uq.arrays import Ints, Mask, Texts
from uq.errors import InputError
from uq.files.table.cells import UNCOMPUTED, clean
from uq.files.table.dates.calendars import named_spans, unit_of
from uq.files.table.options import CellError, ReadLog
from uq.words import shorten

Origin = str | date | float | None
NOT_SAVED = "Its value was not saved. Open the file in a spreadsheet, and save it again."


@dataclass(frozen=True)
class Column:
    """A column's cells and the lines that they stand on. It prints as: the column "name"."""

    name: str
    cells: Sequence[str]
    lines: Sequence[int]
    log: ReadLog

    def __str__(self) -> str:
        return f'the column "{self.name}"'

    @cached_property
    def texts(self) -> list[str]:
        return [clean(cell) for cell in self.cells]

    @cached_property
    def distinct(self) -> list[str]:
        """The different texts, in the order in which they first occur."""
        return list(dict.fromkeys(map(clean, dict.fromkeys(self.cells))))

    def where(self, test: Callable[[str], object]) -> Mask:
        """Mark the rows whose text passes a test."""
        passed = {cell for cell in set(self.cells) if test(clean(cell))}
        return np.array([cell in passed for cell in self.cells], dtype=bool)

    def place(self, row: int) -> str:
        return self.log.places([self.lines[row]])

    def error(self, row: int, problem: str, hint: str = "") -> InputError:
        """Return an error that quotes a cell, followed by a `problem` such as "is not a date"."""
        message = f'"{shorten(self.cells[row], 40)}" in {self} {problem}'
        hint = NOT_SAVED if self.cells[row] == UNCOMPUTED else hint
        return self.log.error(message, hint, self.lines[row])

    def bad_cell(self, row: int, problem: str, hint: str) -> CellError:
        return CellError(str(self.error(row, problem, hint)))

    def warn_of_doubt(self, what: str, reading: str, other: str, key: str, *values: object) -> None:
        """Warn that the cells have another reading, and name the values of a key that choose."""
        choice = self.log.key(key, *values)
        self.log.warn(f"{what} in {self} were read as {reading}, but may be {other}. Set {choice}.")


@dataclass(frozen=True)
class TimeColumn(Column):
    """A column of times, with the settings of the fit that help to interpret it."""

    time_unit: str
    """The model's unit of time, as it was typed."""
    origin: Origin
    """The date or number at which the model starts."""
    groups: Texts | None
    """The series that each row belongs to, so that each can be followed over New Year."""
    is_line_list: bool = False

    @cached_property
    def unit(self) -> str | None:
        return unit_of(self.time_unit)

    @cached_property
    def spans(self) -> list[str]:
        """The spans of time, such as "week", that the column's name mentions."""
        return named_spans(self.name)

    @cached_property
    def series(self) -> list[Ints]:
        """The rows of each group, in the order of the file."""
        names = np.zeros(len(self.cells)) if self.groups is None else self.groups
        return [np.flatnonzero(names == name) for name in dict.fromkeys(names.tolist())]
