"""The base class of an analysis, such as a fit, that estimates parameters for the others."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from uq.analysis.core.base import Analysis, Problem
from uq.errors import Key


@dataclass(frozen=True)
class Requirements:
    """What a calibrator will ask of the model, so that the study can check it before any run."""

    outputs: Mapping[str, str]
    """The expressions that it will evaluate, by name."""
    key: Key
    """Where those expressions stand in the calibrator's table."""
    times: list[float]
    """The times of the data in ascending order. A study with no `[time]` uses these."""
    known: Mapping[str, Mapping[str, float]]
    """For each group of data, the parameter values that are given and not estimated."""
    origin: datetime | None = None
    """The date of the model's time 0, if the data have dates."""


class Calibrator(Analysis):
    """It runs once, first. Each of its `Outcome.calibrated` is combined with every scenario."""

    scenario: str | None = None
    """The scenario that it runs in. If left out, it sees the model's values and `[fixed]`."""

    @abstractmethod
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Return the parameters that it estimates, each with its bounds."""

    @abstractmethod
    def parameter_keys(self) -> Iterator[tuple[Key, str]]:
        """Yield the key and the name of every parameter to which it gives a value."""

    @abstractmethod
    def requirements(self, folder: Path, start: float, time_unit: str) -> Requirements:
        """Read the data, whose path starts at `folder`, and return what the model must give."""

    def wanted_outputs(self) -> list[str]:
        return []

    def varied(self, problem: Problem) -> list[str]:
        return []
