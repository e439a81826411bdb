"""Call functions in a separate process, where a crash or a hang cannot harm the study.

The process is started with `subprocess`, not `multiprocessing`. That needs no `fork` and no guard
in the user's script, works inside a cluster's daemonic workers, and lets one process be killed.
"""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import psutil

from uq.execute.subprocess_main import call_with_model, load_model, receive, send

T = TypeVar("T")

_START_SCRIPT = (
    "import json, sys; sys.path[:] = json.loads(sys.argv.pop()); "
    "from uq.execute.subprocess_main import serve; serve()"
)

# BLAS gets one thread: the workers fill the cores, and sums must not depend on the thread count.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class WorkerDiedError(Exception):
    """The process died or was killed during a call. The message is the reason for the failure."""


class WorkerProcess:
    """A child process that runs `subprocess_main.serve`, and answers one call at a time."""

    def __init__(self) -> None:
        paths = json.dumps([str(path) for path in sys.path])
        # It gets its own process group, so that Ctrl-C reaches only uq, and is not seen as a crash.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START_SCRIPT, paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_ONE_THREAD, **os.environ, "MPLBACKEND": "Agg"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.alive = True

    def call(self, function: Callable[..., T], *arguments: Any, timeout: float | None = None) -> T:
        """Return `function(*arguments)`, computed in the process, or raise what it raised."""
        process = self._process
        assert process.stdin is not None and process.stdout is not None
        timer = threading.Timer(timeout, self.kill) if timeout else None
        reply = None
        try:
            if timer:
                timer.start()
            with suppress(OSError, ValueError):
                send(process.stdin, pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL))
                reply = receive(process.stdout)
        finally:
            if timer:
                timer.cancel()
                timer.join()  # If it has just fired, it must not stop the next run instead.
        if reply is None:
            timed_out = timeout and not self.alive
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
            self.close()
            if timed_out:
                raise WorkerDiedError(f"timed out after {timeout:g} s")
            raise WorkerDiedError(_describe_exit(process.returncode))
        error, result = pickle.loads(reply)
        if error is not None:
            raise error
        return cast(T, result)

    def kill(self) -> None:
        """Stop the process, and any program that the model started."""
        self.alive = False
        if self._process.poll() is None:
            with suppress(psutil.Error):
                for child in psutil.Process(self._process.pid).children(recursive=True):
                    with suppress(psutil.Error):
                        child.kill()
            self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                assert pipe is not None
                pipe.close()


class WorkerProcessPool:
    """One process for each thread that needs one. Each holds the model that `load` returns."""

    def __init__(self, load: Callable[..., object], *arguments: Any) -> None:
        self._load = load, *arguments
        self._idle: list[WorkerProcess] = []
        self._busy: set[WorkerProcess] = set()
        self._lock = threading.Lock()
        self.times_closed = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return WorkerProcessPool, self._load

    def call(self, function: Callable[..., T], *arguments: Any, timeout: float | None = None) -> T:
        """Return `function(model, *arguments)`, computed in one of the processes."""
        with self.borrow() as worker:
            return cast(T, worker.call(call_with_model, function, *arguments, timeout=timeout))

    @contextmanager
    def borrow(self) -> Iterator[WorkerProcess]:
        """Yield an idle process, or a new one. It is killed if the `with` block raises."""
        with self._lock:
            is_new = not self._idle
            worker = WorkerProcess() if is_new else self._idle.pop()
            self._busy.add(worker)
        try:
            if is_new:
                worker.call(load_model, *self._load)
            yield worker
        except BaseException:
            worker.kill()
            raise
        finally:
            with self._lock:
                self._busy.discard(worker)
                if worker.alive:
                    self._idle.append(worker)
                else:
                    worker.close()

    def close(self) -> None:
        with self._lock:
            self.times_closed += 1
            for worker in self._busy:
                worker.kill()
            while self._idle:
                self._idle.pop().close()


def _describe_exit(code: int) -> str:
    with suppress(ValueError):
        if code < 0:
            return f"its process was killed by {signal.Signals(-code).name}"
    return f"its process died with exit code {code}"
