"""The `[fuzzy]` table of a study."""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from uq.analysis.core.base import Analysis, Confidence, Evaluate, Outcome, Problem
from uq.analysis.fuzzy import messages, starts, tables
from uq.analysis.fuzzy.alpha_cuts import AlphaCutBoxes
from uq.analysis.fuzzy.evaluation_cache import EvaluationCache
from uq.analysis.fuzzy.response import REPEATS, Response
from uq.analysis.fuzzy.search import MAX_CELLS, SearchBudget, TermSearch
from uq.arrays import Floats, Mask
from uq.errors import SettingError
from uq.inputs.designs import LATIN_HYPERCUBE_REFERENCE, latin_hypercube
from uq.inputs.fuzzy import FuzzyInput, combine_terms
from uq.words import listing

MAX_INPUTS = 10
"""A cut of k inputs has 2^k corners, and any search thins out as k grows."""

MAX_TERMS = 100
MIN_SAMPLES = 30

THOROUGH_ROWS = 30
"""An output gets the thorough search at every time, up to so many times x terms."""

MAX_RUNS = 2_000_000
MAX_VALUES = 50_000_000
"""By default `max_runs` keeps within both; with random inputs, within five times as much."""

_ZADEH = (
    "Zadeh LA (1975). The concept of a linguistic variable and its application to approximate "
    "reasoning, I. Information Sciences 8, 199-249."
)


class Fuzzy(Analysis):
    """Bound each output over each alpha-cut of the fuzzy inputs, and defuzzify the result."""

    title: ClassVar[str] = "Fuzzy uncertainty"
    packages: ClassVar[tuple[str, ...]] = ("scikit-fuzzy",)
    references: ClassVar[tuple[str, ...]] = (_ZADEH,)

    levels: Annotated[int, Field(ge=2, le=1001)] = 11
    samples: Annotated[int, Field(ge=0)] = 1000
    search: Annotated[int, Field(ge=8)] | None = None
    max_runs: Annotated[int, Field(gt=0)] | None = None
    confidence: Confidence = 0.95

    def check(self, problem: Problem) -> None:
        if not problem.inputs.fuzzy:
            hint = "Give a parameter one under [inputs], such as C = { fuzzy = [5, 7.5, 10] }."
            raise SettingError("[fuzzy] needs at least one fuzzy input", hint)
        if self._averages(problem) and self.samples < MIN_SAMPLES:
            message = f"a mean needs at least {MIN_SAMPLES} samples, not {self.samples}"
            hint = "With samples = 0, the random inputs stay at the model's values."
            raise SettingError(message, hint, ("samples",))
        inputs, terms = len(_free(problem)), _terms(problem)
        cuts = terms * len(self._alphas()) * problem.columns
        for count, most, what, hint in (
            (inputs, MAX_INPUTS, "fuzzy inputs", "Fix those that matter least."),
            (terms, MAX_TERMS, "combinations of terms", "Give fewer inputs named terms."),
            (cuts, MAX_CELLS // 4, "cuts", "Use fewer levels, terms, outputs or times."),
        ):
            if count > most:
                raise SettingError(f"this makes {count:,} {what}; the limit is {most:,}", hint)
        if (first := self._first_runs(problem)) > (most := self._max_runs(problem)):
            raise SettingError(
                f"the first pass alone takes {first:,} runs, and `max_runs` is {most:,}",
                f"Set max_runs = {5 * first:_}, or use fewer samples, levels, terms or times.",
                ("max_runs",) if self.max_runs else (),
            )

    def varied(self, problem: Problem) -> list[str]:
        return [*_free(problem), *(problem.inputs.varying if self._averages(problem) else ())]

    def planned_runs(self, problem: Problem) -> int:
        first = self._first_runs(problem)
        climbs = _terms(problem) * problem.columns * 20 * len(_free(problem)) ** 2
        return min(
            2 * first + (first if self._averages(problem) else climbs), self._max_runs(problem)
        )

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        inputs = _free(problem) or _crisp(problem)
        averages = self._averages(problem)
        draws = latin_hypercube(problem.inputs, self.samples, rng) if averages else None
        response = Response(evaluate, list(inputs), problem.outputs, draws)
        pool = EvaluationCache(response, self._max_runs(problem) // response.samples - REPEATS)
        terms = combine_terms({**problem.inputs.fuzzy, **inputs})
        effort = SearchBudget(
            self._thorough(problem), len(terms), len(inputs) == 1 and not averages
        )
        searches = {
            name: TermSearch(AlphaCutBoxes(list(numbers.values()), self._alphas(), pool), effort)
            for name, numbers in terms.items()
        }
        fill = starts.unit_fill(self._fill(problem), len(inputs), rng)
        cornered = self._cornered(problem)
        passes = [
            starts.first_pass(each.nest.numbers, cornered, fill) for each in searches.values()
        ]
        response.repeat(passes[0][-1])
        pool.serve(map(TermSearch.run, searches.values(), passes))
        return self._outcome(problem, pool, searches)

    def _outcome(
        self, problem: Problem, pool: EvaluationCache, searches: Mapping[str, TermSearch]
    ) -> Outcome:
        summary, cuts, finer, boxes = {}, {}, {}, {}
        for term, search in searches.items():
            nest = search.nest
            nest.update()
            asked = np.isin(nest.alphas, np.arange(self.levels) / (self.levels - 1))[:, None]
            summary[term] = tables.summary(search)
            cuts[term] = tables.cuts(nest, search.searched & asked, self.confidence)
            finer[term] = tables.cuts(nest, search.searched & ~asked, self.confidence)
            if pool.response.averaged:
                boxes[term] = tables.probability_boxes(nest)
        parts = {"fuzzy": summary, "fuzzy_cuts": cuts, "fuzzy_pbox": boxes}
        made = {name: tables.by_column(terms, pool) for name, terms in parts.items() if terms}
        figure_data = {
            "fuzzy_finer": tables.by_column(finer, pool),
            "fuzzy_inputs": tables.input_memberships(_free(problem) or problem.inputs.fuzzy),
        }
        return Outcome(
            made,
            figure_data,
            messages.findings(made["fuzzy"]),
            messages.warnings(made["fuzzy"]),
            self._method(problem),
            [LATIN_HYPERCUBE_REFERENCE],
        )

    def _method(self, problem: Problem) -> str:
        random = (
            f"At each value of the fuzzy inputs the model was run at the same {self.samples:,} "
            f"Latin hypercube draws of {listing(problem.inputs.varying)}, and the quantity bounded "
            "was the mean over these draws (for a condition, its probability). "
        )
        return (
            "Fuzzy inputs were propagated by the extension principle (Zadeh 1975), at "
            f"{self.levels} alpha-cuts. {random * self._averages(problem)}The least and greatest "
            "values over each cut were sought among its corners and a Latin hypercube (McKay, "
            "Beckman and Conover 1979), then by local search; such bounds are attained, so the "
            "true ones can only be wider. Centroids were computed with scikit-fuzzy, after adding "
            "cuts where the membership function bends."
        )

    def _averages(self, problem: Problem) -> bool:
        return bool(self.samples and problem.inputs.varying)

    def _alphas(self) -> Floats:
        """The levels asked for, divided evenly until there are enough to judge a centroid by."""
        gaps = (self.levels - 1) * math.ceil(10 / (self.levels - 1))
        return np.arange(gaps + 1) / gaps

    def _cornered(self, problem: Problem) -> Floats:
        """The levels whose corners are all run."""
        dear = self._averages(problem) and len(_free(problem)) > 3
        return np.array([0.0, 1.0]) if dear else self._alphas()

    def _fill(self, problem: Problem) -> int:
        return self.search or (16 if self._averages(problem) else 128) * max(1, len(_free(problem)))

    def _thorough(self, problem: Problem) -> Mask:
        """By column. In a long time course, only two: neighbouring times help one another."""
        chosen = []
        for times in problem.outputs.values():
            few = len(times) * _terms(problem) <= THOROUGH_ROWS
            chosen += [few or j in (len(times) // 3, len(times) - 1) for j in range(len(times))]
        return np.logical_and(chosen, not self._averages(problem))

    def _first_runs(self, problem: Problem) -> int:
        fill, corners = self._fill(problem), 1 << len(_free(problem))
        points = (
            corners * len(self._cornered(problem)) + fill + fill // 8 * len(starts.FILLED_LEVELS)
        )
        return (_terms(problem) * points + REPEATS) * (
            self.samples if self._averages(problem) else 1
        )

    def _max_runs(self, problem: Problem) -> int:
        usual = min(MAX_RUNS, MAX_VALUES // (problem.columns + len(_free(problem))))
        return self.max_runs or usual * (5 if self._averages(problem) else 1)


def _free(problem: Problem) -> dict[str, FuzzyInput]:
    return {name: each for name, each in problem.inputs.fuzzy.items() if not each.constant}


def _crisp(problem: Problem) -> dict[str, FuzzyInput]:
    """For a scenario that holds every fuzzy input: one of them, as a number with no width."""
    name = next(iter(problem.inputs.fuzzy))
    return {name: FuzzyInput.crisp(problem.values[name])}


def _terms(problem: Problem) -> int:
    return math.prod(len(each.terms) for each in _free(problem).values())
