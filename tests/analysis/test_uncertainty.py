import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import uq
from uq.analysis.uncertainty import estimates, messages
from uq.analysis.uncertainty.table import HEAVY_TAILS, PROBABILITY, UNCHANGING, OutputStatistics
from uq.errors import InputError, StudyError
from uq.runs import Runs

pytestmark = pytest.mark.filterwarnings("ignore::uq.errors.UQWarning", "error::RuntimeWarning")


def summary(values, confidence=0.95):
    values = np.asarray(values, dtype=float)
    times = np.arange(float(values.shape[-1]))
    points = pd.DataFrame(index=range(len(values)))
    return OutputStatistics(Runs.from_arrays(points, {"y": values}, times), confidence)


@pytest.fixture
def run(write):
    model = write("model.toml", "[parameters]\na = 1\nb = 2")

    def _run(formula, out=None, **keys):
        keys = {"inputs": {"a": [0, 1], "b": [0, 1]}, "uncertainty": {}} | keys
        return uq.Study(model=model, outputs={"y": formula}, **keys).run(out, 1, quiet=True)

    return _run


@given(st.integers(2, 300), st.sampled_from([0.5, 0.9, 0.99]))
def test_every_figure_agrees_with_numpy_and_scipy(n, confidence):
    y = np.random.default_rng(n).gamma(2, size=n) - 1
    row = summary(y, confidence).rows.iloc[0]
    tail = (1 - confidence) / 2
    expected = {
        "mean": y.mean(),
        "sd": y.std(ddof=1),
        "mean_absolute": abs(y).mean(),
        **dict(zip(("low", "median", "high"), np.quantile(y, [tail, 0.5, 1 - tail]), strict=True)),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    interval = stats.ttest_1samp(y, 0).confidence_interval(confidence)
    assert (row["mean_low"], row["mean_high"]) == pytest.approx(interval)
    assert estimates.moments(np.sort(y))[2:] == pytest.approx((stats.skew(y), stats.kurtosis(y)))


@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e200, 0), (1, 1e9)])
def test_units_do_not_matter(scale, shift):
    y = np.random.default_rng(0).normal(size=500)
    row = summary(y * scale + shift).rows.iloc[0]
    assert row["sd"] / scale == pytest.approx(y.std(ddof=1), rel=1e-6)
    assert (row["mean"] - shift) / scale == pytest.approx(y.mean(), abs=1e-6)


@pytest.mark.parametrize("count", [0, 1, 37, 199, 200])
def test_an_event_gets_the_exact_binomial_interval(count):
    row = summary(np.arange(200) < count).rows.iloc[0]
    assert (row["mean"], row["note"]) == (count / 200, PROBABILITY if count % 200 else UNCHANGING)
    exact = stats.binomtest(count, 200).proportion_ci()
    assert (row["mean_low"], row["mean_high"]) == pytest.approx(exact, abs=1e-9)
    assert {row["low"], row["high"]} <= {0, 1}


def test_a_course_that_starts_at_1_and_a_share_that_reaches_both_ends_are_no_events():
    start = summary(np.column_stack([np.ones(100), np.linspace(1, 2, 100)])).rows.iloc[0]
    assert (start["mean_low"], start["mean_high"], start["sd"]) == (1, 1, 0)
    assert start["note"] == "the output is constant"
    assert not summary([0] * 50 + [0.5] + [1] * 50).rows["probability"].any()


def test_intervals_hold_the_truth_or_are_flagged():
    z = np.random.default_rng(0).normal(size=(400, 300))
    normal, skewed = summary(z).rows, summary(np.exp(2.5 * z)).rows
    assert 0.92 < (normal["mean_low"] * normal["mean_high"] < 0).mean() < 0.98
    assert not normal["heavy"].any()
    # The negative control: here Student's interval does fail, and nearly always says so.
    assert (skewed["mean_high"] > np.exp(2.5**2 / 2)).mean() < 0.85
    assert (skewed["note"] == HEAVY_TAILS).mean() > 0.98


def test_long_tails_on_both_sides_are_flagged():
    (warning,) = messages.warnings(summary(stats.cauchy.ppf((np.arange(1000) + 0.5) / 1000)))
    assert "long tail" in warning


def test_blocks_change_nothing(monkeypatch):
    y = np.random.default_rng(0).random((100, 23))
    whole = summary(y)
    monkeypatch.setattr("uq.runs.MAX_BLOCK_CELLS", 200)
    pd.testing.assert_frame_equal(summary(y).rows, whole.rows)
    pd.testing.assert_frame_equal(summary(y).histograms(), whole.histograms())


@pytest.mark.parametrize(
    "y",
    [
        stats.norm.ppf(np.linspace(0.001, 0.999, 999)),
        np.append(np.linspace(0, 1, 999), 1e9),
        np.geomspace(1e-3, 1e3, 1000),
        np.repeat([0.0, 5.0], [999, 1]),
        np.repeat([0.0, 0.3], [999, 1]),
        np.arange(1000.0) // 7,
    ],
)
def test_a_histogram_holds_nearly_all_runs(y):
    edges, shares, _ = estimates.histogram(y)
    assert shares == pytest.approx(np.histogram(y, edges)[0] / len(y))
    assert shares.sum() > 0.995
    assert len(shares) <= estimates.BINS + 1


def test_a_sum_of_uniforms(run):
    results = run("a + b", uncertainty={"samples": 20_000})
    table = results["uncertainty"]
    assert " ".join(table.columns) == (
        "scenario output time n mean sd mean_low mean_high median low high note"
    )
    expected = {"mean": 1, "sd": 6**-0.5, "median": 1, "low": 0.05**0.5, "high": 2 - 0.05**0.5}
    assert table.iloc[0][list(expected)].to_dict() == pytest.approx(expected, abs=0.01)
    (finding,) = results.findings
    assert "95 % of outcomes" in finding
    assert "confidence interval of the mean: 0.994 to 1.006" in finding
    assert not results.warnings


@pytest.mark.parametrize(("sampling", "even"), [("lhs", True), ("random", False)])
def test_sampling_and_what_it_assumes(run, sampling, even):
    results = run("a", uncertainty={"sampling": sampling})
    assert ((results.runs("uncertainty")["a"] * 1000).astype(int).nunique() == 1000) == even
    method = results._manifest.analyses["uncertainty"].methods[0].text
    assert ("err on the wide side" in method) == even


def test_prcc_shares_the_runs():
    calls = []

    def model(a, b):
        calls.append(len(a))
        return a + b

    keys = {"inputs": {"a": [0, 1], "b": [0, 1]}, "uncertainty": {}, "prcc": {}}
    results = uq.Study(model=model, vectorized=True, **keys).run(jobs=1, quiet=True)
    pd.testing.assert_frame_equal(results.runs("prcc"), results.runs("uncertainty"))
    assert 1000 <= sum(calls) < 1100


def test_failed_runs_are_left_out(run):
    results = run("sqrt(a - 0.1)", failures={"allow": 0.2})
    row = results["uncertainty"].iloc[0]
    assert (row["n"], row["mean"]) == (900, pytest.approx(2 / 3 * 0.9**0.5, abs=1e-3))
    assert "biased" in results.warnings[0]
    with pytest.raises(StudyError, match="0 of 1,000 runs succeeded"):
        run("sqrt(a - 2)", failures={"allow": 1})


def test_an_event_that_never_happened(run):
    assert "anything else is below 0.0037" in run("a > 2").findings[0]


def test_warnings_of_too_little_to_go_on(run):
    assert "at least 80 samples" in run("a", uncertainty={"samples": 20}).warnings[0]
    assert "No input varies" in run("a + b", inputs={}).warnings[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [({"samples": 1}, "at least 2 samples"), ({"sampling": "sobol"}, '"lhs" or "random"')],
)
def test_bad_settings(run, table, message):
    with pytest.raises(InputError, match=message):
        run("a", uncertainty=table)
