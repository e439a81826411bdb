"""The `[threshold]` analysis: check its settings, and start the search that they ask for."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from uq.analysis.core.base import Analysis, Confidence, Evaluate, Outcome, Problem, Range
from uq.analysis.threshold.axis import Axis
from uq.analysis.threshold.outcome import CONTOUR_DRAWS, QuantileFinder, ThresholdFinder
from uq.analysis.threshold.response import Goal
from uq.errors import SettingError, suggest
from uq.inputs.designs import latin_hypercube
from uq.inputs.space import ADD_AN_INPUT
from uq.words import listing

MAX_TIMES = 1001


class Threshold(Analysis):
    """Find where an output crosses the level `equals`, varying one parameter at a time."""

    title = "Threshold"

    output: str | None = None
    equals: float = 1.0
    vary: Annotated[dict[str, Range], Field(min_length=1)]
    points: Annotated[int, Field(ge=5, le=100_001)] | None = None
    map_points: Annotated[int, Field(ge=0, le=301)] | None = None
    probability: Confidence | None = None
    safe: Literal["below", "above"] = "below"
    samples: Annotated[int, Field(ge=1)] = 5000
    confidence: Confidence = 0.95

    def wanted_outputs(self) -> list[str] | None:
        return self.outputs if self.output is None else [self.output]

    def joint_draws(self) -> int:
        return self.samples if self.probability else 0

    def check(self, problem: Problem) -> None:
        if self.output is not None and self.outputs is not None:
            raise SettingError(
                "`output` and `outputs` are both given", "Keep one of the two.", ("outputs",)
            )
        if (times := self._searched(problem).columns) > MAX_TIMES:
            raise SettingError(
                f"this asks for thresholds at {times:,} times; the limit is {MAX_TIMES:,}",
                "Use fewer under [time], or an output such as peak(x) or at(x, 100).",
            )
        for name, (low, high) in self.vary.items():
            problem.require_parameter(name, "vary", name)
            if not 1e-9 * abs(low) < high - low < np.inf:
                message = f"the range of {name} must rise, but goes from {low:g} to {high:g}"
                raise SettingError(message, "Write [lowest, highest].", ("vary", name))
        if self.probability:
            self._check_sampled(problem, Goal(self.probability, self.safe, self.confidence))
            return
        for key in sorted(self.model_fields_set & {"safe", "samples", "confidence"}):
            message = f"`{key}` has no effect without `probability`"
            raise SettingError(message, "Add probability = 0.95, say, or remove it.", (key,), key)
        if problem.stochastic:
            raise ThresholdFinder.stochastic_model_error()

    def _check_sampled(self, problem: Problem, goal: Goal) -> None:
        random = set(problem.inputs.random)
        if not problem.stochastic and not any(random - {name} for name in self.vary):
            other = f", other than {listing(self.vary)}" if random else ""
            message = f"a probability needs an input that varies at random{other}"
            raise SettingError(message, ADD_AN_INPUT, ("probability",))
        what = f"a probability of {goal.probability}"
        hint = "With fewer, too few draws fall on one of the sides to give an interval."
        key = "samples" if "samples" in self.model_fields_set else "probability"
        self.require_samples(what, goal.min_samples, self.samples, hint, key)

    def varied(self, problem: Problem) -> list[str]:
        drawn = problem.inputs.varying if self.probability else []
        return [name for name in problem.inputs.uncertain if name in drawn or name in self.vary]

    def uses_ranges(self, problem: Problem) -> bool:
        return bool(self.probability)

    def planned_runs(self, problem: Problem) -> int:
        points = sum(axis.points + 30 * self._searched(problem).columns for axis in self._axes())
        contour = self._contour_points() ** 2
        if self.probability is None:
            return points + contour
        return self.samples * points + min(self.samples, CONTOUR_DRAWS) * contour

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        problem, axes = self._searched(problem), self._axes()
        finder = ThresholdFinder(problem, self.equals, evaluate)
        if self.probability:
            draws = latin_hypercube(problem.inputs, self.samples, rng)
            goal = Goal(self.probability, self.safe, self.confidence)
            finder = QuantileFinder(problem, self.equals, evaluate, goal, draws)
        outcome = finder.outcome(axes)
        if points := self._contour_points():
            outcome.figure_data["threshold_map"] = finder.contour_grid(axes[0], axes[1], points)
        return outcome

    def _searched(self, problem: Problem) -> Problem:
        """Keep the outputs to search. If none is named, that is the only output, or else R0."""
        if self.wanted_outputs() or len(problem.outputs) == 1:
            return problem
        if "R0" in problem.outputs:
            return replace(problem, outputs={"R0": problem.outputs["R0"]})
        hint = f'Add output = "...". {suggest("", problem.outputs)}'
        raise SettingError("the study has several outputs, and this table names none", hint)

    def _axes(self) -> list[Axis]:
        points = self.points or (33 if self.probability else 201)
        return [Axis(name, low, high, points) for name, (low, high) in self.vary.items()]

    def _contour_points(self) -> int:
        """Return the number of points along each side of the contour plot, or 0 for no plot."""
        default = 21 if self.probability else 41
        count = default if self.map_points is None else self.map_points
        return count if len(self.vary) == 2 and count > 1 else 0
