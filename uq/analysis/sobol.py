"""The `[sobol]` analysis: its settings, tables, findings and methods text."""

from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from uq.analysis.core.adaptive_sampling import AdaptiveSampleAnalysis, Assessment
from uq.analysis.core.base import Confidence, Evaluate, Outcome, Problem, Samples
from uq.analysis.core.ranking import Ranking
from uq.analysis.core.summaries import first_outputs, last_defined
from uq.analysis.indices import variance_based
from uq.analysis.indices.failed_runs import CompleteBlocks
from uq.analysis.indices.groups import Groups
from uq.analysis.indices.table import index_table
from uq.analysis.sobol import saltelli
from uq.analysis.sobol.saltelli import MAX_INPUTS, MAX_SAMPLES, SaltelliDesign, SobolEstimator
from uq.errors import SettingError
from uq.notes import ZERO, noted
from uq.runs import Runs
from uq.words import joined, listing, percent

MIN_SAMPLES = 8

_SECOND_ORDER_METHOD = (
    "A second-order index was the mean product of the two inputs' effects at opposite base "
    "points, over the variance."
)


class Sobol(AdaptiveSampleAnalysis):
    """Divide each output's variance among the inputs, from `samples` blocks of runs."""

    title = "Sobol indices"
    references = (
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
    initial_samples = 256
    criterion = "the half-width of every index's interval"

    samples: Samples = 2048
    max_samples: Samples = 65_536
    second_order: bool = False
    groups: dict[str, list[str]] | None = None
    confidence: Confidence = 0.95

    def check(self, problem: Problem) -> None:
        problem.inputs.require_independent("Sobol's method")
        Groups(problem.inputs, self.groups)
        if not MIN_SAMPLES <= self.sample_limit <= MAX_SAMPLES:
            raise SettingError(
                f"Sobol indices take from {MIN_SAMPLES} to {MAX_SAMPLES:,} samples, "
                f"not {self.sample_limit:,}",
                "2048 samples give intervals of about plus or minus 0.06.",
                (self.size_key,),
            )
        if len(problem.inputs.names) > MAX_INPUTS:
            message = f"Sobol indices take at most {MAX_INPUTS:,} inputs"
            raise SettingError(message, "Screen them with [morris] first.")

    def planned_runs(self, problem: Problem) -> int:
        return self.sample_limit * self._design(problem).size

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        from scipy.stats import qmc

        design, inputs = self._design(problem), problem.inputs
        sequence = qmc.Sobol(2 * len(inputs.names), bits=saltelli.BITS, rng=rng)
        return self.run_adaptively(
            lambda count: inputs.points(design.unit(saltelli.base_points(sequence, count))),
            evaluate,
            lambda runs, _: self._assess(runs, design, problem.stochastic),
        )

    def ranking(self, problem: Problem, outcome: Outcome) -> Ranking:
        table, sizes = outcome.tables["sobol"], self._design(problem).groups.sizes
        return variance_based.ranking(table, "Sobol", problem.stochastic, sizes)

    def _design(self, problem: Problem) -> SaltelliDesign:
        groups = Groups(problem.inputs, self.groups)
        return SaltelliDesign(groups, self.second_order and groups.count > 1)

    def _assess(self, runs: Runs, design: SaltelliDesign, random: bool) -> Assessment:
        groups = design.groups
        kept = CompleteBlocks(runs, design.size, "blocks", MIN_SAMPLES)
        estimator = partial(SobolEstimator, design=design, confidence=self.confidence)
        labels, columns = {"parameter": groups.names}, (*variance_based.COLUMNS, "n")
        table = index_table(
            kept, labels, groups.varies, columns, lambda y, e: estimator(y, e).first_and_total()
        )
        advice = "Raise `samples`." if self.tolerance is None else "Let the design grow further."
        outcome = variance_based.outcome(table, "Sobol", random, advice, kept.sentence)
        widths = [_half_widths(table, "first"), _half_widths(table, "total")]
        if self.second_order:
            outcome.tables["sobol_second"] = pairs = self._second_order_table(kept, design)
            outcome.findings += _pair_findings(pairs)
            widths.append(_half_widths(pairs, "second"))
        samples = len(kept.complete)
        if self.tolerance is None and samples.bit_count() > 1:
            outcome.findings.append(
                f"A Sobol sequence is most even at a power of 2: {1 << samples.bit_length():,} "
                f"samples would be more accurate than {samples:,}."
            )
        outcome.method = joined(
            f"Sobol indices (Sobol' 2001) were estimated from {len(runs):,} runs: the "
            f"design of Saltelli (2002) on {samples:,} points of a scrambled Sobol sequence.",
            groups.describe(),
            kept.sentence,
            "First-order indices followed Saltelli et al. (2010), and total indices Jansen (1999).",
            _SECOND_ORDER_METHOD if self.second_order else "",
            f"Their {percent(self.confidence)} intervals came from the delta method, with the "
            "points treated as independent, which is conservative.",
        )
        return outcome, pd.concat(widths, ignore_index=True)

    def _second_order_table(self, kept: CompleteBlocks, design: SaltelliDesign) -> pd.DataFrame:
        pairs = list(combinations(design.groups.names, 2))
        return index_table(
            kept,
            {"parameter": [pair[0] for pair in pairs], "other": [pair[1] for pair in pairs]},
            np.array([all(pair) for pair in combinations(design.groups.varies, 2)], dtype=bool),
            ("second", "second_low", "second_high", "note"),
            lambda y, error: SobolEstimator(y, error, design, self.confidence).second_order(),
        )


def _half_widths(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return table[["output"]].assign(half_width=(table[f"{name}_high"] - table[f"{name}_low"]) / 2)


def _pair_findings(pairs: pd.DataFrame) -> list[str]:
    found = []
    for rows in first_outputs(pairs.dropna(subset="second")):
        label, last = last_defined(rows, "second")
        top = [
            f"{row.parameter} with {row.other} ({row.second:.2f})"
            for row in last[~noted(last, ZERO)].nlargest(3, "second").itertuples()
        ]
        found.append(
            f"{label} has a clear interaction of {listing(top)}."
            if top
            else f"No pair of inputs has a clear interaction in {label}."
        )
    return found
