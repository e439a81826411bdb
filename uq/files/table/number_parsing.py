"""Convert cells to numbers, whatever their decimal mark, thousands separator or per cent sign."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np

from uq.arrays import Floats
from uq.files.table.cells import DASHES, MISSING, SPREADSHEET_ERROR, StoredNumber, clean, is_missing
from uq.files.table.column import NOT_SAVED, Column
from uq.files.table.options import ReadLog
from uq.words import shorten

_FORMATTED = re.compile(
    r"([-+]?)[$€£¥₱₹]? ?([.,]?\d[\d.,' ]*?)(?:(?:[ed]| ?[x×*] ?10\^)([-+]?\d{1,4}))? ?(%|[$€£])?",
    re.I,
)
_TO_ASCII = str.maketrans("−–’٫", "--'.")
# The digits that each decimal mark allows. Indian numbers have pairs before the last three.
_FORMS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?P<by>[{other}' ])(?:(?:\d{{3}}(?P=by))*|(?:\d\d,)*)\d{{3}})"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_ACCOUNTING = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
"""This matches a negative number as accountants write it: (12) or 12-."""
_BLANKS = {form(mark) for mark in MISSING - DASHES for form in (str, str.upper, str.title)}
_BOOLEANS = {"true": 1.0, "false": 0.0}
_INFINITE = re.compile(r"[-+]?inf(?:inity)?", re.I)


def parse_number(text: str) -> dict[str, float]:
    """Return the value of a cleaned cell under each decimal mark that it can be read with."""
    if isinstance(text, StoredNumber) or _INFINITE.fullmatch(text):
        return dict.fromkeys(_FORMS, float(text))
    if negative := _ACCOUNTING.fullmatch(text):
        return parse_number(f"-{negative[1] or negative[2]}")
    found = _FORMATTED.fullmatch(text if text.isascii() else text.translate(_TO_ASCII))
    if not found:
        return dict.fromkeys(_FORMS, _BOOLEANS[text.lower()]) if text.lower() in _BOOLEANS else {}
    sign, digits, power, suffix = found.groups()
    # Moving the exponent, unlike dividing by 100, gives 21.93 % the very bits of 0.2193.
    exponent = int(power or 0) - 2 * (suffix == "%")
    values = {}
    for mark, form in _FORMS.items():
        if (match := form.fullmatch(digits)) and not (power and match["by"]):
            bare = digits.replace(match["by"], "") if match["by"] else digits
            values[mark] = float(f"{sign}{bare.replace(',', '.')}e{exponent}")
    return values


def is_blank(text: str, log: ReadLog) -> bool:
    """Tell whether a cleaned cell is missing, or the key `missing` lists its text or its number."""
    codes = (clean(str(mark)).lower() for mark in log.keys.missing)
    return is_missing(text) or any(
        text.lower() == code or parse_number(text).get(".", np.nan) == parse_number(code).get(".")
        for code in codes
    )


def decimal_marks(columns: Sequence[Sequence[str]], size: int) -> set[str]:
    """Return the marks of the cells that only one mark fits, among `size` cells of each column."""
    sample = (cell for cells in columns for cell in cells[:: max(len(cells) // size, 1)])
    texts = (clean(cell) for cell in sample if "." in cell or "," in cell)
    return {mark for text in texts if len(found := parse_number(text)) == 1 for mark in found}


def to_numbers(column: Column, table_marks: Callable[[], set[str]], failures: bool) -> Floats:
    """Convert a column to numbers, with NaN for a blank and, with `failures`, for #DIV/0! too.

    `table_marks` returns the decimal marks that the whole table shows. It is called only in doubt.
    """
    if (quick := _plain_numbers(column, table_marks)) is not None:
        return quick
    log = column.log
    blank = column.where(lambda text: is_blank(text, log))
    found: dict[int, dict[str, float]] = {}
    for row, text in enumerate(column.texts):
        if blank[row] or (failures and SPREADSHEET_ERROR.fullmatch(text)):
            continue
        found[row] = parse_number(text)
        if not found[row]:
            key = log.key("missing", shorten(text))
            hint = f"Correct it or, if it marks a missing value, set {key}."
            problem = "is not a finite number" if text[0] == "#" else "is not a number"
            raise column.bad_cell(row, problem, NOT_SAVED if text[0] == "=" else hint)
    mark = log.keys.decimal or _decimal_mark(column, found, table_marks)
    values = np.full(len(column.cells), np.nan)
    for row, options in found.items():
        if mark not in options:
            problem = f'is not a number with "{mark}" as the decimal mark'
            raise column.bad_cell(row, problem, "Use one decimal mark throughout.")
        values[row] = options[mark]
    _warn_of_formats(column, found)
    return values


def _plain_numbers(column: Column, table_marks: Callable[[], set[str]]) -> Floats | None:
    """Convert bare numbers quickly if their decimal mark is not in doubt, or else return None."""
    cells, log, mark = column.cells, column.log, column.log.keys.decimal
    joined = "\n".join(cells)
    shown = decimal_marks([cells], 20)
    if "," in joined:
        if "." in joined or ({mark} if mark else shown) != {","}:
            return None
        cells = [cell.replace(",", ".") for cell in cells]
    elif "." in joined and mark != ".":
        stored = (isinstance(cell, StoredNumber) or not cell for cell in cells)
        if mark or not (shown or all(stored) or _is_shown(".", table_marks(), log.delimiter)):
            return None
    try:
        values = np.array([np.nan if cell in _BLANKS else float(cell) for cell in cells])
    except ValueError:
        return None
    return None if "_" in joined else values


def _is_shown(mark: str, others: set[str], delimiter: str) -> bool:
    """Tell whether the other columns' marks, or else the delimiter, show a decimal mark."""
    return others == {mark} if others else (mark, delimiter) == (".", ",")


def _decimal_mark(
    column: Column, found: dict[int, dict[str, float]], table_marks: Callable[[], set[str]]
) -> str:
    """Choose the mark by the column's cells, then the other columns, then the file's delimiter."""
    log = column.log
    shown = next((next(iter(options)) for options in found.values() if len(options) == 1), None)
    doubtful = [row for row, options in found.items() if options.get(".") != options.get(",")]
    if shown or not doubtful:
        return shown or "."
    row = doubtful[0]
    written = "." if "." in column.cells[row] else ","
    others = table_marks()
    if _is_shown(written, others, log.delimiter):
        return written
    either = " or ".join(
        f"{log.key('decimal', mark)} for {Decimal(repr(value)).normalize():f}"
        for mark, value in found[row].items()
    )
    mark = _likely_mark(written, others, log.delimiter, len(doubtful) < len(found))
    if mark is None:
        raise column.error(row, "can be read in two ways", f"Set {either}.")
    log.warn(
        f'"{column.texts[row]}" on {column.place(row)}, and its like in {column}, was read as '
        f"{found[row][mark]:g}. To be sure, set {either}."
    )
    return mark


def _likely_mark(written: str, others: set[str], delimiter: str, has_whole: bool) -> str | None:
    """Guess the mark, or return None. Thousands occur among whole numbers, but decimals do not."""
    if others:
        return next(iter(others)) if len(others) == 1 else None
    if written == ",":
        return "." if delimiter == "," and has_whole else None
    return "." if delimiter != ";" and not has_whole else None


def _warn_of_formats(column: Column, found: dict[int, dict[str, float]]) -> None:
    """Report the dashes, accountants' negative numbers and per cent signs that were interpreted."""
    log, texts = column.log, column.texts
    unconfirmed = DASHES.difference(log.keys.missing)
    if dashes := [column.lines[row] for row, text in enumerate(texts) if text in unconfirmed]:
        log.warn(
            f"a dash in {column} was taken as missing, not as 0 ({log.places(dashes)}). "
            f"Write 0, or confirm with {log.key('missing', '-')}."
        )
    if negative := next((texts[row] for row in found if _ACCOUNTING.fullmatch(texts[row])), None):
        log.warn(f'"{negative}" and its like in {column} were read as negative numbers.')
    is_percent = {texts[row].endswith("%") for row in found if any(found[row].values())}
    if is_percent == {True}:
        log.note(f"per cent in {column} was read as a share: 50 % is 0.5.")
    elif True in is_percent:
        log.warn(f"only some numbers in {column} have a % sign; those were divided by 100.")
