"""The fitted curve with its bands: at the observations, and between them for a smooth figure."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uq.analysis.fit.bootstrap import simulate
from uq.analysis.fit.likelihoods import Loss
from uq.analysis.fit.multistart import Optimum
from uq.analysis.fit.predictor import Predictor
from uq.arrays import Floats
from uq.errors import SettingError

BAND_DRAWS = 400
"""The most draws that the bands are made from."""

_NEW_DATA = 2000
"""Data sets simulated for the band in which observations are expected."""
_MAX_CELLS = 4_000_000
_SMOOTH_TIMES = 121
_LIMITS = ["low", "high", "data_low", "data_high"]


@dataclass(frozen=True)
class Bands:
    """`values` has a row for the best fit, and then one for each draw."""

    curve: Predictor
    loss: Loss
    optimum: Optimum
    values: Floats
    confidence: float

    def at_observations(self, rng: np.random.Generator) -> pd.DataFrame:
        """These are the runs that the results keep."""
        runs = self.curve.run(self.values, self.curve.series.times, precise=False, trial=False)
        return self._limits(self.curve.at_observations(runs)[runs.ok], self.optimum.spread, rng)

    def between(self, rng: np.random.Generator) -> pd.DataFrame:
        """For each column of values at few times. A count per period has nothing in between."""
        series, parts = self.curve.series, []
        for index, column in enumerate(self.curve.observed):
            own = series.column == index
            per_period = np.isfinite(series.since[own]).any()
            if per_period or not 1 < len(np.unique(series.time[own])) < _SMOOTH_TIMES / 2:
                continue
            times = np.linspace(series.time[own].min(), series.time[own].max(), _SMOOTH_TIMES)
            with suppress(SettingError):  # A Python model gives only the times that it was asked.
                runs = self.curve.run(self.values, times, precise=False, trial=True)
                means = np.broadcast_to(runs.values(column), (len(runs), len(times)))
                if runs.ok[0]:
                    spread = np.full(len(times), self.optimum.spread[own][0])
                    limits = self._limits(means[runs.ok], spread, rng)
                    parts.append(limits.assign(output=column, time=times, fitted=means[0]))
        empty = pd.DataFrame(columns=[*_LIMITS, "time", "fitted"], dtype=float).assign(output="")
        return pd.concat(parts, ignore_index=True) if parts else empty

    def _limits(self, means: Floats, spread: Floats, rng: np.random.Generator) -> pd.DataFrame:
        count = min(_NEW_DATA, max(len(means), _MAX_CELLS // len(spread)))
        repeated = np.resize(means, (count, len(spread)))
        new, _ = simulate(self.loss, self.optimum, repeated, spread, rng)
        levels = [(1 - self.confidence) / 2, (1 + self.confidence) / 2]
        limits = np.vstack([np.quantile(each, levels, axis=0) for each in (means, new)])
        return pd.DataFrame(limits.T, columns=_LIMITS)
