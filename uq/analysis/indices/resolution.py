"""Detect effects that are too fine for PAWN's and delta's slices, such as a short period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from uq.arrays import Floats, Ints, Mask
from uq.notes import TOO_LOW

AVERAGED_OUT = f"{TOO_LOW}: the effect averages out within each slice"

MIN_RESOLVED_FRACTION = 0.25
"""Slices are too coarse if they show less than this fraction of an input's effect."""


class ResolutionTest:
    """Compare two estimates of the fraction of the variance of ranks that an input explains.

    The correlation between runs with neighbouring values of the input sees an effect of any
    shape. The variance between the means of the slices sees only what the slices resolve.
    """

    def __init__(self, columns: Sequence[Floats], slices: Sequence[Ints]) -> None:
        self._orders = [np.argsort(x, kind="stable") for x in columns]
        self._slices = slices

    def too_coarse(self, y: Floats) -> Mask:
        """Return whether each input has a clear effect on `y` that its slices mostly miss."""
        z = pd.Series(y).rank().to_numpy() - (len(y) + 1) / 2
        z /= np.linalg.norm(z)
        fine = np.array([z[order[1:]] @ z[order[:-1]] for order in self._orders])
        coarse = np.array([(np.bincount(s, z) ** 2 / np.bincount(s)).sum() for s in self._slices])
        # Chance gives 1 / sqrt(runs), or more where a few rare events happen to be neighbours.
        clear = fine > max(0.1, 5 / np.sqrt(len(y)), 4 * np.square(z).max())
        return np.asarray(clear & (coarse < MIN_RESOLVED_FRACTION * fine))
