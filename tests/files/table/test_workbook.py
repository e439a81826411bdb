import io
import re
import zipfile
from datetime import datetime

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from uq import InputError

ROWS = [["month", "y"], [datetime(2006, 1, 1), 1.234], [datetime(2006, 2, 1), 987]]


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(sheet)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def test_stored_numbers_and_dates_are_never_in_doubt(read):
    rows = [["A title"], [], *([None, *row] for row in ROWS)]
    table = read(workbook(About=[["Counts of dogs"]], Data=rows), decimal=",")
    assert table.columns == ["month", "y"]
    assert table.numbers("y").tolist() == [1.234, 987]
    assert table.times("month", "day").values.tolist() == [0, 31]
    assert (table.lines.tolist(), table.warnings) == ([4, 5], [])


def test_two_sheets_of_data_need_the_key(read):
    data = workbook(North=ROWS, South=[["x", "y"], [1, 2], [3, 4]])
    with pytest.raises(InputError, match='sheet = "North"'):
        read(data)
    assert read(data, sheet="south").columns == read(data, sheet=2).columns == ["x", "y"]
    with pytest.raises(InputError, match='Did you mean "South"'):
        read(data, sheet="Sout")


@pytest.mark.parametrize(("cell", "message"), [("=B2*2", "not saved"), ("#REF!", "#REF!")])
def test_a_cell_with_no_value_is_not_taken_as_missing(read, cell, message):
    with pytest.raises(InputError, match=f"(?s)row 4: .*{message}"):
        read(workbook(Data=[*ROWS, [datetime(2006, 3, 1), cell]])).numbers("y")


def test_a_merged_label_belongs_to_each_of_its_rows(read):
    rows = [["district", "y"], ["North", 1], [None, 2], ["South", 3]]
    table = read(workbook(lambda sheet: sheet.merge_cells("A2:A3"), Data=rows))
    assert table.labels("district").tolist() == ["North", "North", "South"]


def test_hidden_rows_are_read_with_a_warning(read):
    table = read(workbook(lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True), D=ROWS))
    assert len(table) == 2
    assert "hidden" in table.warnings[0]


def rewritten(data, change):
    """Return the workbook with the XML of its sheet changed, as another program may write it."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result, "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            new.writestr(name, change(xml) if "worksheets/" in name else xml)
    return result.getvalue()


SPELLINGS = {
    "prefixed": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "reordered": lambda xml: re.sub(r"<(c|row|mergeCell) ", r'<\1 xmlns:a="a" ', xml),
    "single quotes": lambda xml: xml.replace('"', "'"),
    "no positions": lambda xml: re.sub(r' r="\w+"', "", xml),
    "text with no value": lambda xml: re.sub(
        r"><f>(.*?)</f>.*?</c>", r' t="str"><f>\1</f></c>', xml
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_formulas_merges_and_hidden_rows_however_the_xml_is_written(read, spelling):
    def change(sheet):
        sheet.merge_cells("A2:A3")
        sheet.row_dimensions[2].hidden = True

    rows = [["district", "y"], ["North", 1], [None, 2], ["South", "=B2*2"], ["South", 4]]
    table = read(rewritten(workbook(change, Data=rows), SPELLINGS[spelling]))
    assert table.labels("district").tolist() == ["North", "North", "South", "South"]
    assert "hidden" in table.warnings[0]
    with pytest.raises(InputError, match=r"(?s)row 4: .*not saved"):
        table.numbers("y")


def test_a_formula_whose_saved_value_is_empty_text_is_missing(read):
    data = workbook(Data=[*ROWS, [datetime(2006, 3, 1), '=""']])
    table = read(rewritten(data, lambda xml: xml.replace("><f>", ' t="str"><f>')))
    assert table.blank("y").tolist() == [False, False, True]


@pytest.mark.parametrize("cells", [[37286, 37287], [datetime(2006, 1, 31), datetime(2006, 2, 1)]])
def test_a_workbook_may_count_its_dates_from_1904(read, cells):
    rows = [["date", "y"], *([cell, 1] for cell in cells)]
    data = workbook(lambda sheet: setattr(sheet.parent, "epoch", MAC_EPOCH), Data=rows)
    assert read(data).times("date", "day").first == datetime(2006, 1, 31)
    exported = read("date,y\n37286,1\n", date_system=1904)
    assert exported.times("date", "day").first == datetime(2006, 1, 31)
