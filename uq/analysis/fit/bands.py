"""Computes the confidence band of the fitted curve, and the prediction band for new data."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uq.analysis.fit.bootstrap import simulate_data
from uq.analysis.fit.levenberg_marquardt import MAX_CELLS
from uq.analysis.fit.likelihoods import Loss
from uq.analysis.fit.multistart import Optimum
from uq.analysis.fit.predictor import Predictor
from uq.arrays import Floats
from uq.errors import SettingError

MAX_BAND_DRAWS = 400
MAX_SIMULATED_DATA_SETS = 2000
GRID_POINTS = 121
BAND_COLUMNS = ["low", "high", "data_low", "data_high"]


@dataclass(frozen=True)
class Bands:
    """Makes the bands from parameter `values`: the best fit in the first row, and then draws."""

    predictor: Predictor
    loss: Loss
    optimum: Optimum
    values: Floats
    confidence: float

    def at_observations(self, rng: np.random.Generator) -> pd.DataFrame:
        """Return the bands at each observation. Only these runs of a fit are saved."""
        predictor = self.predictor
        runs = predictor.run(self.values, predictor.series.times, precise=False, trial=False)
        return self._limits(predictor.at_observations(runs)[runs.ok], self.optimum.dispersion, rng)

    def on_grid(self, rng: np.random.Generator) -> pd.DataFrame:
        """Return smooth curves for the columns with few times, except for counts per period."""
        series, parts = self.predictor.series, []
        for column, rows in self.predictor.columns.items():
            per_period = np.isfinite(series.since[rows]).any()
            if per_period or not 1 < len(np.unique(series.time[rows])) < GRID_POINTS / 2:
                continue
            times = np.linspace(series.time[rows].min(), series.time[rows].max(), GRID_POINTS)
            with suppress(SettingError):  # A Python model may give no times but those of the data.
                runs = self.predictor.run(self.values, times, precise=False, trial=True)
                means = np.broadcast_to(runs.values(column), (len(runs), len(times)))
                if runs.ok[0]:
                    dispersion = np.full(len(times), self.optimum.dispersion[rows][0])
                    limits = self._limits(means[runs.ok], dispersion, rng)
                    parts.append(limits.assign(output=column, time=times, fitted=means[0]))
        empty = pd.DataFrame(columns=[*BAND_COLUMNS, "time", "fitted"], dtype=float)
        return pd.concat(parts, ignore_index=True) if parts else empty.assign(output="")

    def _limits(self, means: Floats, dispersion: Floats, rng: np.random.Generator) -> pd.DataFrame:
        count = min(MAX_SIMULATED_DATA_SETS, max(len(means), MAX_CELLS // len(dispersion)))
        repeated = np.resize(means, (count, len(dispersion)))
        new, _ = simulate_data(self.loss, self.optimum, repeated, dispersion, rng)
        levels = [(1 - self.confidence) / 2, (1 + self.confidence) / 2]
        limits = np.vstack([np.quantile(each, levels, axis=0) for each in (means, new)])
        return pd.DataFrame(limits.T, columns=BAND_COLUMNS)
