"""Write tables as CSV, Parquet or workbooks, with every digit kept and text kept as text.

This module stands outside `table/`, so that saving results does not import the table reader.
"""

import io
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from uq.errors import InputError
from uq.words import listing

MAX_SHEET_ROWS = 1_048_575
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(table: pd.DataFrame, path: Path, replace: bool) -> None:
    """Write the format that the file's suffix names. Overwrite a file only if `replace`."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(
            f"{path}: the name does not tell the format\nuq writes {listing(_FORMATS)} files."
        )
    # A simulator may need 3, not 3.0, for a count.
    floats = table.select_dtypes("float")
    whole = floats.columns[((floats % 1 == 0) & (floats.abs() < 2**53)).all()]
    data = _FORMATS[path.suffix.lower()](table.astype(dict.fromkeys(whole, "int64")))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb" if replace else "xb") as file:
            file.write(data)
    except OSError as error:
        if path.is_file() and not replace:
            raise InputError(
                f"{path}: this file is there already\n"
                "Choose another name, or add --force to replace it."
            ) from None
        raise InputError(
            f"{path}: cannot write the file ({error.strerror})\n"
            "Close the program that has it open, or choose another name."
        ) from None


def as_csv(table: pd.DataFrame, delimiter: str = ",") -> bytes:
    """Return UTF-8 text in which a cell that a spreadsheet would run gets a leading `'`."""
    safe = table.rename(columns=_escape_formula)
    for name, column in safe.items():
        if not pd.api.types.is_numeric_dtype(column):
            safe[name] = column.map(_escape_formula)
    text: str = safe.to_csv(index=False, sep=delimiter, lineterminator="\n")
    # Excel garbles Greek names without a byte-order mark, but base R misreads the header with one.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def as_parquet(table: pd.DataFrame) -> bytes:
    return bytes(table.to_parquet(index=False))


def _escape_formula(cell: object) -> object:
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky else cell


def _as_workbook(table: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if len(table) > MAX_SHEET_ROWS:
        raise InputError(
            f"a sheet holds {MAX_SHEET_ROWS:,} rows, not {len(table):,}\nWrite CSV or Parquet."
        )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("runs")

    def cell(value: object) -> object:
        # Left to itself, openpyxl rounds to 16 digits, and takes text after "=" for a formula.
        made = WriteOnlyCell(sheet, "".join(filter(str.isprintable, str(value))))
        made.data_type = "s" if isinstance(value, str) else "n"
        return made

    for row in (table.columns, *table.itertuples(index=False, name=None)):
        sheet.append([None if pd.isna(value) else cell(value) for value in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


_FORMATS: dict[str, Callable[[pd.DataFrame], bytes]] = {
    ".csv": as_csv,
    ".tsv": lambda table: as_csv(table, "\t"),
    ".xlsx": _as_workbook,
    ".parquet": as_parquet,
}
