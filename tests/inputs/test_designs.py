import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from uq.inputs.designs import latin_hypercube, unit_hypercube
from uq.inputs.parse import parse_distribution
from uq.inputs.space import Inputs


def inputs(**specs):
    return Inputs({name: parse_distribution(spec, 1.0) for name, spec in specs.items()})


def draw(space, n):
    return latin_hypercube(space, n, np.random.default_rng(0))


@given(st.integers(1, 300), st.integers(0, 5), st.integers(0, 1000))
def test_one_point_in_each_stratum(n, k, seed):
    unit = unit_hypercube(n, k, np.random.default_rng(seed))
    assert unit.shape == (n, k)
    assert ((unit > 0) & (unit < 1)).all()
    assert (np.sort(np.floor(unit * n), axis=0) == np.arange(n)[:, None]).all()


def test_columns_are_independent():
    unit = unit_hypercube(10_000, 4, np.random.default_rng(0))
    np.testing.assert_allclose(np.corrcoef(unit.T), np.eye(4), atol=0.04)


def test_integers_come_equally_often():
    points = draw(inputs(k={"dist": "integer", "min": 1, "max": 3}), 300)
    assert points["k"].value_counts().to_dict() == {1: 100, 2: 100, 3: 100}


def test_holding_one_input_leaves_the_others_draws_alone():
    held = inputs(a=[3, 3], b=[0, 1])
    assert (held.names, held.varying) == (["a", "b"], ["b"])
    assert (draw(held, 50)["a"] == 3).all()
    assert draw(held, 50)["b"].equals(draw(inputs(a=[0, 1], b=[0, 1]), 50)["b"])


def test_negative_draws_are_counted_only_where_they_surprise():
    space = inputs(
        rate={"dist": "normal", "mean": 1, "sd": 1},
        wide={"spread": 2},
        cut={"dist": "normal", "mean": 1, "sd": 1, "min": -1},
        signed={"dist": "normal", "mean": 0, "sd": 1},
        typed=[-1, 3],
        narrow={"spread": 0.5},
    )
    counts = space.negative_draws(draw(space, 1000))
    assert counts in ({"rate": 158, "wide": 250}, {"rate": 159, "wide": 250})
