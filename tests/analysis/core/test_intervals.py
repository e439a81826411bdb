import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from uq.analysis.core.intervals import clopper_pearson_interval, t_quantile, wilson_limit


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(1, 500), st.floats(0, 1), st.sampled_from([0.5, 0.95, 0.999]))
def test_the_intervals_of_a_probability_are_scipys(n, fraction, confidence):
    count = round(fraction * n)
    expected = stats.binomtest(count, n).proportion_ci
    exact = clopper_pearson_interval(np.array(count), n, confidence)
    assert exact == pytest.approx(expected(confidence, "exact"), abs=1e-9)
    z = stats.norm.ppf((1 + confidence) / 2)
    wilson = [wilson_limit(count / n, n, end) for end in (-z, z)]
    assert wilson == pytest.approx(expected(confidence, "wilson"), abs=1e-12)


def test_the_interval_of_a_mean_is_scipys():
    expected = stats.t.interval(0.9, 15, loc=3, scale=2 / 4)
    assert 3 + np.array([-1, 1]) * t_quantile(0.9, 15) * 2 / 4 == pytest.approx(expected)
