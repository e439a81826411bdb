"""What a study needs of its model, whether that is a TOML file or a Python function."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from uq.execute.chunks import Evaluator
from uq.report.manifest import ModelRecord, ParameterRecord
from uq.solve.settings import SolverSettings, TimeSpan


class ModelAdapter(Protocol):
    """Methods raise `SettingError`, which the study then places in its file."""

    time_unit: str
    stochastic: bool
    """Whether the model takes a random generator."""
    derived: frozenset[str]
    """The parameters that follow others."""

    def stale(self, alone: bool) -> bool:
        """Whether the model has changed since it was read. `alone` is whether jobs is 1."""

    def parameter(self, text: str) -> str:
        """The parameter that a key of the study names."""

    def values(self, given: Mapping[str, float]) -> dict[str, float]:
        """Every parameter that has a value, with `given` in place of the model's own."""

    def default_outputs(self, span: TimeSpan | None) -> dict[str, str]:
        """For a study with no `[outputs]`."""

    def evaluator(
        self,
        outputs: Mapping[str, str],
        wanted: list[str],
        span: TimeSpan | None,
        solver: SolverSettings,
    ) -> Evaluator:
        """For the `wanted` ones of `outputs` (name -> expression), which may name one another."""

    def outflow_ratio(
        self, expression: str, given: Mapping[str, float], start: float, end: float
    ) -> float:
        """Return what leaves an expression in one run, divided by its rise, or NaN if unknown."""

    def record(self) -> tuple[ModelRecord, list[ParameterRecord]]:
        """The model and its parameters, for the report."""


@runtime_checkable
class LoadedModel(Protocol):
    """A model object that a study can be given in place of a path, such as `uq.Model`."""

    def _as_adapter(self) -> ModelAdapter: ...
