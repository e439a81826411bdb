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
from uq.runs import BASE, column_names
from uq.study.config.plan import Plan
from uq.study.run.pipeline import run_study
from uq.study.storage.build_manifest import with_values


class Study:
    """A checked study. The keywords are the keys of a study file."""

    def __init__(self, **keys: Any) -> None:
        self._plan = Plan(Document.from_mapping(keys, "uq.Study"), Path.cwd())

    def __repr__(self) -> str:
        return f"<uq.Study {self._plan.keys.title!r}: {', '.join(self._plan.analyses)}>"

    def _repr_html_(self) -> str:
        from uq.report.html import part

        plan = self._plan
        model, parameters = plan.adapter.record()
        lists = {
            "Model": [model.name],
            "Outputs": list(plan.outputs),
            "Scenarios": [each.name for each in plan.scenarios if each.name != BASE],
            "Analyses": [analysis.title for analysis in plan.analyses.values()],
        }
        return part(
            "study",
            title=plan.keys.title or model.name,
            description=plan.keys.description,
            parameters=with_values(plan, parameters),
            lists=lists,
        )

    def evaluate(
        self, points: pd.DataFrame, jobs: int = 1, *, scenario: str | None = None
    ) -> pd.DataFrame:
        """Run the model at each row of `points`, whose columns are parameters.

        Returns a column an output (`name@time` for a course), and `status`: "ok", or why the run
        failed, in which case its outputs are NaN. Other parameters take the values of `[fixed]`
        and of `scenario`, if one is named.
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
        columns = {
            label: column
            for name, times in runs.times.items()
            for label, column in zip(column_names(name, times), runs.values(name).T, strict=True)
        }
        status = pd.Series(runs.status, index=points.index, dtype=object)
        return pd.DataFrame(columns | {"status": status}, index=points.index)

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
        """Run every analysis. Nothing is written without `out`.

        `jobs` is the number of workers (-1: one on each core). `seed` replaces the study's own.
        Runs already stored in `out` are reused, unless `fresh`. `quiet` hides the progress bar;
        each of `Results.warnings` is still issued as a `UQWarning`. `scheduler` is the address
        of a Dask scheduler, or a Dask client, whose cluster then does the runs.
        """
        if seed is not None and (not isinstance(seed, Integral) or seed < 0):
            raise InputError(f"the seed cannot be {seed!r}\nGive a whole number, 0 or more.")
        workers = LocalWorkers(jobs) if scheduler is None else ClusterWorkers(scheduler)
        self._plan = self._plan.refreshed(single_worker=jobs == 1 and scheduler is None)
        results = Results(run_study(self._plan, out, workers, seed, fresh, quiet))
        for text in results.warnings:
            warnings.warn(text, UQWarning, stacklevel=2)
        return results


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read and check a study file, and the model that it names."""
    study = Study.__new__(Study)
    file = expand_home(path)
    study._plan = Plan(Document.read(file), file.parent)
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
    return pd.DataFrame(values, points.index, names, copy=False)
