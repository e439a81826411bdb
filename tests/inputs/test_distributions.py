import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from uq.errors import SettingError
from uq.inputs.distributions import Constant
from uq.inputs.parse import parse_distribution

U = np.array([1e-9, 0.001, 0.2, 0.5, 0.77, 0.999, 1 - 1e-9])


def dist(name, **keys):
    return {"dist": name, **keys}


@pytest.mark.parametrize(
    ("spec", "reference"),
    [
        ([0.1, 0.5], stats.uniform(0.1, 0.4)),
        (np.array([1, 3]), stats.uniform(1, 2)),
        ({"min": 1, "max": 3}, stats.uniform(1, 2)),
        ({"spread": 0.5}, stats.uniform(4, 8)),
        ({"spread": 0.5, "max": 10}, stats.uniform(4, 6)),
        (dist("loguniform", min=1e-9, max=10), stats.loguniform(1e-9, 10)),
        (dist("integer", min=-2, max=4), stats.randint(-2, 5)),
        (dist("normal", mean=3, sd=2), stats.norm(3, 2)),
        (dist("normal", mean=3, sd=2, max=math.inf), stats.norm(3, 2)),
        (dist("normal", mean=3, sd=2, min=1), stats.truncnorm(-1, np.inf, 3, 2)),
        (dist("normal", mean=3, sd=2, min=1, max=4), stats.truncnorm(-1, 0.5, 3, 2)),
        (dist("normal", mean=0, sd=1, min=50, max=51), stats.truncnorm(50, 51)),
        (dist("normal", mean=0, sd=1, max=-50), stats.truncnorm(-np.inf, -50)),
        (dist("lognormal", meanlog=1, sdlog=0.5), stats.lognorm(0.5, scale=math.e)),
        (dist("triangular", min=1, mode=2, max=5), stats.triang(0.25, 1, 4)),
        (dist("triangular", min=1, mode=1, max=5), stats.triang(0, 1, 4)),
        (dist("pert", min=1, mode=2, max=5), stats.beta(2, 4, 1, 4)),
        (dist("beta", a=2, b=5), stats.beta(2, 5)),
        (dist("beta", a=2, b=5, min=10, max=30), stats.beta(2, 5, 10, 20)),
        (dist("gamma", shape=3, scale=2), stats.gamma(3, scale=2)),
        (dist("gamma", shape=1, scale=2, min=400), stats.expon(400, 2)),
        (dist("gamma", shape=1, scale=2, min=1, max=5), stats.truncexpon(2, 1, 2)),
    ],
)
def test_quantiles_match_scipy(spec, reference):
    distribution = parse_distribution(spec, 8.0)
    np.testing.assert_allclose(distribution.ppf(U), reference.ppf(U), rtol=1e-7)
    np.testing.assert_allclose(distribution.support, reference.support())
    assert distribution.centre == pytest.approx(reference.median())
    assert not distribution.constant


def test_lognormal_has_the_mean_and_sd_given():
    distribution = parse_distribution(dist("lognormal", mean=5, sd=2), None)
    draws = distribution.ppf((np.arange(200_000) + 0.5) / 200_000)
    assert (draws.mean(), draws.std()) == pytest.approx((5, 2), rel=1e-3)
    assert distribution.describe() == "lognormal, mean 5, sd 2"


def test_truncated_lognormal_is_a_truncated_normal_in_the_logarithm():
    distribution = parse_distribution(dist("lognormal", meanlog=0, sdlog=1, min=1, max=9), None)
    np.testing.assert_allclose(distribution.ppf(U), np.exp(stats.truncnorm(0, np.log(9)).ppf(U)))


def test_spread_of_a_negative_value():
    assert parse_distribution({"spread": 0.5}, -2.0).support == (-3, -1)


def test_choice_is_ordered_and_a_repeat_counts_twice():
    distribution = parse_distribution(dist("choice", values=[5, 1, 5, 2]), None)
    assert distribution.ppf([0, 0.3, 0.6, 1]).tolist() == [1, 2, 5, 5]
    assert distribution.discrete


@pytest.mark.parametrize(
    "spec",
    [
        [2, 2],
        {"spread": 0},
        dist("normal", mean=2, sd=0),
        dist("normal", mean=0, sd=1, min=2, max=2),
        dist("lognormal", mean=2, sd=0),
        dist("pert", min=2, mode=2, max=2),
        dist("choice", values=[2, 2]),
    ],
)
def test_an_input_without_width_is_constant(spec):
    assert parse_distribution(spec, 2.0) == Constant(2.0)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ([2, 1], "above max"),
        ([1, 2, 3], "two numbers"),
        ([1, "2"], "without quotes"),
        ([True, 2], "must be a number"),
        ([[1, 2], [3]], "must be a number"),
        ([0, math.inf], "finite"),
        ([0, 10**400], "not a number this large"),
        (0.5, "[fixed]"),
        ("normal", "not a range"),
        ({"mean": 1, "sd": 2}, '"dist" is missing'),
        ({"sprad": 1}, 'Did you mean "spread"'),
        ({"spread": -0.1}, "at least 0"),
        ({"spread": 0.1, "min": 5}, "leave nothing"),
        (dist("gaussian"), 'Did you mean "normal"'),
        (dist(["normal"]), "unknown distribution"),
        (dist("normal", mean=1, std=1), 'Did you mean "sd"'),
        (dist("normal", mean=1), 'needs "sd"'),
        (dist("normal", mean=1, sd=-1), "at least 0"),
        (dist("normal", mean=1, sd=1, min=math.nan), "finite"),
        (dist("normal", mean=1, sd=0, min=2), "outside"),
        (dist("loguniform", min=0, max=1), "cannot reach 0"),
        (dist("integer", min=0.5, max=3), "whole number"),
        (dist("lognormal", mean=1, sdlog=1), "either"),
        (dist("lognormal", meanlog=1, sdlog=1000), "no usable values"),
        (dist("triangular", min=0, mode=3, max=2), "between"),
        (dist("beta", a=0, b=1), "above 0"),
        (dist("beta", a=1, b=1, min=2), "above max"),
        (dist("gamma", shape=1, rate=1), "1 / rate"),
        (dist("gamma", shape=1, scale=1, min=1e5), "no usable values"),
        (dist("choice", values=[]), "values = [1, 2, 5]"),
    ],
)
def test_bad_input_says_what_is_wrong(spec, words):
    with pytest.raises(SettingError) as error:
        parse_distribution(spec, 1.0)
    assert words in str(error.value)


@pytest.mark.parametrize("value", [0.0, None])
def test_spread_needs_a_value(value):
    with pytest.raises(SettingError, match="Give a range"):
        parse_distribution({"spread": 0.5}, value)


@given(st.floats(-100, 100), st.floats(0.01, 100))
def test_truncated_draws_rise_and_stay_inside(low, width):
    spec = dist("normal", mean=0, sd=1, min=low, max=low + width)
    draws = parse_distribution(spec, None).ppf(U[1:-1])
    assert low < draws[0] and draws[-1] < low + width
    assert (np.diff(draws) > 0).all()


@pytest.mark.parametrize(
    ("spec", "key", "hint"),
    [
        ([1, "2"], (1,), "without quotes"),
        (dist("choice", values=[1, "2"]), ("values", 1), "without quotes"),
        (dist("loguniform", min="0.1", max=1), ("min",), "without quotes"),
        (dist("normal", mean=True, sd=1), ("mean",), ""),
        (dist("uniform", min=-math.inf, max=1), ("min",), ""),
        (dist("pert", min=0, mode=3, max=2), ("mode",), ""),
        (dist("lognormal", mean=-1, sd=1), ("mean",), "use meanlog and sdlog"),
        (dist("lognormal", meanlog=5000, sdlog=1), ("meanlog",), "use mean and sd"),
        (dist("gamma", shape=1, scale=1, max=0), ("max",), "only positive values"),
    ],
)
def test_an_error_points_at_the_refused_value(spec, key, hint):
    with pytest.raises(SettingError) as error:
        parse_distribution(spec, 1.0)
    assert error.value.key == key
    assert hint in error.value.hint
