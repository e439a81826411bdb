"""The `[uncertainty]` analysis: its settings, its design and its outcome."""

from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from uq.analysis.core.adaptive_sampling import AdaptiveSampleAnalysis
from uq.analysis.core.base import Confidence, Evaluate, Outcome, Problem
from uq.analysis.uncertainty import messages
from uq.analysis.uncertainty.table import BAND_COLUMNS, COLUMNS, OutputStatistics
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
    """Draw the inputs at random, and describe the distribution of each output."""

    title = "Uncertainty"
    criterion = (
        "the half-width of every confidence interval (for a mean, as a share of the output's "
        "largest mean absolute value)"
    )

    sampling: Literal["lhs", "random"] = "lhs"
    confidence: Confidence = 0.95

    def joint_draws(self) -> int:
        return self.sample_limit

    def check(self, problem: Problem) -> None:
        hint = "1000 is usual. For a single run, use [simulate]."
        self.require_samples("uncertainty", 2, self.sample_limit, hint, self.size_key)

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        design = latin_hypercube if self.sampling == "lhs" else random_design
        draw = partial(design, problem.inputs, rng=rng)
        return self.run_adaptively(draw, evaluate, partial(self._assess, problem))

    def _assess(self, problem: Problem, runs: Runs, batches: int) -> tuple[Outcome, pd.DataFrame]:
        stats = OutputStatistics(runs, self.confidence)
        rows, n = stats.rows, len(runs)
        warnings = messages.warnings(stats)
        # With no inputs, a model that draws its own random numbers still has outcomes to describe.
        if not problem.inputs.varying and rows["constant"].all():
            warnings.append(f"No input varies at random, so every run is the same. {ADD_AN_INPUT}")
        design, references = f"{n:,} points were drawn independently at random.", []
        if self.sampling == "lhs":
            design = describe_hypercubes(n, batches)
            references = [LATIN_HYPERCUBE_REFERENCE, _STEIN]
        if rows["probability"].any():
            references.append(_CLOPPER_PEARSON)
        outcome = Outcome(
            tables={"uncertainty": rows[COLUMNS]},
            figure_data={
                "uncertainty_bands": rows[BAND_COLUMNS],
                "uncertainty_histogram": stats.histograms(),
            },
            findings=messages.findings(stats),
            warnings=warnings,
            method=f"{design} {messages.method(stats, n, self.sampling)}",
            references=references,
        )
        return outcome, rows
