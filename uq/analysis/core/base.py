"""The interface between a study and an analysis: what the analysis is given and returns."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, ClassVar, Protocol

import numpy as np
import pandas as pd
from pydantic import Field

from uq.arrays import Floats
from uq.errors import SettingError, suggest
from uq.files.text import normal_name
from uq.files.toml.validation import ConfigSection
from uq.inputs.space import Inputs
from uq.runs import BASE, Runs

Confidence = Annotated[float, Field(gt=0, lt=1)]
Samples = Annotated[int, Field(gt=0)]
Range = Annotated[list[float], Field(min_length=2, max_length=2)]


class Evaluate(Protocol):
    """Run the model at each row of `points`, whose columns may be any parameters.

    Parameters that `points` leaves out keep their value in `Problem.values`, and derived ones are
    recomputed. The study counts, reports and limits failures, so an analysis need only leave failed
    runs out in a way that suits its design. A design that any analysis has run is not run again.
    """

    def __call__(
        self,
        points: pd.DataFrame,
        *,
        outputs: Mapping[str, str] | None = None,
        times: Sequence[float] | None = None,
        precise: bool = False,
        searching: bool = False,
        scratch: bool = False,
        part: int = 0,
    ) -> Runs:
        """Return the runs. `outputs` (expressions by name) and `times` replace the study's own.

        `precise` tightens the solver's tolerances, for derivatives. `searching` marks an
        optimiser's trial points, whose failures are recorded but do not count against `allow`.
        `scratch` marks runs that need not be stored unless they are costly to repeat. `part`
        numbers the batches of a growing design, so that a stochastic model gets new random numbers
        in each.
        """


@dataclass(frozen=True)
class Problem:
    """One scenario of a study, as an analysis sees it."""

    inputs: Inputs
    values: Mapping[str, float]
    """Every parameter's value in this scenario, where no point sets it."""
    derived: frozenset[str]
    """The parameters that are computed from other parameters."""
    outputs: Mapping[str, Floats]
    """The outputs to analyse, each with its times. A single number has one time, NaN."""
    start: float = 0.0
    time_unit: str = ""
    folder: Path = Path()
    """The folder from which the study's relative paths start."""
    stochastic: bool = False
    """Whether the model draws random numbers, so that two runs at one point differ."""
    draws_wanted: int = 0
    """The most joint draws of fitted parameters that any analysis of the study takes."""
    outflow_ratio: Callable[[str, Mapping[str, float], float, float], float] = lambda *_: np.nan
    """Given an expression, parameter values, a start and an end, this returns what leaves the
    expression over that time, divided by its net rise. It is NaN if the model cannot tell."""
    running_total: Callable[[str], str] = str
    """Given an expression, this returns the one whose changes are its `increase`. That is another
    only for a flow."""
    changed_by_events: frozenset[str] = frozenset()
    required: Mapping[str, "Outcome"] = field(default_factory=dict)
    """The outcome for this scenario of each method in `Analysis.requires`. Only `run` gets it."""

    @property
    def columns(self) -> int:
        """The number of values that one run gives: one for each output and time."""
        return sum(map(len, self.outputs.values()))

    def require_parameter(self, text: str, *key: str | int) -> None:
        """Raise `SettingError` at `key`, unless the model has the parameter that was typed."""
        if (name := normal_name(text)) not in self.values:
            message = f'the model has no parameter "{text}"'
            raise SettingError(message, suggest(name, self.values), key, text)


@dataclass(frozen=True)
class CalibratedValues:
    """Parameter values that a `Calibrator` has estimated, for the later analyses to use."""

    name: str
    """The name of the group of data that they belong to, or "" if there are no groups."""
    values: Mapping[str, float]
    draws: pd.DataFrame
    """Joint draws of the estimated parameters, with a column for each."""


@dataclass
class Outcome:
    """What an analysis found in one scenario. The runner adds the `scenario` column."""

    tables: dict[str, pd.DataFrame]
    """The tables by file name, with the main one first. Columns start with `output, time`."""
    figure_data: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Small tables that only figures need, each named `<analysis>_<what>`."""
    findings: list[str] = field(default_factory=list)
    """A few plain sentences made from the numbers, however many times there are."""
    warnings: list[str] = field(default_factory=list)
    method: str = ""
    """What was done, in the past tense, for a paper's methods section."""
    references: list[str] = field(default_factory=list)
    """The works that `method` cites in this study only, besides `Analysis.references`."""
    calibrated: list[CalibratedValues] = field(default_factory=list)
    """The estimates of a `Calibrator`. They define scenarios, so its tables belong to none."""
    spans_scenarios: bool = False
    """Whether the tables cover all scenarios. The runner sets it for a `CrossScenarioAnalysis`."""


class Analysis(ConfigSection):
    """The base class of every method. Its fields are the keys of its table in the study file."""

    title: ClassVar[str]
    references: ClassVar[tuple[str, ...]] = ()
    """Full citations of what `Outcome.method` cites by author and year."""
    packages: ClassVar[tuple[str, ...]] = ()
    """The libraries that only this method uses. The manifest records their versions."""
    requires: ClassVar[tuple[str, ...]] = ()
    """The methods that must run before this one. It gets their outcomes in `Problem.required`."""

    outputs: list[str] | None = None

    def wanted_outputs(self) -> list[str] | None:
        """Return the outputs that this analysis reads, or None for all of the study's."""
        return self.outputs

    def joint_draws(self) -> int:
        """Return how many draws of fitted parameters it takes. With 0, it uses their estimates."""
        return 0

    def check(self, problem: Problem) -> None:
        """Raise `SettingError` if the settings cannot work. This is called before any run."""

    @staticmethod
    def require_samples(what: str, least: int, given: int, hint: str, key: str = "samples") -> None:
        """Raise `SettingError` at `key`, if fewer samples are `given` than `what` needs."""
        if given < least:
            message = f"{what} needs at least {least:,} samples, not {given:,}"
            raise SettingError(message, hint, (key,))

    def varied(self, problem: Problem) -> list[str]:
        """Return the inputs that it varies. The report says that the others are held fixed."""
        return problem.inputs.varying

    def uses_ranges(self, problem: Problem) -> bool:
        """Return whether its result is meant to reflect the inputs' uncertainty."""
        return bool(self.varied(problem))

    @abstractmethod
    def planned_runs(self, problem: Problem) -> int:
        """Estimate the number of runs in one scenario, so that too large a study is refused."""

    @abstractmethod
    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        """Analyse one scenario.

        `rng` starts in the same state for every scenario and analysis. So scenarios see the same
        draws, and analyses that start by drawing the same design share its runs.
        """


class CrossScenarioAnalysis(Analysis):
    """An analysis that gets all scenarios at once, for example to compare them."""

    @abstractmethod
    def run_all(
        self,
        problems: Mapping[str, Problem],
        rng: np.random.Generator,
        evaluate: Mapping[str, Evaluate],
    ) -> Outcome:
        """Analyse the scenarios, given by name. The runner adds no `scenario` column."""

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        return self.run_all({BASE: problem}, rng, {BASE: evaluate})
