import numpy as np
import pytest

from uq.study.external.column_tests import dependent_columns, has_effect


def design(n, k, seed):
    rng = np.random.default_rng(seed)
    columns = {f"x{j}": rng.random(n) for j in range(k)}
    return columns | {"switch": rng.integers(0, 2, n).astype(float)}


@pytest.mark.parametrize(("n", "k"), [(12, 3), (30, 20), (100, 8), (500, 22)])
def test_independent_inputs_raise_no_alarm(n, k):
    assert not any(dependent_columns(design(n, k, seed)) for seed in range(30))


def test_each_output_is_found_and_none_of_its_causes():
    x = design(300, 6, 0)
    outputs = {"ratio": x["x0"] / (1 + x["x1"]), "sum": x["x2"] + x["x3"] + x["x4"]}
    assert set(dependent_columns(x | outputs)) == set(outputs)
    assert set(dependent_columns(outputs | x)) == set(outputs)


def test_a_counter_has_an_effect_only_if_the_output_follows_it():
    x = design(60, 2, 0) | {"count": np.arange(60.0)}
    assert has_effect(x, "count", x["x0"] + x["count"] / 100)
    assert not has_effect(x, "count", x["x0"] + x["x1"])
