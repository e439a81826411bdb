"""The run store: finished chunks, in memory or as Parquet files, found again by their design.

A file is named after the digest of its own bytes and renamed into place, so a half-written or
damaged one is never taken for whole. Its footer says which rows of which designs it holds.
"""

import json
import re
import threading
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from uq.arrays import Floats, Texts
from uq.execute.chunks import Chunk
from uq.execute.digest import digest
from uq.runs import Batch, column_names, input_column

WAITING_SECONDS = 0.1
WAITING_CELLS = 250_000
"""Quick, small chunks share a file: they wait until they hold this much work or data."""

_OURS = re.compile(r"[0-9a-f]{32}\.(parquet|partial)")


@dataclass(frozen=True)
class Design:
    """What a set of stored runs has in common."""

    key: str
    """The fingerprint of the model, its settings, the scenario and all the points."""
    analysis: str
    scenario: str
    times: Mapping[str, Floats]
    timeout: float | None


@dataclass
class StoredChunk:
    """One finished chunk. It is in memory (`held`) until it has a `file`."""

    key: str
    first: int
    n: int
    timeout: float | None
    failed: int
    noisy: dict[str, list[int]]
    resolution: dict[str, list[float]]
    traceback: str
    offset: int = 0
    file: Path | None = None
    held: tuple[Design, Chunk, Batch] | None = field(default=None, repr=False)

    def status(self) -> Texts:
        if held := self.held:
            return held[2].status
        return np.asarray(self.table(["status"])[0].to_numpy(), dtype=object)

    def read(self, output: str, times: Floats, columns: slice, into: Floats) -> None:
        if held := self.held:
            into[:] = held[2].values[output].reshape(self.n, -1)[:, columns]
        else:
            for j, column in enumerate(self.table(column_names(output, times[columns])).columns):
                into[:, j] = column.to_numpy()

    def table(self, columns: list[str] | None = None) -> Any:
        """The runs as an Arrow table."""
        if held := self.held:
            return _as_table(*held)
        assert self.file is not None
        return read_rows(self.file, self.offset, self.n, columns)

    def footer(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("file", "held")}


class RunStore:
    """Keeps runs under `folder`, or in memory if there is none. Thread-safe."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._pieces: dict[str, list[StoredChunk]] = defaultdict(list)
        self._waiting: list[StoredChunk] = []
        self._waiting_seconds = 0.0
        self._waiting_cells = 0
        self._sound: dict[Path, bool] = {}
        self._lock = threading.Lock()
        for file in _our_files(folder):
            self._index(file)

    @property
    def damaged(self) -> int:
        """How many files were found damaged, and dropped."""
        return list(self._sound.values()).count(False)

    def find(self, design: Design) -> list[StoredChunk]:
        """The usable pieces of a design, in row order, none overlapping."""
        found: list[StoredChunk] = []
        for piece in sorted(self._pieces[design.key], key=lambda piece: piece.first):
            free = not found or piece.first >= found[-1].first + found[-1].n
            if free and _fits_timeout(piece, design.timeout) and self._is_sound(piece.file):
                found.append(piece)
        return found

    def add(
        self, design: Design, chunk: Chunk, batch: Batch, failed: int, seconds: float
    ) -> StoredChunk:
        noisy = {name: counts.tolist() for name, counts in batch.noisy.items()}
        resolution = {name: errors.tolist() for name, errors in batch.resolution.items()}
        piece = StoredChunk(
            *(design.key, chunk.first, chunk.n, design.timeout, failed),
            *(noisy, resolution, batch.traceback),
            held=(design, chunk, batch),
        )
        due = []
        with self._lock:
            self._pieces[design.key].append(piece)
            if self._folder is not None:
                self._waiting.append(piece)
                self._waiting_seconds += seconds
                self._waiting_cells += sum(values.size for values in batch.values.values())
                if self._waiting_seconds > WAITING_SECONDS or self._waiting_cells > WAITING_CELLS:
                    due = self._take_waiting()
        self._write(due)
        return piece

    def flush(self) -> None:
        with self._lock:
            due = self._take_waiting()
        self._write(due)

    def _take_waiting(self) -> list[StoredChunk]:
        due, self._waiting = self._waiting, []
        self._waiting_seconds, self._waiting_cells = 0.0, 0
        return due

    def _write(self, pieces: list[StoredChunk]) -> None:
        alike: dict[tuple[str, ...], list[tuple[StoredChunk, Any]]] = defaultdict(list)
        for piece in pieces:
            assert piece.held is not None
            table = piece.table()
            alike[piece.held[0].analysis, *table.column_names].append((piece, table))
        for (analysis, *_), group in alike.items():
            assert self._folder is not None
            file = _write_file(self._folder / analysis, group)
            self._sound[file] = True
            for piece, _ in group:
                piece.file, piece.held = file, None

    def _index(self, file: Path) -> None:
        if file.suffix == ".partial":
            file.unlink(missing_ok=True)
            return
        try:
            footer = json.loads(pq.read_metadata(file).metadata[b"uq"])
            pieces = [StoredChunk(**entry, file=file) for entry in footer]
        except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
            self._is_sound(file)  # Counts it if damaged; if whole, it is another release's.
            return
        for piece in pieces:
            self._pieces[piece.key].append(piece)

    def _is_sound(self, file: Path | None) -> bool:
        if file is not None and file not in self._sound:
            self._sound[file] = is_whole(file)
            if not self._sound[file]:
                file.unlink(missing_ok=True)
        return file is None or self._sound[file]


def is_whole(file: Path) -> bool:
    """Whether a file of runs is there, and as it was written."""
    return file.is_file() and digest(file.read_bytes()) == file.stem


def read_rows(file: Path, offset: int, n: int, columns: list[str] | None = None) -> Any:
    with pq.ParquetFile(file) as source:
        return source.read(columns, use_threads=False).slice(offset, n)


def stored_bytes(folder: Path) -> int:
    return sum(file.stat().st_size for file in _our_files(folder))


def remove_runs(folder: Path, keep: Iterable[Path] = ()) -> None:
    """Remove the store's own files, and no others, but for those in `keep`."""
    for file in set(_our_files(folder)) - set(keep):
        file.unlink(missing_ok=True)
        if not any(file.parent.iterdir()):
            file.parent.rmdir()


def _our_files(folder: Path | None) -> list[Path]:
    return sorted(f for f in folder.glob("*/*") if _OURS.fullmatch(f.name)) if folder else []


def _fits_timeout(piece: StoredChunk, timeout: float | None) -> bool:
    """A longer timeout can change failed runs alone; a shorter one, any run."""
    longer = timeout is None or (piece.timeout is not None and timeout > piece.timeout)
    return timeout == piece.timeout or (longer and not piece.failed)


def _as_table(design: Design, chunk: Chunk, batch: Batch) -> Any:
    outputs: dict[str, Any] = {}
    for name, times in design.times.items():
        columns = np.ascontiguousarray(batch.values[name].reshape(chunk.n, -1).T)
        outputs.update(zip(column_names(name, times), columns, strict=True))
    taken = {"scenario", "status", *outputs}
    return pa.table(
        {
            "scenario": pa.repeat(design.scenario, chunk.n),
            **{input_column(name, taken): x for name, x in chunk.points.items()},
            **outputs,
            "status": pa.array(batch.status, pa.string()),
        }
    )


def _write_file(folder: Path, group: list[tuple[StoredChunk, Any]]) -> Path:
    offset = 0
    for piece, _ in group:
        piece.offset, offset = offset, offset + piece.n
    footer = json.dumps([piece.footer() for piece, _ in group])
    table = pa.concat_tables([table for _, table in group]).replace_schema_metadata({"uq": footer})
    sink = pa.BufferOutputStream()
    # Full-precision numbers do not compress, and trying would double the cost of a large study.
    pq.write_table(
        table,
        sink,
        compression="none",
        use_dictionary=["scenario", "status"],
        write_statistics=False,
    )
    data = memoryview(sink.getvalue())
    partial = folder / f"{digest(data)}.partial"
    folder.mkdir(parents=True, exist_ok=True)
    try:
        partial.write_bytes(data)
        return partial.replace(partial.with_suffix(".parquet"))
    finally:
        partial.unlink(missing_ok=True)
