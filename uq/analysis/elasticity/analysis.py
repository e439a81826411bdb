"""The `[elasticity]` table of a study: differentiates each output by each parameter in turn."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from uq.analysis.core.base import Analysis, Evaluate, Outcome, Problem
from uq.analysis.core.summaries import first_outputs, last_defined
from uq.analysis.elasticity.step_sequence import FIRST_STEP, N_STEPS, Baseline
from uq.analysis.elasticity.table import elasticity_table
from uq.errors import SettingError
from uq.files.text import normal_name
from uq.words import joined, percent, truncated_list

COLUMNS = ["output", "time", "parameter", "elasticity", "derivative", "rank", "note"]

_REPEATS = 4
"""The baseline is run this often, to detect a model that draws random numbers without saying so."""
_RIDDERS = (
    "Ridders CJF (1982). Accurate computation of F'(x) and F'(x) F''(x). "
    "Advances in Engineering Software 4, 75-76."
)


class Elasticity(Analysis):
    """Compute (p / y) dy/dp for each output y and parameter p, at the scenario's own values."""

    title = "Elasticity (local sensitivity)"

    parameters: Annotated[list[str], Field(min_length=1)] | None = None
    samples: Annotated[int, Field(ge=30)] = 200
    """The number of runs at each point, for a model that draws random numbers."""

    def check(self, problem: Problem) -> None:
        for index, text in enumerate(self.parameters or ()):
            problem.require_parameter(text, "parameters", index)
        if not self._names(problem):
            raise SettingError(
                "the model has no parameter to take an elasticity for",
                "Give its arguments numbers as defaults, or values under [fixed].",
            )

    def varied(self, problem: Problem) -> list[str]:
        return []

    def planned_runs(self, problem: Problem) -> int:
        samples = self.samples if problem.stochastic else 0
        return 2 * (N_STEPS + samples) * len(self._names(problem)) + 1

    def _names(self, problem: Problem) -> list[str]:
        if self.parameters:
            return list(dict.fromkeys(map(normal_name, self.parameters)))
        return [name for name in problem.values if name not in problem.derived]

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        for count in (self.samples,) if problem.stochastic else (_REPEATS, self.samples):
            baseline = Baseline(evaluate(pd.DataFrame(index=range(count)), precise=True))
            if not baseline.random.any():
                break
        table = elasticity_table(problem, self._names(problem), baseline, self.samples, evaluate)
        size = table["elasticity"].abs()
        # Elasticities that are equal in theory share a rank, whatever their last digits.
        size = size.map(lambda x: float(f"{x:.7g}")).groupby(table.index)
        table["rank"] = size.rank(method="min", ascending=False).astype("Int64")
        return Outcome(
            tables={"elasticity": table[COLUMNS].reset_index(drop=True)},
            findings=_findings(table),
            warnings=_warnings(table),
            method=self._method(baseline),
            references=[] if baseline.random.all() else [_RIDDERS],
        )

    def _method(self, baseline: Baseline) -> str:
        exact = (
            "Derivatives were found by Richardson extrapolation of differences at "
            f"{N_STEPS} or more step sizes (Ridders 1982), and checked against the one-sided "
            "derivatives."
        )
        random = (
            "For random outputs, the derivative was that of the mean, from a central difference "
            f"with steps of {percent(FIRST_STEP)} and {self.samples:,} runs at each point."
        )
        return joined(
            "The elasticity (p / y) dy/dp of each output y was computed for each parameter p, with "
            "the other parameters held still and derived quantities recomputed.",
            "" if baseline.random.all() else exact,
            random if baseline.random.any() else "",
        )


def _findings(table: pd.DataFrame) -> list[str]:
    """Name the largest elasticities of each output, at the last time at which it has any."""
    found = []
    for own in first_outputs(table[table["elasticity"].abs() > 0]):
        label, last = last_defined(own, "elasticity")
        largest = last[last["rank"] <= 3].sort_values("rank", kind="stable")
        first = largest.iloc[0]
        names = truncated_list(
            f"{row.parameter} ({row.elasticity:+.3g})" for row in largest.itertuples()
        )
        found.append(
            f"{label} is most sensitive to {names}. A small rise in "
            f"{first['parameter']} makes it {'larger' if first['elasticity'] > 0 else 'smaller'} "
            f"by {abs(first['elasticity']):.3g} % for each 1 %."
        )
    return found


def _warnings(table: pd.DataFrame) -> list[str]:
    found = []
    for output, own in table[table["warn"]].groupby("output", sort=False):
        which, first = truncated_list(own["parameter"]), own.iloc[0]
        when = " at some times" if own["time"].notna().any() else ""
        found.append(
            f"The elasticity of {output} to {which} is missing or has fewer than six digits{when}. "
            f"For {first['parameter']}, {first['note']}."
        )
    return found
