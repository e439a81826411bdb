import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uq
from uq.errors import InputError
from uq.model.load import load_system
from uq.model.symbols import TIME
from uq.symbolic.lambdify import evaluate

RAIN = "day,mm\n0,0\n2,10\n5,4\n"


@pytest.fixture
def rain(write):
    def load(keys="", table=RAIN, rate="rain", time='"day"', column=', column = "mm"'):
        write("rain.csv", table)
        entry = f'file = "rain.csv", time = {time}{column}{keys and ", "}{keys}'
        text = f'time_unit = "day"\nseries.rain = {{ {entry} }}\nequations.x = "{rate}"'
        return load_system(write("m.toml", text))

    return load


@pytest.mark.parametrize(
    ("keys", "start", "end", "expected"),
    [
        ("", 0, 5, 31),
        ('between = "step"', 0, 5, 30),
        ("", 1, 3, 16.5),
        ('outside = "hold"', -3, 7, 39),
        ("outside = 1", -3, 7, 36),
        ("repeat = 5", 0, 50, 310),
        ('repeat = "2*3"', -12, 8, 3 * 33 + 10),
        ('repeat = 6, between = "step"', 600, 612, 68),
        ("origin = 2", 0, 3, 21),
    ],
)
def test_the_integral_of_a_series(rain, solve, either_solver, keys, start, end, expected):
    batch = solve(rain(keys), ["final(x)"], end, start=start)
    assert batch.values["final(x)"] == pytest.approx(expected, rel=1e-9)


def test_a_series_as_an_output_and_in_numpy(rain, solve):
    system, times = rain("repeat = 6"), [0, 1, 2, 5, 5.5, 6, 8]
    batch = solve(system, ["rain", "peak(rain)", "peak_time(rain)"], 8, times=times)
    expected = [0, 5, 10, 4, 2, 0, 10]
    assert batch.values["rain"][0] == pytest.approx(expected)
    assert (batch.values["peak(rain)"], batch.values["peak_time(rain)"]) == (10, 2)
    series = pickle.loads(pickle.dumps(system.series["rain"]))
    assert evaluate([series], {TIME: np.array(times)})[0] == pytest.approx(expected)


@pytest.mark.parametrize(("start", "end"), [(0, 5.1), (-1, 5)])
def test_a_run_beyond_the_table_is_an_error(rain, solve, start, end):
    with pytest.raises(InputError, match=r"m\.toml:2: the series rain has data from time 0 to 5"):
        solve(rain(), ["final(x)"], end, start=start)


def test_a_spike_of_one_row_among_many_is_not_stepped_over(rain, solve):
    rows = "".join(f"{day},{int(day == 15_000)}\n" for day in range(20_001))
    batch = solve(rain("", f"day,mm\n{rows}"), ["final(x)"], 20_000)
    assert batch.values["final(x)"] == pytest.approx(1, rel=1e-12)


def test_a_series_that_falls_to_zero_is_never_below_it(rain, solve):
    system = rain("", "day,mm\n0,0.3\n0.7,0\n1,0\n", "sqrt(rain)")
    expected = 0.7 * np.sqrt(0.3) * 2 / 3
    assert solve(system, ["final(x)"], 1).values["final(x)"] == pytest.approx(expected, rel=1e-6)


@given(st.lists(st.integers(0, 50), min_size=2, max_size=12), st.floats(0, 1))
def test_it_agrees_with_the_trapezoid_rule(tmp_path_factory, values, start):
    folder, days = tmp_path_factory.mktemp("series"), np.arange(len(values)) ** 2 + 0.0
    rows = "".join(f"{day},{value}\n" for day, value in zip(days, values, strict=True))
    (folder / "r.csv").write_text(f"t,r\n{rows}", encoding="utf-8")
    text = 'series.r = { file = "r.csv", time = "t" }\nequations.x = "r"'
    (folder / "m.toml").write_text(text, encoding="utf-8")
    knots = np.append(start, days[1:])
    found = uq.load_model(folder / "m.toml").simulate(days[-1], start=start)["x"].item()
    assert found == pytest.approx(np.trapezoid(np.interp(knots, days, values), knots), abs=1e-9)


def test_dates_count_from_the_origin_and_a_month_lasts_to_its_end(rain, solve):
    table = "month,mm\n2020-01,1\n2020-02,2\n2020-03,3\n"
    system = rain('between = "step", origin = 2020-01-22', table, time='"month"')
    assert solve(system, ["final(x)"], 70).values["final(x)"] == pytest.approx(10 + 58 + 93)
    assert "Time 0 is 2020-01-22" in system.data.notes[0]


def test_rows_in_any_order_and_an_empty_cell(rain, solve):
    system = rain("", "day;mm\n5;4\n0;0\n1;\n2;10,0\n")
    assert solve(system, ["final(x)"], 5).values["final(x)"] == pytest.approx(31)
    assert ["rain has no value in line 4" in text for text in system.data.warnings] == [True]


@pytest.mark.parametrize(
    ("keys", "table", "words"),
    [
        ("", RAIN + "2,3\n", "rain.csv:5: rain already has a value at this time"),
        ("", "day,inches\n0,1\n1,2\n", 'has no column "mm"'),
        ("", "day,mm\n0,1\n1,wet\n2,1\n", '"wet"'),
        ("repeat = 4", RAIN, "cannot repeat every 4"),
        ("repeat = 6, outside = 0", RAIN, "has no outside"),
        ('between = "cubic"', RAIN, '"linear" or "step"'),
        ('origin = "2020-01-01"', RAIN, "holds plain numbers"),
        ("colum = 1", RAIN, 'Did you mean "column"?'),
    ],
)
def test_a_bad_series(rain, keys, table, words):
    with pytest.raises(InputError) as error:
        rain(keys, table)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("day,south,north\n0,1,2\n9,1,4\n", ""),
        ("day,place,r\n0,north,2\n9,north,4\n0,south,1\n9,south,1\n", ', group = "place"'),
    ],
)
def test_an_indexed_series(write, table, keys):
    write("r.csv", table)
    text = f"""
        groups.patch = ["north", "south"]
        series."r[patch]" = {{ file = "r.csv", time = "day"{keys} }}
        equations."x[patch]" = "r[patch]"
    """
    assert uq.load_model(write("m.toml", text)).simulate(9).iloc[0].tolist() == pytest.approx(
        [27, 9]
    )


def test_tables_that_start_on_different_dates_need_an_origin(write):
    write("a.csv", "date,a\n2020-01-01,1\n2020-03-01,1\n")
    write("b.csv", "date,b\n2020-02-01,1\n2020-03-01,1\n")
    lines = (f'series.{x} = {{ file = "{x}.csv", time = "date" }}' for x in "ab")
    with pytest.raises(InputError, match='origin = "2020-02-01"'):
        load_system(write("m.toml", "\n".join(['time_unit = "day"', *lines])))


def test_a_series_that_is_held_has_an_equilibrium(rain, solve):
    batch = solve(rain('outside = "hold"', rate="rain - 2*x"), ["equilibrium(x)"], 1)
    assert batch.values["equilibrium(x)"] == pytest.approx(2)
    with pytest.raises(InputError, match="depends on time"):
        solve(rain("repeat = 6", rate="rain - 2*x"), ["equilibrium(x)"], 1)


def test_the_last_row_counts_before_the_outside_value_takes_over(rain, solve):
    doses = "day,mm\n2020-01-01,100\n2020-01-02,200\n2020-01-03,300\n"
    system = rain('between = "step", outside = 0', doses)
    assert solve(system, ["final(x)"], 9).values["final(x)"] == pytest.approx(600)
    assert solve(rain("outside = 0"), ["rain"], 9, times=[5, 6]).values["rain"].tolist() == [[4, 0]]
    (warning,) = rain('between = "step", outside = 0').data.warnings
    assert "holds for no time" in warning


def test_a_run_that_never_meets_the_table_is_warned_of(rain):
    with pytest.warns(uq.UQWarning, match="only its `outside` value"):
        uq.Model(rain("outside = 0")).simulate(2021, start=2020)
