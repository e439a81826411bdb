"""Time labels that can be read in two ways are read rightly, or the doubt names its key."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uq import InputError
from uq.files.table.dates.calendars import week_date

WINTER = [48, 49, 50, 51, 52, 1, 2, 3]


@pytest.fixture
def times(read):
    """Read cells as a time column, and return the times with all warnings as one text."""

    def _times(cells, name, unit, origin=None, groups=None, **keys):
        table = read(f"{name},y\n" + "".join(f'"{cell}",1\n' for cell in cells), **keys)
        groups = groups and np.array(list(groups), dtype=object)
        return table.times(name, unit, origin, groups), " ".join(table.warnings)

    return _times


@pytest.mark.parametrize(
    "cells",
    [
        ["2003/04", "2004/05", "2005/06"],
        ["2003-04", "2004-05", "2005-06"],
        ["2003/2004", "2004/2005", "2005/2006"],
        ["2003 – 2004", "2004 – 2005", "2005 – 2006"],
        ["1998/99", "1999/00", "2000/01"],
        ["2011–12", "2012–13", "2013–14"],
        ["FY2003/4", "FY2004/5", "FY2005/6"],
        [200304, 200405, 200506],
        [20032004, 20042005, 20052006],
    ],
)
@pytest.mark.parametrize("name", ["season", "year", "t"])
def test_seasons_are_years(times, cells, name):
    found, warnings = times(cells, name, "year")
    assert (found.values.tolist(), found.lengths.tolist(), warnings) == ([0, 1, 2], [1] * 3, "")
    assert "seasons" in found.description


def test_seasons_in_doubt_and_their_origin(times):
    cells = ["2003-04", "2004-05", "2005-06"]
    found, warnings = times(cells, "t", "month")
    assert found.values.tolist() == [0, 12, 24] and 'dates = "months"' in warnings
    assert times(cells, "t", "month", dates="months")[0].values.tolist() == [0, 13, 26]
    for origin in ("2002-03", 2002):
        found, warnings = times(cells, "season", "year", origin)
        assert (found.values.tolist(), warnings) == ([1, 2, 3], "")
    assert "season_start" in times(cells, "season", "month", "2003-01-01")[1]
    found, warnings = times(cells, "season", "month", "2003-01-01", season_start=10)
    assert (found.values.tolist(), warnings) == ([9, 21, 33], "")
    assert times(["99/00", "00/01"], "season", "year")[0].values.tolist() == [0, 1]
    with pytest.raises(InputError, match=r":4: .* not a season"):
        times(["2003/04", "2004/05", "2005/07"], "season", "year")


def test_seasons_and_weeks_that_a_spreadsheet_made_into_dates(times):
    found, warnings = times(["2003-04-01", "2004-05-01", "2005-06-01"], "season", "year")
    assert found.values.tolist() == [0, 1, 2] and 'dates = "seasons"' in warnings
    found, warnings = times(["2020-01-01", "2020-02-01", "2020-03-01"], "week", "week")
    assert found.values.tolist() == [0, 1, 2] and 'dates = "weeks"' in warnings


@pytest.mark.parametrize("form", ["2020-{:02}", "2020{:02}", "2020/{}", "{}/2020", "2020.{:02}"])
@pytest.mark.parametrize("name", ["week", "epiweek", "YearWeek", "semana", "year_wk"])
@pytest.mark.parametrize("count", [10, 20])
def test_a_column_named_for_weeks_holds_weeks(times, form, name, count):
    found, warnings = times([form.format(week + 1) for week in range(count)], name, "day")
    assert (found.values.tolist(), warnings) == ([7 * week for week in range(count)], "")


@pytest.mark.parametrize(
    ("cells", "name", "unit", "days", "key"),
    [
        (["2020-01", "2020-02"], "t", "week", 31, 'dates = "weeks"'),
        ([202001, 202002], "t", "week", 7, 'dates = "months"'),
        (["2020-01", "2020-02"], "month", "week", 31, ""),
        (["2019-12", "2020-01"], "t", "week", 31, ""),
        (["2019-12", "2020-01"], "week", "week", 31, 'dates = "weeks"'),
        (["2019-52", "2020-01"], "t", "day", 7, ""),
        ([201952, 202001], "t", "day", 7, ""),
        (["2020-12", "2020-13"], "t", "day", 7, 'dates = "months"'),
    ],
)
def test_weeks_or_months_by_the_name_the_unit_and_the_spacing(times, cells, name, unit, days, key):
    found, warnings = times(cells, name, unit)
    assert found.values[1] * (7 if unit == "week" else 1) == pytest.approx(days)
    assert key in warnings and bool(warnings) == bool(key)


def test_the_key_settles_weeks_and_the_origin_is_read_like_the_rows(times):
    found, warnings = times(["2020-02", "2020-03"], "t", "week", "2020-01", dates="weeks")
    assert (found.values.tolist(), warnings) == ([1, 2], "")
    assert times([201952, 202001], "week", "week", 201951)[0].values.tolist() == [1, 2]
    with pytest.raises(InputError, match=r":3: .* not a date"):
        times(["2020-12", "2020-13"], "month", "month")


@settings(derandomize=True)
@given(st.dates(date(1900, 1, 1), date(2100, 1, 1)))
def test_both_calendars_follow_their_definitions(day):
    year, week, weekday = day.isocalendar()
    assert week_date(year, week, "iso").date() == day - timedelta(weekday - 1)
    # A CDC week runs from Sunday, and belongs to the year that holds its Wednesday.
    sunday = day - timedelta(weekday % 7)
    wednesday = (sunday + timedelta(3)).timetuple()
    assert week_date(wednesday.tm_year, (wednesday.tm_yday + 6) // 7, "cdc").date() == sunday


@pytest.mark.parametrize(
    ("cells", "name", "first", "warned"),
    [
        (["2025-W52", "2025-W53", "2026-W01"], "week", datetime(2025, 12, 21), False),
        (["2015-W52", "2015-W53", "2016-W01"], "week", datetime(2015, 12, 21), False),
        (["2014-W51", "2014-W52", "2015-W01"], "week", datetime(2014, 12, 15), True),
        (["2015-W51", "2015-W52", "2016-W01"], "mmwr_week", datetime(2015, 12, 20), False),
    ],
)
def test_the_calendar_follows_week_53_and_the_name(times, cells, name, first, warned):
    found, warnings = times(cells, name, "week")
    assert (found.values.tolist(), found.first) == ([0, 1, 2], first)
    assert ("week_calendar" in warnings) == warned


def test_the_calendar_matters_beside_a_date(times):
    cells = ["2026-W01", "2026-W02"]
    assert "week_calendar" in times(cells, "week", "day", "2025-12-28")[1]
    for calendar, days in (("iso", 1), ("cdc", 7), ("MMWR", 7)):
        found, warnings = times(cells, "week", "day", "2025-12-28", week_calendar=calendar)
        assert (found.values[0], warnings) == (days, "")
    with pytest.raises(InputError, match='week_calendar = "cdc"'):
        times(["2025-W53"], "week", "week", week_calendar="iso")
    with pytest.raises(InputError, match="Neither"):
        times(["2019-W52", "2019-W53"], "week", "week")


@pytest.mark.parametrize(
    ("cells", "name", "unit", "step"),
    [
        (WINTER, "week", "week", 1),
        (WINTER, "t", "week", 1),
        (WINTER, "epi_week", "day", 7),
        ([f"Week {week}" for week in WINTER], "t", "day", 7),
        ([51, 52, 53, 1, 2], "week", "week", 1),
        ([51, 52, *range(1, 53), 1], "week", "week", 1),
        ([10, 11, 12, 1, 2], "month", "month", 1),
        ([364, 365, 1, 2], "day", "day", 1),
    ],
)
def test_numbers_count_on_over_new_year(times, cells, name, unit, step):
    expected = [step * row for row in range(len(cells))]
    found, warnings = times(cells, name, unit)
    assert found.values.tolist() == expected and "first_year" in warnings
    assert times(cells[::-1], name, unit)[0].values.tolist() == expected[::-1]


def test_each_group_passes_new_year_on_its_own(times):
    found, _ = times([51, 52, 1, 2, 52, 1, 1, 2], "week", "week", groups="AAAABBCC")
    assert found.values.tolist() == [0, 1, 2, 3, 1, 2, 2, 3]


def test_keys_settle_numbers_with_no_year(times):
    found, warnings = times(WINTER, "week", "week", first_year=2020)
    assert (found.values.tolist(), warnings) == ([0, 1, 2, 3, 4, 6, 7, 8], "")
    found, warnings = times(WINTER, "week", "week", dates=False)
    assert (found.values.tolist(), warnings) == (WINTER, "")
    found, _ = times(["Dec", "Jan", "Feb"], "month", "day", first_year=2020)
    assert (found.values.tolist(), found.first) == ([0, 31, 62], datetime(2020, 12, 1))
    found, warnings = times([1, 2], "week", "day", "2026-01-01", first_year=2026)
    assert "week_calendar" in warnings


@pytest.mark.parametrize(
    ("cells", "name", "unit", "warning"),
    [
        (sorted(WINTER), "week", "week", "both ends of a year"),
        ([*range(1, 53), 1, 2], "week", "week", "start again"),
        ([29, 30, 31, 1, 2], "day", "day", "start again"),
        (WINTER, "t", "day", "start again"),
        ([1, 2, 3, 1, 2, 3], "week", "week", ""),
        ([1, 2, 4, 8, 12, 24, 52], "week", "week", ""),
        ([*range(1, 80)], "week", "week", ""),
    ],
)
def test_other_numbers_stay_as_they_are(times, cells, name, unit, warning):
    found, warnings = times(cells, name, unit)
    assert found.values.tolist() == cells and "numbers in the model's unit" in found.description
    assert warning in warnings and bool(warnings) == bool(warning)


def test_a_year_that_does_not_change_at_new_year_is_pointed_out(times):
    assert "first_year = 2019" in times([f"2019-W{week:02}" for week in WINTER], "t", "week")[1]


def test_numbers_that_the_key_or_their_labels_call_weeks(times):
    found, _ = times([*range(1, 53), 1, 2], "t", "day", dates="weeks")
    assert found.values.tolist() == list(range(0, 54 * 7, 7))
    assert times(["Week 0", "Week 1"], "t", "week")[0].values.tolist() == [0, 1]
    assert times(["Week 0", "Week 1"], "t", "day")[0].values.tolist() == [0, 7]
    with pytest.raises(InputError, match="within a year"):
        times(["Week 1", "Week 60"], "t", "day")


def test_iso_weeks_stay_iso_weeks_when_week_53_is_missing(times):
    found, warnings = times(["2015-W51", "2015-W52", "2016-W01"], "week", "week")
    assert (found.values.tolist(), found.first) == ([0, 1, 3], datetime(2015, 12, 14))
    assert 'week_calendar = "cdc"' in warnings


@pytest.mark.parametrize(
    ("cells", "unit", "warned"),
    [
        ([*range(31, 46), *range(1, 31)], "week", False),
        ([*range(27, 53), *range(1, 27)], "week", True),
        ([*range(1, 53), 5], "week", False),
        ([24, 36, 48, 1, 2, 4, 8, 12], "week", True),
        ([*range(7, 13), *range(1, 7)], "month", True),
        ([12, 1, 2, 3, 6], "month", True),
        ([6, 9, 12, 3], "month", True),
        ([1, 3, 6, 12, 4], "month", True),
        ([*range(200, 351), *range(1, 101)], "day", False),
    ],
)
@pytest.mark.parametrize("named", [True, False])
def test_rows_appended_out_of_order_do_not_pass_new_year(times, cells, unit, warned, named):
    found, warnings = times(cells, unit if named else "t", unit)
    assert (found.values.tolist(), bool(warnings)) == (cells, warned)


@pytest.mark.parametrize(("unit", "count"), [("week", 52), ("week", 45), ("month", 12)])
def test_shuffled_rows_keep_their_times_with_no_warning(times, unit, count):
    for seed in range(30):
        order = np.random.default_rng(seed).permutation(count).tolist()
        found, warnings = times([n + 1 for n in order], unit, unit)
        assert ((found.values - 1).tolist(), warnings) == (order, "")
        found, warnings = times([f"2019-{n + 1:02}" for n in order], unit, unit)
        assert (found.values.tolist(), warnings) == (order, "")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([*range(40, 53), *range(1, 40)], list(range(52))),
        ([51, 52, 0, 1], [0, 1, 2, 3]),
        ([50, 51, 0, 1], [0, 1, 2, 3]),
        ([52, 51, 2, 50, 1, 3], [2, 1, 4, 0, 3, 5]),
    ],
)
def test_the_advice_to_set_dates_works(times, cells, expected):
    assert "dates = " in times(cells, "week", "week")[1]
    assert times(cells, "week", "week", dates="weeks")[0].values.tolist() == expected


@pytest.mark.parametrize(
    ("unit", "first", "count"),
    [("week", 18, 15), ("week", 1, 22), ("week", 9, 2), ("month", 1, 24), ("month", 10, 6)],
)
def test_a_last_zero_that_a_spreadsheet_dropped_is_restored(times, unit, first, count):
    length = 52 if unit == "week" else 12
    pairs = [divmod(first - 1 + row, length) for row in range(count)]
    cells = [f"{2021 + year}.{number + 1}" for year, number in pairs]
    assert times(cells, unit, unit)[0].values.tolist() == list(range(count))
    found, warnings = times([float(cell) for cell in cells], unit, unit)
    assert found.values.tolist() == list(range(count)) and "last zero" in warnings


def test_dotted_labels_or_decimal_years(times):
    months = [f"2020.{month}" for month in range(1, 13)]
    assert times(months, "date", "month")[0].values.tolist() == list(range(12))
    assert "may be months" in times(months, "t", "year")[1]
    for years in (
        [2020.1, 2020.2, 2020.3],
        [2020.25, 2020.5, 2020.75],
        [2020.02, 2020.04, 2020.06],
    ):
        found, warnings = times(years, "t", "year")
        assert (found.values.tolist(), warnings) == (years, "")
    assert times([2020.06, 2020.07], "week", "week", 2020.05)[0].values.tolist() == [1, 2]
    with pytest.raises(InputError, match="not clearly a date"):
        times([2020.21, 2020.22], "week", "week", 2020.2)


@pytest.mark.parametrize(
    ("cells", "name", "unit", "doubt", "dates"),
    [
        (["2001-2002", "2003-2004"], "year", "year", "ranges of calendar years", "seasons"),
        (["2001-03", "2004-06"], "year", "year", "ranges of calendar years", "months"),
        (["2011-15", "2016-20"], "period", "year", "ranges of calendar years", "weeks"),
        (["2020-01", "2020-02", "2020-03"], "date", "day", 'dates = "weeks"', "months"),
        ([202001, 202002, 202003], "date", "day", 'dates = "weeks"', "months"),
        ([200301, 200302, 200303], "t", "month", "may be months", "months"),
    ],
)
def test_a_doubt_is_named_until_the_key_settles_it(times, cells, name, unit, doubt, dates):
    assert doubt in times(cells, name, unit)[1]
    assert times(cells, name, unit, dates=dates)[1] == ""


def test_six_digits_within_one_year(times):
    cells = [200301, 200302, 200303]
    found, _ = times(cells, "date", "month")
    assert (found.values.tolist(), found.first) == ([0, 1, 2], datetime(2003, 1, 1))
    found, warnings = times(cells, "t", "month", 200300)
    assert (found.values.tolist(), warnings) == (cells, "")
