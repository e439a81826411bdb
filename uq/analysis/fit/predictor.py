"""The model's value for each observation of a series."""

import logging
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from uq.analysis.core.base import Evaluate
from uq.analysis.fit.data.observables import Observed
from uq.analysis.fit.data.observations import Series
from uq.arrays import Floats
from uq.runs import Runs

MAX_RUN_SECONDS = 0.02
MAX_SLOW_SECONDS = 5.0
"""A hint is logged once batches slower than `MAX_RUN_SECONDS` a run have taken this long."""


@dataclass
class Predictor:
    """Runs the model for one series, and keeps count."""

    evaluate: Evaluate
    names: list[str]
    known: Mapping[str, float]
    """The group's own values of parameters that are not estimated."""
    observed: Mapping[str, Observed]
    series: Series
    slow_hint: str = ""
    """What to log, once, if the runs are very slow. It is no result, as it depends on the clock."""
    runs: int = 0
    failures: Counter[str] = field(default_factory=Counter)
    falling: set[str] = field(default_factory=set)
    """The columns whose model values fell clearly over time in any trial run."""

    def __post_init__(self) -> None:
        self._times = self.series.times
        self._parameters = pd.Index([*self.names, *self.known])
        self._slow_seconds = 0.0
        self.columns = [self.series.column == index for index in np.unique(self.series.column)]
        """The observations of each column that has any."""

    def __call__(self, values: Floats, precise: bool) -> Floats:
        """For the trial points of a search."""
        means = self.at_observations(self.run(values, self._times, precise=precise, trial=True))
        for index, column in enumerate(self.observed):
            if column not in self.falling and _falls(means[:, self.series.column == index]):
                self.falling.add(column)
        return means

    def run(self, values: Floats, times: Floats, precise: bool, trial: bool) -> Runs:
        known = np.broadcast_to(list(self.known.values()), (len(values), len(self.known)))
        points = pd.DataFrame(np.hstack([values, known]), columns=self._parameters)
        started = time.perf_counter()
        runs = self.run_points(points, times, precise, trial)
        seconds = time.perf_counter() - started
        if self.runs and seconds > MAX_RUN_SECONDS * len(runs):  # The first run also compiles.
            self._slow_seconds += seconds
        if self.slow_hint and self._slow_seconds > MAX_SLOW_SECONDS:
            logging.getLogger("uq").warning(self.slow_hint)
            self.slow_hint = ""
        self.runs += len(runs)
        self.failures.update(runs.status[~runs.ok])
        return runs

    def run_points(self, points: pd.DataFrame, times: Floats, precise: bool, trial: bool) -> Runs:
        """Run the model at points that may set any parameter, without counting the runs."""
        return self.evaluate(
            points,
            outputs={column: each.expression for column, each in self.observed.items()},
            times=times.tolist(),
            precise=precise,
            searching=trial,
            scratch=trial,
        )

    def at_observations(self, runs: Runs) -> Floats:
        """(n, m), from runs at the series's own times."""
        series, times = self.series, self._times
        means = np.empty((len(runs), len(series.values)))
        for index, column in enumerate(self.observed):
            course = np.broadcast_to(runs.values(column), (len(runs), len(times)))
            own = series.column == index
            means[:, own] = course[:, np.searchsorted(times, series.time[own])]
            own &= ~np.isnan(series.since)
            means[:, own] -= course[:, np.searchsorted(times, series.since[own])]
        return means


def _falls(means: Floats) -> bool:
    """Test whether any row loses a quarter of its value.

    Smaller falls and negative values are ignored, as a Python model's own solver can cause them.
    """
    peak = np.maximum.accumulate(means, axis=1)
    sound = (means >= -0.01 * peak[:, -1:]).all(axis=1)
    return bool((means[sound] < 0.75 * peak[sound] - 1e-6).any())
