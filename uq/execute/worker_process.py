"""A process in which work may crash or hang without harming the study.

It is started with `subprocess`, not `multiprocessing`: that needs no `fork` and no guard in the
user's script, works inside a cluster's daemonic workers, and lets one process be killed alone.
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
from typing import Any, TypeVar

import psutil

from uq.execute.subprocess_main import receive, send

T = TypeVar("T")

_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv.pop()); "
    "from uq.execute.subprocess_main import serve; serve()"
)

# One thread each: the workers already fill the cores, and sums must not depend on their number.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class WorkerDiedError(Exception):
    """The process died or was stopped during a call. The text is a run's reason for failing."""


class WorkerProcess:
    def __init__(self) -> None:
        # Its own process group, so that Ctrl-C reaches uq alone and is not taken for a crash.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps([str(path) for path in sys.path])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_ONE_THREAD, **os.environ, "MPLBACKEND": "Agg"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.alive = True

    def call(self, function: Callable[..., T], *arguments: Any, timeout: float | None = None) -> T:
        """`function(*arguments)` in the process. What it raises is raised here."""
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
            late = timeout and not self.alive
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
            self.close()
            raise WorkerDiedError(
                f"timed out after {timeout:g} s" if late else _death(process.returncode)
            )
        error, result = pickle.loads(reply)
        if error is not None:
            raise error
        return result  # type: ignore[no-any-return]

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
    """As many sandboxes as there are threads that need one, each made ready by `setup`."""

    def __init__(self, setup: Callable[..., object], *arguments: Any) -> None:
        self._setup = setup, arguments
        self._idle: list[WorkerProcess] = []
        self._busy: set[WorkerProcess] = set()
        self._lock = threading.Lock()
        self._closings = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return WorkerProcessPool, (self._setup[0], *self._setup[1])

    @contextmanager
    def lend(self) -> Iterator[WorkerProcess]:
        with self._lock:
            ready = bool(self._idle)
            sandbox = self._idle.pop() if ready else WorkerProcess()
            self._busy.add(sandbox)
        try:
            if not ready:
                sandbox.call(self._setup[0], *self._setup[1])
            yield sandbox
        except BaseException:
            sandbox.kill()
            raise
        finally:
            with self._lock:
                self._busy.discard(sandbox)
                if sandbox.alive:
                    self._idle.append(sandbox)
                else:
                    sandbox.close()

    def session(self) -> Callable[[], bool]:
        """A test of whether `close` has been called since now: if so, start no more processes."""
        closings = self._closings
        return lambda: self._closings != closings

    def close(self) -> None:
        with self._lock:
            self._closings += 1
            for sandbox in self._busy:
                sandbox.kill()
            while self._idle:
                self._idle.pop().close()


def _death(code: int) -> str:
    with suppress(ValueError):
        if code < 0:
            return f"its process was killed by {signal.Signals(-code).name}"
    return f"its process died with exit code {code}"
