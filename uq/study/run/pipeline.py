"""Run a study from start to finish: check the resources, lock the folder, run and save."""

import os
import sys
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
from uq.report.manifest import Manifest
from uq.study.adapters.python_model import TrialRunError
from uq.study.config.plan import Plan
from uq.study.config.scenarios import scenario_table
from uq.study.run.resource_check import check_resources
from uq.study.run.runner import Runner
from uq.study.storage.build_manifest import build_manifest, build_tables
from uq.study.storage.results_folder import FAILURES, ResultsFolder
from uq.study.storage.serialize import FinishedStudy, save

_TRIAL_CACHE = "_returns.json"
"""This caches a model's trial run. Readers of Parquet folders skip names that start with _."""


def run_study(
    plan: Plan,
    out: str | os.PathLike[str] | None,
    workers: Workers,
    seed: int | None,
    fresh: bool,
    quiet: bool,
) -> FinishedStudy:
    """Run every analysis of a plan. The arguments are those of `uq.Study.run`."""
    if not plan.analyses:
        tables = ", ".join(f"[{name}]" for name in METHODS)
        raise plan.document.error((), "the study asks for no analysis", f"Add one of {tables}.")
    seed = plan.keys.seed if seed is None else int(seed)
    folder = None if out is None else ResultsFolder(out)
    if plan.times:  # If possible, too large a study is refused before its folder is made.
        check_resources(plan, folder.runs if folder else None)
    if folder is None:
        _discover(plan, None)
        runner = Runner(plan, Executor(workers, RunStore(), Progress(not quiet), seed))
        return FinishedStudy(*_run(runner), None, _used_chunks(runner.executor))
    with folder.locked():
        if fresh:
            remove_runs(folder.runs)
            (folder.runs / _TRIAL_CACHE).unlink(missing_ok=True)
        try:
            _discover(plan, folder.runs)
        except TrialRunError as error:
            failures = error.failures
            failures.insert(0, "scenario", plan.scenarios[0].name, allow_duplicates=True)
            failures.insert(0, "analysis", "first try", allow_duplicates=True)
            raise _write_failures(error, failures, folder) from None
        runner = Runner(plan, Executor(workers, RunStore(folder.runs), Progress(not quiet), seed))
        return _run_into(folder, runner, quiet)


def _discover(plan: Plan, runs: Path | None) -> None:
    if not plan.times:
        plan.discover_outputs(cache=runs / _TRIAL_CACHE if runs else None)
        check_resources(plan, runs)


def _write_failures(error: StudyError, failures: pd.DataFrame, folder: ResultsFolder) -> StudyError:
    """Write `failures.csv` for a study that failed, and return an error that says so."""
    if not len(failures) or not folder.write_failures(as_csv(failures)):
        return error
    where = f"The finished runs are kept, and {folder.path / FAILURES} lists those that failed."
    return StudyError(f"{error}\n{where}")


def _run(runner: Runner) -> tuple[Manifest, dict[str, pd.DataFrame]]:
    with runner.executor:
        runner.run()
    scenarios = scenario_table(runner.plan.scenarios)
    return build_manifest(runner), build_tables(runner.outcomes, scenarios, runner.failure_logs)


def _run_into(folder: ResultsFolder, runner: Runner, quiet: bool) -> FinishedStudy:
    try:
        manifest, tables = _run(runner)
    except StudyError as error:
        raise _write_failures(error, failure_table(runner.failure_logs), folder) from None
    executor = runner.executor
    if executor.store.damaged and not quiet:
        print(f"Damaged files of runs, now replaced: {executor.store.damaged}.", file=sys.stderr)
    if executor.reused and not quiet:
        print(f"Reused {executor.reused:,} stored runs (--fresh runs them again).", file=sys.stderr)
    chunks = _used_chunks(executor)
    manifest = save(folder, manifest, tables, chunks, quiet)
    remove_runs(folder.runs, keep=(c.file for used in chunks.values() for c in used if c.file))
    return FinishedStudy(manifest, tables, folder.path)


def _used_chunks(executor: Executor) -> dict[str, list[StoredChunk]]:
    return {
        analysis: [chunk for chunks in designs.values() for chunk in chunks]
        for analysis, designs in executor.used.items()
    }
