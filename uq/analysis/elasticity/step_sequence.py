"""Runs at ever shorter steps to either side of one parameter's value."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from uq.analysis.core.base import Evaluate
from uq.analysis.core.output_matrix import side_by_side, solver_error
from uq.analysis.elasticity.richardson import Slopes, differentiate
from uq.arrays import Floats, Mask
from uq.runs import Runs

FIRST_STEP = 0.1
"""As a share of the parameter's value; for a value of 0, the step itself."""
N_STEPS = 14
SIX_DIGITS = 5e-7

_RATIO = 2.47
"""Between steps. With a round ratio, a periodic output could look the same at several."""
_MORE_RUNGS = 7
_ROUNDS = 8
_NEGLIGIBLE = 1e-8
"""An elasticity that cannot be told from 0, and is known to within this, is 0."""


@dataclass(frozen=True)
class Baseline:
    """The outputs at the scenario's own values, a column for each output and time."""

    values: Floats
    error: Floats
    lost: Mask
    """Smaller than the solver's error."""
    random: Mask

    @classmethod
    def of(cls, repeats: Runs) -> Self:
        """From runs that are all at that point. Of a random output, the mean."""
        values = side_by_side(repeats)[repeats.ok]
        if not len(values):
            values = side_by_side(repeats)
        random = np.ptp(values, axis=0) > 1e-12 * abs(values[0])
        lost = [repeats.noisy.get(name, np.zeros(len(at))) for name, at in repeats.times.items()]
        middle = np.where(random, values.mean(axis=0), values[0])
        return cls(middle, solver_error(repeats) * abs(middle), np.concatenate(lost) > 0, random)


class StepSequence:
    """Adds shorter or longer steps until the derivatives have six digits, or none would help."""

    def __init__(self, name: str, value: float, centre: Baseline, evaluate: Evaluate) -> None:
        self._name, self._value, self._centre, self._evaluate = name, value, centre, evaluate
        self.failure = ""
        """The reason for the first run that failed."""
        self._scale = abs(value) or 1.0
        self._steps, self._below, self._above = self._run(
            FIRST_STEP * self._scale / _RATIO ** np.arange(N_STEPS)
        )
        self._size = np.where(centre.values == 0, self._change(0), abs(centre.values))
        self.slopes = self._differentiate()
        for _ in range(_ROUNDS):
            if not self._extend():
                break
            self.slopes = self._differentiate()

    @property
    def moved(self) -> Mask:
        """Where any step changed the output."""
        seen = np.concatenate([self._below, self._above])
        return np.asarray((abs(seen - self._centre.values) > 0).any(axis=0))

    @property
    def whole(self) -> Mask:
        """Where every run gave a whole number. All very large numbers are whole, so not those."""
        seen = np.concatenate([self._below, self._above])
        return np.asarray(~((seen % 1 > 0) | (abs(seen) > 1e12)).any(axis=0))

    @property
    def zero(self) -> Mask:
        """Where the derivative is 0, as nearly as matters."""
        value, error = self.slopes.best
        return (abs(value) <= error) & (error * self._scale <= _NEGLIGIBLE * self._size)

    def _differentiate(self) -> Slopes:
        centre = self._centre
        return differentiate(self._steps, self._below, centre.values, self._above, centre.error)

    def _change(self, rung: int) -> Floats:
        at = self._centre.values
        return np.asarray(np.fmax(abs(self._below[rung] - at), abs(self._above[rung] - at)))

    def _extend(self) -> bool:
        """Add rungs at the end where they may help, and say whether there was one."""
        value, error = self.slopes.best
        rough = ~(error <= SIX_DIGITS * abs(value)) | self.slopes.kinked
        rough &= ~self._centre.random & ~(self.whole & self.moved)
        factors = _RATIO ** np.arange(1, _MORE_RUNGS + 1)
        old = self._steps, self._below, self._above
        felt = self._change(-2) > 1e-10 * self._size
        room = self._steps[-1] / factors[-1] > 1e-14 * abs(self._value)
        if room and (rough & felt & ~(self.zero & ~self.slopes.kinked)).any():
            parts = old, self._run(self._steps[-1] / factors)
        elif rough.any() and self._too_short():
            parts = self._run(self._steps[0] * factors[2::-1] ** 2, outward=True), old
        else:
            return False
        self._steps, self._below, self._above = map(np.concatenate, zip(*parts, strict=True))
        return True

    def _too_short(self) -> bool:
        """Whether the parameter is so near 0, on its own scale, that no output feels a step."""
        change = self._change(0)
        if not (change <= 1e-4 * self._size).all():
            return False
        felt = (change > 100 * self._centre.error).any()
        return bool(felt or self._steps[0] < 1e-6)

    def _run(self, steps: Floats, outward: bool = False) -> tuple[Floats, Floats, Floats]:
        """`outward` takes only the side away from 0, so that the parameter keeps its sign."""
        value = self._value
        steps = (abs(value) + steps) - abs(value)  # So that value + step is exact.
        points = np.concatenate([value - steps, value + steps])
        wanted = np.repeat([not outward or value < 0, not outward or value >= 0], len(steps))
        runs = self._evaluate(
            pd.DataFrame({self._name: points[wanted]}), precise=True, searching=True
        )
        self.failure = self.failure or runs.first_failure
        values = np.full((len(points), len(self._centre.values)), np.nan)
        values[wanted] = side_by_side(runs)
        return steps, values[: len(steps)], values[len(steps) :]
