"""Compute each output, and its error, from the quantities that the ODE solver supplies."""

from collections.abc import Mapping

import numpy as np

from uq.arrays import Floats
from uq.model.symbols import OVER_TIME, R0, SUMMARIES, TIME, Expr, Increase, LessEqual, Step, symbol
from uq.model.system import System
from uq.runs import ROUNDING, Batch
from uq.symbolic.derivatives import symbols_in
from uq.symbolic.lambdify import vectorize

MAX_RESOLUTION = 30
"""The largest relative error that is recorded, in units of `rtol`. An error estimate never falls,
so it is too high for runs that have settled, whose outputs are those that differ only by noise."""


class SolverQuantities:
    """Collects the time series and summaries that the ODE solver must compute for the outputs."""

    def __init__(self, system: System) -> None:
        self.series: dict[Expr, Expr] = {}
        self.summaries: dict[Expr, Expr] = {}
        self.increases: dict[Expr, Expr] = {}
        """For the symbol of a time series, the symbol of its increases."""
        self._varying = {TIME, *map(symbol, system.states)}

    @property
    def symbols(self) -> list[Expr]:
        """The symbols of the quantities, in the order of the values in a `Solution`."""
        return [*self.series.values(), *self.summaries.values()]

    def extract(self, expr: Expr) -> Expr:
        """Collect the quantities in an expression, and return it with a symbol in place of each."""
        if expr.func in OVER_TIME:
            return self.summaries.setdefault(expr, symbol(f"@summary {len(self.summaries)}"))
        if expr.func in SUMMARIES:
            return expr
        if expr.func == Increase:
            total = self._time_series(expr.args[0])
            return self.increases.setdefault(total, symbol(f"@increase {len(self.increases)}"))
        if not expr.has(R0, Increase, *SUMMARIES):
            return expr if self._varying.isdisjoint(symbols_in(expr)) else self._time_series(expr)
        if expr.func == Step:
            return LessEqual(self.extract(expr.args[0]), self.extract(TIME))
        return expr.func(*map(self.extract, expr.args)) if expr.args else expr

    def _time_series(self, expr: Expr) -> Expr:
        return self.series.setdefault(expr, symbol(f"@curve {len(self.series)}"))


class OutputFormula:
    """One output as a function of the parameters, R0 and the solver's quantities."""

    def __init__(self, expr: Expr, quantities: SolverQuantities) -> None:
        self._symbols = sorted(expr.free_symbols, key=lambda x: x.name)
        over_time = {*quantities.series.values(), *quantities.increases.values()}
        self._is_series = not over_time.isdisjoint(self._symbols)
        self._quantity = expr if expr in over_time or expr in quantities.symbols else None
        self._function = vectorize([expr], self._symbols)

    def __call__(self, known: Mapping[Expr, Floats], n: int) -> Floats:
        """Return the values, of shape (n, times) for a time series and (n,) otherwise."""
        if self._quantity is not None:
            return known[self._quantity]
        arrays = [known[x] for x in self._symbols]
        if self._is_series:
            arrays = [array[:, None] if array.ndim == 1 else array for array in arrays]
        (value,) = self._function(*arrays)
        return value if arrays else np.full(n, value)

    def error(self, known: Mapping[Expr, Floats], errors: Mapping[Expr, Floats]) -> Floats | None:
        """Propagate the solver's errors to the output. Return None if it uses no solved value."""
        if self._quantity is not None:
            return errors[self._quantity]
        uncertain = [x for x in self._symbols if x in errors]
        if not uncertain:
            return None
        n = len(known[uncertain[0]])
        value = self(known, n)
        with np.errstate(all="ignore"):
            moved = (self({**known, x: known[x] + errors[x]}, n) for x in uncertain)
            return sum((abs(other - value) for other in moved), np.zeros(value.shape))


def record_noise(batch: Batch, output: str, error: Floats, rtol: float) -> None:
    """Record how many values are smaller than their error, and the worst relative error."""
    values = batch.values[output]
    with np.errstate(all="ignore"):
        relative = np.abs(error / values).reshape(len(values), values[:1].size)
    batch.noisy[output] = (relative > 1).sum(axis=0)
    worst = np.fmax.reduce(relative, axis=0, initial=ROUNDING)
    batch.resolution[output] = np.minimum(worst, MAX_RESOLUTION * rtol)
