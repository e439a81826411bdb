"""What every analysis is handed, and what it hands back."""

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
from uq.runs import Runs

Confidence = Annotated[float, Field(gt=0, lt=1)]
Samples = Annotated[int, Field(gt=0)]
Range = Annotated[list[float], Field(min_length=2, max_length=2)]


class Evaluate(Protocol):
    """Run the model at each row of `points`, whose columns may be any parameters.

    Parameters that `points` leaves out keep their value in `Problem.values`, and derived ones
    follow. Failures are counted, reported and held to the study's `allow` by the caller, so an
    analysis need only leave failed runs out in a way that suits its design. A design that was run
    before, by any analysis, is not run again.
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
        """`outputs` (name -> expression) and `times` replace the analysis's own.

        `precise` tightens the solver, for derivatives. `searching` marks the trial points of an
        optimiser: their failures are recorded but do not count against `allow`. `part` numbers
        the parts of a growing design: a model that draws random numbers gets new ones in each.
        `scratch` runs need not be kept in the results; a Python model's are, to resume from.
        """


@dataclass(frozen=True)
class Problem:
    """One scenario of a study, as an analysis sees it."""

    inputs: Inputs
    values: Mapping[str, float]
    """Every parameter's value in this scenario, where no point sets it."""
    derived: frozenset[str]
    """The parameters that follow others."""
    outputs: Mapping[str, Floats]
    """The outputs to analyse, each with its times: a single NaN for a single number."""
    start: float = 0.0
    time_unit: str = ""
    folder: Path = Path()
    """Where the study's relative paths start."""
    stochastic: bool = False
    """Whether the model draws random numbers, so that two runs at one point differ."""
    draws_wanted: int = 0
    """The most joint draws of fitted parameters that any analysis of the study takes."""
    outflow_ratio: Callable[[str, Mapping[str, float], float, float], float] = lambda *_: np.nan
    """Given an expression, parameter values, a start and an end, this returns what leaves the
    expression over that time, divided by its net rise. It is NaN if the model cannot tell."""

    @property
    def columns(self) -> int:
        """The outputs, with each time of a course counted."""
        return sum(map(len, self.outputs.values()))

    def require_parameter(self, text: str, *key: str | int) -> None:
        """Raise `SettingError` at `key`, unless the model has the parameter that was typed."""
        if (name := normal_name(text)) not in self.values:
            message = f'the model has no parameter "{text}"'
            raise SettingError(message, suggest(name, self.values), key, text)


@dataclass(frozen=True)
class CalibratedValues:
    """Values that an analysis has settled, for the analyses after it to run at."""

    name: str
    """Of the scenario that it makes; empty if it is the only one."""
    values: Mapping[str, float]
    draws: pd.DataFrame
    """Joint draws of those values that were estimated, a column each."""


@dataclass
class Outcome:
    """What an analysis found in one scenario. The runner adds the `scenario` column."""

    tables: dict[str, pd.DataFrame]
    """File stem -> table; the first is the main one. Columns start with `output, time`."""
    figure_data: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Small tables that only figures need, each named `<analysis>_<what>`."""
    findings: list[str] = field(default_factory=list)
    """A few plain sentences made from the numbers, however many times there are."""
    warnings: list[str] = field(default_factory=list)
    method: str = ""
    """What was done, in the past tense, for a paper's methods section."""
    references: list[str] = field(default_factory=list)
    """What `method` cites in this study alone, besides `Analysis.references`."""
    calibrated: list[CalibratedValues] = field(default_factory=list)
    """Of a `Reviser`. Such an outcome makes scenarios, and so its tables belong to none."""


class Analysis(ConfigSection):
    """A method. Its fields are the keys of its table in the study file."""

    title: ClassVar[str]
    references: ClassVar[tuple[str, ...]] = ()
    """Full citations of what `Outcome.method` cites by author and year."""
    packages: ClassVar[tuple[str, ...]] = ()
    """Those that this method alone uses, for the manifest to give their versions."""

    outputs: list[str] | None = None

    def wanted_outputs(self) -> list[str] | None:
        """The outputs that this analysis reads; None for all of the study's."""
        return self.outputs

    def joint_draws(self) -> int:
        """How many draws of fitted parameters it takes. With none, it runs at their estimates."""
        return 0

    def check(self, problem: Problem) -> None:
        """Raise `SettingError` if this cannot work. Called before any run, and by `uq check`."""

    @abstractmethod
    def varied(self, problem: Problem) -> list[str]:
        """The inputs that this analysis varies. The report says that the others stay put."""

    def uses_ranges(self, problem: Problem) -> bool:
        """Whether its result is meant to reflect the inputs' uncertainty."""
        return bool(self.varied(problem))

    @abstractmethod
    def planned_runs(self, problem: Problem) -> int:
        """About how many runs one scenario needs, so that too large a study is refused."""

    @abstractmethod
    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        """Analyse one scenario.

        `rng` starts in the same state for every scenario and analysis. So scenarios see the same
        draws, and analyses that start by drawing the same design share its runs.
        """
