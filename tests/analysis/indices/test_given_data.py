"""PAWN and delta."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from SALib.analyze import delta as salib_delta
from SALib.analyze import pawn as salib_pawn
from scipy import stats

from uq.analysis.indices.given_data import slice_numbers, sort_by_output, too_coarse
from uq.analysis.pawn import distances
from uq.errors import SettingError

both = pytest.mark.parametrize("name", ["pawn", "delta"])
NORMAL = {name: {"dist": "normal", "mean": 0, "sd": 1} for name in "ab"}


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 6)), min_size=2, max_size=40))
def test_distances_are_scipys_with_ties_and_empty_slices(pairs):
    slices, y = np.array(pairs).T
    found = distances(*sort_by_output(slices[None], y.astype(float)))[0]
    for number, distance in enumerate(found):
        own = y[slices == number]
        expected = stats.ks_2samp(own, y, method="asymp").statistic if len(own) else np.nan
        assert distance == pytest.approx(expected, nan_ok=True)


@given(st.lists(st.integers(0, 30), min_size=1, max_size=80), st.integers(2, 10))
def test_slices_rise_with_the_input_and_never_part_equal_values(values, count):
    x = np.sort(values).astype(float)
    slices = slice_numbers(x, count)
    assert slices[0] == 0 and slices[-1] < count
    assert set(np.diff(slices)) <= {0, 1}
    assert not np.diff(slices)[np.diff(x) == 0].any()


@pytest.mark.parametrize("statistic", ["median", "mean", "max"])
def test_pawn_agrees_with_salib(analyse, ishigami, statistic):
    found = analyse("pawn", *ishigami.case, statistic=statistic)
    theirs = salib_pawn.analyze(ishigami.problem, found.points.to_numpy(), found.y)
    # SALib leaves the largest point out of the last slice: one of its hundred.
    expected = theirs[statistic.replace("max", "maximum")]
    np.testing.assert_allclose(found.table["index"], expected, atol=0.01)


def test_delta_agrees_with_salib_on_normal_scores(analyse, ishigami):
    found = analyse("delta", *ishigami.case, samples=1002)
    scores = stats.norm.ppf((stats.rankdata(found.y) - 0.5) / 1002)
    grid, edges = np.linspace(-5, 5, 200), np.linspace(0, 1002, 7)
    theirs = [salib_delta.calc_delta(scores, grid, x, edges) for x in found.points.to_numpy().T]
    np.testing.assert_allclose(found.table["index"], theirs, atol=0.005)


def true_delta(r):
    """Of an input and an output that are normal with correlation r."""
    y, x = np.linspace(-7, 7, 701), stats.norm.ppf((np.arange(400) + 0.5) / 400)
    given_x = stats.norm.pdf(y, r * x[:, None], np.sqrt(1 - r * r))
    return np.trapezoid(abs(given_x - stats.norm.pdf(y)), y).mean() / 2


def test_delta_of_a_sum_of_normals(analyse):
    table = analyse("delta", lambda a, b: 4 * a + 3 * b, NORMAL, samples=10_000).table
    np.testing.assert_allclose(table["index"], [true_delta(0.8), true_delta(0.6)], atol=0.025)


def test_a_strong_delta_is_noted_as_too_low_and_its_interval_reaches_the_truth(analyse):
    row = analyse("delta", lambda a, b: 4 * a + b, NORMAL).table.loc["a"]
    assert row["index"] + 0.04 < true_delta(4 / np.sqrt(17)) < row["high"]
    assert "too low" in row["note"]


@both
def test_only_the_order_of_the_output_matters(analyse, name):
    plain = analyse(name, lambda a, b: a + b * b, "ab").table
    skewed = analyse(name, lambda a, b: np.exp(100 * (a + b * b)), "ab").table
    assert plain.equals(skewed)


@both
def test_zero_or_one_outputs(analyse, name):
    table = analyse(name, lambda a, b, c: a + b > 1, "abc", samples=4000).table
    np.testing.assert_allclose(table["index"], [0.25, 0.25, 0], atol=0.035)


def test_delta_counts_a_common_value_and_smooths_the_rest(analyse):
    """Given a, half of the output's mass moves, whichever side of the switch a is on."""
    table = analyse("delta", lambda a, b: (a > 0.5) * b, "ab").table
    assert table["index"]["a"] == pytest.approx(0.5, abs=0.01)


@both
def test_an_input_with_two_values(analyse, name):
    inputs = {"a": {"dist": "choice", "values": [0, 5]}, "b": [0, 1]}
    table = analyse(name, lambda a, b: a + b, inputs).table
    assert table["index"]["a"] == pytest.approx(0.5, abs=0.06)


@both
def test_an_input_that_drew_one_value_is_undefined(analyse, name):
    inputs = {"a": {"dist": "choice", "values": [0] * 9999 + [1]}, "b": [0, 1]}
    table = analyse(name, lambda a, b: a + b, inputs, samples=100).table
    assert np.isnan(table["index"]["a"]) and "one value" in table["note"]["a"]
    assert table["rank"]["b"] == 1


@both
@pytest.mark.parametrize("tied", [False, True])
def test_idle_inputs_score_above_zero_but_seldom_above_the_dummy(analyse, name, tied):
    inputs = {f"x{j}": [0, 1] for j in range(201)}
    found = analyse(name, lambda x0, **_: np.maximum(x0, 0.7 * tied), inputs, samples=300)
    idle = found.table.drop("x0")
    assert idle["index"].min() > 0
    assert 0.005 <= (idle["index"] > idle["dummy"]).mean() <= 0.12
    assert idle["note"].str.contains("told from zero").mean() >= 0.9
    assert idle["low"].min() < 0


@both
def test_too_few_samples(analyse, name):
    with pytest.raises(SettingError, match=r"at least \d+ samples, not 20"):
        analyse(name, lambda a: a, "a", samples=20)


@pytest.mark.parametrize(("name", "cycles"), [("pawn", 10), ("delta", 6), ("pawn", 37)])
def test_a_period_that_averages_out_within_the_slices_is_reported(analyse, name, cycles):
    found = analyse(name, lambda a, b: np.sin(2 * np.pi * cycles * a) + b, "ab")
    assert list(found.table["note"].str.contains("averages out")) == [True, False]
    assert "misses most of the effect of a on y" in found.warnings[-1]


@pytest.mark.parametrize("share", [0.002, 0.005, 0.5])
def test_chance_is_not_taken_for_a_period(share):
    rng = np.random.default_rng(0)
    columns = rng.random((200, 1000))
    orders, slices = columns.argsort(axis=1), (10 * columns).astype(int)
    outputs = (1.0 * (rng.random(1000) < share) + np.eye(1000)[0] for _ in range(10))
    assert not any(too_coarse(y, orders, slices).any() for y in outputs)
