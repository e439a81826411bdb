"""Solve many runs: by DOP853, by Radau IIA if they are stiff, and by SciPy if all else fails."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from uq.arrays import Floats, Mask, Texts
from uq.model.symbols import Expr, Final, symbol
from uq.model.system import System
from uq.runs import all_ok
from uq.solve.ode.driver import CompiledSolver, Job
from uq.solve.ode.kernel.radau_step import Radau
from uq.solve.ode.kernel.rk_step import Dop853
from uq.solve.ode.layout import TINY
from uq.solve.ode.problem import END, START, build_problem
from uq.solve.ode.sparsity import plan_lu
from uq.solve.ode.status import REASONS, Status
from uq.solve.settings import SolverSettings

if TYPE_CHECKING:
    from uq.solve.ode.scipy_fallback import ScipySolver

RTOL = 1e-8
PRECISE_RTOL = 1e-13
"""This is also the smallest `rtol`, because below it the error estimate is only rounding error."""
MIN_STIFF_STEPS = 1500
"""A stiff run that needs fewer explicit steps than this is as quick without the implicit method."""
_IMPLICIT_FAILURES = (Status.SLOW, Status.SINGULAR, Status.NOT_FINITE)


@dataclass(frozen=True)
class Solution:
    """The results of n runs. The values of a failed run are NaN."""

    values: list[Floats]
    """One array (n, times) for each time series, then one array (n,) for each summary."""
    errors: list[Floats]
    """A cautious estimate of the solver's error in each value."""
    failed: Mask
    status: Texts
    python_seconds: float
    """The time spent in SciPy, which holds the GIL, or in waiting for a turn to use it."""


class Ensemble:
    """Solves a model for some time series and summaries. It can be pickled and shared by threads.

    A time series is an expression of states, `TIME` and parameters. A summary is one of `OVER_TIME`
    applied to such an expression. The `extra` symbols are given for each run, as parameters are.
    """

    def __init__(
        self,
        system: System,
        series: Sequence[Expr],
        summaries: Sequence[Expr],
        settings: SolverSettings,
        extra: Sequence[Expr] = (),
    ) -> None:
        symbols = [*map(symbol, system.parameters), *extra]
        self._problem, self._inputs, self._slots = build_problem(system, series, summaries, symbols)
        self.series = [system.series[table.name] for table in self._problem.tables]
        """The entries of `[series]` that the runs need."""
        self.rtol = PRECISE_RTOL if settings.precise else max(PRECISE_RTOL, settings.rtol or RTOL)
        self._atol = TINY if settings.precise else max(TINY, settings.atol or TINY)
        self._timeout = settings.timeout
        self._arguments = system, series, summaries, settings, extra

    def __reduce__(self) -> tuple[Any, ...]:
        return Ensemble, self._arguments

    @cached_property
    def _compiled(self) -> CompiledSolver:
        return CompiledSolver(self._problem, Dop853())

    @cached_property
    def _implicit(self) -> CompiledSolver | None:
        """The stiff solver, unless the model is too large and dense for it."""
        plan = plan_lu(self._problem.derivatives)
        return CompiledSolver(self._problem, Radau(plan)) if plan else None

    @cached_property
    def _scipy(self) -> "ScipySolver":
        from uq.solve.ode.scipy_fallback import ScipySolver

        return ScipySolver(self._problem)

    def prepare(self) -> None:
        """Compile the model, or load it from the cache."""
        _ = self._compiled

    def __call__(
        self,
        known: Mapping[Expr, Floats | float],
        n: int,
        start: Floats | float,
        end: Floats | float,
        times: Floats,
    ) -> Solution:
        """Solve n runs. The output `times` must rise, and lie within the span of every run."""
        span = {START: start, END: end}
        inputs = [span[name] if name in span else known[name] for name in self._inputs]
        job = Job(self._problem, inputs, n, times, self.rtol, self._atol, MIN_STIFF_STEPS)
        self._compiled.run(job, self._timeout)
        seconds, failed, status = 0.0, job.status != Status.DONE, all_ok(n)
        if failed.any():
            seconds = self._retry_failed(job, times)
            failed = job.status != Status.DONE
            job.numbers[:, :, failed] = job.series[:, :, failed] = np.nan
            status[failed] = [REASONS[Status(int(code))] for code in job.status[failed]]
        pairs = [*job.series, *(job.numbers[slot] for slot in self._slots)]
        values, errors = ([pair[k] for pair in pairs] for k in (0, 1))
        return Solution(values, errors, failed, status, seconds)

    def _retry_failed(self, job: Job, times: Floats) -> float:
        """Solve again the runs that were stiff, or that failed because of the user's `atol`."""
        if self._atol > TINY:
            self._retry(
                job, times, job.status == Status.LOST, self._compiled, TINY, MIN_STIFF_STEPS
            )
        untried = job.status == Status.STIFF
        left = untried | (job.status == Status.SLOW)
        if left.any() and self._implicit:
            # An implicit method can silently damp the regrowth of a state that is below `atol`.
            # So the user's `atol` is tried only if the run fails without it.
            for atol in dict.fromkeys((TINY, self._atol)):
                self._retry(job, times, left, self._implicit, atol)
                left &= np.isin(job.status, _IMPLICIT_FAILURES)
        job.status[left] = Status.SLOW
        self._retry(job, times, left & untried, self._compiled, TINY)
        slow = np.flatnonzero(job.status == Status.SLOW).tolist()
        return sum(self._solve_by_scipy(job, run, times) for run in slow)

    def _retry(
        self,
        job: Job,
        times: Floats,
        which: Mask,
        solver: CompiledSolver,
        atol: float,
        stiff_steps: float = math.inf,
    ) -> None:
        if which.all():  # The same memory can be used again, which is quicker.
            job.restart(atol, stiff_steps)
            solver.run(job, self._timeout)
        elif runs := np.flatnonzero(which).tolist():
            inputs = job.inputs[:, runs]
            again = Job(self._problem, inputs, len(runs), times, self.rtol, atol, stiff_steps)
            solver.run(again, self._timeout)
            job.replace_runs(runs, again)

    def _solve_by_scipy(self, job: Job, run: int, times: Floats) -> float:
        from uq.solve.ode.scipy_fallback import LOCK

        stiff, began = self._scipy, time.monotonic()
        with LOCK:
            deadline = time.monotonic() + (math.inf if self._timeout is None else self._timeout)
            for atol in dict.fromkeys((TINY, self._atol)):
                again = Job(self._problem, job.inputs[:, [run]], 1, times, self.rtol, atol)
                stiff.run(again, deadline)
                if again.status[0] != Status.SLOW:
                    break
            job.replace_runs([run], again)
            return time.monotonic() - began


class Propagator:
    """Integrates many runs from given states. It can be pickled and shared by threads."""

    def __init__(
        self, system: System, settings: SolverSettings, summaries: Sequence[Expr] = ()
    ) -> None:
        self._from = [symbol(f"@from {name}") for name in system.states]
        moved = replace(system, initial=dict(zip(system.states, self._from, strict=True)))
        finals = [Final(symbol(name)) for name in system.states]
        self._ensemble = Ensemble(moved, [], [*finals, *summaries], settings, self._from)
        self.rtol = self._ensemble.rtol

    def prepare(self) -> None:
        self._ensemble.prepare()

    def __call__(
        self,
        parameters: Mapping[str, Floats],
        states: Floats,
        start: Floats | float,
        end: Floats | float,
    ) -> Solution:
        """Integrate from `states`, of shape (states, n), and return each state at `end`.

        The summaries follow the states. Events that are due at `start` or `end` are applied.
        """
        known = {symbol(name): values for name, values in parameters.items()}
        known |= zip(self._from, states, strict=True)
        return self._ensemble(known, states.shape[1], start, end, np.empty(0))
