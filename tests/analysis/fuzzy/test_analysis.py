"""`[fuzzy]` in a study: terms, scenarios, limits, and what casts doubt on a result."""

import numpy as np
import pandas as pd
import pytest

import uq
from uq.analysis.fuzzy import search

UNIT = [0, 0.3, 1]
TERMS = {"low": [0, 1, 2], "high": [1, 2, 6]}


def test_the_columns_of_the_tables(propagate):
    results = propagate(lambda x: x[0], UNIT)
    keys = ["scenario", "output", "time", "term"]
    ends = ["support_low", "core_low", "core_high", "support_high"]
    assert list(results["fuzzy"])[:9] == [*keys, "centroid", *ends]
    assert list(results["fuzzy_cuts"])[:7] == [*keys, "alpha", "low", "high"]
    assert results["fuzzy"]["term"].tolist() == ["base"]


def test_terms_combine_and_a_scenario_holds_an_input(propagate):
    scenarios = {"free": {}, "one": {"x0": 10}, "both": {"x0": 10, "x1": 20}}
    with pytest.warns(uq.UQWarning, match="Set by the scenario"):
        table = propagate(lambda x: x[0] + x[1], TERMS, TERMS, scenarios=scenarios)["fuzzy"]
    assert table.set_index(["scenario", "term"])["centroid"].to_dict() == pytest.approx(
        {
            ("free", "x0=low, x1=low"): 2,
            ("free", "x0=low, x1=high"): 4,
            ("free", "x0=high, x1=low"): 4,
            ("free", "x0=high, x1=high"): 6,
            ("one", "x1=low"): 11,
            ("one", "x1=high"): 13,
            ("both", "base"): 30,
        }
    )


@pytest.mark.parametrize(
    ("numbers", "keys", "message"),
    [
        ([UNIT] * 11, {}, "11 fuzzy inputs; the limit is 10"),
        ([TERMS] * 7, {}, "128 combinations of terms; the limit is 100"),
        ([UNIT], {"fuzzy": {"max_runs": 50}}, "first pass alone"),
        ([UNIT], {"fuzzy": {"levels": 1}}, "at least 2"),
    ],
)
def test_limits(propagate, numbers, keys, message):
    with pytest.raises(uq.UQError, match=message):
        propagate(lambda x: x[0], *numbers, **keys)


def test_a_study_with_no_fuzzy_input_is_refused():
    with pytest.raises(uq.UQError, match="needs at least one fuzzy input"):
        uq.Study(model=lambda a: a, inputs={"a": [0, 1]}, fuzzy={}).run(jobs=1, quiet=True)


def test_failed_runs_are_reported_for_the_terms_and_cuts_that_hold_them(propagate):
    terms = {"low": [-1, 1, 2], "high": [1, 2, 4]}
    with pytest.warns(uq.UQWarning) as caught:
        results = propagate(lambda x: np.sqrt(x[0]), terms, failures={"allow": 0.5})
    assert any("may be too narrow" in str(each.message) for each in caught)
    low, high = results["fuzzy"]["note"]
    assert f"runs failed inside the cuts ({len(results['failures'])}, up to alpha = 0.4" in low
    assert high == ""
    cuts = results["fuzzy_cuts"]
    assert ((cuts["failed"] > 0) == ((cuts["term"] == "low") & (cuts["alpha"] < 0.5))).all()


def test_too_many_failures_end_the_study(propagate):
    with pytest.raises(uq.UQError, match="runs failed"):
        propagate(lambda x: np.sqrt(x[0]), [-1, 1, 2])


def test_a_failed_core_has_no_centroid(propagate):
    with pytest.warns(uq.UQWarning):
        results = propagate(
            lambda x: np.where(x[0] == 1, np.nan, x[0]),
            [0, 1, 2],
            fixed={"x0": 2},
            failures={"allow": 0.1},
        )
    row = results["fuzzy"].iloc[0]
    assert row[["centroid", "core_low", "core_high"]].isna().all()
    assert "no run succeeded in the core" in row["note"]


@pytest.mark.parametrize(
    ("function", "k", "keys", "note"),
    [
        (lambda x: 1 / (x[0] - 0.123456789), 1, {}, "may be unbounded"),
        (lambda x: np.sin(9 * x).sum(0), 2, {"fuzzy": {"max_runs": 700}}, "stopped at max_runs"),
        (lambda x: np.sin(20 * x).prod(0) + x.sum(0) / 9, 4, {}, "several peaks"),
    ],
)
def test_a_doubtful_search_says_so(propagate, function, k, keys, note):
    with pytest.warns(uq.UQWarning, match=note):
        results = propagate(function, *[UNIT] * k, **keys)
    assert note in results["fuzzy"]["note"][0]
    assert len(results.runs("fuzzy")) <= keys.get("fuzzy", {}).get("max_runs", np.inf)


def test_peaks_at_the_times_checked_cast_doubt_on_a_whole_course(propagate):
    def course(x):
        return (np.sin(20 * x).prod(0) + x.sum(0) / 9)[:, None] + np.arange(31)

    with pytest.warns(uq.UQWarning, match="several peaks"):
        table = propagate(course, *[UNIT] * 3, time={"end": 30, "points": 31})["fuzzy"]
    assert table["note"].str.contains("several peaks").all()


def test_a_centroid_that_has_not_converged_says_so(propagate, monkeypatch):
    monkeypatch.setattr(search, "MAX_HALVINGS", 1)
    with pytest.warns(uq.UQWarning, match="centroid has not converged"):
        propagate(lambda x: np.exp(30 * x[0]), UNIT)


def test_a_stochastic_model_is_noticed():
    study = uq.Study(model=lambda a, rng: a + rng.normal(), inputs={"a": {"fuzzy": UNIT}}, fuzzy={})
    with pytest.warns(uq.UQWarning, match="same point give different values"):
        study.run(jobs=1, quiet=True)


def test_workers_and_resuming_change_nothing_and_every_figure_is_drawn(write, tmp_path):
    write("m.toml", "[parameters]\na = 1\nb = 1\nr = 0")
    path = write(
        "s.toml",
        """
        model = "m.toml"
        inputs.a.fuzzy = { "$low" = [0, 1, 2], "high$" = [1, 2, 6] }
        inputs.b.fuzzy = [0, 1, 3]
        inputs.r = [0, 1]
        outputs.y = "sin(a*b + r)"
        fuzzy.samples = 40
        """,
    )
    study, out = uq.load_study(path), tmp_path / "out"
    first = study.run(jobs=1, quiet=True)
    for again in (study.run(out, jobs=2, quiet=True), study.run(out, jobs=1, quiet=True)):
        for name in ("fuzzy", "fuzzy_cuts", "fuzzy_pbox"):
            pd.testing.assert_frame_equal(again[name], first[name], check_exact=True)
    drawn = {file.stem for file in (out / "figures").glob("*.png")}
    assert drawn == {"fuzzy_inputs", "fuzzy_membership_y", "fuzzy_pbox_y"}
    assert len(uq.load_results(out).plot("fuzzy", kind="pbox").axes) == 2
