"""Sharp disagreements between the rankings of one study."""

import numpy as np
import pytest

import uq

pytestmark = pytest.mark.filterwarnings("ignore::uq.UQWarning")

ALL = {name: {} for name in ("prcc", "sobol", "morris", "efast", "pawn", "delta")}


def disagreements(model, inputs=None, **keys):
    inputs = inputs or {name: [0, 1] for name in "abc"}
    results = uq.Study(model=model, vectorized=True, inputs=inputs, **keys).run(jobs=1, quiet=True)
    return [text for text in results.warnings if "disagree" in text]


def bowl(a, b, c):
    return 4 * (a - 0.5) ** 2 + 0.5 * b


@pytest.mark.parametrize(
    ("table", "name"),
    {
        "sobol": "Sobol",
        "morris": "Morris",
        "efast": "eFAST",
        "pawn": "PAWN",
        "delta": "delta",
    }.items(),
)
def test_it_names_the_input_both_methods_and_which_to_trust(table, name):
    (text,) = disagreements(bowl, prcc={}, **{table: {}})
    assert f"a is among the main inputs by {name}, but has little effect by PRCC" in text
    assert f"Trust {name} here" in text and "also" not in text


@pytest.mark.parametrize(
    ("model", "values", "name"),
    [
        # b causes 0.2 % of the variance, but decides the order of nine runs in ten.
        (lambda a, b, c: 20 * a + b, [0] * 9 + [1], "b"),
        # c causes 3 % of the variance, but all of it in the runs with a = 0.
        (lambda a, b, c: a * b + 0.2 * c, [0, 1], "c"),
    ],
)
def test_morris_is_not_blamed_where_sobol_bears_it_out(model, values, name):
    inputs = {"a": {"dist": "choice", "values": values}, "b": [0, 1], "c": [0, 1]}
    (text,) = disagreements(model, inputs, sobol={}, morris={}, pawn={})
    assert f"{name} is among the main inputs by PAWN" in text
    assert "Morris here." in text and "Trust PAWN" not in text


def test_a_tail_that_morris_does_not_reach():
    inputs = {name: {"dist": "normal", "mean": 0, "sd": 1} for name in "ab"}
    (text,) = disagreements(
        lambda a, b: 20 * np.maximum(a - 1.3, 0) + b, inputs, sobol={}, morris={}
    )
    assert "a is among the main inputs by Sobol, but has little effect by Morris. Trust Sob" in text


@pytest.mark.parametrize(
    "model",
    [
        lambda a, b, c: a,
        lambda a, b, c: 0 * a,
        lambda a, b, c: a + 0.5 * b + 0.1 * c,
        lambda a, b, c: a * b / (c + 0.1),
        lambda a, b, c: 1.0 * (a + b > 1.7),
    ],
)
def test_monotone_models_give_no_alarm(model):
    assert disagreements(model, **ALL) == []


@pytest.mark.parametrize("seed", range(3))
def test_small_samples_give_no_alarm(seed):
    keys = {name: {"samples": 128} for name in ALL} | {"morris": {"trajectories": 4}}
    assert disagreements(lambda a, b, c: a + 0.6 * b, seed=seed, **keys) == []


def test_a_group_does_not_make_a_single_input_look_weak():
    inputs = {f"x{i}": [0, 1] for i in range(30)}
    groups = {"x1": list(inputs)[1:]}
    keys = {"sobol": {"groups": groups}, "morris": {"groups": {}}}
    assert disagreements(lambda **x: sum(x.values()), inputs, **keys) == []


def test_many_times_scenarios_and_outputs_give_few_warnings():
    def model(a, b, c, t, k=1):
        return {f"y{i}": np.outer(k * bowl(a, b, c), 1 + t) for i in range(5)}

    keys = {"time": {"end": 1, "points": 6}, "sweep": {"k": [1, 2]}}
    *texts, rest = disagreements(model, prcc={}, morris={}, **keys)
    assert len(texts) == 3 and "y3 and y4" in rest
    assert "y0 at time" in texts[0] and 'scenario "k=' in texts[0] and "11 other cases" in texts[0]


def test_the_models_own_random_numbers_are_not_an_effect():
    def model(a, b, c, rng):
        return a + 0.3 * rng.normal(size=len(a))

    (text,) = disagreements(model, prcc={}, sobol={})
    assert "Trust PRCC here. The model's own random numbers" in text


@pytest.mark.parametrize(
    ("model", "rank", "trusted"), [(lambda a, b, c: c + 0.1 * b, 0.95, "PRCC"), (bowl, 0.5, "PAWN")]
)
def test_correlated_inputs(model, rank, trusted):
    pair = {"between": ["a", "c"], "rank": rank}
    (text,) = disagreements(model, prcc={}, pawn={}, correlations=[pair])
    assert f"Trust {trusted} here" in text


def test_correlated_inputs_that_both_matter_give_no_alarm():
    keys = {"prcc": {}, "pawn": {}, "correlations": [{"between": ["a", "b"], "rank": 0.98}]}
    assert disagreements(lambda a, b, c: a + b + 0.3 * c, **keys) == []
