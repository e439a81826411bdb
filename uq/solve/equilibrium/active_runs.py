"""The working arrays of a steady-state solver, which drops each run when it is finished."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uq.arrays import Floats, Ints

MAX_GROWTH = 1e30
"""A state grows for ever if it passes this multiple of its run's start and of every parameter."""


@dataclass
class ActiveRuns:
    """The runs that are not finished. The last axis of every array is the run."""

    index: Ints
    x: Floats
    max_size: Floats

    def take(self, runs: Ints) -> Self:
        return type(self)(**{name: a.take(runs, axis=-1) for name, a in vars(self).items()})


def growth_limit(start: Floats, parameters: Floats) -> Floats:
    """Return the size beyond which each run is taken to grow for ever."""
    return np.asarray(MAX_GROWTH * abs(np.vstack([start, parameters])).max(axis=0, initial=1.0))
