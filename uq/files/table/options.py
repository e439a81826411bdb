"""The keys that tell how to read a table, and the log of what was guessed in reading it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from uq.errors import InputError, SettingError
from uq.files.toml.validation import ONE_OR_MORE, ConfigSection
from uq.words import truncated_list

DELIMITERS = {"tab": "\t", "\\t": "\t", "semicolon": ";", "comma": ",", "space": " "}


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


class CellError(InputError):
    """A cell cannot be used whatever the other rows hold, so a fit may leave its group out."""


class TableKeys(ConfigSection):
    """The options for reading a table. Each that is left out is detected from the file."""

    sheet: str | int | None = None
    """A workbook's sheet, by name or by number from 1."""
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header_row: int | None = Field(default=None, ge=0)
    """The line that holds the names of the columns; 0 if none does."""
    last_row: int | None = Field(default=None, ge=1)
    """The last line of data."""
    missing: Annotated[list[str | float], ONE_OR_MORE] = Field(default_factory=list)
    """What else marks a missing value, such as -999."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    dates: bool | Literal["weeks", "months", "seasons"] | None = None
    """Whether numbers such as 2006 and 38748 are dates, or what labels such as 2003-04 name."""
    week_calendar: Literal["iso", "cdc"] | None = None
    first_year: int | None = Field(default=None, ge=1500, le=2200)
    """The year of the earliest row, where weeks or months are numbered without a year."""
    season_start: int | None = Field(default=None, ge=1, le=12)
    """The month in which a season such as 2003/04 starts."""
    date_system: Literal[1900, 1904] | None = None
    """The year from which a spreadsheet's serial dates count."""
    wide: bool = False
    """Whether the times run across the columns."""
    where: dict[str, Any] = Field(default_factory=dict)
    """By column, the value, the list of values or the range that a row must have to be kept."""

    @field_validator("week_calendar", mode="before")
    @classmethod
    def _calendar_name(cls, name: object) -> object:
        return name.lower().replace("mmwr", "cdc") if isinstance(name, str) else name

    @field_validator("where")
    @classmethod
    def _conditions(cls, where: dict[str, Any]) -> dict[str, Any]:
        for column, condition in where.items():
            parts = condition if isinstance(condition, dict) else {"not": condition}
            values = [*as_list(parts.get("not", [])), *map(parts.get, parts.keys() - {"not"})]
            plain = all(isinstance(value, str | int | float | date) for value in values)
            if not (values and plain and parts.keys() <= {"from", "to", "not"}):
                raise SettingError(
                    f'the condition on "{column}" is not a value, a list of values or a range',
                    'Write "North", ["North", "South"], { not = "Total" } or '
                    "{ from = 2010, to = 2015 }.",
                    (column,),
                )
        return where

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(name or "utf-8")
        except (LookupError, ValueError):
            hint = 'Name one such as "utf-8", "cp1252", "cp1251" or "shift_jis".'
            raise SettingError(f'unknown encoding "{name}"', hint) from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, name: str | None) -> str | None:
        mark = name and DELIMITERS.get(name.lower(), name)
        if mark is not None and (len(mark) != 1 or mark in '"\r\n'):
            raise SettingError('the delimiter must be one character, "tab" or "space"')
        return mark


@dataclass
class ReadLog:
    """What was found, guessed or skipped in reading one table. It also builds the errors."""

    name: str
    keys: TableKeys
    flags: bool = False
    """Whether the keys were given as options of a command."""
    unit: str = "line"
    """What messages call a row: "line" in a text file, and otherwise "row"."""
    delimiter: str = ""
    """The delimiter that was used. It is empty unless the file is text."""
    quoted_start: bool = False
    """Whether the last row of a text file opens with a quote, as R's row names do."""
    notes: dict[str, bool] = field(default_factory=dict)
    """Each note, and whether it is a warning because a result could depend on it."""
    ragged: dict[int, CellError] = field(default_factory=dict)
    """By line, the error of each row whose cells do not fit. It is raised if the row is used."""
    date_system: int = 1900
    """The year from which the file itself says that serial dates count."""

    def key(self, name: str, *values: object) -> str:
        """Return a key with a value as the user would type it. Several are joined by "or"."""
        typed = []
        for value in values:
            shown = json.dumps(value, ensure_ascii=False)
            flag = f"--{name.replace('_', '-')} {value if str(value).isalnum() else shown}"
            typed.append(flag if self.flags else f"{name} = {shown}")
        return " or ".join(typed)

    def error(self, message: str, hint: str = "", line: int | None = None) -> InputError:
        where = self.name
        if line is not None:
            where += f":{line}" if self.unit == "line" else f", {self.unit} {line}"
        return InputError(f"{where}: {message}\n{hint}".rstrip())

    def note(self, text: str) -> None:
        self.notes.setdefault(f"{self.name}: {text}", False)

    def warn(self, text: str) -> None:
        self.notes[f"{self.name}: {text}"] = True

    def places(self, lines: Sequence[int]) -> str:
        """Return words such as "lines 3, 8 and 9"."""
        unit = f"{self.unit}s" if len(set(lines)) > 1 else self.unit
        return f"{unit} {truncated_list(map(str, lines), 5)}"
