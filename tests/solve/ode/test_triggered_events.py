import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import uq
from uq.errors import InputError, UQWarning
from uq.lint.events import held_at_start

SIR = """
    parameters = { beta = 0.5, gamma = 0.2, level = 0.05, began = 0 }
    initial = { S = 0.999, I = 0.001 }
    flows = { infection = "S -> I: beta*S*I", recovery = "I -> R: gamma*I" }
    [[events]]
    when = "I > level"
    once = true
    set = { beta = "beta/2", began = "t" }
"""


def test_beta_halves_once(solve, either_solver):
    outputs = ["final(began)", "final(S)", "beta", "integral(infection)"]
    values = solve(SIR, outputs, 300, times=[0, 13, 14]).values
    assert values["final(began)"] == pytest.approx(13.5218812, abs=1e-6)
    assert values["final(S)"] == pytest.approx(0.53370333, abs=1e-7)
    assert values["integral(infection)"] == pytest.approx(0.999 - 0.53370333, abs=1e-7)
    assert values["beta"].tolist() == [[0.5, 0.5, 0.25]]


def test_each_run_has_its_own_time_whatever_the_other_runs(solve):
    levels = np.linspace(0.002, 0.3, 23)
    together = solve(SIR, ["final(began)"], 300, {"level": levels}).values["final(began)"]
    alone = [
        solve(SIR, ["final(began)"], 300, {"level": x}).values["final(began)"][0] for x in levels
    ]
    assert together.tolist() == alone

    def rates(t, y):
        return [-0.5 * y[0] * y[1], (0.5 * y[0] - 0.2) * y[1]]

    crossings = [lambda t, y, x=x: y[1] - x for x in levels]
    found = solve_ivp(rates, (0, 300), [0.999, 0.001], events=crossings, rtol=1e-11, atol=1e-14)
    assert together == pytest.approx([x[0] if len(x) else 0 for x in found.t_events], abs=1e-5)


def counter(events, extra=""):
    return f"parameters.n = 0\n{extra}\nequations.x = 1\nevents = [{events}]"


@pytest.mark.parametrize(
    ("events", "count"),
    [
        ('{ when = "x > 1", set = { x = 0, n = "n + 1" } }', 10),
        ('{ when = "x > 1", once = true, set = { x = 0, n = "n + 1" } }', 1),
        ('{ when = "x > 1", set.n = "n + 1" }', 1),
        ('{ when = "sin(x) > 0.9999", set.n = "n + 1" }', 2),
        ('{ when = "t >= 3 and x < 5", set.n = "n + t" }', 3),
        ('{ when = "x < 5", at_start = false, set.n = "n + 1" }', 0),
        ('{ when = "x < 5", at_start = true, set.n = "n + 1" }', 1),
        ('{ when = "floor(x) == 4", set.n = "t" }', 4),
        ('{ when = "x > 10.2", set.n = "n + t" }, { at = 2, set.x = 20 }', 2),
        ('{ when = "n == 1", set.n = "10*t" }, { when = "x > 3", set.n = 1 }', 30),
        ('{ when = "x > 8", set.x = 0 }, { when = "x > 8", set.n = "n + 1" }', 1),
        (
            '{ when = "x > 2", set.n = "t" }, { when = "n > 0 and t > n + 3", set.n = "-t" }',
            -5,
        ),
    ],
)
def test_when_an_event_happens(solve, either_solver, events, count):
    assert solve(counter(events), ["final(n)"], 10.5).values["final(n)"] == pytest.approx(count)


def test_a_ball_bounces_at_the_times_of_the_closed_form(solve):
    model = """
        parameters.last = 0
        initial.h = 5
        equations = { h = "v", v = -10 }
        events = [{ when = "h < 0", set = { v = "-0.5*v", last = "t" } }]
    """
    assert solve(model, ["final(last)"], 2.6).values["final(last)"] == pytest.approx(2.5)


def test_a_pulse_may_start_at_a_time_that_an_event_sets(solve):
    model = """
        parameters.began = 1e9
        equations = { x = 1, y = "pulse(began, began + 2)" }
        events = [{ when = "x > 3", set.began = "t" }]
    """
    assert solve(model, ["final(y)"], 10).values["final(y)"] == pytest.approx(2)


def test_events_that_set_each_other_off_fail_the_run(solve):
    events = '{ when = "n > 0", set.n = 0 }, { when = "n < 1 and x > 1", set.n = 1 }'
    assert solve(counter(events), ["final(n)"], 2).status[0].startswith("events set each other off")


DERIVED = """
    parameters = { period = 4, rate = "1/period" }
    initial.x = "period"
    equations.x = "1 - rate*x"
    events = [{ at = 1, set.period = 8 }]
"""


def test_derived_parameters_follow_and_the_equilibrium_has_the_last_values(solve, write):
    values = solve(DERIVED, ["final(x)", "equilibrium(x)", "final(rate)"], 9).values
    assert values["final(x)"] == pytest.approx(8 - 4 / math.e)
    assert (values["equilibrium(x)"], values["final(rate)"]) == (pytest.approx(8), 1 / 8)
    model = uq.load_model(write("m.toml", DERIVED))
    assert (model.states, model.equilibria()["x"].tolist()) == (("x",), [pytest.approx(8)])
    with pytest.warns(UQWarning, match="sets rate only until an event"):
        uq.Study(model=model, fixed={"rate": 1}, time={"end": 2}, simulate={}).run()


def test_a_condition_that_holds_at_the_start_is_warned_of(system):
    model = system(SIR)
    assert held_at_start(model) == []
    (warning,) = held_at_start(model, {"level": np.array([0.0005, 0.05])})
    assert warning.startswith(
        "model.toml:6: this condition already holds at the start of some runs"
    )
    assert held_at_start(system(SIR + "at_start = false"), {"level": 0.0}) == []


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ("{ set.x = 0 }", '"at" is missing'),
        ('{ at = 1, when = "x > 1", set.x = 0 }', 'both "at" and "when"'),
        ('{ when = "x > 1", every = 2, set.x = 0 }', '"every" is only for'),
        ("{ at = 1, once = true, set.x = 0 }", '"once" is only for'),
        ("{ when = 30, set.x = 0 }", "at = 30"),
        ('{ when = "x - 1", set.x = 0 }', "not true or false"),
        ('{ when = "x == 1", set.x = 0 }', "only for an instant"),
        ('{ when = "mod(t, 7) == 0", set.x = 0 }', "only for an instant"),
        ('{ at = "n", set.n = 5 }', 'an event changes "n"'),
        ('{ at = 1, set.n = "first" }', "first is derived from n"),
        ("{ at = 1, set.double = 1 }", "[definitions]"),
    ],
)
def test_a_bad_event(system, events, words):
    with pytest.raises(InputError, match=r"model\.toml:5: ") as error:
        system(counter(events, 'parameters.first = "n"\ndefinitions.double = "2*x"'))
    assert words in str(error.value)


def test_no_equilibrium_is_claimed_while_an_event_may_still_happen(solve):
    with pytest.raises(InputError, match=r"model\.toml:6: no equilibrium is sought"):
        solve(SIR, ["equilibrium(S)"], 1)
