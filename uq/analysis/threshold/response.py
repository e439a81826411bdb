"""The functions whose roots a threshold search finds: an output, or its quantile, minus a level."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from uq.analysis.core.base import Evaluate, Problem
from uq.analysis.core.intervals import quantile_interval_ranks
from uq.analysis.core.output_matrix import output_values, solver_error
from uq.arrays import Floats
from uq.runs import MAX_BLOCK_CELLS, Runs

_MIN_RTOL = 1e-13
_TINY = 1e-300


@dataclass
class OutputResponse:
    """The gap between the output and the level, from one run at each value of a parameter.

    Gaps have the shape (points, columns, curves). A column is one output at one time, and here it
    has one curve. After the first call, `tolerance` holds the gap that counts as 0 in each column.
    """

    problem: Problem
    level: float
    evaluate: Evaluate
    name: str

    def __post_init__(self) -> None:
        self.tolerance = np.empty(0)
        self.failure = ""
        """The reason for the first run that failed."""

    def __call__(self, x: Floats) -> Floats:
        first = not len(self.tolerance)
        gaps = self.at({self.name: x})
        if first and not self.level:
            # A level of 0 has no size to judge rounding by, so the next point supplies one.
            for end, inner in ((0, 1), (-1, -2)):
                gaps[end] *= ~(abs(gaps[end]) < 1e-9 * abs(gaps[inner]))
        return gaps

    def at(self, points: Mapping[str, Floats]) -> Floats:
        """Return the gaps at points that may set any of the parameters."""
        table, size = pd.DataFrame(points), max(1, MAX_BLOCK_CELLS // self._cells(len(points)))
        starts = range(0, len(table), size)
        return np.concatenate([self._gaps(table.iloc[start : start + size]) for start in starts])

    def run(self, points: pd.DataFrame, **options: Any) -> Runs:
        """Return the runs at these points, with only the outputs that are searched."""
        runs = self.evaluate(points, searching=True, **options)
        self.failure = self.failure or runs.first_failure
        return replace(runs, times={name: runs.times[name] for name in self.problem.outputs})

    def _cells(self, parameters: int) -> int:
        """Return how many values one point takes in memory, if it sets this many parameters."""
        return self.problem.columns

    def _gaps(self, points: pd.DataFrame) -> Floats:
        runs = self.run(points)
        if not len(self.tolerance):
            self.tolerance = np.maximum(solver_error(runs), _MIN_RTOL) * abs(self.level)
        return (output_values(runs) - self.level)[:, :, None]


@dataclass(frozen=True)
class Goal:
    """The requirement that the output is on the `safe` side of the level with a probability."""

    probability: float
    safe: str
    confidence: float

    @property
    def min_samples(self) -> int:
        """The number of draws that the quantile's confidence interval needs to have both ends."""
        likelier = max(self.probability, 1 - self.probability)
        return math.floor(math.log((1 - self.confidence) / 2) / math.log(likelier)) + 1


@dataclass
class QuantileResponse(OutputResponse):
    """The gap between a quantile of the output and the level, from the same draws at each point.

    The goal is met where that quantile is on the safe side. Unlike a count of safe draws, the
    quantile is continuous. There are three curves: its gap, signed so that negative is safe, and
    then the lower and upper confidence limits of that gap.
    """

    goal: Goal
    draws: pd.DataFrame

    def __post_init__(self) -> None:
        self.tolerance, self.failure, goal = np.zeros(self.problem.columns), "", self.goal
        self._ranks = quantile_interval_ranks(goal.probability, len(self.draws), goal.confidence)
        self.safe_fraction: dict[float, Floats] = {}
        """The fraction of safe draws in each column, at each value that was tried."""
        self.successes: dict[float, int] = {}

    def _cells(self, parameters: int) -> int:
        return 4 * len(self.draws) * (self.problem.columns + len(self.draws.columns) + parameters)

    def _gaps(self, points: pd.DataFrame) -> Floats:
        design = {name: np.tile(x, len(points)) for name, x in self.draws.items()}
        design |= {name: np.repeat(x.to_numpy(), len(self.draws)) for name, x in points.items()}
        runs = self.run(pd.DataFrame(design), scratch=True)
        gaps = (1 if self.goal.safe == "below" else -1) * (output_values(runs) - self.level)
        gaps[gaps == 0] = _TINY  # An output exactly at the level is not safe.
        blocks = zip(np.split(gaps, len(points)), np.split(runs.ok, len(points)), strict=True)
        kept = (block[ok] for block, ok in blocks)
        return np.stack(list(map(self._quantiles, points[self.name].to_numpy(), kept)))

    def _quantiles(self, x: float, gaps: Floats) -> Floats:
        """Return the (columns, 3) curves at one point, from the runs that succeeded there."""
        p, succeeded = self.goal.probability, len(gaps)
        failed = len(self.draws) - succeeded
        self.successes[x] = succeeded
        # So many failed draws could decide the answer by themselves.
        if failed > min(p, 1 - p) * len(self.draws):
            self.safe_fraction[x] = np.full(self.problem.columns, np.nan)
            return np.full((self.problem.columns, 3), np.nan)
        self.safe_fraction[x] = (gaps < 0).mean(axis=0)
        # The limits take the failed draws as all safe, and as all unsafe.
        extreme = abs(gaps).max(axis=0)
        ordered = np.vstack([-extreme, np.sort(gaps, axis=0), extreme])
        ranks = [math.ceil(p * succeeded - 1e-9), self._ranks[0] - failed, self._ranks[1]]
        return np.asarray(ordered[np.clip(ranks, 0, succeeded + 1)].T)
