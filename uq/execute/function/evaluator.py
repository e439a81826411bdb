"""Run chunks of a Python model, and compute the study's outputs from what it returns."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from uq.arrays import Floats
from uq.execute.chunks import Chunk
from uq.execute.digest import digest, versions
from uq.execute.function.caller import VECTORIZED_CALL_SIZE, Caller
from uq.execute.function.calls import CallFailure, CallingConvention, Returned
from uq.execute.function.traits import FunctionTraits
from uq.model.symbols import TIME, symbol
from uq.model.system import Output
from uq.runs import OK, Batch, all_ok
from uq.symbolic.lambdify import vectorize


class FunctionEvaluator:
    """The `Evaluator` of a Python model. Outputs are expressions of what the function returns."""

    first_size = min_size = 1

    def __init__(
        self,
        caller: Caller,
        how: CallingConvention,
        traits: FunctionTraits,
        defaults: Mapping[str, float],
        outputs: Mapping[str, Output],
        times: tuple[float, ...],
    ) -> None:
        """`times` are the wanted ones among the study's times."""
        self._at_times = np.searchsorted(how.times, times)
        self._caller, self._how, self._defaults = caller, how, defaults
        self.prepare, self.close, self.timeout = caller.prepare, caller.close, how.timeout
        self.stride = VECTORIZED_CALL_SIZE if how.vectorized else 1
        self.worker_start_seconds = 0.3 if caller.function is None else float("inf")
        self.times: Mapping[str, Floats] = {
            name: np.array(times if output.is_series else [np.nan])
            for name, output in outputs.items()
        }
        self._series = {name for name, output in outputs.items() if output.is_series}
        used = {s.name for output in outputs.values() for s in output.expr.free_symbols}
        self._returns = {name: series for name, series in traits.returns.items() if name in used}
        self._names = sorted(used - {TIME.name})
        symbols = [TIME, *map(symbol, self._names)]
        self._outputs = {name: vectorize([out.expr], symbols) for name, out in outputs.items()}
        settings = how.vectorized, sorted(how.integer_names), how.times, times, outputs
        parts = *map(repr, settings), repr(versions(["numpy"])), *sorted(traits.files.values())
        self.fingerprint = digest(caller.code.contents(), *parts)

    def run(self, chunk: Chunk) -> Batch:
        returned = self._collect(self._caller.run(chunk, self._how), chunk.n)
        known = {**self._defaults, **chunk.values, **chunk.points, **returned.values}
        # Each run is a row, and each time a column.
        columns = [np.asarray(known.get(name, np.nan)) for name in self._names]
        columns = [x[:, None] if x.ndim == 1 else x for x in columns]
        values: dict[str, Floats] = {}
        for name, formula in self._outputs.items():
            (array,) = formula(np.array(self._how.times or [np.nan]), *columns)
            array = np.broadcast_to(array, (chunk.n, max(1, len(self._how.times))))
            values[name] = array[:, self._at_times] if name in self._series else array[:, 0].copy()
        return replace(Batch.checked(values, returned.status), traceback=returned.traceback)

    def _collect(self, results: list[Returned], n: int) -> Batch:
        """Join the results of the calls into one array for each returned name."""
        values = {
            name: np.full((n, len(self._how.times)) if is_series else n, np.nan)
            for name, is_series in self._returns.items()
        }
        status, traceback, row = all_ok(n), "", 0
        for result in results:
            if isinstance(result, CallFailure):
                status[row], traceback = result.reason, traceback or result.traceback
                row += 1
                continue
            rows = slice(row, row + len(next(iter(result.values()))))
            row = rows.stop
            for name, array in values.items():
                if name in result and result[name].ndim == array.ndim:
                    array[rows] = result[name]
                elif status[rows.start] == OK:
                    kind = "a time series" if array.ndim == 2 else "a number"
                    status[rows] = f"{name} was not returned as {kind}, as in other runs"
        return replace(Batch.checked(values, status), traceback=traceback)
