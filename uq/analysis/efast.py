"""The `[efast]` analysis: the extended Fourier amplitude sensitivity test of variance shares."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from uq.analysis.core.base import Analysis, Confidence, Evaluate, Outcome, Problem, Samples
from uq.analysis.core.intervals import t_quantile
from uq.analysis.core.ranking import Ranking
from uq.analysis.indices import variance_based
from uq.analysis.indices.failed_runs import CompleteBlocks
from uq.analysis.indices.groups import Groups
from uq.analysis.indices.messages import MARINO_REFERENCE
from uq.analysis.indices.table import IndexEstimate, TableLayout, few_runs_dominate, standardised
from uq.analysis.indices.variance_based import VarianceIndex, variance_estimate
from uq.arrays import Floats, Ints, Mask
from uq.errors import StudyError
from uq.words import joined, percent

_COLUMNS = (*variance_based.COLUMNS, "n", "dummy")
_MARGIN = 2.0**-40
"""Curves stay this far from 0 and 1, where an unbounded input is infinite."""

DEFAULT_SAMPLES = 1025
MIN_CURVES = 2
MIN_SUCCESS = 0.5
"""At least this fraction of the runs on each search curve must succeed."""

GAPS_REFERENCE = (
    "Parzen E (1963). On spectral analysis with missing observations and amplitude modulation. "
    "Sankhyā A 25, 383-392."
)


def min_samples(inputs: int, harmonics: int) -> int:
    """Return the number of points that a curve needs to give each input a frequency of its own."""
    return 4 * harmonics**2 * (inputs if inputs > 2 else 1) + 1


@dataclass(frozen=True)
class SearchCurves:
    """The design: `repeats` curves for each input that varies, then for a dummy with no effect.

    On its own curves an input oscillates fast, and the others slowly (Saltelli et al. 1999).
    """

    samples: int
    harmonics: int
    repeats: int
    varies: Mask

    @property
    def fast(self) -> int:
        """The fast input's frequency: a little under the highest whose harmonics can be resolved.

        Harmonics past the last then alias midway between the others, where they can be
        measured. At the highest frequency they would land beside them, and pass for first-order
        effects. One that shares no factor with `samples` visits the most distinct values.
        """
        top = int(self.samples / (2 * self.harmonics + 0.5))
        near = range(top, top - top // 20 - 1, -1)
        return min(near, key=lambda frequency: math.gcd(frequency, self.samples))

    def unit(self, rng: np.random.Generator) -> Floats:
        """Return the (curves * samples, inputs) points in the unit cube.

        Each curve shuffles the slow frequencies, and shifts each input's phase by its own
        amount. So interference between inputs differs from curve to curve, and shows in the
        interval. One shift for all would make inputs that share a frequency identical.
        """
        k = len(self.varies)
        s = np.arange(self.samples)[:, None] / self.samples
        curves = []
        for fast_input in np.repeat(np.arange(k + 1), self.repeats):
            # All curves use the same frequencies, so the dummy gets the same leakage as any input.
            slow = rng.permutation(self._slow_frequencies(k))
            frequency = np.where(np.arange(k) == fast_input, self.fast, slow)
            phase = rng.random(k)
            if fast_input == k or self.varies[fast_input]:
                curves.append(abs(2 * ((frequency * s + phase) % 1) - 1))
        return np.asarray(np.clip(np.concatenate(curves), _MARGIN, 1 - _MARGIN))

    def _slow_frequencies(self, count: int) -> Ints:
        """Return the slow frequencies. They are consecutive, as a ratio like 4 : 8 interferes.

        Where there is room they stay below half their limit, so that less leaks into the fast band.
        """
        limit = (self.samples - 1) // (4 * self.harmonics**2)
        top = min(limit, max(limit // 2, count))
        return top - np.arange(count) % top

    def variances(self, y: Floats, success: Floats | float = 1.0) -> tuple[Floats, ...]:
        """Return four variances for each curve, which is a row of `y`.

        They are the variance at the fast input's harmonics, the variance in its whole band, and an
        allowance for what each of those two misses.

        The fraction `success` of a curve's runs succeeded, and the rest are 0 in `y`. Such gaps
        scale the spectrum by `success` squared and add a flat floor (Parzen 1963). Both are undone.
        """
        m, n, fast = self.harmonics, self.samples, self.fast
        power = 2 * np.square(abs(np.fft.rfft(y)) / n)
        success = np.reshape(success, (-1, 1))
        floor = 2 * (1 - success) * np.square(y).mean(axis=1, keepdims=True) / n
        power = (power - floor) / success**2
        if n % 2 == 0:
            power[:, -1] /= 2
        peaks = fast * np.arange(1, 2 * m + 1)
        peaks = np.minimum(peaks, n - peaks)
        # Harmonics of a jump fade slowest, as 1 / n^2: the next m then hold 45 % of all the rest.
        tail = power[:, peaks[m:]].sum(axis=1) / 0.45
        # What aliases into the slow band is hidden, but is weaker than this band of the same width.
        aliased = power[:, peaks[m] - fast // 4 : peaks[m] + fast // 4 + 1].sum(axis=1)
        return power[:, peaks[:m]].sum(axis=1), power[:, fast // 2 + 1 :].sum(axis=1), tail, aliased

    def estimate(self, ok: Mask, confidence: float, values: Floats, error: float) -> IndexEstimate:
        """Estimate first-order and total indices from `values`, the output of the `ok` runs."""
        ok = ok.reshape(-1, self.samples)
        fast_inputs = np.arange(len(ok)) // self.repeats  # The dummy comes last.
        y, success = np.zeros(ok.shape), ok.mean(axis=1)
        y[ok], error = standardised(values, error)
        squares = np.square(y)
        # The variance is about the mean of all curves, as interference moves each curve's own mean.
        variance = squares.mean(axis=1) / success
        first, total, tail, aliased = (
            _pooled(part, variance, fast_inputs, confidence) for part in self.variances(y, success)
        )
        # The dummy shows what leaks in from other inputs.
        first_leak, total_leak = max(first.high[-1], 0.0), max(total.high[-1], 0.0)
        total_high = (total.high + np.maximum(aliased.value, 0))[:-1]
        first_high = np.minimum((first.high + np.maximum(tail.value, 0))[:-1], total_high)
        first_high = np.maximum(first_high, first.value[:-1])
        estimate = variance_estimate(
            VarianceIndex(first.value[:-1], first.low[:-1] - first_leak, first_high),
            VarianceIndex(total.value[:-1], total.low[:-1] - total_leak, total_high),
            error**2 / variance.mean(),
            few_runs_dominate(squares, self.samples * self.repeats),
        )
        estimate.values.update(dummy=float(total.value[-1]), n=self.repeats)
        return estimate


def _pooled(part: Floats, variance: Floats, fast_inputs: Ints, confidence: float) -> VarianceIndex:
    """Pool each input's curves into one ratio of `part` to `variance`, with a t interval."""
    count = np.bincount(fast_inputs)
    whole = np.maximum(np.bincount(fast_inputs, variance), np.finfo(float).tiny)
    value = np.bincount(fast_inputs, part) / whole
    squares = np.bincount(fast_inputs, np.square(part - value[fast_inputs] * variance))
    error = np.sqrt(squares * count / (count - 1)) / whole
    return VarianceIndex.around(value, t_quantile(confidence, count - 1) * error)


class EFAST(Analysis):
    """Divide each output's variance among the inputs, by its spectrum along search curves."""

    title = "Extended FAST (eFAST)"
    references = (
        MARINO_REFERENCE,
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
                "Fix the model, or narrow the inputs."
            )
        layout = TableLayout({"parameter": problem.inputs.names}, design.varies, _COLUMNS)
        table = layout.estimate(kept, partial(design.estimate, kept.complete, self.confidence))
        advice = "Raise `samples` or `curves`; or `harmonics`, for an output that bends sharply."
        known = kept.sentence, self._interference_warning(design)
        outcome = variance_based.outcome(table, "eFAST", problem.stochastic, advice, *known)
        outcome.method = joined(
            "First-order and total indices were estimated by the extended Fourier amplitude "
            f"sensitivity test (Saltelli, Tarantola and Chan 1999), with {self.harmonics} "
            f"harmonics. Each input, and a dummy (Marino et al. 2008), had {self.curves} search "
            f"curves of {design.samples:,} points with random phase shifts ({len(runs):,} runs).",
            kept.sentence,
            "The spectra were corrected for those gaps (Parzen 1963)." if kept.lost else "",
            f"The {percent(self.confidence)} intervals came from the spread between curves, "
            "widened downward by the dummy's index, and upward to allow for higher harmonics.",
        )
        outcome.references = [GAPS_REFERENCE] if kept.lost else []
        return outcome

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
