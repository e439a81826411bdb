"""Fanning chunks out over an existing Dask cluster, through joblib's Dask back end.

The back end is fed directly, not by `joblib.Parallel`, which would wait for ever on a lost
scheduler or task, run on this machine when the cluster has one core, and pile up finished chunks
faster than a disk can take them.
"""

import pickle
import sys
import time
import uuid
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from uq.errors import InputError, StudyError
from uq.execute.chunks import Chunk, ChunkQueue, Evaluator
from uq.execute.workers import Deliver
from uq.version import __version__

CONNECT_SECONDS = 4
PATIENCE_SECONDS = 600
"""How long to wait while the cluster has no worker, as when its jobs are queued."""

_RESUME = "The finished runs are kept, if the study has a results folder; the same command goes on."


class ClusterWorkers:
    """`Workers` on the cluster of a scheduler's address, or of a Dask client."""

    def __init__(self, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                'a cluster needs Dask, which is missing\nRun: pip install "dask[distributed]"'
            ) from None
        if not isinstance(scheduler, str | distributed.Client):
            raise InputError("scheduler must be an address, such as tcp://HOST:8786, or a Client")
        self._scheduler = scheduler
        self._client: Any = None
        self._backend: Any = None
        self._pickled: dict[Evaluator, bytes] = {}
        self._last_seen = time.monotonic()
        self._told = False

    def open(self) -> None:
        import joblib

        own = isinstance(self._scheduler, str)
        self._client = _connect(self._scheduler) if own else self._scheduler
        if self._client.status != "running":
            raise InputError("the Dask client is not connected\nMake a new one.")
        with joblib.parallel_config("dask", client=self._client, wait_for_workers_timeout=0):
            self._backend, _ = joblib.parallel.get_active_backend()
        self._backend.start_call()

    def close(self) -> None:
        if self._backend is not None:
            self._backend.stop_call()
            self._backend.abort_everything()
        if self._client is not None and self._client is not self._scheduler:
            with suppress(OSError, TimeoutError):
                self._client.close(timeout=CONNECT_SECONDS)

    def run(self, evaluator: Evaluator, queue: ChunkQueue, deliver: Deliver) -> None:
        running: dict[Future[Any], Chunk] = {}
        cores, counted = 0, -float("inf")
        while queue.rows_left or running:
            if time.monotonic() > counted + 1:
                cores, counted = self._cores(), time.monotonic()
            # One chunk at work on each core and one on its way; one even with no core, since an
            # adaptive cluster grows only for waiting work.
            while len(running) < max(1, 2 * cores) and (chunk := queue.take(max(1, cores))):
                running[self._submit(evaluator, chunk)] = chunk
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                chunk = running.pop(future)
                batch, seconds = self._result(future)
                queue.pace.record(chunk.n, seconds)
                deliver(chunk, batch, seconds)

    def _submit(self, evaluator: Evaluator, chunk: Chunk) -> Future[Any]:
        import cloudpickle

        if evaluator not in self._pickled:
            try:
                # The token keeps a worker from reusing what an earlier study left in its memory.
                self._pickled[evaluator] = cloudpickle.dumps((uuid.uuid4().hex, evaluator))
            except (TypeError, pickle.PicklingError) as error:
                raise InputError(f"the model cannot be sent to a cluster: {error}") from None
        # As bytes, which joblib does not park on one worker, to be lost if that worker is.
        arguments = __version__, self._pickled[evaluator], pickle.dumps(chunk)
        calls = SimpleNamespace(items=[(_task(), arguments, {})])
        future: Future[Any] = self._backend.submit(calls, callback=lambda _: None)
        return future

    def _result(self, future: Future[Any]) -> Any:
        try:
            if not isinstance(reply := future.result(), list):
                self._backend.retrieve_result_callback(reply)  # Raises what the task raised.
                raise ConnectionError("the task was cancelled")
        except InputError:
            raise
        except Exception as error:
            message = f"the cluster failed: {type(error).__name__}: {error}"
            raise StudyError(f"{message}\n{_RESUME}") from error
        return pickle.loads(reply[0])

    def _cores(self) -> int:
        try:
            if self._client.status != "running":
                raise ConnectionError
            counts = self._client.sync(self._client.scheduler.ncores, callback_timeout=30)
        except (OSError, TimeoutError):
            raise StudyError(f"the connection to the scheduler was lost\n{_RESUME}") from None
        if counts:
            self._last_seen, self._told = time.monotonic(), False
        elif time.monotonic() > self._last_seen + PATIENCE_SECONDS:
            raise StudyError(f"the cluster has had no worker for {PATIENCE_SECONDS} s\n{_RESUME}")
        elif not self._told:
            print("The cluster has no worker yet; waiting for one.", file=sys.stderr)
            self._told = True
        return int(sum(counts.values()))


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}\n"
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from error


def _task() -> Callable[[str, bytes, bytes], bytes]:
    """A local function travels by value, so a worker that lacks this uq can say so."""

    def run_chunk(version: str, evaluator: bytes, chunk: bytes) -> bytes:
        try:
            from uq.execute.dask_worker import run
            from uq.version import __version__ as theirs
        except ImportError:
            theirs = "none"
        if theirs != version:
            raise RuntimeError(f"every worker needs uq {version}, and one has {theirs}")
        return run(evaluator, chunk)

    return run_chunk
