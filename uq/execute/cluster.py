"""Run the chunks of a design on an existing Dask cluster.

Chunks go straight to the Dask client. `joblib.Parallel` with its Dask back end would wait for ever
on a lost scheduler or task, run on this machine when the cluster has one core, and pile up finished
chunks faster than a disk can take them.
"""

import pickle
import sys
import time
import uuid
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from typing import Any

from uq.errors import InputError, StudyError
from uq.execute.chunks import Chunk, ChunkQueue, Evaluator
from uq.execute.workers import Deliver, Workers
from uq.version import __version__

CONNECT_SECONDS = 4
MAX_WAIT_SECONDS = 600
"""The longest wait for a cluster that has no worker, as when its jobs are still queued."""

_RESUME = "The finished runs are kept, if the study has a results folder; the same command goes on."


class ClusterWorkers(Workers):
    """The `Workers` of a Dask cluster, which is given as a scheduler's address or as a client."""

    def __init__(self, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                'a cluster needs Dask, which is missing\nRun: pip install "dask[distributed]"'
            ) from None
        if not isinstance(scheduler, str | distributed.Client):
            raise InputError("scheduler must be an address, such as tcp://HOST:8786, or a Client")
        self._scheduler: Any = scheduler
        self._pickled: dict[Evaluator, bytes] = {}
        self._last_had_workers = time.monotonic()
        self._said_waiting = False

    def open(self) -> None:
        from distributed import Client

        self._client: Any = self._scheduler
        try:
            if isinstance(address := self._scheduler, str):
                self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address}\n"
                "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
            ) from error
        if self._client.status != "running":
            raise InputError("the Dask client is not connected\nMake a new one.")
        self._pool = self._client.get_executor(pure=False)

    def close(self) -> None:
        """Cancel the unfinished chunks. A client that the user passed in stays open."""
        with suppress(OSError, TimeoutError):
            if self._client is not self._scheduler:
                self._client.close(timeout=CONNECT_SECONDS)
            elif self._client.status == "running":
                self._pool.shutdown(wait=False)

    def run(self, evaluator: Evaluator, queue: ChunkQueue, deliver: Deliver) -> None:
        running: dict[Future[bytes], Chunk] = {}
        cores, counted_at = 0, -float("inf")
        while queue.rows_left or running:
            if time.monotonic() > counted_at + 1:
                cores, counted_at = self._count_cores(), time.monotonic()
            # Each core gets one chunk to run and one in reserve. With no core, one chunk is still
            # submitted, because an adaptive cluster grows only when work is waiting.
            while len(running) < max(1, 2 * cores) and (chunk := queue.take(max(1, cores))):
                running[self._submit(evaluator, chunk)] = chunk
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                deliver(running.pop(future), *_unpack(future))

    def _submit(self, evaluator: Evaluator, chunk: Chunk) -> Future[bytes]:
        import cloudpickle

        if evaluator not in self._pickled:
            try:
                # The token keeps a worker from reusing what an earlier study left in its memory.
                self._pickled[evaluator] = cloudpickle.dumps((uuid.uuid4().hex, evaluator))
            except (TypeError, pickle.PicklingError) as error:
                raise InputError(f"the model cannot be sent to a cluster: {error}") from None
        # The model goes with every task. If it were scattered, it would be lost with its worker.
        arguments = __version__, self._pickled[evaluator], pickle.dumps(chunk)
        future: Future[bytes] = self._pool.submit(_make_task(), *arguments)
        return future

    def _count_cores(self) -> int:
        """Return the number of worker threads, or raise if the cluster is lost or stays empty."""
        try:
            if self._client.status != "running":
                raise ConnectionError
            threads = self._client.nthreads(callback_timeout=30)
        except (OSError, TimeoutError):
            raise StudyError(f"the connection to the scheduler was lost\n{_RESUME}") from None
        if threads:
            self._last_had_workers, self._said_waiting = time.monotonic(), False
        elif time.monotonic() > self._last_had_workers + MAX_WAIT_SECONDS:
            raise StudyError(f"the cluster has had no worker for {MAX_WAIT_SECONDS} s\n{_RESUME}")
        elif not self._said_waiting:
            print("The cluster has no worker yet; waiting for one.", file=sys.stderr)
            self._said_waiting = True
        return int(sum(threads.values()))


def _unpack(future: Future[bytes]) -> Any:
    """Return the batch of a finished task, and the seconds that it took."""
    try:
        if future.cancelled():
            raise ConnectionError("the task was cancelled")
        return pickle.loads(future.result())
    except InputError:
        raise
    except Exception as error:
        message = f"the cluster failed: {type(error).__name__}: {error}"
        raise StudyError(f"{message}\n{_RESUME}") from error


def _make_task() -> Callable[[str, bytes, bytes], bytes]:
    """Return a local function, which is pickled by value, so that a worker without uq can reply."""

    def run_chunk(version: str, evaluator: bytes, chunk: bytes) -> bytes:
        try:
            from uq.execute.dask_worker import run
            from uq.version import __version__ as installed
        except ImportError:
            installed = "none"
        if installed != version:
            raise RuntimeError(f"every worker needs uq {version}, and one has {installed}")
        return run(evaluator, chunk)

    return run_chunk
