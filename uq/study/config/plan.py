"""Check a study against its model, and hold everything that is needed to run it."""

import copy
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pandas as pd

from uq.analysis.core.base import Analysis, CalibratedValues, Problem
from uq.analysis.core.calibrator import Calibrator
from uq.analysis.registry import METHODS, method
from uq.arrays import Floats
from uq.errors import InputError, error_context, suggest
from uq.execute.chunks import Evaluator
from uq.files.toml.document import Document
from uq.inputs.designs import latin_hypercube
from uq.lint.run import lint_warnings
from uq.model.translated_document import TranslatedDocument
from uq.report.manifest import Remark, remarks
from uq.runs import column_names
from uq.solve.settings import SolverSettings, TimeSpan
from uq.study.adapters.base import Values
from uq.study.adapters.select import function_adapter, model_file_adapter
from uq.study.config.indexed_keys import with_elements
from uq.study.config.preprocess import convert_salib, with_plain_numbers
from uq.study.config.scenarios import Scenario, ScenarioReader
from uq.study.config.schema import StudyKeys
from uq.study.diagnostics.increase_of_rate import increase_warnings
from uq.study.diagnostics.positivity import baselines_and_draws, range_warnings
from uq.study.diagnostics.shadowing import shadowing_warnings
from uq.study.run.calibration import CalibrationStage

MAX_TRIAL_POINTS = 20

RESERVED_NAMES = ("scenario", "status")
"""These are columns of the stored runs, so no output may have one of these names."""


class Plan:
    """A checked study: its keys, model, scenarios, outputs and analyses."""

    def __init__(self, document: Document, folder: Path, single_worker: bool = False) -> None:
        _check_tables(document)
        self._original, self._folder = document, folder.resolve()
        document, self._import_warnings = convert_salib(document, folder)
        self.typed = document = with_plain_numbers(document)
        """The study with its indexed names as they were typed. `document` has their elements."""
        with document.locating("model"):
            adapter = model_file_adapter(document, folder)
        if adapter and adapter.system:
            document = with_elements(document, adapter.system)
        self.document = document
        self.keys = keys = document.validate(StudyKeys, skip=tuple(METHODS))
        self.analyses = _read_analyses(document)
        with document.locating("time"):
            self.span = keys.time.span() if keys.time else None
        self.solver = SolverSettings(keys.solver.rtol, keys.solver.atol, keys.failures.timeout)
        with document.locating("model"):
            self.adapter = adapter or function_adapter(document, keys, folder, single_worker)
        self.calibration = None
        for name, analysis in self.analyses.items():
            if isinstance(analysis, Calibrator):
                self.calibration = CalibrationStage(name, analysis, document)
                self.span = self.calibration.read_data(folder, self.span, self.adapter)
        with document.locating("model"):
            self.adapter.set_span(self.span)
        self.reader = ScenarioReader(document, keys, self.adapter)
        self.scenarios = self.reader.scenarios()
        if self.calibration:
            self.scenarios = self.calibration.provisional(self.scenarios, self.reader, self.adapter)
        self._evaluators: dict[str, Evaluator] = {}
        self.units = {k: x.unit for k, x in keys.outputs.items() if not isinstance(x, str)}
        self.outputs = {k: x if isinstance(x, str) else x.value for k, x in keys.outputs.items()}
        self.output_keys: dict[str, str] = {}
        """For each output, its key in `outputs` and `units`. An indexed key stands for several."""
        self.times: Mapping[str, Floats] = {}
        """The times of each output. This is empty until the model's outputs are known."""
        if not self.adapter.needs_trial_run:
            self._bind_outputs()

    @cached_property
    def column_names(self) -> pd.Index:
        """The name of each output at each of its times. The outputs must be known."""
        return pd.Index([x for name, at in self.times.items() for x in column_names(name, at)])

    def refreshed(self, single_worker: bool) -> "Plan":
        """Return this plan, or a new one if the model has changed since it was read."""
        changed = self.adapter.has_changed(single_worker)
        return Plan(self._original, self._folder, single_worker) if changed else self

    def with_estimates(self, calibrated: Sequence[CalibratedValues]) -> "Plan":
        """Return a copy whose scenarios start from the estimates. This plan can be run again."""
        assert self.calibration is not None
        plan = copy.copy(self)
        plan.scenarios = self.calibration.scenarios(calibrated)
        return plan

    def scenarios_of(self, name: str) -> list[Scenario]:
        """Return the scenarios that an analysis runs in."""
        stage = self.calibration
        return [stage.scenario] if stage and name == stage.name else self.scenarios

    def discover_outputs(
        self,
        points: pd.DataFrame | None = None,
        given: Values | None = None,
        cache: Path | None = None,
    ) -> None:
        """If the outputs are unknown, run the model once: at `points`, or at sampled inputs."""
        if self.times:
            return
        first = self.scenarios[0]
        if points is None:
            for scenario in self.scenarios:
                self.adapter.check_arguments(scenario.given)
            count = MAX_TRIAL_POINTS if first.inputs.varying else 1
            points = latin_hypercube(first.inputs, count, np.random.default_rng(self.keys.seed))
        # Take rows from all over the table: in a sorted one, the first rows may all fail.
        tried = points.iloc[:: -(-len(points) // MAX_TRIAL_POINTS)]
        self.adapter.discover_outputs(tried, first.given if given is None else given, cache)
        self._bind_outputs()

    def evaluator(
        self,
        wanted: list[str],
        outputs: Mapping[str, str] | None = None,
        times: Sequence[float] | None = None,
        precise: bool = False,
    ) -> Evaluator:
        """Return a cached evaluator. `outputs` and `times` replace the study's own."""
        key = repr((wanted, outputs, None if times is None else tuple(times), precise))
        if key not in self._evaluators:
            span = self.span
            if times is not None:
                span = TimeSpan(span.start if span else 0.0, max(times), tuple(times))
            solver = replace(self.solver, precise=precise)
            formulas = self.outputs if outputs is None else outputs
            with self.document.locating("outputs") if outputs is None else nullcontext():
                self._evaluators[key] = self.adapter.evaluator(formulas, wanted, span, solver)
        return self._evaluators[key]

    def warnings(self) -> list[Remark]:
        """Return the warnings about the study as a whole, which belong to no one analysis."""
        fixed, scenarios = self.reader.fixed, self.scenarios
        common = self.adapter.warnings() + self._import_warnings
        about_ranges, about_outputs = {}, []
        if system := self.adapter.system:
            named = [x for each in self.analyses.values() for x in each.wanted_outputs() or ()]
            formula_keys = [(x, key) for x in self.analyses for key in METHODS[x].formula_keys]
            hidden = shadowing_warnings(system, self.document, named, formula_keys)
            formulas = [self.outputs, *(self.document.data[x].get(key) for x, key in formula_keys)]
            common[:0] = hidden + lint_warnings(system, fixed) + increase_warnings(system, formulas)
            about_ranges = range_warnings(system, fixed, scenarios, self.span)
        if system and self.times:
            evaluator = self.evaluator(list(self.times))
            about_outputs = self.adapter.output_warnings(evaluator, baselines_and_draws(scenarios))
        texts = {s.name: common + s.warnings + about_ranges.get(s.name, []) for s in scenarios}
        return remarks(texts) + about_outputs

    def problem(self, analysis: Analysis, scenario: Scenario) -> Problem:
        """Return one scenario as one analysis sees it."""
        wanted, system = analysis.wanted_outputs(), self.adapter.system
        return Problem(
            scenario.joint if scenario.joint and analysis.joint_draws() else scenario.inputs,
            scenario.values,
            self.adapter.derived - set(scenario.given),
            {name: at for name, at in self.times.items() if wanted is None or name in wanted},
            self.span.start if self.span else 0.0,
            self.adapter.time_unit,
            self._folder,
            stochastic=self.adapter.stochastic,
            draws_wanted=max((each.joint_draws() for each in self.analyses.values()), default=0),
            outflow_ratio=self.adapter.outflow_ratio,
            running_total=self.adapter.running_total,
            changed_by_events=frozenset(system.event_parameters if system else ()),
        )

    def _bind_outputs(self) -> None:
        """Check the outputs, find their times, and check each analysis against them."""
        with self.document.locating("outputs"):
            self.outputs = self.outputs or self.adapter.default_outputs(self.span)
            self.output_keys = self.adapter.output_keys(self.outputs)
        for name in self.outputs:
            if name in RESERVED_NAMES or "@" in name or not name.strip():
                message = f'an output cannot be called "{name}"'
                raise self.document.error(("outputs", name), message, "Choose another, with no @.")
        self.times = self.evaluator(list(self.output_keys)).times
        try:
            for name, analysis in self.analyses.items():
                self._check_analysis(name, analysis)
        except InputError:
            self.times = {}  # A second attempt then meets the same error.
            raise

    def _check_analysis(self, name: str, analysis: Analysis) -> None:
        key = (name, "outputs" if analysis.outputs is not None else "output")
        if analysis.outputs == []:
            raise self.document.error(key, "`outputs` is empty", "Name some, or leave the key out.")
        for output in analysis.wanted_outputs() or ():
            if output not in self.times:
                message = f'the study has no output "{output}"'
                raise self.document.error(key, message, suggest(output, self.times), output)
        for index, scenario in enumerate(self.scenarios_of(name)):
            # An error that the first scenario does not have comes from this one's values.
            where = f'in the scenario "{scenario.name}", ' if index else ""
            with self.document.locating(name), error_context(before=where):
                analysis.check(self.problem(analysis, scenario))
        if self.calibration and name == self.calibration.name:
            needed = self.calibration.requirements
            with self.document.locating(name, *needed.key):
                self.evaluator(list(needed.outputs), needed.outputs, needed.times)


def _read_analyses(document: Document) -> dict[str, Analysis]:
    """Return the analyses in running order: a calibrator first, and each after those it needs."""
    found = {
        name: document.validate(method(name), name) for name in METHODS if name in document.data
    }
    first = [name for name, analysis in found.items() if isinstance(analysis, Calibrator)]
    order: TopologicalSorter[str] = TopologicalSorter()
    for name, analysis in found.items():
        for other in analysis.requires:
            if other not in found:
                message = f"[{name}] needs the results of [{other}], and the study has none"
                raise document.error((name,), message, f"Add a table [{other}].")
        order.add(name, *analysis.requires, *(() if name in first else first))
    return {name: found[name] for name in order.static_order()}


def _check_tables(document: Document) -> None:
    """Refuse an unknown or misplaced key. `StudyKeys` cannot, as it does not list the analyses."""
    if is_model_file(document):
        raise InputError(
            f"{document.name}: this is a model file, not a study\n"
            'A study names its model (model = "...") and the analyses to run. '
            "`uq init` lists examples."
        )
    known = [*StudyKeys.model_fields, *METHODS]
    for key in document.data:
        if key not in known:
            raise document.error((key,), f'unknown key "{key}"', suggest(str(key), known), str(key))
    for name in ("time", "solver", "failures", *METHODS):
        table = document.data.get(name)
        for key in ("title", "description", "model", "vectorized", "seed"):
            if isinstance(table, dict) and key in table:
                message = f'"{key}" belongs to the whole study, not to [{name}]'
                raise document.error((name, key), message, "Move it above the first [table].", key)


def is_model_file(document: Document) -> bool:
    data = document.data
    if isinstance(document, TranslatedDocument):
        return True
    has_study_keys = any(key in data for key in ("inputs", "outputs", *METHODS))
    tables = ("equations", "flows", "parameters", *(() if has_study_keys else ("r0",)))
    return "model" not in data and any(key in data for key in tables)
