"""Evaluates what a fuzzy analysis bounds: the outputs, or their means over the random inputs."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uq.analysis.core.base import Evaluate, Problem
from uq.analysis.core.output_matrix import column_keys, solver_error
from uq.arrays import Floats, Ints, Mask, spaced_to_last
from uq.runs import ROUNDING

PROBABILITIES = np.arange(1, 100, 2) / 100
"""A probability box (p-box) is made of the quantiles at these probabilities."""
MAX_PBOX_TIMES, MAX_PBOXES = 3, 12
"""Quantiles are stored at every point, so their number is limited for each output and in all."""
REPEATS = 4
"""One point is run this often, to see whether the model draws random numbers of its own."""
MIN_RANDOM_CHANGE = 1e-9
"""A smaller relative change is not random: a vectorized model may round each row differently."""
MAX_RUNS_PER_CALL = 250_000

Records = NDArray[np.void]
"""A structured array, whose fields `Response.allocate` lists."""


class Response:
    """The outputs as a function of the fuzzy inputs alone.

    With `draws`, the model runs at every draw for each point, and the response is the mean. The
    draws never change, so the mean is as smooth in the fuzzy inputs as the model is.
    """

    def __init__(
        self, evaluate: Evaluate, names: list[str], problem: Problem, draws: pd.DataFrame | None
    ) -> None:
        self._evaluate, self._draws, self.names = evaluate, draws, names
        self.averaged = draws is not None
        self.samples = 1 if draws is None else len(draws)
        self.columns = column_keys(problem.outputs)
        count = len(self.columns)
        self.pbox_columns = _pbox_columns(self.columns) if self.averaged else []
        self.binary = np.ones(count, dtype=bool)
        """Whether every run so far gave 0 or 1."""
        self.resolution = np.full(count, ROUNDING)
        """The relative error that the solver may leave."""
        self.noise = np.zeros(count)
        """The largest value that was seen to be no more than solver error."""
        self.repeat_range = np.zeros(count)
        """How much the response differs between repeats at one point."""

    def at_any_time(self, chosen: Mask) -> Mask:
        """Return a mask of all the columns of each output that has a `chosen` column."""
        outputs = self.columns["output"]
        return np.asarray(outputs.isin(outputs[chosen]))

    @property
    def probabilities(self) -> Mask:
        """The columns of outputs that were 0 or 1 in every run, so that a mean is a probability."""
        return ~self.at_any_time(~self.binary)

    def allocate(self, n: int) -> Records:
        """Return an unfilled record for each of n points. A column is one output at one time."""
        count = len(self.columns)
        fields = [
            ("values", float, (count,)),  # A value is NaN where no run succeeded.
            ("failed", np.intp, ()),  # This is the number of failed runs.
            ("errors", float, (count if self.averaged else 0,)),  # Means have standard errors.
            ("quantiles", float, (len(self.pbox_columns), len(PROBABILITIES))),
        ]
        return np.empty(n, fields)

    def evaluate_into(self, points: Floats, results: Records) -> None:
        """Run the model at `points`, and fill in the record of each in `results`."""
        size = max(1, MAX_RUNS_PER_CALL // self.samples)
        for start in range(0, len(points), size):
            part, into = points[start : start + size], results[start : start + size]
            runs = self._evaluate(self._design(part))
            into["failed"] = (~runs.ok).reshape(len(part), -1).sum(axis=1)
            self.resolution = np.fmax(self.resolution, solver_error(runs))
            noisy = [runs.noisy.get(name, [0] * len(at)) for name, at in runs.times.items()]
            counts, first = np.concatenate(noisy), 0
            for block in runs.blocks():
                columns = first + np.arange(len(block.times))
                first += len(columns)
                self._track_precision(block.values, columns, counts[columns])
                if self.averaged:
                    self._average(block.values, into, columns)
                else:
                    into["values"][:, columns] = block.values

    def measure_repeatability(self, point: Floats) -> None:
        """Set `repeat_range`, so that a search does not take a model's random noise for peaks."""
        results = self.allocate(REPEATS)
        self.evaluate_into(np.tile(point, (REPEATS, 1)), results)
        low, high = np.fmin.reduce(results["values"]), np.fmax.reduce(results["values"])
        floor = np.maximum(self.resolution, MIN_RANDOM_CHANGE) * np.maximum(abs(low), abs(high))
        self.repeat_range = np.where(high - low > floor, high - low, 0)

    def _design(self, points: Floats) -> pd.DataFrame:
        design = dict(zip(self.names, np.repeat(points, self.samples, axis=0).T, strict=True))
        for name, column in () if self._draws is None else self._draws.items():
            design[name] = np.tile(column.to_numpy(), len(points))
        return pd.DataFrame(design)

    def _track_precision(self, values: Floats, columns: Ints, counts: Ints) -> None:
        """Update `binary` and `noise`. `counts` says how many values of each column are noise."""
        self.binary[columns] &= zero_or_one(values)
        for j in np.flatnonzero(counts):
            # Runs record how many values are noise but not which, so the smallest are assumed.
            level = np.partition(abs(values[:, j]), counts[j] - 1)[counts[j] - 1]
            self.noise[columns[j]] = np.fmax(self.noise[columns[j]], level)

    def _average(self, values: Floats, into: Records, columns: Ints) -> None:
        """Store the mean, its standard error and the quantiles over the draws at each point."""
        by_point = np.ascontiguousarray(values.T).reshape(len(columns), -1, self.samples)
        succeeded = self.samples - into["failed"]
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            mean = np.nansum(by_point, axis=2) / succeeded
            squares = np.nansum((by_point - mean[..., None]) ** 2, axis=2)
            into["values"][:, columns] = mean.T
            into["errors"][:, columns] = np.sqrt(squares / (succeeded - 1) / succeeded).T
        ranks = np.maximum(np.ceil(succeeded[:, None] * PROBABILITIES - 1e-9).astype(int) - 1, 0)
        for j in np.flatnonzero(np.isin(columns, self.pbox_columns)):
            ordered = np.sort(by_point[j], axis=1)
            box = self.pbox_columns.index(columns[j])
            into["quantiles"][:, box] = np.take_along_axis(ordered, ranks, axis=1)


def zero_or_one(values: Floats) -> Mask:
    """Return which columns hold only 0 and 1, apart from failed runs."""
    return np.asarray(((values == 0) | (values == 1) | np.isnan(values)).all(axis=0))


def _pbox_columns(columns: pd.DataFrame) -> list[int]:
    """Choose each output's last time, and as many evenly spaced times as the limits allow."""
    outputs = [rows.index for _, rows in columns.groupby("output", sort=False)][:MAX_PBOXES]
    chosen = []
    for own in outputs:
        count = min(len(own), MAX_PBOX_TIMES, MAX_PBOXES // len(outputs))
        chosen += own[spaced_to_last(len(own), count)].tolist()
    return chosen
