import numpy as np
import pandas as pd
import pytest

import uq
from uq.errors import InputError, StudyError

pytestmark = pytest.mark.filterwarnings("ignore::uq.errors.UQWarning", "error::RuntimeWarning")


def run(model, **keys):
    keys.setdefault("inputs", {"a": [0, 1], "b": [0, 1]})
    return uq.Study(model=model, vectorized=True, **keys).run(jobs=1, quiet=True)


@pytest.mark.parametrize(
    ("model", "samples"),
    [
        # 1.96 sd / sqrt(n) over the mean absolute value reaches 0.02 at n = 1601, 12805 and 2401.
        (lambda a, b: 1e-9 * (a + b), 2000),
        (lambda a, b: a - 0.5, 16_000),
        (lambda a, b: 1.0 * (a > b), 4000),
    ],
)
def test_a_mean_stops_at_the_first_size_that_is_enough(model, samples):
    results = run(model, uncertainty={"tolerance": 0.02})
    assert results["uncertainty"]["n"].item() == samples
    assert f"was met with {samples:,} samples" in results.findings[0]
    assert not results.warnings


def test_the_tail_of_a_course_does_not_hold_growth_up():
    def model(a, b, times):
        return (1 + b[:, None]) * np.exp(-(1 + a[:, None]) * times)

    results = run(model, time={"end": 20, "points": 5}, uncertainty={"tolerance": 0.02})
    assert set(results["uncertainty"]["n"]) == {500}


def test_prcc_grows_and_runs_nothing_twice():
    calls = []

    def model(a, b, c):
        calls.append(len(a))
        return a + b

    results = run(model, inputs={x: [0, 1] for x in "abc"}, prcc={"tolerance": 0.05})
    table, runs = results["prcc"], results.runs("prcc")
    assert ((table["high"] - table["low"]) / 2).max() <= 0.05
    assert set(table["n"]) == {len(runs)} == {runs["a"].nunique()} == {2000}
    assert sum(calls) < 2100
    assert list(table["prcc"]) == pytest.approx(list(uq.prcc(runs[[*"abc"]], runs["y"])["prcc"]))
    (line, _) = results.plot("prcc", kind="convergence").axes[0].lines
    assert list(line.get_xdata()) == [250, 500, 1000, 2000]


def test_the_cap_is_kept_and_told():
    results = run(lambda a, b: a + b, uncertainty={"tolerance": 0.01, "max_samples": 700})
    assert results["uncertainty"]["n"].item() == 700
    (warning,) = results.warnings
    assert "not met by max_samples = 700" in warning
    needed = int(warning.split("roughly ")[1].split()[0].replace(",", ""))
    assert needed == pytest.approx(1.96**2 / 6 / 0.01**2, rel=0.2)


def test_a_constant_stops_at_once_and_says_why():
    results = run(lambda a, b: 0 * a + 7, prcc={"tolerance": 0.01})
    assert "stopped growing at 250 samples" in results.warnings[-1]


def test_scenarios_share_their_first_draws():
    keys = {"scenarios": {"wide": {"c": 0}, "narrow": {"c": 9}}, "uncertainty": {"tolerance": 0.02}}
    runs = run(lambda a, b, c=0: a + b + c, **keys).runs("uncertainty")
    wide, narrow = (
        rows["a"].reset_index(drop=True) for _, rows in runs.groupby("scenario", sort=False)
    )
    assert (len(wide), len(narrow)) == (2000, 250)
    pd.testing.assert_series_equal(wide.head(250), narrow)


def test_a_random_model_gets_new_numbers_at_each_step():
    def model(a, rng):
        return a + rng.normal(size=np.shape(a))

    results = run(model, inputs={"a": [5, 5]}, uncertainty={"tolerance": 0.015})
    assert results.runs("uncertainty")["y"].nunique() == results["uncertainty"]["n"].item() == 1000
    assert not results.warnings


def test_failures_are_told_as_such_not_as_too_few_samples():
    with pytest.raises(StudyError, match="250 of 250 runs failed"):
        run(lambda a, b: a * np.nan, prcc={"tolerance": 0.02})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"samples": 1000, "tolerance": 0.02}, "both set the size"),
        ({"max_samples": 1000}, "none is given"),
        ({"tolerance": 0}, "above 0"),
        ({"tolerance": 2}, "below 1"),
        ({"tolerance": 0.1, "max_samples": 1}, "max_samples.*at least"),
    ],
)
@pytest.mark.parametrize("method", ["prcc", "uncertainty"])
def test_bad_settings(method, table, message):
    with pytest.raises(InputError, match=message):
        run(lambda a, b: a, **{method: table})
