"""How rows of data line up with the model."""

from unittest.mock import ANY

import numpy as np
import pandas as pd
import pytest

import uq
from uq.analysis.fit.data.observables import Observed, read_observed

BOUNDS = {"a": [0.1, 9]}
NEW = {"y": "increase(y)"}


def square(a, times):
    """Its increase tells which period was used."""
    return a[:, None] * times**2


def counts(since, until):
    return 2.0 * (np.asarray(until) ** 2 - np.asarray(since) ** 2)


def lined_up(results, since, until):
    curve = results["fit_curve"]
    assert curve["since"].tolist() == pytest.approx(since)
    assert curve["time"].tolist() == pytest.approx(until)
    assert results["fit"].estimate[0] == pytest.approx(2)
    return results.warnings


@pytest.mark.parametrize(
    ("times", "keys", "since", "until", "warning"),
    [
        ([7, 14, 21, 28], {}, [0, 7, 14, 21], [7, 14, 21, 28], ""),
        ([3, 4, 5], {}, [2, 3, 4], [3, 4, 5], ""),
        ([0, 1, 2], {"time_marks": "start"}, [0, 1, 2], [1, 2, 3], ""),
        ([2001, 2002, 2003], {"origin": 2000, "dates": False}, [0, 1, 2], [1, 2, 3], ""),
        ([2001, 2002, 2003], {"origin": 2000, "dates": True}, [12, 24, 36], [24, 36, 48], ""),
        ([11.5, 12.5, 13.5], {"origin": 10.5}, [0, 1, 2], [1, 2, 3], ""),
        ([1, 2, 3, 6], {}, [0, 1, 2, 5], [1, 2, 3, 6], "taken as missing rows (2 in all)"),
        ([1, 3, 7], {"period": 1}, [0, 2, 6], [1, 3, 7], ""),
        ([1, 3, 7], {"period": "since_previous"}, [0, 1, 3], [1, 3, 7], ""),
        ([0.083, 0.167, 0.25], {}, [0, 0.083, 0.167], [0.083, 0.167, 0.25], ""),
        (["2006-01", "2006-02", "2006-05"], {}, [0, 1, 4], [1, 2, 5], ""),
        (["Jan 2006", "Feb 2006", "Mar 2006"], {"origin": "2005-11"}, [2, 3, 4], [3, 4, 5], ""),
        (
            ["2006-01", "2006-02", "2006-03"],
            {"time_unit": "day"},
            [0, 31, 59],
            [31, 59, 90],
            "weeks",
        ),
        (
            ["22/01/1978", "29/01/1978", "05/02/1978"],
            {"time_unit": "week"},
            [0, 1, 2],
            [1, 2, 3],
            "",
        ),
    ],
)
def test_counts_line_up_with_their_periods(fit, times, keys, since, until, warning):
    data = {"t": times, "y": counts(since, until)}
    results = fit(square, data, BOUNDS, observe=NEW, **{"time_unit": "month"} | keys)
    warnings = lined_up(results, since, until)
    assert [warning in text for text in warnings] == [True] * bool(warning)


def test_a_missing_cell_does_not_lengthen_the_next_period(fit):
    data = {"t": [4, 1, 2, 3], "y": [14, 2, np.nan, 10]}
    assert lined_up(fit(square, data, BOUNDS, observe=NEW), [0, 2, 3], [1, 3, 4]) == []


def test_a_count_at_the_start_is_left_out_aloud(fit):
    results = fit(square, {"t": [0, 1, 2, 3], "y": [0, 2, 6, 10]}, BOUNDS, observe=NEW)
    (warning,) = lined_up(results, [0, 1, 2], [1, 2, 3])
    assert "left out" in warning and 'time_marks = "start"' in warning


def test_parameters_may_multiply_an_increase(fit):
    def scaled(a, times, rho=4.0):
        return square(a, times)

    data = {"t": [1, 2, 3], "y": [4, 12, 20]}
    lined_up(
        fit(scaled, data, BOUNDS, observe={"y": "rho * increase(y) / 2"}), [0, 1, 2], [1, 2, 3]
    )


@pytest.mark.parametrize(
    ("text", "expression", "increase", "factors"),
    [
        ("rho*I", "rho*I", False, []),
        ("increase*I", "increase*I", False, []),
        ("new cases [%]", "new cases [%]", False, []),
        ("increase(new cases (all))", "new cases (all)", True, []),
        ("increase(S-I)", "S-I", True, []),
        ("a/b × increase (A + max(B, 0))/1e3", "a/b ×(A + max(B, 0))/1e3", True, ["a", "b"]),
        ("increase(C)*(1 - p)", "(C)*(1 - p)", True, ["p"]),
        ("(a*increase(C))/b^2", "(a*(C))/b^2", True, ["a", "b"]),
    ],
)
def test_factors_move_inside_an_increase(text, expression, increase, factors):
    assert read_observed(text) == Observed(expression, increase, ANY)
    assert sorted(read_observed(text).factors) == factors


@pytest.mark.parametrize(
    "form",
    [
        *("1/{}", "p/(2*{})", "{}^2", "p*{}²", "2^{}", "{}*p + 1", "{} > 1", "exp({})"),
        *("t*{}", "{}/(1 + t)", "{}*exp(p)", "{0}*{0}", "{0}/{0}", "{0} - {0}", "increase({})"),
    ],
)
def test_an_increase_that_would_change_its_meaning_is_refused(form):
    with pytest.raises(uq.InputError, match="must be the whole expression"):
        read_observed(form.format("increase(C)")).check_factors({"p"})


@pytest.mark.parametrize(("origin", "first"), [(None, 0), ("1978-01-21", 1)])
def test_the_first_date_is_the_start_unless_an_origin_is_given(fit, origin, first):
    times = np.arange(4.0) + first
    data = {"t": pd.date_range("1978-01-22", periods=4), "y": 2 * times**2}
    results = fit(square, data, BOUNDS, time_unit="day", origin=origin)
    assert results["fit_curve"]["time"].tolist() == times.tolist()
    assert f"The first date, 1978-01-22, is model time {first}." in results.findings


def test_a_function_is_given_the_start_before_the_times_of_the_data(fit):
    def from_first(a, times):
        return square(a, times - times[0])

    results = fit(from_first, {"t": [2, 3, 4], "y": [8, 18, 32]}, BOUNDS)
    assert results["fit"].estimate[0] == pytest.approx(2)


def test_a_file_as_a_spreadsheet_saves_it_gives_the_same_fit(fit, tmp_path):
    clean = fit(square, {"t": [1, 2, 3, 4], "y": [2.5, 7.5, np.nan, 33.25]}, BOUNDS)
    text = "Weekly returns\r\n\r\n T ; Y \r\n1;2,5\r\n2;7,5\r\n\r\n3;NA\r\n4;33,25\r\n"
    (tmp_path / "saved.csv").write_bytes(text.encode("utf-16"))
    pd.testing.assert_frame_equal(fit(square, tmp_path / "saved.csv", BOUNDS)["fit"], clean["fit"])


def test_a_group_with_too_few_rows_does_not_block_the_others(fit):
    data = {"t": [1, 2, 3, 1], "y": [2, 8, 18, 5], "g": [*"AAAB"]}
    results = fit(square, data, BOUNDS, group="g", groups={"B": {}})
    assert results["fit"].group.tolist() == ["A"]
    assert '"B" was left out' in results.warnings[0]
    assert "The times in" in results.findings[1]


def test_repeated_times_and_a_late_start_are_pointed_out(fit):
    repeated = fit(square, {"t": [1, 2, 1, 2], "y": [2, 8, 3, 9]}, BOUNDS)
    assert any("`group`" in warning for warning in repeated.warnings)
    late = fit(square, {"t": [500.5, 501.5, 502.5], "y": [5e5, 6e5, 5e5]}, BOUNDS)
    assert any("origin = 500.5" in warning for warning in late.warnings)


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        ({"y": [1, -2, 3]}, {"loss": "poisson"}, "row 2: -2 in the column .y. is not a count"),
        ({"y": [1, 2, 2.5]}, {"loss": "negative_binomial"}, "2.5 .* is not a count"),
        ({"y": [1, np.nan, np.nan]}, {}, "too few data: .* at least 2 observations"),
        ({"y": [np.nan] * 3}, {}, "holds no value"),
        ({"t": [-1, 1, 2]}, {}, "before the model starts"),
        ({"t": [0, 0, 0]}, {}, "at the model's start"),
        ({"t": [1, 3, 7]}, {"observe": NEW}, "since_previous"),
        ({"g": ["A", "", "A"]}, {"group": "g"}, "has no group"),
        ({"g": ["A", "B", "C"]}, {"group": "g"}, "too few data in A"),
        ({"g": ["Ab"] * 3}, {"group": "g", "groups": {"Abc": {}}}, 'Did you mean "Ab"'),
        ({}, {"groups": {"A": {}}}, "there are none"),
        ({}, {"observe": {"yy": "y"}}, 'fit.observe.yy: .* no column "yy"'),
        ({}, {"observe": {"y": "z"}}, 'fit.observe.y: unknown name "z"'),
        ({}, {"observe": {"y": "increase(y) + 1"}}, "must be the whole expression"),
        ({}, {"observe": {"y": "y*increase(y)"}}, "must be the whole expression"),
        ({}, {"observe": {"y": "1/increase(y)"}}, "must be the whole expression"),
        ({}, {"observe": {"y": "increase(y"}}, "never closed"),
        ({}, {"origin": "2006-01-01"}, "plain numbers"),
        ({}, {"outputs": ["y"]}, "takes no `outputs`"),
        ({}, {"loss": "gaussian"}, "least_squares"),
        ({"t": ["2006-01", "2006-02", "2006-03"]}, {}, "time_unit"),
    ],
)
def test_bad_data_and_keys_are_refused(fit, data, keys, message):
    with pytest.raises(uq.InputError, match=message):
        fit(square, {"t": [1, 2, 3], "y": [2, 8, 18]} | data, BOUNDS, **keys)


@pytest.mark.parametrize(
    ("estimate", "message"),
    [({"a": [2, 1]}, "no range"), ({"a": [1]}, "at least 2"), ({"b": [0, 1]}, 'no argument "b"')],
)
def test_bad_bounds_are_refused(fit, estimate, message):
    with pytest.raises(uq.InputError, match=message):
        fit(square, {"t": [1, 2, 3], "y": [2, 8, 18]}, estimate)
