"""The equilibrium that each run reaches from its initial values.

Newton's method alone finds any equilibrium, stable or not, reached or not. So the equations are
solved in ever longer stretches, and Newton's answer is taken only once the run has all but
arrived at it, and only if it attracts.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from uq.arrays import Floats, Ints, Mask, Texts
from uq.model.symbols import Expr, Peak, symbol
from uq.model.system import System
from uq.runs import OK, all_ok, fail
from uq.solve.batched_linalg import diagonal, slice_width
from uq.solve.equilibrium.autonomous_subsystem import (
    counters,
    deciding_part,
    lasting_equations,
    switch_times,
)
from uq.solve.equilibrium.newton import TRACE, conserved, polish, spectrum
from uq.solve.ode.ensemble import Propagator
from uq.solve.ode.layout import TINY
from uq.solve.ode.status import REASONS, Status
from uq.solve.settings import SolverSettings
from uq.solve.vector_field import AT_REST, BOUNDLESS, ConservationLaws, VectorField
from uq.symbolic.lambdify import vectorize

FIRST_STRETCH = 30
"""In units of the quickest time scale at the start."""
LONGER = 3
MAX_STRETCHES = 80
SLOW_TIME, MAX_TIME = 1e4, 1e16
"""In first stretches: from when a run may be on a threshold, and when it is given up."""
MAX_TURNS = 3000
"""Radians in one stretch. A swing that has not faded by then is taken not to."""
ARRIVED = 1e-3
"""How near a run must come to an isolated equilibrium, as a share of each state."""
ARRIVED_FLAT = 1e-8
"""In a continuum the path decides, so there the run or Newton's answer must be this steady."""
CREPT = 1e-5
"""How near a very slow run must come, as a share of the largest size on the way."""

OSCILLATES = "no equilibrium: the run keeps oscillating"
GROWS = "no equilibrium: the state {} grows for ever"
UNSTABLE = "no equilibrium: the run rests on one that does not attract"
RESTLESS = "no equilibrium: the run does not settle"


@dataclass(frozen=True)
class Reached:
    """Arrays are (states, runs), and NaN where the run failed."""

    x: Floats
    error: Floats
    status: Texts
    python_seconds: float


@dataclass
class _IntegratedRuns:
    """The runs still under way. The last axis of every array is the run."""

    index: Ints
    parameters: Floats
    x: Floats
    time: Floats
    elapsed: Floats
    stretch: Floats
    first: Floats
    """The length of the first stretch."""
    ceiling: Floats
    scale: Floats
    """The largest size that each state has had."""
    peak: Floats
    """Each state's highest value in the last stretch."""
    root: Floats
    """Where Newton's method last pointed."""
    repeats: Ints
    """Stretches in a row whose peaks were those of the one before."""

    def take(self, runs: Mask) -> "_IntegratedRuns":
        return _IntegratedRuns(**{name: array[..., runs] for name, array in vars(self).items()})


class SteadyStateSolver:
    """Follows runs to rest. Picklable; threads may share it. No run depends on the others.

    Building it raises `InputError` if the wanted states can have no equilibrium.
    """

    def __init__(
        self, system: System, wanted: Iterable[Expr], start: float, settings: SolverSettings
    ) -> None:
        part = deciding_part(system, wanted)
        equations = lasting_equations(part)
        self.states, self._start = part.states, start
        self._names = list(system.parameters)
        symbols = list(map(symbol, self._names))
        self._flow = VectorField(equations)
        self._known = [symbols.index(known) for known in self._flow.knowns]
        self._counts = np.isin(self.states, [x.name for x in counters(equations)])[:, None]
        self._initial = vectorize(part.initial.values(), symbols)
        self._switches = vectorize(switch_times(part), symbols)
        # An absolute tolerance would hide an infection that is about to return.
        self._advance = Propagator(part, replace(settings, atol=None), list(map(Peak, equations)))
        self.rtol = self._advance.rtol

    def prepare(self) -> None:
        self._advance.prepare()

    def __call__(self, parameters: Mapping[str, Floats], n: int) -> Reached:
        values = np.array([parameters[name] for name in self._names]).reshape(len(self._names), n)
        x, error = np.full((2, len(self.states), n), np.nan)
        found, seconds = Reached(x, error, all_ok(n), 0.0), 0.0
        width = slice_width(len(self.states))
        with np.errstate(all="ignore"):
            for first in range(0, n, width):
                index = np.arange(first, min(first + width, n))
                seconds += self._follow(self._begin(index, values[:, index], found.status), found)
        return replace(found, python_seconds=seconds)

    def _begin(self, index: Ints, parameters: Floats, status: Texts) -> _IntegratedRuns:
        """The runs once every event, step and pulse is behind them."""
        n = len(index)
        x = np.array([np.broadcast_to(value, n) for value in self._initial(*parameters)])
        time = np.full(n, self._start)
        if switches := self._switches(*parameters):
            last = np.fmax.reduce([time, *(np.where(np.isinf(at), time, at) for at in switches)])
            time = last + 1e-6 * np.maximum(abs(last), 1e-3)
            solution = self._advance(self._named(parameters), x, self._start, time)
            x, status[index] = np.array(solution.values[: len(x)]), solution.status
        rates, _, jacobian = self._flow(x, parameters[self._known])
        largest = abs(x).max(axis=0)
        speeds = np.concatenate([abs(diagonal(jacobian)), abs(rates) / largest])
        speed = np.where(np.isfinite(speeds), speeds, 0.0).max(axis=0)
        stretch = FIRST_STRETCH / np.where(speed > 0, speed, 1.0)
        ceiling = BOUNDLESS * np.maximum(largest, abs(parameters).max(axis=0, initial=1.0))
        unknown = np.full(x.shape, np.nan)
        runs = _IntegratedRuns(
            index=index,
            parameters=parameters,
            x=x,
            time=time,
            elapsed=np.zeros(n),
            stretch=stretch,
            first=stretch,
            ceiling=ceiling,
            scale=abs(x),
            peak=unknown,
            root=unknown,
            repeats=np.zeros(n, dtype=np.intp),
        )
        return runs.take(status[index] == OK)

    def _growing(self, sizes: Floats) -> Texts:
        """Return, for each run, the status that names the state with the largest of `sizes`."""
        texts = np.array([GROWS.format(name) for name in self.states], dtype=object)
        return np.asarray(texts[np.nan_to_num(sizes).argmax(axis=0)])

    def after_switches(self, parameters: Mapping[str, Floats]) -> Floats:
        """Return the (states, 1) values of one run after its last event, or none if it fails."""
        values = np.array([parameters[name] for name in self._names]).reshape(-1, 1)
        return self._begin(np.arange(1), values, all_ok(1)).x

    def _named(self, parameters: Floats) -> dict[str, Floats]:
        return dict(zip(self._names, parameters, strict=True))

    def _follow(self, runs: _IntegratedRuns, found: Reached) -> float:
        """Fill in `found` for these runs. Gives the seconds spent in the stiff solver."""
        totals, seconds = conserved(self._flow, runs.x, runs.parameters[self._known]), 0.0
        for _ in range(MAX_STRETCHES):
            if not len(runs.index):
                break
            status, spent = self._stretch(runs)
            seconds += spent
            arrived = self._arrive(runs, totals, status, found)
            boundless = ~arrived & (abs(runs.x).max(axis=0) > runs.ceiling)
            fail(status, boundless, self._growing(abs(runs.x)))
            fail(status, ~arrived & (runs.repeats >= 2), OSCILLATES)
            fail(status, ~arrived & (runs.elapsed > MAX_TIME * runs.first), RESTLESS)
            found.status[runs.index] = status
            going = ~arrived & (status == OK)
            runs, totals = runs.take(going), totals.take(going)
        found.status[runs.index] = RESTLESS
        return seconds

    def _stretch(self, runs: _IntegratedRuns) -> tuple[Texts, float]:
        """Advance every run. Gives each one's status, and the seconds in the stiff solver."""
        named, before = self._named(runs.parameters), runs.x
        solution = self._advance(named, before, runs.time, runs.time + runs.stretch)
        status, good = solution.status, ~solution.failed
        # A state that fell out of the range of numbers returns too early. That shifts the path
        # in time but not its end, so cross the dip in shorter stretches.
        status[status == REASONS[Status.LOST]] = OK
        if (unbounded := status == REASONS[Status.UNBOUNDED]).any():
            rates = self._flow(before, runs.parameters[self._known])[0]
            status[unbounded] = self._growing(rates * np.sign(before + TRACE))[unbounded]
        x, peak = np.array(solution.values).reshape(2, *before.shape)
        # What has been present may be too small to hold, yet can always return.
        x = np.where((x == 0) & (before > 0), TINY, x)
        runs.x = np.where(good, x, before)
        runs.repeats = np.where(good & self._repeats(runs, before, peak), runs.repeats + 1, 0)
        runs.peak, runs.scale = peak, np.fmax(runs.scale, np.fmax(abs(peak), abs(x)))
        runs.time, runs.elapsed = (a + good * runs.stretch for a in (runs.time, runs.elapsed))
        runs.stretch = np.where(good, runs.stretch * LONGER, runs.stretch / LONGER**2)
        return status, solution.python_seconds

    def _repeats(self, runs: _IntegratedRuns, before: Floats, peak: Floats) -> Mask:
        """Where the states swing, and climb as high as in the stretch before, or very often."""
        swing = np.where(self._counts, 0.0, peak - np.minimum(before, runs.x))
        noise = 100 * max(self.rtol, 1e-9) * abs(peak) + TRACE
        rates = self._flow(runs.x, runs.parameters[self._known])[0]
        moving = swing > 10 * noise
        turns = runs.stretch * np.where(moving, abs(rates) / swing, 0.0).max(axis=0)
        # Chaos never repeats exactly, so the more turns a stretch holds, the less is asked.
        alike = abs(peak - runs.peak) <= np.clip(3e-5 * turns, 1e-4, 0.2) * swing + noise
        returning = moving & (peak > np.maximum(before, runs.x) + noise)
        tireless = (returning & (runs.stretch * abs(rates) > MAX_TURNS * swing)).any(axis=0)
        return np.asarray(tireless | (moving.any(axis=0) & (alike | self._counts).all(axis=0)))

    def _arrive(
        self, runs: _IntegratedRuns, totals: ConservationLaws, status: Texts, found: Reached
    ) -> Mask:
        """Record the runs that have come to rest, and fail those that rest where they must not."""
        known, x = runs.parameters[self._known], runs.x
        # Beyond a min, max or comparison, a total may stop being conserved.
        totals = replace(totals, redundant=totals.kept(x))
        slow = runs.elapsed > SLOW_TIME * runs.first
        root = polish(self._flow, x, known, totals, 1e-3 / runs.elapsed, runs.scale, slow)
        if_isolated, if_flat = _nearness(runs, root.x, slow)
        runs.root = root.x
        settled = root.balanced & (if_isolated | if_flat)
        close = (settled | self._counts).all(axis=0) & (status == OK) & (runs.elapsed > 0)
        absent = (x == 0) & (root.x == 0)
        roots = spectrum(
            self._flow, root.near[:, close], known[:, close], totals.take(close), absent[:, close]
        )
        stable, flat = np.zeros((2, len(close)), dtype=bool)
        stable[close], flat[close] = ~roots.grows & ~roots.circles, roots.flat
        there = np.where(flat, if_flat, if_isolated)
        counting = ~root.balanced.all(axis=0) & (there | self._counts).all(axis=0)
        fail(status, stable & counting, self._growing(np.where(root.balanced, 0.0, 1.0)))
        fail(status, close & ~stable & slow & _motionless(runs), UNSTABLE)
        arrived = np.asarray(stable & (there & root.balanced).all(axis=0))
        error = abs(root.x) * np.where(flat, 10 * self.rtol, AT_REST)
        found.x[:, runs.index[arrived]] = root.x[:, arrived]
        found.error[:, runs.index[arrived]] = error[:, arrived]
        return arrived


def _nearness(runs: _IntegratedRuns, root: Floats, slow: Mask) -> tuple[Mask, Mask]:
    """The states that are near enough to the root: if it is isolated, and if it is flat."""
    distance, shift = abs(root - runs.x), abs(root - runs.root)
    size = np.where(root == 0, runs.scale + TRACE, abs(root))
    # Close to a threshold the run creeps, while Newton's method points to the same place each time.
    creeping, steady = (
        slow & (shift <= share * abs(root)).all(axis=0) for share in (ARRIVED, ARRIVED_FLAT)
    )
    return (
        (distance <= ARRIVED * size) | (creeping & (distance <= CREPT * runs.scale)),
        (distance <= ARRIVED_FLAT * size) | (steady & (distance <= CREPT * runs.scale.max(axis=0))),
    )


def _motionless(runs: _IntegratedRuns) -> Mask:
    """Where no state has ever been other than it is."""
    return np.asarray(((runs.peak == runs.x) & (runs.scale == abs(runs.x))).all(axis=0))
