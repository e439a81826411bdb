import pytest

import uq

MODEL = """
    [parameters]
    beta = 0.5
    gamma = 0.2
    cull = 0
    cover = 0.5
    I0 = 1
    [initial]
    S = "100 - I0"
    I = "I0"
    [equations]
    S = "-beta*S*I/(S + I + R) - cull"
    I = "beta*S*I/(S + I + R) - gamma*I"
    R = "gamma*I"
    balance = "-I0"
    [[events]]
    at = 5
    set = { S = "(1 - cover)*S", R = "R + cover*S" }
"""


@pytest.fixture
def run(write):
    keys = {"model": write("m.toml", MODEL), "outputs": {"y": "beta/gamma"}, "simulate": {}}
    return lambda **more: uq.Study(**keys, **more).run(jobs=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"inputs": {"cover": [0.6, 1.1]}}, "in about 20 % of the draws: an event .* to cover"),
        ({"inputs": {"cover": {"fuzzy": [0.5, 0.9, 1.2]}}}, "an event .* to cover"),
        ({"fixed": {"cover": 70}}, "S can go negative: an event"),
        ({"inputs": {"I0": [0, 200]}}, "in about 50 % of the draws: it starts below 0"),
        ({"inputs": {"cull": [0, 5], "beta": [0, 1]}}, r"falls even when it is 0\..* to cull\."),
        ({"scenarios": {"none": {}, "hard": {"cull": 4}}}, r"\[hard\] S can go negative"),
    ],
)
def test_values_that_take_a_population_below_zero_get_a_warning(run, keys, message):
    with pytest.warns(uq.UQWarning, match=message):
        assert len(run(**keys).warnings) == 1


def test_sound_ranges_get_none(run):
    inputs = {"cover": [0, 1], "I0": [0, 100], "beta": [0, 9], "gamma": [0, 9]}
    assert not run(inputs=inputs).warnings
