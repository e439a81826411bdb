"""Profile likelihoods: how far each parameter can move, with the others refitted."""

import math
from dataclasses import dataclass, field

import numpy as np

from uq.analysis.fit.levenberg_marquardt import (
    Ends,
    damped,
    descend,
    newton_step,
    pressed,
    step_within,
)
from uq.analysis.fit.objective import Objective
from uq.arrays import Floats

TOLERANCE = 2e-3
BETTER = 0.02
"""A fall in deviance that makes a point a better fit, and not the same one found again."""

_STEPS = 40
_MAX_ROUNDS = 30
_MAX_CHALLENGES = 3
_CHALLENGERS = 4
_LONGEST = 0.2
"""The longest stride along a profile, in the unit cube."""
_CLOSE = 0.01
"""An end is found when the root of the rise in deviance is within this share of its limit."""


@dataclass(frozen=True)
class Stop:
    """One point of a profile."""

    unit: Floats
    rise: float
    """In deviance, above the best fit."""
    gradient: Floats
    curvature: Floats

    @classmethod
    def of(cls, ends: Ends, row: int, least: float) -> "Stop":
        rise = float(ends.deviance[row]) - least
        return cls(ends.unit[row], rise, ends.gradient[row], ends.curvature[row])

    @property
    def root(self) -> float:
        """Nearly linear in the parameter, so the end of an interval is interpolated in it."""
        return math.sqrt(max(self.rise, 0.0))


@dataclass
class Side:
    """The walk from the best fit toward one bound of one parameter."""

    index: int
    bound: int
    """0 or 1: the face of the cube that it walks toward."""
    limit: float
    """The rise in deviance at which the interval ends."""
    stops: list[Stop]
    inner: Stop
    """The furthest point known to be inside the interval."""
    outer: Stop | None = None
    end: float | None = None
    """Where the interval ends: None until it is found, and `bound` if the data never end it."""
    _stride: float = field(default=0.0, repr=False)
    _inside: int = field(default=0, repr=False)
    """How many stops in a row have been inside."""

    def position(self, stop: Stop) -> float:
        return float(stop.unit[self.index])

    def next_position(self) -> float:
        here, target = self.position(self.inner), math.sqrt(self.limit)
        if self.outer is not None:
            there = self.position(self.outer)
            # A long stride may have lost the ridge, so a doubtful outer point is tried again.
            if self._inside == 2:
                return there
            share = self._share() if math.isfinite(self.outer.rise) else 0.5
            least = 0.5 if self._inside > 2 else 0.1 if self.outer.root > 1.2 * target else 0.0
            return here + (there - here) * max(share, least)
        error = math.sqrt(np.linalg.inv(damped(self.inner.curvature, 1.0))[self.index, self.index])
        stride = 1.03 * (target - self.inner.root) * error
        self._stride = min(max(stride, 2 * self._stride * (self._inside > 1)), _LONGEST)
        return min(max(here + (self._stride if self.bound else -self._stride), 0.0), 1.0)

    def add(self, stop: Stop) -> None:
        """Of two stops at one position, the better fit is kept."""
        for place, old in enumerate(self.stops):
            if self.position(old) == self.position(stop):
                self.stops[place] = min(old, stop, key=lambda each: each.rise)
                return
        self.stops.append(stop)

    def lowest_beyond(self, stop: Stop) -> Stop:
        left = abs(self.position(stop) - self.bound)
        beyond = [each for each in self.stops if abs(self.position(each) - self.bound) <= left]
        return min(beyond, key=lambda each: each.rise)

    def reopen(self, stop: Stop) -> None:
        """Walk on from `stop`, which shows that the stops outside the interval were too high."""
        self.stops = [each for each in self.stops if each.rise <= self.limit]
        self.outer, self.end, self._inside = None, None, 0
        self.record(stop)

    def record(self, stop: Stop) -> None:
        position = self.position(stop)
        self.add(stop)
        if stop.rise <= self.limit:
            self.inner, self._inside = stop, self._inside + 1
            if self.outer is not None and self.position(self.outer) == position:
                self.outer, self._inside = None, 0
        else:
            again = self.outer is not None and self.position(self.outer) == position
            self.outer, self._inside = stop, 3 * again
        self.settle()

    def settle(self) -> None:
        here, target = self.position(self.inner), math.sqrt(self.limit)
        if here == self.bound:
            self.end = here
        elif self.outer is not None and math.isfinite(self.outer.rise):
            there = self.position(self.outer)
            miss = min(target - self.inner.root, self.outer.root - target)
            narrow = abs(there - here) < 1e-3 * abs(there - self.position(self.stops[0]))
            if miss < _CLOSE * target or narrow:
                self.end = here + (there - here) * self._share()

    def _share(self) -> float:
        assert self.outer is not None
        return (math.sqrt(self.limit) - self.inner.root) / (self.outer.root - self.inner.root)

    @property
    def reach(self) -> float:
        """The end, or as far as the walk came."""
        return self.position(self.inner) if self.end is None else self.end

    @property
    def last(self) -> Stop:
        """The stop nearest to the end."""
        return self.outer if self.outer is not None and self._share() > 0.5 else self.inner


def refit(objective: Objective, origins: list[Stop], indices: list[int], at: list[float]) -> Ends:
    """Hold one coordinate of each origin at a new position, and fit the others again."""
    unit = np.array([stop.unit for stop in origins])
    held = np.eye(unit.shape[1], dtype=bool)[indices]
    curvature = damped(np.array([stop.curvature for stop in origins]), 1.0)
    moved = np.where(held, np.array(at)[:, None], unit)
    # Start where the quadratic expects the ridge to be.
    push = np.einsum("nij,nj->ni", curvature, moved - unit)
    start = moved + step_within(moved, push, curvature, held)
    return descend(objective, start, TOLERANCE, _STEPS, held)


def profiles(objective: Objective, known: list[Stop], least: float, limit: float) -> list[Side]:
    """Both sides of each parameter, walked together. Gives up on meeting a better fit.

    `known` are the optima inside the interval, the best first, whose deviance is `least`. A walk
    starts from the furthest of them, so an interval spans every optimum that the data allow.
    """
    sides = []
    for index in range(len(objective.box)):
        for bound in (0, 1):
            inner = min(known, key=lambda stop: abs(stop.unit[index] - bound))
            sides.append(Side(index, bound, limit, [known[0]], inner))
            sides[-1].add(inner)
            sides[-1].settle()
    doubtful = sides
    for _ in range(_MAX_CHALLENGES):
        _walk(objective, sides, least)
        if lowest(sides).rise < -BETTER:
            break
        if not (doubtful := _challenge(objective, doubtful, _scattered(sides), least)):
            break
    _walk(objective, sides, least)
    return sides


def _walk(objective: Objective, sides: list[Side], least: float) -> None:
    for _ in range(_MAX_ROUNDS):
        walking = [side for side in sides if side.end is None]
        if not walking or lowest(sides).rise < -BETTER:
            break
        tries = [(side, side.inner, side.next_position()) for side in walking]
        for side, stop in zip(walking, _stops(objective, tries, least), strict=True):
            side.record(stop)


def _challenge(
    objective: Objective, sides: list[Side], origins: list[Stop], least: float
) -> list[Side]:
    """Refit each end from elsewhere, and reopen the sides where that fits better.

    A walk follows one valley, and another may reach further.
    """
    closed = [side for side in sides if side.end not in (None, side.bound)]
    tries = [(side, origin, side.reach) for side in closed for origin in origins]
    stops, reopened = iter(_stops(objective, tries, least)), []
    for side in closed:
        best = min((next(stops) for _ in origins), key=lambda stop: stop.rise)
        if best.rise < 0.95 * side.limit:
            side.reopen(best)
            reopened.append(side)
    return reopened


def _scattered(sides: list[Side]) -> list[Stop]:
    """The best fit, and a few points that fit and lie far from it and from one another."""
    pool = [stop for side in sides for stop in side.stops if stop.rise <= side.limit]
    units, chosen = np.array([stop.unit for stop in pool]), [0]
    while len(chosen) < _CHALLENGERS:
        distance = abs(units[:, None] - units[chosen]).max(axis=2).min(axis=1)
        if distance.max() < _LONGEST:
            break
        chosen.append(int(distance.argmax()))
    return [pool[index] for index in chosen]


def _stops(objective: Objective, tries: list[tuple[Side, Stop, float]], least: float) -> list[Stop]:
    """For each side, origin and position: the best fit from there."""
    if not tries:
        return []
    sides, origins, positions = map(list, zip(*tries, strict=True))
    ends = refit(objective, origins, [side.index for side in sides], positions)
    return [Stop.of(ends, row, least) for row in range(len(tries))]


def fill(objective: Objective, sides: list[Side], least: float) -> None:
    """Add stops between the best fit and each end, so that the profile can be drawn."""
    tries = []
    for side in sides:
        inside = [stop for stop in side.stops if stop.rise <= side.limit]
        for at in np.linspace(side.position(inside[0]), side.position(side.last), 6)[1:-1]:
            distances = [abs(side.position(stop) - at) for stop in inside]
            tries.append((side, inside[int(np.argmin(distances))], float(at)))
    for (side, _, _), stop in zip(tries, _stops(objective, tries, least), strict=True):
        side.add(stop)
    # A stop that is higher than one further out may only have been in the wrong valley.
    tries = [
        (side, origin, side.position(stop))
        for side in sides
        for stop in side.stops
        if (lower := side.lowest_beyond(stop)).rise < stop.rise - BETTER
        for origin in (lower, side.stops[0])
    ]
    for (side, _, _), stop in zip(tries, _stops(objective, tries, least), strict=True):
        side.add(stop)


def lowest(sides: list[Side]) -> Stop:
    return min((stop for side in sides for stop in side.stops), key=lambda stop: stop.rise)


def held_back_by(side: Side) -> list[int]:
    """The other parameters whose bounds end this side, where the data alone would not yet."""
    stop = side.last
    held = np.arange(len(stop.unit)) == side.index
    # As if each range were about half as wide again.
    curvature = damped(stop.curvature, 4.0)[None]
    step = newton_step(stop.gradient[None], curvature, held[None], 0 * stop.unit[None])[0]
    relief = -stop.gradient * step * pressed(stop.unit, stop.gradient)
    if relief.sum() < side.limit / 4:
        return []
    return [int(index) for index in np.flatnonzero(relief >= relief.max() / 4)]
