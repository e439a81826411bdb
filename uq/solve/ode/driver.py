"""Call the compiled kernel through ctypes to solve a batch of runs."""

import ctypes
import time
from collections.abc import Sequence

import numpy as np

from uq.arrays import Floats
from uq.solve.ode.codegen import jit
from uq.solve.ode.kernel.assemble import load_kernel
from uq.solve.ode.kernel.context import Stepper
from uq.solve.ode.layout import Header, MemoryLayout
from uq.solve.ode.problem import OdeProblem
from uq.solve.ode.status import Status

ARGUMENTS = (None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)

GROUP_BYTES = 28_000
"""The groups that are stepped together must fit in about this much of the level 1 cache."""
MAX_GROUPS = 4
WORK_PER_CALL = 4_000_000
"""One call of the kernel does this many groups * rows * steps, in some tens of milliseconds."""


class Job:
    """The inputs and results of some runs, as views of the one array that the kernel is given."""

    def __init__(
        self,
        problem: OdeProblem,
        inputs: Sequence[Floats | float] | Floats,
        n: int,
        times: Floats,
        rtol: float,
        atol: float,
        stiff_steps: float = np.inf,
    ) -> None:
        k = len(times) if problem.series else 0
        inputs_at = len(Header) + len(problem.data)
        times_at = inputs_at + problem.inputs * n
        numbers_at = times_at + k + 1
        series_at = numbers_at + (1 + 2 * problem.numbers) * n
        self.cells = cells = np.empty(series_at + 2 * len(problem.series) * n * k)
        places = (inputs_at, times_at, numbers_at, series_at)
        cells[: len(Header)] = (n, 0, 0, 1, 1, rtol, atol, stiff_steps, k, *places, 0)
        cells[len(Header) : inputs_at] = problem.data
        cells[times_at : numbers_at - 1], cells[numbers_at - 1] = times[:k], np.inf
        self.inputs = cells[inputs_at:times_at].reshape(problem.inputs, n)
        for row, values in zip(self.inputs, inputs, strict=True):
            row[:] = values
        self.status = cells[numbers_at : numbers_at + n]
        self.numbers = cells[numbers_at + n : series_at].reshape(problem.numbers, 2, n)
        """The shape is (numbers, 2, runs), where the 2 are the value and its error."""
        self.series = cells[series_at:].reshape(len(problem.series), 2, n, k)
        """The shape is (series, 2, runs, times)."""

    def restart(self, atol: float, stiff_steps: float) -> None:
        """Mark every run as not yet begun."""
        self.cells[[Header.STARTED, Header.FINISHED]] = 0
        self.cells[[Header.ATOL, Header.STIFF_STEPS]] = atol, stiff_steps

    @property
    def finished(self) -> bool:
        return bool(self.cells[Header.FINISHED] == self.cells[Header.RUNS])

    def replace_runs(self, runs: Sequence[int], other: "Job") -> None:
        """Replace the results of some runs with those of a second try."""
        self.status[runs] = other.status
        self.numbers[:, :, runs], self.series[:, :, runs] = other.numbers, other.series


def work_array(rows: MemoryLayout, groups: int, width: int) -> Floats:
    """Allocate an aligned array of shape (groups, rows, lanes), in which every lane is idle."""
    size = groups * rows.rows * width
    padded = np.zeros(size + 8)
    skip = -padded.ctypes.data % 64 // 8
    work = padded[skip : skip + size].reshape(groups, rows.rows, width)
    work[:, rows.status], work[:, rows.halted] = Status.IDLE, 1
    return work


class CompiledSolver:
    """The compiled solver for one problem. It releases the GIL, and threads may share it."""

    def __init__(self, problem: OdeProblem, stepper: Stepper) -> None:
        self._rows, self._width = MemoryLayout(problem, stepper.blocks), jit.width()
        self._library = load_kernel(problem, stepper)
        self._solve = ctypes.CFUNCTYPE(*ARGUMENTS)(self._library.address("solve"))
        self._size = max(1, problem.size) * (stepper.blocks + 4)
        """About how many rows a step goes through."""
        self._groups = min(MAX_GROUPS, max(1, GROUP_BYTES // (self._size * 8 * self._width)))

    def run(self, job: Job, timeout: float | None) -> None:
        groups = min(self._groups, max(1, -(-len(job.status) // self._width)))
        job.cells[Header.GROUPS] = groups
        job.cells[Header.ROUNDS] = 1 + WORK_PER_CALL // (groups * self._size)
        work, rows = work_array(self._rows, groups, self._width), self._rows
        addresses = work.ctypes.data, job.cells.ctypes.data
        self._solve(*addresses, 0)
        if job.finished:
            return
        seen, since = work[:, rows.run].copy(), np.full((groups, self._width), time.monotonic())
        while not job.finished:
            self._solve(*addresses, 0)
            if timeout is not None:
                now = time.monotonic()
                since[work[:, rows.run] != seen] = now
                seen = work[:, rows.run].copy()
                late = (now - since > timeout) & (work[:, rows.status] == Status.RUNNING)
                work[:, rows.status][late], work[:, rows.halted][late] = Status.TIMEOUT, 1
