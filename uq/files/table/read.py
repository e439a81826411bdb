"""From a file or a DataFrame to a table. A file's content tells its format, not its name."""

import io
import os
import warnings
from typing import TYPE_CHECKING

import numpy as np

from uq.errors import InputError, UQWarning
from uq.files.table.cells import as_text, check_size, tidy
from uq.files.table.delimited import split_text
from uq.files.table.header_detection import lay_out
from uq.files.table.options import ReadLog, TableKeys
from uq.files.table.table import Cells, DataTable
from uq.files.text import MEGABYTE, decode, is_legacy, read_bytes

if TYPE_CHECKING:
    import pandas as pd

MAX_BYTES = 250 * MEGABYTE
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls), or a workbook with a password",
    b"MATLAB ": "a MATLAB file",
    b"\x1f\x8b": "a compressed file, such as .gz or R's .rds",
    b"%PDF": "a PDF file",
}


def read_table(
    source: "str | os.PathLike[str] | pd.DataFrame",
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
    reading = ReadLog(os.fspath(source), keys, flags)
    data = read_bytes(source, MAX_BYTES)
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start) and (start != b"MATLAB " or b"MAT-file" in data[:30]):
            raise reading.error(f"this is {kind}", "Save the table as CSV or .xlsx.")
    if data.startswith(b"PAR1") and b"\0" in data[:200]:
        return _from_frame(_parquet(data, reading), reading)
    if data.startswith(b"PK\x03\x04"):
        from uq.files.table.workbook import read_sheet

        grid = read_sheet(data, reading)
    else:
        grid = split_text(_text(data, reading), reading)
    layout = lay_out(grid, reading)
    return DataTable(layout.header, layout.columns, layout.lines, reading, grid.delimiter)


def _text(data: bytes, reading: ReadLog) -> str:
    hint = f"name its encoding, as in {reading.key('encoding', 'cp1251')}."
    try:
        with warnings.catch_warnings(record=True) as garbled:
            warnings.simplefilter("always", UQWarning)
            text = decode(data, reading.keys.encoding)
    except InputError as error:
        raise reading.error(f"{error} Or {hint}") from None
    if reading.keys.encoding is None and is_legacy(data):
        tell = reading.warn if garbled else reading.note
        tell(f"the file is not UTF-8, and was read as Windows-1252. If names look wrong, {hint}")
    return text


def _parquet(data: bytes, reading: ReadLog) -> "pd.DataFrame":
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        check_size(file.metadata.num_rows, file.metadata.num_columns, reading)
        return file.read().to_pandas()
    except (pa.ArrowException, OSError, ValueError):
        raise reading.error("this Parquet file is damaged", "Write it again.") from None


def _from_frame(frame: "pd.DataFrame", reading: ReadLog) -> DataTable:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"a table is a path or a DataFrame, not a {type(frame).__name__}")
    reading.unit = "row"
    if frame.empty:
        raise reading.error("the table is empty")
    check_size(len(frame), len(frame.columns), reading)
    header = [tidy(as_text(name)) for name in frame.columns]
    series = [frame.iloc[:, place] for place in range(len(header))]
    for level, name in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        if name not in header and (name is not None or not pd.api.types.is_integer_dtype(index)):
            header.insert(0, tidy(as_text(name)) or "index")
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
    return DataTable(header, columns, range(1, len(frame) + 1), reading)
