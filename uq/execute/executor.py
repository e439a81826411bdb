"""Evaluate a model at the points of a design: reuse the stored runs, and run the rest."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from uq.arrays import Floats, Texts
from uq.execute.chunks import Chunk, ChunkQueue, Evaluator, Throughput
from uq.execute.digest import digest
from uq.execute.failures import FailureLog, TooManyFailuresError
from uq.execute.progress import Progress
from uq.execute.store import DesignInfo, RunStore, StoredChunk
from uq.execute.workers import Workers
from uq.runs import OK, Batch, Runs, all_ok


@dataclass
class Executor:
    """The object that runs all designs of one study. Leaving its `with` block stops the workers."""

    workers: Workers
    store: RunStore
    progress: Progress
    seed: int
    used: dict[str, dict[str, list[StoredChunk]]] = field(default_factory=dict)
    """The chunks that this study used, by analysis and then by design key."""
    reused: int = 0
    """The number of runs that were found in the store, and did not need to be run."""
    _throughputs: dict[Evaluator, Throughput] = field(default_factory=dict)

    def __enter__(self) -> "Executor":
        self.workers.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.progress.close()
        for evaluator in self._throughputs:
            evaluator.close()
        self.workers.close()
        self.store.flush()

    def evaluate(
        self,
        evaluator: Evaluator,
        points: pd.DataFrame,
        values: Mapping[str, float],
        failure_log: FailureLog,
        *,
        counted: bool = True,
        stored: bool = True,
        part: int = 0,
    ) -> Runs:
        """Run the model at `points`. The scenario's `values` serve for the other parameters.

        Failures that are not `counted` are logged, but do not count against the study's limit. Runs
        that are not `stored` are not looked up either, which saves hashing the points. Each `part`
        has a seed of its own, so that a point that comes again in a later part is a new run.
        """
        matrix = np.array(points.to_numpy(dtype=float).T, order="C")
        columns = dict(zip(points.columns, matrix, strict=True))
        all_rows = Chunk(columns, values, 0, len(points), self.seed + (part << 128))
        # The runs outlive the call, and the caller may go on to change its own frame.
        points = pd.DataFrame(matrix.T, columns=points.columns, copy=False)
        analysis, scenario = failure_log.analysis, failure_log.scenario
        key = _design_key(evaluator, all_rows, scenario) if stored else ""
        design = DesignInfo(key, analysis, scenario, evaluator.times, evaluator.timeout)
        chunks = self.store.find(design) if stored else []
        if not any(key in designs for designs in self.used.values()):
            self.reused += sum(chunk.n for chunk in chunks)
        failure_log.runs += all_rows.n if counted else 0
        try:
            self._run_missing(evaluator, all_rows, design, chunks, failure_log if counted else None)
        except TooManyFailuresError:
            _log_runs(failure_log, points, sorted(chunks, key=lambda chunk: chunk.first), counted)
            raise
        chunks.sort(key=lambda chunk: chunk.first)
        self.used.setdefault(analysis, {})[key] = chunks
        status = _log_runs(failure_log, points, chunks, counted)
        return _as_runs(points, status, evaluator.times, chunks)

    def _run_missing(
        self,
        evaluator: Evaluator,
        all_rows: Chunk,
        design: DesignInfo,
        chunks: list[StoredChunk],
        failure_log: FailureLog | None,
    ) -> None:
        """Run the rows that are in none of `chunks`, and append the new chunks to that list."""
        starts = [0, *(chunk.rows.stop for chunk in chunks)]
        ends = [*(chunk.first for chunk in chunks), all_rows.n]
        throughput = self._throughputs.setdefault(evaluator, Throughput())
        queue = ChunkQueue(all_rows, map(range, starts, ends), evaluator, throughput)

        def deliver(chunk: Chunk, batch: Batch, seconds: float) -> None:
            throughput.record(chunk.n, seconds)
            # After a stop, a chunk's runs may have failed only because their process was killed.
            if queue.stopped:
                return
            failed = int(np.count_nonzero(batch.status != OK))
            chunks.append(self.store.add(design, chunk, batch, failed, seconds))
            self.progress.advance(chunk.n)
            if failure_log is not None:
                failure_log.count(failed)

        if failure_log is not None:
            failure_log.count(sum(chunk.failed for chunk in chunks))
        self.progress.expect(queue.rows_left)
        if queue.rows_left:
            self.workers.run(evaluator, queue, deliver)


def _design_key(evaluator: Evaluator, rows: Chunk, scenario: str) -> str:
    labels = repr((scenario, sorted(rows.values.items()), [*rows.points], rows.n, rows.seed))
    return digest(evaluator.fingerprint, labels, *rows.points.values())


def _log_runs(
    failure_log: FailureLog, points: pd.DataFrame, chunks: list[StoredChunk], counted: bool
) -> Texts:
    """Add the finished runs to the log, and return their statuses. Some rows may be missing."""
    status, finished = all_ok(len(points)), np.zeros(len(points), dtype=bool)
    for chunk in chunks:
        finished[chunk.rows] = True
        if chunk.failed:
            status[chunk.rows] = chunk.status()
    if not finished.all():
        points, status = points[finished], status[finished]
    traceback = next((chunk.traceback for chunk in chunks if chunk.traceback), "")
    failure_log.record(points, status, traceback, counted)
    return status


def _as_runs(
    points: pd.DataFrame, status: Texts, times: Mapping[str, Floats], chunks: list[StoredChunk]
) -> Runs:
    """Return `Runs` that read their output values from `chunks` on demand."""

    def read(output: str, columns: slice) -> Floats:
        # The memory layout is always the same, because the last bit of a sum depends on it.
        values = np.empty((len(points), len(times[output][columns])), order="F")
        for chunk in chunks:
            chunk.read(output, times[output], columns, values[chunk.rows])
        return values

    noisy = {name: np.zeros(len(at), dtype=np.intp) for name, at in times.items()}
    resolution: dict[str, Floats] = {}
    for chunk in chunks:
        for name, counts in chunk.noisy.items():
            noisy[name] += counts
        for name, error in chunk.resolution.items():
            resolution[name] = np.maximum(error, resolution.get(name, 0.0))
    return Runs(points, status, times, read, noisy, resolution)
