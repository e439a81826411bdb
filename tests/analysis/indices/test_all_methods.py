"""What must hold for each of the five methods."""

import warnings

import numpy as np
import pandas as pd
import pytest

import uq
import uq.runs
from uq.errors import SettingError, StudyError

MAIN = {"sobol": "total", "morris": "mu_star", "efast": "total", "pawn": "index", "delta": "index"}
SHARES = "first first_low first_high total total_low total_high note"
COLUMNS = {
    "sobol": SHARES,
    "efast": SHARES,
    "morris": "mu mu_star sigma note",
    "pawn": "index low high note",
    "delta": "index low high note",
}
every_method = pytest.mark.parametrize("name", MAIN)


def linear(a, b, c):
    return a + 2 * b


@every_method
def test_columns_ranks_and_an_idle_input(analyse, name):
    found = analyse(name, linear, "abc")
    wanted = ["output", "time", "parameter", *COLUMNS[name].split()]
    assert list(found.tables[name].columns[: len(wanted)]) == wanted
    assert list(found.table["rank"]) == [2, 1, 3]
    assert list(found.table["note"].str.contains("told from zero")) == [False, False, True]
    assert "most on b (" in found.findings[0] and " c (" not in found.findings[0]
    assert found.warnings == []


@every_method
@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1, 1e6), (1e-200, 0), (1e200, 0)])
def test_the_outputs_unit_and_origin_do_not_matter(analyse, name, scale, offset):
    plain = analyse(name, linear, "abc").table
    moved = analyse(name, lambda **x: linear(**x) * scale + offset, "abc").table
    unit = scale if name == "morris" else 1
    np.testing.assert_allclose(moved[MAIN[name]] / unit, plain[MAIN[name]], atol=1e-7)
    assert list(moved["note"]) == list(plain["note"])


@every_method
def test_seed_zero_is_a_seed_and_no_global_state_is_touched(analyse, name, capsys):
    state, formatter = np.random.get_state()[1].copy(), warnings.formatwarning  # noqa: NPY002
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        one, again, other = (
            analyse(name, lambda a, b: a * b, "ab", seed).table for seed in (0, 0, 1)
        )
    pd.testing.assert_frame_equal(one, again, check_exact=True)
    assert not one.equals(other)
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002
    assert warnings.formatwarning is formatter
    assert capsys.readouterr() == ("", "")


@every_method
def test_every_distribution_gives_finite_points(analyse, name):
    inputs = {
        "a": {"dist": "normal", "mean": 0, "sd": 3},
        "b": {"dist": "lognormal", "mean": 1, "sd": 0.3},
        "c": {"dist": "gamma", "shape": 2, "scale": 0.3},
        "d": {"dist": "integer", "min": 1, "max": 3},
        "e": {"dist": "choice", "values": [0, 1]},
        "f": {"dist": "loguniform", "min": 0.1, "max": 1},
        "g": {"dist": "weibull", "shape": 2, "scale": 1},
    }
    found = analyse(name, lambda **x: sum(x.values()), inputs)
    assert np.isfinite(found.points.to_numpy()).all()
    assert found.table[MAIN[name]].notna().all()
    assert found.table["rank"]["a"] == 1


@every_method
def test_a_held_input_is_noted_and_leaves_the_others_their_draws(analyse, name):
    free = analyse(name, lambda a, b, c: a + 2 * c, "abc")
    held = analyse(name, lambda a, b, c: a + 2 * c, {"a": [0, 1], "b": [3, 3], "c": [0, 1]})
    assert held.table["note"]["b"] == "held fixed"
    assert held.table.loc["b", [MAIN[name], "rank"]].isna().all()
    assert set(zip(held.points.a, held.points.c, strict=True)) <= set(
        zip(free.points.a, free.points.c, strict=True)
    )
    column = MAIN[name]
    np.testing.assert_allclose(held.table[column].dropna(), free.table[column].drop("b"), atol=1e-3)


@every_method
def test_one_input(analyse, name):
    value = analyse(name, lambda a: a, "a").table[MAIN[name]]["a"]
    expected = {"pawn": (0.7, 0.01), "delta": (0.9, 0.15)}.get(name, (1, 0.01))
    assert value == pytest.approx(expected[0], abs=expected[1])


@every_method
def test_a_course_is_undefined_only_where_constant_however_it_is_read(analyse, name, monkeypatch):
    times = np.array([0.0, 1, 2])

    def course(a, b):
        return np.outer(a, times) + np.outer(b, times**2 / 1.5)

    whole = analyse(name, course, "ab", times=times)
    start = whole.table["time"] == 0
    assert (whole.table[MAIN[name]].isna() == start).all()
    assert set(whole.table["note"][start]) == {"the output is constant"}
    assert "lead goes to a at time 1, then to b at time 2" in whole.findings[0]
    monkeypatch.setattr(uq.runs, "MAX_BLOCK_CELLS", 1)
    pd.testing.assert_frame_equal(analyse(name, course, "ab", times=times).table, whole.table)


@every_method
def test_a_constant_output_has_no_ranking(analyse, name):
    found = analyse(name, lambda a, b: 0 * a + 3, "ab")
    assert found.findings == ["y has no ranking: the output is constant."]


@every_method
def test_one_failed_run_costs_only_its_own_set(analyse, name):
    def spoilt(**x):
        y = linear(**x)
        y[41] = np.nan
        return y

    whole, found = analyse(name, linear, "abc"), analyse(name, spoilt, "abc")
    np.testing.assert_allclose(found.table[MAIN[name]], whole.table[MAIN[name]], atol=0.01)
    # eFAST keeps the curve, with a gap.
    assert found.table["n"]["a"] == whole.table["n"]["a"] - (name != "efast")
    assert found.table["note"].str.contains(r"\b1 of [\d,]+ \w+ left out").all()
    assert "was left out" in found.method


@every_method
def test_failures_that_follow_the_inputs_are_refused(analyse, name):
    with pytest.raises(StudyError, match=r"follow (high a and low b|low b and high a)"):
        analyse(name, lambda a, b, c: np.where(a > b, np.nan, a + c), "abc")


@every_method
def test_some_input_must_vary(analyse, name):
    with pytest.raises(SettingError, match="at least one input"):
        analyse(name, lambda a: a, {"a": [1, 1]})


def study(**keys):
    return uq.Study(model=linear, vectorized=True, inputs={x: [0, 1] for x in "abc"}, **keys)


@pytest.mark.parametrize("name", ["sobol", "morris", "efast"])
def test_correlated_inputs_are_refused(name):
    with pytest.raises(uq.UQError, match="independent inputs"):
        study(correlations=[{"between": ["a", "b"], "rank": 0.5}], **{name: {}}).run(jobs=1)


def test_pawn_and_delta_share_the_runs_of_prcc():
    rows = []

    def counted(a, b):
        rows.append(len(a))
        return a + b

    keys = {"model": counted, "vectorized": True, "inputs": {"a": [0, 1], "b": [0, 1]}}
    results = uq.Study(**keys, prcc={}, pawn={}, delta={}).run(jobs=1, quiet=True)
    pd.testing.assert_frame_equal(results.runs("prcc"), results.runs("pawn"))
    pd.testing.assert_frame_equal(results.runs("prcc"), results.runs("delta"))
    assert sum(rows) < 1100


def test_a_model_that_draws_random_numbers_gets_a_warning():
    def noisy(a, b, rng):
        return a + rng.normal()

    keys = {"inputs": {"a": [0, 1], "b": [0, 1]}, "sobol": {"samples": 16}}
    with pytest.warns(uq.UQWarning) as caught:
        uq.Study(model=noisy, **keys).run(jobs=1, quiet=True)
    assert any("draws random numbers" in str(warning.message) for warning in caught)
