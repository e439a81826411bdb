"""Running a TOML model."""

import threading
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from uq.arrays import Floats
from uq.errors import StudyError
from uq.execute.chunks import Chunk
from uq.execute.digest import digest, versions
from uq.execute.worker_process import WorkerDiedError, WorkerProcessPool
from uq.model.system import Output, System
from uq.runs import Batch
from uq.solve.settings import SolverSettings, TimeSpan
from uq.solve.simulator import Simulator

PROCESS_SECONDS = 3.0
"""About what a process takes to start and import uq: wait until stiff runs have cost as much."""

SETTLING_SIZE = 128
"""A call that seeks equilibria costs as much as some 30 of its runs, however few it has."""


class OdeEvaluator:
    """The `Evaluator` of a TOML model.

    Compiled code releases the GIL, so workers are threads. SciPy's stiff solvers do not, so once
    they take most of the time, all workers but one move to processes.
    """

    stride = 1
    first_size = 64
    worker_seconds = 0.03

    def __init__(
        self,
        system: System,
        outputs: Mapping[str, Output],
        span: TimeSpan | None,
        solver: SolverSettings,
    ) -> None:
        self._simulator = Simulator(system, outputs, span, solver)
        self._parts = system, outputs, span, solver
        self.times = self._simulator.times
        self.timeout = solver.timeout
        self._sandboxes = WorkerProcessPool(_load, *self._parts)
        self._here = threading.Lock()
        self._python_seconds, self._mostly_python = 0.0, False

    def __reduce__(self) -> tuple[Any, ...]:
        return OdeEvaluator, self._parts

    @cached_property
    def fingerprint(self) -> str:
        """Of the mathematics alone: a changed comment, unit or description costs no runs."""
        system, outputs, span, solver = self._parts
        parts = (
            {name: parameter.value for name, parameter in system.parameters.items()},
            system.initial,
            system.equations,
            system.events,
            system.infection,
            outputs,
            span,
            replace(solver, timeout=None),
            versions(["numpy", "scipy", "llvmlite", "sympy"]),
        )
        return digest(*map(repr, parts))

    @property
    def least_size(self) -> int:
        return SETTLING_SIZE if self._simulator.settles and not self._mostly_python else 1

    @property
    def cautions(self) -> list[str]:
        """None hold for all parameter values. See `cautions_at`."""
        return []

    def cautions_at(self, given: Mapping[str, float]) -> list[str]:
        """Return the warnings about R0 at the values of one scenario."""
        return self._simulator.cautions(given)

    def prepare(self) -> None:
        self._simulator.prepare()

    def run(self, chunk: Chunk) -> Batch:
        started = time.perf_counter()
        given: dict[str, Floats | float] = {**chunk.values, **chunk.points}
        mine = self._here.acquire(blocking=False)
        try:
            if mine or not self._mostly_python or self._python_seconds < PROCESS_SECONDS:
                batch = self._simulator(given, chunk.n)
                self._python_seconds += batch.python_seconds
                self._mostly_python = 2 * batch.python_seconds > time.perf_counter() - started
                return batch
        finally:
            if mine:
                self._here.release()
        try:
            with self._sandboxes.lend() as sandbox:
                return sandbox.call(_simulate, given, chunk.n)
        except WorkerDiedError as error:
            raise StudyError(f"a worker was lost: {error}\nGive the same command again.") from None

    def close(self) -> None:
        self._sandboxes.close()


_loaded: list[Simulator] = []
"""In a sandbox: its one model."""


def _load(*parts: Any) -> None:
    _loaded.append(Simulator(*parts))


def _simulate(given: Mapping[str, Floats | float], n: int) -> Batch:
    return _loaded[0](given, n)
