"""The protocol through which a study reaches its model, whatever kind of model it is."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from uq.errors import SettingError
from uq.execute.chunks import Evaluator
from uq.files.text import normal_name
from uq.model.system import System
from uq.report.manifest import ModelRecord, ParameterRecord, Remark
from uq.solve.settings import SolverSettings, TimeSpan

Values = Mapping[str, float]
Formulas = Mapping[str, str]


class ModelAdapter:
    """A kind of model subclasses this, and is chosen in `uq.study.adapters.select`.

    The defaults describe a model of which nothing is known: any name is a parameter, and nothing
    can be run. Methods raise `SettingError`, and the study adds the file and the line.
    """

    time_unit = ""
    stochastic = False
    """Whether the model draws random numbers, so that two runs at one point differ."""
    derived: frozenset[str] = frozenset()
    """The parameters that are computed from other parameters."""
    system: System | None = None
    """The model's equations, if it has any. The study then checks and explains them."""
    cheap_runs = False
    """Whether runs are quick. If so, baselines are computed and trial points are not stored."""
    needs_trial_run = False
    """Whether the outputs are unknown until `discover_outputs` has run the model."""

    def set_span(self, span: TimeSpan | None) -> None:
        """Take note of the study's times. This is called once, before any other method."""

    def has_changed(self, single_worker: bool) -> bool:
        """Return whether the model must be read again before the next run."""
        return False

    def parameter(self, text: str) -> str:
        """Return the name of the parameter that a key of the study refers to."""
        return normal_name(text)

    def values(self, given: Values) -> dict[str, float]:
        """Return every parameter that has a value, with `given` in place of the model's own."""
        return dict(given)

    def check_arguments(self, given: Collection[str]) -> None:
        """Raise an error if a parameter has no value of its own and is not among `given`."""

    def discover_outputs(self, points: pd.DataFrame, given: Values, cache: Path | None) -> None:
        """Try `points` until one run succeeds. The file `cache` keeps the answer for next time."""

    def default_outputs(self, span: TimeSpan | None) -> dict[str, str]:
        """Return the outputs of a study that has no `[outputs]`, as expressions by name."""
        return {}

    def output_keys(self, outputs: Formulas) -> dict[str, str]:
        """Return the key that each output was typed under. An indexed key stands for several."""
        return {name: name for name in outputs}

    def running_total(self, expression: str) -> str:
        """Return the expression whose changes are the `increase` of this one."""
        return expression

    def evaluator(
        self, outputs: Formulas, wanted: list[str], span: TimeSpan | None, solver: SolverSettings
    ) -> Evaluator:
        """Return what computes the `wanted` ones of `outputs`, which may refer to one another."""
        raise SettingError("the study has no model to run")

    def outflow_ratio(self, expression: str, given: Values, start: float, end: float) -> float:
        """Return what leaves an expression in one run, divided by its rise, or NaN if unknown."""
        return float("nan")

    def peak_times(self, outputs: Formulas) -> list[str]:
        """Return the names of the outputs that are the time of a peak."""
        return []

    def warnings(self) -> list[str]:
        """Return the warnings about the model itself, which hold in every scenario."""
        return []

    def output_warnings(self, evaluator: Any, scenarios: Mapping[str, Any]) -> list[Remark]:
        """Return the warnings about the outputs of an evaluator that this adapter made."""
        return []

    def methods(self, outputs: Formulas, solver: SolverSettings) -> dict[str, str]:
        """Return sentences for a paper on how the outputs are computed, each with its reference."""
        return {}

    def record(self) -> tuple[ModelRecord, list[ParameterRecord]]:
        """Describe the model and its parameters for the report."""
        return ModelRecord(name="a simulator elsewhere"), []
