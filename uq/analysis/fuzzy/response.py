"""What is bounded over a cut: the outputs themselves, or their means over the random inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uq.analysis.core.base import Evaluate
from uq.analysis.core.output_matrix import column_keys
from uq.arrays import Floats, Ints, Mask, spaced_to_last
from uq.runs import ROUNDING, Block, Runs

PROBABILITIES = np.arange(1, 100, 2) / 100
"""Of the quantiles that make up a probability box."""

BOX_TIMES = 3
MAX_BOXES = 12
"""Quantiles are kept at every point, so only for so many times of an output, and in all."""

REPEATS = 4
"""Runs at one point, to see whether the model draws random numbers of its own."""

CALL_RUNS = 250_000
"""The most runs asked for at once."""

_REPEATABLE = 1e-9
"""A vectorized model may round differently from row to row."""


@dataclass(frozen=True)
class ResponseValues:
    """The response at n points. A column is one output at one time."""

    values: Floats
    """(n, columns) NaN where no run succeeded."""
    failed: Ints
    """(n,) how many runs failed."""
    errors: Floats
    """(n, columns) standard errors of means; (n, 0) without random inputs."""
    quantiles: Floats
    """(n, len(Response.boxed), len(PROBABILITIES))."""


class Response:
    """The outputs as a function of the fuzzy inputs alone.

    With `draws`, the model runs at every draw for each point, and the response is the mean. The
    draws never change, so the mean is as smooth in the fuzzy inputs as the model is.
    """

    def __init__(
        self,
        evaluate: Evaluate,
        names: Sequence[str],
        outputs: Mapping[str, Floats],
        draws: pd.DataFrame | None,
    ) -> None:
        self._evaluate, self._draws, self.names = evaluate, draws, list(names)
        self.averaged = draws is not None
        self.samples = 1 if draws is None else len(draws)
        self.columns = column_keys(outputs)
        count = len(self.columns)
        self.boxed = _boxed(self.columns) if self.averaged else []
        """The columns whose quantiles are kept."""
        self.binary = np.ones(count, dtype=bool)
        """Whether every run so far gave 0 or 1."""
        self.resolution = np.full(count, ROUNDING)
        """The relative error that the solver may leave."""
        self.noise = np.zeros(count)
        """The size up to which values were seen to be lost in solver error."""
        self.scatter = np.zeros(count)
        """How much the response differs between repeats at one point."""
        self._sizes = np.array([len(times) for times in outputs.values()])
        self._first = dict(zip(outputs, np.cumsum(self._sizes) - self._sizes, strict=True))

    def at_any_time(self, chosen: Mask) -> Mask:
        """Every column of each output that has a `chosen` one."""
        return np.repeat(np.logical_or.reduceat(chosen, list(self._first.values())), self._sizes)

    @property
    def probabilities(self) -> Mask:
        """The columns of outputs that were 0 or 1 in every run, so that a mean is a probability."""
        return ~self.at_any_time(~self.binary)

    def blank(self, n: int) -> ResponseValues:
        """Room for n points."""
        count = len(self.columns)
        return ResponseValues(
            np.empty((n, count)),
            np.zeros(n, dtype=np.intp),
            np.empty((n, count * self.averaged)),
            np.empty((n, len(self.boxed), len(PROBABILITIES))),
        )

    def read(self, points: Floats, into: ResponseValues, first: int) -> None:
        """Run the model at `points`, and fill the rows of `into` from `first` on."""
        size = max(1, CALL_RUNS // self.samples)
        for start in range(0, len(points), size):
            part = points[start : start + size]
            rows = slice(first + start, first + start + len(part))
            runs = self._evaluate(self._design(part))
            into.failed[rows] = (~runs.ok).reshape(len(part), -1).sum(axis=1)
            done = dict.fromkeys(self._first, 0)
            for block in runs.blocks():
                own = slice(done[block.output], done[block.output] + len(block.times))
                done[block.output] = own.stop
                columns = np.arange(own.start, own.stop) + self._first[block.output]
                self._inspect(runs, block, own, columns)
                if self.averaged:
                    self._average(block.values, into, rows, columns)
                else:
                    into.values[rows, columns] = block.values

    def repeat(self, point: Floats) -> None:
        """Measure `scatter`. A search would take the noise of a stochastic model for peaks."""
        reading = self.blank(REPEATS)
        self.read(np.tile(point, (REPEATS, 1)), reading, 0)
        low, high = np.fmin.reduce(reading.values), np.fmax.reduce(reading.values)
        floor = np.maximum(self.resolution, _REPEATABLE) * np.maximum(abs(low), abs(high))
        self.scatter = np.where(high - low > floor, high - low, 0)

    def _design(self, points: Floats) -> pd.DataFrame:
        design = dict(zip(self.names, np.repeat(points, self.samples, axis=0).T, strict=True))
        for name, column in () if self._draws is None else self._draws.items():
            design[name] = np.tile(column.to_numpy(), len(points))
        return pd.DataFrame(design)

    def _inspect(self, runs: Runs, block: Block, own: slice, columns: Ints) -> None:
        values = block.values
        self.binary[columns] &= zero_or_one(values)
        if block.output in runs.resolution:
            relative = runs.resolution[block.output][own]
            self.resolution[columns] = np.fmax(self.resolution[columns], relative)
        counts = runs.noisy[block.output][own] if block.output in runs.noisy else np.zeros(0, int)
        for j in np.flatnonzero(counts):
            # Runs say how many values are noise, not which: at the least, the smallest so many.
            level = np.partition(abs(values[:, j]), counts[j] - 1)[counts[j] - 1]
            self.noise[columns[j]] = np.fmax(self.noise[columns[j]], level)

    def _average(self, values: Floats, into: ResponseValues, rows: slice, columns: Ints) -> None:
        by_point = np.ascontiguousarray(values.T).reshape(len(columns), -1, self.samples)
        good = self.samples - into.failed[rows]
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            mean = np.nansum(by_point, axis=2) / good
            squares = np.nansum((by_point - mean[..., None]) ** 2, axis=2)
            into.values[rows, columns] = mean.T
            into.errors[rows, columns] = np.sqrt(squares / (good - 1) / good).T
        places = np.maximum(np.ceil(good[:, None] * PROBABILITIES - 1e-9).astype(int) - 1, 0)
        for j in np.flatnonzero(np.isin(columns, self.boxed)):
            ordered = np.sort(by_point[j], axis=1)
            box = self.boxed.index(columns[j])
            into.quantiles[rows, box] = np.take_along_axis(ordered, places, axis=1)


def zero_or_one(values: Floats) -> Mask:
    """Which columns hold nothing else, failed runs aside."""
    return np.asarray(((values == 0) | (values == 1) | np.isnan(values)).all(axis=0))


def _boxed(columns: pd.DataFrame) -> list[int]:
    """Each output's last time; then, while there is room, others evenly spaced."""
    outputs = [rows.index for _, rows in columns.groupby("output", sort=False)][:MAX_BOXES]
    chosen = []
    for own in outputs:
        count = min(len(own), BOX_TIMES, MAX_BOXES // len(outputs))
        chosen += own[spaced_to_last(len(own), count)].tolist()
    return chosen
