"""From an analysis that settles parameters, such as a fit, to the scenarios of the others."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from uq.analysis.core.base import Analysis, CalibratedValues, Outcome
from uq.analysis.core.calibrator import Calibrator, Requirements
from uq.errors import suggest
from uq.files.toml.document import Document
from uq.inputs.joint import with_draws
from uq.report.manifest import ParameterRecord
from uq.runs import BASE
from uq.solve.settings import TimeSpan
from uq.study.adapters.base import ModelAdapter
from uq.study.config.scenarios import MAX_SCENARIOS, Scenario, ScenarioReader
from uq.words import listing


class CalibrationStage:
    """The study's side of a `Calibrator`, whose table is `name`."""

    def __init__(self, name: str, reviser: Calibrator, document: Document, folder: Path) -> None:
        self.name, self._reviser, self._document, self._folder = name, reviser, document, folder

    @classmethod
    def among(
        cls, analyses: Mapping[str, Analysis], document: Document, folder: Path
    ) -> "CalibrationStage | None":
        for name, analysis in analyses.items():
            if isinstance(analysis, Calibrator):
                return cls(name, analysis, document, folder)
        return None

    def span(self, given: TimeSpan | None, time_unit: str) -> TimeSpan:
        """The study's times: those of the data, if it has no `[time]`."""
        start = given.start if given else 0.0
        with self._document.locating(self.name):
            self.needs: Requirements = self._reviser.needs(self._folder, start, time_unit)
        # With the start, since a Python model may well solve from the first time that it is given.
        times = tuple(sorted({start, *self.needs.times}))
        return given or TimeSpan(start, times[-1], times)

    def provisional(self, reader: ScenarioReader, subject: ModelAdapter) -> list[Scenario]:
        """The scenarios as far as they are known before any run, for checking the others."""
        self._reader, self._own = reader, reader.scenarios()
        self._check_parameters(subject)
        self._check_names()
        self.setting = self._setting()
        """The one scenario that the reviser itself runs in."""
        bounds = pd.DataFrame(self._reviser.ranges())
        # Where a Python model has no value of its own, the middle of the bounds stands in.
        middles = bounds.drop(columns=list(subject.values({})), errors="ignore").mean().to_dict()
        return self.scenarios(
            [
                CalibratedValues(name, middles | {**known}, bounds)
                for name, known in self.needs.known.items()
            ]
        )

    def scenarios(self, calibrated: Sequence[CalibratedValues]) -> list[Scenario]:
        """Each revision in each of the study's own scenarios, whose values win."""
        return [self._crossed(revision, own) for revision in calibrated for own in self._own]

    def _crossed(self, revision: CalibratedValues, own: Scenario) -> Scenario:
        name = ", ".join(filter(None, (revision.name, own.name * (own.name != BASE)))) or BASE
        scenario = self._reader.build(name, own.own, revision.values)
        estimated = list(revision.draws.columns)
        known = {key: value for key, value in revision.values.items() if key not in estimated}
        fitted = tuple(key for key in estimated if key not in own.own)
        replaced = [key for key in estimated if key in own.own]
        warning = f"Set by the scenario, in place of the fitted value: {listing(replaced)}."
        return replace(
            scenario,
            own={**known, **own.own},
            fitted=fitted,
            joint=with_draws(scenario.inputs, revision.draws, own.own),
            warnings=scenario.warnings + [warning] * bool(replaced),
        )

    def _setting(self) -> Scenario:
        wanted = self._reviser.scenario
        own = {scenario.name: scenario for scenario in self._own}
        if wanted is not None and wanted not in own:
            message = f'the study has no scenario "{wanted}"'
            raise self._document.error((self.name, "scenario"), message, suggest(wanted, own))
        return self._reader.build(BASE, {}) if wanted is None else own[wanted]

    def _check_parameters(self, subject: ModelAdapter) -> None:
        for key, name in self._reviser.sets():
            with self._document.locating(self.name, *key):
                subject.parameter(name)
        for key, name in self._reviser.sets():
            if name in self._reviser.ranges() and name in self._reader.fixed:
                message = f"{name} is both estimated and under [fixed]"
                raise self._document.error((self.name, *key), message, "Keep one of the two.", name)

    def _check_names(self) -> None:
        groups = {name.casefold() for name in self.needs.known if name}
        for name in self._document.data.get("scenarios", {}):
            if name.casefold() in groups:
                raise self._document.error(
                    ("scenarios", name),
                    f'"{name}" is a group of the data, and each group is run in every scenario',
                    f"To give that group values of its own, put them under [{self.name}.groups].",
                    name,
                )
        if (count := len(self.needs.known) * len(self._own)) > MAX_SCENARIOS:
            message = f"the groups make {count:,} scenarios; the limit is {MAX_SCENARIOS:,}"
            raise self._document.error((self.name, "group"), message, "Use fewer scenarios.")

    def annotate(self, analysis: Analysis, outcome: Outcome) -> None:
        """Add to an outcome how it stands to the fit, which its analysis cannot know."""
        estimated = list(self._reviser.ranges())
        if analysis is self._reviser:
            where = f'in the scenario "{self.setting.name}"'
            if self._reviser.scenario is None:
                where = "with no scenario's values (`scenario` names one)"
            finding = f"The model was fitted once, {where}. Every scenario starts from that fit."
            outcome.findings += [finding] * any(own.name != BASE for own in self._own)
        elif analysis.joint_draws():
            outcome.method += f" The fitted parameters ({listing(estimated)}) were drawn jointly."
            typed = self._document.data.get("inputs") or {}
            if twice := listing(name for name in estimated if name in typed):
                outcome.warnings.append(f"Drawn from the fit here, not as [inputs] says: {twice}.")
        else:
            outcome.method += " Fitted parameters had their estimates as their values."


def as_fitted(record: ParameterRecord, scenarios: Iterable[Scenario]) -> ParameterRecord:
    """A parameter's line in the report, with its fitted value or values if it has any."""
    values = dict.fromkeys(s.values[record.name] for s in scenarios if record.name in s.fitted)
    if not values:
        return record
    source = "fitted to the data" + ", by group" * (len(values) > 1)
    value = next(iter(values)) if len(values) == 1 else None
    changes = {"value": value, "formula": "", "source": source, "fitted": True}
    return record.model_copy(update=changes)
