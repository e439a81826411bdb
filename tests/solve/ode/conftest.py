import textwrap

import numpy as np
import pytest

from uq.files.toml.document import Document
from uq.model.load import parse_system
from uq.model.outputs import parse_outputs
from uq.solve.ode.driver import CompiledSolver
from uq.solve.ode.status import Status
from uq.solve.settings import SolverSettings, TimeSpan
from uq.solve.simulator import Simulator


@pytest.fixture
def system():
    return lambda text: parse_system(Document.parse(textwrap.dedent(text), "model.toml"))


@pytest.fixture
def simulator(system):
    def make(model, outputs, end, times=None, start=0.0, **solver):
        model = system(model) if isinstance(model, str) else model
        outputs = outputs if isinstance(outputs, dict) else {text: text for text in outputs}
        span = TimeSpan(start, end, tuple([end] if times is None else times))
        return Simulator(model, parse_outputs(model, outputs), span, SolverSettings(**solver))

    return make


@pytest.fixture
def solve(simulator):
    """The batch for some outputs, each named by its own text, with a run for each value given."""

    def run(model, outputs, end, given=None, **settings):
        given = {name: np.atleast_1d(np.asarray(x, float)) for name, x in (given or {}).items()}
        n = max(map(len, given.values()), default=1)
        return simulator(model, outputs, end, **settings)(given, n)

    return run


@pytest.fixture(params=["lanes", "scipy"])
def either_solver(request, monkeypatch):
    """Run the test twice: as usual, and with every run handed to the stiff solver."""
    if request.param == "scipy":
        monkeypatch.setattr(CompiledSolver, "__init__", lambda self, problem, stepper: None)
        monkeypatch.setattr(
            CompiledSolver, "run", lambda self, job, timeout: job.status.fill(Status.SLOW)
        )
    return request.param
