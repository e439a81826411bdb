"""Line lists, wide tables and ragged rows, as a fit reads them. All values are synthetic."""

import numpy as np
import openpyxl
import pytest

from uq import InputError
from uq.analysis.fit.data.observations import read_data
from uq.analysis.fit.data.schema import DataKeys
from uq.files.toml.validation import check_table

CASES = (
    "id,date,age,died,outcome,admitted\n"
    "a,2021-03-01,30,yes,died,1\nb,2021-03-01,41,No,recovered,0\n"
    "c,2021-03-02,52,no,recovered,1\nd,2021-03-03,63,Y,died,1\n"
)


@pytest.fixture
def load(tmp_path):
    """Return the values of each group by their time or start, and all warnings as one text."""

    def _load(text, unit="day", name="cases", **keys):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        observe = {name: "increase(C)" if "count_by" in keys else "C"}
        keys = {"data": "data.csv", "time": "date", "observe": observe} | keys
        data = read_data(check_table(DataKeys, keys), True, tmp_path, 0.0, unit, lambda _: None)
        found = {
            each.group: dict(zip(np.fmin(each.since, each.time), each.values, strict=True))
            for each in data.groups
        }
        return found.get("", found), " ".join(data.warnings)

    return _load


def test_a_line_list_counts_rows_or_the_answer_yes(load):
    for name in ("cases", "id", "date"):
        assert load(CASES, name=name, count_by="day") == ({0: 2, 1: 1, 2: 1}, "")
    assert load(CASES, name="died", count_by="day")[0] == {0: 1, 1: 0, 2: 1}
    with pytest.raises(InputError, match='"outcome" = "died"'):
        load(CASES, name="outcome", count_by="day")
    chosen = load(CASES, name="outcome", count_by="day", where={"outcome": "died"})
    assert chosen[0] == {0: 1, 1: 0, 2: 1}


@pytest.mark.parametrize(
    ("text", "name", "column"),
    [
        (CASES, "admited", "admitted"),
        (CASES, "dead", "died"),
        ("date,ill\n2021-03-01,5\n2021-03-02,9\n2021-03-03,9\n", "cases", "ill"),
        ("date,sex,n\n2021-03-01,f,5\n2021-03-01,m,9\n2021-03-03,f,9\n", "cases", "n"),
    ],
)
def test_counting_rows_warns_of_a_column_that_may_hold_the_cases(load, text, name, column):
    assert f'the column "{column}" was not used' in load(text, name=name, count_by="day")[1]


@pytest.mark.parametrize("weeks", [(51, 1, 52, 2, 51), (2, 52, 51, 51, 1), (1, 2, 51, 51, 52)])
@pytest.mark.parametrize(("unit", "step"), [("week", 1), ("day", 7)])
def test_a_line_list_of_weeks_passes_new_year_in_any_order(load, weeks, unit, step):
    text = "id,week\n" + "".join(f"p{row},{week}\n" for row, week in enumerate(weeks))
    keys = {"time": "week", "count_by": "week"}
    assert 'dates = "weeks"' in load(text, "week", **keys)[1]
    for key in ({"dates": "weeks"}, {"first_year": 2018}):
        found, warnings = load(text, unit, **keys, **key)
        assert found == {0: 2, step: 1, 2 * step: 1, 3 * step: 1} and "week 51" in warnings


@pytest.mark.parametrize(
    "header",
    [
        "2000 [YR2000],2001 [YR2001],2002 [YR2002],Total",
        "X2000..YR2000.,X2001..YR2001.,X2002..YR2002.,Population",
        "2000*,2001,2002 †,Total 2000-02",
    ],
)
def test_marks_and_totals_in_the_header_of_a_wide_table(load, header):
    found = load(f"place,Lat,{header}\nN,3.5,1,2,3,6\n", "year", wide=True, dates=True)
    assert found == ({0: 1, 1: 2, 2: 3}, "")


def test_totals_among_the_times_or_left_out_by_where_raise_no_warning(load):
    text = "place,2020-11,2020-12,2020 Total,2021-01\nTotal,2,4,6,6\nN,1,2,3,3\nS,1,2,3,3\n"
    assert load(text, "month", wide=True, where={"place": "N"}) == ({0: 1, 1: 2, 2: 3}, "")


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("2O01,2002,2003,Total", "2O01"),
        ("2001,2002,2003p,Total", "2003p"),
        ("2001,2002,Total,2003p", "2003p"),
        ("2021-02-27,2021-02-28,2021-02-29,Total", "2021-02-29"),
        ("2001,2002,2003,", "column 5"),
        ("Jna,Feb,Mar,Total", "Jna"),
    ],
)
def test_a_wide_table_warns_of_a_first_or_last_time_that_cannot_be_read(load, header, name):
    keys = {"first_year": 2020} if name == "Jna" else {}
    _, warnings = load(f"place,{header}\nN,1,2,3,6\n", "month", wide=True, **keys)
    assert f'not times: "{name}".' in warnings


@pytest.mark.parametrize("times", [(2001, 2002, "=C1+1"), (2001, "=B1+1", "=C1+1")])
def test_a_time_in_the_header_that_is_a_formula_needs_its_value(load, tmp_path, times):
    book = openpyxl.Workbook()
    book.active.append(["place", *times])
    book.active.append(["N", 1, 2, 3])
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(InputError, match="not saved"):
        load("", "year", data="data.xlsx", wide=True)


def test_a_long_table_may_have_times_for_the_names_of_its_columns(load):
    text = "week,2019,2020\nWeek 1,5,6\nWeek 2,7,8\n"
    with pytest.raises(InputError, match="header_row"):
        load(text, "week", name="2020", time="week")
    assert load(text, "week", name="2020", time="week", header_row=1) == ({1: 6, 2: 8}, "")


def test_joined_columns_leave_no_doubt(load):
    text = "y,m,cases\n2003,Apr,1\n2004,May,2\n2005,Jun,3\n"
    assert load(text, "month", time=["y", "m"]) == ({0: 1, 13: 2, 26: 3}, "")
    text = "year,week,cases\n2019,52,1\n2020,1,2\n"
    assert load(text, "week", time=["year", "week"], origin=201951) == ({1: 1, 2: 2}, "")


def test_a_ragged_row_leaves_out_only_its_own_group(load):
    text = "place,date,cases\nA,1,5\nA,2,6\nB,1,1,200\nB,2,7\n"
    found, warnings = load(text, group="place")
    assert found == {"A": {1: 5, 2: 6}} and "data.csv:4: this row has 4 cells" in warnings
    assert load(text, where={"place": "A"})[0] == {1: 5, 2: 6}
    found, warnings = load(text, group="place", where={"date": {"to": 5}})
    assert (
        found == {"A": {1: 5, 2: 6}, "B": {2: 7}} and "left out by `where`: 1 (line 4)" in warnings
    )
    with pytest.raises(InputError, match="4 cells"):
        load(text)


def test_a_range_of_numbers_chooses_among_numbered_labels(load):
    text = "date,cases\nWeek 1,5\nWeek 2,6\nWeek 3,7\n"
    assert load(text, where={"date": {"from": 2}}) == ({0: 6, 7: 7}, "")
