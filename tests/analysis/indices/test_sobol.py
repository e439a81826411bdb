import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_design

from uq.analysis import sobol
from uq.errors import SettingError, StudyError


def test_ishigami(analyse, ishigami):
    found = analyse("sobol", *ishigami.case, samples=8192, second_order=True)
    np.testing.assert_allclose(found.table["first"], ishigami.first, atol=0.01)
    np.testing.assert_allclose(found.table["total"], ishigami.total, atol=0.01)
    pairs = found.tables["sobol_second"]
    assert list(pairs["parameter"] + pairs["other"]) == ["ab", "ac", "bc"]
    np.testing.assert_allclose(pairs["second"], [0, 0.2437, 0], atol=0.01)
    assert list(pairs["note"] == "") == [False, True, False]
    assert "by itself" in found.table["note"]["c"]


def test_pairs_of_a_product_and_an_idle_input(analyse):
    pairs = analyse("sobol", lambda a, b, c: a * b, "abc", second_order=True).tables["sobol_second"]
    assert pairs["second"][0] == pytest.approx(1 / 7, abs=0.01)
    assert pairs["second_low"][0] < 1 / 7 < pairs["second_high"][0]
    assert list(pairs["second"][1:]) == [0, 0]


def test_a_course(analyse):
    times = np.array([0.0, 1, 2])
    found = analyse("sobol", lambda a, b: a[:, None] + np.outer(b, times), "ab", times=times)
    np.testing.assert_allclose(found.table["first"]["a"], [1, 0.5, 0.2], atol=0.002)


@pytest.mark.parametrize("groups", [None, {"g": ["a", "c"]}])
def test_design_indices_and_intervals_agree_with_salib(analyse, ishigami, groups):
    found = analyse("sobol", *ishigami.case, samples=512, second_order=True, groups=groups)
    problem = ishigami.problem | {"groups": groups and ["g", "b", "g"]}
    design = salib_design.sample(problem, 512, seed=np.random.default_rng(0))
    np.testing.assert_allclose(found.points, design, atol=1e-8)
    theirs = salib_analysis.analyze(problem, found.y, num_resamples=600, seed=1)
    pairs, upper = found.tables["sobol_second"], np.triu_indices(len(found.table), 1)
    assert (abs(pairs["second"] - theirs["S2"][upper]) < theirs["S2_conf"][upper] / 2).all()
    table = found.table
    for ours, key in [("first", "S1"), ("total", "ST")]:
        np.testing.assert_allclose(table[ours], theirs[key], atol=1e-12)
        for half_width in (table[f"{ours}_high"] - table[ours], table[ours] - table[f"{ours}_low"]):
            np.testing.assert_allclose(half_width, theirs[f"{key}_conf"], rtol=0.12)


def test_intervals_are_calibrated_for_independent_points(analyse, ishigami, monkeypatch):
    rng = np.random.default_rng(1)
    monkeypatch.setattr(sobol, "base_points", lambda _, count: rng.random((count, 6)))
    tables = [analyse("sobol", *ishigami.case, samples=512).table for _ in range(40)]

    def covered(name, truth):
        return np.mean([(t[f"{name}_low"] < truth) & (truth < t[f"{name}_high"]) for t in tables])

    assert 0.9 < (covered("first", ishigami.first) + covered("total", ishigami.total)) / 2 < 0.99
    assert covered("total", ishigami.total + 0.15) < 0.4


@given(st.lists(st.floats(0.1, 10), min_size=1, max_size=5))
def test_a_sum_shares_its_variance_by_squared_weights(analyse, weights):
    found = analyse("sobol", lambda **x: np.dot(weights, [*x.values()]), "abcde"[: len(weights)])
    truth = np.square(weights) / np.square(weights).sum()
    np.testing.assert_allclose(found.table[["first", "total"]].T, [truth, truth], atol=0.02)


def test_one_failed_run_still_gives_the_shares(analyse):
    found = analyse("sobol", lambda a, b: np.where(np.arange(len(a)) == 9, np.nan, a + 2 * b), "ab")
    np.testing.assert_allclose(found.table["first"], [0.2, 0.8], atol=0.005)
    assert found.warnings == ["Of 2,048 blocks, 1 held a failed run and was left out."]


def test_a_sliver_of_patterned_failures_is_noted(analyse):
    found = analyse("sobol", lambda a, b: np.where(a > 0.998, np.nan, a + 2 * b), "ab")
    assert found.table["note"].str.contains("failures follow high a").all()


def test_too_few_whole_blocks(analyse):
    with pytest.raises(StudyError, match="at least 8 blocks"):
        analyse("sobol", lambda a: np.where(np.arange(len(a)) == 2, np.nan, a), "a", samples=8)


def test_a_small_design_is_noted_and_not_clipped(analyse, ishigami):
    found = [analyse("sobol", *ishigami.case, seed, samples=16) for seed in range(4)]
    rows = pd.concat([each.table for each in found])
    assert rows["first"].min() < 0
    assert rows["note"].str.contains("not converged").all()
    assert "have not converged for y" in found[0].warnings[0]


def test_samples_need_not_be_a_power_of_two(analyse, recwarn):
    found = analyse("sobol", lambda a, b: a + 2 * b, "ab", samples=1000)
    assert len(found.points) == 4000
    np.testing.assert_allclose(found.table["total"], [0.2, 0.8], atol=0.01)
    assert "1,024 samples" in found.findings[-1]
    assert not recwarn


def test_rounding_is_not_an_effect(analyse):
    table = analyse("sobol", lambda a, b: (a + 10 * np.sqrt(b)) - 10 * np.sqrt(b), "ab").table
    assert table["total"]["b"] > 0
    assert table["note"]["b"] == "cannot be told from zero"


def test_zero_or_one_outputs(analyse):
    even = analyse("sobol", lambda a, b: a + b > 1, "ab")
    np.testing.assert_allclose(even.table[["first", "total"]], [[1 / 3, 2 / 3]] * 2, atol=0.03)
    assert even.warnings == []
    rare = analyse("sobol", lambda a, b: a + b > 1.9, "ab")
    assert any("A few extreme runs" in warning for warning in rare.warnings)


def test_an_output_that_is_constant_on_the_base_samples_is_undefined(analyse):
    table = analyse("sobol", lambda a, b: np.arange(len(a)) == 1, "ab").table
    assert table["total"].isna().all()
    assert table["note"].str.contains("too few runs").all()


def test_a_group_takes_in_its_members_interaction(analyse, ishigami):
    found = analyse("sobol", *ishigami.case, groups={"pair": ["a", "c"]})
    assert list(found.table.index) == ["pair", "b"]
    assert len(found.points) == 2048 * 4
    np.testing.assert_allclose(found.table["first"], [0.5576, 0.4424], atol=0.015)
    assert "pair (a, c)" in found.method


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"g": ["aa"]}, 'Did you mean "a"'),
        ({"g": ["a"], "h": ["a", "b"]}, "in two groups"),
        ({"g": []}, "at least one input"),
        ({"c": ["a", "b"]}, "has the name of an input"),
    ],
)
def test_bad_groups(analyse, groups, message):
    with pytest.raises(SettingError, match=message):
        analyse("sobol", lambda a, b, c: a, "abc", groups=groups)


@pytest.mark.parametrize("inputs", ["a", {"a": [0, 1], "b": [1, 1]}])
def test_second_order_with_no_pair(analyse, inputs):
    found = analyse("sobol", lambda a, b=0: a, inputs, second_order=True)
    assert found.tables["sobol_second"]["second"].isna().all()
    assert len(found.points) == 2048 * 3


def test_a_tolerance_continues_the_same_sequence(analyse, ishigami):
    grown = analyse("sobol", *ishigami.case, tolerance=0.05)
    steps = grown.figure_data["sobol_convergence"]
    assert steps["half_width"].iloc[-1] <= 0.05 < steps["half_width"].iloc[-2]
    fixed = analyse("sobol", *ishigami.case, samples=int(steps["samples"].iloc[-1]))
    pd.testing.assert_frame_equal(grown.points, fixed.points)
    pd.testing.assert_frame_equal(grown.table, fixed.table)
    assert "was met" in grown.findings[0]


def test_a_tolerance_that_is_not_met_says_so(analyse, ishigami):
    found = analyse("sobol", *ishigami.case, tolerance=0.001, max_samples=600)
    assert len(found.points) == 600 * 5
    assert "not met" in found.warnings[-1]
