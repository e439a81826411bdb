"""Read one sheet of an Excel workbook as the cells of each row, under the row's number."""

import io
import warnings
import zipfile
from typing import Any

import openpyxl
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from uq.errors import InputError, suggest
from uq.files.table.cells import (
    UNCOMPUTED,
    Rows,
    StoredNumber,
    as_text,
    check_size,
    clean,
    is_value,
)
from uq.files.table.options import ReadLog
from uq.files.text import MEGABYTE
from uq.words import listing

MAX_UNPACKED_BYTES = 300 * MEGABYTE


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


def read_sheet(data: bytes, log: ReadLog) -> Rows:
    log.unit = "row"
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                limit = f"{MAX_UNPACKED_BYTES / MEGABYTE:g} MB"
                message = f"the workbook unpacks to more than the limit of {limit}"
                raise log.error(message, "Save the sheet as CSV.")
        with warnings.catch_warnings():
            # They concern styles and extensions, which openpyxl would lose on saving.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            log.date_system = 1904 if book.epoch.year == 1904 else 1900
            return _read_cells(_choose_sheet(book, log), log)
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever a damaged part raises
        hint = "Open it in a spreadsheet, and save it as .xlsx or CSV."
        raise log.error("this is not an .xlsx workbook, or it is damaged", hint) from None


def _choose_sheet(book: Any, log: ReadLog) -> Any:
    """Return the sheet that the key `sheet` names, or else the only one that holds a table."""
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        # Some programs record a wrong size, which would cut rows off.
        sheet.reset_dimensions()
    if log.keys.sheet is not None:
        wanted = str(log.keys.sheet)
        by_key = {str(number): name for number, name in enumerate(sheets, 1)}
        by_key |= {clean(name).casefold(): name for name in reversed(sheets)}
        if clean(wanted).casefold() not in by_key:
            raise log.error(f'there is no sheet "{wanted}"', suggest(wanted, sheets))
        return sheets[by_key[clean(wanted).casefold()]]
    shown = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
    tables = [name for name in shown if _holds_table(sheets[name])]
    if len(tables) > 1:
        names = listing(f'"{name}"' for name in tables)
        hint = f"Choose one, as in {log.key('sheet', tables[0])}."
        raise log.error(f"the sheets {names} each hold a table", hint)
    chosen = (tables or shown)[0]
    if len(sheets) > 1:
        log.note(f'read the sheet "{chosen}".')
    return sheets[chosen]


def _holds_table(sheet: Any) -> bool:
    """Tell whether two rows or more have numbers or dates, unlike a cover or a page of notes."""
    rows = sheet.iter_rows(max_row=200, values_only=True)
    cells = ([clean(as_text(cell)) for cell in row if cell is not None] for row in rows)
    return sum(len(row) > 1 and any(map(is_value, row)) for row in cells) > 1


def _read_cells(sheet: Any, log: ReadLog) -> Rows:
    rows: dict[int, dict[int, str]] = {}
    width = 0
    with sheet._get_source() as source:
        parser = _SheetParser(source, sheet)
        for line, cells in parser.parse():
            texts = ((cell["column"], as_text(cell["value"])) for cell in cells)
            if filled := {column: text for column, text in texts if text.strip()}:
                rows[line], width = rows.get(line, {}) | filled, max(width, *filled)
                check_size(len(rows), width, log)
    if parser.formula_values == {0}:
        log.warn(
            "every formula has the value 0, as when a program wrote it and nothing computed it. "
            "Open the workbook in a spreadsheet, recalculate and save."
        )
    # A cell that is merged down a column belongs to each of its rows.
    for merged in parser.merged_cells.mergeCell if parser.merged_cells else []:
        column, top, _, bottom = merged.bounds
        value = rows.get(top, {}).get(column, "")
        for line in filter(rows.get, range(top + 1, bottom + 1)) if value else ():
            rows[line][column] = value
            if isinstance(value, StoredNumber):
                log.warn("a number in cells that are merged was given to each of their rows.")
    hidden_flags = {line: row.get("hidden") for line, row in parser.row_dimensions.items()}
    if hidden := [line for line in sorted(rows) if hidden_flags.get(str(line)) in ("1", "true")]:
        log.warn(f"hidden or filtered rows were read with the rest: {log.places(hidden)}.")
    ordered = sorted(rows.items())
    return {line: [row.get(at + 1, "") for at in range(max(row))] for line, row in ordered}
