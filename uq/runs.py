"""The results of model runs, in the form in which `uq.execute` hands them to `uq.analysis`.

These types are defined here so that neither of those packages imports the other.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from uq.arrays import Floats, Ints, Mask, Texts
from uq.notes import CONSTANT, ONLY_NOISE, SOLVER_NOISE
from uq.words import listing, percent

OK = "ok"
"""The status of a run that succeeded. Any other status is the reason for a failure."""

BASE = "base"
"""The name of the only scenario, or the only fuzzy term, if the study names none."""

ROUNDING = 1e-14
"""The relative error of an output that was computed without a solver."""

MAX_BLOCK_CELLS = 4_000_000
"""The most values in one `Block` (32 MB), so that an analysis holds only a few columns at once."""

BLOCKS_PER_READ = 4
"""This many blocks are read at once, as opening the files costs more than reading one block."""

MIN_NOISY_FRACTION = 0.05
"""A ranking gets a note if the output is below the solver's error in this fraction of the runs."""

PATTERN_SIGNIFICANCE = 0.005
"""The significance level, over all inputs together, of the tests in `failure_pattern`."""


def all_ok(n: int) -> Texts:
    """Return the status array of n runs that have not failed."""
    status = np.empty(n, dtype=object)
    status.fill(OK)  # np.full would make a new string for every run
    return status


def fail(status: Texts, where: Mask, reason: str | Texts) -> None:
    """Mark runs as failed, in place. A run keeps the first reason it was given."""
    if where.any():
        np.copyto(status, np.asarray(reason, dtype=object), where=where & (status == OK))


def rounded_time(time: float) -> float:
    """Round a time to the digits of a column's name, so that 3 * 0.1 becomes 0.3."""
    return float(f"{time:.15g}")


def column_names(output: str, times: Floats) -> list[str]:
    """Return `name` for a scalar output, or `name@time` for each time of a time series."""
    return [output if np.isnan(time) else f"{output}@{time:.15g}" for time in times]


def input_column(name: str, taken: Iterable[str]) -> str:
    """Return an input's column name, with " (input)" added if another column has its name."""
    return f"{name} (input)" if name in taken else name


def failure_pattern(points: pd.DataFrame, failed: Mask) -> str:
    """Describe where the runs failed, such as "high a and low b", or return "" if nowhere special.

    Each input, and its distance from its median, gets a rank-sum test (Mann and Whitney 1947).
    """
    n, count = len(failed), int(failed.sum())
    if count in (0, n):
        return ""
    found = []
    for name, column in points.items():
        rank = column.rank().to_numpy()
        shift, width = (_rank_sum(x, failed) for x in (rank, abs(rank - (n + 1) / 2)))
        if abs(shift) >= abs(width):
            words = "low" if shift < 0 else "high"
        else:
            words = "middling" if width < 0 else "extreme"
        z = max(abs(shift), abs(width))
        if math.erfc(z / math.sqrt(2)) * points.shape[1] < PATTERN_SIGNIFICANCE:
            found.append((-z, f"{words} {name}"))
    return listing(text for _, text in sorted(found)[:5])


def _rank_sum(scores: Floats, chosen: Mask) -> float:
    """Return the z statistic of the mean score in the chosen rows."""
    n, count = len(scores), int(chosen.sum())
    variance = scores.var() * (n - count) / (count * (n - 1))
    return float((scores[chosen].mean() - scores.mean()) / variance**0.5) if variance > 0 else 0.0


@dataclass
class Batch:
    """What a model returns for one chunk of n points."""

    values: dict[str, Floats]
    """Each output as (n,) for a scalar or (n, times) for a series. Failed runs are NaN."""
    status: Texts
    """For each run, `OK` or the reason why it failed."""
    noisy: dict[str, Ints] = field(default_factory=dict)
    """For each output and time, the number of runs whose value is below its solver error."""
    resolution: dict[str, Floats] = field(default_factory=dict)
    """For each output and time, the solver's relative error. The default is `ROUNDING`."""
    traceback: str = ""
    """The traceback of the first run that raised an exception, if any did."""
    python_seconds: float = 0.0
    """The time that SciPy's solvers held the GIL, during which more threads do not help."""

    @classmethod
    def checked(cls, values: dict[str, Floats], status: Texts) -> "Batch":
        """Fail the runs with a non-finite output, and set the outputs of failed runs to NaN."""
        for name, array in values.items():
            finite = np.isfinite(array).all(axis=tuple(range(1, array.ndim)))
            fail(status, np.asarray(~finite), f"{name} is not a finite number")
        failed = status != OK
        if failed.any():
            values = {name: np.where(failed, np.nan, array.T).T for name, array in values.items()}
        return cls(values, status)


@dataclass(frozen=True)
class Block:
    """The values of one output in all n runs: one column for a scalar, or k times of a series."""

    output: str
    times: Floats
    """The time of each column. It is NaN for a scalar output."""
    values: Floats
    """An (n, k) array with one row for each run. The rows of failed runs are NaN."""
    undefined: list[str]
    """For each column, why it cannot be ranked (it is constant, or only noise), or empty text."""
    caution: list[str]
    """For each column, what a ranking of it must say in its `note`, or empty text."""
    error: Floats
    """For each column, the largest difference between two runs that may be numerical error."""


@dataclass(frozen=True)
class Runs:
    """The runs of a design. Output values may be on disk, so they are read on demand."""

    points: pd.DataFrame
    status: Texts
    times: Mapping[str, Floats]
    """The times of each output. A scalar output has the single time NaN."""
    read: Callable[[str, slice], Floats]
    """A function that reads k columns of an output as (n, k). Prefer `blocks` or `values`."""
    noisy: Mapping[str, Ints] = field(default_factory=dict)
    resolution: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def from_arrays(
        cls, points: pd.DataFrame, values: Mapping[str, Floats], times: Floats | None = None
    ) -> "Runs":
        """Wrap outputs of shape (n,) or (n, times). A run with a non-finite value has failed."""
        columns = {
            name: np.asarray(array, dtype=float).reshape(len(points), -1)
            for name, array in values.items()
        }
        batch = Batch.checked(columns, all_ok(len(points)))
        at = {
            name: times if times is not None and np.ndim(array) == 2 else np.array([np.nan])
            for name, array in values.items()
        }
        return cls(points, batch.status, at, lambda name, k: batch.values[name][:, k])

    @classmethod
    def concat(cls, parts: Sequence["Runs"]) -> "Runs":
        """Concatenate the runs of several designs that have the same outputs."""
        first = parts[0]
        return cls(
            pd.concat([part.points for part in parts], ignore_index=True),
            np.concatenate([part.status for part in parts]),
            first.times,
            lambda name, k: np.concatenate([part.read(name, k) for part in parts]),
            {name: np.sum([part.noisy[name] for part in parts], axis=0) for name in first.noisy},
            {
                name: np.max([part.resolution[name] for part in parts], axis=0)
                for name in first.resolution
            },
        )

    def __len__(self) -> int:
        return len(self.status)

    @property
    def ok(self) -> Mask:
        """A mask of the runs that succeeded."""
        return np.asarray(self.status == OK)

    @property
    def first_failure(self) -> str:
        """The reason why the first failed run failed, or "" if none did."""
        return str(next(iter(self.status[~self.ok]), ""))

    def values(self, output: str) -> Floats:
        """Read a whole output as (n, times), or (n, 1). For a large design, use `blocks`."""
        return self.read(output, slice(None))

    def blocks(self) -> Iterator[Block]:
        """Yield every output, a few columns at a time, so that memory use is bounded."""
        width = max(1, MAX_BLOCK_CELLS // max(1, len(self)))
        n_ok = int(self.ok.sum())
        for output, times in self.times.items():
            for first in range(0, len(times), BLOCKS_PER_READ * width):
                read = self.read(output, slice(first, first + BLOCKS_PER_READ * width))
                for start in range(0, read.shape[1], width):
                    # A copy, so that a block still in use does not keep all that was read.
                    values = read[:, start : start + width].copy(order="K")
                    columns = slice(first + start, first + start + width)
                    yield self._block(output, columns, values, n_ok)
                del read

    def _block(self, output: str, columns: slice, values: Floats, n_ok: int) -> Block:
        low = np.fmin.reduce(values, axis=0, initial=np.inf)
        high = np.fmax.reduce(values, axis=0, initial=-np.inf)
        relative = self.resolution[output][columns] if output in self.resolution else ROUNDING
        error = relative * np.maximum(abs(low), abs(high))
        noisy = self.noisy[output][columns] / max(1, n_ok) if output in self.noisy else 0 * low
        undefined, caution = [], []
        for spread, floor, noise in zip(high - low, error, noisy, strict=True):
            if not spread > 0:
                undefined.append(CONSTANT)
            elif spread <= floor or noise > 1 - MIN_NOISY_FRACTION:
                undefined.append(f"{CONSTANT} but for {SOLVER_NOISE}")
            else:
                undefined.append("")
            partly = not undefined[-1] and noise >= MIN_NOISY_FRACTION
            caution.append(f"{ONLY_NOISE} in {percent(round(noise, 2))} of runs" if partly else "")
        return Block(output, self.times[output][columns], values, undefined, caution, error)
