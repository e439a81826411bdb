"""One sheet of an Excel workbook as rows of cells."""

import io
import warnings
import zipfile
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from uq.errors import InputError, suggest
from uq.files.table.cells import UNCOMPUTED, Grid, Stored, as_text, check_size, is_value, tidy
from uq.files.table.options import ReadLog
from uq.files.text import MEGABYTE
from uq.words import listing

MAX_UNPACKED = 300 * MEGABYTE


class _SheetParser(WorkSheetParser):  # type: ignore[misc]
    """This is openpyxl's parser, extended to record which cells hold formulas.

    The public read-only mode hides formulas, merged cells and hidden rows, and the full mode
    cannot tell a formula with no saved value from one whose value is empty text.
    """

    def __init__(self, source: Any, sheet: Any) -> None:
        book = sheet.parent
        formats = book._date_formats, book._timedelta_formats
        super().__init__(source, sheet._shared_strings, True, book.epoch, *formats)
        self.formula_values: set[object] = set()

    def parse_cell(self, element: Any) -> Any:
        cell = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            is_empty_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
            if cell["value"] is None and not is_empty_text:
                cell["value"] = UNCOMPUTED
            self.formula_values.add(cell["value"])
        return cell


def read_sheet(data: bytes, reading: ReadLog) -> Grid:
    reading.unit = "row"
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
                limit = f"{MAX_UNPACKED / MEGABYTE:g} MB"
                message = f"the workbook unpacks to more than the limit of {limit}"
                raise reading.error(message, "Save the sheet as CSV.")
        with warnings.catch_warnings():
            # They concern styles and extensions, which openpyxl would lose on saving.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            reading.date_system = 1904 if book.epoch.year == 1904 else 1900
            return _grid(_choose(book, reading), reading)
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever a damaged part raises
        hint = "Open it in a spreadsheet, and save it as .xlsx or CSV."
        raise reading.error("this is not an .xlsx workbook, or it is damaged", hint) from None


def _choose(book: Any, reading: ReadLog) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        # Some programs record a wrong size, which would cut rows off.
        sheet.reset_dimensions()
    if reading.keys.sheet is not None:
        return sheets[_named(str(reading.keys.sheet), list(sheets), reading)]
    shown = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
    tables = [name for name in shown if _holds_table(sheets[name])]
    if len(tables) > 1:
        names = listing(f'"{name}"' for name in tables)
        hint = f"Choose one, as in {reading.key('sheet', tables[0])}."
        raise reading.error(f"the sheets {names} each hold a table", hint)
    chosen = (tables or shown)[0]
    if len(sheets) > 1:
        reading.note(f'read the sheet "{chosen}".')
    return sheets[chosen]


def _named(wanted: str, names: list[str], reading: ReadLog) -> str:
    for name in names:
        if tidy(name).casefold() == tidy(wanted).casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise reading.error(f'there is no sheet "{wanted}"', suggest(wanted, names))


def _holds_table(sheet: Any) -> bool:
    """Whether two rows or more have numbers or dates, unlike a cover or a page of notes."""
    rows = sheet.iter_rows(max_row=200, values_only=True)
    cells = ([tidy(as_text(cell)) for cell in row if cell is not None] for row in rows)
    return sum(len(row) > 1 and any(map(is_value, row)) for row in cells) > 1


def _grid(sheet: Any, reading: ReadLog) -> Grid:
    rows: dict[int, list[str]] = {}
    widest = 0
    with sheet._get_source() as source:
        parser = _SheetParser(source, sheet)
        for line, cells in parser.parse():
            for cell in cells:
                if (text := as_text(cell["value"])).strip():
                    _put(rows, line, cell["column"], text, reading)
                    widest = max(widest, cell["column"])
            check_size(len(rows), widest, reading)
    if parser.formula_values == {0}:
        reading.warn(
            "every formula has the value 0, as when a program wrote it and nothing computed it. "
            "Open the workbook in a spreadsheet, recalculate and save."
        )
    merged = parser.merged_cells.mergeCell if parser.merged_cells else []
    _fill_merged([cells.ref for cells in merged], rows, reading)
    lines = sorted(rows)
    hidden = [
        line
        for line in lines
        if parser.row_dimensions.get(str(line), {}).get("hidden") in ("1", "true")
    ]
    if hidden:
        reading.warn(f"hidden or filtered rows were read with the rest: {reading.places(hidden)}.")
    return Grid([rows[line] for line in lines], lines)


def _fill_merged(spans: list[str], rows: dict[int, list[str]], reading: ReadLog) -> None:
    """A cell merged down a column belongs to each of its rows."""
    for span in spans:
        column, top, _, bottom = range_boundaries(span)
        below = [line for line in range(top + 1, bottom + 1) if line in rows]
        if len(rows.get(top, [])) < column or not below:
            continue
        value = rows[top][column - 1]
        for line in below:
            _put(rows, line, column, value, reading)
        if isinstance(value, Stored):
            reading.warn("a number in cells that are merged was given to each of their rows.")


def _put(rows: dict[int, list[str]], line: int, column: int, cell: str, reading: ReadLog) -> None:
    row = rows.setdefault(line, [])
    check_size(len(rows), column, reading)
    row += [""] * (column - len(row))
    row[column - 1] = cell
