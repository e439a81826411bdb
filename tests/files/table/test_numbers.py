import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from uq import InputError


def column(*cells, delimiter=";"):
    return f"x{delimiter}y\n" + "".join(f'{i}{delimiter}"{c}"\n' for i, c in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1.234", "0.5"], [1.234, 0.5]),
        (["1,234", "0,123"], [1.234, 0.123]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["1\u202f234,5", "1'234"], [1234.5, 1234]),
        (["12,34,567", "5"], [1234567, 5]),
        (["21.93%", "7 %"], [0.2193, 0.07]),
        (["−1,5E−3", "+2"], [-0.0015, 2]),
        (["1.5D+02", "$3.50"], [150, 3.5]),
        (["TRUE", "false"], [1, 0]),
        (["NA", "", "#N/A", "n/a", "NaN", ".", "1"], [np.nan] * 6 + [1]),
    ],
)
def test_numbers_as_people_write_them(read, cells, expected):
    table = read(column(*cells))
    np.testing.assert_array_equal(table.numbers("y"), expected)
    assert table.warnings == []


@pytest.mark.parametrize("cell", ["1.234", "1,234"])
@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_a_number_with_two_meanings_needs_the_key(read, cell, delimiter):
    text = column("987", cell, delimiter=delimiter)
    with pytest.raises(InputError, match=r"(?s):3: .*two ways.*decimal = "):
        read(text).numbers("y")
    other = ",.".replace(cell[1], "")
    assert read(text, decimal=cell[1]).numbers("y").tolist() == [987, 1.234]
    assert read(text, decimal=other).numbers("y").tolist() == [987, 1234]


def test_other_columns_settle_the_mark(read):
    assert read("x;y\n0,5;1,234\n1,5;2\n").numbers("y")[0] == 1.234
    table = read("x;y\n0,5;1.234\n1,5;2\n")
    assert table.numbers("y")[0] == 1234
    assert "was read as 1234" in table.warnings[0]


def test_a_point_in_a_file_of_commas_is_a_decimal_point(read):
    table = read("x,y\n1,1.234\n2,987\n")
    assert (table.numbers("y")[0], table.log.notes) == (1.234, {})


@pytest.mark.parametrize(
    "cell", ["<5", "12 dogs", "1_000", "1,5", "1.2.3", "#DIV/0!", "Inf", "1 2"]
)
def test_other_text_is_an_error_with_its_line_and_value(read, cell):
    with pytest.raises(InputError) as caught:
        read(column("0.5", "2", cell, "4")).numbers("y")
    assert str(caught.value).startswith(f'data.csv:4: "{cell}" in the column "y"')


def test_failures_can_be_let_through(read):
    values = read(column("1", "#DIV/0!", "-Inf")).numbers("y", failures=True)
    np.testing.assert_array_equal(values, [1, np.nan, -np.inf])


@pytest.mark.parametrize(("cell", "mark"), [("-999", -999), ("-", "-")])
def test_a_doubtful_missing_value_is_warned_of_until_it_is_declared(read, cell, mark):
    table = read(column("1", cell, "3"))
    table.numbers("y")
    assert "missing = " in table.warnings[0]
    table = read(column("1", cell, "3"), missing=mark)
    assert np.isnan(table.numbers("y")[1])
    assert table.warnings == []


@settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    values=st.lists(st.floats(-1e9, 1e9) | st.integers(0, 10**6), min_size=2, max_size=6),
    form=st.sampled_from(["", ",", ",.3f", ".3f", ".17e"]),
    european=st.booleans(),
    delimiter=st.sampled_from(";\t,"),
)
def test_a_number_is_exact_or_else_is_not_silent(read, values, form, european, delimiter):
    cells = [format(value, form) for value in values]
    expected = [float(cell.replace(",", "")) for cell in cells]
    if european and delimiter != ",":
        cells = [cell.translate(str.maketrans(",.", ".,")) for cell in cells]
    table = read(column(*cells, delimiter=delimiter))
    try:
        assert table.numbers("y").tolist() == expected or table.warnings
    except InputError as error:
        assert "decimal = " in str(error)


def test_an_accountants_negatives_carry_a_warning(read):
    table = read(column("(1.5)", "2.5-", "3"))
    assert table.numbers("y").tolist() == [-1.5, -2.5, 3]
    assert "negative" in table.warnings[0]
