"""Pass the estimates of a calibrating analysis, such as a fit, on to the other analyses."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pandas as pd

from uq.analysis.core.base import Analysis, CalibratedValues, Outcome
from uq.analysis.core.calibrator import Calibrator
from uq.errors import suggest
from uq.files.table.dates.calendars import MONTHS, unit_of
from uq.files.toml.document import Document
from uq.inputs.joint import with_draws
from uq.report.manifest import ParameterRecord
from uq.runs import BASE
from uq.solve.settings import TimeSpan
from uq.study.adapters.base import ModelAdapter
from uq.study.config.scenarios import Scenario, ScenarioReader
from uq.study.config.schema import MAX_SCENARIOS
from uq.words import listing


class CalibrationStage:
    """Builds scenarios from the estimates of a `Calibrator`, whose table is called `name`.

    A plan calls `read_data` and `provisional` before any run, and `scenarios` after the calibrator.
    """

    def __init__(self, name: str, calibrator: Calibrator, document: Document) -> None:
        self.name, self._calibrator, self._document = name, calibrator, document

    def read_data(self, folder: Path, span: TimeSpan | None, adapter: ModelAdapter) -> TimeSpan:
        """Read the calibrator's data. Return the study's `span`, or else the times of the data."""
        start = span.start if span else 0.0
        with self._document.locating(self.name):
            self.requirements = self._calibrator.requirements(
                folder.resolve(), start, adapter.time_unit
            )
        self._check_calendar(adapter)
        # The start is included, since a Python model may solve from the first time that it gets.
        times = tuple(sorted({start, *self.requirements.times}))
        return span or TimeSpan(start, times[-1], times)

    def _check_calendar(self, adapter: ModelAdapter) -> None:
        """Refuse dated data and a dated series that put the model's time 0 on different days."""
        origin, dated = (
            self.requirements.origin,
            adapter.system.data.origins if adapter.system else {},
        )
        # Months and years differ in length, so the data's origin is known only to a few days.
        slack = timedelta(days=4 if unit_of(adapter.time_unit) in MONTHS else 0.01)
        if origin and dated and all(abs(date - origin) > slack for date in dated.values()):
            name, date = next(iter(dated.items()))
            raise self._document.error(
                (self.name, "origin"),
                f"time 0 is {origin.date()} here, but {date.date()} for the series {name}",
                "Give the fit and the series the same `origin`. The fit's is the date of `start`.",
            )

    def provisional(
        self, own: list[Scenario], reader: ScenarioReader, adapter: ModelAdapter
    ) -> list[Scenario]:
        """Return the scenarios without the estimates, so that the other analyses can be checked."""
        self._own, self._reader = own, reader
        self._check_parameters(adapter)
        self._check_groups()
        self.scenario = self._calibrator_scenario()
        bounds = pd.DataFrame(self._calibrator.ranges())
        # Where a Python model has no value of its own, the middle of the bounds is used.
        middles = bounds.drop(columns=list(adapter.values({})), errors="ignore").mean().to_dict()
        groups = self.requirements.known.items()
        return self.scenarios([CalibratedValues(k, middles | {**x}, bounds) for k, x in groups])

    def scenarios(self, calibrated: Sequence[CalibratedValues]) -> list[Scenario]:
        """Combine each group's estimates with each scenario of the study, whose values win."""
        return [self._combined(group, own) for group in calibrated for own in self._own]

    def _combined(self, group: CalibratedValues, own: Scenario) -> Scenario:
        parts = (group.name, "" if own.name == BASE else own.name)
        scenario = self._reader.build(", ".join(filter(None, parts)) or BASE, own.own, group.values)
        estimated = list(group.draws.columns)
        known = {key: value for key, value in group.values.items() if key not in estimated}
        replaced = listing(key for key in estimated if key in own.own)
        warning = f"Set by the scenario, in place of the fitted value: {replaced}."
        return replace(
            scenario,
            own={**known, **own.own},
            fitted=tuple(key for key in estimated if key not in own.own),
            joint=with_draws(scenario.inputs, group.draws, own.own),
            warnings=[*scenario.warnings, warning] if replaced else scenario.warnings,
        )

    def _calibrator_scenario(self) -> Scenario:
        """Return the one scenario that the calibrator itself runs in."""
        wanted = self._calibrator.scenario
        own = {scenario.name: scenario for scenario in self._own}
        if wanted is not None and wanted not in own:
            message = f'the study has no scenario "{wanted}"'
            raise self._document.error((self.name, "scenario"), message, suggest(wanted, own))
        return self._reader.build(BASE, {}) if wanted is None else own[wanted]

    def _check_parameters(self, adapter: ModelAdapter) -> None:
        for key, name in self._calibrator.parameter_keys():
            with self._document.locating(self.name, *key):
                adapter.parameter(name)
            if name in self._calibrator.ranges() and name in self._reader.fixed:
                message = f"{name} is both estimated and under [fixed]"
                raise self._document.error((self.name, *key), message, "Keep one of the two.", name)

    def _check_groups(self) -> None:
        groups = {name.casefold() for name in self.requirements.known if name}
        for name in self._document.data.get("scenarios", {}):
            if name.casefold() in groups:
                text = f'"{name}" is a group of the data, and each group is run in every scenario'
                hint = f"To give that group values of its own, put them under [{self.name}.groups]."
                raise self._document.error(("scenarios", name), text, hint, name)
        if (count := len(self.requirements.known) * len(self._own)) > MAX_SCENARIOS:
            message = f"the groups make {count:,} scenarios; the limit is {MAX_SCENARIOS:,}"
            raise self._document.error((self.name, "group"), message, "Use fewer scenarios.")

    def annotate(self, analysis: Analysis, outcome: Outcome) -> None:
        """Add to an outcome how the fit was used, which the analysis itself cannot know."""
        estimated = list(self._calibrator.ranges())
        if analysis is self._calibrator:
            where = f'in the scenario "{self.scenario.name}"'
            if self._calibrator.scenario is None:
                where = "with no scenario's values (`scenario` names one)"
            finding = f"The model was fitted once, {where}. Every scenario starts from that fit."
            if any(own.name != BASE for own in self._own):
                outcome.findings.append(finding)
        elif analysis.joint_draws():
            outcome.method += f" The fitted parameters ({listing(estimated)}) were drawn jointly."
            inputs = self._document.data.get("inputs") or {}
            if twice := listing(name for name in estimated if name in inputs):
                outcome.warnings.append(f"Drawn from the fit here, not as [inputs] says: {twice}.")
        else:
            outcome.method += " Fitted parameters had their estimates as their values."


def as_fitted(record: ParameterRecord, scenarios: Iterable[Scenario]) -> ParameterRecord:
    """Return a parameter's record for the report, with its fitted value if it has one."""
    values = dict.fromkeys(s.values[record.name] for s in scenarios if record.name in s.fitted)
    if not values:
        return record
    value = next(iter(values)) if len(values) == 1 else None
    source = "fitted to the data" if len(values) == 1 else "fitted to the data, by group"
    changes = {"value": value, "formula": "", "source": source, "fitted": True}
    return record.model_copy(update=changes)
