import textwrap
from types import SimpleNamespace

import numpy as np
import pytest

from uq.files.toml.document import Document
from uq.model.load import parse_system
from uq.model.outputs import parse_outputs
from uq.solve.ode.ensemble import Ensemble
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


@pytest.fixture(params=["lanes", "radau", "scipy"])
def either_solver(request, monkeypatch):
    """Run the test three times: as usual, and with every run handed to each stiff solver."""
    if request.param != "lanes":
        gives_up = SimpleNamespace(run=lambda job, timeout: job.status.fill(Status.SLOW))
        monkeypatch.setattr(Ensemble, "_compiled", gives_up)
    if request.param == "scipy":
        monkeypatch.setattr(Ensemble, "_implicit", None)
    if request.param == "radau":
        monkeypatch.setattr(Ensemble, "_solve_by_scipy", lambda *_: 0.0)
    return request.param
