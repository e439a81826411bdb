"""Run the threshold search for each parameter, and build its tables, findings and warnings."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from uq.analysis.core.base import Evaluate, Outcome, Problem
from uq.analysis.core.output_matrix import column_keys, output_values
from uq.analysis.threshold.axis import Axis
from uq.analysis.threshold.bracketing import CHEAP_POINTS, COSTLY_POINTS, ScannedCurve, search
from uq.analysis.threshold.response import Goal, OutputResponse, QuantileResponse
from uq.analysis.threshold.summary import CurveSummary, summarise_curve, summarise_quantile
from uq.arrays import Floats, spaced_to_last
from uq.errors import SettingError, StudyError
from uq.inputs.designs import LATIN_HYPERCUBE_REFERENCE, describe_hypercubes
from uq.words import at_time, percent

CONTOUR_DRAWS = 500
_MAX_CONTOUR_TIMES = 6
_MAX_SENTENCES = 8

SearchResults = list[tuple[CurveSummary, Floats, Floats]]
"""For each output and time, this holds the summary and the x and y of the curve to draw."""


class ThresholdFinder:
    """Finds thresholds with every other parameter at the scenario's value."""

    region_column = "below"
    """The name of the column that says which part of the range meets the goal."""

    def __init__(self, problem: Problem, level: float, evaluate: Evaluate) -> None:
        self._problem, self._level, self._evaluate = problem, level, evaluate
        self._keys = column_keys(problem.outputs)
        self._output = partial(OutputResponse, problem, level, evaluate)
        self._goal_text = f"below {level:g}"
        self._figure_settings = {"level": level, "probability": np.nan, "safe": "below"}

    @staticmethod
    def stochastic_model_error() -> SettingError:
        return SettingError(
            "the model draws random numbers, so it has no one threshold",
            "Add probability = 0.5 for the threshold of its median, or 0.95 for a safe one. "
            "The function must then take `rng`, or the study have a random input.",
        )

    def outcome(self, axes: list[Axis]) -> Outcome:
        rows, curves = [], []
        for axis in axes:
            for key, (summary, x, y) in zip(self._keys.itertuples(), self._find(axis), strict=True):
                row = {"output": key.output, "time": key.time, "parameter": axis.name}
                marks = np.array(summary.places)
                found = {
                    "value": marks[0] if len(marks) else np.nan,
                    "note": "; ".join(summary.notes),
                    **summary.extra,
                    self.region_column: summary.region,
                    "doubtful": summary.doubtful,
                    "finding": self._finding(at_time(key.output, key.time), axis, summary),
                }
                rows.append(row | found | {"column": key.Index})
                is_mark = np.arange(len(x) + len(marks)) >= len(x)
                row |= {"x": np.append(x, marks), "y": np.append(y, np.nan * marks)}
                row |= {"crossing": is_mark, "logarithmic": axis.logarithmic}
                curves.append(pd.DataFrame(row | self._figure_settings))
        table = pd.DataFrame(rows).sort_values("column", kind="stable", ignore_index=True)
        last = table.drop_duplicates(["output", "parameter"], keep="last")
        return Outcome(
            tables={"threshold": table.drop(columns=["column", "doubtful", "finding"])},
            figure_data={"threshold_curve": pd.concat(curves, ignore_index=True)},
            findings=list(last["finding"].head(_MAX_SENTENCES)),
            warnings=_warnings(table[table["doubtful"]]),
            method=f"Each parameter in turn was set to {axes[0].points} values across its range "
            "(evenly spaced, or on a log scale for a range of two decades or more). Every crossing "
            f"of {self._level:g}, and every turn towards it, was then narrowed by repeated "
            "subdivision and secant steps.",
        )

    def contour_grid(self, across: Axis, up: Axis, points: int) -> pd.DataFrame:
        """Return the output on a grid of two parameters, at a few times, for a contour plot."""
        x, y = (grid.ravel() for grid in np.meshgrid(across.spaced(points), up.spaced(points)))
        values = self._grid_values({across.name: x, up.name: y})
        parts = []
        for _, rows in self._keys.groupby("output", sort=False):
            count = min(len(rows), _MAX_CONTOUR_TIMES)
            for key in rows.iloc[spaced_to_last(len(rows), count)].itertuples():
                cells = {"x": x, "y": y, "z": values[:, key.Index]}
                parts.append(pd.DataFrame({"output": key.output, "time": key.time, **cells}))
        return pd.concat(parts, ignore_index=True).assign(across=across.name, up=up.name)

    def _grid_values(self, points: Mapping[str, Floats]) -> Floats:
        return self._output("").at(points)[:, :, 0] + self._level

    def _find(self, axis: Axis) -> SearchResults:
        if self._is_random(axis):
            raise self.stochastic_model_error()
        curves, failure = self._single_runs(axis)
        _require_runs(axis, curves[0], failure)
        level = self._level
        return [(summarise_curve(axis, c, level, failure), c.x, c.gap + level) for c in curves]

    def _is_random(self, axis: Axis) -> bool:
        """Return whether two runs at one point differ. A model may be random without `rng`."""
        twice = pd.DataFrame({axis.name: np.tile(axis.spaced(5), 2)})
        first, second = np.split(output_values(self._output(axis.name).run(twice)), 2)
        return bool((abs(first - second) > 1e-9 * abs(first)).any())

    def _single_runs(self, axis: Axis) -> tuple[list[ScannedCurve], str]:
        """Return a curve for each output and time, and the reason for the first failed run."""
        response = self._output(axis.name)
        return [curve for (curve,) in search(axis, response, CHEAP_POINTS)], response.failure

    def _finding(self, label: str, axis: Axis, summary: CurveSummary) -> str:
        span = f"{axis.name} from {axis.low:g} to {axis.high:g}"
        if not summary.region:
            return f"For {span}, {label} was not found to be {self._goal_text}: see the note."
        if summary.region == "nowhere":
            return f"No {span} is enough to bring {label} {self._goal_text}."
        if summary.region == "everywhere":
            return f"{label} is {self._goal_text} for every {span}."
        low, high = (summary.extra.get(end, np.nan) for end in ("low", "high"))
        error = f"; sampling error puts the threshold at {low:.4g} to {high:.4g}"
        text = f"{label} is {self._goal_text} for {summary.region} (of {span})"
        return f"{text}{error}." if low < high else f"{text}."


class QuantileFinder(ThresholdFinder):
    """Finds thresholds that hold with a given probability over `draws` of the inputs."""

    region_column = "safe"

    def __init__(
        self, problem: Problem, level: float, evaluate: Evaluate, goal: Goal, draws: pd.DataFrame
    ) -> None:
        super().__init__(problem, level, evaluate)
        self._goal, self._draws = goal, draws
        self._quantile = partial(QuantileResponse, problem, level, evaluate, goal=goal)
        self._goal_text = f"{goal.safe} {level:g} with probability {goal.probability:g}"
        self._figure_settings.update(probability=goal.probability, safe=goal.safe)

    def outcome(self, axes: list[Axis]) -> Outcome:
        outcome = super().outcome(axes)
        # A search's runs do not count against the study's limit on failures. So the draws are run
        # again at the first threshold, or at the scenario's value if there is none.
        first = outcome.tables["threshold"].dropna(subset="value").head(1)
        self._evaluate(self._draws.assign(**first.set_index("parameter")["value"]))
        outcome.method = (
            f"{describe_hypercubes(len(self._draws), 1)} {outcome.method} The same draws were run "
            "at every value, and the curve that was followed was the quantile that puts the output "
            f"{self._goal_text}. The {percent(self._goal.confidence)} confidence interval came "
            "from the order statistics that enclose that quantile by the binomial law."
        )
        return replace(outcome, references=[LATIN_HYPERCUBE_REFERENCE])

    def _grid_values(self, points: Mapping[str, Floats]) -> Floats:
        """Return the quantile over fewer draws, spread evenly along the first other input."""
        others = [name for name in self._problem.inputs.varying if name not in points]
        draws = self._draws.sort_values(others[:1], kind="stable")
        count = min(len(draws), max(CONTOUR_DRAWS, self._goal.min_samples))
        fewer = draws.iloc[((np.arange(count) + 0.5) * len(draws) / count).astype(np.intp)]
        gaps = self._quantile(next(iter(points)), draws=fewer).at(points)[:, :, 0]
        return self._level + (gaps if self._goal.safe == "below" else -gaps)

    def _find(self, axis: Axis) -> SearchResults:
        response = self._quantile(axis.name, draws=self._draws)
        columns = search(axis, response, COSTLY_POINTS)
        _require_runs(axis, columns[0][0], response.failure)
        certain = not self._problem.stochastic and not {*self._problem.inputs.varying} - {axis.name}
        found = []
        baselines = self._baseline(axis)
        for column, curves in enumerate(columns):
            summary, x = summarise_quantile(axis, curves, column, response), curves[0].x
            summary.extra["baseline"] = baselines[column]
            if certain:
                summary.notes.append("no other input varies, so the probability is 0 or 1")
            found.append((summary, x, np.array([response.safe_fraction[at][column] for at in x])))
        return found

    def _baseline(self, axis: Axis) -> list[float]:
        """Return the thresholds with no input drawn, or NaN for one that would need a note."""
        if self._problem.stochastic or self._is_random(axis):
            return [np.nan] * len(self._keys)
        curves, failure = self._single_runs(axis)
        summaries = (summarise_curve(axis, curve, self._level, failure) for curve in curves)
        return [np.nan if summary.notes else summary.places[0] for summary in summaries]


def _require_runs(axis: Axis, curve: ScannedCurve, failure: str) -> None:
    if np.isnan(curve.gap).all():
        raise StudyError(
            f"threshold: runs failed at every {axis.name} tried, from {axis.low:g} to "
            f"{axis.high:g}: {failure}\nFix the model, or change the range under `vary`."
        )


def _warnings(doubtful: pd.DataFrame) -> list[str]:
    """Return one warning for each output and parameter, however many times there are."""
    found = []
    for (output, name), rows in doubtful.groupby(["output", "parameter"], sort=False):
        first = rows.iloc[0]
        more = f" The notes of {len(rows) - 1} other times need reading too."
        label = at_time(output, first["time"])
        text = f"The threshold in {name} of {label} needs care: {first['note']}."
        found.append(text + more if len(rows) > 1 else text)
    return found
