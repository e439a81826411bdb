"""Write the tables, figures and report of a study to a results folder, and read them back."""

import io
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from uq.errors import InputError
from uq.execute.progress import Progress
from uq.execute.store import StoredChunk
from uq.files.table_writer import as_csv, as_parquet
from uq.report.manifest import Manifest, RunsRecord
from uq.study.storage.results_folder import ResultsFolder

_FIGURES_DELAY = 4.0
"""The progress of drawing is shown after this many seconds, so a small study shows none."""


class FinishedStudy(NamedTuple):
    """Everything that a study produced. `uq.Results` presents it to users."""

    manifest: Manifest
    tables: Mapping[str, pd.DataFrame]
    folder: Path | None
    chunks: Mapping[str, list[StoredChunk]]
    """The runs of each analysis. Once the study is saved, the manifest locates them instead."""


def save(folder: ResultsFolder, finished: FinishedStudy, quiet: bool = True) -> FinishedStudy:
    """Write the tables, figures and report. The caller holds the folder's lock."""
    manifest, tables, _, chunks = finished
    analyses = {
        name: record.model_copy(update={"stored": _locate_runs(folder, chunks.get(name, []))})
        for name, record in manifest.analyses.items()
    }
    manifest = manifest.model_copy(update={"analyses": analyses})
    files = {f"{name}.csv": as_csv(tables[name]) for name in public_tables(manifest, tables)}
    # A CSV file loses types, escapes text and may be edited, so uq reads back Parquet copies.
    files |= {f"data/{name}.parquet": as_parquet(table) for name, table in tables.items()}
    manifest = folder.publish(manifest, files | _report(manifest, tables, quiet))
    return FinishedStudy(manifest, tables, folder.path, {})


def _locate_runs(folder: ResultsFolder, chunks: list[StoredChunk]) -> list[RunsRecord]:
    """Return where the chunks are stored, joining neighbouring rows of one file."""
    stored: list[RunsRecord] = []
    for chunk in chunks:
        assert chunk.file is not None
        file, offset, rows = chunk.file.relative_to(folder.path).as_posix(), chunk.offset, chunk.n
        if stored and (stored[-1].file, stored[-1].offset + stored[-1].rows) == (file, offset):
            before = stored.pop()
            offset, rows = before.offset, before.rows + rows
        stored.append(RunsRecord(file=file, offset=offset, rows=rows))
    return stored


def redraw(path: Path) -> Manifest:
    """Replace a folder's figures and report, and leave its tables as they are."""
    folder = ResultsFolder(path)
    folder.manifest()  # Check first, because locking would create a missing folder.
    with folder.locked():
        manifest, tables, *_ = load(folder)
        kept = [name for name in manifest.files if name.endswith((".csv", ".parquet"))]
        return folder.publish(manifest, _report(manifest, tables, quiet=False), kept)


def _report(
    manifest: Manifest, tables: Mapping[str, pd.DataFrame], quiet: bool
) -> dict[str, bytes]:
    """Return the contents of the figure files and of `report.html`, by file name."""
    from uq.report.draw import every_chart, render_charts
    from uq.report.html import render_report

    files = {}
    with closing(Progress(not quiet, "figures", _FIGURES_DELAY)) as progress:
        drawn = render_charts(progress.track("report", every_chart(manifest, tables)))
    for picture in drawn:
        files[f"figures/{picture.stem}.png"] = picture.png
        files[f"figures/{picture.stem}.svg"] = picture.svg
    files["report.html"] = render_report(manifest, tables, drawn).encode("utf-8")
    return files


def load(folder: ResultsFolder) -> FinishedStudy:
    manifest = folder.manifest()
    tables = {}
    for name in manifest.files:
        if name.startswith("data/"):
            file = folder.inside(name)
            try:
                tables[file.stem] = pd.read_parquet(io.BytesIO(file.read_bytes()))
            except (OSError, pa.ArrowException):
                raise damaged_file_error(file) from None
    return FinishedStudy(manifest, tables, folder.path, {})


def damaged_file_error(file: Path) -> InputError:
    return InputError(
        f"{file}: this file of the results is missing or damaged\n"
        "Run the study again: the runs that are still whole are reused."
    )


def public_tables(manifest: Manifest, tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Return the names of the tables that users see, which are all but the figure data."""
    hidden = {name for analysis in manifest.analyses.values() for name in analysis.figure_data}
    return [name for name in tables if name not in hidden]
