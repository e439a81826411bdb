"""Run chunks of a TOML model, in threads or, when the equations are stiff, in processes."""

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
"""The time that a process takes to start. None is started until stiff runs have cost as much."""

MIN_EQUILIBRIUM_CHUNK = 128
"""The smallest chunk when equilibria are needed: each call has an overhead of about 30 runs."""


class OdeEvaluator:
    """The `Evaluator` of a TOML model.

    Compiled code releases the GIL, so workers are threads. SciPy's stiff solvers do not, so once
    they take most of the time, all workers but one move to processes.
    """

    stride = 1
    first_size = 64
    worker_start_seconds = 0.03

    def __init__(
        self,
        system: System,
        outputs: Mapping[str, Output],
        span: TimeSpan | None,
        solver: SolverSettings,
    ) -> None:
        self._arguments = system, outputs, span, solver
        self.simulator = Simulator(*self._arguments)
        self.times: Mapping[str, Floats] = self.simulator.times
        self.timeout = solver.timeout
        self._pool = WorkerProcessPool(Simulator, *self._arguments)
        self.prepare, self.close = self.simulator.prepare, self._pool.close
        self._in_process_lock = threading.Lock()
        self._python_seconds, self._mostly_python = 0.0, False

    def __reduce__(self) -> tuple[Any, ...]:
        return OdeEvaluator, self._arguments

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the mathematics, which a changed comment, unit or description leaves alone."""
        system, outputs, span, solver = self._arguments
        parts = (
            {name: parameter.value for name, parameter in system.parameters.items()},
            system.initial,
            system.equations,
            system.events,
            system.infection,
            {name: series.table.digest for name, series in system.series.items()},
            outputs,
            span,
            replace(solver, timeout=None),
            versions(["numpy", "scipy", "llvmlite", "sympy"]),
        )
        return digest(*map(repr, parts))

    @property
    def min_size(self) -> int:
        has_overhead = self.simulator.needs_equilibrium and not self._mostly_python
        return MIN_EQUILIBRIUM_CHUNK if has_overhead else 1

    def run(self, chunk: Chunk) -> Batch:
        started = time.perf_counter()
        given: dict[str, Floats | float] = {**chunk.values, **chunk.points}
        has_lock = self._in_process_lock.acquire(blocking=False)
        try:
            if has_lock or not self._mostly_python or self._python_seconds < PROCESS_SECONDS:
                batch = self.simulator(given, chunk.n)
                self._python_seconds += batch.python_seconds
                self._mostly_python = 2 * batch.python_seconds > time.perf_counter() - started
                return batch
        finally:
            if has_lock:
                self._in_process_lock.release()
        try:
            return self._pool.call(Simulator.__call__, given, chunk.n)
        except WorkerDiedError as error:
            raise StudyError(f"a worker was lost: {error}\nGive the same command again.") from None
