"""The points of a study's `[prcc]`, for a simulator elsewhere."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from uq.analysis.prcc.analysis import PRCC
from uq.analysis.prcc.regression import fewest_runs
from uq.errors import InputError, SettingError
from uq.execute.chunks import Evaluator
from uq.files.table.cells import MAX_CELLS
from uq.files.text import normal_name
from uq.files.toml.document import Document
from uq.inputs.designs import latin_hypercube
from uq.inputs.space import ADD_AN_INPUT
from uq.report.manifest import ModelRecord, ParameterRecord, remarks
from uq.runs import BASE, input_column
from uq.solve.settings import SolverSettings, TimeSpan
from uq.study.adapters.base import ModelAdapter
from uq.study.config.plan import Plan, is_model_file
from uq.study.config.scenarios import Scenario
from uq.study.run.runner import negative_warnings
from uq.words import listing


@dataclass(frozen=True)
class Sample:
    table: pd.DataFrame
    """`run`, `scenario` if the study has any, the inputs, then the values that the study sets."""
    inputs: list[str]
    held: list[str]
    seed: int
    warnings: list[str]


class _Elsewhere:
    """The subject of a study with no model: any name is a parameter, and none has a value."""

    time_unit = ""
    stochastic = False
    derived: frozenset[str] = frozenset()

    def stale(self, alone: bool) -> bool:
        return False

    def parameter(self, text: str) -> str:
        return normal_name(text)

    def values(self, given: Mapping[str, float]) -> dict[str, float]:
        return dict(given)

    def default_outputs(self, span: TimeSpan | None) -> dict[str, str]:
        return {}

    def evaluator(
        self,
        outputs: Mapping[str, str],
        wanted: list[str],
        span: TimeSpan | None,
        solver: SolverSettings,
    ) -> Evaluator:
        raise SettingError("the study has no model to run")

    def outflow_ratio(
        self, expression: str, given: Mapping[str, float], start: float, end: float
    ) -> float:
        return float("nan")

    def record(self) -> tuple[ModelRecord, list[ParameterRecord]]:
        return ModelRecord(name="a simulator elsewhere"), []


class _DesignPlan(Plan):
    """A plan of which nothing is run, so that it needs neither a model nor outputs."""

    def _subject(self, alone: bool) -> ModelAdapter:
        return _Elsewhere() if self.keys.model is None else super()._subject(alone)

    def _bind_outputs(self) -> None:
        pass


def draw_sample(path: Path, samples: int | None, seed: int | None) -> Sample:
    """`samples` and `seed` replace the study's own."""
    plan = _read(path)
    analysis = plan.analyses.get("prcc", PRCC())
    assert isinstance(analysis, PRCC)
    count = samples or analysis.samples
    seed = plan.keys.seed if seed is None else seed
    first = plan.scenarios[0].inputs
    varying = [x for x in first.names if any(x in each.inputs.varying for each in plan.scenarios)]
    if not varying:
        raise plan.document.error(("inputs",), "no input varies at random", ADD_AN_INPUT)
    given = [name for each in plan.scenarios for name in (*each.given, *each.inputs.fuzzy)]
    names = list(dict.fromkeys([*first.names, *given]))
    if count * len(plan.scenarios) * (len(names) + 2) > MAX_CELLS:
        raise InputError(
            f"the design would have more cells than the limit of {MAX_CELLS:,}\nUse fewer samples."
        )
    parts, warnings = [], {}
    for scenario in plan.scenarios:
        points = latin_hypercube(scenario.inputs, count, np.random.default_rng(seed))
        held = {name: _held(plan, scenario, name) for name in names if name not in points}
        warnings[scenario.name] = _warnings(scenario, points, held)
        parts.append(pd.concat([points, pd.DataFrame(held, points.index)], axis=1))
    table = pd.concat(parts, ignore_index=True)
    table.columns = [input_column(name, ("run", "scenario", "status")) for name in table.columns]
    if (scenarios := [each.name for each in plan.scenarios]) != [BASE]:
        table.insert(0, "scenario", np.repeat(scenarios, count))
    table.insert(0, "run", np.arange(1, len(table) + 1))
    constant = [name for name in names if name not in varying]
    return Sample(table, varying, constant, seed, list(map(str, remarks(warnings))))


def _read(path: Path) -> Plan:
    document = Document.read(path)
    if "fit" in document.data:
        raise document.error(
            ("fit",),
            "this study runs at fitted values, which `uq sample` does not work out",
            "Run it, copy the estimates into [fixed] in a study with no [fit], and sample that.",
        )
    if not is_model_file(document):
        document = replace(document, data={"model": None, **document.data})
    return _DesignPlan(document, path.parent)


def _held(plan: Plan, scenario: Scenario, name: str) -> float:
    """NaN where the parameter has no one value: it follows others, or only the simulator knows."""
    if name in plan.subject.derived and name not in scenario.given:
        return np.nan
    return scenario.values.get(name, np.nan)


def _warnings(scenario: Scenario, points: pd.DataFrame, held: Mapping[str, float]) -> list[str]:
    inputs = scenario.inputs
    texts = [*scenario.warnings, *negative_warnings(inputs.negative_draws(points))]
    if inputs.fuzzy:
        texts.append(f"A fuzzy input has no draws, and is held still: {listing(inputs.fuzzy)}.")
    if empty := [name for name, value in held.items() if np.isnan(value)]:
        texts.append(f"Left empty, as the study sets no value: {listing(empty)}.")
    if len(points) < (fewest := fewest_runs(len(inputs.varying))):
        texts.append(f"PRCC of {len(inputs.varying)} inputs will need at least {fewest} samples.")
    return texts
