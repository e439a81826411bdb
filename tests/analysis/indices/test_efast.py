import numpy as np
import pytest
from SALib.analyze.fast import compute_orders

from uq.analysis.efast import SearchCurves, min_samples
from uq.errors import SettingError, StudyError


def coverage(tables, name, truth):
    return np.mean([(t[f"{name}_low"] <= truth) & (truth <= t[f"{name}_high"]) for t in tables])


def test_ishigami_and_its_intervals(analyse, ishigami):
    tables = [analyse("efast", *ishigami.case, seed).table for seed in range(10)]
    for name, truth in (("first", ishigami.first), ("total", ishigami.total)):
        np.testing.assert_allclose(tables[0][name], truth, atol=0.01)
        assert coverage(tables, name, truth) >= 0.9
        assert coverage(tables, name, truth + 0.05) < 0.1


def test_a_jump_leaks_into_an_idle_input_and_the_interval_allows_for_it(analyse):
    tables = [analyse("efast", lambda a, b, c: a + b > 1, "abc", seed).table for seed in range(10)]
    idle, dummy = (np.mean([table[key]["c"] for table in tables]) for key in ("total", "dummy"))
    assert idle > 0.02
    assert dummy == pytest.approx(idle, abs=0.01)
    assert coverage(tables, "total", np.array([2, 2, 0]) / 3) >= 0.9


@pytest.mark.parametrize(("samples", "harmonics"), [(65, 4), (1025, 4), (501, 6)])
def test_each_curve_agrees_with_salib(ishigami, samples, harmonics):
    curves = SearchCurves(samples, harmonics, 2, np.ones(3, dtype=bool))
    unit = curves.unit(np.random.default_rng(0))
    y = ishigami.case[0](*(np.pi * (2 * unit.T - 1))).reshape(-1, samples)
    ours = np.array(curves.variances(y)[:2]) / y.var(axis=1)
    theirs = [compute_orders(curve, samples, harmonics, curves.fast) for curve in y]
    np.testing.assert_allclose(ours.T, theirs, atol=1e-12)


@pytest.mark.parametrize("inputs", [2, 3, 9, 40])
def test_enough_samples_give_each_input_its_own_frequency(inputs):
    samples = min_samples(inputs, 4)
    unit = SearchCurves(samples, 4, 1, np.ones(inputs, dtype=bool)).unit(np.random.default_rng(0))
    frequencies = abs(np.fft.rfft(unit[:samples] - 0.5, axis=0)).argmax(axis=0)
    assert len(set(frequencies)) == inputs


def test_shared_frequencies_get_a_warning_and_wide_intervals(analyse):
    found = analyse("efast", lambda **x: sum(x.values()), "abcdefgh", samples=65)
    assert "513 samples give each its own" in found.warnings[0]
    assert coverage([found.table], "first", 1 / 8) >= 0.75


def test_the_usual_size_suits_many_inputs(analyse):
    found = analyse("efast", lambda **x: sum(x.values()), "abcdefghijklmnopqrstuv", curves=3)
    assert not any("share a frequency" in warning for warning in found.warnings)
    np.testing.assert_allclose(found.table["first"], 1 / 22, atol=0.005)


def test_the_fewest_samples(analyse):
    with pytest.raises(SettingError, match="at least 65 samples"):
        analyse("efast", lambda a: a, "a", samples=64)
    for samples in range(65, 75):
        table = analyse("efast", lambda a, b: a + 2 * b, "ab", samples=samples).table
        np.testing.assert_allclose(table["first"], [0.2, 0.8], atol=0.03)


@pytest.mark.parametrize("rate", [0.005, 0.2])
def test_scattered_failures_leave_the_indices_unbiased(rate):
    curves, truth = SearchCurves(1025, 4, 5, np.ones(3, dtype=bool)), np.array([0.2, 0.8, 0])
    tables = []
    for rng in map(np.random.default_rng, range(40)):
        y = curves.unit(rng) @ [1, 2, 0]
        ok = rng.random(len(y)) >= rate
        tables.append(curves.estimate(ok, 0.95, y[ok], 0.0).values)
    for name in ("first", "total"):
        np.testing.assert_allclose(np.mean([t[name] for t in tables], axis=0), truth, atol=0.01)
        assert coverage(tables, name, truth) >= 0.9


def test_a_curve_needs_half_of_its_runs(analyse):
    with pytest.raises(StudyError, match="under 50 % of a search curve"):
        analyse("efast", lambda a: np.where(np.arange(len(a)) < 700, np.nan, a), "a", curves=2)
