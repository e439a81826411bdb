"""Adaptive sample sizes: a design doubles until its confidence intervals are narrow enough."""

from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from uq.analysis.core.base import Analysis, Evaluate, Outcome, Problem, Samples
from uq.errors import SettingError
from uq.runs import Runs

Assessment = tuple[Outcome, pd.DataFrame]
"""An outcome, and a table of its intervals with the columns `output` and `half_width`.
A half-width is on the scale of `tolerance`, and NaN where it is undefined."""


class AdaptiveSampleAnalysis(Analysis):
    """An analysis that takes a fixed number of `samples`, or as many as `tolerance` needs."""

    initial_samples: ClassVar[int] = 250
    """The size of the first batch. Intervals from fewer runs are too unreliable to stop on."""
    criterion: ClassVar[str] = "the half-width of every interval"
    """The words in the methods text for the quantity that `tolerance` bounds."""

    samples: Samples = 1000
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None
    max_samples: Samples = 128_000

    @model_validator(mode="after")
    def _check_size_keys(self) -> Self:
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
        """The study file's key that sets `sample_limit`, for errors to point at."""
        return "samples" if self.tolerance is None else "max_samples"

    @property
    def sample_limit(self) -> int:
        return self.samples if self.tolerance is None else self.max_samples

    def planned_runs(self, problem: Problem) -> int:
        return self.sample_limit

    def _sample_sizes(self, min_samples: int) -> list[int]:
        """Return the total number of samples after each batch, doubling up to `max_samples`.

        The sizes do not depend on any result, so all scenarios see the same draws.
        """
        sizes, size = [], self.initial_samples
        while size < self.max_samples:
            if size >= min_samples:
                sizes.append(size)
            size *= 2
        return [*sizes, self.max_samples]

    def run_adaptively(
        self,
        draw: Callable[[int], pd.DataFrame],
        evaluate: Evaluate,
        assess: Callable[[Runs, int], Assessment],
        min_samples: int = 1,
    ) -> Outcome:
        """Add batches of `draw(count)` until the tolerance is met, and return the last outcome.

        `assess` gets the runs so far and the number of batches. With a tolerance, the outcome gains
        a finding or a warning, a sentence of methods, and the figure data `<table>_convergence`.
        """
        if self.tolerance is None:
            return assess(evaluate(draw(self.samples), part=0), 1)[0]
        batches: list[Runs] = []
        sizes, steps = self._sample_sizes(min_samples), []
        for previous, size in pairwise([0, *sizes]):
            batches.append(evaluate(draw(size - previous), part=len(batches)))
            runs = Runs.concat(batches) if previous else batches[0]
            outcome, intervals = assess(runs, len(batches))
            widest = intervals.groupby("output", sort=False)["half_width"].max().reset_index()
            steps.append(widest.assign(samples=size, tolerance=self.tolerance))
            if not (widest["half_width"] > self.tolerance).any():
                break
        _explain_stop(outcome, widest.dropna(subset="half_width"), size, self.tolerance)
        outcome.method += (
            f" The sample size was doubled from {sizes[0]:,}, keeping all earlier runs, until "
            f"{self.criterion} was at most {self.tolerance:g} or there were {self.max_samples:,} "
            f"samples; it ended at {size:,}."
        )
        name = f"{next(iter(outcome.tables))}_convergence"
        outcome.figure_data[name] = pd.concat(steps, ignore_index=True)
        return outcome


def _explain_stop(outcome: Outcome, widest: pd.DataFrame, size: int, tolerance: float) -> None:
    """Say why sampling stopped: in a finding if the tolerance was met, or else in a warning."""
    if widest.empty:
        outcome.warnings.append(
            f"The design stopped growing at {size:,} samples, since no output had an interval to "
            "narrow. To look for rare outcomes, set `samples` in place of `tolerance`."
        )
        return
    output, width = widest.loc[widest["half_width"].idxmax()]
    start = f"The tolerance of {tolerance:g} was"
    status = f"the widest half-width is {width:.3g}, for {output}"
    if width <= tolerance:
        outcome.findings.insert(0, f"{start} met with {size:,} samples: {status}.")
        return
    text = f"{start} not met by max_samples = {size:,}: {status}."
    if np.isfinite(needed := size * (width / tolerance) ** 2):
        text += f" At the usual rate it takes roughly {float(f'{needed * 1.05:.2g}'):,.0f} samples."
    outcome.warnings.append(text)
