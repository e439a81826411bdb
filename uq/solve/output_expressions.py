"""Outputs as formulas of the parts that the solver supplies, and the error that those leave."""

from collections.abc import Mapping

import numpy as np

from uq.arrays import Floats
from uq.model.symbols import OVER_TIME, R0, SUMMARIES, TIME, Expr, LessEqual, Step, symbol
from uq.model.system import System
from uq.runs import ROUNDING, Batch
from uq.symbolic.lambdify import vectorize

MAX_RESOLUTION = 30
"""In units of `rtol`. An error estimate only adds up, so it overstates the error of a run that
has settled, and those are the runs whose outputs differ by noise alone."""


class Parts:
    """Takes the solver's work out of expressions, and leaves a symbol in the place of each part."""

    def __init__(self, system: System) -> None:
        self.courses: dict[Expr, Expr] = {}
        self.summaries: dict[Expr, Expr] = {}
        self._varying = (TIME, Step, *map(symbol, system.states))

    @property
    def symbols(self) -> list[Expr]:
        """In the order of a `Solution`'s values."""
        return [*self.courses.values(), *self.summaries.values()]

    def extract(self, expr: Expr) -> Expr:
        if expr.func in OVER_TIME:
            return self.summaries.setdefault(expr, symbol(f"@summary {len(self.summaries)}"))
        if expr.func in SUMMARIES:
            return expr
        if not expr.has(R0, *SUMMARIES):
            if not expr.has(*self._varying):
                return expr
            return self.courses.setdefault(expr, symbol(f"@course {len(self.courses)}"))
        if expr.func == Step:
            return LessEqual(self.extract(expr.args[0]), self.extract(TIME))
        return expr.func(*map(self.extract, expr.args)) if expr.args else expr


class Formula:
    """One output, from parameters, R0 and the parts that the solver supplies."""

    def __init__(self, expr: Expr, parts: Parts) -> None:
        self._needs = sorted(expr.free_symbols, key=lambda need: need.name)
        self._is_series = expr.has(*parts.courses.values())
        self._part = expr if expr in parts.symbols else None
        self._function = vectorize([expr], self._needs)

    def __call__(self, known: Mapping[Expr, Floats], n: int) -> Floats:
        """(n, times) for a course, else (n,)."""
        if self._part is not None:
            return known[self._part]
        arrays = [known[need] for need in self._needs]
        if self._is_series:
            arrays = [array[:, None] if array.ndim == 1 else array for array in arrays]
        (value,) = self._function(*arrays)
        return value if arrays else np.full(n, value)

    def error(self, known: Mapping[Expr, Floats], errors: Mapping[Expr, Floats]) -> Floats | None:
        """What the errors in the solver's parts can change it by. None if it has no such parts."""
        if self._part is not None:
            return errors[self._part]
        uncertain = [need for need in self._needs if need in errors]
        if not uncertain:
            return None
        n = len(known[uncertain[0]])
        value = self(known, n)
        with np.errstate(all="ignore"):
            moved = (self({**known, need: known[need] + errors[need]}, n) for need in uncertain)
            return sum((abs(other - value) for other in moved), np.zeros(value.shape))


def note_noise(batch: Batch, output: str, error: Floats, rtol: float) -> None:
    """Record how many of an output's values are lost in their error, and how fine the rest are."""
    values = batch.values[output]
    with np.errstate(all="ignore"):
        relative = np.abs(error / values).reshape(len(values), values[:1].size)
    batch.noisy[output] = (relative > 1).sum(axis=0)
    worst = np.fmax.reduce(relative, axis=0, initial=ROUNDING)
    batch.resolution[output] = np.minimum(worst, MAX_RESOLUTION * rtol)
