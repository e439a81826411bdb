"""Indices that cut a plain sample into slices of one input, and compare the output between them.

These depend on the output only through its order. They measure a distance, so sampling noise
pushes them up: an input with no effect scores above 0.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
import pandas as pd

from uq.analysis.core.base import Analysis, Confidence, Evaluate, Outcome, Problem, Samples
from uq.analysis.core.intervals import t_quantile
from uq.analysis.core.ranking import Ranking
from uq.analysis.indices import messages
from uq.analysis.indices.failed_runs import CompleteBlocks
from uq.analysis.indices.groups import Groups
from uq.analysis.indices.resolution import AVERAGED_OUT, ResolutionTest, resolution_warnings
from uq.analysis.indices.table import WIDEST, Estimator, IndexEstimate, index_table, ranks
from uq.arrays import Floats, Ints
from uq.errors import SettingError
from uq.inputs.designs import LATIN_HYPERCUBE_REFERENCE, describe_hypercubes, latin_hypercube
from uq.notes import NOT_CONVERGED, ZERO, noted
from uq.words import joined, percent

RUNS_PER_SLICE = 10
"""The fewest, on average."""
HALVES = 20
SHUFFLES = 199

ONE_VALUE = "undefined: the input has one value in nearly all of the runs"

_COLUMNS = ("index", "low", "high", "note", "rank", "n", "dummy")
_SHUFFLED_CELLS = 1_000_000
_BIAS_RATE = 0.4
"""The bias is taken to fall as this power of the runs: a kernel density's rate, the slower one."""
_INDEX_PER_CORRELATION = 0.3
"""A weak linear effect has an index of about this times its correlation with the output."""

Measure = Callable[[Ints, Ints], Floats]
"""(slices, ties) -> (rows,) indices. Runs are in rising order of the output. `slices` is
(rows, runs), the slice of each run; `ties` is (runs,), equal where the output is equal."""


def slice_of(x: Floats, count: int) -> Ints:
    """Number each value by its slice, of about `count` equal ones. Equal values stay together."""
    _, which, sizes = np.unique(x, return_inverse=True, return_counts=True)
    if len(sizes) <= count:
        return np.asarray(which)
    middles = np.cumsum(sizes) - sizes / 2
    return np.asarray(np.unique(middles * count // len(x), return_inverse=True)[1][which])


def in_order(slices: Ints, y: Floats) -> tuple[Ints, Ints]:
    """The arguments of a `Measure`."""
    order = np.argsort(y, kind="stable")
    return slices[:, order], np.cumsum(np.diff(y[order], prepend=-np.inf) > 0)


class Comparison:
    """A measure's indices for any output of one sample, with intervals and the level of noise."""

    def __init__(
        self, measure: Measure, slices: Sequence[Ints], confidence: float, rng: np.random.Generator
    ) -> None:
        self._measure, self._slices, self._confidence = measure, np.array(slices), confidence
        n = self._slices.shape[1]
        self._halves = np.array([rng.permutation(n) < n // 2 for _ in range(HALVES)])
        self._seed = int(rng.integers(2**63))
        self._sizes = [tuple(np.bincount(row)) for row in self._slices]
        self._dummies: dict[tuple[tuple[int, ...], int], float] = {}

    def estimate(self, y: Floats) -> IndexEstimate:
        """Halves of the sample give the spread: the index of a random half differs from that of
        the whole about as the whole's does from the truth. They also show the upward bias, which
        is larger in a half."""
        slices, ties = in_order(self._slices, y)
        split = np.array([len(sizes) > 1 for sizes in self._sizes])
        index = np.where(split, self._measure(slices, ties), np.nan)
        # The same runs make up each half at every time, so that a course's intervals are smooth.
        chosen = map(np.flatnonzero, self._halves[:, np.argsort(y, kind="stable")])
        halves = np.array([self._measure(slices[:, half], ties[half]) for half in chosen])
        reach = t_quantile(self._confidence, HALVES - 1) * halves.std(axis=0, ddof=1)
        bias = np.maximum(halves.mean(axis=0) - index, 0) / (2**_BIAS_RATE - 1)
        dummy = np.where(split, [self._dummy(sizes, ties) for sizes in self._sizes], np.nan)
        low, high = index - bias - reach, index + reach
        # What noise alone often reaches is no evidence of an effect, whatever the halves say.
        low = np.where(index <= dummy, np.minimum(low, index - dummy), low)
        figures = {"index": index, "low": low, "high": high, "dummy": dummy, "rank": ranks(index)}
        notes = {ZERO: low <= 0, NOT_CONVERGED: split & (reach > WIDEST), ONE_VALUE: ~split}
        return IndexEstimate(figures, notes)

    def _dummy(self, sizes: tuple[int, ...], ties: Ints) -> float:
        """The score that an input with no effect stays under, from shuffles of the slices.

        It depends on the sizes of the slices and the ties alone, so most outputs share one.
        """
        key = sizes, hash(ties.tobytes())
        if key not in self._dummies:
            rng, slices = np.random.default_rng(self._seed), np.repeat(range(len(sizes)), sizes)
            batch = max(1, _SHUFFLED_CELLS // len(ties))
            scores = [
                self._measure(rng.permuted(np.tile(slices, (len(rows), 1)), axis=1), ties)
                for rows in (range(SHUFFLES)[i : i + batch] for i in range(0, SHUFFLES, batch))
            ]
            level = np.quantile(np.concatenate(scores), self._confidence, method="weibull")
            self._dummies[key] = float(level)
        return self._dummies[key]


class GivenDataAnalysis(Analysis):
    """A method that slices a Latin hypercube. At the same `samples` it shares PRCC's runs."""

    table: ClassVar[str]
    name: ClassVar[str]
    """As sentences call the index."""

    samples: Samples = 1000
    confidence: Confidence = 0.95

    @abstractmethod
    def slice_count(self, runs: int) -> int: ...

    @abstractmethod
    def measure(self, slices: Ints, ties: Ints) -> Floats:
        """A `Measure`."""

    @abstractmethod
    def describe(self, runs: int) -> str:
        """How the index was computed, for a methods section."""

    @abstractmethod
    def fewest_runs(self) -> int: ...

    def estimator(self, columns: list[Floats], rng: np.random.Generator) -> Estimator:
        """`columns` holds the values of each input that varies."""
        slices = [slice_of(x, self.slice_count(len(x))) for x in columns]
        comparison = Comparison(self.measure, slices, self.confidence, rng)
        resolution = ResolutionTest(columns, slices)

        def estimate(y: Floats, error: float) -> IndexEstimate:
            found = comparison.estimate(y)
            return IndexEstimate(
                found.figures, {**found.notes, AVERAGED_OUT: resolution.too_coarse(y)}
            )

        return estimate

    def check(self, problem: Problem) -> None:
        Groups.of(problem.inputs)
        if self.samples < self.fewest_runs():
            raise SettingError(
                f"the {self.name} index needs at least {self.fewest_runs()} samples, "
                f"not {self.samples}",
                f"Each slice of an input needs {RUNS_PER_SLICE} runs. 1000 samples are usual.",
                ("samples",),
            )

    def varied(self, problem: Problem) -> list[str]:
        return problem.inputs.varying

    def planned_runs(self, problem: Problem) -> int:
        return self.samples

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        inputs = problem.inputs
        runs = evaluate(latin_hypercube(inputs, self.samples, rng))
        kept = CompleteBlocks.of(runs, 1, "runs", self.fewest_runs() // 2)
        estimator = self.estimator(
            [runs.points[x].to_numpy()[kept.rows] for x in inputs.varying], rng
        )
        labels, varies = {"parameter": inputs.names}, Groups.of(inputs).varies
        table = index_table(runs, kept, labels, varies, _COLUMNS, estimator)
        return Outcome(
            {self.table: table},
            findings=messages.findings(table, "index", f"the {self.name} index", _idle_level),
            warnings=[
                *messages.cautions(table, self.name, "Raise `samples`."),
                *resolution_warnings(table, self.name),
                *[_SHARED_EFFECTS.format(self.name)] * bool(inputs.correlated),
            ],
            method=self._method(kept),
            references=[LATIN_HYPERCUBE_REFERENCE],
        )

    def ranking(self, problem: Problem, outcome: Outcome) -> Ranking:
        """Score by the index less the level of noise, which adds to it about in quadrature."""
        table = outcome.tables[self.table]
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
            understated=noted(table, AVERAGED_OUT),
            inflation=np.where(correlated, _SHARED_EFFECTS.format(self.name), ""),
        )

    def _method(self, kept: CompleteBlocks) -> str:
        return joined(
            describe_hypercubes(self.samples, 1),
            kept.sentence,
            self.describe(kept.count),
            f"The {percent(self.confidence)} intervals came from {HALVES} random halves of the "
            "sample, with the lower end lowered by the estimated bias. The level of an input with "
            f"no effect came from {SHUFFLES} random permutations.",
        )


_SHARED_EFFECTS = (
    "The {} index of a correlated input includes the effects of the inputs that go with it."
)


def _idle_level(rows: pd.DataFrame) -> str:
    return f"An input with no effect may score up to {rows['dummy'].max():.2f}."
