"""Clean the text of a cell, and classify it as a value, a word or a missing value."""

import datetime
import numbers
import re
import unicodedata

from uq.files.table.dates.date_cell import looks_like_date
from uq.files.table.options import ReadLog
from uq.files.text import INVISIBLE, normal_name

MAX_CELLS = 20_000_000
MAX_COLUMNS = 5_000

Rows = dict[int, list[str]]
"""The cells of each row that is not blank, under the number of its line."""

UNCOMPUTED = "=(a formula)"
"""This text stands in a cell whose formula was saved without its value."""

DASHES = frozenset({"-", "--", "–", "—", "−"})
MISSING = DASHES | {
    *("", ".", "..", "...", "…", "?", "na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "nat"),
    *("null", "\\n", "none", "missing", "nd", "n.d.", "n/d", "no data", "(blank)"),
    *("#n/a", "#na", "#nv", "#n/d", "#n/b"),
}
SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[A-ZÀ-ÜА-Я][A-ZÀ-ÜА-Я/0_]+[!?]|#{3,}|Err:\d{3}")
_NUMERAL = re.compile(
    r"[-+−–(]?[$€£¥₱₹]? ?(?:[.,]?\d(?:[\d.,'’]| (?=\d{3}))*(?:[ed][-+−]?\d+)?|inf(?:inity)?)"
    r" ?[%$€£]?[-)]?",
    re.I,
)
_JOINERS = "\u200c\u200d"
"""Inside a word, these invisible characters are part of the spelling, as in Persian."""
# East Asian keyboards give a wide form of each ASCII character.
_TO_ASCII = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_TO_ASCII |= {ord(mark): "" for mark in INVISIBLE if mark not in _JOINERS}


class StoredNumber(str):
    """The text of a cell that the file stored as a number, so its point is a decimal point."""

    __slots__ = ()


def as_text(value: object) -> str:
    """Convert a cell of a workbook or a DataFrame to text."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float | int | numbers.Number):
        return StoredNumber(str(value).removesuffix(".0"))
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)


def clean(cell: str) -> str:
    """Return a cell with single plain spaces, and without the marks that keep it text in Excel."""
    if isinstance(cell, StoredNumber):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_TO_ASCII)).strip(_JOINERS)
    text = " ".join(cell.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    if text.startswith("'"):
        return text[1:].removesuffix("'")
    return text


def fold_name(name: str) -> str:
    """Drop letter case, spaces, "_" and R's "." from a name, but keep them between digits."""
    return re.sub(r"(?<!\d)[ _.]+|[ _.]+(?!\d)", "", normal_name(clean(name)).casefold())


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def is_value(text: str) -> bool:
    """Tell whether a cleaned cell looks like a number or a date."""
    return bool(_NUMERAL.fullmatch(text)) or looks_like_date(text)


def is_word(text: str) -> bool:
    return not (is_missing(text) or is_value(text) or SPREADSHEET_ERROR.fullmatch(text))


def check_size(rows: int, columns: int, log: ReadLog) -> None:
    if columns > MAX_COLUMNS:
        hint = "Give each variable a column, and each run or time a row."
        raise log.error(f"the table has more columns than the limit of {MAX_COLUMNS:,}", hint)
    if rows * columns > MAX_CELLS:
        hint = "Leave out the rows or columns that are not needed."
        raise log.error(f"the table has more cells than the limit of {MAX_CELLS:,}", hint)
