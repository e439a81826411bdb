"""The public class `Study`, which checks a study and runs it."""

import os
import warnings
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uq.api.results import Results
from uq.errors import InputError, UQWarning, suggest
from uq.execute.cluster import ClusterWorkers
from uq.execute.executor import Executor
from uq.execute.failures import FailureLog
from uq.execute.progress import Progress
from uq.execute.store import RunStore
from uq.execute.workers import LocalWorkers
from uq.files.text import expand_home
from uq.files.toml.document import Document
from uq.model.formats import read_document
from uq.runs import BASE
from uq.study.config.plan import Plan
from uq.study.run.pipeline import run_study
from uq.study.storage.build_manifest import with_values


class Study:
    """A checked study: a model, its uncertain inputs, and the analyses to run.

    The keywords are the keys of a study file, and a table of the file is a dict here. Only `model`
    is required. Each analysis is asked for by a dict of its settings, where ``{}`` takes the
    defaults. Relative paths start from the current folder.

    Parameters
    ----------
    model : Model, str, path-like or callable
        A model file, ``"file.py:function"``, a `Model`, or a function. A function takes the
        parameters as keywords, and returns a number, an array over the times, or a dict of those.
    title, description : str
        Text for the terminal and the report.
    vectorized : bool, default False
        Whether the function takes and returns arrays, with one entry for each run.
    seed : int, default 0
        The source of all randomness.
    fixed : dict
        Values that replace the model's own, such as ``{"mu": 0.02}``.
    inputs : dict, str or path-like
        The uncertain parameters. Each is a range ``[0.1, 0.5]``, a range around its value
        ``{"spread": 0.2}``, a distribution ``{"dist": "normal", "mean": 1, "sd": 0.1}`` or a fuzzy
        number. A SALib problem, or the path of a SALib parameter file, also works.
    correlations : list of dict
        Rank correlations of inputs, such as ``[{"between": ["a", "b"], "rank": 0.6}]``.
    scenarios : dict
        Named sets of values, such as ``{"none": {"cover": 0}, "half": {"cover": 0.5}}``. Every
        analysis runs in each scenario, on the same draws.
    sweep : dict
        Lists of values, such as ``{"cover": [0, 0.5]}``, or ranges, such as ``{"cover": {"from": 0,
        "to": 1, "points": 21}}``. A range may add ``"scale": "log"``. Each combination is run in
        each scenario.
    time : dict
        The output times: `end`, `start` (default 0), and `points` (default 101) or a list `at`.
    outputs : dict
        Formulas by name, such as ``{"most": "peak(I)"}`` or ``{"I": {"value": "I", "unit":
        "dogs"}}``. The default is R0 and, if there is a `time`, every state. For a function, it is
        all that the function returns.
    r0 : dict, optional
        The model's `[r0]` table, such as ``{"infected": ["E", "I"]}``. It replaces the model's own.
    solver : dict
        The tolerances `rtol` and `atol` of the ODE solver.
    failures : dict
        `allow` is the fraction of runs that may fail (default 0.01), and `timeout` is the most
        seconds that one run may take.
    fit : dict
        Estimate the parameters in `estimate` from the columns of `data` that `observe` names. The
        other analyses then use the estimates.
    simulate : dict
        Run the model once in each scenario, with no input varied.
    elasticity : dict
        Find the percentage change in each output for a 1 % change in each parameter.
    threshold : dict
        Find the value of the parameter in `vary` at which `output` reaches `equals`.
    uncertainty : dict
        Find the mean and the interval of each output, over `samples` draws of the inputs.
    prcc : dict
        Rank the inputs by partial rank correlation, over `samples` draws.
    sobol : dict
        Split each output's variance among the inputs, by Sobol indices.
    morris : dict
        Screen many inputs with few runs, by elementary effects along `trajectories`.
    efast : dict
        Split each output's variance by the extended Fourier amplitude sensitivity test.
    pawn : dict
        Rank the inputs by how much each changes an output's cumulative distribution.
    delta : dict
        Rank the inputs by how much each changes an output's density (Borgonovo's delta).
    fuzzy : dict
        Find the fuzzy outputs that follow from fuzzy inputs.

    Raises
    ------
    InputError
        If a key, a value or the model is not valid.

    See Also
    --------
    load_study : Read the same keys from a file.

    Notes
    -----
    The manual gives every setting: see docs/study-file.md and docs/methods.md.

    Examples
    --------
    >>> import uq
    >>> study = uq.Study(
    ...     model=lambda beta, gamma: {"R0": beta / gamma},
    ...     inputs={"beta": [0.3, 0.9], "gamma": [0.1, 0.2]},
    ...     prcc={"samples": 200},
    ... )
    >>> study.run(jobs=1)["prcc"][["parameter", "prcc"]].round(1)
      parameter  prcc
    0      beta   1.0
    1     gamma  -0.9
    """

    def __init__(self, **keys: Any) -> None:
        self._plan = Plan(Document.from_mapping(keys, "uq.Study"), Path.cwd())

    def __repr__(self) -> str:
        return f"<uq.Study {self._plan.keys.title!r}: {', '.join(self._plan.analyses)}>"

    def _repr_html_(self) -> str:
        from uq.report.html import render_template

        plan = self._plan
        model, parameters = plan.adapter.record()
        lists = {
            "Model": [model.name],
            "Outputs": list(plan.outputs),
            "Scenarios": [each.name for each in plan.scenarios if each.name != BASE],
            "Analyses": [analysis.title for analysis in plan.analyses.values()],
        }
        return render_template(
            "study",
            title=plan.keys.title or model.name,
            description=plan.keys.description,
            parameters=with_values(plan, parameters),
            lists=lists,
        )

    def evaluate(
        self, points: pd.DataFrame, jobs: int = 1, *, scenario: str | None = None
    ) -> pd.DataFrame:
        """Run the model at points of your own choice.

        Parameters
        ----------
        points : pandas.DataFrame or dict of columns
            A row for each run and a column for each parameter to set. The other parameters take
            the values of the model, of `fixed` and of `scenario`.
        jobs : int, default 1
            The number of workers. With -1 there is one on each core.
        scenario : str, optional
            The name of the scenario to run in.

        Returns
        -------
        pandas.DataFrame
            A row for each point, and a column for each output (``name@time`` for a time series).
            The column `status` holds "ok", or why the run failed. A failed run's outputs are NaN.

        Raises
        ------
        InputError
            If a column is not a parameter or does not hold numbers, or the scenario is unknown.

        Examples
        --------
        >>> import uq
        >>> study = uq.Study(model=lambda beta, gamma=0.25: {"R0": beta / gamma})
        >>> study.evaluate({"beta": [0.5, 0.75]})
            R0 status
        0  2.0     ok
        1  3.0     ok
        """
        plan = self._plan = self._plan.refreshed(single_worker=jobs == 1)
        scenarios = {each.name: each.given for each in plan.scenarios}
        if scenario is not None and scenario not in scenarios:
            hint = suggest(scenario, scenarios)
            raise InputError(f'the study has no scenario "{scenario}"\n{hint}')
        given = plan.reader.fixed if scenario is None else scenarios[scenario]
        points = _as_points(plan, points)
        plan.discover_outputs(points if len(points) else None, given)
        executor = Executor(LocalWorkers(jobs), RunStore(), Progress(shown=False), plan.keys.seed)
        with executor:
            log = FailureLog("evaluate", scenario or BASE, 1.0, len(points))
            evaluator = plan.evaluator(list(plan.times))
            runs = executor.evaluate(evaluator, points, given, log, counted=False, stored=False)
        values, first = np.empty((len(points), len(plan.column_names)), order="F"), 0
        for name, times in runs.times.items():
            values[:, first : first + len(times)] = runs.values(name)
            first += len(times)
        table = pd.DataFrame(values, points.index, plan.column_names, copy=False)
        table["status"] = pd.Series(runs.status, points.index, object, copy=False)
        return table

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        jobs: int = -1,
        *,
        seed: int | None = None,
        fresh: bool = False,
        quiet: bool = False,
        scheduler: Any = None,
    ) -> Results:
        """Run every analysis in every scenario. A model file that was edited is read again.

        Parameters
        ----------
        out : str or path-like, optional
            The folder for the tables, figures, report and runs. Without it, nothing is written.
        jobs : int, default -1
            The number of workers. With -1 there is one on each core. It does not change results.
        seed : int, optional
            A seed that replaces the study's own.
        fresh : bool, default False
            Whether to repeat the runs that are already stored in `out`, and not reuse them.
        quiet : bool, default False
            Whether to hide the progress bar. Warnings are still issued.
        scheduler : str or distributed.Client, optional
            The address of a Dask scheduler, or a Dask client. Its cluster then does the runs.

        Returns
        -------
        Results

        Raises
        ------
        InputError
            If an argument is not valid, or the study has no analysis or is too large.
        StudyError
            If too many runs fail, or the results cannot be written.

        Warns
        -----
        UQWarning
            For each of `Results.warnings`.

        Examples
        --------
        >>> import uq
        >>> ranges = {"beta": [0.3, 0.9], "gamma": [0.1, 0.2]}
        >>> study = uq.Study(model=lambda beta, gamma: {"R0": beta / gamma}, inputs=ranges, prcc={})
        >>> list(study.run(jobs=1, seed=7, quiet=True))
        ['prcc', 'scenarios']
        """
        if seed is not None and (not isinstance(seed, Integral) or seed < 0):
            raise InputError(f"the seed cannot be {seed!r}\nGive a whole number, 0 or more.")
        workers = LocalWorkers(jobs) if scheduler is None else ClusterWorkers(scheduler)
        self._plan = self._plan.refreshed(single_worker=jobs == 1 and scheduler is None)
        results = Results(*run_study(self._plan, out, workers, seed, fresh, quiet))
        for text in results.warnings:
            warnings.warn(text, UQWarning, stacklevel=2)
        return results


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read and check a study file, and the model that it names.

    Parameters
    ----------
    path : str or path-like
        The study file, in TOML. `Study` lists its keys. Paths in it start from its own folder.

    Returns
    -------
    Study

    Raises
    ------
    InputError
        If the study or its model is missing or not valid. The message shows the line.

    Examples
    --------
    >>> import pathlib, uq
    >>> _ = pathlib.Path("example_rates.toml").write_text("parameters = {beta = 1, gamma = 0.25}")
    >>> _ = pathlib.Path("example_study.toml").write_text('''
    ... title = "What drives R0?"
    ... model = "example_rates.toml"
    ... inputs = {beta = [0.3, 0.9], gamma = {spread = 0.2}}
    ... outputs = {ratio = "beta/gamma"}
    ... [prcc]''')
    >>> uq.load_study("example_study.toml")
    <uq.Study 'What drives R0?': prcc>
    """
    study = Study.__new__(Study)
    file = expand_home(path)
    study._plan = Plan(read_document(file), file.parent)
    return study


def _as_points(plan: Plan, points: Any) -> pd.DataFrame:
    if not isinstance(points, pd.DataFrame):
        try:
            points = pd.DataFrame(points)
        except (ValueError, TypeError):
            raise InputError("points must be a DataFrame, with a column a parameter") from None
    names = [plan.adapter.parameter(str(name)) for name in points.columns]
    if len(set(names)) < len(names):
        raise InputError("points has two columns for one parameter\nKeep one of the two.")
    try:
        values = points.to_numpy(dtype=float, na_value=np.nan)
    except (ValueError, TypeError) as error:
        raise InputError(f"points must hold numbers alone: {error}") from None
    columns = points.columns if names == points.columns.tolist() else names
    return pd.DataFrame(values, points.index, columns, copy=False)
