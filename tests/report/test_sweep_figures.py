import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uq
from uq.report.draw import charts_of, draw, view_of
from uq.report.plotting.jumps import JUMP_CAPTION, broken_at_jumps, uses_equilibrium

pytestmark = pytest.mark.filterwarnings("ignore::uq.errors.UQWarning")

# The upper equilibrium of x is 1/2 + sqrt(1/4 - h), up to a fold at h = 1/4. That of y is
# 1 - 8h, down to a transcritical bifurcation at h = 1/8.
ALLEE = """
    [parameters]
    h = 0.1
    start = 1
    [initial]
    x = "start"
    y = 0.5
    [equations]
    x = "x*(x*(1 - x) - h)"
    y = "y*(1 - y) - 8*h*y"
"""
OUTPUTS = {"fold": "equilibrium(x)", "twice": "2*fold", "corner": "equilibrium(y)"}


def root(x):
    return np.sqrt(np.maximum(x, 0))


CONTINUOUS = {
    "transcritical": lambda x, at: 1 - at / np.maximum(x, at),
    "transcritical with a large R0": lambda x, at: 1 - at / np.maximum(8 * x, at),
    "pitchfork": lambda x, at: root(x - at),
    "steep": lambda x, at: np.tanh(20 * (x - at)),
    "wave": lambda x, at: np.sin(6 * x + 9 * at),
    "noise": lambda x, at: 5 + 1e-9 * (x > at),
}
JUMPING = {
    "fold": lambda x, at: (x <= at) * (0.5 + root(1 - x / at) / 2),
    "backward": lambda x, at: (x > at) * (0.3 + 0.6 * root(x - at + 0.1)),
    "small": lambda x, at: x + 0.15 * (x > at),
}


@pytest.mark.parametrize("shape", [*CONTINUOUS, *JUMPING])
@given(at=st.floats(0.25, 0.75), points=st.integers(15, 101))
def test_a_line_breaks_at_a_jump_and_nowhere_else(shape, at, points):
    x = np.linspace(0, 1, points)
    drawn, _ = broken_at_jumps(x, (CONTINUOUS | JUMPING)[shape](x, at))
    expected = [np.searchsorted(x, at, side="right")] if shape in JUMPING else []
    assert np.flatnonzero(np.isnan(drawn)).tolist() == expected


def test_a_point_between_two_branches_is_joined_to_neither():
    _, y = broken_at_jumps(range(8), [0, np.nan, 0, 0, 0.3, 1, 1, 1])
    np.testing.assert_equal(y, [0, np.nan, 0, 0, np.nan, 0.3, np.nan, 1, 1, 1])


def test_an_equilibrium_is_found_through_other_outputs():
    formulas = {"e[a]": "equilibrium (I)", "b": "sum(e)", "I": "I", "c": "at_equilibrium(I) + I"}
    assert [name for name in formulas if uses_equilibrium(name, formulas)] == ["e[a]", "b"]


def chart_of(analysis, **keys):
    results = uq.Study(**{analysis: {}} | keys).run(jobs=1, quiet=True)
    (chart,) = charts_of(analysis, view_of(results._manifest, results._tables))
    return chart


def test_a_sweep_breaks_at_a_fold_but_not_at_a_corner(write):
    sweep = {"h": {"from": 0.405, "to": 0.005, "points": 41}}
    chart = chart_of("simulate", model=write("m.toml", ALLEE), sweep=sweep, outputs=OUTPUTS)
    fold, twice, corner = (ax.lines[0].get_xydata().T for ax in draw(chart).axes)
    assert np.flatnonzero(np.isnan(fold[1])).tolist() == [25]
    assert fold[1, :25] == pytest.approx(0.5 + root(0.25 - fold[0, :25]))
    np.testing.assert_allclose(twice[1], 2 * fold[1])
    np.testing.assert_allclose(corner[1], np.maximum(0, 1 - 8 * corner[0]), atol=1e-6)
    assert JUMP_CAPTION in chart.caption


def test_the_curve_of_a_threshold_breaks_at_a_fold(write):
    keys = {"model": write("m.toml", ALLEE), "outputs": OUTPUTS}
    search = {"vary": {"h": [0.01, 0.4]}, "equals": 0.3}
    chart = chart_of("threshold", **keys, threshold=search | {"output": "fold"})
    x, y = draw(chart).axes[0].lines[1].get_xydata().T
    assert np.nanmax(abs(np.diff(y))) < 0.2 and np.isnan(x).sum() == 1
    assert JUMP_CAPTION in chart.caption
    smooth = chart_of("threshold", **keys, threshold=search | {"output": "corner"})
    assert JUMP_CAPTION not in smooth.caption


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        ({"scenarios": {"low, dry": {"a": 1}, "high": {"a": 3}}}, ["low, dry", "high"]),
        ({"sweep": {"a": [1, 3]}}, ["a=1", "a=3"]),
    ],
)
def test_a_crossed_sweep_has_a_line_for_each_other_case(keys, names):
    sweep = keys.get("sweep", {}) | {"b": {"from": 1e-6, "to": 1, "points": 7, "scale": "log"}}
    chart = chart_of("simulate", model=lambda a, b: a * b, **keys | {"sweep": sweep})
    (ax,) = draw(chart).axes
    assert list(chart.legend) == names and ax.get_xscale() == "log"
    for a, line in zip((1, 3), ax.lines, strict=True):
        assert line.get_ydata() == pytest.approx(a * np.logspace(-6, 0, 7))
    assert JUMP_CAPTION not in chart.caption


def test_the_uncertainty_of_a_long_sweep_leaves_out_no_scenario():
    keys = {"inputs": {"a": [0, 1]}, "sweep": {"b": {"from": 0, "to": 40, "points": 41}}}
    study = uq.Study(model=lambda a, b: a + b, **keys, uncertainty={"samples": 100})
    (ax,) = study.run(jobs=1, quiet=True).plot("uncertainty", kind="intervals").axes
    assert ax.lines[0].get_ydata() == pytest.approx(np.arange(41) + 0.5, abs=0.02)
    assert ax.collections[0].get_segments()[-1][:, 1] == pytest.approx([40.025, 40.975], abs=0.02)
