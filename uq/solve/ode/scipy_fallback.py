"""Solve a run with SciPy's LSODA or Radau, when no compiled method can.

SciPy only makes the steps. The kernel gives it the equations and their exact Jacobian, and takes
each step back as a polynomial. So events, crossings, peaks and outputs work as in any other run.
"""

import ctypes
import threading
import time
import warnings
from functools import cache
from typing import Any

import numpy as np
from scipy.integrate import LSODA, Radau
from threadpoolctl import ThreadpoolController

from uq.arrays import Floats
from uq.solve.ode.codegen import jit
from uq.solve.ode.driver import ARGUMENTS, Job, work_array
from uq.solve.ode.kernel.assemble import load_kernel
from uq.solve.ode.layout import DEGREE, Header, MemoryLayout
from uq.solve.ode.problem import OdeProblem
from uq.solve.ode.status import Status

MAX_STEPS = {LSODA: 200_000, Radau: 20_000}
"""The limit for one run, whatever the timeout. Either solver takes some seconds to reach it."""
PROGRESS_STEPS = 5000
"""A run is given up if this many steps add less than 0.1 % to the time that has been solved."""
RTOL_FACTOR, MIN_RTOL = 0.02, 1e-13
"""These solvers get a tighter tolerance, because they are less accurate than DOP853 at the same."""
REVIEW_STEPS = 40

# LSODA is not re-entrant before SciPy 1.17. The work holds the GIL anyway, so little is lost.
LOCK = threading.Lock()


@cache
def _interpolation_matrix() -> tuple[Floats, Floats]:
    """Return Chebyshev points in a step, and the matrix from values there to the polynomial."""
    theta = (1 - np.cos(np.pi * np.arange(1, DEGREE + 1) / DEGREE)) / 2
    basis = np.cumprod([1 - theta if j % 2 else theta for j in range(DEGREE)], axis=0)
    return theta, np.linalg.inv(basis.T)


class ScipySolver:
    """The stiff solver of one problem. Hold `LOCK` to use it."""

    def __init__(self, problem: OdeProblem) -> None:
        self.rows, self.size = MemoryLayout(problem), problem.size
        self._library = load_kernel(problem, None)
        self._thread_pools = ThreadpoolController()
        # These calls are too short to be worth giving up the GIL for.
        self.functions = {
            name: ctypes.PYFUNCTYPE(*ARGUMENTS)(self._library.address(name))
            for name in (
                "service_lanes",
                "derivatives",
                "jacobian_product",
                "estimate_rounding",
                "accept_external_step",
            )
        }

    def run(self, job: Job, deadline: float) -> None:
        """Solve a job of one run: by LSODA, which is fast, or failing that by Radau."""
        # The last digits of a large LU factorisation depend on the number of BLAS threads.
        one_thread = self._thread_pools.limit(limits=1, user_api="blas")
        with one_thread, warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("ignore", module=r"scipy\.integrate")
            for method in MAX_STEPS:
                job.cells[Header.STARTED] = job.cells[Header.FINISHED] = 0
                if ScipyRun(self, job, method).solve(deadline):
                    return


class ScipyRun:
    """One attempt to solve one run with one of SciPy's methods, in the first lane of a group."""

    def __init__(self, stiff: ScipySolver, job: Job, method: Any) -> None:
        self._functions, self._job, self._method = stiff.functions, job, method
        self._rows, self._n = stiff.rows, stiff.size
        self._group = work_array(stiff.rows, 1, jit.width())[0]
        self._lane: Floats = self._group[:, 0]
        self._addresses = self._group.ctypes.data, job.cells.ctypes.data
        self._rtol = max(MIN_RTOL, job.cells[Header.RTOL] * RTOL_FACTOR)
        self._atol = np.zeros(self._n)
        self._near_zero = np.zeros(self._n, dtype=bool)

    def _call(self, function: str, row: int = 0) -> None:
        self._functions[function](*self._addresses, row)

    def _block(self, row: int) -> Floats:
        return self._lane[row : row + self._n]

    def solve(self, deadline: float) -> bool:
        """Solve the run, and return False if another method may do better."""
        r, lane = self._rows, self._lane
        solver, checked = None, -np.inf
        for steps in range(MAX_STEPS[self._method]):
            if lane[r.halted]:
                self._call("service_lanes")
                if self._job.finished:
                    return True
                solver = None
            if time.monotonic() > deadline:
                self._job.status[0] = Status.TIMEOUT
                return True
            if steps % PROGRESS_STEPS == 0:
                if lane[r.t] - lane[r.start] <= checked * 1.001:
                    break
                checked = lane[r.t] - lane[r.start]
            if solver is None or (steps % REVIEW_STEPS == 0 and self._tolerances_are_stale()):
                solver = self._restart()
            if not self._step(solver):
                self._job.status[0] = self._failure_status(solver)
                return False
            if not lane[r.accepted]:
                solver = None
        self._job.status[0] = Status.SLOW
        return steps == MAX_STEPS[self._method] - 1

    def derivatives(self, t: float, y: Floats) -> Floats:
        r = self._rows
        self._lane[r.t_stage], self._lane[r.y_stage : r.y_stage + self._n] = t, y
        self._call("derivatives", r.scratch)
        return self._block(r.scratch).copy()

    def jacobian(self, t: float, y: Floats) -> Floats:
        """Return the exact Jacobian. The run is copied to all lanes, and each gives one column."""
        r, n, group = self._rows, self._n, self._group
        kept = group.copy()
        self._lane[r.t_stage], self._lane[r.y_stage : r.y_stage + n] = t, y
        group[:, 1:] = group[:, :1]
        width, columns = group.shape[1], []
        for first in range(0, n, width):
            group[r.direction : r.direction + n] = np.eye(n, width, -first)
            self._call("jacobian_product", r.scratch)
            columns.append(group[r.scratch : r.scratch + n].copy())
        group[:] = kept
        # sqrt(x) has no finite derivative at 0. Newton's iteration only needs an approximation.
        return np.asarray(np.nan_to_num(np.hstack(columns)[:, :n], posinf=0, neginf=0))

    def _tolerances(self) -> Floats:
        """Return absolute tolerances by the kernel's rules. SciPy needs them as fixed numbers."""
        r, lane = self._rows, self._lane
        y, initial_atol = self._block(r.y), lane[r.initial_atol] * 1e-6
        self._near_zero = (y == 0) | (self._near_zero & (abs(y) * self._rtol < initial_atol))
        atol: Floats = np.maximum(self._job.cells[Header.ATOL], initial_atol * self._near_zero)
        self._call("estimate_rounding")
        if self._block(r.rounding).any():
            rates = abs(self.jacobian(lane[r.t], y).diagonal()) + 1 / (lane[r.end] - lane[r.start])
            atol += self._block(r.rounding) / rates
        return atol

    def _tolerances_are_stale(self) -> bool:
        ratio = self._tolerances() / self._atol
        allowed = self._rtol * abs(self._block(self._rows.y)) / self._atol
        return bool(((ratio > 100 * (1 + allowed)) | ((ratio < 0.01) & (allowed < 1e3))).any())

    def _restart(self) -> Any:
        r, lane = self._rows, self._lane
        t, stop = float(lane[r.t]), float(lane[r.t_stop])
        self._atol = self._tolerances()
        first = min(stop - t, max(1e-12 * (stop - t), 1e-13 * abs(t)))
        return self._method(
            *(self.derivatives, t, self._block(r.y).copy(), stop),
            rtol=self._rtol,
            atol=self._atol,
            jac=self.jacobian,
            max_step=lane[r.h_max],
            first_step=first,
        )

    def _step(self, solver: Any) -> bool:
        r, lane, n = self._rows, self._lane, self._n
        t = solver.t
        try:
            solver.step()
        except ValueError:  # Radau's linear algebra refuses numbers that are not finite
            return False
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            return False
        theta, matrix = _interpolation_matrix()
        h, y = solver.t - t, self._block(r.y)
        change = solver.dense_output()(t + theta * h).T - y
        lane[r.polynomial[0] : r.polynomial[0] + DEGREE * n] = (matrix @ change).ravel()
        allowed = self._job.cells[Header.RTOL] * np.maximum(abs(y), abs(solver.y)) + self._atol
        lane[r.t_new], lane[r.h] = solver.t, h
        lane[r.y_new : r.y_new + n] = solver.y
        lane[r.error : r.error + n], lane[r.weight : r.weight + n] = (
            allowed * RTOL_FACTOR,
            1 / allowed,
        )
        self._call("accept_external_step")
        return True

    def _failure_status(self, solver: Any) -> Status:
        if abs(self._block(self._rows.y)).max() > 1e4 * self._lane[self._rows.state_scale]:
            return Status.UNBOUNDED
        finite = np.isfinite(self.derivatives(solver.t, solver.y)).all()
        return Status.SLOW if finite else Status.NOT_FINITE
