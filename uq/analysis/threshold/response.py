"""Running the model at values of the varied parameters, once or over a sample of the inputs."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uq.analysis.core.base import Evaluate
from uq.analysis.core.output_matrix import side_by_side, solver_error
from uq.arrays import Floats
from uq.runs import BLOCK_CELLS, Runs

_ROUNDING = 1e-13
_TINY = 1e-300


class Single:
    """One run at each point. Its one curve is the output less the level."""

    def __init__(self, name: str, level: float, evaluate: Evaluate, columns: int) -> None:
        self._name, self._level, self._evaluate, self._columns = name, level, evaluate, columns
        self.tolerance = np.empty(0)
        self.failure = ""
        """The reason for the first run that failed."""

    def __call__(self, x: Floats) -> Floats:
        first = not len(self.tolerance)
        gaps = self.at({self._name: x})
        if first and not self._level:
            # A level of 0 has no size to judge rounding by, so the next point supplies one.
            for end, inner in ((0, 1), (-1, -2)):
                gaps[end] *= ~(abs(gaps[end]) < 1e-9 * abs(gaps[inner]))
        return gaps

    def at(self, points: Mapping[str, Floats]) -> Floats:
        """(points, columns, curves), for any of the parameters."""
        parts = [self._gaps(runs) for runs in self._runs(pd.DataFrame(points))]
        return np.concatenate(parts)

    def _runs(self, points: pd.DataFrame) -> Iterator[Runs]:
        size = max(1, BLOCK_CELLS // self._columns)
        for start in range(0, len(points), size):
            yield self._evaluate(points.iloc[start : start + size], searching=True)

    def _gaps(self, runs: Runs) -> Floats:
        self.failure = self.failure or runs.first_failure
        if not len(self.tolerance):
            self.tolerance = np.maximum(solver_error(runs), _ROUNDING) * abs(self._level)
        return (side_by_side(runs) - self._level)[:, :, None]


@dataclass(frozen=True)
class Goal:
    """To be on the safe side of the level with some probability."""

    probability: float
    safe: str
    confidence: float

    def ranks(self, n: int) -> tuple[int, int]:
        """The order statistics of n draws, from 1, that enclose the quantile with confidence."""
        from scipy.special import bdtr

        tail, below = (1 - self.confidence) / 2, bdtr(np.arange(n + 1), n, self.probability)
        return int(np.searchsorted(below, tail)), int(np.searchsorted(below, 1 - tail)) + 1

    @property
    def fewest_samples(self) -> int:
        """With which the confidence interval has both its ends."""
        likelier = max(self.probability, 1 - self.probability)
        return math.floor(math.log((1 - self.confidence) / 2) / math.log(likelier)) + 1


class Sampled(Single):
    """The same draws at each point.

    The goal is met where a quantile of the output is on the safe side, and unlike a count of safe
    draws that quantile is continuous. The curves are its gap, signed so that negative is safe,
    then that gap's lower and upper confidence limits.
    """

    def __init__(
        self,
        name: str,
        level: float,
        evaluate: Evaluate,
        columns: int,
        goal: Goal,
        draws: pd.DataFrame,
    ) -> None:
        super().__init__(name, level, evaluate, columns)
        self.tolerance = np.zeros(columns)
        self.goal, self.draws = goal, len(draws)
        self._draws, self._ranks = draws, goal.ranks(len(draws))
        self.safe_share: dict[float, Floats] = {}
        """At each value of the parameter that was tried, by column."""
        self.successes: dict[float, int] = {}

    def _runs(self, points: pd.DataFrame) -> Iterator[Runs]:
        n = self.draws
        width = self._columns + self._draws.shape[1] + points.shape[1]
        size = max(1, BLOCK_CELLS // (4 * n * width))
        for start in range(0, len(points), size):
            chosen = points.iloc[start : start + size]
            design = {name: np.tile(x, len(chosen)) for name, x in self._draws.items()}
            design |= {name: np.repeat(x.to_numpy(), n) for name, x in chosen.items()}
            yield self._evaluate(pd.DataFrame(design), searching=True, scratch=True)

    def _gaps(self, runs: Runs) -> Floats:
        ok = runs.ok
        self.failure = self.failure or runs.first_failure
        n, sign = self.draws, 1 if self.goal.safe == "below" else -1
        gaps = sign * (side_by_side(runs) - self._level)
        gaps[gaps == 0] = _TINY  # At the level is not on its safe side.
        x = runs.points[self._name].to_numpy()
        blocks = [slice(start, start + n) for start in range(0, len(runs), n)]
        return np.stack([self._quantiles(x[rows.start], gaps[rows][ok[rows]]) for rows in blocks])

    def _quantiles(self, x: float, gaps: Floats) -> Floats:
        """(columns, 3), from the runs that succeeded at one point."""
        p, good = self.goal.probability, len(gaps)
        failed = self.draws - good
        self.successes[x] = good
        # So many failed draws could decide the answer by themselves.
        if failed > min(p, 1 - p) * self.draws:
            self.safe_share[x] = np.full(self._columns, np.nan)
            return np.full((self._columns, 3), np.nan)
        self.safe_share[x] = (gaps < 0).mean(axis=0)
        # The limits take the failed draws as all safe, and as all unsafe.
        reach = abs(gaps).max(axis=0)
        ordered = np.vstack([-reach, np.sort(gaps, axis=0), reach])
        ranks = [math.ceil(p * good - 1e-9), self._ranks[0] - failed, self._ranks[1]]
        return np.asarray(ordered[np.clip(ranks, 0, good + 1)].T)
