"""Run the chunks of a design in parallel on the cores of this machine."""

from abc import abstractmethod
from collections.abc import Callable

from uq.errors import InputError
from uq.execute.chunks import Chunk, ChunkQueue, Evaluator, timed
from uq.runs import Batch

Deliver = Callable[[Chunk, Batch, float], None]
"""A thread-safe callback for a finished chunk and its seconds. It raises to stop the work."""


class Workers:
    """What runs the chunks of a study: the threads of this machine, or a cluster."""

    def open(self) -> None:
        """Connect to the workers, if they are elsewhere."""

    @abstractmethod
    def run(self, evaluator: Evaluator, queue: ChunkQueue, deliver: Deliver) -> None:
        """Run every chunk in the queue, and pass each result to `deliver`."""

    def close(self) -> None:
        """End the connection that `open` made."""


class LocalWorkers(Workers):
    """Workers that are joblib threads. Each delivers its chunk before it takes the next.

    So no worker holds more than one chunk, however slow the disk. Work that needs a process of its
    own gets one from its `Evaluator`, and the thread only waits for it.
    """

    def __init__(self, jobs: int) -> None:
        if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs == 0:
            raise InputError(
                f"jobs cannot be {jobs!r}\nGive a number of workers, or -1 for one on each core."
            )
        self._jobs = jobs

    def run(self, evaluator: Evaluator, queue: ChunkQueue, deliver: Deliver) -> None:
        def work(workers: int, until: Callable[[], bool] = lambda: False) -> None:
            while not until() and (chunk := queue.take(workers)) is not None:
                deliver(chunk, *timed(evaluator, chunk))

        def is_worth_parallel() -> bool:
            return self._jobs != 1 and queue.seconds_left() > 3 * evaluator.worker_start_seconds

        try:
            evaluator.prepare()
            work(1, until=is_worth_parallel)
            if queue.rows_left:
                import joblib

                # joblib.effective_n_jobs would ask the process back end, which allows only one
                # worker inside a daemon process.
                jobs = self._jobs if self._jobs > 0 else joblib.cpu_count() + 1 + self._jobs
                count = min(max(jobs, 1), queue.rows_left)
                joblib.Parallel(count, backend="threading", batch_size=1)(
                    joblib.delayed(work)(count) for _ in range(count)
                )
        finally:
            queue.stopped = True
