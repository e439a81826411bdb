"""Given-data sensitivity indices: the sampling and the intervals that PAWN and delta share.

A plain sample is cut into slices of one input, and the output's distribution in each slice is
compared with that in all runs. The indices depend on the output only through its order. They
measure a distance, so sampling noise raises them: an input with no effect scores above 0.
"""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
import pandas as pd

from uq.analysis.core.base import Analysis, Confidence, Evaluate, Outcome, Problem, Samples
from uq.analysis.core.intervals import t_quantile
from uq.analysis.core.ranking import Ranking
from uq.analysis.indices import messages
from uq.analysis.indices.failed_runs import CompleteBlocks
from uq.analysis.indices.groups import Groups
from uq.analysis.indices.table import MAX_HALF_WIDTH, Estimator, IndexEstimate, TableLayout, ranks
from uq.arrays import Floats, Ints, Mask
from uq.inputs.designs import LATIN_HYPERCUBE_REFERENCE, describe_hypercubes, latin_hypercube
from uq.notes import NOT_CONVERGED, ZERO, noted
from uq.words import joined, percent

MIN_RUNS_PER_SLICE = 10
HALVES, SHUFFLES = 20, 199
"""The numbers of random half-samples for an interval, and of permutations for the noise level."""
MIN_RESOLVED_FRACTION = 0.25
"""Slices are too coarse if they show less than this fraction of an input's effect."""

ONE_VALUE = "undefined: the input has one value in nearly all of the runs"
_SHARED_EFFECTS = (
    "The {} index of a correlated input includes the effects of the inputs that go with it."
)

_COLUMNS = ("index", "low", "high", "note", "rank", "n", "dummy")
_MAX_PERMUTED_CELLS = 1_000_000
_BIAS_RATE = 0.4
"""The bias is assumed to fall as this power of the runs, the slower rate of a kernel density."""
_INDEX_PER_CORRELATION = 0.3
"""A weak linear effect has an index of about this times its correlation with the output."""


def slice_numbers(x: Floats, count: int) -> Ints:
    """Number each value by its slice, of about `count` equal slices. Ties stay together."""
    _, which, sizes = np.unique(x, return_inverse=True, return_counts=True)
    if len(sizes) <= count:
        return np.asarray(which)
    middles = np.cumsum(sizes) - sizes / 2
    return np.asarray(np.unique(middles * count // len(x), return_inverse=True)[1][which])


def sort_by_output(slices: Ints, y: Floats) -> tuple[Ints, Ints]:
    """Sort the runs by the output `y`, and return the arguments of `GivenDataAnalysis.measure`."""
    order = np.argsort(y, kind="stable")
    return slices[:, order], np.cumsum(np.diff(y[order], prepend=-np.inf) > 0)


def too_coarse(y: Floats, orders: Ints, slices: Ints) -> Mask:
    """Return whether each input has a clear effect on `y` that its slices mostly miss.

    `orders` sorts the runs by each input. The correlation of ranks between neighbouring runs sees
    an effect of any shape, such as a short period. The means of the slices see only a slow one.
    """
    z = pd.Series(y).rank().to_numpy() - (len(y) + 1) / 2
    z /= np.linalg.norm(z)
    fine = np.array([z[order[1:]] @ z[order[:-1]] for order in orders])
    coarse = np.array([(np.bincount(s, z) ** 2 / np.bincount(s)).sum() for s in slices])
    # Chance gives 1 / sqrt(runs), or more where a few rare events happen to be neighbours.
    clear = fine > max(0.1, 5 / np.sqrt(len(y)), 4 * np.square(z).max())
    return np.asarray(clear & (coarse < MIN_RESOLVED_FRACTION * fine))


class HalfSampleEstimator:
    """Estimates an index for any output of one sample, with its interval and its noise level."""

    def __init__(
        self, analysis: "GivenDataAnalysis", columns: list[Floats], rng: np.random.Generator
    ) -> None:
        self._measure, self._confidence, n = analysis.measure, analysis.confidence, len(columns[0])
        self._slices = np.array([slice_numbers(x, analysis.slice_count(n)) for x in columns])
        self._orders = np.argsort(columns, axis=1, kind="stable")
        self._halves = np.array([rng.permutation(n) < n // 2 for _ in range(HALVES)])
        self._seed = int(rng.integers(2**63))
        self._sizes = [tuple(np.bincount(row)) for row in self._slices]
        self._dummies: dict[tuple[tuple[int, ...], int], float] = {}

    def estimate(self, y: Floats, error: float) -> IndexEstimate:
        """Estimate the indices of the output `y`, with intervals from random half-samples.

        A half's index differs from the whole's about as much as the whole's does from the truth.
        The halves also show the upward bias, which is larger in a half.
        """
        slices, ties = sort_by_output(self._slices, y)
        split = np.array([len(sizes) > 1 for sizes in self._sizes])
        index = np.where(split, self._measure(slices, ties), np.nan)
        # The same runs make up each half at every time, so that intervals are smooth in time.
        chosen = map(np.flatnonzero, self._halves[:, np.argsort(y, kind="stable")])
        halves = np.array([self._measure(slices[:, half], ties[half]) for half in chosen])
        half_width = t_quantile(self._confidence, HALVES - 1) * halves.std(axis=0, ddof=1)
        bias = np.maximum(halves.mean(axis=0) - index, 0) / (2**_BIAS_RATE - 1)
        dummy = np.where(split, [self._dummy(sizes, ties) for sizes in self._sizes], np.nan)
        low, high = index - bias - half_width, index + half_width
        # An index that noise alone often reaches is no evidence of an effect.
        low = np.where(index <= dummy, np.minimum(low, index - dummy), low)
        values = {"index": index, "low": low, "high": high, "dummy": dummy, "rank": ranks(index)}
        wide = split & (half_width > MAX_HALF_WIDTH)
        notes = {ZERO: low <= 0, NOT_CONVERGED: wide, ONE_VALUE: ~split}
        notes[messages.AVERAGED_OUT] = too_coarse(y, self._orders, self._slices)
        return IndexEstimate(values, notes)

    def _dummy(self, sizes: tuple[int, ...], ties: Ints) -> float:
        """Return the score that an input with no effect stays below, by a permutation test.

        It depends only on the sizes of the slices and on the ties, so most outputs share one.
        """
        key = sizes, hash(ties.tobytes())
        if key not in self._dummies:
            rng, slices = np.random.default_rng(self._seed), np.repeat(range(len(sizes)), sizes)
            batch = max(1, _MAX_PERMUTED_CELLS // len(ties))
            copies = (np.tile(slices, (min(batch, left), 1)) for left in range(SHUFFLES, 0, -batch))
            scores = [self._measure(rng.permuted(rows, axis=1), ties) for rows in copies]
            level = np.quantile(np.concatenate(scores), self._confidence, method="weibull")
            self._dummies[key] = float(level)
        return self._dummies[key]


class GivenDataAnalysis(Analysis):
    """An analysis that slices a Latin hypercube. With equal `samples` it shares PRCC's runs."""

    name: ClassVar[str]
    """The name of the index, as sentences print it. In lower case, it names the result table."""

    samples: Samples = 1000
    confidence: Confidence = 0.95

    @abstractmethod
    def slice_count(self, runs: int) -> int: ...

    @abstractmethod
    def measure(self, slices: Ints, ties: Ints) -> Floats:
        """Return an index for each row of `slices`, which holds each run's slice number.

        The runs are sorted by the output. `ties` is equal for runs whose output is equal.
        """

    @abstractmethod
    def describe(self, runs: int) -> str:
        """Say how the index was computed, for the methods text."""

    @abstractmethod
    def min_runs(self) -> int: ...

    def estimator(self, columns: list[Floats], rng: np.random.Generator) -> Estimator:
        """Return the estimator for a sample. `columns` holds each input that varies."""
        return HalfSampleEstimator(self, columns, rng).estimate

    def check(self, problem: Problem) -> None:
        problem.inputs.require_varying("this analysis")
        hint = f"Each slice of an input needs {MIN_RUNS_PER_SLICE} runs. 1000 samples are usual."
        self.require_samples(f"the {self.name} index", self.min_runs(), self.samples, hint)

    def planned_runs(self, problem: Problem) -> int:
        return self.samples

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        inputs = problem.inputs
        runs = evaluate(latin_hypercube(inputs, self.samples, rng))
        kept = CompleteBlocks(runs, 1, "runs", self.min_runs() // 2)
        columns = [runs.points[x].to_numpy()[kept.rows] for x in inputs.varying]
        layout = TableLayout({"parameter": inputs.names}, Groups(inputs).varies, _COLUMNS)
        table = layout.estimate(kept, self.estimator(columns, rng))
        warnings = messages.reliability_warnings(table, self.name, "Raise `samples`.")
        if inputs.correlated:
            warnings.append(_SHARED_EFFECTS.format(self.name))
        method = joined(
            describe_hypercubes(self.samples, 1),
            kept.sentence,
            self.describe(kept.count),
            f"The {percent(self.confidence)} intervals came from {HALVES} random halves of the "
            "sample, with the lower end lowered by the estimated bias. The level of an input with "
            f"no effect came from {SHUFFLES} random permutations.",
        )
        return Outcome(
            {self.name.lower(): table},
            findings=messages.findings(table, "index", f"the {self.name} index", _noise_level),
            warnings=warnings,
            method=method,
            references=[LATIN_HYPERCUBE_REFERENCE],
        )

    def ranking(self, problem: Problem, outcome: Outcome) -> Ranking:
        """Score by the index less the level of noise, which adds to it about in quadrature."""
        table = outcome.tables[self.name.lower()]
        correlated = table["parameter"].isin(set().union(*problem.inputs.correlated))
        high = np.maximum(table["high"] ** 2 - table["dummy"] ** 2, table["dummy"] ** 2 / 4) ** 0.5
        return Ranking(
            self.name,
            table,
            table["low"],
            high,
            "Slices of one input can miss an effect that acts through other inputs, in extreme "
            "runs only, or within a narrow range.",
            full_score=_INDEX_PER_CORRELATION,
            understated=noted(table, messages.AVERAGED_OUT),
            inflation=np.where(correlated, _SHARED_EFFECTS.format(self.name), ""),
        )


def _noise_level(rows: pd.DataFrame) -> str:
    return f"An input with no effect may score up to {rows['dummy'].max():.2f}."
