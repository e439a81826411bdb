"""Fuzzy and random inputs together."""

import numpy as np
import pytest
from scipy.stats import binomtest, norm

import uq
from uq.analysis.fuzzy import response

INPUTS = {"c": {"fuzzy": [-1, 0.5, 4]}, "z": {"dist": "normal", "mean": 0, "sd": 1}}


def model(c, z=0.0):
    return {"sum": c + z, "over": 1.0 * (c + z > 0), "square": (c - z) ** 2}


def run(function=model, **keys):
    keys = {"inputs": INPUTS, "fuzzy": {}, **keys}
    return uq.Study(model=function, vectorized=True, **keys).run(jobs=1, quiet=True)


@pytest.fixture(scope="module")
def results():
    return run()


def cuts_of(results, output, table="fuzzy_cuts"):
    cuts = results[table].query("output == @output").reset_index(drop=True)
    return cuts, -1 + 1.5 * cuts["alpha"], 4 - 3.5 * cuts["alpha"]


def test_bounds_on_a_mean_and_their_sampling_error(results):
    cuts, low, high = cuts_of(results, "sum")
    np.testing.assert_allclose(cuts[["low", "high"]].T, [low, high], atol=0.005)
    np.testing.assert_allclose(cuts[["low_se", "high_se"]], 1000**-0.5, rtol=0.02)
    np.testing.assert_allclose(cuts["outer_high"] - cuts["high"], 1.959964 * cuts["high_se"])
    assert results["fuzzy"]["statistic"].tolist() == ["mean", "probability", "mean"]
    assert not results.warnings


def test_bounds_on_a_probability(results):
    cuts, low, high = cuts_of(results, "over")
    np.testing.assert_allclose(cuts[["low", "high"]].T, norm.cdf([low, high]), atol=0.0011)
    for cut in cuts.itertuples():
        lower, upper = (
            binomtest(round(1000 * share), 1000).proportion_ci(method="wilson")
            for share in (cut.low, cut.high)
        )
        assert (cut.outer_low, cut.outer_high) == pytest.approx((lower.low, upper.high))


def test_it_is_the_extreme_of_the_mean_and_not_the_mean_of_the_extremes(results):
    # The mean of (c - z)^2 is 1 + c^2. Choosing c anew for each draw would give nearly 0.
    cuts, low, _ = cuts_of(results, "square")
    np.testing.assert_allclose(cuts["low"], 1 + np.maximum(low, 0) ** 2, atol=0.02)


def test_the_probability_box_is_the_envelope_of_the_quantiles(results):
    box, low, high = cuts_of(results, "sum", "fuzzy_pbox")
    z = norm.ppf(box["probability"])
    np.testing.assert_allclose(box[["low", "high"]].T, [low + z, high + z], atol=0.04)
    assert set(box["alpha"]) == {0, 0.5, 1}
    assert "over" not in set(results["fuzzy_pbox"]["output"])


@pytest.mark.filterwarnings("ignore:.*Not varied here")
def test_every_point_gets_the_draws_of_the_other_analyses():
    results = run(outputs={"y": "sum"}, fuzzy={"samples": 90}, uncertainty={"samples": 90})
    draws = results.runs("fuzzy")["z"].to_numpy().reshape(-1, 90)
    assert (draws == results.runs("uncertainty")["z"].to_numpy()).all()


def test_the_size_of_a_call_changes_nothing(results, monkeypatch):
    monkeypatch.setattr(response, "MAX_RUNS_PER_CALL", 9000)
    assert run()["fuzzy_cuts"].equals(results["fuzzy_cuts"])


def test_no_samples_leaves_the_random_inputs_alone():
    with pytest.warns(uq.UQWarning, match="Not varied here.*z"):
        table = run(fuzzy={"samples": 0})["fuzzy"]
    assert table.loc[0, ["support_low", "support_high"]].tolist() == [-1, 4]
    with pytest.raises(uq.UQError, match="at least 30 samples"):
        run(fuzzy={"samples": 5})


def test_failed_draws_are_left_out_of_a_mean_with_a_note():
    with pytest.warns(uq.UQWarning):
        table = run(lambda c, z: np.where(z > 2.6, np.nan, c))["fuzzy"]
    assert table.loc[0, ["support_low", "support_high"]].tolist() == pytest.approx([-1, 4])
    assert "runs failed inside the cuts" in table["note"][0]


def test_a_negative_draw_is_counted_once_however_many_points_use_it():
    inputs = INPUTS | {"z": {"dist": "normal", "mean": 1.2815516, "sd": 1}}
    with pytest.warns(uq.UQWarning, match="z was negative in 10 of its draws"):
        run(inputs=inputs, fuzzy={"samples": 100})
