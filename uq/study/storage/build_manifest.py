"""A finished run of a study -> its manifest and tables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from itertools import chain
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from uq.analysis.core.base import Analysis, Outcome
from uq.execute.chunks import Chunk
from uq.execute.digest import versions
from uq.execute.failures import FailureLog
from uq.execute.ode_evaluator import OdeEvaluator
from uq.report.manifest import (
    AnalysisRecord,
    Manifest,
    OutputRecord,
    ParameterRecord,
    Remark,
    remarks,
)
from uq.runs import OK
from uq.study.adapters.ode_model import OdeModelAdapter
from uq.study.config.plan import Plan
from uq.study.run.calibration import as_fitted
from uq.study.run.runner import Runner

PACKAGES = ("numpy", "scipy", "pandas", "sympy", "llvmlite", "joblib")
MAX_R0_WARNINGS = 6
"""A sweep may have a different warning about R0 in each of its scenarios."""


def manifest_of(runner: Runner) -> Manifest:
    plan = runner.plan
    model, parameters = plan.subject.record()
    equations = plan.subject if isinstance(plan.subject, OdeModelAdapter) else None
    methods = equations.methods(plan.outputs, plan.solver) if equations else {}
    return Manifest(
        title=plan.keys.title or model.name,
        description=plan.keys.description,
        seed=runner.executor.seed,
        study=as_json({**plan.document.data, "seed": runner.executor.seed}),
        model=model,
        parameters=[as_fitted(each, plan.scenarios) for each in with_values(plan, parameters)],
        outputs=_outputs(plan),
        scenarios=[scenario.name for scenario in plan.scenarios],
        analyses={
            name: analysis_record(
                analysis, runner.outcomes[name], [t for t in runner.tallies if t.analysis == name]
            )
            for name, analysis in plan.analyses.items()
        },
        warnings=study_warnings(plan),
        methods=list(methods),
        references=list(methods.values()),
        packages=versions(chain(PACKAGES, *(each.packages for each in plan.analyses.values()))),
    )


def study_warnings(plan: Plan) -> list[Remark]:
    """Return the warnings that belong to no analysis, with those about R0 in each scenario."""
    evaluator = plan.evaluator(list(plan.times)) if plan.times else None
    if not isinstance(evaluator, OdeEvaluator):
        return plan.warnings()
    about_r0 = remarks({each.name: evaluator.cautions_at(each.given) for each in plan.scenarios})
    if (more := len(about_r0) - MAX_R0_WARNINGS) > 1:
        about_r0[MAX_R0_WARNINGS:] = [
            Remark(text=f"Other scenarios have {more:,} more warnings about R0.")
        ]
    return [*plan.warnings(), *about_r0]


def analysis_record(
    analysis: Analysis, outcomes: Mapping[str, Outcome], tallies: list[FailureLog]
) -> AnalysisRecord:
    return AnalysisRecord(
        title=analysis.title,
        tables=list(dict.fromkeys(name for o in outcomes.values() for name in o.tables)),
        figure_data=list(dict.fromkeys(name for o in outcomes.values() for name in o.figure_data)),
        findings=remarks({name: outcome.findings for name, outcome in outcomes.items()}),
        warnings=remarks({name: outcome.warnings for name, outcome in outcomes.items()}),
        methods=remarks({name: [outcome.method] for name, outcome in outcomes.items()}),
        references=sorted(
            {*analysis.references, *(text for o in outcomes.values() for text in o.references)}
        ),
        runs=sum(tally.made for tally in tallies),
        failed=sum(tally.failed for tally in tallies),
    )


def tables_of(outcomes: Iterable[Mapping[str, Outcome]]) -> dict[str, pd.DataFrame]:
    """Each table and each piece of figure data, with its scenarios one under another."""
    parts = defaultdict(list)
    for by_scenario in outcomes:
        for scenario, outcome in by_scenario.items():
            for name, table in (outcome.tables | outcome.figure_data).items():
                if not outcome.calibrated:
                    labelled = table.assign(scenario=scenario)
                    table = labelled[["scenario", *labelled.columns.drop("scenario")]]
                parts[name].append(table)
    return {
        name: pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)
        for name, tables in parts.items()
    }


def as_json(value: Any) -> Any:
    """A study's keys as strict JSON holds them, for studies that were built in Python too."""
    if isinstance(value, Mapping):
        return {str(key): as_json(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [as_json(entry) for entry in value]
    if isinstance(value, str | int | None) or (isinstance(value, float) and np.isfinite(value)):
        return value
    if isinstance(value, float | PurePath | date):
        return str(value)
    return getattr(value, "__qualname__", None) or f"<{type(value).__name__}>"


def with_values(plan: Plan, parameters: list[ParameterRecord]) -> list[ParameterRecord]:
    """The model's parameters, with the study's values and ranges."""
    values = plan.subject.values(plan.reader.fixed)
    described = defaultdict(list)
    for scenario in plan.scenarios:
        every = scenario.inputs.every
        for name in scenario.inputs.uncertain:
            described[name].append(every[name].describe())
    changed = {
        name
        for scenario in plan.scenarios
        for name, value in scenario.values.items()
        if name in scenario.own or _finite(value) != _finite(values.get(name, value))
    }
    return [
        record.model_copy(
            update={
                "by_scenario": record.name in changed,
                "value": _finite(values.get(record.name, np.nan)),
                "input": "; or ".join(dict.fromkeys(described[record.name])),
                **(
                    {"source": "the study", "formula": ""}
                    if record.name in plan.reader.fixed
                    else {}
                ),
            }
        )
        for record in parameters
    ]


def _outputs(plan: Plan) -> list[OutputRecord]:
    """Baselines are for TOML models alone: one more run of a Python model may take hours."""
    baselines: dict[str, dict[str, float | None]] = defaultdict(dict)
    if isinstance(plan.subject, OdeModelAdapter):
        evaluator = plan.evaluator(list(plan.times))
        single = [name for name, times in plan.times.items() if np.isnan(times[0])]
        for scenario in plan.scenarios if single else ():
            batch = evaluator.run(Chunk({}, scenario.given, 0, 1))
            for name in single:
                ok = batch.status[0] == OK
                baselines[name][scenario.name] = float(batch.values[name][0]) if ok else None
    return [
        OutputRecord(
            name=name,
            formula=plan.outputs.get(name, ""),
            unit=plan.units.get(name, ""),
            baseline=baselines[name],
        )
        for name in plan.times
    ]


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None
