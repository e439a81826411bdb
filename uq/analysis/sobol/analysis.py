"""The `[sobol]` table of a study."""

from functools import partial
from itertools import combinations
from typing import ClassVar

import numpy as np
import pandas as pd

from uq.analysis.core.adaptive_sampling import AdaptiveSampleAnalysis, in_parts
from uq.analysis.core.base import Confidence, Evaluate, Outcome, Problem, Samples
from uq.analysis.core.ranking import Ranking
from uq.analysis.core.summaries import last_defined, leading_outputs
from uq.analysis.indices import messages, variance_based
from uq.analysis.indices.failed_runs import CompleteBlocks
from uq.analysis.indices.groups import Groups
from uq.analysis.indices.table import index_table
from uq.analysis.sobol import estimators
from uq.analysis.sobol.design import MAX_INPUTS, MAX_SAMPLES, BaseSamples, Saltelli
from uq.errors import SettingError
from uq.notes import ZERO, noted
from uq.runs import Runs
from uq.words import joined, listing, percent

MIN_SAMPLES = 8


class Sobol(AdaptiveSampleAnalysis):
    """Share the output's variance among the inputs, from `samples` blocks of Saltelli's design."""

    title: ClassVar[str] = "Sobol indices"
    references: ClassVar[tuple[str, ...]] = (
        "Jansen MJW (1999). Analysis of variance designs for model output. "
        "Computer Physics Communications 117, 35-43.",
        "Saltelli A (2002). Making best use of model evaluations to compute sensitivity indices. "
        "Computer Physics Communications 145, 280-297.",
        "Saltelli A, Annoni P, Azzini I, Campolongo F, Ratto M, Tarantola S (2010). Variance based "
        "sensitivity analysis of model output. Design and estimator for the total sensitivity "
        "index. Computer Physics Communications 181, 259-270.",
        "Sobol' IM (2001). Global sensitivity indices for nonlinear mathematical models and their "
        "Monte Carlo estimates. Mathematics and Computers in Simulation 55, 271-280.",
    )
    first_samples: ClassVar[int] = 256
    measure: ClassVar[str] = "the half-width of every index's interval"

    samples: Samples = 2048
    max_samples: Samples = 65_536
    second_order: bool = False
    groups: dict[str, list[str]] | None = None
    confidence: Confidence = 0.95

    def check(self, problem: Problem) -> None:
        problem.inputs.require_independent("Sobol's method")
        Groups.of(problem.inputs, self.groups)
        if not MIN_SAMPLES <= self.most_samples <= MAX_SAMPLES:
            raise SettingError(
                f"Sobol indices take from {MIN_SAMPLES} to {MAX_SAMPLES:,} samples, "
                f"not {self.most_samples:,}",
                "2048 samples give intervals of about plus or minus 0.06.",
                (self.size_key,),
            )
        if len(problem.inputs.names) > MAX_INPUTS:
            message = f"Sobol indices take at most {MAX_INPUTS:,} inputs"
            raise SettingError(message, "Screen them with [morris] first.")

    def planned_runs(self, problem: Problem) -> int:
        return self.most_samples * self._design(Groups.of(problem.inputs, self.groups)).size

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        design = self._design(Groups.of(problem.inputs, self.groups))
        base = BaseSamples(len(problem.inputs.names), rng)
        return self.grow(
            in_parts(lambda count: problem.inputs.points(design.unit(base.draw(count))), evaluate),
            partial(self._assess, problem),
        )

    def ranking(self, problem: Problem, outcome: Outcome) -> Ranking:
        sizes = Groups.of(problem.inputs, self.groups).sizes
        return variance_based.share_ranking(
            outcome.tables["sobol"], "Sobol", problem.stochastic, sizes
        )

    def _design(self, groups: Groups) -> Saltelli:
        return Saltelli(groups, self.second_order and groups.count > 1)

    def _assess(self, problem: Problem, runs: Runs) -> tuple[Outcome, pd.DataFrame]:
        groups = Groups.of(problem.inputs, self.groups)
        design = self._design(groups)
        kept = CompleteBlocks.of(runs, design.size, "blocks", MIN_SAMPLES)
        estimator = partial(estimators.first_and_total, design=design, confidence=self.confidence)
        labels, columns = {"parameter": groups.names}, (*variance_based.COLUMNS, "n")
        table = index_table(runs, kept, labels, groups.varies, columns, estimator)
        outcome = Outcome({"sobol": table}, findings=variance_based.share_findings(table, "Sobol"))
        widths = [_half_widths(table, "first"), _half_widths(table, "total")]
        if self.second_order:
            outcome.tables["sobol_second"] = pairs = self._pairs(runs, kept, groups)
            outcome.findings += _pair_findings(pairs)
            widths.append(_half_widths(pairs, "second"))
        samples = len(kept.sets)
        if self.tolerance is None and samples.bit_count() > 1:
            outcome.findings.append(
                f"A Sobol sequence is most even at a power of 2: {1 << samples.bit_length():,} "
                f"samples would be more accurate than {samples:,}."
            )
        mend = "Raise `samples`." if self.tolerance is None else "Let the design grow further."
        outcome.warnings = [
            *filter(None, (kept.sentence, variance_based.CHANCE * problem.stochastic)),
            *messages.cautions(table, "Sobol", mend),
        ]
        outcome.method = self._method(problem, groups, kept)
        return outcome, pd.concat(widths, ignore_index=True)

    def _pairs(self, runs: Runs, kept: CompleteBlocks, groups: Groups) -> pd.DataFrame:
        pairs = list(combinations(groups.names, 2))
        return index_table(
            runs,
            kept,
            {"parameter": [pair[0] for pair in pairs], "other": [pair[1] for pair in pairs]},
            np.array([all(pair) for pair in combinations(groups.varies, 2)], dtype=bool),
            ("second", "second_low", "second_high", "note"),
            partial(
                estimators.second_order, design=self._design(groups), confidence=self.confidence
            ),
        )

    def _method(self, problem: Problem, groups: Groups, kept: CompleteBlocks) -> str:
        samples = len(kept.sets)
        return joined(
            f"Sobol indices (Sobol' 2001) were estimated from {samples * kept.size:,} runs: the "
            f"design of Saltelli (2002) on {samples:,} points of a scrambled Sobol sequence.",
            groups.describe(problem.inputs),
            kept.sentence,
            "First-order indices followed Saltelli et al. (2010), and total indices Jansen (1999).",
            "A second-order index was the mean product of the two inputs' effects at opposite base "
            "points, over the variance." * self.second_order,
            f"Their {percent(self.confidence)} intervals came from the delta method, with the "
            "points treated as independent, which is conservative.",
        )


def _half_widths(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return table[["output"]].assign(half_width=(table[f"{name}_high"] - table[f"{name}_low"]) / 2)


def _pair_findings(pairs: pd.DataFrame) -> list[str]:
    found = []
    defined = pairs[pairs["second"].notna()]
    for rows in leading_outputs(defined):
        subject, last = last_defined(rows, "second")
        leaders = [
            f"{row.parameter} with {row.other} ({row.second:.2f})"
            for row in last[~noted(last, ZERO)].nlargest(3, "second").itertuples()
        ]
        found.append(
            f"{subject} has a clear interaction of {listing(leaders)}."
            if leaders
            else f"No pair of inputs has a clear interaction in {subject}."
        )
    return found
