"""Draw the Latin hypercube of a study for `uq sample`, so that another simulator can run it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from uq.analysis.core.calibrator import Calibrator
from uq.analysis.prcc.analysis import PRCC
from uq.analysis.prcc.regression import min_runs
from uq.analysis.registry import METHODS, method
from uq.errors import InputError
from uq.files.table.cells import MAX_CELLS
from uq.inputs.designs import latin_hypercube
from uq.inputs.space import ADD_AN_INPUT
from uq.model.formats import read_document
from uq.report.manifest import remarks
from uq.runs import BASE, input_column
from uq.study.adapters.base import ModelAdapter
from uq.study.config.plan import Plan, is_model_file
from uq.study.config.scenarios import Scenario
from uq.study.run.runner import negative_warnings
from uq.words import listing


@dataclass(frozen=True)
class ExportedDesign:
    table: pd.DataFrame
    """The columns are `run`, `scenario` if the study has any, the inputs, and then `held`."""
    inputs: list[str]
    held: list[str]
    """The parameters that the study sets and does not vary."""
    seed: int
    warnings: list[str]


class _DesignPlan(Plan):
    """A plan that is never run, so that it needs no outputs."""

    def _bind_outputs(self) -> None:
        pass


def draw_sample(path: Path, samples: int | None, seed: int | None) -> ExportedDesign:
    """Draw the points that PRCC would run. `samples` and `seed` replace the study's own."""
    plan = _read(path)
    analysis = next((each for each in plan.analyses.values() if isinstance(each, PRCC)), PRCC())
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
        # A cell is empty if its parameter is derived, or only the simulator knows its value.
        derived = plan.adapter.derived - set(scenario.given)
        known = {name: x for name, x in scenario.values.items() if name not in derived}
        held = {name: known.get(name, np.nan) for name in names if name not in points}
        warnings[scenario.name] = _warnings(scenario, points, held)
        parts.append(pd.concat([points, pd.DataFrame(held, points.index)], axis=1))
    table = pd.concat(parts, ignore_index=True)
    table.columns = [input_column(name, ("run", "scenario", "status")) for name in table.columns]
    if (scenarios := [each.name for each in plan.scenarios]) != [BASE]:
        table.insert(0, "scenario", np.repeat(scenarios, count))
    table.insert(0, "run", np.arange(1, len(table) + 1))
    constant = [name for name in names if name not in varying]
    return ExportedDesign(table, varying, constant, seed, list(map(str, remarks(warnings))))


def _read(path: Path) -> Plan:
    document = read_document(path)
    for name in METHODS:
        if name in document.data and issubclass(method(name), Calibrator):
            message = "this study runs at fitted values, which `uq sample` does not work out"
            hint = f"Run it, copy the estimates into [fixed] in a study with no [{name}]"
            raise document.error((name,), message, f"{hint}, and sample that.")
    if not is_model_file(document):
        document = replace(document, data={"model": ModelAdapter(), **document.data})
    return _DesignPlan(document, path.parent)


def _warnings(scenario: Scenario, points: pd.DataFrame, held: Mapping[str, float]) -> list[str]:
    inputs = scenario.inputs
    texts = [*scenario.warnings, *negative_warnings(inputs.negative_draws(points))]
    if inputs.fuzzy:
        texts.append(f"A fuzzy input has no draws, and is held still: {listing(inputs.fuzzy)}.")
    if empty := [name for name, value in held.items() if np.isnan(value)]:
        texts.append(f"Left empty, as the study sets no value: {listing(empty)}.")
    if len(points) < (fewest := min_runs(len(inputs.varying))):
        texts.append(f"PRCC of {len(inputs.varying)} inputs will need at least {fewest} samples.")
    return texts
