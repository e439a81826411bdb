"""Divide a design into chunks of runs, and define the `Evaluator` that runs a chunk."""

import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from uq.arrays import Floats

if TYPE_CHECKING:  # Worker processes import this module, and must not wait for pandas.
    from uq.runs import Batch

CHUNK_SECONDS = 0.4
"""The target duration of a chunk, which is also the most work that an interruption loses."""

MAX_CHUNK_VALUES = 1_000_000
"""The most values that one chunk returns (8 MB)."""

MIN_CHUNK_SECONDS = 0.02
"""In a shorter chunk, the overhead would outweigh the gain from sharing the work evenly."""


@dataclass(frozen=True)
class Chunk:
    """The n consecutive points of a design that start at row `first`."""

    points: Mapping[str, Floats]
    values: Mapping[str, float]
    """The scenario's values, for parameters that the points leave out."""
    first: int
    n: int
    seed: int = 0
    """The study's seed, for a model that draws random numbers."""

    def part(self, start: int, stop: int) -> "Chunk":
        """Return the points from `start` up to `stop`, counted from the start of this chunk."""
        points = {name: column[start:stop] for name, column in self.points.items()}
        return Chunk(points, self.values, self.first + start, min(stop, self.n) - start, self.seed)


class Evaluator(Protocol):
    """A model with its outputs and settings. It can be pickled, and called from many threads.

    A run's result may depend on its point and its row, never on the rest of its chunk.
    """

    timeout: float | None
    stride: int
    """Every chunk starts at a row that is a multiple of this."""
    first_size: int
    """The size of the first chunk, before any run has been timed."""
    worker_start_seconds: float
    """The time that starting another worker takes. It is infinite if none can be started."""
    times: Mapping[str, Floats]
    """The times of each output. An output that is a single number has one NaN."""

    @property
    def min_size(self) -> int:
        """The smallest chunk that is worth running, for a model whose calls have a fixed cost."""

    @property
    def fingerprint(self) -> str:
        """A hash of everything that determines a run, except the contents of the chunk."""

    def prepare(self) -> None:
        """Do the one-off work, such as compiling, so that it is not timed as part of a chunk."""

    def run(self, chunk: Chunk) -> "Batch": ...

    def close(self) -> None:
        """Stop any process that was started."""


def timed(evaluator: Evaluator, chunk: Chunk) -> tuple["Batch", float]:
    """Run a chunk, and return its results and the seconds that it took."""
    started = time.perf_counter()
    return evaluator.run(chunk), time.perf_counter() - started


@dataclass
class Throughput:
    """A moving average of the seconds per run, which is None until a chunk has been timed."""

    seconds_per_run: float | None = None
    largest_chunk: int = 0

    def record(self, n: int, seconds: float) -> None:
        # A small chunk is mostly overhead, so it says little once larger ones have been timed.
        weight = 0.5 * n / self.largest_chunk if n <= self.largest_chunk else 1.0
        latest = max(seconds, 1e-6) / n
        self.seconds_per_run = weight * latest + (1 - weight) * (self.seconds_per_run or latest)
        self.largest_chunk = max(self.largest_chunk, n)


class ChunkQueue:
    """A thread-safe queue of the rows still to run, in chunks sized by the measured throughput."""

    def __init__(
        self, design: Chunk, missing: Iterable[range], evaluator: Evaluator, throughput: Throughput
    ) -> None:
        self._design, self._evaluator, self._throughput = design, evaluator, throughput
        self._missing = [rows for rows in missing if rows][::-1]
        self._lock = threading.Lock()
        width = len(design.points) + sum(len(times) for times in evaluator.times.values())
        self._max_size = max(1, MAX_CHUNK_VALUES // max(8, width))
        self.stopped = False

    @property
    def rows_left(self) -> int:
        return sum(len(rows) for rows in self._missing)

    def seconds_left(self) -> float:
        """Estimate the time that one worker would still need. It is 0 until a chunk is timed."""
        return self.rows_left * (self._throughput.seconds_per_run or 0.0)

    def take(self, workers: int) -> Chunk | None:
        """Return the next chunk for one of `workers` workers, or None if there is no more."""
        with self._lock:
            if self.stopped or not self._missing:
                return None
            size = self._size(workers)
            rows = self._missing.pop()
            if rows[size:]:
                self._missing.append(rows[size:])
        return self._design.part(rows.start, rows[:size].stop)

    def _size(self, workers: int) -> int:
        size = float(self._evaluator.first_size)
        if (seconds_per_run := self._throughput.seconds_per_run) is not None:
            # Chunks shrink towards the end, so that the workers finish together.
            seconds = self.seconds_left() / (2 * workers) if workers > 1 else CHUNK_SECONDS
            seconds = min(CHUNK_SECONDS, max(MIN_CHUNK_SECONDS, seconds))
            size = min(seconds / seconds_per_run, max(size, 32 * self._throughput.largest_chunk))
            size = max(size, self._evaluator.min_size)
        stride = self._evaluator.stride
        return max(1, int(min(size, self._max_size)) // stride) * stride
