"""One column of a table as text, which the readers of numbers and dates take as their input."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from uq.arrays import Texts
from uq.errors import InputError
from uq.files.table.cells import UNCOMPUTED, clean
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

    def place(self, row: int) -> str:
        return self.log.places([self.lines[row]])

    def error(
        self, row: int, problem: str, hint: str = "", kind: type[InputError] = InputError
    ) -> InputError:
        """Return an error that quotes a cell, followed by a `problem` such as "is not a date"."""
        message = f'"{shorten(self.cells[row], 40)}" in {self} {problem}'
        hint = NOT_SAVED if self.cells[row] == UNCOMPUTED else hint
        return self.log.error(message, hint, self.lines[row], kind)

    def bad_cell(self, row: int, problem: str, hint: str) -> InputError:
        return self.error(row, problem, hint, CellError)


@dataclass(frozen=True)
class TimeColumn(Column):
    """A column of times, with the settings of the fit that help to interpret it."""

    time_unit: str
    """The model's unit of time, as it was typed."""
    origin: Origin
    """The date or number at which the model starts."""
    groups: Texts | None
    """The series that each row belongs to, so that each can be followed over New Year."""
