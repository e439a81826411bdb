"""Many runs of a model, each by the solver that suits it."""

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
from uq.solve.ode.driver import Job, Lanes
from uq.solve.ode.layout import TINY
from uq.solve.ode.problem import END, START, pose
from uq.solve.ode.status import REASONS, Status
from uq.solve.settings import SolverSettings

if TYPE_CHECKING:
    from uq.solve.ode.scipy_fallback import Stiff

RTOL = 1e-8
PRECISE_RTOL = 1e-13
"""Also the least that `rtol` can be: below it, the error estimate is itself rounding error."""


@dataclass(frozen=True)
class Solution:
    """What n runs gave. The numbers of a failed run are NaN."""

    values: list[Floats]
    """(n, times) for each course, then (n,) for each summary."""
    errors: list[Floats]
    """An estimate, on the high side, of the solver's error in each value."""
    failed: Mask
    status: Texts
    python_seconds: float
    """Spent in SciPy, holding the GIL."""


class Ensemble:
    """Solves a model for some courses and summaries. Picklable; threads may share it.

    A course is an expression of states, `TIME` and parameters. A summary is a call of one of
    `OVER_TIME` on such an expression. `extra` symbols are given as parameters are.
    """

    def __init__(
        self,
        system: System,
        courses: Sequence[Expr],
        summaries: Sequence[Expr],
        settings: SolverSettings,
        extra: Sequence[Expr] = (),
    ) -> None:
        symbols = [*map(symbol, system.parameters), *extra]
        self._problem, self._inputs, self._slots = pose(system, courses, summaries, symbols)
        self.rtol = PRECISE_RTOL if settings.precise else max(PRECISE_RTOL, settings.rtol or RTOL)
        self._atol = TINY if settings.precise else max(TINY, settings.atol or TINY)
        self._timeout = settings.timeout
        self._made_from = system, courses, summaries, settings, extra

    def __reduce__(self) -> tuple[Any, ...]:
        return Ensemble, self._made_from

    @cached_property
    def _lanes(self) -> Lanes:
        return Lanes(self._problem)

    @cached_property
    def _stiff(self) -> "Stiff":
        from uq.solve.ode.scipy_fallback import Stiff

        return Stiff(self._problem)

    def prepare(self) -> None:
        """Compile the model, or load it from the cache."""
        _ = self._lanes

    def __call__(
        self,
        known: Mapping[Expr, Floats | float],
        n: int,
        start: Floats | float,
        end: Floats | float,
        times: Floats,
    ) -> Solution:
        """Solve n runs. `times` are those of the courses: rising, and within every run's span."""
        span = {START: start, END: end}
        inputs = [span[name] if name in span else known[name] for name in self._inputs]
        job = Job(self._problem, inputs, n, times, self.rtol, self._atol)
        self._lanes.run(job, self._timeout)
        seconds, failed, status = 0.0, job.status != Status.DONE, all_ok(n)
        if failed.any():
            seconds = self._try_again(job, times)
            failed = job.status != Status.DONE
            job.numbers[:, :, failed] = job.courses[:, :, failed] = np.nan
            status[failed] = [REASONS[Status(int(code))] for code in job.status[failed]]
        pairs = [*job.courses, *(job.numbers[slot] for slot in self._slots)]
        values, errors = ([pair[k] for pair in pairs] for k in (0, 1))
        return Solution(values, errors, failed, status, seconds)

    def _try_again(self, job: Job, times: Floats) -> float:
        """Redo the runs that the user's `atol` or the explicit method let down."""
        lost = np.flatnonzero(job.status == Status.LOST).tolist()
        if lost and self._atol > TINY:
            again = Job(self._problem, job.inputs[:, lost], len(lost), times, self.rtol, TINY)
            self._lanes.run(again, self._timeout)
            job.take(lost, again)
        slow = np.flatnonzero(job.status == Status.SLOW).tolist()
        return sum(self._solve_stiff(job, run, times) for run in slow)

    def _solve_stiff(self, job: Job, run: int, times: Floats) -> float:
        from uq.solve.ode.scipy_fallback import LOCK

        stiff = self._stiff
        with LOCK:
            began = time.monotonic()
            deadline = began + (math.inf if self._timeout is None else self._timeout)
            # An implicit method can smother the return of a state that is below `atol`, and leave
            # no sign of it. So the user's own is the last resort.
            for atol in dict.fromkeys((TINY, self._atol)):
                again = Job(self._problem, job.inputs[:, [run]], 1, times, self.rtol, atol)
                stiff.run(again, deadline)
                if again.status[0] != Status.SLOW:
                    break
            job.take([run], again)
            return time.monotonic() - began


class Advance:
    """Advances many runs from given states. Picklable; threads may share it."""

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
        """From `states`, (states, n), at `start`. The solution holds each state at `end`.

        Then come the summaries. Events due at `start` or at `end` are applied.
        """
        known = {symbol(name): values for name, values in parameters.items()}
        known |= zip(self._from, states, strict=True)
        return self._ensemble(known, states.shape[1], start, end, np.empty(0))
