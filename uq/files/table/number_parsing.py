"""Cells into numbers: decimal marks, thousands, per cent, and what stands for no value."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from uq.arrays import Floats
from uq.errors import InputError
from uq.files.table.cells import (
    DASHES,
    MISSING,
    SPREADSHEET_ERROR,
    UNCOMPUTED,
    Stored,
    is_missing,
    tidy,
)
from uq.files.table.options import CellError, ReadLog
from uq.words import shorten

_DRESSED = re.compile(
    r"([-+]?)[$€£¥₱₹]? ?([.,]?\d[\d.,' ]*?)(?:(?:[ed]| ?[x×*] ?10\^)([-+]?\d{1,4}))? ?(%|[$€£])?",
    re.I,
)
_PLAIN = str.maketrans("−–’٫", "--'.")
# By decimal mark. Groups of two before the last three digits are the Indian way.
_FORMS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?P<by>[{other}' ])(?:(?:\d{{3}}(?P=by))*|(?:\d\d,)*)\d{{3}})"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_OWED = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
"""A negative number as accountants write it."""
_BLANKS = {form(mark) for mark in MISSING - DASHES for form in (str, str.upper, str.title)}
_TRUTH = {"true": 1.0, "false": 0.0}
_NOT_SAVED = "Its value was not saved. Open the file in a spreadsheet, and save it again."
_INFINITE = re.compile(r"[-+]?inf(?:inity)?", re.I)


@dataclass(frozen=True)
class Column:
    name: str
    cells: Sequence[str]
    lines: Sequence[int]
    reading: ReadLog

    def error(
        self, row: int, problem: str, hint: str = "", kind: type[InputError] = InputError
    ) -> InputError:
        message = f'"{shorten(self.cells[row], 40)}" in the column "{self.name}" {problem}'
        if self.cells[row] == UNCOMPUTED:
            hint = _NOT_SAVED
        return self.reading.error(message, hint, int(self.lines[row]), kind)


def readings(text: str) -> dict[str, float]:
    """The number that a tidy cell stands for, under each decimal mark that it can be read with."""
    if isinstance(text, Stored) or _INFINITE.fullmatch(text):
        return dict.fromkeys(_FORMS, float(text))
    if owed := _OWED.fullmatch(text):
        return readings(f"-{owed[1] or owed[2]}")
    found = _DRESSED.fullmatch(text if text.isascii() else text.translate(_PLAIN))
    if not found:
        return dict.fromkeys(_FORMS, _TRUTH[text.lower()]) if text.lower() in _TRUTH else {}
    sign, digits, power, suffix = found.groups()
    # Moving the exponent, unlike dividing by 100, gives 21.93 % the very bits of 0.2193.
    exponent = int(power or 0) - 2 * (suffix == "%")
    values = {}
    for mark, form in _FORMS.items():
        if (match := form.fullmatch(digits)) and not (power and match["by"]):
            bare = digits.replace(match["by"], "") if match["by"] else digits
            values[mark] = float(f"{sign}{bare.replace(',', '.')}e{exponent}")
    return values


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks of the cells that can be read with one alone."""
    texts = (tidy(cell) for cell in cells if "." in cell or "," in cell)
    return {mark for text in texts if len(found := readings(text)) == 1 for mark in found}


def to_numbers(column: Column, delimiter: str, elsewhere: Callable[[], set[str]]) -> Floats:
    """NaN for what is missing or a spreadsheet's error. `elsewhere` gives the file's marks."""
    if (quick := _plain_numbers(column, delimiter, elsewhere)) is not None:
        return quick
    texts = [tidy(cell) for cell in column.cells]
    extra = {tidy(mark).lower() for mark in column.reading.keys.missing if isinstance(mark, str)}
    found: dict[int, dict[str, float]] = {}
    for row, text in enumerate(texts):
        if is_missing(text) or text.lower() in extra or SPREADSHEET_ERROR.fullmatch(text):
            continue
        found[row] = readings(text)
        if not found[row]:
            raise column.error(row, "is not a number", _text_hint(text, column.reading), CellError)
    mark = _decimal_mark(column, found, delimiter, elsewhere)
    values = np.full(len(texts), np.nan)
    for row, options in found.items():
        if mark not in options:
            problem = f'is not a number with "{mark}" as the decimal mark'
            raise column.error(row, problem, "Use one decimal mark throughout.", CellError)
        values[row] = options[mark]
    _warn_of_forms(column, texts, found, extra)
    return values


def _plain_numbers(
    column: Column, delimiter: str, elsewhere: Callable[[], set[str]]
) -> Floats | None:
    """The quick way, for a column of bare numbers whose decimal mark is not in doubt."""
    cells, mark = column.cells, column.reading.keys.decimal
    joined = "\n".join(cells)
    shown = marks_shown(cells[:: max(len(cells) // 20, 1)])
    if "," in joined:
        if "." in joined or ({mark} if mark else shown) != {","}:
            return None
        cells = [cell.replace(",", ".") for cell in cells]
    elif "." in joined and mark != ".":
        sure = not mark and (shown or _all_stored(cells) or _is_point(elsewhere(), delimiter))
        if not sure:
            return None
    if "_" in joined:
        return None
    try:
        return np.array([np.nan if cell in _BLANKS else float(cell) for cell in cells])
    except ValueError:
        return None


def _is_point(others: set[str], delimiter: str) -> bool:
    """Whether the point of 1.234 is a decimal point, given the marks of the other columns."""
    return "," not in others and (bool(others) or delimiter == ",")


def _all_stored(cells: Sequence[str]) -> bool:
    return all(isinstance(cell, Stored) or not cell for cell in cells)


def _decimal_mark(
    column: Column,
    found: dict[int, dict[str, float]],
    delimiter: str,
    elsewhere: Callable[[], set[str]],
) -> str:
    """By the key, the column's other cells, the other columns, or the custom of the format."""
    reading = column.reading
    if reading.keys.decimal:
        return reading.keys.decimal
    for options in found.values():
        if len(options) == 1:
            return next(iter(options))
    doubtful = [row for row, options in found.items() if options["."] != options[","]]
    if not doubtful:
        return "."
    row = doubtful[0]
    written = "." if "." in column.cells[row] else ","
    others = elsewhere()
    if written == "." and _is_point(others, delimiter):
        return "."
    if others == {written}:
        return written
    either = " or ".join(
        f"{reading.key('decimal', mark)} for {Decimal(repr(value)).normalize():f}"
        for mark, value in found[row].items()
    )
    mark = _likely_mark(written, others, delimiter, len(doubtful) < len(found))
    if mark is None:
        raise column.error(row, "can be read in two ways", f"Set {either}.")
    text = (
        f'"{tidy(column.cells[row])}" on {reading.places([column.lines[row]])}, and its like in '
        f'the column "{column.name}", was read as {found[row][mark]:g}.'
    )
    reading.warn(f"{text} To be sure, set {either}.")
    return mark


def _likely_mark(written: str, others: set[str], delimiter: str, has_whole: bool) -> str | None:
    """Thousands come among whole numbers; three decimals come in every row."""
    if len(others) == 1:
        return next(iter(others))
    if others:
        return None
    if written == ",":
        return "." if delimiter == "," and has_whole else None
    return "." if delimiter != ";" and not has_whole else None


def _text_hint(text: str, reading: ReadLog) -> str:
    if text.startswith("="):
        return _NOT_SAVED
    return (
        f"Correct it or, if it marks a missing value, set {reading.key('missing', shorten(text))}."
    )


def _warn_of_forms(
    column: Column, texts: list[str], found: dict[int, dict[str, float]], extra: set[str]
) -> None:
    reading, where = column.reading, f'in the column "{column.name}"'
    dashes = [column.lines[row] for row, text in enumerate(texts) if text in DASHES - extra]
    if dashes:
        reading.warn(
            f"a dash {where} was taken as missing, not as 0 ({reading.places(dashes)}). "
            f"Write 0, or confirm with {reading.key('missing', '-')}."
        )
    if owed := next((texts[row] for row in found if _OWED.fullmatch(texts[row])), None):
        reading.warn(f'"{owed}" and its like {where} were read as negative numbers.')
    shares = {texts[row].endswith("%") for row, options in found.items() if any(options.values())}
    if shares == {True}:
        reading.note(f"per cent {where} was read as a share: 50 % is 0.5.")
    elif True in shares:
        reading.warn(f"only some numbers {where} have a % sign; those were divided by 100.")
