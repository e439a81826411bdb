"""Find the equilibrium that each run reaches from its initial values, for `equilibrium(x)`.

Newton's method alone finds any equilibrium, whether or not it is stable and the run reaches it. So
the equations are integrated over longer and longer intervals. Newton's root is accepted only when
the run is very near it, and only if it is stable.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from uq.arrays import Floats, Ints, Mask, Texts
from uq.model.symbols import Expr, Peak, symbol
from uq.model.system import System
from uq.runs import OK, all_ok, fail
from uq.solve.batched_linalg import diagonal, slice_width
from uq.solve.equilibrium.active_runs import ActiveRuns
from uq.solve.equilibrium.autonomous_subsystem import (
    autonomous_equations,
    counters,
    subsystem_for,
    switch_times,
)
from uq.solve.equilibrium.conservation import ConservationLaws, confirmed_laws
from uq.solve.equilibrium.newton import NEAR_ZERO, refine_root
from uq.solve.equilibrium.stability import is_stable, reduced_spectrum
from uq.solve.ode.ensemble import Propagator
from uq.solve.ode.layout import TINY
from uq.solve.ode.status import REASONS, Status
from uq.solve.settings import SolverSettings
from uq.solve.vector_field import ZERO_RTOL, VectorField
from uq.symbolic.lambdify import vectorize

FIRST_INTERVAL = 30
"""The length of the first interval, in units of the fastest time scale at the start."""
INTERVAL_GROWTH, MAX_INTERVALS = 3, 80
SLOW_TIME, MAX_TIME = 1e4, 1e16
"""The times, in first intervals, at which a run may be at a bifurcation, and at which it fails."""
MAX_RADIANS = 3000
"""An oscillation that turns further than this in one interval is taken never to decay."""
ISOLATED_RTOL, CONTINUUM_RTOL = 1e-3, 1e-8
"""How near a run must come to its root. In a continuum the path decides, so it must come nearer."""
SLOW_RTOL = 1e-5
"""How near a very slow run must come, as a fraction of the largest size on its way."""

OSCILLATES = "no equilibrium: the run keeps oscillating"
GROWS = "no equilibrium: the state {} grows for ever"
UNSTABLE = "no equilibrium: the run rests on one that does not attract"
NOT_CONVERGED = "no equilibrium: the run does not settle"


@dataclass
class ReachedEquilibria:
    """The equilibrium of each run and its error, both (states, runs) and NaN if the run failed."""

    x: Floats
    error: Floats
    status: Texts
    python_seconds: float = 0.0


class _IntegratedRuns(ActiveRuns):
    def __init__(
        self, index: Ints, x: Floats, parameters: Floats, time: Floats, interval: Floats
    ) -> None:
        super().__init__(index, x, parameters)
        self.time, self.elapsed = time, np.zeros(len(index))
        self.interval = self.first_interval = interval
        self.scale = abs(x)
        """The largest size that each state has had."""
        self.last_peak, self.last_root = np.full((2, *x.shape), np.nan)
        self.repeats = np.zeros(len(index), dtype=np.intp)
        """The number of intervals in a row that had the same peaks as the one before."""


class SteadyStateSolver:
    """Integrates runs to equilibrium, each on its own. It can be pickled and shared by threads.

    The constructor raises `InputError` if the wanted states can have no equilibrium.
    """

    def __init__(
        self, system: System, wanted: Iterable[Expr], start: float, settings: SolverSettings
    ) -> None:
        part = subsystem_for(system, wanted)
        equations = autonomous_equations(part)
        self.states, self._start = part.states, start
        self._names = list(system.parameters)
        symbols = list(map(symbol, self._names))
        self._field = VectorField(equations)
        self._constant_rows = [symbols.index(constant) for constant in self._field.constants]
        self._is_counter = np.isin(self.states, [x.name for x in counters(equations)])[:, None]
        self._initial = vectorize(part.initial.values(), symbols)
        self._switches = vectorize(switch_times(part), symbols)
        # An absolute tolerance would hide an infection that is about to return.
        self._propagator = Propagator(part, replace(settings, atol=None), [*map(Peak, equations)])
        self.rtol = self._propagator.rtol

    def prepare(self) -> None:
        self._propagator.prepare()

    def __call__(self, parameters: Mapping[str, Floats], n: int) -> ReachedEquilibria:
        values = np.array([parameters[name] for name in self._names]).reshape(len(self._names), n)
        x, error = np.full((2, len(self.states), n), np.nan)
        found, width = ReachedEquilibria(x, error, all_ok(n)), slice_width(len(self.states))
        with np.errstate(all="ignore"):
            for first in range(0, n, width):
                index = np.arange(first, min(first + width, n))
                self._converge(self._begin(index, values[:, index], found.status), found)
        return found

    def after_switches(self, parameters: Mapping[str, Floats]) -> Floats:
        """Return one run's states after its last event, as one column, or no column if it fails."""
        values = np.array([parameters[name] for name in self._names]).reshape(-1, 1)
        return self._begin(np.arange(1), values, all_ok(1)).x

    def _begin(self, index: Ints, parameters: Floats, status: Texts) -> _IntegratedRuns:
        """Integrate past every event, step and pulse, and return the runs that have not failed."""
        n = len(index)
        x = np.array([np.broadcast_to(value, n) for value in self._initial(*parameters)])
        time = np.full(n, self._start)
        if switches := self._switches(*parameters):
            last = np.fmax.reduce([time, *(np.where(np.isinf(at), time, at) for at in switches)])
            time = last + 1e-6 * np.maximum(abs(last), 1e-3)
            named = dict(zip(self._names, parameters, strict=True))
            solution = self._propagator(named, x, self._start, time)
            x, status[index] = np.array(solution.values[: len(x)]), solution.status
        rates, _, jacobian = self._field(x, parameters[self._constant_rows])
        speeds = np.concatenate([abs(diagonal(jacobian)), abs(rates) / abs(x).max(axis=0)])
        speed = np.where(np.isfinite(speeds), speeds, 0.0).max(axis=0)
        interval = FIRST_INTERVAL / np.where(speed > 0, speed, 1.0)
        runs = _IntegratedRuns(index, x, parameters, time, interval)
        return runs.take(np.flatnonzero(status[index] == OK))

    def _growth_status(self, sizes: Floats) -> Texts:
        """Return, for each run, the status that names the state with the largest of `sizes`."""
        texts = np.array([GROWS.format(name) for name in self.states], dtype=object)
        return np.asarray(texts[np.nan_to_num(sizes).argmax(axis=0)])

    def _converge(self, runs: _IntegratedRuns, found: ReachedEquilibria) -> None:
        """Integrate until every run has converged or failed, and write the results to `found`."""
        laws = confirmed_laws(self._field, runs.x, runs.parameters[self._constant_rows])
        for _ in range(MAX_INTERVALS):
            if not len(runs.index):
                break
            status = self._advance(runs, found)
            pending = ~self._accept_roots(runs, laws, status, found)
            unbounded = abs(runs.x).max(axis=0) > runs.max_size
            fail(status, pending & unbounded, self._growth_status(abs(runs.x)))
            fail(status, pending & (runs.repeats >= 2), OSCILLATES)
            fail(status, pending & (runs.elapsed > MAX_TIME * runs.first_interval), NOT_CONVERGED)
            found.status[runs.index] = status
            left = np.flatnonzero(pending & (status == OK))
            runs, laws = runs.take(left), laws.take(left)
        found.status[runs.index] = NOT_CONVERGED

    def _advance(self, runs: _IntegratedRuns, found: ReachedEquilibria) -> Texts:
        """Integrate every run over its next interval, and return each one's status."""
        before, interval = runs.x, runs.interval
        named = dict(zip(self._names, runs.parameters, strict=True))
        solution = self._propagator(named, before, runs.time, runs.time + interval)
        found.python_seconds += solution.python_seconds
        status, ok = solution.status, ~solution.failed
        # A state that underflows comes back too early. That shifts the path in time, but does not
        # change its end, so cross the dip in shorter intervals.
        status[status == REASONS[Status.LOST]] = OK
        if (unbounded := status == REASONS[Status.UNBOUNDED]).any():
            rates = self._field(before, runs.parameters[self._constant_rows])[0]
            status[unbounded] = self._growth_status(rates * np.sign(before + NEAR_ZERO))[unbounded]
        x, peak = np.array(solution.values).reshape(2, *before.shape)
        # A state that was present may underflow to 0, but it can always come back.
        x = np.where((x == 0) & (before > 0), TINY, x)
        runs.x = np.where(ok, x, before)
        runs.repeats = np.where(ok & self._oscillates(runs, before, peak), runs.repeats + 1, 0)
        runs.last_peak, runs.scale = peak, np.fmax(runs.scale, np.fmax(abs(peak), abs(x)))
        runs.time, runs.elapsed = runs.time + ok * interval, runs.elapsed + ok * interval
        runs.interval = np.where(ok, interval * INTERVAL_GROWTH, interval / INTERVAL_GROWTH**2)
        return status

    def _oscillates(self, runs: _IntegratedRuns, before: Floats, peak: Floats) -> Mask:
        """Return the runs that oscillate very fast, or with the peaks of the interval before."""
        amplitude = np.where(self._is_counter, 0.0, peak - np.minimum(before, runs.x))
        noise = 100 * max(self.rtol, 1e-9) * abs(peak) + NEAR_ZERO
        speed = abs(self._field(runs.x, runs.parameters[self._constant_rows])[0])
        moving = amplitude > 10 * noise
        radians = runs.interval * np.where(moving, speed / amplitude, 0.0).max(axis=0)
        # Chaos never repeats exactly, so the tolerance grows with the number of cycles.
        same = abs(peak - runs.last_peak) <= np.clip(3e-5 * radians, 1e-4, 0.2) * amplitude + noise
        has_turned = moving & (peak > np.maximum(before, runs.x) + noise)
        fast = (has_turned & (runs.interval * speed > MAX_RADIANS * amplitude)).any(axis=0)
        return np.asarray(fast | (moving.any(axis=0) & (same | self._is_counter).all(axis=0)))

    def _accept_roots(
        self, runs: _IntegratedRuns, laws: ConservationLaws, status: Texts, found: ReachedEquilibria
    ) -> Mask:
        """Record and return the runs that are at a stable root. Fail those on an unstable one."""
        field, constants, x = self._field, runs.parameters[self._constant_rows], runs.x
        # A total may stop being conserved when a min, a max or a comparison switches.
        laws = replace(laws, redundant=laws.hold_at(x))
        slow = runs.elapsed > SLOW_TIME * runs.first_interval
        root = refine_root(field, x, constants, laws, 1e-3 / runs.elapsed, runs.scale, slow)
        near_if_isolated, near_in_continuum = _near_root(runs, root.x, slow)
        runs.last_root = root.x
        steady = root.balanced & (near_if_isolated | near_in_continuum)
        close = (steady | self._is_counter).all(axis=0) & (status == OK) & (runs.elapsed > 0)
        absent = (x == 0) & (root.x == 0)
        values = reduced_spectrum(
            field, root.interior[:, close], constants[:, close], laws.take(close), absent[:, close]
        )
        stable, continuum = np.zeros((2, len(close)), dtype=bool)
        stable[close], continuum[close] = is_stable(values), (values == 0).any(axis=0)
        near = np.where(continuum, near_in_continuum, near_if_isolated)
        counter_grows = ~root.balanced.all(axis=0) & (near | self._is_counter).all(axis=0)
        fail(status, stable & counter_grows, self._growth_status(np.where(root.balanced, 0.0, 1.0)))
        never_moved = ((runs.last_peak == x) & (runs.scale == abs(x))).all(axis=0)
        fail(status, close & ~stable & slow & never_moved, UNSTABLE)
        accepted = np.asarray(stable & (near & root.balanced).all(axis=0))
        error = abs(root.x) * np.where(continuum, 10 * self.rtol, ZERO_RTOL)
        found.x[:, runs.index[accepted]] = root.x[:, accepted]
        found.error[:, runs.index[accepted]] = error[:, accepted]
        return accepted


def _near_root(runs: _IntegratedRuns, root: Floats, slow: Mask) -> tuple[Mask, Mask]:
    """Return the states that are near enough to an isolated root, and to one in a continuum."""
    distance, shift = abs(root - runs.x), abs(root - runs.last_root)
    size = np.where(root == 0, runs.scale + NEAR_ZERO, abs(root))

    def near(rtol: float, scale: Floats) -> Mask:
        # Near a bifurcation the run hardly moves, but Newton's method gives one root every time.
        same_root = slow & (shift <= rtol * abs(root)).all(axis=0)
        return np.asarray((distance <= rtol * size) | (same_root & (distance <= SLOW_RTOL * scale)))

    return near(ISOLATED_RTOL, runs.scale), near(CONTINUUM_RTOL, runs.scale.max(axis=0))
