"""The `[efast]` analysis: its settings, warnings and methods text."""

from typing import Annotated

import numpy as np
from pydantic import Field

from uq.analysis.core.base import Analysis, Confidence, Evaluate, Outcome, Problem, Samples
from uq.analysis.core.ranking import Ranking
from uq.analysis.core.references import MARINO
from uq.analysis.efast.curves import SearchCurves, min_samples
from uq.analysis.indices import messages, variance_based
from uq.analysis.indices.failed_runs import CompleteBlocks
from uq.analysis.indices.groups import Groups
from uq.analysis.indices.table import index_table
from uq.errors import StudyError
from uq.words import joined, percent

DEFAULT_SAMPLES = 1025
MIN_CURVES = 2
MIN_SUCCESS = 0.5
"""At least this fraction of the runs on each search curve must succeed."""

GAPS_REFERENCE = (
    "Parzen E (1963). On spectral analysis with missing observations and amplitude modulation. "
    "Sankhyā A 25, 383-392."
)


class EFAST(Analysis):
    """Divide each output's variance among the inputs, by its spectrum along search curves."""

    title = "Extended FAST (eFAST)"
    references = (
        MARINO,
        "Saltelli A, Tarantola S, Chan KPS (1999). A quantitative model-independent method for "
        "global sensitivity analysis of model output. Technometrics 41, 39-56.",
    )

    samples: Samples | None = None
    """The number of points on a curve. By default there are enough for the number of inputs."""
    curves: Annotated[int, Field(ge=MIN_CURVES)] = 5
    harmonics: Annotated[int, Field(ge=4, le=32)] = 4
    confidence: Confidence = 0.95

    def check(self, problem: Problem) -> None:
        problem.inputs.require_independent("eFAST")
        problem.inputs.require_varying("this analysis")
        what, minimum = f"eFAST with {self.harmonics} harmonics", min_samples(1, self.harmonics)
        hint = "Leave `samples` out, and it is chosen to suit the number of inputs."
        self.require_samples(what, minimum, self.samples or minimum, hint)

    def planned_runs(self, problem: Problem) -> int:
        return self._design(problem).samples * self.curves * (len(self.varied(problem)) + 1)

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        design = self._design(problem)
        runs = evaluate(problem.inputs.points(design.unit(rng)))
        kept = CompleteBlocks(runs, 1, "runs", 0)
        if kept.complete.reshape(-1, design.samples).mean(axis=1).min() < MIN_SUCCESS:
            raise StudyError(
                f"{kept.sentence} That leaves under {percent(MIN_SUCCESS)} of a search curve.\n"
                "Mend the model, or narrow the inputs."
            )
        table = index_table(
            kept,
            {"parameter": problem.inputs.names},
            design.varies,
            (*variance_based.COLUMNS, "n", "dummy"),
            lambda y, error: design.estimate(y, error, kept.complete, self.confidence),
        )
        stochastic = variance_based.STOCHASTIC_WARNING if problem.stochastic else ""
        known = kept.sentence, self._interference_warning(design), stochastic
        advice = "Raise `samples` or `curves`; or `harmonics`, for an output that bends sharply."
        return Outcome(
            {"efast": table},
            findings=variance_based.findings(table, "eFAST"),
            warnings=messages.reliability_warnings(table, "eFAST", advice, *known),
            method=self._methods_text(design, kept),
            references=[GAPS_REFERENCE] if kept.lost else [],
        )

    def ranking(self, problem: Problem, outcome: Outcome) -> Ranking:
        return variance_based.ranking(outcome.tables["efast"], "eFAST", problem.stochastic)

    def _design(self, problem: Problem) -> SearchCurves:
        enough = max(DEFAULT_SAMPLES, min_samples(len(problem.inputs.names), self.harmonics))
        varies = Groups(problem.inputs).varies
        return SearchCurves(self.samples or enough, self.harmonics, self.curves, varies)

    def _interference_warning(self, design: SearchCurves) -> str:
        k = len(design.varies)
        if design.samples >= (needed := min_samples(k, self.harmonics)):
            return ""
        return (
            f"With {design.samples:,} samples, some of the {k} inputs share a frequency and "
            f"interfere, which blurs the eFAST indices. {needed:,} samples give each its own."
        )

    def _methods_text(self, design: SearchCurves, kept: CompleteBlocks) -> str:
        return joined(
            "First-order and total indices were estimated by the extended Fourier amplitude "
            f"sensitivity test (Saltelli, Tarantola and Chan 1999), with {self.harmonics} "
            f"harmonics. Each input, and a dummy (Marino et al. 2008), had {self.curves} search "
            f"curves of {design.samples:,} points with random phase shifts "
            f"({len(kept.runs):,} runs).",
            kept.sentence,
            "The spectra were corrected for those gaps (Parzen 1963)." if kept.lost else "",
            f"The {percent(self.confidence)} intervals came from the spread between curves, "
            "widened downward by the dummy's index, and upward to allow for higher harmonics.",
        )
