import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from uq.errors import SettingError


@pytest.mark.parametrize("levels", [2, 4, 8])
def test_an_effect_is_the_change_across_the_whole_range(analyse, levels):
    inputs = {"a": [0, 10], "b": [5, 6]}
    table = analyse("morris", lambda a, b: 3 * a - 2 * b, inputs, levels=levels).table
    np.testing.assert_allclose(
        table[["mu", "mu_star", "sigma"]], [[30, 30, 0], [-2, 2, 0]], atol=1e-12
    )


@pytest.mark.parametrize("groups", [None, {"g": ["a", "c"]}])
def test_agrees_with_the_effects_in_its_own_runs(analyse, ishigami, groups):
    found = analyse("morris", *ishigami.case, groups=groups)
    moves = np.diff(found.points.to_numpy().reshape(100, -1, 3), axis=1) / (2 * np.pi)
    changes = np.diff(found.y.reshape(100, -1))
    for name, row in found.table.iterrows():
        step = moves[..., "abc".index(name.replace("g", "a"))]
        effects = changes[step != 0] / step[step != 0]
        assert row["mu_star"] == pytest.approx(abs(effects).mean())
        half_width = stats.t.ppf(0.975, 99) * stats.sem(abs(effects))
        assert row["mu_star_high"] - row["mu_star"] == pytest.approx(half_width)
        signed = [np.nan] * 2 if name == "g" else [effects.mean(), effects.std(ddof=1)]
        assert [row["mu"], row["sigma"]] == pytest.approx(signed, nan_ok=True)
        assert ("for a group" in row["note"]) == (name == "g")


def test_a_sine_with_the_period_of_the_grids_step_has_its_true_effect(analyse):
    def model(a, b):
        return 10 * np.sin(3 * np.pi * a) + 0.1 * b

    def effect(share, step):
        return abs(model(share * (1 - step) + step, 0) - model(share * (1 - step), 0)) / step

    truth = effect(*np.meshgrid(np.linspace(0, 1, 999), np.linspace(1 / 3, 1, 999))).mean()
    table = analyse("morris", model, "ab", trajectories=2000).table
    np.testing.assert_allclose(table["mu_star"], [truth, 0.1], rtol=0.06)
    assert "depends most on a" in analyse("morris", model, "ab").findings[0]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    levels=st.sampled_from([2, 4, 6, 10, 1000]),
    cycles=st.integers(1, 60),
    phase=st.sampled_from([0, np.pi / 2, 1]),
    on_grid=st.booleans(),
)
def test_no_period_is_hidden_at_any_number_of_levels(analyse, levels, cycles, phase, on_grid):
    frequency = 2 * np.pi * cycles * (2 * (levels - 1) / levels if on_grid else 1)
    found = analyse(
        "morris", lambda a, b: np.sin(frequency * a + phase) + 0.2 * b, "ab", levels=levels
    )
    assert found.table["mu_star_low"]["a"] > found.table["mu_star_high"]["b"]


@pytest.mark.parametrize("sign", [-1, 0, 1])
@pytest.mark.parametrize(
    "spec", [[0, 4], {"dist": "normal", "mean": 0, "sd": 1}, {"dist": "beta", "a": 2, "b": 2}]
)
def test_no_period_is_hidden_in_a_group(analyse, spec, sign):
    def model(a, b, c):
        return np.sin(6 * np.pi * (a + sign * c)) + 0.2 * b

    inputs = {"a": spec, "b": [0, 1], "c": spec}
    table = analyse("morris", model, inputs, groups={"g": ["a", "c"]}).table
    assert table["mu_star_low"]["g"] > table["mu_star_high"]["b"]


@pytest.mark.parametrize("period", [2, 3, 6])
def test_no_period_of_a_whole_number_is_hidden(analyse, period):
    inputs = {"a": {"dist": "integer", "min": 1, "max": 12}, "b": [0, 1]}
    table = analyse("morris", lambda a, b: (a % period == 0) + 0.1 * b, inputs).table
    assert list(table["rank"]) == [1, 2]


@pytest.mark.parametrize(
    ("spec", "on_grid"),
    [
        ({"dist": "normal", "mean": 0, "sd": 1}, 2 * (1.15034938 + 0.31863936)),
        ({"dist": "choice", "values": [0, 1]}, 2),
        ({"dist": "integer", "min": 1, "max": 4}, 4),
    ],
)
def test_a_linear_model_has_the_effect_of_the_middles_of_equal_slices(analyse, spec, on_grid):
    found = analyse("morris", lambda a: a, {"a": spec})
    assert found.table["mu"]["a"] == pytest.approx(on_grid)
    assert spec["dist"] != "normal" or 1 < abs(found.points["a"]).max() <= 1.15034938


def test_a_group_with_one_member_left_has_a_sign(analyse):
    inputs = {"a": [0, 1], "b": [2, 2], "c": [0, 1]}
    table = analyse("morris", lambda a, b, c: c - a * b, inputs, groups={"g": ["a", "b"]}).table
    np.testing.assert_allclose(table["mu"], [-2, 1])


def test_few_trajectories_are_noted(analyse):
    found = analyse("morris", lambda a, b, c: (a * b * c) ** 2, "abc", trajectories=6)
    assert "Raise `trajectories`" in found.warnings[0]


def test_odd_levels_are_refused(analyse):
    with pytest.raises(SettingError, match="must be even"):
        analyse("morris", lambda a: a, "a", levels=5)
