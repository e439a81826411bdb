"""Thresholds that hold with a probability, against quantiles in closed form."""

import numpy as np
import pytest
from scipy.stats import binom, norm

import uq
from tests.analysis.control import quietly, run
from uq.analysis.core.intervals import quantile_interval_ranks
from uq.analysis.threshold.response import Goal

UNIT = {"a": [0, 1]}


def find(function, inputs=UNIT, span=(0, 2), seed=0, study=None, **keys):
    keys = {"vary": {"x": span}, "probability": 0.95, "samples": 1000, **keys}
    study = {"vectorized": True, "inputs": inputs, **(study or {})}
    results = run(quietly(function), seed, threshold=keys, **study)
    return results["threshold"].iloc[0], results


@pytest.mark.parametrize(
    ("function", "keys", "value", "side"),
    [
        (lambda x, a: 1 + a - x, {}, 0.95, ">"),
        (lambda x, a: a + x, {}, 0.05, "<"),
        (lambda x, a: a + x, {"safe": "above"}, 0.95, ">"),
        (lambda x, a: 1 + a - x, {"safe": "above"}, 0.05, "<"),
        (lambda x, a: 1 + a - x, {"probability": 0.2}, 0.2, ">"),
        # 3 % of draws are never safe, and 20 % always are.
        (lambda x, a: np.where(a < 0.03, 9, np.where(a > 0.8, 0, 1 + a - x)), {}, 0.78, ">"),
        # Draws move in opposite directions: the share that is safe is 0.99 - 0.3 x.
        (lambda x, a: np.where(a < 0.5, 1.01 + 0.4 * x - a, 0.5 + a - 0.1 * x - 0.5), {}, 0.1, "<"),
        (lambda x, a: 1.0 * (a > x), {"equals": 0.5}, 0.95, ">"),
        (lambda x, a: 1.0 * (a > x), {"equals": 1}, 0.95, ">"),
    ],
)
def test_closed_forms(function, keys, value, side):
    row, results = find(function, **keys)
    assert row["value"] == pytest.approx(value, abs=0.003)
    assert row["low"] < value < row["high"]
    assert (row["note"], row["n"]) == ("", 1000)
    assert row["safe"].startswith(f"x {side} ")
    assert not results.warnings


def test_the_columns_and_the_runs_kept():
    row, results = find(lambda x, a: 1 + a - x)
    assert list(row.index[3:]) == [
        "parameter",
        "value",
        "note",
        "low",
        "high",
        "n",
        "baseline",
        "safe",
    ]
    assert row["baseline"] == pytest.approx(1)
    assert results.plot("threshold").axes[0].get_ylabel() == "probability of y < 1"


def test_the_interval_covers_where_the_hypercube_does_not_help():
    inputs = {"a": {"dist": "normal", "mean": 0, "sd": 1}, "b": [-1, 1]}
    rows = [
        find(lambda x, a, b: 1 + a * np.sign(b) - x, inputs, (0, 4), seed, samples=200, points=9)[0]
        for seed in range(16)
    ]
    assert sum(row["low"] <= norm.ppf(0.95) <= row["high"] for row in rows) >= 14
    assert np.median([row["high"] - row["low"] for row in rows]) < 0.8
    assert not all(row["low"] <= norm.ppf(0.9) <= row["high"] for row in rows)


@pytest.mark.parametrize(("p", "confidence"), [(0.95, 0.95), (0.5, 0.9), (0.01, 0.99)])
def test_the_ranks_are_binomial(p, confidence):
    goal = Goal(p, "below", confidence)
    for n in (goal.min_samples, 5000):
        low, high = quantile_interval_ranks(p, n, confidence)
        assert 1 <= low < high <= n
        assert binom.cdf(high - 1, n, p) - binom.cdf(low - 1, n, p) >= confidence
    low, high = quantile_interval_ranks(p, goal.min_samples - 1, confidence)
    assert low == 0 or high == goal.min_samples


def test_a_safe_window():
    row, _ = find(lambda x, a: a + (x - 1) ** 2)
    assert row["value"] == pytest.approx(1 - 0.05**0.5, abs=0.003)
    assert "several crossings" in row["note"]
    assert row["high"] < 1


def test_too_many_draws_are_never_safe():
    row, results = find(lambda x, a: np.where(a < 0.1, 9, 1 + a - x))
    assert np.isnan(row[["value", "low", "high"]].astype(float)).all()
    assert "the probability stays below 0.95" in row["note"]
    assert "0.900" in row["note"]
    assert row["safe"] == "nowhere"
    assert "No x from 0 to 2" in results.findings[0]


def test_an_interval_that_leaves_the_range_is_open():
    row, _ = find(lambda x, a: 1 + a - x, span=(0, 0.955))
    assert row["low"] < row["value"]
    assert np.isnan(row["high"])
    assert "open" in row["note"]


def test_the_varied_parameter_is_an_input_too():
    row, results = find(lambda x, a: 1 + a - x, {"x": [5, 6], "a": [0, 1]})
    assert row["value"] == pytest.approx(0.95, abs=0.002)
    assert not results.warnings
    with pytest.raises(uq.UQError, match="other than x"):
        find(lambda x: x, {"x": [0, 1]})


def test_scenarios_share_their_draws():
    _, results = find(lambda x, a, b: b + a - x, study={"sweep": {"b": [1.0, 1.5]}})
    assert np.diff(results["threshold"]["value"]) == pytest.approx(0.5, abs=1e-9)


def test_failed_draws_widen_the_interval_and_are_held_to_the_limit():
    def failing(share):
        return lambda x, a: np.where(a > 1 - share, np.nan, 1 + a - x)

    row, results = find(failing(0.008))
    assert (row["n"], "8 draws failed" in row["note"]) == (992, True)
    assert row["low"] < 0.95 < row["high"]
    assert any("8 of 1,000 runs failed" in text for text in results.warnings)
    with pytest.raises(uq.UQError, match="more than the 1 % allowed"):
        find(failing(0.03))


def test_failed_stretches_are_not_bridged():
    row, _ = find(lambda x, a: np.where(abs(x - 0.95) < 0.2, np.nan, 1 + a - x))
    assert np.isnan(row["value"])
    assert "changes side across them" in row["note"]


@pytest.mark.parametrize("seed", range(3))
def test_a_random_model(seed):
    def model(rng, x=0.0):
        return 1 + rng.normal(size=np.shape(x)) - x

    keys = {"vary": {"x": [0, 4]}, "probability": 0.95, "samples": 1000, "points": 9}
    row = run(model, seed, vectorized=True, threshold=keys)["threshold"].iloc[0]
    assert row["low"] < norm.ppf(0.95) < row["high"] < row["low"] + 0.7
    assert row["note"] == ""


def test_the_map_has_the_boundary_of_the_probability():
    vary = {"x": [0, 2], "b": [0, 2]}
    _, results = find(lambda x, a, b: a + b - x, vary=vary, map_points=6)
    line = results.plot("threshold", kind="map").axes[0].collections[-1].get_paths()[0].vertices
    np.testing.assert_allclose(line[:, 1] - line[:, 0], 0.05, atol=0.004)


def test_too_few_samples():
    with pytest.raises(uq.UQError, match="at least 72 samples"):
        find(lambda x, a: a - x, samples=71)
