"""Read a file or a DataFrame as a table. A file's content, not its name, tells its format."""

import io
import os
import warnings

import numpy as np
import pandas as pd

from uq.errors import InputError, UQWarning
from uq.files.table.cells import Rows, as_text, check_size, clean
from uq.files.table.delimited import split_text
from uq.files.table.header_detection import split_header
from uq.files.table.options import ReadLog, TableKeys
from uq.files.table.table import Cells, DataTable
from uq.files.text import MEGABYTE, decode, is_legacy, read_bytes

MAX_BYTES = 250 * MEGABYTE
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls), or a workbook with a password",
    b"MATLAB ": "a MATLAB file",
    b"\x1f\x8b": "a compressed file, such as .gz or R's .rds",
    b"%PDF": "a PDF file",
}


def read_table(
    source: str | os.PathLike[str] | pd.DataFrame,
    keys: TableKeys | None = None,
    *,
    flags: bool = False,
) -> DataTable:
    """Read delimited text, an .xlsx workbook, Parquet or a DataFrame.

    With `flags`, messages spell the keys as options of a command.
    """
    keys = keys or TableKeys()
    if not isinstance(source, str | os.PathLike):
        return _from_frame(source, ReadLog("the DataFrame", keys, flags))
    log = ReadLog(os.fspath(source), keys, flags)
    grid = read_cells(source, log)
    if not isinstance(grid, dict):
        return _from_frame(grid, log)
    header, rows = split_header(grid, log)
    return DataTable(header, list(zip(*rows.values(), strict=True)), list(rows), log)


def read_cells(path: str | os.PathLike[str], log: ReadLog) -> Rows | pd.DataFrame:
    """Return the rows of a text file or a sheet, or the DataFrame in a Parquet file."""
    data = read_bytes(path, MAX_BYTES)
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start) and (start != b"MATLAB " or b"MAT-file" in data[:30]):
            raise log.error(f"this is {kind}", "Save the table as CSV or .xlsx.")
    if data.startswith(b"PAR1") and b"\0" in data[:200]:
        return _parquet(data, log)
    if data.startswith(b"PK\x03\x04"):
        from uq.files.table.workbook import read_sheet

        return read_sheet(data, log)
    return split_text(_text(data, log), log)


def _text(data: bytes, log: ReadLog) -> str:
    """Decode a text file, and report it if its encoding had to be guessed."""
    hint = f"name its encoding, as in {log.key('encoding', 'cp1251')}."
    try:
        with warnings.catch_warnings(record=True) as garbled:
            warnings.simplefilter("always", UQWarning)
            text = decode(data, log.keys.encoding)
    except InputError as error:
        raise log.error(f"{error} Or {hint}") from None
    if log.keys.encoding is None and is_legacy(data):
        tell = log.warn if garbled else log.note
        tell(f"the file is not UTF-8, and was read as Windows-1252. If names look wrong, {hint}")
    return text


def _parquet(data: bytes, log: ReadLog) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        check_size(file.metadata.num_rows, file.metadata.num_columns, log)
        return file.read().to_pandas()
    except (pa.ArrowException, OSError, ValueError):
        raise log.error("this Parquet file is damaged", "Write it again.") from None


def _from_frame(frame: pd.DataFrame, log: ReadLog) -> DataTable:
    """Convert a DataFrame. Its index becomes a column, unless it only numbers the rows."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"a table is a path or a DataFrame, not a {type(frame).__name__}")
    log.unit = "row"
    if frame.empty:
        raise log.error("the table is empty")
    check_size(len(frame), len(frame.columns), log)
    header = [clean(as_text(name)) for name in frame.columns]
    series = [frame.iloc[:, place] for place in range(len(header))]
    for level, name in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        if name not in header and (name is not None or not pd.api.types.is_integer_dtype(index)):
            header.insert(0, clean(as_text(name)) or "index")
            series.insert(0, pd.Series(index))
    columns: list[Cells] = [
        column.to_numpy(dtype=np.float64, na_value=np.nan)
        if column.dtype.kind in "fiu"
        else [
            "" if absent else as_text(cell)
            for cell, absent in zip(column.tolist(), column.isna(), strict=True)
        ]
        for column in series
    ]
    return DataTable(header, columns, range(1, len(frame) + 1), log)
