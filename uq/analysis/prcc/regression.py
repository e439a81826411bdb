"""Compute all the PRCCs of an output from one regression of its ranks on the inputs' ranks.

With P the inverse of the inputs' correlation matrix, b the slopes and s the residual sd, the
partial correlation of input j is b_j / sqrt(b_j^2 + s^2 P_jj). P serves every output and time.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from uq.analysis.prcc.ranks import standard_ranks
from uq.arrays import Floats
from uq.errors import InputError
from uq.words import listing

_SINGULAR = 1e-10
"""An eigenvalue of the inputs' correlation matrix below this is 0 apart from rounding."""

_EXACT = 1e-10
"""A residual sd below this is 0 apart from rounding. One swap in a million ranks leaves 5e-9."""


def min_runs(inputs: int) -> int:
    """Return the number of runs that a PRCC of this many varying inputs needs for an interval."""
    return inputs + 4


class RankedInputs:
    """The ranks of k varying inputs in n runs, and their inverse correlation matrix."""

    def __init__(self, names: Sequence[str], columns: Iterable[Floats], n: int) -> None:
        self.n, self.k = n, len(names)
        self.ranks = np.empty((n, self.k), order="F")
        self.rank_sd = np.array(
            [standard_ranks(column, out) for column, out in zip(columns, self.ranks.T, strict=True)]
        )
        self.precision = _invert(self.ranks.T @ self.ranks / n, names)
        self.vif = np.diag(self.precision)
        self.dof = n - self.k - 1

    @cached_property
    def mean_squared_rank(self) -> Floats:
        """A value for each run, which is large where the run has a rare value of a tied input."""
        return np.asarray(np.einsum("ij,ij->i", self.ranks, self.ranks) / self.k)


class RankRegression:
    """The regression of a non-constant output's standardised ranks on those of the inputs."""

    def __init__(self, inputs: RankedInputs, values: Floats) -> None:
        self.ranks = np.empty(inputs.n)
        self.rank_sd = standard_ranks(values, self.ranks)
        """The standard deviation of rank / n, before the ranks were standardised."""
        self.slopes: Floats = inputs.precision @ (self.ranks @ inputs.ranks / inputs.n)
        self.residuals: Floats = self.ranks - inputs.ranks @ self.slopes
        sd = float(np.sqrt(self.residuals @ self.residuals / inputs.n))
        effects = self.slopes / np.sqrt(inputs.vif)
        if sd < _EXACT * np.sqrt(inputs.vif.max()):
            # Some inputs determine the order of the output, and leave the rest a PRCC of NaN.
            sd, z = 0.0, np.where(abs(effects) > 100 * _EXACT, np.copysign(np.inf, effects), np.nan)
        else:
            z = np.arcsinh(effects / sd)
        self.residual_sd, self.prcc, self.fisher_z = sd, np.tanh(z), z
        """`fisher_z` is atanh(prcc), computed so that it stays precise where the PRCC is near 1."""


def _invert(correlation: Floats, names: Sequence[str]) -> Floats:
    """Invert the correlation matrix, or raise an `InputError` that names the collinear inputs."""
    eigenvalues, vectors = np.linalg.eigh(correlation)
    null = vectors[:, eigenvalues < _SINGULAR]
    if null.size:
        # A row of the projector on the null space picks out one group of inputs tied together.
        projector = abs(null @ null.T)
        row = projector[np.argmax(np.diag(projector) > 1e-6)]
        collinear = [f'"{name}"' for name, weight in zip(names, row, strict=True) if weight > 1e-6]
        raise InputError(
            f"the inputs {listing(collinear)} carry the same information: the ranks of one follow "
            "exactly from the rest, so PRCC cannot tell their effects apart\n"
            "Leave one of them out."
        )
    return np.asarray((vectors / eigenvalues) @ vectors.T)
