"""The `[pawn]` analysis: measure how far each input shifts the output's distribution function."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from uq.analysis.indices.given_data import MIN_RUNS_PER_SLICE, GivenDataAnalysis
from uq.arrays import Floats, Ints


class PAWN(GivenDataAnalysis):
    """Rank the inputs by the Kolmogorov-Smirnov distances of their slices from the whole sample."""

    title = "PAWN indices"
    references = (
        "Pianosi F, Wagener T (2018). Distribution-based sensitivity analysis from a generic "
        "input-output sample. Environmental Modelling & Software 108, 197-207.",
    )
    name = "PAWN"

    slices: Annotated[int, Field(ge=2, le=200)] = 10
    statistic: Literal["median", "mean", "max"] = "median"

    def slice_count(self, runs: int) -> int:
        return self.slices

    def min_runs(self) -> int:
        return MIN_RUNS_PER_SLICE * self.slices

    def measure(self, slices: Ints, ties: Ints) -> Floats:
        # An empty slice is NaN, and sorts last. np.nanmedian would take about 50 % longer in all.
        ordered = np.sort(distances(slices, ties), axis=1)
        count, rows = np.isfinite(ordered).sum(axis=1), np.arange(len(ordered))
        if self.statistic == "mean":
            return np.asarray(np.nansum(ordered, axis=1) / count)
        if self.statistic == "max":
            return np.asarray(ordered[rows, count - 1])
        return np.asarray((ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2)

    def describe(self, runs: int) -> str:
        statistic = self.statistic.replace("max", "maximum")
        return (
            f"The PAWN index (Pianosi and Wagener 2018) was the {statistic}, over up to "
            f"{self.slices} equally likely slices of an input, of the Kolmogorov-Smirnov distance "
            "between the output in the slice and in all runs."
        )


def distances(slices: Ints, ties: Ints) -> Floats:
    """Return the (rows, slices) Kolmogorov-Smirnov distances of each slice from all runs.

    A slice's distribution function is furthest above the whole's at one of its own runs, and
    furthest below just before one. So each run is looked at once, in its own slice. Calling
    scipy.stats.ks_2samp for each slice takes about 1,000 times as long.
    """
    (rows, n), width = slices.shape, int(slices.max()) + 1
    before, after = (np.searchsorted(ties, ties, side) / n for side in ("left", "right"))
    sizes = np.bincount((slices + width * np.arange(rows)[:, None]).ravel(), minlength=rows * width)
    filled = sizes[sizes > 0]
    starts = np.cumsum(filled) - filled
    # NumPy sorts bytes by counting, in linear time.
    run = np.argsort(slices.astype(np.uint8), axis=1, kind="stable").ravel()
    position, size = np.arange(rows * n) - np.repeat(starts, filled), np.repeat(filled, filled)
    gaps = np.maximum((position + 1) / size - after[run], before[run] - position / size)
    found = np.full(rows * width, np.nan)
    found[sizes > 0] = np.maximum.reduceat(gaps, starts)
    return found.reshape(rows, width)
