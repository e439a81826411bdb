"""Where counts and running totals stand in time, on exact data from a logistic curve."""

import numpy as np
import pandas as pd
import pytest

import uq

BOUNDS = {"r": [0.01, 1], "k": [2, 1000]}
TOTAL = {"cumulative": {"y": True}}
NEW = {"observe": {"y": "increase(y)"}}
ENDS = np.arange(1.0, 13)
WEEKS = [f"2020-W{week:02}" for week in range(5, 17)]
MONTHS = [f"2020-{month:02}" for month in range(1, 13)]
DAYS = pd.date_range("2020-03-02", periods=12)
MONDAYS = pd.date_range("2020-03-02", periods=12, freq="7D")
MONTH_ENDS = np.cumsum(pd.DatetimeIndex(MONTHS).days_in_month).to_numpy()


def logistic(r, k, times):
    return k[:, None] / (1 + (k[:, None] - 10) / 10 * np.exp(-r[:, None] * times))


def total(times, r=0.15):
    return logistic(np.array([r]), np.array([100.0]), np.asarray(times))[0]


def is_right(results, r=0.15):
    return results["fit"].estimate.tolist() == pytest.approx([r, 100], rel=1e-5)


@pytest.mark.parametrize(
    ("labels", "unit", "ends", "keys"),
    [
        (WEEKS, "week", ENDS, {}),
        (WEEKS[::2], "day", 7 * ENDS[::2], {}),
        (MONTHS, "month", ENDS, {}),
        (DAYS, "day", ENDS, {}),
        (DAYS.delete([5, 6]), "day", np.delete(ENDS, [5, 6]), {"origin": "2020-03-02"}),
        (MONDAYS, "week", ENDS, {}),
        (MONDAYS, "week", ENDS, {"time_marks": "end", "origin": "2020-02-24"}),
        (DAYS[[0, 1, 3, 6, 8, 11]], "day", ENDS[[0, 1, 3, 6, 8, 11]], {"period": 1}),
        (ENDS, "day", ENDS, {}),
        (ENDS - 1, "day", ENDS, {"time_marks": "start"}),
    ],
)
def test_a_running_total_stands_at_the_end_of_its_period(fit, labels, unit, ends, keys):
    data = {"t": labels, "y": total(ends)}
    results = fit(logistic, data, BOUNDS, time_unit=unit, **TOTAL, **keys)
    assert results["fit_curve"]["time"].tolist() == pytest.approx(ends)
    assert is_right(results)
    assert results.warnings == []


@pytest.mark.parametrize(
    ("labels", "keys", "words"),
    [
        (DAYS[[0, 1, 3, 6, 8, 11]], {}, "unevenly spaced"),
        (MONDAYS[:6], {"origin": "2020-02-24"}, "taken as the start of its period"),
    ],
)
def test_doubt_about_the_time_of_a_total_names_the_key(fit, labels, keys, words):
    data = {"t": labels, "y": total(ENDS[:6])}
    results = fit(logistic, data, BOUNDS, time_unit="day", **TOTAL, **keys)
    assert any(words in text and 'time_marks = "end"' in text for text in results.warnings)


@pytest.mark.parametrize(("labels", "unit"), [(WEEKS, "week"), (MONTHS, "month")])
@pytest.mark.parametrize("keys", [NEW, TOTAL])
def test_time_marks_does_not_shift_named_periods(fit, labels, unit, keys):
    data = {"t": labels, "y": total(ENDS) - (total(ENDS - 1) if keys is NEW else 0)}
    results = fit(logistic, data, BOUNDS, time_unit=unit, time_marks="end", **keys)
    (warning,) = results.warnings
    assert is_right(results) and 'time_marks = "end" was ignored' in warning


@pytest.mark.parametrize(
    ("labels", "ends", "keys"),
    [
        (WEEKS[1::2], 7 * ENDS[1::2], {"origin": "2020-W05", "period": 14}),
        (pd.date_range("2020-02-01", periods=12, freq="MS"), MONTH_ENDS, {"origin": "2020-01-01"}),
    ],
)
def test_a_period_may_end_with_a_named_week_or_on_the_first_of_a_month(fit, labels, ends, keys):
    data = {"t": labels, "y": np.diff(total([0, *ends], 0.02))}
    results = fit(logistic, data, BOUNDS, time_unit="day", time_marks="end", **NEW, **keys)
    assert is_right(results, 0.02) and results.warnings == []


@pytest.mark.parametrize(("unit", "period", "words"), [("week", 7, "overlap"), ("day", 1, "less")])
def test_a_period_that_contradicts_the_rows_is_warned_of(fit, unit, period, words):
    data = {"t": WEEKS, "y": total(ENDS) - total(ENDS - 1)}
    results = fit(logistic, data, BOUNDS, time_unit=unit, period=period, **NEW)
    assert any(f"period = {period} " in text and words in text for text in results.warnings)


def test_a_line_list_is_advised_to_observe_an_increase(fit):
    cases = {"t": DAYS.repeat(np.diff(total([0, *ENDS]).round()).astype(int))}
    keys = {"time_unit": "day", "count_by": "day"}
    advice = " ".join(fit(logistic, cases, BOUNDS, **keys).warnings)
    assert "Observe increase(y)" in advice and "cumulative" not in advice
    with pytest.raises(uq.InputError, match=r"(?s)is no total.*increase"):
        fit(logistic, cases, BOUNDS, **keys, **TOTAL)
    advised = fit(logistic, cases, BOUNDS, **keys, **NEW)["fit"]
    assert (advised.low < [0.15, 100]).all() and advised.estimate[0] == pytest.approx(0.15, rel=0.1)
