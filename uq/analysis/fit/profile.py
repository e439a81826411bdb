"""Confidence intervals by profile likelihood (Raue et al. 2009).

One parameter is moved away from the best fit in steps, and the others are refitted at each step.
The interval ends where the deviance has risen by a cutoff. All positions are in the unit cube.
"""

import math
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from uq.analysis.fit import levenberg_marquardt as lm
from uq.analysis.fit.objective import Objective
from uq.arrays import Floats

MIN_IMPROVEMENT = 0.02
"""The fall in deviance that makes a point a better fit, and not the same fit found again."""
REFIT_TOLERANCE, MAX_REFIT_STEPS = 2e-3, 40
MAX_STEP, MAX_STEPS = 0.2, 30
MAX_RECHECKS, MAX_RECHECK_STARTS = 3, 4
END_TOLERANCE = 0.01
"""An end is found when a point's `root` is within this fraction of the root of the cutoff."""

BY_DEVIANCE = attrgetter("delta_deviance")


@dataclass(frozen=True)
class ProfilePoint:
    """The result of one search, with its deviance measured from that of the best fit."""

    unit: Floats
    delta_deviance: float
    gradient: Floats
    hessian: Floats
    converged: bool

    @classmethod
    def of(cls, result: lm.OptimizeResult, best_deviance: float) -> list["ProfilePoint"]:
        deltas, converged = (result.deviance - best_deviance).tolist(), result.converged.tolist()
        return list(map(cls, result.unit, deltas, result.gradient, result.hessian, converged))

    @property
    def root(self) -> float:
        """The likelihood root. It is nearly linear in the parameter, which suits interpolation."""
        return math.sqrt(max(self.delta_deviance, 0.0))


@dataclass
class ProfileBranch:
    """One half of the profile of parameter `index`, from the best fit toward `bound` (0 or 1)."""

    index: int
    bound: int
    cutoff: float
    points: list[ProfilePoint]
    """The best fit comes first."""
    inner: ProfilePoint
    """The furthest point known to be inside the interval. With `outer`, it brackets the end."""
    outer: ProfilePoint | None = None
    end: float | None = None
    """The interval's end: None until it is found, and `bound` if the data set no limit."""
    _step: float = 0.0
    _inside_in_a_row: int = 0

    @property
    def is_closed(self) -> bool:
        """Whether the interval ends before the bound."""
        return self.end not in (None, self.bound)

    @property
    def extent(self) -> float:
        """The interval's end, or the furthest position reached if no end was found."""
        return self.position(self.inner) if self.end is None else self.end

    @property
    def nearest_to_end(self) -> ProfilePoint:
        return self.outer if self.outer and self._end_fraction(self.outer) > 0.5 else self.inner

    @property
    def inside(self) -> list[ProfilePoint]:
        return [point for point in self.points if point.delta_deviance <= self.cutoff]

    def position(self, point: ProfilePoint) -> float:
        return float(point.unit[self.index])

    def next_position(self) -> float:
        """Step outward until the end is bracketed, and then close in by guarded false position."""
        here, target = self.position(self.inner), math.sqrt(self.cutoff)
        if outer := self.outer:
            there = self.position(outer)
            # A long step may have left the ridge, so a suspect outer point is refitted.
            if self._inside_in_a_row == 2:
                return there
            fraction = self._end_fraction(outer) if math.isfinite(outer.delta_deviance) else 0.5
            least = 0.5 if self._inside_in_a_row > 2 else 0.1 if outer.root > 1.2 * target else 0.0
            return here + (there - here) * max(fraction, least)
        variance = np.linalg.inv(lm.damped(self.inner.hessian, 1.0))[self.index, self.index]
        step = 1.03 * (target - self.inner.root) * math.sqrt(variance)
        self._step = min(max(step, 2 * self._step if self._inside_in_a_row > 1 else 0), MAX_STEP)
        return min(max(here + (self._step if self.bound else -self._step), 0.0), 1.0)

    def add(self, point: ProfilePoint) -> None:
        """Store a point. Of two points at one position, the better fit is kept."""
        for i, old in enumerate(self.points):
            if self.position(old) == self.position(point):
                self.points[i] = min(old, point, key=BY_DEVIANCE)
                return
        self.points.append(point)

    def advance(self, point: ProfilePoint) -> None:
        """Store a point, and use it to narrow the bracket around the end."""
        self.add(point)
        repeats_outer = self.outer is not None and self.position(self.outer) == self.position(point)
        if point.delta_deviance <= self.cutoff:
            self.inner, self._inside_in_a_row = point, self._inside_in_a_row + 1
            if repeats_outer:
                self.outer, self._inside_in_a_row = None, 0
        else:
            # An outer point that a refit has confirmed is not refitted again.
            self.outer, self._inside_in_a_row = point, 3 if repeats_outer else 0
        self.check_end()

    def reopen(self, point: ProfilePoint) -> None:
        """Go on from `point`, which shows that the points outside the interval were poor refits."""
        self.points, self.outer, self.end, self._inside_in_a_row = self.inside, None, None, 0
        self.advance(point)

    def check_end(self) -> None:
        """Set `end` if the bound is reached, or if the bracket locates it well enough."""
        here, target = self.position(self.inner), math.sqrt(self.cutoff)
        if here == self.bound:
            self.end = here
        elif self.outer and math.isfinite(self.outer.delta_deviance):
            there = self.position(self.outer)
            error = min(target - self.inner.root, self.outer.root - target)
            narrow = abs(there - here) < 1e-3 * abs(there - self.position(self.points[0]))
            if error < END_TOLERANCE * target or narrow:
                self.end = here + (there - here) * self._end_fraction(self.outer)

    def _end_fraction(self, outer: ProfilePoint) -> float:
        return (math.sqrt(self.cutoff) - self.inner.root) / (outer.root - self.inner.root)

    def best_beyond(self, point: ProfilePoint) -> ProfilePoint:
        """Return the best fit among `point` and the points between it and the bound."""
        gap = abs(self.position(point) - self.bound)
        beyond = [each for each in self.points if abs(self.position(each) - self.bound) <= gap]
        return min(beyond, key=BY_DEVIANCE)

    def limiting_parameters(self) -> list[int]:
        """Return the other parameters whose bounds end this branch before the data would."""
        point = self.nearest_to_end
        fixed = np.arange(len(point.unit)) == self.index
        # This damping lets each parameter move as if its range were about half as wide again.
        hessian = lm.damped(point.hessian, 4.0)[None]
        step = lm.newton_step(point.gradient[None], hessian, fixed[None], 0 * point.unit[None])[0]
        reduction = -point.gradient * step * lm.active_bounds(point.unit, point.gradient)
        if reduction.sum() < self.cutoff / 4:
            return []
        return [int(index) for index in np.flatnonzero(reduction >= reduction.max() / 4)]


class Profiler:
    """Traces the branches of all parameters together, so that their refits share batches of runs.

    `optima` are the ends of searches that lie within the cutoff, with the best fit first. Each
    branch starts from the furthest of them, so that an interval spans them all.
    """

    def __init__(
        self, objective: Objective, optima: list[ProfilePoint], best_deviance: float, cutoff: float
    ) -> None:
        self._objective, self._best_deviance = objective, best_deviance
        self.branches: list[ProfileBranch] = []
        for index, bound in np.ndindex(len(objective.box), 2):
            inner = min(optima, key=lambda point: abs(point.unit[index] - bound))
            branch = ProfileBranch(index, bound, cutoff, [optima[0]], inner)
            branch.add(inner)
            branch.check_end()
            self.branches.append(branch)

    @property
    def best(self) -> ProfilePoint:
        return min((point for branch in self.branches for point in branch.points), key=BY_DEVIANCE)

    @property
    def found_better_fit(self) -> bool:
        return self.best.delta_deviance < -MIN_IMPROVEMENT

    def run(self) -> None:
        """Find the ends of all intervals, but stop as soon as a better fit is found."""
        unchecked = self.branches
        for _ in range(MAX_RECHECKS):
            self._find_ends()
            if self.found_better_fit or not (unchecked := self._recheck_ends(unchecked)):
                break
        self._find_ends()
        if not self.found_better_fit:
            self._fill_in()

    def refit(self, tasks: list[tuple[int, ProfilePoint, float]]) -> list[ProfilePoint]:
        """For each (index, origin, position), fix that parameter there, and refit the others."""
        if not tasks:
            return []
        indices, origins, positions = zip(*tasks, strict=True)
        unit = np.array([origin.unit for origin in origins])
        fixed = np.eye(unit.shape[1], dtype=bool)[list(indices)]
        hessian = lm.damped(np.array([origin.hessian for origin in origins]), 1.0)
        moved = np.where(fixed, np.array(positions)[:, None], unit)
        # Each search starts where the quadratic model at its origin expects the ridge to be.
        gradient = np.einsum("nij,nj->ni", hessian, moved - unit)
        start = moved + lm.bounded_step(moved, gradient, hessian, fixed)
        result = lm.minimize(self._objective, start, REFIT_TOLERANCE, MAX_REFIT_STEPS, fixed)
        return ProfilePoint.of(result, self._best_deviance)

    def _find_ends(self) -> None:
        for _ in range(MAX_STEPS):
            unfinished = [branch for branch in self.branches if branch.end is None]
            if not unfinished or self.found_better_fit:
                break
            tasks = [(branch.index, branch.inner, branch.next_position()) for branch in unfinished]
            for branch, point in zip(unfinished, self.refit(tasks), strict=True):
                branch.advance(point)

    def _recheck_ends(self, branches: list[ProfileBranch]) -> list[ProfileBranch]:
        """Refit each end from other starts. Reopen and return the branches where that fits better.

        A branch follows one ridge of the likelihood, and another ridge may reach further.
        """
        closed, origins = [branch for branch in branches if branch.is_closed], self._distant_fits()
        tasks = [(branch.index, origin, branch.extent) for branch in closed for origin in origins]
        points, reopened = iter(self.refit(tasks)), []
        for branch in closed:
            best = min((next(points) for _ in origins), key=BY_DEVIANCE)
            if best.delta_deviance < 0.95 * branch.cutoff:
                branch.reopen(best)
                reopened.append(branch)
        return reopened

    def _distant_fits(self) -> list[ProfilePoint]:
        """Return the best fit, and a few good fits that lie far from it and from one another."""
        points = [point for branch in self.branches for point in branch.inside]
        units, chosen = np.array([point.unit for point in points]), [0]
        while len(chosen) < MAX_RECHECK_STARTS:
            distance = abs(units[:, None] - units[chosen]).max(axis=2).min(axis=1)
            if distance.max() < MAX_STEP:
                break
            chosen.append(int(distance.argmax()))
        return [points[index] for index in chosen]

    def _fill_in(self) -> None:
        """Add points between the best fit and each end, so that the profile can be drawn."""
        tasks = []
        for branch in self.branches:
            inside = branch.inside
            positions = np.array([branch.position(point) for point in inside])
            for at in np.linspace(positions[0], branch.position(branch.nearest_to_end), 6)[1:-1]:
                tasks.append((branch, inside[int(abs(positions - at).argmin())], float(at)))
        self._add_refits(tasks)
        # A point that fits worse than one further out may only have been on the wrong ridge.
        tasks = [
            (branch, origin, branch.position(point))
            for branch in self.branches
            for point in branch.points
            for better in [branch.best_beyond(point)]
            if better.delta_deviance < point.delta_deviance - MIN_IMPROVEMENT
            for origin in (better, branch.points[0])
        ]
        self._add_refits(tasks)

    def _add_refits(self, tasks: list[tuple[ProfileBranch, ProfilePoint, float]]) -> None:
        points = self.refit([(branch.index, origin, at) for branch, origin, at in tasks])
        for (branch, _, _), point in zip(tasks, points, strict=True):
            branch.add(point)
