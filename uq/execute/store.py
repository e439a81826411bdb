"""Store finished runs in memory or as Parquet files, so that a study can resume or reuse them.

A file is named after the hash of its own bytes and renamed into place, so a half-written or damaged
file is never trusted. Its Parquet footer lists which rows of which designs it holds.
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

MAX_BUFFER_SECONDS = 0.1
MAX_BUFFER_VALUES = 250_000
"""Small chunks share a file: they are buffered until they hold this much work or data."""

_FILE_NAME = re.compile(r"[0-9a-f]{32}\.(parquet|partial)")


@dataclass(frozen=True)
class DesignInfo:
    """What all stored chunks of one design have in common."""

    key: str
    """A hash of the model, its settings, the scenario and all the points."""
    analysis: str
    scenario: str
    times: Mapping[str, Floats]
    timeout: float | None


@dataclass
class StoredChunk:
    """One finished chunk. Its runs are `in_memory` until they are written to `file`.

    The other fields are saved in the file's footer, so their names are part of the file format.
    """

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
    in_memory: tuple[DesignInfo, Chunk, Batch] | None = field(default=None, repr=False)

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + self.n)

    def status(self) -> Texts:
        if in_memory := self.in_memory:
            return in_memory[2].status
        return np.asarray(self.table(["status"])[0].to_numpy(), dtype=object)

    def read(self, output: str, times: Floats, columns: slice, into: Floats) -> None:
        """Copy the values of `output` at `times[columns]` to the array `into`."""
        if in_memory := self.in_memory:
            into[:] = in_memory[2].values[output].reshape(self.n, -1)[:, columns]
        else:
            for j, column in enumerate(self.table(column_names(output, times[columns])).columns):
                into[:, j] = column.to_numpy()

    def table(self, columns: list[str] | None = None) -> Any:
        """Return the runs as an Arrow table."""
        if in_memory := self.in_memory:
            return _as_table(*in_memory)
        assert self.file is not None
        return read_rows(self.file, self.offset, self.n, columns)


class RunStore:
    """A thread-safe store of runs, under `folder` or, if there is none, in memory."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._chunks: dict[str, list[StoredChunk]] = defaultdict(list)
        self._buffer: list[tuple[Path, StoredChunk]] = []
        self._buffer_seconds, self._buffer_values = 0.0, 0
        self._intact: dict[Path, bool] = {}
        self._lock = threading.Lock()
        for file in _store_files(folder):
            self._index(file)

    @property
    def damaged(self) -> int:
        """The number of files that were found damaged, and deleted."""
        return list(self._intact.values()).count(False)

    def find(self, design: DesignInfo) -> list[StoredChunk]:
        """Return the reusable chunks of a design, in row order and without overlaps."""
        found: list[StoredChunk] = []
        for stored in sorted(self._chunks[design.key], key=lambda stored: stored.first):
            is_new = not found or stored.first >= found[-1].rows.stop
            if is_new and _suits_timeout(stored, design.timeout) and self._verify(stored.file):
                found.append(stored)
        return found

    def add(
        self, design: DesignInfo, chunk: Chunk, batch: Batch, failed: int, seconds: float
    ) -> StoredChunk:
        """Store a finished chunk, in which `failed` runs failed and which took `seconds`."""
        noisy = {name: counts.tolist() for name, counts in batch.noisy.items()}
        resolution = {name: errors.tolist() for name, errors in batch.resolution.items()}
        stored = StoredChunk(
            *(design.key, chunk.first, chunk.n, design.timeout, failed),
            *(noisy, resolution, batch.traceback),
            in_memory=(design, chunk, batch),
        )
        with self._lock:
            self._chunks[design.key].append(stored)
            if self._folder is not None:
                self._buffer.append((self._folder / design.analysis, stored))
                self._buffer_seconds += seconds
                self._buffer_values += sum(values.size for values in batch.values.values())
        if self._buffer_seconds > MAX_BUFFER_SECONDS or self._buffer_values > MAX_BUFFER_VALUES:
            self.flush()
        return stored

    def flush(self) -> None:
        """Write the buffered chunks. Those with the same analysis and columns share a file."""
        with self._lock:
            buffer, self._buffer = self._buffer, []
            self._buffer_seconds, self._buffer_values = 0.0, 0
        groups: dict[tuple[Any, ...], list[tuple[StoredChunk, Any]]] = defaultdict(list)
        for folder, stored in buffer:
            table = stored.table()
            groups[folder, *table.column_names].append((stored, table))
        for (folder, *_), group in groups.items():
            file = _write_file(folder, group)
            self._intact[file] = True
            for stored, _ in group:
                stored.file, stored.in_memory = file, None

    def _index(self, file: Path) -> None:
        """Register the chunks that an earlier study left in `file`."""
        if file.suffix == ".partial":
            file.unlink(missing_ok=True)
            return
        try:
            footer = json.loads(pq.read_metadata(file).metadata[b"uq"])
            chunks = [StoredChunk(**entry, file=file) for entry in footer]
        except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
            self._verify(file)  # If it is intact, another release wrote it.
            return
        for stored in chunks:
            self._chunks[stored.key].append(stored)

    def _verify(self, file: Path | None) -> bool:
        """Return whether `file` is intact, and delete it if it is not. Each is checked once."""
        if file is not None and file not in self._intact:
            self._intact[file] = is_intact(file)
            if not self._intact[file]:
                file.unlink(missing_ok=True)
        return file is None or self._intact[file]


def is_intact(file: Path) -> bool:
    """Return whether a file of runs exists, and is exactly as it was written."""
    return file.is_file() and digest(file.read_bytes()) == file.stem


def read_rows(file: Path, offset: int, n: int, columns: list[str] | None = None) -> Any:
    with pq.ParquetFile(file) as source:
        return source.read(columns, use_threads=False).slice(offset, n)


def stored_bytes(folder: Path) -> int:
    return sum(file.stat().st_size for file in _store_files(folder))


def remove_runs(folder: Path, keep: Iterable[Path] = ()) -> None:
    """Remove the files that the store wrote, except those in `keep`. Other files stay."""
    for file in set(_store_files(folder)) - set(keep):
        file.unlink(missing_ok=True)
        if not any(file.parent.iterdir()):
            file.parent.rmdir()


def _store_files(folder: Path | None) -> list[Path]:
    return sorted(f for f in folder.glob("*/*") if _FILE_NAME.fullmatch(f.name)) if folder else []


def _suits_timeout(stored: StoredChunk, timeout: float | None) -> bool:
    # A longer timeout can change only the failed runs. A shorter one can change any run.
    longer = timeout is None or (stored.timeout is not None and timeout > stored.timeout)
    return timeout == stored.timeout or (longer and not stored.failed)


def _as_table(design: DesignInfo, chunk: Chunk, batch: Batch) -> Any:
    outputs: dict[str, Any] = {}
    for name, times in design.times.items():
        columns = np.ascontiguousarray(batch.values[name].reshape(chunk.n, -1).T)
        outputs.update(zip(column_names(name, times), columns, strict=True))
    taken = {"scenario", "status", *outputs}
    inputs = {input_column(name, taken): x for name, x in chunk.points.items()}
    scenario, status = pa.repeat(design.scenario, chunk.n), pa.array(batch.status, pa.string())
    return pa.table({"scenario": scenario, **inputs, **outputs, "status": status})


def _write_file(folder: Path, group: list[tuple[StoredChunk, Any]]) -> Path:
    offset, entries = 0, []
    for stored, _ in group:
        stored.offset, offset = offset, offset + stored.n
        entries.append({k: x for k, x in vars(stored).items() if k not in ("file", "in_memory")})
    footer = json.dumps(entries)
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
