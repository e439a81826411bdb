"""The `[sobol]` analysis: estimate the fraction of an output's variance that each input causes."""

import warnings
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from uq.analysis.core.adaptive_sampling import AdaptiveSampleAnalysis, Assessment
from uq.analysis.core.base import Confidence, Evaluate, Outcome, Problem, Samples
from uq.analysis.core.intervals import t_quantile
from uq.analysis.core.ranking import Ranking
from uq.analysis.core.summaries import first_outputs, last_defined
from uq.analysis.indices import variance_based
from uq.analysis.indices.failed_runs import CompleteBlocks
from uq.analysis.indices.groups import Groups
from uq.analysis.indices.table import IndexEstimate, TableLayout, few_runs_dominate, standardised
from uq.analysis.indices.variance_based import VarianceIndex, variance_estimate
from uq.arrays import Floats
from uq.errors import SettingError
from uq.notes import EXTREME, NOT_CONVERGED, ZERO, noted
from uq.runs import Runs
from uq.words import joined, listing, percent

BITS = 30
MIN_SAMPLES, MAX_SAMPLES = 8, 2**BITS
MAX_INPUTS = 21201 // 2
"""SciPy's Sobol sequence has 21,201 dimensions, and each input takes two."""

TOO_RARE = "undefined: the output differs in too few runs"
_COLUMNS = (*variance_based.COLUMNS, "n")
_SECOND_ORDER_METHOD = (
    "A second-order index was the mean product of the two inputs' effects at opposite base "
    "points, over the variance."
)


class SaltelliDesign:
    """A block of `size` runs for each pair of base points A and B, in SALib's order.

    A comes first, then A with each group taken from B (AB). For second-order indices, B with each
    group taken from A (BA) follows. B comes last.
    """

    def __init__(self, groups: Groups, second_order: bool) -> None:
        swaps = groups.members[groups.varies]
        none = np.zeros_like(swaps[:1])
        middle = [swaps, ~swaps] if second_order and groups.count > 1 else [swaps]
        self._from_b = np.concatenate([none, *middle, ~none])
        self.groups, self.size = groups, len(self._from_b)

    def unit(self, base: Floats) -> Floats:
        """Expand (n, 2 * inputs) base points into (n * size, inputs) points in the unit cube."""
        a, b = np.split(base[:, None, :], 2, axis=2)
        return np.where(self._from_b, b, a).reshape(-1, a.shape[2])


def base_points(sequence: Any, count: int) -> Floats:
    """Continue SciPy's Sobol sequence. No point is 0, where an unbounded input is infinite."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        return np.asarray(sequence.random(count) + 0.5 / MAX_SAMPLES)


class SobolEstimator:
    """Estimates the indices of one output `y`, whose numerical error is at most `error`.

    Each index is a mean over the blocks, divided by the variance. So its standard error takes one
    pass over the blocks (the delta method), where a bootstrap takes a hundred. Both treat blocks
    as independent, which errs on the wide side for a Sobol sequence.
    """

    def __init__(self, y: Floats, error: float, design: SaltelliDesign, confidence: float) -> None:
        y, self._error = standardised(y, error)
        rows = np.ascontiguousarray(y.reshape(-1, design.size).T)
        self._a, self._b = rows[0], rows[-1]
        self._ab, self._ba = np.split(rows[1:-1], [design.groups.count])
        base, dof = np.stack([self._a, self._b]), len(self._a) - 1
        self._constant = bool(np.ptp(base) <= self._error)
        self._squares = np.square(base - base.mean())
        self._block_variances = self._squares.mean(axis=0)
        self._variance = float(self._block_variances.mean())
        self._t_factor = t_quantile(confidence, dof) / np.sqrt(dof)

    def first_and_total(self) -> IndexEstimate:
        """Estimate first-order indices by Saltelli et al. (2010), and totals by Jansen (1999)."""
        if self._constant:
            return IndexEstimate(notes={TOO_RARE: True})
        change = self._ab - self._a
        first, total = self._index(self._b * change), self._index(0.5 * change * change)
        heavy_tailed = few_runs_dominate(self._squares, self._squares.size)
        return variance_estimate(first, total, self._error**2 / self._variance, heavy_tailed)

    def second_order(self) -> IndexEstimate:
        """Estimate the second-order index of each pair, in the order of `itertools.combinations`.

        The mean of (BA_j - B)(AB_k - A) is the closed V_jk less V_j and V_k, as in Saltelli (2002).
        Written as one product it is exactly 0 if either input has no effect, whereas SALib's sum of
        separate terms keeps all the noise of the other input.
        """
        if self._constant or len(self._ab) < 2:
            return IndexEstimate(notes={TOO_RARE: True})
        from_a, from_b = self._ab - self._a, self._ba - self._b
        parts = [
            self._index((from_b[j] * from_a[j + 1 :] + from_a[j] * from_b[j + 1 :]) / 2)
            for j in range(len(from_a) - 1)
        ]
        second = VarianceIndex(*np.concatenate(parts, axis=1))
        zero = (second.low <= 0) | (second.value <= self._error / np.sqrt(self._variance))
        heavy_tailed = few_runs_dominate(self._squares, self._squares.size)
        notes = {ZERO: zero, NOT_CONVERGED: second.not_converged, EXTREME: heavy_tailed}
        return IndexEstimate(second.columns("second"), notes)

    def _index(self, terms: Floats) -> VarianceIndex:
        """Return the mean of each row of `terms` as a fraction of the variance, with intervals."""
        value = terms.mean(axis=1) / self._variance
        influence = terms - value[:, None] * self._block_variances
        sd = np.sqrt(np.einsum("ij,ij->i", influence, influence) / len(self._a))
        return VarianceIndex.around(value, self._t_factor * sd / self._variance)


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
        sequence = qmc.Sobol(2 * len(inputs.names), bits=BITS, rng=rng)
        return self.run_adaptively(
            lambda count: inputs.points(design.unit(base_points(sequence, count))),
            evaluate,
            lambda runs, _: self._assess(runs, design, problem.stochastic),
        )

    def ranking(self, problem: Problem, outcome: Outcome) -> Ranking:
        table, sizes = outcome.tables["sobol"], self._design(problem).groups.sizes
        return variance_based.ranking(table, "Sobol", problem.stochastic, sizes)

    def _design(self, problem: Problem) -> SaltelliDesign:
        return SaltelliDesign(Groups(problem.inputs, self.groups), self.second_order)

    def _assess(self, runs: Runs, design: SaltelliDesign, random: bool) -> Assessment:
        groups = design.groups
        kept = CompleteBlocks(runs, design.size, "blocks", MIN_SAMPLES)
        estimator = partial(SobolEstimator, design=design, confidence=self.confidence)
        layout = TableLayout({"parameter": groups.names}, groups.varies, _COLUMNS)
        table = layout.estimate(kept, lambda y, error: estimator(y, error).first_and_total())
        advice = "Raise `samples`." if self.tolerance is None else "Let the design grow further."
        outcome = variance_based.outcome(table, "Sobol", random, advice, kept.sentence)
        widths = [_half_widths(table, "first"), _half_widths(table, "total")]
        if self.second_order:
            pairs = _pair_layout(groups).estimate(kept, lambda y, e: estimator(y, e).second_order())
            outcome.tables["sobol_second"] = pairs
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


def _pair_layout(groups: Groups) -> TableLayout:
    pairs = list(combinations(groups.names, 2))
    labels = {"parameter": [pair[0] for pair in pairs], "other": [pair[1] for pair in pairs]}
    varies = np.array([all(pair) for pair in combinations(groups.varies, 2)], dtype=bool)
    return TableLayout(labels, varies, ("second", "second_low", "second_high", "note"))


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
