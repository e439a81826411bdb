import pandas as pd
import pytest

from uq.errors import InputError
from uq.files.table.array import read_array
from uq.files.table.array_layout import ArrayKeys, Axis

AGE = Axis("age", ("child", "adult", "old"))
BANDS = Axis("band", ("0-4", "5-9", "10+"))
PATCH = Axis("patch", ("1", "2"))
MATRIX = [8, 3, 1, 1.5, 7, 2, 0, 5, 4]


@pytest.fixture
def read(write):
    def array(text, axes, **keys):
        path = write("table.csv", text)
        values, table = read_array(path, ArrayKeys(file="table.csv", **keys), "C", axes)
        return values, table.warnings

    return array


@pytest.mark.parametrize(
    "text",
    [
        "8,3,1\n1.5,7,2\n0,5,4",
        ",child,adult,old\nchild,8,3,1\nadult,1.5,7,2\nold,0,5,4",
        "age,old,child,adult\nadult,2,1.5,7\nold,4,0,5\nchild,1,8,3",
        '"child" "adult" "old"\n"child" 8 3 1\n"adult" 1.5 7 2\n"old" 0 5 4',
        "child,adult,old\n8,3,1\n1.5,7,2\n0,5,4",
        "child,8,3,1\nadult,1.5,7,2\nold,0,5,4",
        ";Child;ADULT; old \nchild;8;3;1\nadult;1,5;7;2\nold;0;5;4\n;;;",
        "Contacts a day,,,\n\n,child,adult,old\nchild,8,3,1\nadult,1.5,7,2\nold,0,5,4\nNote",
        "old,adult,child,\n1,3,8,child\n2,7,1.5,adult\n4,5,0,old",
        "from,to,n\nold,old,4\nold,adult,5\nold,child,0\nchild,child,8\nchild,adult,3\n"
        "child,old,1\nadult,child,1.5\nadult,adult,7\nadult,old,2",
    ],
)
def test_a_matrix_as_people_save_it(read, text):
    assert read(text, [AGE, AGE]) == (MATRIX, [])


@pytest.mark.parametrize(
    "text",
    [
        ",0-4,5-9,10+\n5-9,1.5,7,2\n0-4,8,3,1\n10+,0,5,4",
        '"5-9" "0-4" "10+"\n"0-4" 3 8 1\n"5-9" 7 1.5 2\n"10+" 5 0 4',
        '"","X0.4","X5.9","X10."\n"0-4",8,3,1\n"5-9",1.5,7,2\n"10+",0,5,4',
        ",0–4,5 - 9,10+\n0-4,8,3,1\n5-9,1.5,7,2\n10+,0,5,4",
    ],
)
def test_age_bands_are_names_and_not_dates(read, text):
    assert read(text, [BANDS, BANDS]) == (MATRIX, [])


@pytest.mark.parametrize(
    "text",
    [
        "1\n2\n3",
        "1,2,3",
        "people\n1\n2\n3",
        "old,3\nchild,1\nadult,2",
        "age,people\nold,3\nchild,1\nadult,2",
        ",age,people\n0,old,3\n1,child,1\n2,adult,2",
        "age,D,C\nold,9,3\nchild,9,1\nadult,9,2",
        "adult,old,child\n2,3,1",
    ],
)
def test_a_vector_as_people_save_it(read, text):
    assert read(text, [AGE]) == ([1, 2, 3], [])


def test_numbered_elements_and_two_groups(read):
    assert read("patch,n\n2,20\n1,10", [PATCH])[0] == [10, 20]
    assert read(",2,1\n1,5,6\n2,7,8", [PATCH, PATCH])[0] == [6, 5, 8, 7]
    assert read("1,2\n2,1", [PATCH, PATCH])[0] == [1, 2, 2, 1]
    turned = ",child,adult,old\n2,2,4,6\n1,1,3,5"
    assert read(turned, [AGE, PATCH])[0] == [1, 2, 3, 4, 5, 6]


def test_keys_choose_the_values(read):
    text = "year,age,a,b\n1,child,0,0\n2,child,0,1\n2,adult,0,2\n2,old,0,3"
    assert read(text, [AGE], column="b", where={"year": 2})[0] == [1, 2, 3]
    other_names = ",V1,V2,V3\n1,8,3,1\n2,1.5,7,2\n3,0,5,4"
    assert read(other_names, [AGE, AGE], by_position=True)[0] == MATRIX


def test_a_workbook(tmp_path):
    frame = pd.DataFrame([MATRIX[:3], MATRIX[3:6], MATRIX[6:]], AGE[1], AGE[1])
    frame.iloc[::-1].to_excel(path := tmp_path / "c.xlsx", startrow=2, startcol=1)
    assert read_array(path, ArrayKeys(file="c.xlsx"), "C", [AGE, AGE])[0] == MATRIX


def test_doubts_are_warned_of(read):
    assert "taken for the labels" in read("0,1,2\n1,0,6\n2,8,0", [PATCH, PATCH])[1][0]
    values, (warning,) = read("age,n\nchild,1\nadult,2\nold,3\nTotal,6", [AGE])
    assert (values, '"Total"' in warning) == ([1, 2, 3], True)
    values, (warning,) = read("old,adult,child\n4,5,0\n2,7,1.5\n1,3,8", [AGE, AGE])
    assert (values, "the rows have no names" in warning) == (MATRIX, True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "1,2,3,4\n1,2,3,4\n1,2,3,4",
            "3 rows and 4 columns of values, but C[age, age] needs 3 x 3",
        ),
        ("1,2,3\n4,,6\n7,8,9", ":2: the cell for C[adult, adult], in column 2, is empty"),
        (
            ",child,adult,old\nchild,8,3,1\nadult,1,7,\nold,0,5,4",
            ':3: the cell for C[adult, old], in the column "old", is empty',
        ),
        (",child,adult,old\nchild,8,3,1\nadult,1,x,2\nold,0,5,4", ':3: "x" in the column "adult"'),
        (",child,adult,aged\nchild,8,3,1\nadult,1,7,2\naged,0,5,4", 'does not name "old" of age'),
        ("V1,V2,V3\n8,3,1\n1,7,2\n0,5,4", "by_position = true"),
        (
            ",child,adult,old\nchild,8,3,1\nadult,1,7,2\nold,0,5,4\nold,1,1,1",
            "a second row for old",
        ),
        ("a,b,n\nchild,child,1\nadult,adult,1\nold,old,1", "no row gives C[child, adult]"),
        ("nothing", "no numbers"),
    ],
)
def test_a_table_that_does_not_fit(read, text, words):
    with pytest.raises(InputError) as error:
        read(text, [AGE, AGE])
    assert words in str(error.value)


def test_several_columns_need_a_choice(read):
    with pytest.raises(InputError, match='Set `column` to one of "a" and "b"'):
        read("age,a,b\nchild,1,1\nadult,2,2\nold,3,3", [AGE])


THREE, OTHER = Axis("patch", ("1", "2", "3")), Axis("stage", ("1", "2"))


def test_the_column_with_the_group_s_name_wins_over_row_numbers(read):
    assert read('"","patch","n"\n"1",3,30\n"2",1,10\n"3",2,20', [THREE]) == ([10, 20, 30], [])
    assert read("C,id\n3,1\n1,2\n2,3", [THREE]) == ([3, 1, 2], [])
    text = "rank,id,C\n1,3,30\n2,1,10\n3,2,20"
    assert 'set index = ["rank"]' in read(text, [THREE])[1][0]
    assert read(text, [THREE], index="id") == ([10, 20, 30], [])


def test_headings_tell_two_groups_with_the_same_labels_apart(read):
    rows = "\n1,1,11\n2,1,12\n1,2,21\n2,2,22"
    assert read("stage,patch,n" + rows, [PATCH, OTHER]) == ([11, 12, 21, 22], [])
    named = [PATCH._replace(name="from"), PATCH._replace(name="to")]
    assert read("to,from,n" + rows, named) == ([11, 12, 21, 22], [])
    assert read("stage,1,2\n1,11,21\n2,12,22", [PATCH, OTHER]) == ([11, 12, 21, 22], [])
    assert "To confirm or change that" in read("a,b,n" + rows, [PATCH, OTHER])[1][0]


@pytest.mark.parametrize(
    "text", ["patch,C\n3,3\n1,1\n1,2", "id,C\n1,1\n2,2\n4,4", ",patch,C\n1,1,1\n2,2,2\n3,4,4"]
)
def test_numbers_that_are_not_the_labels_are_not_read_by_position(read, text):
    with pytest.raises(InputError, match="by_position = true"):
        read(text, [THREE])
