"""Sample sizes that find themselves: a design doubles until its intervals are narrow enough."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from uq.analysis.core.base import Analysis, Evaluate, Outcome, Problem, Samples
from uq.errors import SettingError
from uq.runs import Runs

Assess = Callable[[Runs], tuple[Outcome, pd.DataFrame]]
"""All runs so far -> their outcome, and a row for each interval in it, with the columns `output`
and `half_width`. The half-width is as `tolerance` measures it, and NaN where undefined."""


class AdaptiveSampleAnalysis(Analysis):
    """A method whose size is either `samples`, or what it takes to reach `tolerance`.

    A subclass may give `samples` and `max_samples` defaults of its own.
    """

    first_samples: ClassVar[int] = 250
    """Where growth starts. Intervals from fewer runs are too rough to stop on."""
    measure: ClassVar[str] = "the half-width of every interval"
    """What `tolerance` bounds, for the methods text."""

    samples: Samples = 1000
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None
    max_samples: Samples = 128_000

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.tolerance is not None and "samples" in self.model_fields_set:
            raise SettingError(
                "`samples` and `tolerance` both set the size of the design",
                "Keep one. To limit the growth that `tolerance` asks for, use `max_samples`.",
                ("samples",),
            )
        if self.tolerance is None and "max_samples" in self.model_fields_set:
            raise SettingError(
                "`max_samples` limits growth toward a `tolerance`, and none is given",
                "Add one, such as tolerance = 0.02; or set a fixed size with `samples`.",
                ("max_samples",),
            )
        return self

    @property
    def size_key(self) -> str:
        """The key that holds `most_samples`, for errors to point at."""
        return "samples" if self.tolerance is None else "max_samples"

    @property
    def most_samples(self) -> int:
        return self.samples if self.tolerance is None else self.max_samples

    def varied(self, problem: Problem) -> list[str]:
        return problem.inputs.varying

    def planned_runs(self, problem: Problem) -> int:
        return self.most_samples

    def sizes(self, fewest: int = 1) -> list[int]:
        """The samples in hand after each step: doublings from at least `fewest`, up to the cap.

        They do not depend on any result, so all scenarios see the same draws.
        """
        if self.tolerance is None:
            return [self.samples]
        sizes, size = [], self.first_samples
        while size < self.max_samples:
            if size >= fewest:
                sizes.append(size)
            size *= 2
        return [*sizes, self.max_samples]

    def grow(self, extend: Callable[[int], Runs], assess: Assess, fewest: int = 1) -> Outcome:
        """The outcome at the final size, which is simply `samples` if there is no `tolerance`.

        `extend(count)` draws and runs `count` further samples. With a tolerance, the outcome gains
        a finding or a warning, a sentence of method, and the figure data `<table>_convergence`.
        """
        parts: list[Runs] = []
        steps: list[pd.DataFrame] = []
        done = 0
        for size in self.sizes(fewest):
            parts.append(extend(size - done))
            done = size
            outcome, intervals = assess(Runs.concat(parts) if len(parts) > 1 else parts[0])
            if self.tolerance is None:
                return outcome
            widest = intervals.groupby("output", sort=False)["half_width"].max().reset_index()
            steps.append(widest.assign(samples=size, tolerance=self.tolerance))
            if not (widest["half_width"] > self.tolerance).any():
                break
        return self._told(outcome, steps)

    def _told(self, outcome: Outcome, steps: list[pd.DataFrame]) -> Outcome:
        first, last = steps[0].iloc[0], steps[-1]
        size, tolerance = int(last["samples"].iloc[0]), float(first["tolerance"])
        met, verdict = _verdict(last.dropna(subset="half_width"), size, tolerance)
        method = (
            f"The sample size was doubled from {first['samples']:,}, keeping all earlier runs, "
            f"until {self.measure} was at most {tolerance:g} or there were {self.max_samples:,} "
            f"samples; it ended at {size:,}."
        )
        name = f"{next(iter(outcome.tables))}_convergence"
        return replace(
            outcome,
            figure_data={**outcome.figure_data, name: pd.concat(steps, ignore_index=True)},
            findings=[verdict] * met + outcome.findings,
            warnings=outcome.warnings + [verdict] * (not met),
            method=f"{outcome.method} {method}",
        )


def in_parts(draw: Callable[[int], pd.DataFrame], evaluate: Evaluate) -> Callable[[int], Runs]:
    """The `extend` of `AdaptiveSampleAnalysis.grow`, from a function that draws so many further samples."""
    parts = itertools.count()
    return lambda count: evaluate(draw(count), part=next(parts))


def _verdict(widest: pd.DataFrame, size: int, tolerance: float) -> tuple[bool, str]:
    """Whether the tolerance was met, and a sentence that says why growth stopped."""
    if widest.empty:
        return False, (
            f"The design stopped growing at {size:,} samples, since no output had an interval to "
            "narrow. To look for rare outcomes, set `samples` in place of `tolerance`."
        )
    worst = widest.iloc[int(widest["half_width"].to_numpy().argmax())]
    width = float(worst["half_width"])
    state = f"the widest half-width is {width:.3g}, for {worst['output']}"
    if width <= tolerance:
        return True, f"The tolerance of {tolerance:g} was met with {size:,} samples: {state}."
    text = f"The tolerance of {tolerance:g} was not met by max_samples = {size:,}: {state}."
    if np.isfinite(needed := size * (width / tolerance) ** 2):
        text += f" At the usual rate it takes roughly {float(f'{needed * 1.05:.2g}'):,.0f} samples."
    return False, text
