"""The public class `Model`, which solves a model file outside any study."""

import os
import warnings
from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uq.arrays import Floats
from uq.errors import InputError, StudyError, UQWarning
from uq.lint.events import held_at_start
from uq.lint.run import lint_warnings
from uq.model.load import load_system
from uq.model.symbols import symbol
from uq.model.system import Output, System
from uq.runs import OK
from uq.solve.equilibrium.multistart import equilibria
from uq.solve.r0 import NextGeneration
from uq.solve.settings import SolverSettings, TimeSpan
from uq.solve.simulator import Simulator
from uq.study.adapters.diagram import diagram_record
from uq.study.adapters.ode_model import OdeModelAdapter
from uq.study.diagnostics.shadowing import shadowing_warnings
from uq.symbolic.lambdify import parameter_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Model:
    """A checked model file, which can be solved on its own or given to a `Study`.

    Do not call this class: get a model from `load_model`. Jupyter shows its diagram and equations.

    Examples
    --------
    >>> import pathlib, uq
    >>> _ = pathlib.Path("example_sis.toml").write_text('''
    ... parameters = {beta = 0.5, gamma = 0.25}
    ... initial = {S = 990, I = 10}
    ... equations = {S = "gamma*I - beta*S*I/1000", I = "beta*S*I/1000 - gamma*I"}
    ... r0 = {infected = ["I"]}''')
    >>> model = uq.load_model("example_sis.toml")
    >>> study = uq.Study(model=model, outputs={"R0": "R0"}, simulate={})
    >>> study.run()["simulate"]["value"].round(2).tolist()
    [2.0]
    """

    def __init__(self, system: System) -> None:
        self._system, self._adapter = system, OdeModelAdapter(system)
        self._last: tuple[TimeSpan, Simulator] | None = None

    def __repr__(self) -> str:
        counts = f"{len(self.states)} states, {len(self._system.parameters)} parameters"
        return f"<uq.Model {self.name!r}: {counts}>"

    def _repr_html_(self) -> str:
        from uq.report.draw import diagram_charts, render_charts
        from uq.report.html import render_template

        model, records = self._adapter.record()
        values = self.parameters
        parameters = [each.model_copy(update={"value": values[each.name]}) for each in records]
        pictures = render_charts(diagram_charts(model))
        return render_template("model", model=model, parameters=parameters, pictures=pictures)

    @property
    def name(self) -> str:
        """The model's name.

        Returns
        -------
        str
            The key `name` of the model file, or else the name of the file.

        Examples
        --------
        >>> import pathlib, uq
        >>> _ = pathlib.Path("example_rates.toml").write_text("parameters = {beta = 0.5}")
        >>> uq.load_model("example_rates.toml").name
        'example_rates'
        """
        return self._system.name

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the model's states.

        Returns
        -------
        tuple of str
            The states, in the order of their equations.

        Examples
        --------
        >>> import pathlib, uq
        >>> _ = pathlib.Path("example_decay.toml").write_text('equations = {x = "1 - x"}')
        >>> uq.load_model("example_decay.toml").states
        ('x',)
        """
        return self._system.states

    @property
    def parameters(self) -> dict[str, float]:
        """The value of every parameter, including the derived ones.

        Returns
        -------
        dict of str to float
            A copy. To use other values, pass them to a method or a study.

        Examples
        --------
        >>> import pathlib, uq
        >>> text = 'parameters = {period = 4, rate = "1/period"}'
        >>> _ = pathlib.Path("example_rates.toml").write_text(text)
        >>> uq.load_model("example_rates.toml").parameters
        {'period': 4.0, 'rate': 0.25}
        """
        return {name: float(value[0]) for name, value in self._values(None).items()}

    def r0(self, values: Mapping[str, float] | None = None) -> float:
        """Compute the basic reproduction number, R0.

        It is the spectral radius of the next-generation matrix at the disease-free state (van den
        Driessche and Watmough 2002). The model file needs an `[r0]` table.

        Parameters
        ----------
        values : dict of str to float, optional
            Parameter values that replace the model's own. Derived parameters are recomputed.

        Returns
        -------
        float

        Raises
        ------
        InputError
            If a value is not valid, or R0 cannot be derived for this model.
        StudyError
            If R0 is undefined at these values.

        Examples
        --------
        >>> import pathlib, uq
        >>> _ = pathlib.Path("example_sis.toml").write_text('''
        ... parameters = {beta = 0.5, gamma = 0.25}
        ... initial = {S = 990, I = 10}
        ... equations = {S = "gamma*I - beta*S*I/1000", I = "beta*S*I/1000 - gamma*I"}
        ... r0 = {infected = ["I"]}''')
        >>> model = uq.load_model("example_sis.toml")
        >>> round(model.r0(), 6), round(model.r0({"beta": 0.75}), 6)
        (2.0, 3.0)
        """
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
        """Solve the equations once, and return the states at the given times.

        Parameters
        ----------
        times : array_like of float
            The times, in any order. None may come before `start`.
        values : dict of str to float, optional
            Parameter values that replace the model's own. Derived parameters are recomputed.
        start : float, default 0
            The time at which the initial values hold, whatever the first of `times` is.

        Returns
        -------
        pandas.DataFrame
            A row for each time, in the order given, and a column for each state.

        Raises
        ------
        InputError
            If a time or a value is not valid, or the model has no equations.
        StudyError
            If the solver fails.

        Examples
        --------
        >>> import pathlib, uq
        >>> _ = pathlib.Path("example_decay.toml").write_text('''
        ... name = "Decay"
        ... parameters = {period = 4, rate = "1/period"}
        ... initial = {x = 100}
        ... equations = {x = "-rate*x"}''')
        >>> model = uq.load_model("example_decay.toml")
        >>> model.simulate([0, 2, 4], {"period": 2})["x"].round(2).tolist()
        [100.0, 36.79, 13.53]
        """
        if not self.states:
            raise InputError(f"{self.name} has no [equations], so there is nothing to simulate")
        at = _checked_times(times, start)
        grid, rows = np.unique(at, return_inverse=True)
        span = TimeSpan(float(start), float(grid[-1]), tuple(grid.tolist()))
        simulator = self._simulator(span)
        batch = simulator(self._given(values), 1)
        for caution in simulator.cautions({}):
            warnings.warn(caution, UQWarning, stacklevel=2)
        if batch.status[0] != OK:
            raise StudyError(f"the run failed at these values: {batch.status[0]}")
        columns = {name: batch.values[name][0, rows] for name in self.states}
        return pd.DataFrame(columns, index=pd.Index(at, name="time"))

    def equilibria(self, values: Mapping[str, float] | None = None) -> pd.DataFrame:
        """Search for the equilibria that have no negative state, including unstable ones.

        A closed population keeps the totals of its initial values.

        Parameters
        ----------
        values : dict of str to float, optional
            Parameter values that replace the model's own. Derived parameters are recomputed.

        Returns
        -------
        pandas.DataFrame
            A row for each equilibrium. There is a column for each state, and then `kind`,
            `stability` and `eigenvalues`.

        Raises
        ------
        InputError
            If a value is not valid, or the model's rates keep changing with time.

        Examples
        --------
        >>> import pathlib, uq
        >>> _ = pathlib.Path("example_sis.toml").write_text('''
        ... parameters = {beta = 0.5, gamma = 0.25}
        ... initial = {S = 990, I = 10}
        ... equations = {S = "gamma*I - beta*S*I/1000", I = "beta*S*I/1000 - gamma*I"}
        ... r0 = {infected = ["I"]}''')
        >>> model = uq.load_model("example_sis.toml")
        >>> model.equilibria()[["S", "I", "stability"]].round()
                S      I stability
        0  1000.0    0.0  unstable
        1   500.0  500.0    stable
        """
        found = equilibria(self._system, self._values(values))
        rows = [[*x.states.values(), x.kind, x.stability, np.array(x.eigenvalues)] for x in found]
        return pd.DataFrame(rows, columns=[*self.states, "kind", "stability", "eigenvalues"])

    def diagram(self) -> "Figure":
        """Draw the compartment diagram: a box for each state, and an arrow for each flow.

        The flows are those of `[flows]`, and those inferred from `[equations]`. Each label is the
        whole rate of its flow. It does not use pyplot, or change your Matplotlib style.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If the model has no states, or is too large to draw.

        Examples
        --------
        >>> import pathlib, uq
        >>> _ = pathlib.Path("example_sis.toml").write_text('''
        ... parameters = {beta = 0.5, gamma = 0.25}
        ... initial = {S = 990, I = 10}
        ... equations = {S = "gamma*I - beta*S*I/1000", I = "beta*S*I/1000 - gamma*I"}
        ... r0 = {infected = ["I"]}''')
        >>> uq.load_model("example_sis.toml").diagram().savefig("example_diagram.png", dpi=300)
        """
        from uq.report.draw import draw, required_diagram

        return draw(required_diagram(self.name, diagram_record(self._system)))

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
    """Read and check a model file.

    Parameters
    ----------
    path : str or path-like
        The model file, in TOML or SBML. A leading ``~`` is your home folder.

    Returns
    -------
    Model

    Raises
    ------
    InputError
        If the file is missing or not valid. The message shows the line.

    Warns
    -----
    UQWarning
        For each likely typing error in the equations.

    Examples
    --------
    >>> import pathlib, uq
    >>> _ = pathlib.Path("example_decay.toml").write_text('''
    ... name = "Decay"
    ... parameters = {period = 4, rate = "1/period"}
    ... initial = {x = 100}
    ... equations = {x = "-rate*x"}''')
    >>> model = uq.load_model("example_decay.toml")
    >>> model
    <uq.Model 'Decay': 1 states, 2 parameters>
    """
    system = load_system(Path(path))
    for text in shadowing_warnings(system) + lint_warnings(system, {}) + held_at_start(system):
        warnings.warn(text, UQWarning, stacklevel=2)
    return Model(system)
