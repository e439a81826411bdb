"""One run in SciPy's stiff solvers.

SciPy only makes the steps. The kernel's own code gives it the equations and their exact Jacobian,
and takes each step back as a polynomial, so that events, crossings, peaks and output times are
treated just as in the lanes.
"""

import ctypes
import threading
import time
import warnings
from functools import cache
from typing import Any

import numpy as np
from scipy.integrate import LSODA, Radau

from uq.arrays import Floats
from uq.solve.ode.codegen import jit as machine
from uq.solve.ode.driver import ARGUMENTS, Job, work_array
from uq.solve.ode.layout import DEGREE, Header, Layout
from uq.solve.ode.problem import Problem
from uq.solve.ode.status import Status

MAX_STEPS = {LSODA: 200_000, Radau: 20_000}
"""In one run, whatever the timeout: some seconds of either."""
PACE_STEPS = 5000
"""A stretch of this many steps must add a thousandth to the time solved."""
TIGHTER, MIN_RTOL = 0.02, 1e-13
"""These solvers leave more error at a given tolerance than the explicit one does."""
REVIEW_STEPS = 40

# LSODA is not re-entrant before SciPy 1.17. The work holds the GIL anyway, so little is lost.
LOCK = threading.Lock()


@cache
def _fit() -> tuple[Floats, Floats]:
    """Shares of a step, and the matrix from a state's rise at them to the kernel's polynomial."""
    theta = (1 - np.cos(np.pi * np.arange(1, DEGREE + 1) / DEGREE)) / 2
    basis = np.cumprod([1 - theta if j % 2 else theta for j in range(DEGREE)], axis=0)
    return theta, np.linalg.inv(basis.T)


class Stiff:
    """The stiff solver of one problem. Hold `LOCK` to use it."""

    def __init__(self, problem: Problem) -> None:
        self.rows, self.size = Layout(problem), problem.size
        self._library = machine.load(problem, stiff=True)
        # These calls are too short to be worth giving up the GIL for.
        self.functions = {
            name: ctypes.PYFUNCTYPE(*ARGUMENTS)(self._library.address(name))
            for name in ("service", "slopes", "directional", "rounding", "adopt")
        }

    def run(self, job: Job, deadline: float) -> None:
        """Solve a job of one run: by LSODA, which is fast, or failing that by Radau."""
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("ignore", module=r"scipy\.integrate")
            for method in MAX_STEPS:
                job.cells[Header.STARTED] = job.cells[Header.FINISHED] = 0
                if Run(self, job, method).solve(deadline):
                    return


class Run:
    """One try at one run, in the first lane of a group."""

    def __init__(self, stiff: Stiff, job: Job, method: Any) -> None:
        self._functions, self._job, self._method = stiff.functions, job, method
        self._rows, self._n = stiff.rows, stiff.size
        self._group = work_array(stiff.rows, 1, machine.width())[0]
        self._lane: Floats = self._group[:, 0]
        self._addresses = self._group.ctypes.data, job.cells.ctypes.data
        self._rtol = max(MIN_RTOL, job.cells[Header.RTOL] * TIGHTER)
        self._atol = np.zeros(self._n)
        self._newborn = np.zeros(self._n, dtype=bool)

    def _call(self, function: str, row: int = 0) -> None:
        self._functions[function](*self._addresses, row)

    def _block(self, row: int) -> Floats:
        return self._lane[row : row + self._n]

    def solve(self, deadline: float) -> bool:
        """False if another method may do better."""
        r, lane = self._rows, self._lane
        solver, checked = None, -np.inf
        for steps in range(MAX_STEPS[self._method]):
            if lane[r.halted]:
                self._call("service")
                if self._job.finished:
                    return True
                solver = None
            if time.monotonic() > deadline:
                self._job.status[0] = Status.TIMEOUT
                return True
            if steps % PACE_STEPS == 0:
                if lane[r.t] - lane[r.start] <= checked * 1.001:
                    break
                checked = lane[r.t] - lane[r.start]
            if solver is None or (steps % REVIEW_STEPS == 0 and self._outgrown()):
                solver = self._restart()
            if not self._step(solver):
                self._job.status[0] = self._diagnosis(solver)
                return False
            if not lane[r.accepted]:
                solver = None
        self._job.status[0] = Status.SLOW
        return steps == MAX_STEPS[self._method] - 1

    def slopes(self, t: float, y: Floats) -> Floats:
        r = self._rows
        self._lane[r.t_stage], self._lane[r.y_stage : r.y_stage + self._n] = t, y
        self._call("slopes", r.k[1])
        return self._block(r.k[1]).copy()

    def jacobian(self, t: float, y: Floats) -> Floats:
        """A column in each lane, on a copy of the group whose lanes all hold this run."""
        r, n, group = self._rows, self._n, self._group
        kept = group.copy()
        self._lane[r.t_stage], self._lane[r.y_stage : r.y_stage + n] = t, y
        group[:, 1:] = group[:, :1]
        width, columns = group.shape[1], []
        for first in range(0, n, width):
            group[r.k[0] : r.k[0] + n] = np.eye(n, width, -first)
            self._call("directional", r.k[1])
            columns.append(group[r.k[1] : r.k[1] + n].copy())
        group[:] = kept
        # sqrt(x) has no slope at 0. Newton's iteration only needs one that is finite.
        return np.asarray(np.nan_to_num(np.hstack(columns)[:, :n], posinf=0, neginf=0))

    def _tolerances(self) -> Floats:
        """The kernel's rules for absolute tolerances, which SciPy needs as fixed numbers."""
        r, lane = self._rows, self._lane
        y, birth = self._block(r.y), lane[r.birth] * 1e-6
        self._newborn = (y == 0) | (self._newborn & (abs(y) * self._rtol < birth))
        atol: Floats = np.maximum(self._job.cells[Header.ATOL], birth * self._newborn)
        self._call("rounding")
        if self._block(r.rounding).any():
            rates = abs(self.jacobian(lane[r.t], y).diagonal()) + 1 / (lane[r.end] - lane[r.start])
            atol += self._block(r.rounding) / rates
        return atol

    def _outgrown(self) -> bool:
        ratio = self._tolerances() / self._atol
        allowed = self._rtol * abs(self._block(self._rows.y)) / self._atol
        return bool(((ratio > 100 * (1 + allowed)) | ((ratio < 0.01) & (allowed < 1e3))).any())

    def _restart(self) -> Any:
        r, lane = self._rows, self._lane
        t, stop = float(lane[r.t]), float(lane[r.stop])
        self._atol = self._tolerances()
        first = min(stop - t, max(1e-12 * (stop - t), 1e-13 * abs(t)))
        return self._method(
            *(self.slopes, t, self._block(r.y).copy(), stop),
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
        theta, matrix = _fit()
        h, y = solver.t - t, self._block(r.y)
        rise = solver.dense_output()(t + theta * h).T - y
        lane[r.polynomial[0] : r.polynomial[0] + DEGREE * n] = (matrix @ rise).ravel()
        allowed = self._job.cells[Header.RTOL] * np.maximum(abs(y), abs(solver.y)) + self._atol
        lane[r.t_new], lane[r.h] = solver.t, h
        lane[r.y_new : r.y_new + n] = solver.y
        lane[r.error : r.error + n], lane[r.weight : r.weight + n] = allowed * TIGHTER, 1 / allowed
        self._call("adopt")
        return True

    def _diagnosis(self, solver: Any) -> Status:
        if abs(self._block(self._rows.y)).max() > 1e4 * self._lane[self._rows.size]:
            return Status.UNBOUNDED
        finite = np.isfinite(self.slopes(solver.t, solver.y)).all()
        return Status.SLOW if finite else Status.NOT_FINITE
