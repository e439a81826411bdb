"""Compute PRCC for `uq analyze`, from a table of runs that another simulator made."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from uq.analysis.core.base import Outcome
from uq.analysis.prcc.analysis import PRCC
from uq.analysis.prcc.outcome import prcc_outcome
from uq.analysis.registry import method_name
from uq.arrays import Floats, Ints, Texts
from uq.errors import InputError
from uq.execute.chunks import Chunk
from uq.execute.digest import versions
from uq.execute.failures import FailureLog
from uq.execute.store import DesignInfo, RunStore
from uq.files.table import DataTable
from uq.report.manifest import Manifest, ModelRecord, OutputRecord, ParameterRecord, Remark
from uq.runs import BASE, OK, Batch, Runs, all_ok, fail
from uq.study.external.column_roles import ColumnRoles, describe_roles
from uq.study.storage.build_manifest import analysis_record, build_tables
from uq.study.storage.results_folder import MANIFEST, ResultsFolder
from uq.study.storage.serialize import FinishedStudy, save

_METHOD = method_name(PRCC)
_TIME_NAMES = ("t", "time", "day", "week", "month", "year")
_SUCCESS = {OK, "okay", "success", "successful", "succeeded", "done", "complete", "completed"}
_SUCCESS |= {"converged", "finished", "passed", "true"}
"""The words in a status column that mark a run as successful."""


def analyze_runs(table: DataTable, roles: ColumnRoles, analysis: PRCC, out: Path) -> FinishedStudy:
    """Rank the inputs in each scenario of the table, and write a results folder to `out`."""
    folder = ResultsFolder(out)
    if (folder.path / MANIFEST).exists() and folder.manifest().seed is not None:
        raise InputError(
            f"{out}: this folder holds the results of a study, which would be lost\n"
            "Choose another folder with --out."
        )
    if not roles.inputs:
        listed = describe_roles(roles).partition(". ")[2]
        raise InputError(f"{table.name}: no column is left to be an input\n{listed}".rstrip())
    runs, warnings = _runs(table, roles)
    outcomes, failure_logs = {}, []
    for scenario, part in runs.items():
        log = FailureLog(_METHOD, scenario, 1.0, len(part))
        log.runs, log.failed = len(part), int((~part.ok).sum())
        log.record(part.points, part.status, "", counted=True)
        failure_logs.append(log)
        where = f'{table.name}, in the scenario "{scenario}"' if len(runs) > 1 else table.name
        outcomes[scenario] = _outcome(part, log, analysis, where)
    tables = build_tables({_METHOD: outcomes}, pd.DataFrame({"scenario": list(runs)}), failure_logs)
    name, first = Path(table.name).name, next(iter(runs.values()))
    manifest = Manifest(
        title=f"PRCC of the runs in {name}",
        description=" ".join([describe_roles(roles), *table.info_notes]),
        seed=None,
        model=ModelRecord(name=name, source="a table of runs made elsewhere"),
        parameters=[
            ParameterRecord(name=key, input=_describe_range(runs, key)) for key in first.points
        ],
        outputs=[OutputRecord(name=output) for output in roles.outputs],
        scenarios=list(runs),
        analyses={_METHOD: analysis_record(_METHOD, analysis, outcomes, failure_logs)},
        warnings=[Remark(text=text) for text in (*table.warnings, *roles.warnings, *warnings)],
        packages=versions(("numpy", "scipy", "pandas")),
    )
    return _write(folder, FinishedStudy(manifest, tables, None, {}), runs)


def _runs(table: DataTable, roles: ColumnRoles) -> tuple[dict[str, Runs], list[str]]:
    """Return the table's runs by scenario, and any warnings about its status column."""
    status, warnings = _reported_status(table, roles.status)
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
    # A study's stored runs add " (input)" to an input that has the name of an output.
    points = pd.DataFrame(roles.inputs).rename(
        columns=lambda name: name if name[:-8] in roles.inputs else name.removesuffix(" (input)")
    )

    def part(rows: Ints) -> Runs:
        own = {name: array[rows] for name, array in batch.values.items()}
        chosen = points.iloc[rows].reset_index(drop=True)
        return Runs(chosen, status[rows], times, lambda name, columns: own[name][:, columns])

    return {name: part(rows) for name, rows in _scenarios(table, roles.scenario).items()}, warnings


def _scenarios(table: DataTable, column: str | None) -> dict[str, Ints]:
    """Return the row numbers of each scenario."""
    labels = table.labels(column) if column else np.full(len(table), "", dtype=object)
    if not labels.any():
        return {BASE: np.arange(len(table))}
    if not labels.all():
        hint = f'Fill it in, or pool the runs with --ignore "{column}".'
        raise table.error(labels.tolist().index(""), "this run has no scenario", hint)
    return {name: np.flatnonzero(labels == name) for name in dict.fromkeys(labels)}


def _reported_status(table: DataTable, column: str | None) -> tuple[Texts, list[str]]:
    """Read the status column, since a simulator may write a number even for a failed run."""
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


def _outcome(runs: Runs, log: FailureLog, analysis: PRCC, where: str) -> Outcome:
    try:
        outcome = prcc_outcome(runs, analysis.confidence)
    except InputError as error:
        hint = "--input chooses the inputs, and --ignore leaves columns out."
        raise InputError(f"{where}: {error}\n{hint}") from None
    outcome.warnings[:0] = [*log.warnings(), *_repeat_warnings(runs)]
    outcome.method = f"The {len(runs):,} runs were read from a table. {outcome.method}"
    return outcome


def _repeat_warnings(runs: Runs) -> list[str]:
    """Warn if many rows repeat a point, since the intervals take the rows as independent."""
    points = runs.points[runs.ok]
    timing = [name for name in points if name.lower() in _TIME_NAMES]
    rest = points.drop(columns=timing)
    distinct = len(rest.drop_duplicates())
    # On a grid of a few levels, as in a factorial design, points repeat by nature.
    if rest.empty or distinct > 0.75 * len(rest) or rest.nunique().max() < distinct:
        return []
    if timing:
        return [
            f'The rows look like {distinct:,} runs at several times each, and "{timing[0]}" was '
            "ranked as an input. Give each run one row, with a column for each time: y@0, y@10."
        ]
    return [
        f"The {len(rest):,} rows hold only {distinct:,} different points, so the intervals and "
        "p-values may claim too much. Average the repeats of each point."
    ]


def _describe_range(runs: Mapping[str, Runs], name: str) -> str:
    values: Floats = np.concatenate([part.points[name] for part in runs.values()])
    return f"from {np.nanmin(values):.4g} to {np.nanmax(values):.4g} in the table"


def _write(folder: ResultsFolder, study: FinishedStudy, runs: Mapping[str, Runs]) -> FinishedStudy:
    """Store the imported runs as a study's are stored, and save the results."""
    with folder.locked():
        earlier = folder.manifest().analyses if (folder.path / MANIFEST).exists() else {}
        store, chunks = RunStore(folder.runs), []
        for scenario, part in runs.items():
            design = DesignInfo(f"table {scenario}", _METHOD, scenario, part.times, None)
            chunk = Chunk({name: x.to_numpy() for name, x in part.points.items()}, {}, 0, len(part))
            batch = Batch({name: part.values(name) for name in part.times}, part.status)
            chunks.append(store.add(design, chunk, batch, int((~part.ok).sum()), 0.0))
        store.flush()
        study = save(folder, study._replace(chunks={_METHOD: chunks}))
        # Remove only earlier imported runs: other files may belong to an interrupted study.
        stale = {stored.file for record in earlier.values() for stored in record.stored}
        for file in stale - {stored.file for stored in study.manifest.analyses[_METHOD].stored}:
            folder.inside(file).unlink(missing_ok=True)
    return study
