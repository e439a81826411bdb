"""The `[delta]` analysis: measure how far each input shifts the output's density.

The index is the same for any increasing function of the output, so it is estimated on normal
scores. On the output's own scale, one far outlier would put all other runs in one grid cell.
"""

import math
from functools import lru_cache

import numpy as np

from uq.analysis.indices.given_data import GivenDataAnalysis, slice_numbers, sort_by_output
from uq.analysis.indices.table import Estimator, IndexEstimate
from uq.arrays import Floats, Ints
from uq.notes import TOO_LOW

BLURRED = f"{TOO_LOW}: slices of an input blur so strong an effect"

_MIN_BLURRED_INDEX = 0.3
_REFINEMENT = 3
_MIN_ATOM_FRACTION = 0.01
"""A value that this fraction of the runs have, and at least 3, is a point mass and not smoothed."""


class Delta(GivenDataAnalysis):
    """Rank the inputs by Borgonovo's moment-independent measure."""

    title = "Borgonovo's delta"
    references = (
        "Borgonovo E (2007). A new uncertainty importance measure. "
        "Reliability Engineering & System Safety 92, 771-784.",
        "Plischke E, Borgonovo E, Smith CL (2013). Global sensitivity measures from given data. "
        "European Journal of Operational Research 226, 536-550.",
    )
    name = "delta"

    def slice_count(self, runs: int) -> int:
        """Follow SALib's rule, which gives 6 slices for 1,000 runs and 22 for 10,000."""
        return min(math.ceil(runs ** (2 / (7 + math.tanh((1500 - runs) / 500)))), 48)

    def min_runs(self) -> int:
        return 50

    def measure(self, slices: Ints, ties: Ints) -> Floats:
        return delta_indices(slices, ties, 64 if len(ties) < 1500 else 128, 1.0)

    def estimator(self, columns: list[Floats], rng: np.random.Generator) -> Estimator:
        """Raise each interval's upper end by what narrower slices and kernels add to delta.

        Slices and kernels blur the densities, which lowers delta in a way that no resampling shows.
        """
        usual = super().estimator(columns, rng)
        fine = np.array([slice_numbers(x, _REFINEMENT * self.slice_count(len(x))) for x in columns])

        def estimate(y: Floats, error: float) -> IndexEstimate:
            found = usual(y, error)
            index = found.values["index"]
            refined = delta_indices(*sort_by_output(fine, y), 256, 1 / _REFINEMENT)
            gain = np.maximum(refined - index, 0)
            found.values["high"] = found.values["high"] + gain
            found.notes[BLURRED] = (index > _MIN_BLURRED_INDEX) & (gain > 0.05)
            return found

        return estimate

    def describe(self, runs: int) -> str:
        return (
            "Delta (Borgonovo 2007) was estimated as by Plischke, Borgonovo and Smith (2013), from "
            f"up to {self.slice_count(runs)} equally likely slices of each input and Gaussian "
            "kernel densities of the output's normal scores. Values shared by many runs were "
            "counted, not smoothed. The upper end of each interval was raised to allow for "
            f"smoothing, by an estimate with slices and kernels {_REFINEMENT} times as narrow."
        )


def delta_indices(slices: Ints, ties: Ints, grid: int, kernel: float) -> Floats:
    """Return each row's delta: half the mean area between a slice's density and the whole's.

    The densities have `grid` cells, and kernels of `kernel` times Silverman's bandwidth.
    """
    (rows, n), width = slices.shape, int(slices.max()) + 1
    cell = _cells(ties, grid)
    cells = max(grid, int(cell.max()) + 1)
    flat_index = (slices + width * np.arange(rows)[:, None]) * cells + cell
    counts = np.bincount(flat_index.ravel(), minlength=rows * width * cells).reshape(-1, cells)
    sizes = counts.sum(axis=1)[:, None]
    smooth = np.vstack([counts, np.bincount(cell, minlength=cells)], dtype=float)
    smooth[:, :grid] = _smoothed(smooth[:, :grid], kernel)
    gaps = abs(smooth[:-1] - smooth[-1] * sizes / n)
    return np.asarray(gaps.reshape(rows, -1).sum(axis=1) / (2 * n))


def _cells(ties: Ints, grid: int) -> Ints:
    """Return each run's cell: below `grid` by its normal score, or above it for a point mass."""
    n = len(ties)
    first, past = (np.searchsorted(ties, ties, side) for side in ("left", "right"))
    atom = past - first >= max(3, _MIN_ATOM_FRACTION * n)
    cell = grid - 1 + np.cumsum(atom & (first == np.arange(n)))
    if not atom.all():
        middle = (first + past) // 2 - np.cumsum(atom)
        cell[~atom] = _score_cells(int(n - atom.sum()), grid)[middle[~atom]]
    return np.asarray(cell)


@lru_cache(maxsize=8)
def _score_cells(n: int, grid: int) -> Ints:
    """Return the cell of each rank, with margins so that kernels do not wrap round the grid."""
    from scipy.special import ndtri

    scores = ndtri((np.arange(n) + 0.5) / n)
    return np.asarray((scores / (scores[-1] + 1) + 1) * grid / 2).astype(np.intp)


def _smoothed(counts: Floats, kernel: float) -> Floats:
    """Smooth each row by FFT, with a Gaussian kernel whose bandwidth suits that row."""
    grid = counts.shape[1]
    x = np.arange(grid)
    size = np.maximum(counts.sum(axis=1), 1)
    mean, square = ((counts * x**power).sum(axis=1) / size for power in (1, 2))
    variance = (square - mean**2) * size / np.maximum(size - 1, 1) * (0.75 * size) ** -0.4
    damping = np.exp(np.outer(variance, -2 * np.square(kernel * np.pi * np.fft.rfftfreq(grid))))
    return np.asarray(np.fft.irfft(np.fft.rfft(counts) * damping, grid))
