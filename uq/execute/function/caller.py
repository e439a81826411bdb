"""Making calls so that one run's crash, hang or exception costs no other run."""

import inspect
import os
from collections.abc import Callable
from contextlib import suppress

from uq.errors import InputError, SettingError
from uq.execute.function import calls, traced_call
from uq.execute.function.calls import Call, Convention, Failure, Returned, Signature
from uq.execute.function.code import Code, Function, ObjectCode, pickled
from uq.execute.worker_process import WorkerDiedError, WorkerProcessPool

BLOCK = 1024
"""The runs in one call of a vectorized function. Fixed, so that results cannot depend on chunks."""


class Caller:
    """Calls `code` in sandboxes or, given `function`, calls that in this process."""

    def __init__(self, code: Code, function: Function | None = None) -> None:
        self.code, self.function = code, function
        self.cautions: list[str] = []
        self._sandboxes = WorkerProcessPool(calls.load, code)
        self._watched = WorkerProcessPool(traced_call.load, code)

    @classmethod
    def of(cls, function: Function, alone: bool, timed: bool) -> "Caller":
        """With one job (`alone`) and no timeout, calls stay here, where they can be debugged."""
        name, text = getattr(function, "__name__", type(function).__name__), ""
        with suppress(OSError, TypeError):
            text = inspect.getsource(function)
        if (data := pickled(function)) is not None:
            return cls(ObjectCode(name, data, text), function if alone and not timed else None)
        problem = "cannot be pickled, and so cannot go to another process"
        if timed:
            raise SettingError(
                f"the model {problem}, where a timeout could stop it", "Remove `timeout`."
            )
        # Nor has it a fingerprint, so it gets one that no stored run has.
        caller = cls(ObjectCode(name, os.urandom(16), text), function)
        caller.cautions = [f"The model {problem}: it ran on one core, and reused no stored run."]
        return caller

    def signature(self) -> Signature:
        try:
            with self._sandboxes.lend() as sandbox:
                return sandbox.call(calls.signature_of)
        except WorkerDiedError as error:
            raise InputError(f"the model cannot be imported: {error}") from None
        finally:
            self.close()

    def prepare(self) -> None:
        if self.function is None:
            with self._sandboxes.lend():
                pass

    def close(self) -> None:
        self._sandboxes.close()
        self._watched.close()

    def attempt(self, call: Call, how: Convention, timeout: float | None) -> traced_call.Attempt:
        """One call, watched."""
        if self.function is not None:
            return traced_call.attempt(call, how, self.function)
        try:
            with self._watched.lend() as sandbox:
                return sandbox.call(traced_call.attempt, call, how, timeout=timeout)
        except WorkerDiedError as error:
            return traced_call.Attempt(Failure(str(error)))

    def make(self, call: Call, how: Convention, timeout: float | None) -> list[Returned]:
        """Results in row order. A `Failure` stands for one run; an array says its own length."""
        closed, n = self._sandboxes.session(), len(call.rows)
        # A timeout is for one run, so each then goes alone.
        size = BLOCK if how.vectorized else 1 if timeout else n
        return [
            returned
            for start in range(0, n, size)
            for returned in self._isolating(call.part(start, start + size), how, timeout, closed)
        ]

    def _isolating(
        self, call: Call, how: Convention, timeout: float | None, closed: Callable[[], bool]
    ) -> list[Returned]:
        """Where several runs fail as one, run them in smaller parts to find those at fault."""
        n = len(call.rows)
        if closed():
            return [Failure("stopped")] * n
        try:
            if self.function is not None:
                results = calls.make(call, how, self.function)
            else:
                with self._sandboxes.lend() as sandbox:
                    results = sandbox.call(calls.make, call, how, timeout=timeout)
        except WorkerDiedError as error:
            results = [Failure(str(error))]
        if len(results) == n or not isinstance(results[0], Failure):
            return results
        size = (n + 1) // 2 if how.vectorized else 1
        parts = (call.part(start, start + size) for start in range(0, n, size))
        return [each for part in parts for each in self._isolating(part, how, timeout, closed)]
