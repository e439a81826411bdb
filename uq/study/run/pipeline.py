"""One run of a study from start to finish: room, lock, runs, tables, files."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from uq.analysis.registry import METHODS
from uq.errors import StudyError
from uq.execute.executor import Executor
from uq.execute.failures import failure_table
from uq.execute.progress import Progress
from uq.execute.store import RunStore, StoredChunk, remove_runs
from uq.execute.workers import Workers
from uq.files.formats import as_csv
from uq.report.manifest import Manifest, Remark, RunsRecord
from uq.study.adapters.python_model import NothingWorksError
from uq.study.config.plan import Plan
from uq.study.config.scenarios import scenario_table
from uq.study.run.resource_check import check_resources
from uq.study.run.runner import Runner
from uq.study.storage.build_manifest import manifest_of, tables_of
from uq.study.storage.results_folder import FAILURES, ResultsFolder
from uq.study.storage.serialize import FinishedStudy, save

_RETURNS = "_returns.json"
"""What a Python model returns. Readers of Parquet folders skip names that start with _."""


def run_study(
    plan: Plan,
    out: str | os.PathLike[str] | None,
    workers: Workers,
    seed: int | None,
    fresh: bool,
    quiet: bool,
) -> FinishedStudy:
    if not plan.analyses:
        tables = ", ".join(f"[{name}]" for name in METHODS)
        raise plan.document.error((), "the study asks for no analysis", f"Add one of {tables}.")
    seed = plan.keys.seed if seed is None else int(seed)
    folder = None if out is None else ResultsFolder(out)
    if plan.times:  # Where it can be, a study is refused before its folder is made.
        check_resources(plan, folder.runs if folder else None)
    if folder is None:
        _discover(plan, None)
        runner = Runner(plan, Executor(workers, RunStore(), Progress(not quiet), seed))
        return FinishedStudy(*_run(runner), None, _pieces(runner.executor))
    with folder.locked():
        if fresh:
            remove_runs(folder.runs)
            (folder.runs / _RETURNS).unlink(missing_ok=True)
        try:
            _discover(plan, folder.runs)
        except NothingWorksError as error:
            failures = error.failures
            failures.insert(0, "scenario", plan.scenarios[0].name, allow_duplicates=True)
            failures.insert(0, "analysis", "first try", allow_duplicates=True)
            raise _listed(error, failures, folder) from None
        runner = Runner(plan, Executor(workers, RunStore(folder.runs), Progress(not quiet), seed))
        return _run_into(folder, runner, quiet)


def _discover(plan: Plan, runs: Path | None) -> None:
    if not plan.times:
        plan.discover(memo=runs / _RETURNS if runs else None)
        check_resources(plan, runs)


def _listed(error: StudyError, failures: pd.DataFrame, folder: ResultsFolder) -> StudyError:
    """Write the failed runs of a study that failed, and say so."""
    if not len(failures) or not folder.write_failures(as_csv(failures)):
        return error
    where = f"The finished runs are kept, and {folder.path / FAILURES} lists those that failed."
    return StudyError(f"{error}\n{where}")


def _run(runner: Runner) -> tuple[Manifest, dict[str, pd.DataFrame]]:
    with runner.executor:
        runner.run()
    tables = tables_of(runner.outcomes.values())
    tables["scenarios"] = scenario_table(runner.plan.scenarios)
    if len(failures := failure_table(runner.tallies)):
        tables["failures"] = failures
    manifest = manifest_of(runner)
    warnings = [*manifest.warnings, *(Remark(text=text) for text in runner.ranking_warnings())]
    return manifest.model_copy(update={"warnings": warnings}), tables


def _run_into(folder: ResultsFolder, runner: Runner, quiet: bool) -> FinishedStudy:
    try:
        manifest, tables = _run(runner)
    except StudyError as error:
        raise _listed(error, failure_table(runner.tallies), folder) from None
    executor = runner.executor
    if executor.store.damaged and not quiet:
        print(f"Damaged files of runs, now replaced: {executor.store.damaged}.", file=sys.stderr)
    if executor.reused and not quiet:
        print(f"Reused {executor.reused:,} stored runs (--fresh runs them again).", file=sys.stderr)
    pieces = _pieces(executor)
    manifest = save(folder, with_stored_runs(manifest, folder, pieces), tables, quiet)
    remove_runs(folder.runs, keep=(p.file for used in pieces.values() for p in used if p.file))
    return FinishedStudy(manifest, tables, folder.path)


def _pieces(executor: Executor) -> dict[str, list[StoredChunk]]:
    return {
        analysis: [piece for pieces in designs.values() for piece in pieces]
        for analysis, designs in executor.used.items()
    }


def with_stored_runs(
    manifest: Manifest, folder: ResultsFolder, pieces: Mapping[str, list[StoredChunk]]
) -> Manifest:
    """Add where each analysis's runs are, joining neighbouring rows of one file."""
    analyses = {}
    for name, record in manifest.analyses.items():
        stored: list[RunsRecord] = []
        for piece in pieces.get(name, ()):
            assert piece.file is not None
            file, offset, rows = (
                piece.file.relative_to(folder.path).as_posix(),
                piece.offset,
                piece.n,
            )
            if stored and (stored[-1].file, stored[-1].offset + stored[-1].rows) == (file, offset):
                before = stored.pop()
                offset, rows = before.offset, before.rows + rows
            stored.append(RunsRecord(file=file, offset=offset, rows=rows))
        analyses[name] = record.model_copy(update={"stored": stored})
    return manifest.model_copy(update={"analyses": analyses})
