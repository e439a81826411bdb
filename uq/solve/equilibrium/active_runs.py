"""The working arrays of a steady-state solver, which drops each run when it is finished."""

import copy
from typing import Self

import numpy as np

from uq.arrays import Floats, Ints

MAX_GROWTH = 1e30
"""A state grows for ever if it passes this multiple of its run's start and of every parameter."""


class ActiveRuns:
    """The runs that are not finished. Each attribute is an array whose last axis is the run."""

    def __init__(self, index: Ints, x: Floats, parameters: Floats) -> None:
        self.index, self.x, self.parameters = index, x, parameters
        self.max_size = MAX_GROWTH * abs(np.vstack([x, parameters])).max(axis=0, initial=1.0)

    def take(self, runs: Ints) -> Self:
        part = copy.copy(self)
        vars(part).update({name: array.take(runs, axis=-1) for name, array in vars(self).items()})
        return part
