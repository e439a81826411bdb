"""Build the manifest and the tables of a study from the outcomes of its analyses."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from itertools import chain
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from uq.analysis.core.base import Analysis, Outcome
from uq.execute.chunks import Chunk
from uq.execute.digest import versions
from uq.execute.failures import FailureLog, failure_table
from uq.report.manifest import AnalysisRecord, Manifest, OutputRecord, ParameterRecord, remarks
from uq.runs import OK
from uq.study.config.plan import Plan
from uq.study.run.calibration import as_fitted
from uq.study.run.runner import Runner

PACKAGES = ("numpy", "scipy", "pandas", "sympy", "llvmlite", "joblib")


def build_manifest(runner: Runner) -> Manifest:
    plan = runner.plan
    model, parameters = plan.adapter.record()
    methods = plan.adapter.methods(plan.outputs, plan.solver)
    return Manifest(
        title=plan.keys.title or model.name,
        description=plan.keys.description,
        seed=runner.executor.seed,
        study=_as_json({**plan.typed.data, "seed": runner.executor.seed}),
        model=model,
        parameters=[as_fitted(each, plan.scenarios) for each in with_values(plan, parameters)],
        outputs=_output_records(plan),
        scenarios=[scenario.name for scenario in plan.scenarios],
        analyses={
            name: analysis_record(name, analysis, runner.outcomes[name], runner.failure_logs)
            for name, analysis in plan.analyses.items()
        },
        warnings=plan.warnings() + runner.ranking_warnings(),
        methods=list(methods),
        references=list(methods.values()),
        packages=versions(chain(PACKAGES, *(each.packages for each in plan.analyses.values()))),
    )


def analysis_record(
    name: str, analysis: Analysis, outcomes: Mapping[str, Outcome], logs: list[FailureLog]
) -> AnalysisRecord:
    """Merge the outcomes of one analysis in all scenarios into its entry of the manifest."""
    return AnalysisRecord(
        title=analysis.title,
        tables=list(dict.fromkeys(key for o in outcomes.values() for key in o.tables)),
        figure_data=list(dict.fromkeys(key for o in outcomes.values() for key in o.figure_data)),
        findings=remarks({key: outcome.findings for key, outcome in outcomes.items()}),
        warnings=remarks({key: outcome.warnings for key, outcome in outcomes.items()}),
        methods=remarks({key: [outcome.method] for key, outcome in outcomes.items()}),
        references=sorted({*analysis.references}.union(*(o.references for o in outcomes.values()))),
        runs=sum(len(part.status) for log in logs if log.analysis == name for part in log.logged),
        failed=sum(log.failed for log in logs if log.analysis == name),
    )


def build_tables(
    outcomes: Mapping[str, Mapping[str, Outcome]], scenarios: pd.DataFrame, logs: list[FailureLog]
) -> dict[str, pd.DataFrame]:
    """Return every table of the results, with the rows of its scenarios one under another."""
    parts = defaultdict(list)
    for by_scenario in outcomes.values():
        for scenario, outcome in by_scenario.items():
            shared = outcome.calibrated or outcome.spans_scenarios
            for name, table in (outcome.tables | outcome.figure_data).items():
                if shared:
                    parts[name] = [table]
                else:
                    labelled = table.assign(scenario=scenario)
                    parts[name].append(labelled[["scenario", *labelled.columns.drop("scenario")]])
    tables = {
        name: pd.concat([table for table in each if len(table)] or each, ignore_index=True)
        for name, each in parts.items()
    }
    tables["scenarios"] = scenarios
    if len(failures := failure_table(logs)):
        tables["failures"] = failures
    return tables


def _as_json(value: Any) -> Any:
    """Convert a study's keys to strict JSON values. A Python object becomes its name."""
    if isinstance(value, Mapping):
        return {str(key): _as_json(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_as_json(entry) for entry in value]
    if isinstance(value, str | int | None) or (isinstance(value, float) and np.isfinite(value)):
        return value
    if isinstance(value, float | PurePath | date):
        return str(value)
    return getattr(value, "__qualname__", None) or f"<{type(value).__name__}>"


def with_values(plan: Plan, parameters: list[ParameterRecord]) -> list[ParameterRecord]:
    """Return the records of the model's parameters, with the study's values and ranges."""
    values = plan.adapter.values(plan.reader.fixed)
    described = defaultdict(list)
    for scenario in plan.scenarios:
        every = scenario.inputs.by_name
        for name in scenario.inputs.uncertain:
            described[name].append(every[name].describe())
    changed = {
        name
        for scenario in plan.scenarios
        for name, value in scenario.values.items()
        if name in scenario.own or _finite(value) != _finite(values.get(name, value))
    }
    records = []
    for record in parameters:
        update = {
            "by_scenario": record.name in changed,
            "value": _finite(values.get(record.name, np.nan)),
            "input": "; or ".join(dict.fromkeys(described[record.name])),
        }
        if record.name in plan.reader.fixed:
            update |= {"source": "the study", "formula": ""}
        records.append(record.model_copy(update=update))
    return records


def _output_records(plan: Plan) -> list[OutputRecord]:
    """Describe the outputs. Only a cheap model gets baselines, as another may take hours a run."""
    baselines: dict[str, dict[str, float | None]] = defaultdict(dict)
    single = [name for name, times in plan.times.items() if np.isnan(times[0])]
    for scenario in plan.scenarios if single and plan.adapter.cheap_runs else ():
        batch = plan.evaluator(list(plan.times)).run(Chunk({}, scenario.given, 0, 1))
        ok = batch.status[0] == OK
        for name in single:
            baselines[name][scenario.name] = float(batch.values[name][0]) if ok else None
    return [
        OutputRecord(
            name=name,
            formula=plan.outputs.get(key, ""),
            unit=plan.units.get(key, ""),
            baseline=baselines[name],
            indexed="" if key == name else key,
        )
        for name, key in ((name, plan.output_keys.get(name, name)) for name in plan.times)
    ]


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None
