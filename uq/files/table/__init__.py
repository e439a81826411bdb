"""Read tables of data as people save them: delimited text, workbooks, Parquet and DataFrames.

`read` splits a file into cells (`delimited`, `workbook`), finds the header (`header_detection`) and
returns a `DataTable`, which converts columns on demand (`number_parsing`, `dates/`). For a fit,
`reshape`, `selection` and `line_list` then bring a published table into long form.
"""

from uq.files.table.line_list import count_cases
from uq.files.table.options import CellError, TableKeys
from uq.files.table.read import read_table
from uq.files.table.reshape import long_form
from uq.files.table.table import DataTable

__all__ = ["CellError", "DataTable", "TableKeys", "count_cases", "long_form", "read_table"]
