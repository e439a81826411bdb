"""Runs the model at a geometric sequence of finite-difference steps around one parameter."""

import numpy as np
import pandas as pd

from uq.analysis.core.base import Evaluate
from uq.analysis.core.output_matrix import output_values, solver_error
from uq.analysis.elasticity.richardson import differentiate
from uq.arrays import Floats, Mask
from uq.runs import Runs

FIRST_STEP = 0.1
"""This is a fraction of the parameter's value. For a value of 0, it is the step itself."""
STEP_RATIO = 2.47
"""With a round ratio between steps, a periodic output could look the same at several of them."""
N_STEPS, EXTRA_STEPS, MAX_EXTENSIONS = 14, 7, 8
SIX_DIGITS = 5e-7
NEGLIGIBLE_ELASTICITY = 1e-8


class Baseline:
    """The outputs in repeated runs at the scenario's own values, for each output and time."""

    def __init__(self, repeats: Runs) -> None:
        values = output_values(repeats)[repeats.ok]
        if not len(values):
            values = output_values(repeats)
        self.random: Mask = np.ptp(values, axis=0) > 1e-12 * abs(values[0])
        self.values: Floats = np.where(self.random, values.mean(axis=0), values[0])
        self.error: Floats = solver_error(repeats) * abs(self.values)
        noisy = [repeats.noisy.get(name, np.zeros(len(at))) for name, at in repeats.times.items()]
        self.only_noise: Mask = np.concatenate(noisy) > 0


class StepSequence:
    """Adds shorter or longer steps until the derivatives have six digits, or none would help."""

    def __init__(self, name: str, value: float, baseline: Baseline, evaluate: Evaluate) -> None:
        self._name, self._value, self._baseline, self._evaluate = name, value, baseline, evaluate
        self.failure = ""
        """The reason for the first run that failed."""
        self._scale = abs(value) or 1.0
        steps = FIRST_STEP * self._scale / STEP_RATIO ** np.arange(N_STEPS)
        self._steps, self._outputs = self._run(steps)
        at = baseline.values
        self._size = np.where(at == 0, self._change(0), abs(at))
        for extensions_left in range(MAX_EXTENSIONS, -1, -1):
            below, above = self._outputs.swapaxes(0, 1)
            self.derivatives = differentiate(self._steps, below, at, above, baseline.error)
            if not extensions_left or not self._extend():
                break

    @property
    def moved(self) -> Mask:
        """Whether any step changed each output."""
        return np.asarray((abs(self._outputs - self._baseline.values) > 0).any(axis=(0, 1)))

    @property
    def integer_valued(self) -> Mask:
        """Whether every run gave a whole number. Huge values are always whole, and do not count."""
        return np.asarray(~((self._outputs % 1 > 0) | (abs(self._outputs) > 1e12)).any(axis=(0, 1)))

    @property
    def zero(self) -> Mask:
        """Whether each derivative is 0 within its error, and that error is negligible."""
        value, error = self.derivatives.best
        return (abs(value) <= error) & (error * self._scale <= NEGLIGIBLE_ELASTICITY * self._size)

    def _change(self, row: int) -> Floats:
        return np.asarray(np.fmax(*abs(self._outputs[row] - self._baseline.values)))

    def _extend(self) -> bool:
        """Add shorter or longer steps if they may help, and return whether any were added."""
        value, error = self.derivatives.best
        inaccurate = ~(error <= SIX_DIGITS * abs(value)) | self.derivatives.kinked
        inaccurate &= ~self._baseline.random & ~(self.integer_valued & self.moved)
        factors = STEP_RATIO ** np.arange(1, EXTRA_STEPS + 1)
        old = self._steps, self._outputs
        responds = self._change(-2) > 1e-10 * self._size
        can_shrink = self._steps[-1] / factors[-1] > 1e-14 * abs(self._value)
        if can_shrink and (inaccurate & responds & ~(self.zero & ~self.derivatives.kinked)).any():
            parts = old, self._run(self._steps[-1] / factors)
        elif inaccurate.any() and self._too_short():
            # Long steps go only away from 0, so that the parameter keeps its sign.
            parts = self._run(self._steps[0] * factors[2::-1] ** 2, outward=True), old
        else:
            return False
        self._steps, self._outputs = map(np.concatenate, zip(*parts, strict=True))
        return True

    def _too_short(self) -> bool:
        """Test whether the parameter is so near 0 that even the longest step has little effect."""
        change = self._change(0)
        if not (change <= 1e-4 * self._size).all():
            return False
        responds = (change > 100 * self._baseline.error).any()
        return bool(responds or self._steps[0] < 1e-6)

    def _run(self, steps: Floats, outward: bool = False) -> tuple[Floats, Floats]:
        """Return the steps and the outputs below and above. `outward` runs only away from 0."""
        value = self._value
        steps = (abs(value) + steps) - abs(value)  # This makes value + step exact.
        points = np.concatenate([value - steps, value + steps])
        wanted = np.repeat([not outward or value < 0, not outward or value >= 0], len(steps))
        design = pd.DataFrame({self._name: points[wanted]})
        runs = self._evaluate(design, precise=True, searching=True)
        self.failure = self.failure or runs.first_failure
        values = np.full((len(points), len(self._baseline.values)), np.nan)
        values[wanted] = output_values(runs)
        return steps, np.stack(np.split(values, 2), axis=1)
