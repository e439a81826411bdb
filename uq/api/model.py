"""The public class `Model`, which solves a model file outside any study."""

import os
import warnings
from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uq.arrays import Floats
from uq.errors import InputError, StudyError, UQWarning
from uq.lint.run import lint_warnings
from uq.model.load import load_system
from uq.model.symbols import symbol
from uq.model.system import Output, System
from uq.runs import OK
from uq.solve.equilibrium.multistart import equilibria
from uq.solve.r0 import NextGeneration
from uq.solve.settings import SolverSettings, TimeSpan
from uq.solve.simulator import Simulator
from uq.study.adapters.ode_model import OdeModelAdapter
from uq.study.diagnostics.shadowing import shadowing_warnings
from uq.symbolic.lambdify import parameter_values


class Model:
    """A checked model file. Get one from `load_model`."""

    def __init__(self, system: System) -> None:
        self._system, self._adapter = system, OdeModelAdapter(system)
        self._last: tuple[TimeSpan, Simulator] | None = None

    def __repr__(self) -> str:
        counts = f"{len(self.states)} states, {len(self._system.parameters)} parameters"
        return f"<uq.Model {self.name!r}: {counts}>"

    def _repr_html_(self) -> str:
        from uq.report.html import part

        model, records = self._adapter.record()
        values = self.parameters
        parameters = [each.model_copy(update={"value": values[each.name]}) for each in records]
        return part("model", model=model, parameters=parameters)

    @property
    def name(self) -> str:
        return self._system.name

    @property
    def states(self) -> tuple[str, ...]:
        return self._system.states

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter's value, derived ones included."""
        return {name: float(value[0]) for name, value in self._values(None).items()}

    def r0(self, values: Mapping[str, float] | None = None) -> float:
        """The basic reproduction number, with `values` in place of the model's own."""
        parameters = self._values(values)
        found = self._next_generation(parameters)
        if found.status[0] != OK:
            raise StudyError(f"R0 is undefined at these values: {found.status[0]}")
        for caution in self._next_generation.describe(parameters).cautions:
            warnings.warn(caution, UQWarning, stacklevel=2)
        return float(found.value[0])

    def simulate(
        self, times: ArrayLike, values: Mapping[str, float] | None = None, *, start: float = 0.0
    ) -> pd.DataFrame:
        """The states at `times`: a row a time, in the order given, and a column a state.

        The model's initial values hold at `start`, whatever the first of `times` is. `values`
        replace the model's own. Raises `StudyError` if the run fails.
        """
        if not self.states:
            raise InputError(f"{self.name} has no [equations], so there is nothing to simulate")
        at = _checked_times(times, start)
        grid, rows = np.unique(at, return_inverse=True)
        span = TimeSpan(float(start), float(grid[-1]), tuple(grid.tolist()))
        batch = self._simulator(span)(self._given(values), 1)
        if batch.status[0] != OK:
            raise StudyError(f"the run failed at these values: {batch.status[0]}")
        columns = {name: batch.values[name][0, rows] for name in self.states}
        return pd.DataFrame(columns, index=pd.Index(at, name="time"))

    def equilibria(self, values: Mapping[str, float] | None = None) -> pd.DataFrame:
        """The equilibria with no negative state, unstable ones too: a row each.

        There is a column for each state, then `kind`, `stability` and `eigenvalues`. A closed
        population has the totals of its initial values. `values` replace the model's own.
        """
        found = equilibria(self._system, self._values(values))
        rows = [[*x.states.values(), x.kind, x.stability, np.array(x.eigenvalues)] for x in found]
        return pd.DataFrame(rows, columns=[*self.states, "kind", "stability", "eigenvalues"])

    def _simulator(self, span: TimeSpan) -> Simulator:
        """Reuse the last simulator if possible, since a loop usually asks for the same times."""
        last = self._last
        if last is None or last[0] != span:
            outputs = {name: Output(symbol(name), is_series=True) for name in self.states}
            last = self._last = span, Simulator(self._system, outputs, span, SolverSettings())
        return last[1]

    @cached_property
    def _next_generation(self) -> NextGeneration:
        return NextGeneration(self._system)

    def _values(self, values: Mapping[str, float] | None) -> dict[str, Floats]:
        return parameter_values(self._system, self._given(values), 1)

    def _given(self, values: Mapping[str, float] | None) -> dict[str, float]:
        if values is not None and not hasattr(values, "items"):
            raise InputError('values must be a dict of parameters, such as {"beta": 0.4}')
        given: dict[str, float] = {}
        for name, value in values.items() if values is not None else ():
            if not isinstance(value, Real) or not np.isfinite(float(value)):
                raise InputError(f"{name} must be a finite number, not {value!r}")
            given[self._adapter.parameter(str(name))] = float(value)
        return given


def _checked_times(times: ArrayLike, start: float) -> Floats:
    if not isinstance(start, Real) or not np.isfinite(start):
        raise InputError(f"start must be a finite number, not {start!r}")
    try:
        at = np.array(times, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        at = np.empty(0)
    if at.ndim != 1 or not len(at) or not np.isfinite(at).all():
        raise InputError("times must be a list of finite numbers, such as [0, 50, 100]")
    if at.min() < start:
        raise InputError(
            f"the time {at.min():g} comes before the start, {start:g}\n"
            f"To put the initial values there, add start={at.min():g}."
        )
    return at


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read and check a model file. Each likely typing error in it is a `UQWarning`."""
    system = load_system(Path(path))
    for text in shadowing_warnings(system) + lint_warnings(system, {}):
        warnings.warn(text, UQWarning, stacklevel=2)
    return Model(system)
