"""The `[uncertainty]` table of a study."""

from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from uq.analysis.core.adaptive_sampling import AdaptiveSampleAnalysis, in_parts
from uq.analysis.core.base import Confidence, Evaluate, Outcome, Problem
from uq.analysis.uncertainty import messages
from uq.analysis.uncertainty.table import BAND_COLUMNS, COLUMNS, Summary
from uq.errors import SettingError
from uq.inputs.designs import (
    LATIN_HYPERCUBE_REFERENCE,
    describe_hypercubes,
    latin_hypercube,
    random_design,
)
from uq.inputs.space import ADD_AN_INPUT
from uq.runs import Runs

_STEIN = (
    "Stein M (1987). Large sample properties of simulations using Latin hypercube sampling. "
    "Technometrics 29, 143-151."
)
_CLOPPER_PEARSON = (
    "Clopper CJ, Pearson ES (1934). The use of confidence or fiducial limits illustrated in the "
    "case of the binomial. Biometrika 26, 404-413."
)


class Uncertainty(AdaptiveSampleAnalysis):
    """Draw the inputs, and describe the outputs that come of them."""

    title: ClassVar[str] = "Uncertainty"
    measure: ClassVar[str] = (
        "the half-width of every confidence interval (for a mean, as a share of the output's "
        "largest mean absolute value)"
    )

    sampling: Literal["lhs", "random"] = "lhs"
    confidence: Confidence = 0.95

    def joint_draws(self) -> int:
        return self.most_samples

    def check(self, problem: Problem) -> None:
        if self.most_samples < 2:
            raise SettingError(
                "uncertainty needs at least 2 samples, not 1",
                "1000 is usual. For a single run, use [simulate].",
                (self.size_key,),
            )

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        draw = latin_hypercube if self.sampling == "lhs" else random_design
        return self.grow(
            in_parts(lambda count: draw(problem.inputs, count, rng), evaluate),
            lambda runs: self._assess(runs, problem),
        )

    def _assess(self, runs: Runs, problem: Problem) -> tuple[Outcome, pd.DataFrame]:
        summary = Summary(runs, self.confidence)
        rows, n = summary.rows, len(runs)
        warnings = messages.warnings(summary)
        # With no inputs, a model that draws its own random numbers still has outcomes to describe.
        if not problem.inputs.varying and rows["constant"].all():
            warnings.append(f"No input varies at random, so every run is the same. {ADD_AN_INPUT}")
        design, references = f"{n:,} points were drawn independently at random.", []
        if self.sampling == "lhs":
            design = describe_hypercubes(n, self.sizes().index(n) + 1)
            references = [LATIN_HYPERCUBE_REFERENCE, _STEIN]
        outcome = Outcome(
            tables={"uncertainty": rows[COLUMNS]},
            figure_data={
                "uncertainty_bands": rows[BAND_COLUMNS],
                "uncertainty_histogram": summary.histograms(),
            },
            findings=messages.findings(summary),
            warnings=warnings,
            method=f"{design} {messages.method(summary, n, self.sampling)}",
            references=references + [_CLOPPER_PEARSON] * bool(rows["probability"].any()),
        )
        return outcome, rows
