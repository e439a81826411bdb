"""Steps, pulses, events and forcings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from uq.solve.ode import events
from uq.solve.ode.problem import build_problem

PULSE = """
    [parameters]
    when = 200
    [initial]
    x = 1000
    [equations]
    x = "-0.8*x*pulse(when, when + 0.5)"
"""
CAMPAIGN = """
    [parameters]
    first = 1
    gap = 1
    kept = 0.5
    [initial]
    S = 1
    [equations]
    S = "0"
    V = "0"
    [[events]]
    at = "first"
    every = "gap"
    set = { S = "kept*S", V = "V + (1 - kept)*S" }
"""


def test_a_pulse_is_never_stepped_over(solve, either_solver):
    when = [200, 0, 17.3, 364.75, -0.25, 400]
    found = solve(PULSE, ["final(x)"], 365, {"when": when}).values["final(x)"]
    assert_allclose(found[0], 670.32005, rtol=1e-8)
    assert_allclose(found, 1000 * np.exp(-0.8 * np.array([0.5, 0.5, 0.5, 0.25, 0.25, 0])), 1e-8)


def test_a_switch_in_an_output_is_on_at_its_own_time(solve):
    found = solve(PULSE, ["step(100)", "integral(pulse(3, 5))"], 365, times=[99, 100, 365]).values
    assert_array_equal(found["step(100)"], [[0, 1, 1]])
    assert_allclose(found["integral(pulse(3, 5))"], 2, rtol=1e-14)


def test_the_value_at_an_events_time_is_the_one_after_it(solve, either_solver):
    given = {"first": [1, 0, -2.5, 3, 3.5]}
    found = solve(CAMPAIGN, ["S", "V"], 3, given, times=[0, 0.99, 1, 3]).values
    halvings = [[0, 0, 1, 3], [1, 1, 2, 4], [0, 1, 1, 3], [0, 0, 0, 1], [0, 0, 0, 0]]
    assert_array_equal(found["S"], 0.5 ** np.array(halvings))
    assert_array_equal(found["S"] + found["V"], 1)


@pytest.mark.parametrize("gap", [0.1, 0.7, 1 / 12])
def test_rounding_does_not_part_an_event_from_its_time(solve, gap):
    times = [round(gap * k, 16 if gap < 0.1 else 5) for k in range(1, 31)]
    given = {"first": gap, "gap": gap}
    found = solve(CAMPAIGN, ["S", "V"], times[-1], given, times=times).values["S"]
    assert_array_equal(found[0], 0.5 ** np.arange(1, 31))


def test_many_repeats(solve):
    given = {"first": 0.0, "gap": 1e-5, "kept": 1 - 1e-5}
    found = solve(CAMPAIGN, ["S", "V"], 1, given).values["S"]
    assert_allclose(found, (1 - 1e-5) ** 100_001, rtol=1e-10)


def test_a_bad_interval_fails_that_run_alone(solve):
    status = solve(CAMPAIGN, ["S", "V"], 3, {"gap": [0, -1, 1e-12, 1]}).status
    assert "`every`" in status[0] and "`every`" in status[1]
    assert "1,000,000 times" in status[2]
    assert status[3] == "ok"


def test_events_at_one_time_go_in_file_order(solve, either_solver):
    model = """
        [initial]
        x = 1
        y = 5
        [equations]
        x = "0"
        y = "0"
        [[events]]
        at = [2, 1]
        set = { x = "x + 1" }
        [[events]]
        at = 1
        set = { x = "10*y", y = "x" }
    """
    found = solve(model, ["x", "y"], 2, times=[1, 2]).values
    assert_array_equal([found["x"][0], found["y"][0]], [[50, 51], [2, 2]])


def doses(times):
    """Return a model in which x decays, and a list of events changes x and y in three ways."""
    forms = ['x = "x + {k}/8"', 'x = "min(x, {k}*y)^1.5", y = "x - k"', 'y = "y/{k} + step(4)*t"']
    head = '[parameters]\nk = 1\n[initial]\nx = 1\ny = 2\n[equations]\nx = "-k*x"\ny = "k"\n'
    return head + "".join(
        f"[[events]]\nat = {at}\nset = {{ {forms[i % 3].format(k=i % 7 + 1)} }}\n"
        for i, at in enumerate(times)
    )


@pytest.mark.parametrize("start", [0, 3])
def test_a_long_list_of_events_acts_as_the_same_events_one_by_one(
    solve, either_solver, monkeypatch, start
):
    times = np.random.default_rng(0).integers(0, 12, 36).tolist()
    times[17], times[3] = '"2*k"', [7, 5]  # The first splits the list in two.
    arguments = doses(times), ["x", "y"], 10, {"k": np.linspace(0.001, 0.002, 9)}
    settings = {"start": start, "times": [start, 4.5, 7, 10]}
    listed = solve(*arguments, **settings)
    monkeypatch.setattr(events, "MIN_TABLE_ROWS", 1000)
    apart = solve(*arguments, **settings)
    assert list(listed.status) == ["ok"] * 9
    assert_allclose(list(listed.values.values()), list(apart.values.values()), rtol=1e-9)


def test_thousands_of_events_share_their_code(system, solve):
    head = '[equations]\nx = "-0.01*x"\n'
    sizes = np.arange(1, 3001)
    model = system(
        head + "".join(f'[[events]]\nat = {i}\nset = {{x = "x + {i}"}}\n' for i in sizes)
    )
    (listed,) = build_problem(model, [], [], [])[0].events
    assert len(listed.kinds) == 1
    found = solve(model, ["final(x)"], 3000).values["final(x)"]
    assert_allclose(found, sizes @ np.exp(-0.01 * (3000 - sizes)), rtol=1e-8)


def test_at_takes_a_sampled_time(solve, either_solver):
    model = '[parameters]\nwhen = 1\n[initial]\nx = 1\n[equations]\nx = "-x"'
    when = np.array([2, 2.7, 5, 1.9, 5.1])
    batch = solve(model, ["at(x, when)"], 5, {"when": when}, start=2)
    assert_allclose(batch.values["at(x, when)"][:3], np.exp(2 - when[:3]), rtol=1e-7)
    assert all("outside" in status for status in batch.status[3:])


def test_a_narrow_smooth_forcing_is_seen(solve, either_solver):
    model = """
        [parameters]
        centre = 200
        width = 1
        [initial]
        x = 1
        [equations]
        x = "x*exp(-((t - centre)/width)^2)/width"
    """
    given = {"centre": [200, 31.7, 333.3], "width": [1, 0.05, 0.001]}
    found = solve(model, ["final(x)"], 365, given).values["final(x)"]
    assert_allclose(found, np.exp(np.sqrt(np.pi)), rtol=1e-6)


def test_a_short_season_is_seen_every_year(solve):
    from scipy.special import i0e

    model = '[initial]\nx = 1\n[equations]\nx = "exp(300*(cos(2*pi*(t - 0.3)) - 1))"'
    assert_allclose(solve(model, ["final(x)"], 200).values["final(x)"], 1 + 200 * i0e(300), 1e-7)
