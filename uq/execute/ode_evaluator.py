"""Run chunks of a TOML model, in threads or, when SciPy must solve them, in processes."""

import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from functools import cached_property
from typing import Any

import sympy

from uq.arrays import Floats
from uq.errors import StudyError
from uq.execute.chunks import Chunk
from uq.execute.digest import digest, versions
from uq.execute.worker_process import WorkerDiedError, WorkerProcessPool
from uq.model.symbols import Expr, Series
from uq.model.system import Output, System
from uq.runs import Batch
from uq.solve.settings import SolverSettings, TimeSpan
from uq.solve.simulator import Simulator

PROCESS_SECONDS = 3.0
"""The time that a process takes to start. None is started until SciPy's runs have cost as much."""

MIN_CHUNK_WITH_OVERHEAD = 128
"""The smallest chunk for equilibria or a large model. There, a call has the overhead of 30 runs."""
MAX_SMALL_MODEL = 1000
"""A model with more parameters and states than this is large."""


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
            outputs,
            span,
            replace(solver, timeout=None),
            versions(["numpy", "scipy", "llvmlite", "sympy"]),
        )
        return digest(*_as_texts(parts, {}))

    @property
    def min_size(self) -> int:
        system = self._arguments[0]
        is_large = len(system.parameters) + len(system.states) > MAX_SMALL_MODEL
        has_overhead = (is_large or self.simulator.needs_equilibrium) and not self._mostly_python
        return MIN_CHUNK_WITH_OVERHEAD if has_overhead else 1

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


def _as_texts(item: Any, seen: dict[Expr, int]) -> Iterator[str]:
    """Describe nested data. Unlike `repr`, this gives a shared part of an expression only once."""
    if isinstance(item, Series):
        yield item.table.digest
    elif isinstance(item, sympy.Basic) and item in seen:
        yield f"part {seen[item]}"
    elif isinstance(item, sympy.Basic):
        seen[item] = len(seen)
        yield (
            item.name if item.is_Symbol else item.func.__name__ if item.args else sympy.srepr(item)
        )
        yield from _as_texts(item.args, seen) if item.args else ()
    elif is_dataclass(item):
        yield from _as_texts([getattr(item, field.name) for field in fields(item)], seen)
    elif isinstance(item, Mapping | list | tuple):
        yield f"{len(item)} items"
        for part in item.items() if isinstance(item, Mapping) else item:
            yield from _as_texts(part, seen)
    else:
        yield repr(item)
