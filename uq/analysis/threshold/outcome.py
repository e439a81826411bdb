"""Search each parameter's range, and gather the tables and sentences."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from uq.analysis.core.base import Evaluate, Outcome, Problem
from uq.analysis.core.output_matrix import column_keys, side_by_side
from uq.analysis.threshold.axis import Axis
from uq.analysis.threshold.bracketing import CHEAP_POINTS, COSTLY_POINTS, ScannedCurve, search
from uq.analysis.threshold.messages import ThresholdSummary, plain_verdict, sampled_verdict
from uq.analysis.threshold.response import Goal, Sampled, Single
from uq.arrays import Floats, spaced_to_last
from uq.errors import SettingError, StudyError
from uq.inputs.designs import LATIN_HYPERCUBE_REFERENCE, describe_hypercubes
from uq.words import at_time, percent

MAP_DRAWS = 500
_MAP_TIMES = 6
_MAX_SENTENCES = 8

Found = list[tuple[ThresholdSummary, Floats, Floats]]
"""For each column: the verdict, then the x and y of the curve to draw."""


class Finder:
    """Thresholds with every other parameter at the scenario's value."""

    where = "below"
    """The column that says which part of the range is wanted."""

    def __init__(self, outputs: Mapping[str, Floats], level: float, evaluate: Evaluate) -> None:
        self._keys, self._level, self._evaluate = column_keys(outputs), level, evaluate

    @staticmethod
    def random_model() -> SettingError:
        return SettingError(
            "the model draws random numbers, so it has no one threshold",
            "Add probability = 0.5 for the threshold of its median, or 0.95 for a safe one. "
            "The function must then take `rng`, or the study have a random input.",
        )

    def outcome(self, axes: list[Axis]) -> Outcome:
        rows, curves = [], []
        for axis in axes:
            for key, (verdict, x, y) in zip(self._keys.itertuples(), self._find(axis), strict=True):
                row = {"output": key.output, "time": key.time, "parameter": axis.name}
                rows.append(self._row(row, axis, verdict) | {"column": key.Index})
                marks = np.array(verdict.places)
                curves.append(
                    pd.DataFrame(
                        row
                        | {"x": np.append(x, marks), "y": np.append(y, np.nan * marks)}
                        | {"crossing": np.arange(len(x) + len(marks)) >= len(x)}
                        | {"logarithmic": axis.logarithmic, **self._settings()}
                    )
                )
        table = pd.DataFrame(rows).sort_values("column", kind="stable", ignore_index=True)
        self._account(table)
        last = table.drop_duplicates(["output", "parameter"], keep="last")
        return Outcome(
            tables={"threshold": table.drop(columns=["column", "doubtful", "finding"])},
            figure_data={"threshold_curve": pd.concat(curves, ignore_index=True)},
            findings=list(last["finding"].head(_MAX_SENTENCES)),
            warnings=_warnings(table[table["doubtful"]]),
            method=self._method(axes),
        )

    def map(self, across: Axis, up: Axis, points: int) -> pd.DataFrame:
        """The gap to the level on a grid of both parameters, at a few times."""
        x, y = (grid.ravel() for grid in np.meshgrid(across.spaced(points), up.spaced(points)))
        heights = self._heights({across.name: x, up.name: y})
        parts = []
        for _, own in self._keys.groupby("output", sort=False):
            count = min(len(own), _MAP_TIMES)
            for key in own.iloc[spaced_to_last(len(own), count)].itertuples():
                cells = {"x": x, "y": y, "z": heights[:, key.Index]}
                parts.append(pd.DataFrame({"output": key.output, "time": key.time, **cells}))
        return pd.concat(parts, ignore_index=True).assign(across=across.name, up=up.name)

    def _heights(self, points: Mapping[str, Floats]) -> Floats:
        probe = Single("", self._level, self._evaluate, len(self._keys))
        return probe.at(points)[:, :, 0] + self._level

    def _find(self, axis: Axis) -> Found:
        if self._is_random(axis):
            raise self.random_model()
        curves, failure = self._single_runs(axis)
        _require_runs(axis, curves[0], failure)
        level = self._level
        return [(plain_verdict(axis, c, level, failure), c.x, c.gap + level) for c in curves]

    def _is_random(self, axis: Axis) -> bool:
        """Whether two runs at one point differ: a model may draw numbers without taking `rng`."""
        twice = pd.DataFrame({axis.name: np.tile(axis.spaced(5), 2)})
        first, second = np.split(side_by_side(self._evaluate(twice, searching=True)), 2)
        return bool((abs(first - second) > 1e-9 * abs(first)).any())

    def _single_runs(self, axis: Axis) -> tuple[list[ScannedCurve], str]:
        """A curve for each column, and the reason for the first failure."""
        probe = Single(axis.name, self._level, self._evaluate, len(self._keys))
        return [curve for (curve,) in search(axis, probe, CHEAP_POINTS)], probe.failure

    def _account(self, table: pd.DataFrame) -> None:
        """Make the runs that the study's limit on failures applies to. A search has none."""

    def _settings(self) -> dict[str, Any]:
        """What the figures need to know."""
        return {"level": self._level, "probability": np.nan, "safe": "below"}

    def _row(self, row: dict[str, Any], axis: Axis, verdict: ThresholdSummary) -> dict[str, Any]:
        return row | {
            "value": verdict.value,
            "note": verdict.note,
            **verdict.extra,
            self.where: verdict.where,
            "doubtful": verdict.doubtful,
            "finding": self._finding(at_time(row["output"], row["time"]), axis, verdict),
        }

    def _aim(self) -> str:
        return f"below {self._level:g}"

    def _finding(self, what: str, axis: Axis, verdict: ThresholdSummary) -> str:
        span = f"{axis.name} from {axis.low:g} to {axis.high:g}"
        if not verdict.where:
            return f"For {span}, {what} was not found to be {self._aim()}: see the note."
        if verdict.where == "nowhere":
            return f"No {span} is enough to bring {what} {self._aim()}."
        if verdict.where == "everywhere":
            return f"{what} is {self._aim()} for every {span}."
        low, high = (verdict.extra.get(end, np.nan) for end in ("low", "high"))
        error = f"; sampling error puts the threshold at {low:.4g} to {high:.4g}" * (low < high)
        return f"{what} is {self._aim()} for {verdict.where} (of {span}){error}."

    def _method(self, axes: list[Axis]) -> str:
        return (
            f"Each parameter in turn was set to {axes[0].points} values across its range (evenly "
            "spaced, or on a log scale for a range of two decades or more). Every crossing of "
            f"{self._level:g}, and every turn towards it, was then narrowed by repeated "
            "subdivision and secant steps."
        )


class SampledFinder(Finder):
    """Thresholds that hold with some probability over `draws` of the inputs."""

    where = "safe"

    def __init__(
        self, problem: Problem, level: float, evaluate: Evaluate, goal: Goal, draws: pd.DataFrame
    ) -> None:
        super().__init__(problem.outputs, level, evaluate)
        self._problem, self._goal, self._draws = problem, goal, draws

    def outcome(self, axes: list[Axis]) -> Outcome:
        outcome = super().outcome(axes)
        outcome.references.append(LATIN_HYPERCUBE_REFERENCE)
        return outcome

    def _probe(self, name: str, draws: pd.DataFrame) -> Sampled:
        return Sampled(name, self._level, self._evaluate, len(self._keys), self._goal, draws)

    def _heights(self, points: Mapping[str, Floats]) -> Floats:
        """The quantile, over draws spread evenly along the first input that is not mapped."""
        others = [name for name in self._problem.inputs.varying if name not in points]
        draws = self._draws.sort_values(others[:1], kind="stable")
        count = min(len(draws), max(MAP_DRAWS, self._goal.fewest_samples))
        fewer = draws.iloc[((np.arange(count) + 0.5) * len(draws) / count).astype(np.intp)]
        gaps = self._probe(next(iter(points)), fewer).at(points)[:, :, 0]
        return self._level + (gaps if self._goal.safe == "below" else -gaps)

    def _find(self, axis: Axis) -> Found:
        probe = self._probe(axis.name, self._draws)
        columns = search(axis, probe, COSTLY_POINTS)
        _require_runs(axis, columns[0][0], probe.failure)
        certain = not self._problem.stochastic and not {*self._problem.inputs.varying} - {axis.name}
        found = []
        for column, (curves, baseline) in enumerate(
            zip(columns, self._baseline(axis), strict=True)
        ):
            verdict, x = sampled_verdict(axis, curves, column, probe), curves[0].x
            verdict.extra["baseline"] = baseline
            verdict.notes.extend(["no other input varies, so the probability is 0 or 1"] * certain)
            found.append((verdict, x, np.array([probe.safe_share[at][column] for at in x])))
        return found

    def _baseline(self, axis: Axis) -> list[float]:
        """The thresholds with no input drawn, where they are plain enough to need no note."""
        if self._problem.stochastic or self._is_random(axis):
            return [np.nan] * len(self._keys)
        curves, failure = self._single_runs(axis)
        verdicts = (plain_verdict(axis, curve, self._level, failure) for curve in curves)
        return [np.nan if verdict.notes else verdict.value for verdict in verdicts]

    def _account(self, table: pd.DataFrame) -> None:
        """The draws at the first threshold, or at the scenario's own value if there is none."""
        found = table.dropna(subset="value").head(1)
        at = dict(zip(found["parameter"], found["value"], strict=True))
        self._evaluate(self._draws.assign(**at))

    def _settings(self) -> dict[str, Any]:
        return {
            "level": self._level,
            "probability": self._goal.probability,
            "safe": self._goal.safe,
        }

    def _aim(self) -> str:
        return f"{self._goal.safe} {self._level:g} with probability {self._goal.probability:g}"

    def _method(self, axes: list[Axis]) -> str:
        return (
            f"{describe_hypercubes(len(self._draws), 1)} {super()._method(axes)} The same draws "
            "were run at every value, and the curve that was followed was the quantile that puts "
            f"the output {self._aim()}. The {percent(self._goal.confidence)} confidence interval "
            "came from the order statistics that enclose that quantile by the binomial law."
        )


def _require_runs(axis: Axis, curve: ScannedCurve, failure: str) -> None:
    if np.isnan(curve.gap).all():
        raise StudyError(
            f"threshold: runs failed at every {axis.name} tried, from {axis.low:g} to "
            f"{axis.high:g}: {failure}\nMend the model, or change the range under `vary`."
        )


def _warnings(doubtful: pd.DataFrame) -> list[str]:
    """One for each output and parameter, however many times there are."""
    found = []
    for (output, name), own in doubtful.groupby(["output", "parameter"], sort=False):
        first = own.iloc[0]
        more = f" The notes of {len(own) - 1} other times need reading too." * (len(own) > 1)
        what = at_time(output, first["time"])
        found.append(f"The threshold in {name} of {what} needs care: {first['note']}.{more}")
    return found
