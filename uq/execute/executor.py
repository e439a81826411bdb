"""Points -> runs: find what is stored, run the rest, and keep count."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import TracebackType

import numpy as np
import pandas as pd

from uq.arrays import Floats, Texts
from uq.execute.chunks import Chunk, ChunkQueue, Evaluator, Pace
from uq.execute.digest import digest
from uq.execute.failures import FailureLog, TooManyFailuresError
from uq.execute.progress import Progress
from uq.execute.store import Design, RunStore, StoredChunk
from uq.execute.workers import Workers
from uq.runs import OK, Batch, Runs, all_ok


@dataclass
class Executor:
    """Runs the designs of one study. Leaving its `with` block stops every worker."""

    workers: Workers
    store: RunStore
    progress: Progress
    seed: int
    used: dict[str, dict[str, list[StoredChunk]]] = field(default_factory=dict)
    """Analysis -> design key -> its pieces."""
    reused: int = 0
    """Runs that an earlier invocation had stored."""
    _paces: dict[Evaluator, Pace] = field(default_factory=dict)

    def __enter__(self) -> "Executor":
        self.workers.open()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.progress.close()
        for evaluator in self._paces:
            evaluator.close()
        self.workers.close()
        self.store.flush()

    def evaluate(
        self,
        evaluator: Evaluator,
        points: pd.DataFrame,
        values: Mapping[str, float],
        tally: FailureLog,
        *,
        counted: bool = True,
        stored: bool = True,
        part: int = 0,
    ) -> Runs:
        """Run `points` on top of a scenario's `values`.

        Failures that are not `counted` are recorded, but not held to the tally's limit. Runs that
        are not `stored` are not looked up either, which saves taking their fingerprint. Each `part`
        has a seed of its own, so that a point met again in a later one is a new run.
        """
        matrix = np.array(points.to_numpy(dtype=float).T, order="C")
        columns = dict(zip(points.columns, matrix, strict=True))
        whole = Chunk(columns, values, 0, len(points), self.seed + (part << 128))
        # The runs outlive the call, and the caller may go on to change its own frame.
        points = pd.DataFrame(matrix.T, columns=points.columns, copy=False)
        key = _key(evaluator, whole, tally.scenario) if stored else ""
        design = Design(key, tally.analysis, tally.scenario, evaluator.times, evaluator.timeout)
        pieces = self.store.find(design) if stored else []
        if not any(key in designs for designs in self.used.values()):
            self.reused += sum(piece.n for piece in pieces)
        tally.runs += whole.n * counted
        try:
            self._complete(evaluator, whole, design, pieces, tally if counted else None)
        except TooManyFailuresError:
            _record(tally, points, sorted(pieces, key=lambda piece: piece.first), counted)
            raise
        pieces.sort(key=lambda piece: piece.first)
        self.used.setdefault(tally.analysis, {})[key] = pieces
        return _runs(points, _record(tally, points, pieces, counted), evaluator.times, pieces)

    def _complete(
        self,
        evaluator: Evaluator,
        whole: Chunk,
        design: Design,
        pieces: list[StoredChunk],
        tally: FailureLog | None,
    ) -> None:
        """Run the rows that `pieces` lacks, and add them to it."""
        starts = [0, *(piece.first + piece.n for piece in pieces)]
        ends = [*(piece.first for piece in pieces), whole.n]
        pace = self._paces.setdefault(evaluator, Pace())
        queue = ChunkQueue(whole, map(range, starts, ends), evaluator, pace)

        def deliver(chunk: Chunk, batch: Batch, seconds: float) -> None:
            pace.record(chunk.n, seconds)
            # A chunk that ends after a stop may have had its process killed under it.
            if queue.stopped:
                return
            failed = int(np.count_nonzero(batch.status != OK))
            pieces.append(self.store.add(design, chunk, batch, failed, seconds))
            self.progress.advance(chunk.n)
            if tally is not None:
                tally.count(failed)

        if tally is not None:
            tally.count(sum(piece.failed for piece in pieces))
        self.progress.expect(queue.rows_left)
        if queue.rows_left:
            self.workers.run(evaluator, queue, deliver)


def _key(evaluator: Evaluator, whole: Chunk, scenario: str) -> str:
    labels = repr((scenario, sorted(whole.values.items()), [*whole.points], whole.n, whole.seed))
    return digest(evaluator.fingerprint, labels, *whole.points.values())


def _record(
    tally: FailureLog, points: pd.DataFrame, pieces: list[StoredChunk], counted: bool
) -> Texts:
    status = all_ok(sum(piece.n for piece in pieces))
    row = 0
    for piece in pieces:
        if piece.failed:
            status[row : row + piece.n] = piece.status()
        row += piece.n
    if row < len(points):
        points = points.iloc[[i for p in pieces for i in range(p.first, p.first + p.n)]]
    traceback = next((piece.traceback for piece in pieces if piece.traceback), "")
    tally.record(points, status, traceback, counted)
    return status


def _runs(
    points: pd.DataFrame, status: Texts, times: Mapping[str, Floats], pieces: list[StoredChunk]
) -> Runs:
    def read(output: str, columns: slice) -> Floats:
        # One memory layout wherever the values come from, since sums depend on it in the last bit.
        values = np.empty((len(points), len(times[output][columns])), order="F")
        for piece in pieces:
            piece.read(output, times[output], columns, values[piece.first : piece.first + piece.n])
        return values

    noisy = {name: np.zeros(len(at), dtype=np.intp) for name, at in times.items()}
    resolution: dict[str, Floats] = {}
    for piece in pieces:
        for name, counts in piece.noisy.items():
            noisy[name] += counts
        for name, error in piece.resolution.items():
            resolution[name] = np.maximum(error, resolution.get(name, 0.0))
    return Runs(points, status, times, read, noisy, resolution)
