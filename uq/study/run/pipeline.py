"""Run a study from start to finish: check the resources, lock the folder, run and save."""

import os
import sys
from contextlib import nullcontext
from itertools import chain

import pandas as pd

from uq.analysis.registry import METHODS
from uq.errors import StudyError
from uq.execute.executor import Executor
from uq.execute.failures import failure_table
from uq.execute.function.traits import TrialRunError
from uq.execute.progress import Progress
from uq.execute.store import RunStore, remove_runs
from uq.execute.workers import Workers
from uq.files.table_writer import as_csv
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
    runs = folder.runs if folder else None
    if plan.times:  # If possible, too large a study is refused before its folder is made.
        check_resources(plan, runs)
    with folder.locked() if folder else nullcontext():
        if fresh and runs:
            remove_runs(runs)
            (runs / _TRIAL_CACHE).unlink(missing_ok=True)
        if not plan.times:
            _discover_outputs(plan, folder)
            check_resources(plan, runs)
        executor = Executor(workers, RunStore(runs), Progress(not quiet), seed)
        finished = _run_analyses(Runner(plan, executor), folder)
        if folder is None:
            return finished
        if (count := executor.store.damaged) and not quiet:
            print(f"Damaged files of runs, now replaced: {count}.", file=sys.stderr)
        if (count := executor.reused) and not quiet:
            print(f"Reused {count:,} stored runs (--fresh runs them again).", file=sys.stderr)
        saved = save(folder, finished, quiet)
        remove_runs(folder.runs, keep=(c.file for c in chain(*finished.chunks.values()) if c.file))
        return saved


def _discover_outputs(plan: Plan, folder: ResultsFolder | None) -> None:
    try:
        plan.discover_outputs(cache=folder.runs / _TRIAL_CACHE if folder else None)
    except TrialRunError as error:
        error.failures.insert(0, "scenario", plan.scenarios[0].name, allow_duplicates=True)
        error.failures.insert(0, "analysis", "first try", allow_duplicates=True)
        raise _write_failures(error, error.failures, folder) from None


def _run_analyses(runner: Runner, folder: ResultsFolder | None) -> FinishedStudy:
    try:
        with runner.executor:
            runner.run()
        manifest = build_manifest(runner)
    except StudyError as error:
        raise _write_failures(error, failure_table(runner.failure_logs), folder) from None
    except (MemoryError, RuntimeError) as error:
        # The check before the study is only an estimate. A new thread needs memory for its stack.
        if isinstance(error, RuntimeError) and "can't start new thread" not in str(error):
            raise
        hint = "Use fewer samples, scenarios, outputs, times or jobs; or allow more memory."
        raise StudyError(f"the study ran out of memory\n{hint}") from None
    scenarios = scenario_table(runner.plan.scenarios)
    tables = build_tables(runner.outcomes, scenarios, runner.failure_logs)
    chunks = {name: [*chain(*designs.values())] for name, designs in runner.executor.used.items()}
    return FinishedStudy(manifest, tables, None, chunks)


def _write_failures(
    error: StudyError, failures: pd.DataFrame, folder: ResultsFolder | None
) -> StudyError:
    """Write `failures.csv` for a study that failed, and return an error that says so."""
    if not folder or not len(failures) or not folder.write_failures(as_csv(failures)):
        return error
    where = f"The finished runs are kept, and {folder.path / FAILURES} lists those that failed."
    return StudyError(f"{error}\n{where}")
