import numpy as np
import pandas as pd

from uq.analysis.prcc.outcome import prcc_outcome
from uq.runs import Runs

TIMES = np.linspace(0, 2, 20)


def finding(model):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.random((1500, 3)), columns=["a", "b", "idle"])
    y = model(X[["a"]].to_numpy(), X[["b"]].to_numpy()) + 0.1 * rng.normal(size=(1500, 20))
    (text,) = prcc_outcome(Runs.from_arrays(X, {"y": y}, TIMES)).findings
    return text


def test_the_lead_passes_where_the_weights_cross():
    text = finding(lambda a, b: a + TIMES * b)
    assert text.endswith(f"changes: a from time 0 and b from time {TIMES[10]:g}.")


def test_a_change_of_sign():
    text = finding(lambda a, b: 3 * a + (1 - TIMES) * b)
    assert "a ranks first for y throughout" in text
    assert text.endswith(
        f"b turns from positive to negative between times {TIMES[9]:g} and {TIMES[10]:g}."
    )


def test_chance_swaps_are_not_told():
    text = finding(lambda a, b: a + b + 0 * TIMES)
    assert "no input is ever clearly ahead" in text
    assert "turns" not in text


def test_noise_has_no_story():
    assert finding(lambda a, b: 0 * a * TIMES) == "No input has a clear PRCC with y at time 2."


def test_an_effect_that_is_not_monotone_at_one_time_is_warned_of():
    a, b = np.random.default_rng(0).random((2, 500))
    values = {"y": np.c_[a + b, (a - 0.5) ** 2 + b / 10]}
    runs = Runs.from_arrays(pd.DataFrame({"a": a, "b": b}), values, np.array([1.0, 2.0]))
    (warning,) = prcc_outcome(runs).warnings
    assert warning.startswith("y is not monotone in a at some times, and PRCC understates")
