"""Runs the model for a fit, and picks out its value for each observation."""

import logging
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uq.analysis.core.base import Evaluate
from uq.analysis.fit.data.observables import Observed
from uq.analysis.fit.data.observed_series import ObservedSeries
from uq.arrays import Floats
from uq.runs import Runs

MAX_RUN_SECONDS = 0.02
MAX_SLOW_SECONDS = 5.0
"""A hint is logged once batches slower than `MAX_RUN_SECONDS` a run have taken this long."""


@dataclass
class Predictor:
    """Predicts one group's series from values of the parameters `names`, and counts the runs."""

    evaluate: Evaluate
    names: list[str]
    known: Mapping[str, float]
    """The group's own values of parameters that are not estimated."""
    observed: Mapping[str, Observed]
    series: ObservedSeries
    slow_hint: str = ""
    """This is logged once if runs are very slow. It is not saved, as it depends on the clock."""

    def __post_init__(self) -> None:
        self._times = self.series.times
        self._parameters = pd.Index([*self.names, *self.known])
        self.runs, self._slow_seconds = 0, 0.0
        self.failures: Counter[str] = Counter()
        masks = {name: self.series.column == index for index, name in enumerate(self.observed)}
        self.columns = {name: rows for name, rows in masks.items() if rows.any()}
        """Which observations belong to each column. A column with none is left out."""

    def __call__(self, values: Floats, precise: bool = False) -> Floats:
        """Return the predictions, (n, m), for the n trial points of a search."""
        return self.at_observations(self.run(values, self._times, precise))

    def run(self, values: Floats, times: Floats, precise: bool = False, trial: bool = True) -> Runs:
        """Run the model and count the runs. Trial runs are not saved, and may fail."""
        known = np.broadcast_to(list(self.known.values()), (len(values), len(self.known)))
        points = pd.DataFrame(np.hstack([values, known]), columns=self._parameters)
        outputs = {column: each.expression for column, each in self.observed.items()}
        options: dict[str, Any] = {"precise": precise, "searching": trial, "scratch": trial}
        started = time.perf_counter()
        runs = self.evaluate(points, outputs=outputs, times=times.tolist(), **options)
        seconds = time.perf_counter() - started
        if self.runs and seconds > MAX_RUN_SECONDS * len(runs):  # The first run also compiles.
            self._slow_seconds += seconds
        if self.slow_hint and self._slow_seconds > MAX_SLOW_SECONDS:
            logging.getLogger("uq").warning(self.slow_hint)
            self.slow_hint = ""
        self.runs += len(runs)
        self.failures.update(runs.status[~runs.ok])
        return runs

    def at_observations(self, runs: Runs) -> Floats:
        """Return the predictions, (n, m), from runs that were made at the series's own times."""
        series, times = self.series, self._times
        means = np.empty((len(runs), len(series.values)))
        for column, rows in self.columns.items():
            values = np.broadcast_to(runs.values(column), (len(runs), len(times)))
            means[:, rows] = values[:, np.searchsorted(times, series.time[rows])]
            periods = rows & ~np.isnan(series.since)
            means[:, periods] -= values[:, np.searchsorted(times, series.since[periods])]
            means[:, rows] *= series.directions.get(column) or 1
        return means
