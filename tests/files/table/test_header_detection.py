import pandas as pd
import pytest

from uq import InputError
from uq.errors import SettingError
from uq.files.table import TableKeys, read_table

CLEAN = "day,año,rate\n1,30,0.5\n2,8,0.25\n3,26,1.5\n4,76,12.125\n"
COLUMNS = {"day": [1, 2, 3, 4], "año": [30, 8, 26, 76], "rate": [0.5, 0.25, 1.5, 12.125]}
HEADER, BODY = CLEAN.split("\n", 1)

ORDINARY = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Boys in bed, by day; 1978\n\n" + CLEAN,
    "padded title": "Outbreak,,\nSource: BMJ,,\n,,\n" + CLEAN + ",,\n,,\n",
    "comments": "# made by a script, v2\n# seed 1\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n"),
    "spaces": CLEAN.replace(",", " , ").replace("año", "AÑO\u00a0"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in rows": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "units": f"{HEADER}\n(days),(n),1/day\n{BODY}",
    "dashes for units": f"{HEADER}\n,-,-\n{BODY}",
    "wide digits": CLEAN.replace("0.25", "０．２５"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "decomposed accents": CLEAN.replace("ñ", "n\u0303"),
    "group headings": f",observed,\n{CLEAN}",
    "joined files": CLEAN.replace("3,26", f"{HEADER}\n3,26"),
    "write.csv": '"","day","año","rate"\n'
    + "".join(f'"{line[0]}",{line}\n' for line in BODY.splitlines()),
    "write.table": '"day" "año" "rate"\n'
    + "".join(f'"{line[0]}" {line.replace(",", " ")}\n' for line in BODY.splitlines()),
    "savetxt": "# " + CLEAN.replace(",", " "),
    "savetxt with commas": "# " + CLEAN,
    "aligned": "".join(
        "".join(cell.rjust(9) for cell in line.split(",")) + "\n" for line in CLEAN.splitlines()
    ),
    "markdown": "|day|año|rate|\n|---|---|--:|\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in BODY.splitlines()),
}


def holds_the_data(table):
    return {name: table.numbers(name).tolist() for name in COLUMNS} == COLUMNS


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_reads_as_the_clean_one_with_no_warning(read, form):
    table = read(ORDINARY[form])
    assert holds_the_data(table)
    assert table.warnings == []


@pytest.mark.parametrize(
    "footer",
    [
        "Total,140,14.375",
        ",140,14.375",
        "10,140,14.375",
        "Source: BMJ, 1978",
        "\n* provisional",
        "Mean,35,3.6\nSD,1,2",
    ],
)
def test_a_footer_is_left_out_with_a_warning_that_a_key_ends(read, footer):
    table = read(CLEAN + footer)
    assert holds_the_data(table)
    assert "last_row = 5" in table.warnings[0]
    assert read(CLEAN + footer, last_row=5).log.notes == {}


@pytest.mark.parametrize(
    "text",
    [
        "group,y\nA,1\nAll,2\nA,3\nAll,4\n",
        "group,y\nSource 1,1\nSource 2,2\nSource 3,3\nSource 4,4\n",
        "group,y\nA,1\nB,2\nC,3\nNew York,NA\n",
        "group,y\nNew York,1\nB,2\nC,3\nNew York,\n",
        "id,y\n#1,1\n#2,2\n#3,3\n#4,4\n",
        "x,y\n1,failed\n2,2\n3,3\n4,4\n",
        "date,y\n2006-01-01,about 3\n2006-01-02,2\n2006-01-03,3\n2006-01-04,4\n",
        "x,y\nNA,NA\n2,2\n3,3\n4,4\n",
        "group,y\nA,failed\nB,2\nC,3\nD,4\n",
        "group,y\nA,-\nB,2\nC,3\nD,4\n",
        "x,y\n1,1\n2,2\n3,3\n4,failed\n",
    ],
)
def test_rows_of_data_are_never_taken_for_a_header_or_footer(read, text):
    table = read(text)
    assert (table.columns[1], table.lines.tolist()) == ("y", [2, 3, 4, 5])


def test_lines_are_those_of_the_file(read):
    table = read('Title\n\nx,note\n1,"two\nlines"\n\n2,\noops,\n4,\n')
    assert table.lines.tolist() == [4, 7, 8, 9]
    with pytest.raises(InputError, match=r'data\.csv:8: "oops" in the column "x"'):
        table.numbers("x")


def test_values_above_the_header_are_skipped_with_a_warning(read):
    table = read("Population,763\nday,cases\n1,3\n2,8\n3,26\n")
    assert table.numbers("cases").tolist() == [3, 8, 26]
    assert "header_row" in table.warnings[0]


def test_a_file_with_no_header_keeps_its_first_row(read):
    table = read(BODY)
    assert table.numbers("column 3").tolist() == COLUMNS["rate"]
    assert "header_row = 0" in table.warnings[0]
    assert read(BODY, header_row=0).log.notes == {}
    assert read(BODY, header_row=1).columns == ["1", "30", "0.5"]


def test_aligned_cells_may_hold_single_spaces(read):
    table = read("month     rabid dogs\nJan 2006           4\nFeb 2006          12\n")
    assert table.numbers("rabid_dogs").tolist() == [4, 12]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2,a\n2,1,234\n3,4\n", ":2: this row has 3 cells"),
        ('x,note\n1,"big\n2,a\n3,b"\n4,c\n', ":2: a quote opens"),
        ('x,note\n1,a\n2,"big\n3,b\n', ":3: a quote opens"),
        ("", "empty"),
        ("x,y\n", "no rows"),
        (",".join("1" * 5001), "limit of 5,000"),
        (b"\xd0\xcf\x11\xe0\0\0", r"old Excel"),
        (b"PK\x03\x04\0\0", "damaged"),
        (b"PAR1\0\0", "damaged"),
    ],
    ids=range(9),
)
def test_a_broken_file_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("text", ["x,y\n1,2\n2,1,234\n3,4\n", "x y z\n1 2 3\n2 4\n3 4 5\n"])
def test_a_ragged_row_is_refused_when_it_is_used(read, text):
    table = read(text)
    with pytest.raises(InputError, match=r":3: this row has \d cells"):
        table.numbers("x")
    assert table.take(table.lines != 3).numbers("x").tolist() == [1, 3]
    assert "line 3" in table.warnings[0]


def test_rows_that_do_not_match_the_header_carry_a_warning(read):
    assert "line 3" in read("x,y,z\n1,2,3\n2,4\n3,4,5\n").warnings[0]
    assert "one cell short" in read("day,rate\n1,2,5\n2,3,75\n3,1,5\n").warnings[0]


def test_another_code_page_is_warned_of_and_can_be_named(read):
    data = "день,y\n1,2\n2,3\n".encode("cp1251")
    assert 'encoding = "cp1251"' in read(data).warnings[0]
    assert read(data, encoding="cp1251").columns == ["день", "y"]


def test_names_are_forgiving_but_never_ambiguous(read):
    table = read("Rabid.Dogs,R0,r0,Rate,rate ,x,x,µ\n1,2,3,4,5,6,7,8\n")
    assert table.column(" rabid dogs") == "Rabid.Dogs"
    assert table.numbers("r0").tolist() == [3]
    assert table.numbers("μ").tolist() == [8]
    assert table.numbers("x (column 7)").tolist() == [7]
    for name in ("RATE", "x"):
        with pytest.raises(SettingError, match="more than one"):
            table.column(name)
    with pytest.raises(SettingError, match=r'Did you mean "Rabid\.Dogs"'):
        table.column("Rabid.Dog")


def test_a_dataframe_and_parquet_give_their_index_as_a_column(tmp_path):
    frame = pd.DataFrame(COLUMNS).set_index("day").assign(n=pd.array([1, None, 3, 4], "Int64"))
    frame.to_parquet(tmp_path / "data.parquet")
    for source in (frame, tmp_path / "data.parquet"):
        table = read_table(source)
        assert holds_the_data(table)
        assert table.labels("n").tolist() == ["1", "", "3", "4"]


def test_messages_spell_keys_as_the_caller_takes_them(tmp_path):
    (tmp_path / "data.csv").write_text(BODY, encoding="utf-8")
    table = read_table(tmp_path / "data.csv", TableKeys(), flags=True)
    assert "--header-row 0" in table.warnings[0]


@pytest.mark.parametrize("text", ["group,y\nA,oops\nB,2\nC,3\nD,4\n", "1,oops\n2,2\n3,3\n4,4\n"])
def test_a_header_that_may_be_data_is_warned_of(read, text):
    assert "header_row" in read(text).warnings[0]


@pytest.mark.parametrize("other", ["NORTH", "North."])
def test_labels_that_nearly_match_are_warned_of(read, other):
    table = read(f"district,y\nNorth,1\n North ,2\n{other},3\n")
    assert table.labels("district").tolist() == ["North", "North", other]
    assert "taken as different" in table.warnings[0]


def test_a_total_among_the_rows_stays_with_a_warning(read):
    table = read("group,y\nTotal,6\nA,1\nB,2\nC,3\n")
    assert (len(table), "looks like a total" in table.warnings[0]) == (4, True)
