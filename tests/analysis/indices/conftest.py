from types import SimpleNamespace

import numpy as np
import pytest

from uq.analysis.core.base import Problem
from uq.analysis.registry import method
from uq.inputs.parse import parse_distribution
from uq.inputs.space import Inputs
from uq.runs import Runs


def _analyse(name, function, inputs, seed=0, times=None, **settings):
    """Run one method on a function of columns. `inputs` is a table, or letters on [0, 1]."""
    specs = {letter: [0, 1] for letter in inputs} if isinstance(inputs, str) else inputs
    space = Inputs({key: parse_distribution(spec, None) for key, spec in specs.items()})
    problem = Problem(space, {}, frozenset(), {"y": np.array([np.nan]) if times is None else times})
    made = []

    def evaluate(points, part=0):
        y = function(**{key: column.to_numpy() for key, column in points.items()})
        made.append(Runs.from_arrays(points, {"y": y}, times))
        return made[-1]

    analysis = method(name)(**settings)
    analysis.check(problem)
    outcome = analysis.run(problem, np.random.default_rng(seed), evaluate)
    runs = Runs.concat(made)
    assert len(runs) <= analysis.planned_runs(problem)
    return SimpleNamespace(
        **vars(outcome),
        table=outcome.tables[name].set_index("parameter"),
        points=runs.points,
        y=runs.values("y")[:, 0],
    )


@pytest.fixture(scope="session")
def analyse():
    return _analyse


@pytest.fixture
def ishigami():
    """The function, its inputs, and SALib's description of them."""

    def function(a, b, c):
        return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)

    inputs = {name: [-np.pi, np.pi] for name in "abc"}
    return SimpleNamespace(
        case=(function, inputs),
        problem={"num_vars": 3, "names": list(inputs), "bounds": list(inputs.values())},
        first=np.array([0.3139, 0.4424, 0]),
        total=np.array([0.5576, 0.4424, 0.2437]),
    )
