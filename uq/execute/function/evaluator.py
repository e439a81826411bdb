"""Running a Python model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from uq.arrays import Floats
from uq.execute.chunks import Chunk
from uq.execute.digest import digest, versions
from uq.execute.function.caller import BLOCK, Caller
from uq.execute.function.calls import Call, Convention, Failure, Returned
from uq.model.symbols import TIME, symbol
from uq.model.system import Output
from uq.runs import OK, Batch, all_ok
from uq.symbolic.lambdify import vectorize


class FunctionEvaluator:
    """The `Evaluator` of a Python model. Outputs are expressions of what the function returns."""

    first_size = least_size = 1

    def __init__(
        self,
        caller: Caller,
        how: Convention,
        returns: Mapping[str, bool],
        defaults: Mapping[str, float],
        outputs: Mapping[str, Output],
        times: tuple[float, ...],
        timeout: float | None,
        files: Mapping[str, str],
    ) -> None:
        """`returns` tells, of each name that the function returns, whether it is a course.

        `times` are those of the study's times that are wanted. `files` has the digest of each file
        that the function reads.
        """
        self._kept = np.searchsorted(how.times, times)
        self._caller, self._how, self._defaults = caller, how, defaults
        self.timeout = timeout
        self.stride = BLOCK if how.vectorized else 1
        self.worker_seconds = 0.3 if caller.function is None else float("inf")
        self.times = {
            name: np.array(times if output.is_series else [np.nan])
            for name, output in outputs.items()
        }
        self._courses = {name for name, output in outputs.items() if output.is_series}
        used = {s.name for output in outputs.values() for s in output.expr.free_symbols}
        self._returns = {name: course for name, course in returns.items() if name in used}
        self._names = sorted(used - {TIME.name})
        symbols = [TIME, *map(symbol, self._names)]
        self._outputs = {name: vectorize([out.expr], symbols) for name, out in outputs.items()}
        parts = how.vectorized, sorted(how.whole), how.times, times, outputs, versions(["numpy"])
        self.fingerprint = digest(
            caller.code.contents(), *map(repr, parts), *sorted(files.values())
        )
        self.cautions = caller.cautions

    def prepare(self) -> None:
        self._caller.prepare()

    def close(self) -> None:
        self._caller.close()

    def run(self, chunk: Chunk) -> Batch:
        call = Call(
            chunk.points, chunk.values, range(chunk.first, chunk.first + chunk.n), chunk.seed
        )
        returned = self._gathered(self._caller.make(call, self._how, self.timeout), chunk.n)
        known = {**self._defaults, **chunk.values, **chunk.points, **returned.values}
        # Runs down, times across.
        columns = [np.asarray(known.get(name, np.nan)) for name in self._names]
        columns = [x[:, None] if x.ndim == 1 else x for x in columns]
        values: dict[str, Floats] = {}
        for name, formula in self._outputs.items():
            (array,) = formula(np.array(self._how.times or [np.nan]), *columns)
            array = np.broadcast_to(array, (chunk.n, max(1, len(self._how.times))))
            values[name] = array[:, self._kept] if name in self._courses else array[:, 0].copy()
        return replace(Batch.checked(values, returned.status), traceback=returned.traceback)

    def _gathered(self, results: list[Returned], n: int) -> Batch:
        values = {
            name: np.full((n, len(self._how.times)) if course else n, np.nan)
            for name, course in self._returns.items()
        }
        status, traceback, row = all_ok(n), "", 0
        for result in results:
            rows = slice(row, row + _length(result))
            row = rows.stop
            if isinstance(result, Failure):
                status[rows], traceback = result.reason, traceback or result.traceback
                continue
            for name, array in values.items():
                if name in result and result[name].ndim == array.ndim:
                    array[rows] = result[name]
                elif status[rows.start] == OK:
                    kind = "a course" if array.ndim == 2 else "a number"
                    status[rows] = f"{name} was not returned as {kind}, as in other runs"
        return replace(Batch.checked(values, status), traceback=traceback)


def _length(result: Returned) -> int:
    return 1 if isinstance(result, Failure) else len(next(iter(result.values())))
