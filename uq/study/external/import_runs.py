"""PRCC on a table of runs that were made elsewhere."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uq.analysis.core.base import Outcome
from uq.analysis.prcc.analysis import PRCC
from uq.analysis.prcc.outcome import prcc_outcome
from uq.arrays import Floats, Ints, Texts
from uq.errors import InputError
from uq.execute.chunks import Chunk
from uq.execute.digest import versions
from uq.execute.failures import FailureLog, failure_table
from uq.execute.store import Design, RunStore
from uq.files.table import DataTable
from uq.report.manifest import Manifest, ModelRecord, OutputRecord, ParameterRecord, Remark
from uq.runs import BASE, OK, Batch, Runs, all_ok, fail
from uq.study.external.column_roles import Roles, describe_roles
from uq.study.run.pipeline import with_stored_runs
from uq.study.storage.build_manifest import analysis_record, tables_of
from uq.study.storage.results_folder import MANIFEST, ResultsFolder
from uq.study.storage.serialize import FinishedStudy, save

_SUCCESS = {OK, "okay", "success", "successful", "succeeded", "done", "complete", "completed"}
_SUCCESS |= {"converged", "finished", "passed", "true"}


def analyze_runs(table: DataTable, roles: Roles, analysis: PRCC, out: Path) -> FinishedStudy:
    folder = ResultsFolder(out)
    if (folder.path / MANIFEST).exists() and folder.manifest().seed is not None:
        raise InputError(
            f"{out}: this folder holds the results of a study, which would be lost\n"
            "Choose another folder with --out."
        )
    if not roles.inputs:
        listed = describe_roles(roles).partition(". ")[2]
        raise InputError(f"{table.name}: no column is left to be an input\n{listed}".rstrip())
    runs, cautions = _runs(table, roles)
    outcomes, tallies = {}, []
    for scenario, part in runs.items():
        tally = FailureLog("prcc", scenario, 1.0, len(part))
        tally.runs, tally.failed = len(part), int((~part.ok).sum())
        tally.record(part.points, part.status, "", counted=True)
        tallies.append(tally)
        where = table.name + f', in the scenario "{scenario}"' * (len(runs) > 1)
        outcomes[scenario] = _outcome(part, tally, analysis, where)
    tables = tables_of([outcomes])
    tables["scenarios"] = pd.DataFrame({"scenario": list(runs)})
    if len(failures := failure_table(tallies)):
        tables["failures"] = failures
    name, first = Path(table.name).name, next(iter(runs.values()))
    manifest = Manifest(
        title=f"PRCC of the runs in {name}",
        description=" ".join([describe_roles(roles), *table.asides]),
        seed=None,
        model=ModelRecord(name=name, source="a table of runs made elsewhere"),
        parameters=[ParameterRecord(name=key, input=_span(runs, key)) for key in first.points],
        outputs=[OutputRecord(name=output) for output in roles.outputs],
        scenarios=list(runs),
        analyses={"prcc": analysis_record(analysis, outcomes, tallies)},
        warnings=[Remark(text=text) for text in (*table.warnings, *roles.warnings, *cautions)],
        packages=versions(("numpy", "scipy", "pandas")),
    )
    return FinishedStudy(_write(folder, manifest, tables, runs), tables, out)


def _runs(table: DataTable, roles: Roles) -> tuple[dict[str, Runs], list[str]]:
    """By scenario; and warnings."""
    status, cautions = _reported_status(table, roles.status)
    values = {
        output: np.column_stack([table.numbers(column, failures=True) for column in columns])
        for output, columns in roles.outputs.items()
    }
    for name, array in (values | roles.inputs).items():
        absent = np.isnan(array).reshape(len(table), -1).any(axis=1)
        if absent.all():
            raise InputError(f'{table.name}: no row has a value of "{name}"\nFill that column in.')
        fail(status, np.asarray(absent), f"{name} is missing")
    batch = Batch.checked(values, status)
    times = {name: np.array(list(columns.values())) for name, columns in roles.outputs.items()}
    # The stored runs of a study mark an input so, where an output has its name.
    points = pd.DataFrame(roles.inputs).rename(
        columns=lambda name: name if name[:-8] in roles.inputs else name.removesuffix(" (input)")
    )

    def part(rows: Ints) -> Runs:
        own = {name: array[rows] for name, array in batch.values.items()}
        chosen = points.iloc[rows].reset_index(drop=True)
        return Runs(chosen, status[rows], times, lambda name, columns: own[name][:, columns])

    return {name: part(rows) for name, rows in _scenarios(table, roles.scenario).items()}, cautions


def _scenarios(table: DataTable, column: str | None) -> dict[str, Ints]:
    labels = table.labels(column) if column else np.full(len(table), "", dtype=object)
    if not labels.any():
        return {BASE: np.arange(len(table))}
    if not labels.all():
        hint = f'Fill it in, or pool the runs with --ignore "{column}".'
        raise table.error(labels.tolist().index(""), "this run has no scenario", hint)
    return {name: np.flatnonzero(labels == name) for name in dict.fromkeys(labels)}


def _reported_status(table: DataTable, column: str | None) -> tuple[Texts, list[str]]:
    """A simulator may write a number even for a run that it reports as failed."""
    status = all_ok(len(table))
    if column is None:
        return status, []
    labels = table.labels(column)
    good = np.array([label.lower() in _SUCCESS for label in labels])
    if good.any():
        fail(status, ~good & (labels != ""), labels)
    elif len(set(labels)) > 1:
        return status, [
            f'The column "{column}" varies, but does not say "ok" for any run, so it was not '
            "used. Empty the outputs of the runs that failed, or write ok for the rest."
        ]
    return status, []


def _outcome(runs: Runs, tally: FailureLog, analysis: PRCC, where: str) -> Outcome:
    try:
        outcome = prcc_outcome(runs, analysis.confidence)
    except InputError as error:
        hint = "--input chooses the inputs, and --ignore leaves columns out."
        raise InputError(f"{where}: {error}\n{hint}") from None
    outcome.warnings[:0] = [*tally.warnings(), *_repeats(runs)]
    outcome.method = f"The {len(runs):,} runs were read from a table. {outcome.method}"
    return outcome


def _repeats(runs: Runs) -> list[str]:
    """Intervals take each row for a point of its own."""
    points = runs.points[runs.ok]
    clock = [
        name for name in points if name.lower() in ("t", "time", "day", "week", "month", "year")
    ]
    rest = points.drop(columns=clock)
    distinct = len(rest.drop_duplicates())
    # On a grid of a few levels, as in a factorial design, points repeat by nature.
    if rest.empty or distinct > 0.75 * len(rest) or rest.nunique().max() < distinct:
        return []
    if clock:
        return [
            f'The rows look like {distinct:,} runs at several times each, and "{clock[0]}" was '
            "ranked as an input. Give each run one row, with a column for each time: y@0, y@10."
        ]
    return [
        f"The {len(rest):,} rows hold only {distinct:,} different points, so the intervals and "
        "p-values may claim too much. Average the repeats of each point."
    ]


def _span(runs: Mapping[str, Runs], name: str) -> str:
    values: Floats = np.concatenate([part.points[name] for part in runs.values()])
    return f"from {np.nanmin(values):.4g} to {np.nanmax(values):.4g} in the table"


def _write(
    folder: ResultsFolder,
    manifest: Manifest,
    tables: dict[str, pd.DataFrame],
    runs: Mapping[str, Runs],
) -> Manifest:
    with folder.locked():
        earlier = folder.manifest().analyses if (folder.path / MANIFEST).exists() else {}
        store, pieces = RunStore(folder.runs), []
        for scenario, part in runs.items():
            design = Design(f"table {scenario}", "prcc", scenario, part.times, None)
            chunk = Chunk({name: x.to_numpy() for name, x in part.points.items()}, {}, 0, len(part))
            batch = Batch({name: part.values(name) for name in part.times}, part.status)
            pieces.append(store.add(design, chunk, batch, int((~part.ok).sum()), 0.0))
        store.flush()
        manifest = save(folder, with_stored_runs(manifest, folder, {"prcc": pieces}), tables)
        # Not every other file: the folder may hold the runs of a study that was interrupted.
        stale = {stored.file for record in earlier.values() for stored in record.stored}
        for file in stale - {stored.file for stored in manifest.analyses["prcc"].stored}:
            folder.inside(file).unlink(missing_ok=True)
    return manifest


# Temporary: the rest of this file goes once uq/cli/external.py calls `analyze_runs` itself.
class _Printable(dict[str, pd.DataFrame]):
    def __init__(self, finished: FinishedStudy) -> None:
        super().__init__(finished.tables)
        self._manifest, self.warnings = finished.manifest, finished.manifest.all_warnings()


def analyze_table(table: DataTable, roles: Roles, analysis: PRCC, out: Path) -> Any:
    return _Printable(analyze_runs(table, roles, analysis, out))
