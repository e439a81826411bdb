"""The numbers of PRCC: coefficients, intervals and the monotonicity test."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from uq.analysis.prcc import inference
from uq.analysis.prcc.api import prcc
from uq.analysis.prcc.ranks import standard_ranks
from uq.analysis.prcc.regression import RankedInputs, RankRegression
from uq.inputs.designs import unit_hypercube


def design(n, k, seed=0):
    return unit_hypercube(n, k, np.random.default_rng(seed))


def by_definition(X, y, weights=None):
    """Correlate the residuals of two regressions for each input, on (weighted) mid-ranks."""
    w = np.ones(len(y)) if weights is None else weights
    data = np.c_[X, y]
    ranks = np.einsum("l,ilm->im", w, np.sign(data[:, None] - data[None]))
    ranks = (ranks - w @ ranks / w.sum()) * np.sqrt(w)[:, None]
    found = []
    for j in range(X.shape[1]):
        others, pair = np.delete(ranks, [j, X.shape[1]], axis=1), ranks[:, [j, -1]]
        a, b = (pair - others @ np.linalg.lstsq(others, pair)[0]).T
        found.append(a @ b / np.sqrt((a @ a) * (b @ b)))
    return np.array(found)


def fitted(X, y):
    inputs = RankedInputs(list("abcdef")[: X.shape[1]], X.T, len(X))
    return inputs, RankRegression(inputs, np.asarray(y, dtype=float))


def flagged(X, y):
    return prcc(X, y)["note"].str.contains("not monotone").tolist()


AWKWARD = [0.0, -0.0, 5e-324, -5e-324, 1.0, 1 + 2e-16, 1 + 5e-16, -1.0, -1 - 2e-16, 1e308, -1e308]


@given(st.lists(st.sampled_from(AWKWARD) | st.floats(-10, 10), max_size=80))
def test_ranks_match_scipy(values):
    values = np.array([*values, 1 + 7e-16, 1.0])
    ranks = np.empty(len(values))
    standard_ranks(values, ranks)
    np.testing.assert_allclose(ranks, stats.zscore(stats.rankdata(values)), atol=1e-12)


def test_ties_are_averaged_and_freedom_counts_the_other_inputs():
    X = {"a": [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6], "b": [2, 5, 1, 5, 3, 3, 4, 1, 2, 6, 4, 4]}
    table = prcc(X, [1, 2, 1, 4, 3, 3, 5, 2, 4, 7, 7, 6])
    np.testing.assert_allclose(table["prcc"], [0.95677013, 0.92417117], atol=1e-8)
    np.testing.assert_allclose(table["p_value"], [3.993386e-6, 4.773494e-5], rtol=1e-6)
    np.testing.assert_allclose(table["p_adjusted"], [7.986772e-6, 4.773494e-5], rtol=1e-6)
    assert table["rank"].tolist() == [1, 2]
    assert table["note"].tolist() == ["", ""]


@given(st.integers(0, 1000), st.integers(1, 5))
def test_coefficients_match_the_definition_at_any_scale(seed, k):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(40, k)).round(1)
    y = (X @ rng.normal(size=k) + rng.normal(size=40)).round()
    table = prcc(X, y)
    np.testing.assert_allclose(table["prcc"], by_definition(X, y), atol=1e-10)
    assert table["prcc"].between(table["low"], table["high"]).all()
    assert table.equals(prcc(X * 1e-9, np.exp(y / 10) * 1e-30))


def test_holm_steps_down_and_skips_undefined_tests():
    adjusted = inference.holm(np.array([0.04, np.nan, 0.01, 0.03, 0.6]))
    np.testing.assert_allclose(adjusted, [0.09, np.nan, 0.04, 0.09, 0.6])


def test_an_exact_fit_leaves_the_other_inputs_undefined():
    X = design(200, 2)
    a, b = prcc(X, -(X[:, 0] ** 3)).to_dict("records")
    assert (a["prcc"], a["low"], a["high"], a["p_value"], a["rank"]) == (-1, -1, -1, 0, 1)
    assert np.isnan([b["prcc"], b["low"], b["p_value"]]).all()
    assert b["rank"] is None and "undefined" in b["note"]


def test_influence_is_the_derivative_by_a_runs_weight():
    X = design(60, 3)
    X[:, 1] = (X[:, 1] + X[:, 0] ** 2).round(1)
    y = (X[:, 0] * X[:, 1] - X[:, 2]).round(1)
    influence = inference._influence(*fitted(X, y), np.arange(60), np.full(60, 1 / 60))
    nudged = np.array([by_definition(X, y, 1 + 1e-6 * row) for row in np.eye(60)])
    slopes = (np.arctanh(nudged) - np.arctanh(by_definition(X, y))) * 60 / 1e-6
    np.testing.assert_allclose(influence - influence.mean(axis=0), slopes, atol=1e-4)


@pytest.mark.parametrize(
    ("model", "textbook_fails"),
    [
        (lambda a, b, c: a * b**3, True),
        (lambda a, b, c: a + 0.02 * b, True),
        (lambda a, b, c: a + b > 1, False),
        (lambda a, b, c: a + b > 1.7, False),
    ],
    ids=["product", "one input dominates", "binary", "rare event"],
)
def test_intervals_hold_the_truth(model, textbook_fails):
    rng = np.random.default_rng(1)
    X = design(300_000, 3)
    truth = fitted(X, model(*X.T))[1].prcc
    held, textbook = [], []
    for X in rng.random((300, 300, 3)):
        inputs, fit = fitted(X, model(*X.T))
        low, high = inference.interval(inputs, fit, 0.95)
        held.append((low <= truth) & (truth <= high))
        textbook.append(abs(fit.fisher_z - np.arctanh(truth)) < 1.96 / np.sqrt(295))
    assert np.mean(held, axis=0).min() > 0.92
    assert np.mean(held, axis=0)[2] < 0.99 or textbook_fails
    assert np.mean(textbook, axis=0).min() < 0.9 or not textbook_fails


def test_a_few_thousand_rows_give_the_variance_of_a_rare_event(monkeypatch):
    X = design(60_000, 3)
    X = X[np.argsort(X[:, 0])]
    y = X[:, 0] + X[:, 1] > 1.96
    sampled = prcc(X, y)
    monkeypatch.setattr(inference, "MAX_VARIANCE_ROWS", 60_000)
    full = prcc(X, y)
    np.testing.assert_allclose(sampled["high"] - sampled["low"], full["high"] - full["low"], 0.05)


def test_idle_inputs_pass_the_dummy_level_one_time_in_ten_at_90_percent():
    rng = np.random.default_rng(0)
    X = design(40, 6)
    inputs, _ = fitted(X, X[:, 0])
    level = prcc(X, X[:, 0], confidence=0.9)["dummy"][0]
    idle = np.array(
        [RankRegression(inputs, X[:, 0] + rng.random(40)).prcc[1:] for _ in range(1000)]
    )
    assert (abs(idle) > level).mean() == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize("n", [100, 1000, 50_000])
def test_a_cosine_is_noted_and_points_to_sobol(n):
    X = design(n, 2)
    a, b = prcc(X, np.cos(2 * np.pi * X[:, 0]) + 0.2 * X[:, 1])["note"]
    assert "not monotone" in a and "Sobol" in a
    assert b == ""


def test_a_peak_among_three_levels_is_noted():
    X = design(300, 2)
    X[:, 0] = np.floor(3 * X[:, 0])
    assert flagged(X, (X[:, 0] == 1) + X[:, 1]) == [True, False]


@pytest.mark.parametrize("n", [12, 100, 30_000])
def test_bends_steps_and_interactions_are_not_noted(n):
    X = design(n, 3)
    a, b, c = X.T
    outputs = np.c_[np.exp(20 * a) + b, 5 * (a > 0.53) + b * c, np.minimum(a, b), a * b > 0.3]
    assert not any(flagged(X, outputs))


def test_an_idle_input_does_not_borrow_the_bends_of_a_correlated_one():
    X = design(20_000, 3)
    X[:, 1] = X[:, 0] + 0.4 * X[:, 1]
    assert flagged(X, np.cos(2 * np.pi * X[:, 0]) + 0.2 * X[:, 2]) == [True, False, False]


def test_a_handful_of_events_is_noted():
    X = design(1000, 2)
    assert "all but 3 of the runs" in prcc(X, X[:, 0] > 0.997)["note"][1]


def test_an_input_that_is_a_sum_of_others_is_noted():
    X = design(2000, 4)
    X[:, 2] = X[:, 0] + X[:, 1]
    notes = prcc(X, X[:, 0] + X[:, 3])["note"]
    assert "nearly determined" in notes[2] and notes[3] == ""
