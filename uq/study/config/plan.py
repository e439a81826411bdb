"""A study file -> a checked plan. Nothing is run here."""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from uq.analysis.core.base import Analysis, CalibratedValues, Problem
from uq.analysis.registry import METHODS, method
from uq.arrays import Floats
from uq.errors import InputError, error_context, suggest
from uq.execute.chunks import Evaluator
from uq.files.text import require_file, typed_in
from uq.files.toml.document import Document
from uq.inputs.designs import latin_hypercube
from uq.lint.run import lint_warnings
from uq.model.load import load_system
from uq.report.manifest import Remark, remarks
from uq.solve.settings import SolverSettings, TimeSpan
from uq.study.adapters.base import LoadedModel, ModelAdapter
from uq.study.adapters.ode_model import OdeModelAdapter
from uq.study.adapters.python_model import PythonModelAdapter
from uq.study.config.constant_expressions import with_plain_numbers
from uq.study.config.salib_import import with_own_inputs
from uq.study.config.scenarios import Scenario, ScenarioReader
from uq.study.config.schema import StudyKeys
from uq.study.diagnostics.positivity import range_warnings
from uq.study.diagnostics.shadowing import shadowing_warnings
from uq.study.run.calibration import CalibrationStage

TRIAL_POINTS = 20

RESERVED = ("scenario", "status")
"""Columns of the stored runs, which no output may be called."""


class Plan:
    """A study whose keys, model, scenarios, outputs and analyses have all been checked."""

    def __init__(self, document: Document, folder: Path, alone: bool = False) -> None:
        self.document, self.folder, self._home = document, folder, folder.resolve()
        _check_tables(document)
        self._typed = document
        document, self._imported = with_own_inputs(document, partial(self._existing, key="inputs"))
        self.document = document = with_plain_numbers(document)
        self.keys = keys = document.validate(StudyKeys, skip=tuple(METHODS))
        self.analyses = {
            name: document.validate(method(name), name) for name in METHODS if name in document.data
        }
        with document.locating("time"):
            self.span = keys.time.span() if keys.time else None
        self.solver = SolverSettings(keys.solver.rtol, keys.solver.atol, keys.failures.timeout)
        self.calibration = CalibrationStage.among(self.analyses, document, self._home)
        self.subject = self._subject(alone)
        if self.calibration and isinstance(self.subject, OdeModelAdapter):
            self.span = self.calibration.span(self.span, self.subject.time_unit)
        self.reader = ScenarioReader(document, keys, self.subject)
        self.scenarios = (
            self.calibration.provisional(self.reader, self.subject)
            if self.calibration
            else self.reader.scenarios()
        )
        self._evaluators: dict[str, Evaluator] = {}
        tables = {name: x for name, x in keys.outputs.items() if not isinstance(x, str)}
        self.units = {name: table.unit for name, table in tables.items()}
        self.outputs = {k: x if isinstance(x, str) else x.value for k, x in keys.outputs.items()}
        self.times: Mapping[str, Floats] = {}
        """By output. Empty until the model's outputs are known: see `discover`."""
        if isinstance(self.subject, OdeModelAdapter):
            self._bind_outputs()

    def current(self, alone: bool) -> "Plan":
        """This plan, or a new one if the model has changed since. `alone` is whether jobs is 1."""
        return Plan(self._typed, self._home, alone) if self.subject.stale(alone) else self

    def revised(self, calibrated: Sequence[CalibratedValues]) -> "Plan":
        """A copy, with the scenarios that an analysis has settled. This one can be run again."""
        assert self.calibration is not None
        plan = copy.copy(self)
        plan.scenarios = self.calibration.scenarios(calibrated)
        return plan

    def scenarios_of(self, name: str) -> list[Scenario]:
        """Those that an analysis runs in."""
        calibration = self.calibration
        return [calibration.setting] if calibration and name == calibration.name else self.scenarios

    def discover(
        self,
        points: pd.DataFrame | None = None,
        given: Mapping[str, float] | None = None,
        memo: Path | None = None,
    ) -> None:
        """Run a Python model once, to learn its outputs: at `points`, or else at likely ones."""
        if isinstance(self.subject, PythonModelAdapter) and not self.times:
            first = self.scenarios[0]
            if points is None:
                for scenario in self.scenarios:
                    self.subject.check_arguments({*scenario.given})
                count = TRIAL_POINTS if first.inputs.varying else 1
                points = latin_hypercube(first.inputs, count, np.random.default_rng(self.keys.seed))
            # From all over the table: in a sorted one, the first rows may all be ones that fail.
            tried = points.iloc[:: -(-len(points) // TRIAL_POINTS)]
            self.subject.discover(tried, first.given if given is None else given, memo)
            self._bind_outputs()

    def _bind_outputs(self) -> None:
        with self.document.locating("outputs"):
            self.outputs = self.outputs or self.subject.default_outputs(self.span)
        for name in self.outputs:
            if name in RESERVED or "@" in name or not name.strip():
                message = f'an output cannot be called "{name}"'
                raise self.document.error(("outputs", name), message, "Choose another, with no @.")
        self.times = self.evaluator(list(self.outputs)).times
        try:
            for name, analysis in self.analyses.items():
                self._check(name, analysis)
        except InputError:
            self.times = {}  # So that a second try meets the same error.
            raise

    def evaluator(
        self,
        wanted: list[str],
        outputs: Mapping[str, str] | None = None,
        times: Sequence[float] | None = None,
        precise: bool = False,
    ) -> Evaluator:
        """For the study's outputs and times, unless others are given. Made once, then kept."""
        key = repr((wanted, outputs, None if times is None else tuple(times), precise))
        if key not in self._evaluators:
            span = self.span
            if times is not None:
                span = TimeSpan(span.start if span else 0.0, max(times), tuple(times))
            solver = replace(self.solver, precise=precise)
            if outputs is None:
                with self.document.locating("outputs"):
                    made = self.subject.evaluator(self.outputs, wanted, span, solver)
            else:
                made = self.subject.evaluator(outputs, wanted, span, solver)
            self._evaluators[key] = made
        return self._evaluators[key]

    def warnings(self) -> list[Remark]:
        """Those that belong to no one analysis."""
        cautions = self.evaluator(list(self.times)).cautions if self.times else []
        cautions = self._imported + cautions
        own = {each.name: each.warnings for each in self.scenarios}
        if isinstance(self.subject, OdeModelAdapter):
            ranges = range_warnings(self.subject.system, self.reader.fixed, self.scenarios)
            own = {name: texts + ranges[name] for name, texts in own.items()}
            cautions = lint_warnings(self.subject.system, self.reader.fixed) + cautions
            cautions = shadowing_warnings(self.subject.system, self.document) + cautions
        elif isinstance(self.subject, PythonModelAdapter):
            cautions = self.subject.cautions + cautions
        return remarks({name: cautions + texts for name, texts in own.items()})

    def problem(self, analysis: Analysis, scenario: Scenario) -> Problem:
        wanted = analysis.wanted_outputs()
        outputs: dict[str, Floats] = {
            name: at for name, at in self.times.items() if wanted is None or name in wanted
        }
        return Problem(
            scenario.joint if scenario.joint and analysis.joint_draws() else scenario.inputs,
            scenario.values,
            self.subject.derived - set(scenario.given),
            outputs,
            self.span.start if self.span else 0.0,
            self.subject.time_unit,
            self._home,
            stochastic=self.subject.stochastic,
            draws_wanted=max((each.joint_draws() for each in self.analyses.values()), default=0),
            outflow_ratio=self.subject.outflow_ratio,
        )

    def _subject(self, alone: bool) -> ModelAdapter:
        model = self.keys.model
        if isinstance(model, LoadedModel):
            return model._as_adapter()
        if isinstance(model, str | os.PathLike):
            text = os.fspath(model).strip()
            file, colon, function = text.rpartition(":")
            if colon and file.endswith(".py"):
                model = self._existing(file), function.strip()
            elif text.endswith(".py"):
                hint = f'Name the function too: model = "{Path(text).as_posix()}:my_function"'
                raise self.document.error(("model",), "this names a Python file alone", hint)
            else:
                path = self._existing(text)
                return OdeModelAdapter(load_system(path), path)
        elif not callable(model):
            hint = 'Give the path of a model file, such as: model = "../models/seir.toml"'
            raise self.document.error(("model",), "`model` is not a model", hint)
        if self.calibration:
            self.span = self.calibration.span(self.span, "")
        with self.document.locating("model"):
            return PythonModelAdapter(model, self.document, self.keys, self.span, alone)

    def _existing(self, text: str, key: str = "model") -> Path:
        with self.document.locating(key):
            return require_file(typed_in(self.folder, text), text)

    def _check(self, name: str, analysis: Analysis) -> None:
        key = (name, "outputs" if analysis.outputs is not None else "output")
        if analysis.outputs == []:
            raise self.document.error(key, "`outputs` is empty", "Name some, or leave the key out.")
        for output in analysis.wanted_outputs() or ():
            if output not in self.times:
                message = f'the study has no output "{output}"'
                raise self.document.error(key, message, suggest(output, self.times), output)
        for scenario in self.scenarios_of(name):
            # A fault that the first scenario lacks comes from this one's values.
            own = scenario is not self.scenarios_of(name)[0]
            with (
                self.document.locating(name),
                error_context(before=f'in the scenario "{scenario.name}", ' * own),
            ):
                analysis.check(self.problem(analysis, scenario))
        if self.calibration and name == self.calibration.name:
            needs = self.calibration.needs
            with self.document.locating(name, *needs.key):
                self.evaluator(list(needs.outputs), needs.outputs, needs.times)


def _check_tables(document: Document) -> None:
    """Suggest from the analyses too, which `StudyKeys` does not list."""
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
    return "model" not in data and any(key in data for key in ("equations", "parameters", "r0"))
