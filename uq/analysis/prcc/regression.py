"""Every PRCC of an output from one regression of its ranks on the ranks of the inputs.

With P the inverse of the inputs' correlation matrix, b the slopes and s the residual sd, the
partial correlation of input j is b_j / sqrt(b_j^2 + s^2 P_jj). P serves every output and time.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uq.analysis.prcc.ranks import standard_ranks
from uq.arrays import Floats
from uq.errors import InputError
from uq.words import listing

_SINGULAR = 1e-10
"""An eigenvalue of the inputs' correlation matrix that is 0 but for rounding."""

_EXACT = 1e-10
"""A residual sd that is 0 but for rounding. One swap among a million ranks leaves 5e-9."""


def fewest_runs(inputs: int) -> int:
    """The least number of runs that gives a PRCC of this many varying inputs an interval."""
    return inputs + 4


@dataclass(frozen=True)
class RankRegression:
    """The regression of one output column. Ranks have mean 0 and variance 1."""

    ranks: Floats
    """(n,)"""
    rank_sd: float
    """Of rank / n."""
    slopes: Floats
    """(k,)"""
    residuals: Floats
    """(n,)"""
    residual_sd: float
    """Exactly 0 where some inputs fix the output's order."""
    prcc: Floats
    """(k,) NaN for an input that has nothing left to explain."""
    fisher_z: Floats
    """(k,) atanh(prcc), with its digits kept where prcc is near 1."""


class RankedInputs:
    """The k varying inputs of n runs, ranked and factorised once."""

    def __init__(self, names: Sequence[str], columns: Iterable[Floats], n: int) -> None:
        self.n, self.k = n, len(names)
        self.ranks = np.empty((n, self.k), order="F")
        self.rank_sd = np.array(
            [standard_ranks(column, out) for column, out in zip(columns, self.ranks.T, strict=True)]
        )
        self.precision = _invert(self.ranks.T @ self.ranks / n, names)
        self.inflation = np.diag(self.precision)
        self.freedom = n - self.k - 1

    @cached_property
    def extremity(self) -> Floats:
        """(n,) each run's mean squared rank: large where it has a rare value of a tied input."""
        return np.asarray(np.einsum("ij,ij->i", self.ranks, self.ranks) / self.k)

    def fit(self, values: Floats) -> RankRegression:
        """Regress a non-constant output on the inputs."""
        ranks = np.empty(self.n)
        rank_sd = standard_ranks(values, ranks)
        slopes = self.precision @ (ranks @ self.ranks / self.n)
        residuals = ranks - self.ranks @ slopes
        sd = float(np.sqrt(residuals @ residuals / self.n))
        own = slopes / np.sqrt(self.inflation)
        if sd < _EXACT * np.sqrt(self.inflation.max()):
            sd, z = 0.0, np.where(abs(own) > 100 * _EXACT, np.copysign(np.inf, own), np.nan)
        else:
            z = np.arcsinh(own / sd)
        return RankRegression(ranks, rank_sd, slopes, residuals, sd, np.tanh(z), z)


def _invert(correlation: Floats, names: Sequence[str]) -> Floats:
    eigenvalues, vectors = np.linalg.eigh(correlation)
    null = vectors[:, eigenvalues < _SINGULAR]
    if null.size:
        # A row of the projector on the null space picks out one group of inputs tied together.
        projector = abs(null @ null.T)
        row = projector[np.argmax(np.diag(projector) > 1e-6)]
        tied = [f'"{name}"' for name, weight in zip(names, row, strict=True) if weight > 1e-6]
        raise InputError(
            f"the inputs {listing(tied)} carry the same information: the ranks of one follow "
            "exactly from the rest, so PRCC cannot tell their effects apart\n"
            "Leave one of them out."
        )
    return np.asarray((vectors / eigenvalues) @ vectors.T)
