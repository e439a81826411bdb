import numpy as np
import pandas as pd
import pytest

import uq
from uq.errors import InputError

DECAY = """
    time_unit = "day"
    parameters = { k = 0.5, rho = 0.1 }
    initial.A = 1000
    flows.decay = "A -> B: k*A"
    definitions = { seen = "rho*decay", plain = "k*A" }
"""


@pytest.fixture
def course(write):
    def of(text, **time):
        outputs = {"y": text, "rate": "2*decay"}
        study = uq.Study(model=write("m.toml", DECAY), time=time, outputs=outputs)
        return study.evaluate({"k": [0.5]}).filter(like="y@").iloc[0].to_numpy()

    return of


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        ("increase(decay)", 1),
        ("increase(B)", 1),
        ("increase(A)", -1),
        ("increase(plain)", -0.5),
        ("increase(running_total(plain))", 1),
        ("increase(seen)", 0.1),
        ("increase(rate)", 2),
        ("rho*increase(decay + seen)", 0.11),
        ("increase(decay)*final(A + B)", 1000),
    ],
)
def test_the_increase_of_a_flow_is_what_flowed(course, text, factor):
    expected = -1000 * factor * np.diff(np.exp(-0.5 * np.array([0, 1, 2, 5])))
    assert course(text, at=[1, 2, 5]) == pytest.approx(expected, rel=1e-6)


def test_the_first_increase_is_zero_if_it_is_at_the_start(course):
    assert course("increase(0*decay + 3) + t", start=1, end=3, points=3) == pytest.approx([1, 2, 3])
    expected = [0, 1000 * (1 - np.exp(-0.5)) + 3]
    assert course("increase(decay + 3)", start=1, end=2, points=2) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("increase(decay + A)", "a rate or an amount"),
        ("increase(decay^2)", "a rate or an amount"),
        ("peak(increase(decay))", "cannot hold increase"),
        ("increase(final(A))", "cannot hold another summary"),
    ],
)
def test_an_increase_that_has_no_clear_meaning(course, text, words):
    with pytest.raises(InputError, match=words):
        course(text, end=1)


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_fit_to_counts_of_a_flow(write, cumulative):
    totals = 200 * (1 - np.exp(-0.3 * np.arange(9)))
    data = pd.DataFrame({"day": range(1, 9), "n": totals[1:] if cumulative else np.diff(totals)})
    fit = {"data": data, "time": "day", "estimate": {"k": [0.1, 1], "rho": [0, 1]}}
    fit |= {"observe": {"n": "rho*decay" if cumulative else "rho*increase(decay)"}}
    fit |= {"cumulative": {"n": cumulative}, "starts": 2, "draws": 20}
    study = uq.Study(model=write("m.toml", DECAY), fit=fit)
    assert study.run()["fit"]["estimate"][:2].tolist() == pytest.approx([0.3, 0.2], rel=1e-5)


def test_a_fit_and_a_series_must_agree_on_the_date_of_time_zero(write):
    write("r.csv", "date,r\n2020-01-01,1\n2020-12-01,1\n")
    model = write("m.toml", DECAY + 'series.r = { file = "r.csv", time = "date" }')
    data = {"date": ["2020-03-01", "2020-03-02", "2020-03-03"], "A": [3, 2, 1]}
    fit = {"data": data, "time": "date", "observe": {"A": "A"}, "estimate": {"k": [0, 1]}}
    with pytest.raises(
        InputError, match="time 0 is 2020-03-01 here, but 2020-01-01 for the series"
    ):
        uq.Study(model=model, fit=fit)
    assert uq.Study(model=model, fit=fit | {"origin": "2020-01-01"})


def test_the_increase_of_a_rate_that_is_no_flow_is_warned_of(write):
    keys = {"model": write("m.toml", DECAY), "time": {"end": 1}, "simulate": {}}
    assert not uq.Study(outputs={"y": "increase(decay) + increase(rho*B)"}, **keys).run().warnings
    with pytest.warns(uq.UQWarning, match="gives the change of that rate"):
        uq.Study(outputs={"y": "increase(plain)"}, **keys).run()
