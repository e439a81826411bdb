"""An analysis that runs once, before the others, and settles parameters for them."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from uq.analysis.core.base import Analysis, Problem
from uq.errors import Key


@dataclass(frozen=True)
class Requirements:
    """What a reviser will ask of the model, so that the study can check it before any run."""

    outputs: Mapping[str, str]
    """Name -> expression."""
    key: Key
    """Where those were typed, within the reviser's table."""
    times: list[float]
    """Rising. They serve as the study's times if it has no `[time]`."""
    known: Mapping[str, Mapping[str, float]]
    """By the name of each revision that it will make: the values that are known already."""


class Calibrator(Analysis):
    """Its outcome has `calibrated`, each of which is crossed with the study's own scenarios."""

    scenario: str | None = None
    """The scenario that it runs in. If left out, it sees the model's values and `[fixed]`."""

    @abstractmethod
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The parameters that it estimates, each with its bounds."""

    @abstractmethod
    def sets(self) -> Iterator[tuple[Key, str]]:
        """Every parameter that it gives a value, and the key that names it."""

    @abstractmethod
    def needs(self, folder: Path, start: float, time_unit: str) -> Requirements: ...

    def wanted_outputs(self) -> list[str]:
        return []

    def varied(self, problem: Problem) -> list[str]:
        return []
