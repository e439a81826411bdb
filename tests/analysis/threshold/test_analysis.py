"""Thresholds of formulas whose crossings are known."""

import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uq
from tests.analysis.control import quietly, run


def find(function, span=(0, 1), equals=1, **keys):
    keys = {"vary": {"x": span}, "equals": equals, **keys}
    results = run(quietly(function), vectorized=True, threshold=keys)
    assert len(results["threshold"]) == 1
    return results["threshold"].iloc[0], results


@pytest.mark.parametrize(
    ("function", "span", "equals", "value", "side"),
    [
        (lambda x: 3 * x, (0, 1), 1, 1 / 3, "<"),
        (lambda x: 2 * x, (0, 1), 1, 0.5, "<"),  # on a point of the scan
        (lambda x: np.exp(-40 * x), (0, 1), 1e-12, np.log(1e12) / 40, ">"),
        (lambda x: np.exp(-700 * x), (0, 1), 1e-200, np.log(1e200) / 700, ">"),
        (lambda x: x / 3e-19, (1e-22, 1), 1, 3e-19, "<"),
        (lambda x: 7e11 / x, (1, 1e15), 1, 7e11, ">"),
        (lambda x: x / (1e-5 + x), (0, 1e6), 0.5, 1e-5, "<"),
        (lambda x: -x / 3, (-1e4, -1e-4), 1, -3, ">"),
        (lambda x: np.tanh(1e6 * (x - 0.3123)), (0, 1), 0, 0.3123, "<"),
        (lambda x: np.cbrt(x - 0.3123), (0, 1), 0, 0.3123, "<"),
        (lambda x: (x - 0.3123) ** 3, (0, 1), 0, 0.3123, "<"),
        (lambda x: x - 1e9, (1e9, 1e9 + 10), 3.3, 1e9 + 3.3, "<"),
        (lambda x: np.maximum(x, 9 * x - 2.4), (0, 1), 0.3, 0.3, "<"),
    ],
)
def test_one_crossing(function, span, equals, value, side):
    row, results = find(function, span, equals)
    assert row["value"] == pytest.approx(value, rel=1e-10, abs=0)
    assert (row["note"], row["below"]) == ("", f"x {side} {value:.6g}")
    assert not results.warnings
    assert row["below"] in results.findings[0]


def test_a_crossing_at_zero():
    row, _ = find(lambda x: np.exp(x), (-1, 2.3))
    assert (row["value"], row["note"]) == (pytest.approx(0, abs=1e-12), "")


@settings(max_examples=10)
@given(st.lists(st.integers(1, 996), min_size=1, max_size=4, unique=True), st.integers(-9, 9))
def test_every_root_of_a_polynomial_is_given(whole, power):
    roots = np.sort(whole) / 997 * 10.0**power
    row, _ = find(lambda x: np.prod([x - root for root in roots], axis=0), (0, 10.0**power), 0)
    assert row["value"] == pytest.approx(roots[0], rel=1e-9, abs=0)
    assert len(roots) == 1 or all(f"{root:.7g}" in row["note"] for root in roots)


@pytest.mark.parametrize(
    ("function", "value", "note", "below"),
    [
        (lambda x: 1 + (x - 0.2) * (x - 0.7), 0.2, "at 0.2 and 0.7", "0.2 < x < 0.7"),
        (lambda x: 1 - (x - 0.2) * (x - 0.7), 0.2, "several", "x < 0.2 or x > 0.7"),
        (lambda x: 1 + (x - 0.3121) * (x - 0.31212), 0.3121, "0.3121 and 0.31212", None),
        (lambda x: 1 + (x - 0.5) * (x - 0.5001), 0.5, "0.5 and 0.5001", None),
        (lambda x: 1 + (x - 0.9991) * (x - 0.9994), 0.9991, "0.9991 and 0.9994", None),
        (lambda x: 2 - 2 * 0.5 ** (((x - 0.3121) / 7e-4) ** 2), 0.3114, "and 0.3128", None),
        (lambda x: 1 + np.sin(50 * np.pi * x + 0.01 * np.pi), 0.0198, "0.9798 and 0.9998", None),
        (lambda x: x, 1, "the end of the range", "x < 1"),
        (lambda x: 1 + x, 0, "the end of the range", "nowhere"),
        (lambda x: np.where(x < 0.8, 3 * x, np.nan), 1 / 3, "failed for x from 0.8 to 1", None),
        (lambda x: np.where(x < 0.3334, 3 * x, np.nan), 1 / 3, "runs failed", None),
        (lambda x: 1e-4 / x, 1e-4, "runs failed for x at 0 (", "x > 0.0001"),
        (lambda x: 0.2 / (x - 0.3123), 0.5123, "pole at x = 0.3123", "x < 0.3123 or x > 0.5123"),
    ],
)
def test_a_crossing_that_is_not_the_whole_story(function, value, note, below):
    row, results = find(function)
    assert row["value"] == pytest.approx(value, rel=1e-7)
    assert note in row["note"]
    assert below in (None, row["below"])
    assert note in results.warnings[0]


@pytest.mark.parametrize(
    ("function", "note", "below"),
    [
        (lambda x: 1 + (x - 0.3123) ** 2, "touches 1 at x = 0.3123", "nowhere"),
        (lambda x: 1 - abs(x - 0.3123), "touches 1 at x = 0.3123", "everywhere"),
        (lambda x: 1 + (x - 0.5) ** 2, "touches 1 at x = 0.5", "nowhere"),
        (lambda x: np.minimum(4 * x, np.maximum(1, 2 * x)), "from x = 0.25 to 0.5", "x < 0.25"),
        (lambda x: 1 + 0 * x, "stays at 1 from x = 0 to 1", "nowhere"),
        (lambda x: 2.0 * (x > 0.3123), "jumps across 1 at x = 0.3123", "x < 0.3123"),
        (lambda x: 2.0 * (x > 0), "jumps across 1 at x = 0,", None),
        (lambda x: 0.68 + x + 0.02 * (x > 0.3123), "jumps across 1 at x = 0.3123", None),
        (lambda x: 1 + 1 / (x - 0.3123), "pole at x = 0.3123", "x < 0.3123"),
        (lambda x: 1 + 1 / (x - 0.5), "pole at x = 0.5", "x < 0.5"),
        (lambda x: np.where(abs(x - 0.5) < 0.1, np.nan, 2 * x), "changes side across", "x < 0.4"),
        (lambda x: np.where(abs(x - 0.3123) < 1e-5, np.nan, x + 0.6877), "changes side", None),
        (lambda x: 1 + np.sin(3001 * x), "too often", ""),
    ],
)
def test_what_only_looks_like_a_crossing(function, note, below):
    row, results = find(function)
    assert np.isnan(row["value"])
    assert note in row["note"]
    assert below in (None, row["below"])
    assert results.warnings


def test_a_level_of_zero_is_touched_or_met_at_the_end_despite_rounding():
    assert "touches 0 at x = 0.3123" in find(lambda x: (x - 0.3123) ** 2, equals=0)[0]["note"]
    assert find(lambda x: np.cos(np.pi * x / 2), equals=0)[0]["value"] == 1
    assert "stays above 0" in find(lambda x: np.exp(-600 * x), equals=0)[0]["note"]


def test_a_steep_trough_that_stops_short_does_not_touch():
    assert "stays above 1" in find(lambda x: 1.001 + 1e12 * (x - 0.3123) ** 2)[0]["note"]


def test_a_near_miss_is_no_crossing_and_no_warning():
    row, results = find(lambda x: 1 + 1e-9 + (x - 0.3123) ** 2)
    assert np.isnan(row["value"])
    assert "no crossing from 0 to 1: the output stays above 1" in row["note"]
    assert "at x = 0.3123" in row["note"]
    assert not results.warnings
    assert "No x from 0 to 1" in results.findings[0]


@pytest.mark.parametrize("noise", [1e-11, 1e-9, 1e-7, 1e-5])
def test_a_rough_output_crosses_once(noise):
    row, _ = find(lambda x: 3 * x + noise * np.sin(1e15 * x))
    assert row["value"] == pytest.approx(1 / 3, abs=noise)
    assert "several" not in row["note"]
    assert "jump" not in row["note"]


def test_the_solvers_own_error_is_not_taken_for_an_event():
    study = {"fixed": {"C": 7.5e5}, "time": {"end": 100, "points": 11}, "outputs": {"I": "I"}}
    model = Path(__file__).parents[3] / "models" / "rabies_seiv.toml"
    table = run(model, threshold={"equals": 50, "vary": {"eps": [0, 2]}}, **study)["threshold"][1:]
    assert set(table["note"]) == {""}
    runs = uq.Study(model=model, **study).evaluate({"eps": table["value"]})
    np.testing.assert_allclose(np.diag(runs.iloc[:, 1:-1]), 50, rtol=1e-6)


def test_a_row_for_each_scenario_time_and_parameter_from_few_calls():
    def model(times, x=1.0, a=1.0, b=1.0):
        return np.multiply.outer(a * b * x, times)

    results = run(
        model,
        vectorized=True,
        time={"end": 40, "points": 41},
        scenarios={"one": {}, "two": {"b": 2.0}},
        threshold={"vary": {"x": [0, 2], "a": [1e-3, 10]}},
    )
    table = results["threshold"]
    assert list(table) == ["scenario", "output", "time", "parameter", "value", "note", "below"]
    assert len(table) == 2 * 41 * 2
    later = table[table["time"] > 0]
    expected = 1 / later["time"] / later["scenario"].map({"one": 1, "two": 2})
    np.testing.assert_allclose(later["value"], expected, rtol=1e-11)
    assert table["note"][table["time"] == 0].str.contains("stays at 0").all()
    assert len(results.runs("threshold")) < 12_000
    for kind in ("curve", "map", "course"):
        assert results.plot("threshold", kind=kind).axes


def test_the_map_draws_the_boundary():
    keys = {"vary": {"x": [0.1, 4], "a": [0.1, 4]}}
    results = run(quietly(lambda x, a: x * a), vectorized=True, threshold=keys)
    boundary = results.plot("threshold", kind="map").axes[0].collections[-1].get_paths()[0]
    np.testing.assert_allclose(boundary.vertices.prod(axis=1), 1, rtol=1e-9)


def test_a_curve_with_no_crossing_fills_its_figure():
    figure = find(lambda x: x + 2)[1].plot("threshold")
    figure.savefig(io.BytesIO())
    assert figure.axes[0].get_position().width > 0.8


def test_a_range_where_every_run_fails():
    with pytest.raises(uq.UQError, match="runs failed at every x tried"):
        find(lambda x: np.log(-1 - x))


def test_a_random_model_is_sent_to_probability():
    for model in (lambda rng, x=1.0: x + rng.normal(), lambda x=1.0: x + np.random.normal()):  # noqa: NPY002
        with pytest.raises(uq.UQError, match=r"probability = 0\.5"):
            run(model, threshold={"vary": {"x": [0, 2]}})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": {"xx": [0, 1]}}, 'Did you mean "x"'),
        ({"vary": {"x": [1, 0]}}, "must rise"),
        ({"vary": {"x": [1, 1]}}, "must rise"),
        ({"vary": {}}, "vary"),
        ({"output": "z"}, 'no output "z"'),
        ({"output": "y", "outputs": ["y"]}, "both given"),
        ({"safe": "above"}, "no effect without `probability`"),
        ({"probability": 95}, "below 1"),
        ({"probability": 0.9}, "needs an input that varies"),
    ],
)
def test_bad_settings(keys, message):
    with pytest.raises(uq.UQError, match=message):
        find(lambda x: x, **keys)
