"""Surveillance tables in the shapes in which they are published. All values are synthetic."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import uq
from uq.analysis.fit.data.observations import read_data
from uq.analysis.fit.data.schema import DataKeys
from uq.files.toml.validation import check_table

NEW = {"cases": "increase(C)"}
LONG = (
    "country,place,date,cases\n"
    "A,North,2021-03-01,100\nA,North,2021-03-02,116\nA,North,2021-03-03,135\n"
    "A,South,2021-03-01,4\nA,South,2021-03-02,5\nB,North,2021-03-02,7\nB,North,2021-03-03,8\n"
)
WIDE = (
    "Province/State,Country/Region,Lat,Long,1/30/20,1/31/20,2/1/20\n"
    ',"Korea, South",35.9,127.7,4,11,12\nHubei,China,30.9,112.2,49,58,71\n'
    "Anhui,China,31.8,117.2,2,3,5\n"
)
WEEKLY = "PERCENTAGE OF VISITS\nREGION TYPE,REGION,YEAR,WEEK,CASES\n" + "".join(
    f"States,{place},{year},{week},{'X' if place == 'Florida' else week}\n"
    for year, week in ((2014, 51), (2014, 52), (2014, 53), (2015, 1), (2015, 2))
    for place in ("Alabama", "Florida")
)
CASES = (
    "id,place,onset\nA1,N,2021-03-01\nA2,S,2021-03-07\nA3,N,\nA4,N,2021-03-07\nA5,N,2021-03-21\n"
)


@pytest.fixture
def load(tmp_path):
    def _load(text, unit="day", fewest=1, **keys):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        keys = check_table(DataKeys, {"data": "data.csv", "time": "date", "observe": NEW} | keys)

        def check(series):
            if len(series.values) < fewest:
                raise uq.InputError("too few")

        return read_data(keys, True, tmp_path, 0.0, unit, check)

    return _load


def observed(data):
    """Return, by group, the value of each period under the time at which it starts."""
    return {each.group: dict(zip(each.since, each.values, strict=True)) for each in data.groups}


@pytest.mark.parametrize(
    ("where", "values"),
    [
        ({"country": "A", "place": "north"}, [100, 116, 135]),
        ({"place": ["South"]}, [4, 5]),
        ({"place": {"not": "North"}}, [4, 5]),
        ({"country": "A", "date": {"from": date(2021, 3, 2)}, "place": "North"}, [116, 135]),
        ({"country": "B", "time": {"to": "2021-03"}}, [7, 8]),
        ({"cases": {"from": 100, "to": 116}}, [100, 116]),
    ],
)
def test_where_chooses_rows(load, where, values):
    data = load(LONG, where=where)
    assert (observed(data), data.warnings) == ({"": dict(enumerate(values))}, [])


def test_groups_of_several_columns(load):
    assert observed(load(LONG, group=["country", "place"])) == {
        "A, North": {0: 100, 1: 116, 2: 135},
        "A, South": {0: 4, 1: 5},
        "B, North": {1: 7, 2: 8},
    }
    assert '"country"' in load(LONG, group="place").groups[0].warnings[0]


@pytest.mark.parametrize(
    "row",
    ["2021-03-03,-2", "2021-03-03,1.5", "2021-03-03,<5", "2021-03-03,#REF!", ",3", "2021-02-30,3"],
)
def test_a_bad_row_leaves_out_only_its_own_group(load, row):
    data = load(LONG.replace("B,North", f"A,South,{row}\nB,North", 1), group=["country", "place"])
    assert observed(data) == {"A, North": {0: 100, 1: 116, 2: 135}, "B, North": {1: 7, 2: 8}}
    (warning,) = data.warnings
    assert data.left_out == ["A, South"] and "left out" in warning and "data.csv:7" in warning


def test_a_short_group_is_left_out_and_the_last_group_is_not(load):
    assert load(LONG, fewest=3, group=["country", "place"]).left_out == ["A, South", "B, North"]
    with pytest.raises(uq.InputError, match=r"-1 .* is not a count"):
        load("g,date,cases\nA,1,-1\nA,2,1\nB,1,-2\nB,2,1\n", group="g")


def test_year_and_week_columns(load):
    data = load(WEEKLY, "week", time=["YEAR", "WEEK"], group="REGION")
    assert observed(data) == {"Alabama": dict(enumerate([51, 52, 53, 1, 2]))}
    assert "CDC" in data.notes[0] and "Florida" in data.warnings[0]
    where = {"region": "Alabama", "time": {"from": "2014-W53", "to": "2015-W01"}}
    data = load(WEEKLY, "week", time=["week", "year"], where=where)
    assert (observed(data), data.warnings) == ({"": {0: 53, 1: 1}}, [])


@pytest.mark.parametrize(
    ("header", "rows", "days"),
    [
        ("year,month", ["2019,12", "2020,1"], 31),
        ("Month,Year", ["Dec,2019", "January,2020"], 31),
        ("y,m,d", ["2019,12,30", "2020,1,2"], 3),
        ("day,month,year", ["1,2,2020", "2,2,2020"], 1),
        ("ISO_YEAR,ISO_WEEK", ["2020.0,W53", "2021.0,W01"], 7),
        ("year,quarter", ["2019,Q4", "2020,Q1"], 92),
        ("season,week", ["2019/20,52", "2019/20,1"], 7),
    ],
)
def test_columns_are_joined_into_a_date(load, header, rows, days):
    data = load(f"{header},cases\n{rows[0]},1\n{rows[1]},2\n", time=header.split(","))
    assert observed(data) == {"": {0: 1, days: 2}}


def test_a_line_list_is_counted_with_empty_periods_as_zero(load):
    daily = load(CASES, time="onset", count_by="day")
    assert observed(daily) == {"": dict.fromkeys(range(21), 0) | {0: 1, 6: 2, 20: 1}}
    (warning,) = daily.warnings
    assert "1 of 5 cases have no date" in warning
    weekly = {"time": "onset", "count_by": "week"}
    by_place = load(CASES, "week", group="place", **weekly)
    assert observed(by_place) == {"N": {0: 2, 1: 0, 2: 1}, "S": {0: 1, 1: 0, 2: 0}}
    from_sunday = load(CASES, "week", week_calendar="cdc", **weekly)
    assert observed(from_sunday) == {"": {0: 1, 1: 2, 2: 0, 3: 1}}
    assert "too low" in from_sunday.warnings[1]
    monthly = load(CASES + "A6,N,2021-05-31\n", time="onset", count_by="month")
    assert observed(monthly) == {"": {0: 4, 31: 0, 61: 1}}


@pytest.mark.parametrize("span", ["day", "week", "month"])
def test_time_marks_does_not_shift_the_calendar_periods_of_a_line_list(load, span):
    keys = {"time": "onset", "count_by": span, "origin": "2021-01-01"}
    plain, marked = load(CASES, **keys), load(CASES, time_marks="end", **keys)
    assert (observed(marked), marked.notes) == (observed(plain), plain.notes)
    (warning,) = set(marked.warnings) - set(plain.warnings)
    assert 'time_marks = "end" was ignored' in warning


@pytest.mark.parametrize(
    ("span", "period", "warned"),
    [("week", 1, True), ("week", "since_previous", True), ("day", 7, True), ("week", 7, False)],
)
def test_period_does_not_change_the_calendar_periods_of_a_line_list(load, span, period, warned):
    keys = {"time": "onset", "count_by": span, "origin": "2021-01-01"}
    plain, given = load(CASES, **keys), load(CASES, period=period, **keys)
    assert observed(given) == observed(plain)
    assert given.groups[0].time.tolist() == plain.groups[0].time.tolist()
    assert any("`period` was ignored" in warning for warning in given.warnings) == warned


@pytest.mark.parametrize(("marks", "first"), [("end", 0), ("start", 1)])
def test_time_marks_applies_to_a_line_list_of_plain_numbers(load, marks, first):
    data = load("id,date\na,1\nb,2\nc,2\n", count_by="day", time_marks=marks)
    assert (observed(data), data.warnings) == ({"": {first: 1, first + 1: 2}}, [])


def test_a_line_list_with_numbers_for_times_or_with_a_mistyped_year(load):
    assert observed(load("id,date\na,1\nb,3\nc,3\n", count_by="day")) == {"": {0: 1, 1: 0, 2: 2}}
    weeks = load("id,week\na,51\nb,52\nc,2\nd,2\n", "week", time="week", count_by="week")
    assert observed(weeks) == {"": {0: 1, 1: 1, 2: 0, 3: 2}}
    data = load(CASES + "A6,N,2012-03-02\n", time="onset", count_by="day")
    assert "line 7 and the other cases" in data.warnings[1]


def test_dates_across_the_columns(load):
    data = load(WIDE, wide=True, group=["Country/Region", "Province/State"])
    assert observed(data) == {
        "Korea, South": {0: 4, 1: 11, 2: 12},
        "China, Hubei": {0: 49, 1: 58, 2: 71},
        "China, Anhui": {0: 2, 1: 3, 2: 5},
    }
    assert data.warnings == []
    data = load(WIDE, wide=True, where={"Province/State": "Hubei", "date": {"from": "2020-01-31"}})
    assert observed(data) == {"": {0: 58, 1: 71}}
    (both,) = load(WIDE, wide=True, observe={"Anhui": "A", "Hubei": "B"}).groups
    assert (both.values.tolist(), both.warnings) == ([2, 3, 5, 49, 58, 71], [])


@pytest.mark.parametrize(
    ("times", "unit"),
    [
        ("2001,2002,2003", "year"),
        ("2003/04,2004/05,2005/06", "year"),
        ("Week 51,Week 52,Week 1", "week"),
        ("X1.30.20,X1.31.20,X2.1.20", "day"),
        ("1,2,3", "day"),
    ],
)
def test_other_times_across_the_columns(load, times, unit):
    text = f"place,{times}\nNorth,5,6,7\nSouth,1,2,3\n"
    with pytest.raises(uq.InputError, match="wide = true"):
        load(text, unit)
    data = load(text, unit, wide=True, where={"place": "North"})
    assert observed(data) == {"": {0: 5, 1: 6, 2: 7}}


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (WIDE, {}, "(?s)wide table.*wide = true"),
        (CASES, {"time": "onset"}, "(?s)line list.*count_by"),
        (CASES, {"time": "onset", "observe": {"id": "C"}}, "(?s)line list.*count_by"),
        (CASES + "A6,N,1021-03-02\n", {"time": "onset", "count_by": "day"}, "limit"),
        (LONG, {"wide": True}, "not a wide table"),
        (LONG, {"where": {"place": ["North", "Suoth"]}}, 'Did you mean "South"'),
        (LONG, {"where": {"place": "South", "country": "B"}}, "no row"),
        (LONG, {"where": {"place": {"above": 1}}}, "not a value"),
        (LONG, {"where": {"cases": {"from": "2020-01-01"}}}, "needs numbers"),
        (LONG, {"time": ["date", "place", "country"]}, "not a date"),
    ],
)
def test_errors_name_the_shape_and_the_key(load, text, keys, message):
    with pytest.raises(uq.InputError, match=message):
        load(text, **keys)


@pytest.mark.parametrize(
    ("name", "unit", "labels", "words"),
    [
        ("season", "year", [f"{2003 + i}/{4 + i:02}" for i in range(9)], "seasons"),
        ("week", "week", ["2025-W51", "2025-W52", "2025-W53", "2026-W01", "2026-W02"], "CDC"),
        ("week", "week", [48, 49, 50, 51, 52, 1, 2, 3, 4, 5], "weeks of the year"),
        ("t", "day", [1, 2, 3, 4, 5], "numbers in the model's unit (days)"),
    ],
)
def test_a_fit_finds_the_growth_rate_and_says_how_it_read_the_times(fit, name, unit, labels, words):
    def growth(r, k, times):
        return (k / r)[:, None] * np.expm1(r[:, None] * times)

    cases = np.diff(100 / 0.15 * np.exp(0.15 * np.arange(len(labels) + 1)))
    keys = {"time": name, "time_unit": unit, "observe": {"cases": "increase(y)"}}
    data = pd.DataFrame({name: labels, "cases": cases})
    results = fit(growth, data, {"r": [0.01, 1], "k": [1, 1000]}, **keys)
    assert results["fit"].estimate.tolist() == pytest.approx([0.15, 100], rel=1e-5)
    assert any(words in finding for finding in results.findings)


def test_a_row_for_each_year_and_a_column_for_each_week(load):
    text = "year,W01,W52,W53\n2019,1,2,\n2020,3,4,5\n"
    data = load(text, "week", wide=True, time=["year", "week"], week_calendar="iso")
    assert observed(data) == {"": {0: 1, 51: 2, 52: 3, 103: 4, 104: 5}}


def test_where_warns_of_another_spelling_of_its_value(load):
    data = load(LONG + "A,NORTH,2021-03-04,157\n", where={"country": "A", "place": "North"})
    (warning,) = data.warnings
    assert '"NORTH"' in warning


def test_a_missing_value_in_a_summed_column_does_not_drop_its_period(load):
    text = "date,cases\n2021-03-01,1\n2021-03-01,\n2021-03-02,0\n2021-03-03,1\n"
    data = load(text, count_by="day")
    assert observed(data) == {"": {0: 1, 1: 0, 2: 1}}
    assert "added as 0 (line 3)" in data.warnings[1]


@pytest.mark.parametrize(("label", "unit"), [("Day", "week"), ("Week", "day")])
def test_numbered_periods_are_not_counted_by_another_period(load, label, unit):
    text = "age,date\n" + "".join(f"30,{label} {number}\n" for number in range(1, 15))
    with pytest.raises(uq.InputError, match="whole numbers of the model's unit"):
        load(text, unit, count_by=unit)


def test_a_range_of_dates_needs_a_year_in_each_row(load):
    text = "g,date,cases\n" + "".join(f"{g},{week},1\n" for g in "AB" for week in (51, 52, 1, 2))
    for end in ("from", "to"):
        with pytest.raises(uq.InputError, match="a range of dates needs years"):
            load(text, "week", group="g", first_year=2018, where={"date": {end: "2019-W01"}})


@pytest.mark.parametrize(("cell", "mark"), [("-999", -999), ("-999.0", "-999"), ("X", "x")])
def test_a_time_that_is_marked_as_missing_is_no_time(load, cell, mark):
    text = f"date,age\n1,30\n{cell},40\n2,50\n"
    with pytest.raises(uq.InputError, match=r"csv:3: this row has no time"):
        load(text, observe={"age": "C"}, missing=mark)
    assert observed(load(text, count_by="day", missing=mark)) == {"": {0: 1, 1: 1}}


def test_biweeks_are_not_joined_as_weeks(load):
    with pytest.raises(uq.InputError, match="cannot be joined"):
        load("year,biweek,cases\n1950,25,1\n1950,26,2\n1951,1,3\n", time=["year", "biweek"])


def test_where_compares_numbers_with_the_given_decimal_mark(load):
    text = "date;dose;cases\n1;1,500;2\n2;1,500;3\n3;1.500;7\n4;1.500;7\n"
    assert observed(load(text, decimal=",", where={"dose": 1.5})) == {"": {0: 2, 1: 3}}


def test_a_fraction_of_a_numbered_month_is_not_cut_from_the_origin(load):
    with pytest.raises(uq.InputError, match="must be the number of a month"):
        load("date,cases\n11,1\n12,1\n1,1\n2,4\n", "month", origin=10.5)


def test_a_range_may_end_on_the_last_day_of_the_calendar(load):
    data = load(LONG, where={"country": "B", "date": {"to": "9999-12-31"}})
    assert observed(data) == {"": {0: 7, 1: 8}}
