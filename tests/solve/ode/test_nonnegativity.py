"""States near zero, and outputs that are only noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import exprel

# I falls to exp(-depth) at t = 1, and is back at 1 at t = 2.
DIP = """
    [parameters]
    depth = 100
    [initial]
    I = 1
    [equations]
    clock = "1"
    I = "2*depth*(clock - 1)*I"
"""
SIR = """
    [parameters]
    beta = 0.5
    N = 1000
    [initial]
    S = "N - 1"
    I = 1
    [equations]
    S = "-beta*S*I/N"
    I = "beta*S*I/N - 0.2*I"
    R = "0.2*I"
"""
BETA = {"beta": np.linspace(0.3, 0.9, 40)}


@pytest.mark.parametrize("atol", [None, 1e-6])
def test_an_infection_returns_from_far_below_one_animal(solve, either_solver, atol):
    depth = np.array([10, 60, 200])
    found = solve(DIP, ["I"], 2, {"depth": depth}, times=[1, 2], atol=atol).values["I"]
    assert_allclose(found[1:, 0], np.exp(-depth[1:]), rtol=1e-5)
    assert_allclose(found[1:, 1], 1, rtol=1e-5)
    assert_allclose(found[0, 1], 1, rtol=1e-5 if atol is None else 1e-2)


def test_one_that_returns_from_below_the_smallest_double_fails(solve):
    batch = solve(DIP, ["I"], 2, {"depth": [500, 900]}, times=[1, 2])
    assert_allclose(batch.values["I"][0, 1], 1, rtol=1e-5)
    assert "grew again" in batch.status[1]


@pytest.mark.parametrize("settings", [{}, {"rtol": 1e-2, "atol": 1.0}, {"atol": 1e-3}])
def test_populations_are_never_negative(solve, settings):
    batch = solve(
        SIR, ["S", "I"], 20_000, {"beta": [0.1, 0.5, 5, 30]}, times=range(20_001), **settings
    )
    assert set(batch.status) == {"ok"}
    assert min(values.min() for values in batch.values.values()) >= 0
    assert batch.values["I"][:, -1].max() <= settings.get("atol", 0)


def test_states_that_rightly_go_negative_do(solve, either_solver):
    model = '[initial]\nx = 1\n[equations]\nx = "-1"\ny = "-1"\nz = "y"\nw = "-sin(t)"'
    found = solve(model, ["x", "z", "w"], 10).values
    assert_allclose(np.ravel(list(found.values())), [-9, -50, np.cos(10) - 1], rtol=1e-7)


def test_a_state_that_ends_as_rounding_error_does_not_stall(solve, either_solver):
    model = """
        [initial]
        S = 990
        I = 5
        [equations]
        S = "-0.5*S*I/1000"
        I = "0.25*(1000 - S - I - R) - 0.2*I"
        R = "0.2*I"
    """
    batch = solve(model, ["final(I)", "final(S + R)"], 5000)
    assert_allclose(batch.values["final(S + R)"], 1000, rtol=1e-9)
    assert 0 <= batch.values["final(I)"][0] < 1e-9
    assert batch.noisy["final(I)"] == 1 or batch.values["final(I)"] == 0
    assert (batch.python_seconds > 0) == (either_solver == "scipy")


def is_noise(batch, name):
    """As an analysis would judge each column."""
    import pandas as pd

    from uq.runs import Runs

    values = batch.values[name].reshape(len(batch.status), -1)
    runs = Runs(
        pd.DataFrame(BETA),
        batch.status,
        {name: np.arange(values.shape[1])},
        lambda _, columns: values[:, columns],
        batch.noisy,
        batch.resolution,
    )
    return [bool(reason) for block in runs.blocks() for reason in block.undefined]


def test_noise_is_told_from_signal(solve):
    noise = ["S + I + R - N", "S + I + R", "peak_time(S + I + R)", "final(S) + final(R) - N"]
    noise += ["integral(S + I + R - N)", "peak_time(R)"]
    signal = ["I", "peak_time(I)", "final(S)", "N - S", "final(I)/peak(I)"]
    batch = solve(SIR, noise + signal, 1000, BETA, times=[1, 1000])
    assert [name for name in noise if not all(is_noise(batch, name))] == []
    assert [name for name in signal if any(is_noise(batch, name))] == []


def test_small_real_variation_is_signal(solve):
    batch = solve(SIR, ["S", "I"], 1000, BETA | {"N": 1e9}, times=[1, 1000])
    assert is_noise(batch, "S") == [False, False]


@pytest.mark.parametrize(("end", "atol"), [(1000, 1e-6), (20_000, None)])
def test_a_dead_infection_below_atol_is_noise(solve, end, atol):
    batch = solve(SIR, ["S", "I"], end, BETA, times=[10, end], atol=atol)
    assert is_noise(batch, "I") == [False, True]
    assert list(batch.noisy["I"]) == [0, 40]


def test_a_population_may_die_out_under_frequency_dependence(solve):
    model = """
        [initial]
        S = 10
        I = 1
        [equations]
        S = "-S - 2*S*I/(S + I)"
        I = "2*S*I/(S + I) - I"
    """
    batch = solve(model, ["S + I"], 1000, times=[450, 1000])
    assert_allclose(batch.values["S + I"][0], [11 * np.exp(-450), 0], rtol=1e-6)
    assert batch.python_seconds == 0


def test_a_kink_in_a_state_at_zero_among_far_apart_scales(solve):
    model = '[initial]\nx = 1e9\nq = 1e-9\n[equations]\nq = "-q"\nx = "x"\ny = "max(0, x - 3e9)"'
    expected = 1e9 * (np.exp(2) - 3 - 3 * (2 - np.log(3)))
    assert_allclose(solve(model, ["y"], 2).values["y"], expected, rtol=1e-7)


def test_a_sunk_state_may_be_refilled(solve):
    model = '[initial]\nx = 1\n[equations]\nx = "1e-9*step(2000) - x"'
    assert_allclose(solve(model, ["x"], 2100).values["x"], 1e-9, rtol=1e-7)


def test_a_state_passes_through_zero_where_its_rate_is_zero_over_zero(solve):
    model = 'initial.x = 1\nequations.x = "-x/(exp(x) - 1)"'
    x = solve(model, ["final(x)"], 2).values["final(x)"].item()
    assert quad(exprel, x, 1)[0] == pytest.approx(2, rel=1e-7)
