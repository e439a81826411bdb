"""The `[prcc]` analysis: its settings, its design, and its scores for comparison with others."""

from functools import partial

import numpy as np
import pandas as pd

from uq.analysis.core.adaptive_sampling import AdaptiveSampleAnalysis
from uq.analysis.core.base import Confidence, Evaluate, Outcome, Problem
from uq.analysis.core.ranking import Ranking
from uq.analysis.indices.messages import MARINO_REFERENCE
from uq.analysis.prcc.outcome import prcc_outcome
from uq.analysis.prcc.regression import min_runs
from uq.errors import InputError, StudyError
from uq.inputs.correlations import rank_matrix
from uq.inputs.designs import LATIN_HYPERCUBE_REFERENCE, describe_hypercubes, latin_hypercube
from uq.notes import NOT_MONOTONE, noted
from uq.runs import Runs


class PRCC(AdaptiveSampleAnalysis):
    """Rank the inputs by partial rank correlation, on a Latin hypercube."""

    title = "Partial rank correlation (PRCC)"
    references = (
        "Holm S (1979). A simple sequentially rejective multiple test procedure. "
        "Scandinavian Journal of Statistics 6, 65-70.",
        MARINO_REFERENCE,
        LATIN_HYPERCUBE_REFERENCE,
    )

    confidence: Confidence = 0.95

    def check(self, problem: Problem) -> None:
        problem.inputs.require_varying("PRCC")
        k, samples = len(self.varied(problem)), self.sample_limit
        hint = "1000 samples give intervals of about plus or minus 0.06."
        self.require_samples(f"PRCC of {k} inputs", min_runs(k), samples, hint, self.size_key)

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        # The first batch has enough runs to spare that some may fail.
        min_samples = 2 * min_runs(len(self.varied(problem)))
        draw = partial(latin_hypercube, problem.inputs, rng=rng)
        return self.run_adaptively(draw, evaluate, self._assess, min_samples)

    def ranking(self, problem: Problem, outcome: Outcome) -> Ranking:
        """Score by standardised rank regression coefficients, since PRCCs crowd together near 1."""
        table = outcome.tables["prcc"]
        ends = table[["low", "high"]].abs().clip(upper=1 - 1e-12)
        residual = (1 - table["r_squared"]).clip(lower=1e-12)
        names = problem.inputs.names
        columns, correlation = rank_matrix(problem.inputs.correlated, names)
        inflation = pd.Series(np.linalg.inv(correlation).diagonal(), [names[j] for j in columns])
        residual *= table["parameter"].map(inflation).fillna(1)
        scores = (ends**2 / (1 - ends**2)).mul(residual, axis=0) ** 0.5
        return Ranking(
            "PRCC",
            table,
            low=scores.min(axis=1).where(table["low"] * table["high"] > 0, 0),
            high=scores.max(axis=1),
            limitation="PRCC misses effects that rise and fall or act through other inputs, and "
            "takes no account of how far the extreme runs lie.",
            full_score=1.0,
            understated=noted(table, NOT_MONOTONE),
        )

    def _assess(self, runs: Runs, batches: int) -> tuple[Outcome, pd.DataFrame]:
        try:
            outcome = prcc_outcome(runs, self.confidence)
        except InputError as error:
            # The settings passed `check`, so failed runs or the luck of a small draw did this.
            raise StudyError(f"{error}\nMore samples in [prcc] may fix this.") from error
        table = outcome.tables["prcc"]
        outcome.method = f"{describe_hypercubes(len(runs), batches)} {outcome.method}"
        return outcome, table.assign(half_width=(table["high"] - table["low"]) / 2)
