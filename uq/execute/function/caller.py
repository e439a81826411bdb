"""Call a Python model so that the crash, hang or exception of one run costs no other run."""

import inspect
import os
from collections.abc import Iterator
from contextlib import suppress

from uq.errors import InputError, SettingError
from uq.execute.chunks import Chunk
from uq.execute.function import calls
from uq.execute.function.calls import CallFailure, CallingConvention, Returned, Signature
from uq.execute.function.code import Code, Function, ObjectCode, pickled
from uq.execute.function.traced_call import TracedCall, TracedModel
from uq.execute.worker_process import WorkerDiedError, WorkerProcessPool

VECTORIZED_CALL_SIZE = 1024
"""The runs in one call of a vectorized function. It is fixed, so that chunks change no result."""


class Caller:
    """Calls to a model: to `code` in worker processes, or to `function`, if given, in this one."""

    def __init__(self, code: Code, function: Function | None = None) -> None:
        self.code, self.function = code, function
        self.cautions: list[str] = []
        self._pool = WorkerProcessPool(calls.load, code)
        self._traced_pool = WorkerProcessPool(TracedModel, code)

    @classmethod
    def for_function(cls, function: Function, alone: bool, timed: bool) -> "Caller":
        """Return the caller of a function object. `timed` says whether the study has a timeout.

        With one job (`alone`) and no timeout, calls stay in this process, for debugging.
        """
        name, text = getattr(function, "__name__", type(function).__name__), ""
        with suppress(OSError, TypeError):
            text = inspect.getsource(function)
        if (data := pickled(function)) is not None:
            return cls(ObjectCode(name, data, text), function if alone and not timed else None)
        problem = "cannot be pickled, and so cannot go to another process"
        if timed:
            message = f"the model {problem}, where a timeout could stop it"
            raise SettingError(message, "Remove `timeout`.")
        # It cannot be hashed either, so random bytes give it a hash that no stored run has.
        caller = cls(ObjectCode(name, os.urandom(16), text), function)
        caller.cautions = [f"The model {problem}: it ran on one core, and reused no stored run."]
        return caller

    def signature(self) -> Signature:
        try:
            return self._pool.call(calls.signature_of)
        except WorkerDiedError as error:
            raise InputError(f"the model cannot be imported: {error}") from None
        finally:
            self.close()

    def prepare(self) -> None:
        """Start a worker process, if the calls need one."""
        if self.function is None:
            with self._pool.borrow():
                pass

    def close(self) -> None:
        self._pool.close()
        self._traced_pool.close()

    def trace_call(self, chunk: Chunk, how: CallingConvention) -> TracedCall:
        """Make one call, and trace the files and the global random generators that it uses."""
        if self.function is not None:
            return TracedModel(self.function).trace_call(chunk, how)
        try:
            return self._traced_pool.call(TracedModel.trace_call, chunk, how, timeout=how.timeout)
        except WorkerDiedError as error:
            return TracedCall(CallFailure(str(error)))

    def run(self, chunk: Chunk, how: CallingConvention) -> list[Returned]:
        """Return the results in row order. A failure is one run; an array may hold several."""
        times_closed = self._pool.times_closed

        def run_in_parts(whole: Chunk, size: int) -> Iterator[Returned]:
            for start in range(0, whole.n, size):
                part = whole.part(start, start + size)
                if self._pool.times_closed > times_closed:  # No new process may be started now.
                    results: list[Returned] = [CallFailure("stopped")] * part.n
                else:
                    results = self._run_once(part, how)
                if len(results) == part.n or not isinstance(results[0], CallFailure):
                    yield from results
                else:  # Several runs failed together. Smaller parts show which are at fault.
                    yield from run_in_parts(part, (part.n + 1) // 2 if how.vectorized else 1)

        # A timeout applies to one run, so each run is then sent alone.
        size = VECTORIZED_CALL_SIZE if how.vectorized else 1 if how.timeout else chunk.n
        return list(run_in_parts(chunk, size))

    def _run_once(self, chunk: Chunk, how: CallingConvention) -> list[Returned]:
        if self.function is not None:
            return calls.run(self.function, chunk, how)
        try:
            return self._pool.call(calls.run, chunk, how, timeout=how.timeout)
        except WorkerDiedError as error:
            return [CallFailure(str(error))]
