"""The `[fit]` table of a study: checks its keys, reads the data, and fits each group."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from uq.analysis.core.base import Confidence, Evaluate, Outcome, Problem, Range
from uq.analysis.core.calibrator import Calibrator, Requirements
from uq.analysis.fit.data.observables import Observed
from uq.analysis.fit.data.observations import FitData, read_data
from uq.analysis.fit.data.observed_series import ObservedSeries
from uq.analysis.fit.data.schema import DataKeys
from uq.analysis.fit.fit_one import GroupFit
from uq.analysis.fit.likelihoods import LOSSES
from uq.analysis.fit.multistart import CANDIDATES_PER_START
from uq.analysis.fit.outcome import fit_outcome
from uq.analysis.fit.parameter_transform import ParameterBox
from uq.analysis.fit.predictor import Predictor
from uq.analysis.fit.tables import MAX_BAND_DRAWS
from uq.arrays import Floats
from uq.errors import Key, SettingError, error_context, suggest
from uq.files.table.cells import fold_name
from uq.words import counted, truncated_list

MAX_PARAMETERS = 50
MAX_DRAWS = 100_000
DEFAULT_MAX_DRAWS = 10_000


class Fit(Calibrator, DataKeys):
    """Estimate parameters from data, and set them for the study's other analyses."""

    title: ClassVar[str] = "Fit to data"
    references: ClassVar[tuple[str, ...]] = (
        "Efron B, Tibshirani RJ (1993). An Introduction to the Bootstrap. Chapman and Hall.",
        "Oliver DS, He N, Reynolds AC (1996). Conditioning permeability fields to pressure data. "
        "5th European Conference on the Mathematics of Oil Recovery, Leoben.",
        "Raue A, Kreutz C, Maiwald T, Bachmann J, Schilling M, Klingmüller U, Timmer J (2009). "
        "Structural and practical identifiability analysis of partially observed dynamical "
        "models by exploiting the profile likelihood. Bioinformatics 25, 1923-1929.",
    )

    estimate: Annotated[dict[str, Range], Field(min_length=1, max_length=MAX_PARAMETERS)]
    loss: Literal["least_squares", "weighted_least_squares", "poisson", "negative_binomial"] = (
        "least_squares"
    )
    groups: dict[str, dict[str, float]] = Field(default_factory=dict)
    """Each group's own values of parameters that are not estimated."""
    starts: Annotated[int, Field(ge=2, le=10_000)] = 24
    steps: Annotated[int, Field(ge=1, le=100_000)] = 100
    draws: Annotated[int, Field(ge=20, le=MAX_DRAWS)] | None = None
    confidence: Confidence = 0.95

    @field_validator("estimate")
    @classmethod
    def _check_bounds(cls, estimate: dict[str, list[float]]) -> dict[str, list[float]]:
        for name, (low, high) in estimate.items():
            if not 0 < high - low < np.inf:
                hint = "Write [lowest, highest]. To hold it at one value, put it under [fixed]."
                raise SettingError(f"the bounds of {name} are no range", hint, (name,))
        return estimate

    def ranges(self) -> dict[str, tuple[float, float]]:
        return {name: (low, high) for name, (low, high) in self.estimate.items()}

    def parameter_keys(self) -> Iterator[tuple[Key, str]]:
        yield from ((("estimate", name), name) for name in self.estimate)
        for group, values in self.groups.items():
            yield from ((("groups", group, name), name) for name in values)

    def requirements(self, folder: Path, start: float, time_unit: str) -> Requirements:
        data = self._read_data(folder, start, time_unit)
        return Requirements(
            {column: each.expression for column, each in self.observed().items()},
            ("observe",),
            np.unique(np.concatenate([series.times for series in data.groups])).tolist(),
            self._known_values(data),
            data.origin,
        )

    def check(self, problem: Problem) -> None:
        if self.outputs is not None:
            hint = "Say what each column of the data measures under `observe`."
            raise SettingError("[fit] takes no `outputs`", hint, ("outputs",), "outputs")
        if problem.stochastic:
            raise SettingError(
                "the model draws random numbers, so it cannot be fitted",
                "Fit a version without `rng`: its mean is what the data are compared with.",
            )
        known = {name for values in self.groups.values() for name in values}
        for column, observed in self.observed().items():
            with error_context("observe", column):
                constant = {*problem.values, *self.estimate, *known} - problem.changed_by_events
                observed.check_factors(constant)
        self._observed_in(problem)
        for group, values in self.groups.items():
            for name in values.keys() & self.estimate.keys():
                message = f"{name} is estimated, so a group cannot give it a value"
                raise SettingError(message, "Keep one of the two.", ("groups", group, name), name)

    def planned_runs(self, problem: Problem) -> int:
        k = len(self.estimate)
        steps = 20 * self.starts + 60 * k + 4 * self._draws(problem)
        groups = self._read_data(problem.folder, problem.start, problem.time_unit).groups
        return len(groups) * (CANDIDATES_PER_START * self.starts + steps * (k + 1))

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        data = self._read_data(problem.folder, problem.start, problem.time_unit)
        box, draws = ParameterBox(self.ranges()), self._draws(problem)
        entropy = int(rng.integers(2**63))
        guess = np.array([problem.values.get(name, np.nan) for name in self.estimate])
        fits: list[GroupFit] = []
        observed = self._observed_in(problem)
        for series, known in zip(data.groups, self._known_values(data).values(), strict=True):
            hint = "" if fits else self._slow_hint(box, guess)
            predictor = Predictor(evaluate, box.names, known, observed, series, hint)
            loss = LOSSES[self.loss](series.values, series.column)
            # Each group has its own random stream, so that other groups do not change its results.
            stream = np.random.default_rng([entropy, *series.group.encode()])
            fits.append(GroupFit(predictor, box, loss, self.confidence, stream))
            fits[-1].run(guess, self.starts, self.steps, draws)
        return fit_outcome(fits, data, problem)

    def _observed_in(self, problem: Problem) -> dict[str, Observed]:
        """Return `observe`, with the running total of a flow wherever data are counts of it."""
        found = self.observed()
        for column, each in found.items():
            if each.increase or self.cumulative.get(column):
                with error_context("observe", column):
                    found[column] = replace(each, expression=problem.running_total(each.expression))
        return found

    def _slow_hint(self, box: ParameterBox, guess: Floats) -> str:
        """Return a hint that names the wide bounds, or only those far beyond the model's values."""
        far = box.wide & ~(box.largest < 100 * abs(guess))
        bounds = (f"{name} = [{low:g}, {high:g}]" for name, (low, high) in self.estimate.items())
        wide = truncated_list(compress(bounds, far if far.any() else box.wide))
        return wide and (
            f"fit: the trial runs are very slow. These bounds span many decades: {wide}. Extreme "
            "values can make the equations stiff, so narrower bounds may be much faster."
        )

    def _draws(self, problem: Problem) -> int:
        return self.draws or min(max(problem.draws_wanted, MAX_BAND_DRAWS), DEFAULT_MAX_DRAWS)

    def _read_data(self, folder: Path, start: float, time_unit: str) -> FitData:
        """Read the data. Nothing is cached, so that a second run sees any edit to the file."""
        for column in self.cumulative:
            if column not in self.observe:
                message = f'"{column}" is not a column under `observe`'
                hint = suggest(column, self.observe)
                raise SettingError(message, hint, ("cumulative", column), column)
        check = partial(self._require_enough_data, start=start)
        return read_data(self, LOSSES[self.loss].counts, folder, start, time_unit, check)

    def _require_enough_data(self, series: ObservedSeries, start: float) -> None:
        k, where = len(self.estimate), f" in {series.group}" if series.group else ""
        counts = np.bincount(series.column)
        each = self.loss == "weighted_least_squares" and len(counts) > 1
        scope = " in each column" if each else ""
        if (count := int(counts[counts > 0].min()) if each else len(series.values)) <= k:
            raise SettingError(
                f"there are too few data{where}: estimating {counted(k, 'parameter')} takes "
                f"at least {k + 1} observations{scope}, and there are {count}",
                "Estimate fewer parameters, or add data.",
                ("estimate",),
            )
        if series.time.max() <= start:
            message = f"every observation{where} is at the model's start, time {start:g}"
            raise SettingError(message, "Name the column of times, or set `origin`.", ("time",))

    def _known_values(self, data: FitData) -> dict[str, Mapping[str, float]]:
        """Return the parameter values that `groups` gives to each group of the data."""
        names = [series.group for series in data.groups] + data.left_out
        if self.groups and self.group is None:
            hint = 'Name the column that holds them, such as group = "district".'
            message = "`groups` gives values by group, but there are none"
            raise SettingError(message, hint, ("groups",))
        found: dict[str, Mapping[str, float]] = {}
        for typed, values in self.groups.items():
            similar = [name for name in names if fold_name(name) == fold_name(typed)]
            if not similar:
                message = f'the data have no group "{typed}"'
                raise SettingError(message, suggest(typed, names), ("groups", typed), typed)
            found |= dict.fromkeys([typed] if typed in names else similar, values)
        return {series.group: found.get(series.group, {}) for series in data.groups}
