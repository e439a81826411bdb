"""Draw the points at which a model is run: Latin hypercubes and simple random samples."""

import numpy as np
import pandas as pd

from uq.arrays import Floats
from uq.inputs.correlations import correlate
from uq.inputs.space import Inputs

LATIN_HYPERCUBE_REFERENCE = (
    "McKay MD, Beckman RJ, Conover WJ (1979). A comparison of three methods for selecting "
    "values of input variables in the analysis of output from a computer code. "
    "Technometrics 21, 239-245."
)

_STRATUM_MARGIN = 2.0**-24
"""The fraction of a stratum left empty at each edge, so that rounding never moves a point into the
next stratum, or to 0 or 1, where an unbounded input is infinite. It is enough for 10^8 strata."""

_MIN_PROBABILITY = 2.0**-53
"""A simple random draw stays at least this far from 0 and from 1."""


def unit_hypercube(n: int, k: int, rng: np.random.Generator) -> Floats:
    """Return an (n, k) Latin hypercube in (0, 1): each column has a point in each of n strata.

    Columns are drawn one after another, so adding an input leaves the draws of the earlier inputs
    alone. With `scipy.stats.qmc.LatinHypercube` it changes them all.
    """
    unit = np.empty((n, k), order="F")
    for column in unit.T:
        column[:] = (rng.permutation(n) + rng.uniform(_STRATUM_MARGIN, 1 - _STRATUM_MARGIN, n)) / n
    return unit


def latin_hypercube(inputs: Inputs, n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Return a Latin hypercube of n points (McKay, Beckman and Conover 1979)."""
    unit = unit_hypercube(n, len(inputs.names), rng)
    return inputs.points(correlate(unit, inputs, keep_strata=True))


def random_design(inputs: Inputs, n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Return n points that are drawn independently of one another."""
    unit = np.maximum(rng.random((len(inputs.names), n)).T, _MIN_PROBABILITY)
    unit = correlate(unit, inputs, keep_strata=False)
    return inputs.points(np.clip(unit, _MIN_PROBABILITY, 1 - _MIN_PROBABILITY))


def describe_hypercubes(n: int, parts: int) -> str:
    """Return a sentence for the methods text on n points drawn in `parts` Latin hypercubes."""
    citation = "(McKay, Beckman and Conover 1979)"
    if parts > 1:
        return f"{n:,} points were drawn, in {parts} independent Latin hypercubes {citation}."
    return f"A Latin hypercube of {n:,} points was drawn {citation}."
