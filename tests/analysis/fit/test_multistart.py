"""The optimiser and the likelihoods, against SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from uq.analysis.fit.levenberg_marquardt import bounded_step, minimize
from uq.analysis.fit.likelihoods import LOSSES
from uq.analysis.fit.objective import Objective
from uq.analysis.fit.parameter_transform import ParameterBox

TIMES = np.linspace(0, 10, 30)


def logistic(values, precise=False):
    size, rate, middle = np.atleast_2d(values).T[:, :, None]
    return size / (1 + np.exp(-rate * (TIMES - middle)))


@pytest.mark.parametrize("top", [5.0, 0.9])
def test_searches_end_where_scipy_does_with_a_bound_in_force_or_not(top, rng):
    observed = logistic([100, 1.2, 5])[0] + rng.normal(0, 3, 30)
    box = ParameterBox({"size": (1, 1000), "rate": (0.1, top), "middle": (0, 10)})
    objective = Objective(box, logistic, LOSSES["least_squares"](observed, np.zeros(30, int)))
    ends = minimize(objective, rng.uniform(0.2, 0.8, (8, 3)), 1e-9, 100)
    peer = optimize.least_squares(
        lambda x: logistic(x)[0] - observed, [90, 0.5, 4], bounds=(box.low, box.high), ftol=1e-14
    )
    assert ends.converged.all()
    assert box.values(ends.unit) == pytest.approx(np.tile(peer.x, (8, 1)), rel=1e-5)


@given(st.integers(0, 2**32), st.integers(1, 6))
def test_a_step_is_the_least_of_its_quadratic_within_the_cube(seed, k):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(k + 1, k)) + 3 * rng.normal(size=(k + 1, 1))
    right = 5 * rng.normal(size=k + 1)
    unit = np.clip(rng.uniform(-0.5, 1.5, k), 0, 1)
    fixed = np.zeros((1, k), bool)
    step = bounded_step(unit[None], -(matrix.T @ right)[None], (matrix.T @ matrix)[None], fixed)
    peer = optimize.lsq_linear(matrix, right, (-unit, 1 - unit), "bvls", tol=1e-14)
    assert step[0] == pytest.approx(peer.x, abs=1e-7)


def test_the_model_is_never_run_outside_the_bounds(rng):
    box, seen = ParameterBox({"size": (1, 50), "rate": (1.5, 2), "middle": (0, 3)}), []

    def model(values, precise):
        seen.append(values)
        return logistic(values)

    loss = LOSSES["least_squares"](logistic([100, 1.2, 5])[0], np.zeros(30, int))
    minimize(Objective(box, model, loss, precise=True), rng.random((4, 3)), 1e-9, 50)
    assert ((np.vstack(seen) >= box.low) & (np.vstack(seen) <= box.high)).all()


def test_bounds_that_span_decades_are_searched_on_a_log_scale():
    box = ParameterBox({"a": (1e-6, 1e-2), "b": (1, 99), "c": (0, 1)})
    assert box.values(np.full(3, 0.5)) == pytest.approx([1e-4, 50, 0.5])


@pytest.mark.parametrize("size", [0.3, 5, 200])
def test_the_negative_binomial_is_scipys_at_its_likeliest_size(size, rng):
    mean = np.linspace(1, 400, 200)
    counts = rng.negative_binomial(size, size / (size + mean)).astype(float)
    loss = LOSSES["negative_binomial"](counts, np.zeros(200, int))

    def deviance(log_size):
        k = np.exp(log_size)
        return -2 * stats.nbinom.logpmf(counts, k, k / (k + mean)).sum()

    peer = optimize.minimize_scalar(deviance, bounds=(-5, 10))
    dispersion = loss.dispersion(mean[None])
    assert 1 / dispersion[0, 0] == pytest.approx(np.exp(peer.x), rel=1e-3)
    assert loss.deviance(counts, mean[None], dispersion)[0] == pytest.approx(peer.fun, abs=1e-5)
