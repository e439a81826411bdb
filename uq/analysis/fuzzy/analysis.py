"""The `[fuzzy]` table of a study: checks its limits, runs the searches and collects the tables."""

import math
from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from uq.analysis.core.base import Analysis, Confidence, Evaluate, Outcome, Problem
from uq.analysis.fuzzy import messages, starts, tables
from uq.analysis.fuzzy.alpha_cuts import AlphaCutBoxes
from uq.analysis.fuzzy.evaluation_cache import EvaluationCache
from uq.analysis.fuzzy.response import REPEATS, Response
from uq.analysis.fuzzy.search import MAX_CELLS, TermSearch
from uq.arrays import Floats, Mask
from uq.errors import SettingError
from uq.inputs.designs import LATIN_HYPERCUBE_REFERENCE, latin_hypercube
from uq.inputs.fuzzy import FuzzyInput, combine_terms
from uq.words import listing

MAX_INPUTS = 10
"""A cut of k inputs has 2^k corners, and any search thins out as k grows."""
MAX_TERMS = 100
MIN_SAMPLES = 30
MAX_THOROUGH_ROWS = 30
"""An output is searched thoroughly at every time if its times and terms make no more rows."""
MAX_RUNS, MAX_VALUES = 2_000_000, 50_000_000
"""The default `max_runs` keeps within both. With random inputs, it is five times as large."""


class Fuzzy(Analysis):
    """Bound each output over each alpha-cut of the fuzzy inputs, and defuzzify the result."""

    title = "Fuzzy uncertainty"
    packages = ("scikit-fuzzy",)
    references = (
        "Zadeh LA (1975). The concept of a linguistic variable and its application to approximate "
        "reasoning, I. Information Sciences 8, 199-249.",
    )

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
        inputs, terms = len(_varied(problem)), _count_terms(problem)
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
        return [*_varied(problem), *(problem.inputs.varying if self._averages(problem) else ())]

    def planned_runs(self, problem: Problem) -> int:
        first, rows = self._first_runs(problem), _count_terms(problem) * problem.columns
        local = first if self._averages(problem) else 20 * rows * len(_varied(problem)) ** 2
        return min(2 * first + local, self._max_runs(problem))

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        inputs = _varied(problem) or _crisp_input(problem)
        averages = self._averages(problem)
        draws = latin_hypercube(problem.inputs, self.samples, rng) if averages else None
        response = Response(evaluate, list(inputs), problem.outputs, draws)
        cache = EvaluationCache(response, self._max_runs(problem) // response.samples - REPEATS)
        terms = combine_terms({**problem.inputs.fuzzy, **inputs})
        designs = starts.unit_designs(self._design_size(problem), len(inputs), rng)
        searches, first_passes, thorough = {}, [], self._thorough(problem)
        for name, term in terms.items():
            numbers = list(term.values())
            boxes = AlphaCutBoxes(numbers, self._alphas(), cache)
            searches[name] = TermSearch(boxes, thorough, len(terms))
            first_passes.append(starts.first_pass(numbers, self._corner_levels(problem), designs))
        response.measure_repeatability(first_passes[0][-1])
        cache.run_searches(map(TermSearch.run, searches.values(), first_passes))
        return self._outcome(problem, cache, searches)

    def _outcome(
        self, problem: Problem, cache: EvaluationCache, searches: Mapping[str, TermSearch]
    ) -> Outcome:
        summary, cuts, finer, pboxes = {}, {}, {}, {}
        for term, search in searches.items():
            boxes = search.boxes
            boxes.update()
            reported = np.isin(boxes.alphas, np.arange(self.levels) / (self.levels - 1))[:, None]
            summary[term] = tables.summary(search)
            cuts[term] = tables.cuts(boxes, search.searched & reported, self.confidence)
            finer[term] = tables.cuts(boxes, search.searched & ~reported, self.confidence)
            if cache.response.averaged:
                pboxes[term] = tables.probability_boxes(boxes)
        parts = {"fuzzy": summary, "fuzzy_cuts": cuts, "fuzzy_pbox": pboxes}
        stacked = {name: tables.by_column(terms, cache) for name, terms in parts.items() if terms}
        figure_data = {
            "fuzzy_finer": tables.by_column(finer, cache),
            "fuzzy_inputs": tables.input_memberships(_varied(problem) or problem.inputs.fuzzy),
        }
        return Outcome(
            stacked,
            figure_data,
            messages.findings(stacked["fuzzy"]),
            messages.warnings(stacked["fuzzy"]),
            self._method(problem),
            [LATIN_HYPERCUBE_REFERENCE],
        )

    def _method(self, problem: Problem) -> str:
        random = (
            f"At each value of the fuzzy inputs the model was run at the same {self.samples:,} "
            f"Latin hypercube draws of {listing(problem.inputs.varying)}, and the quantity bounded "
            "was the mean over these draws (for a condition, its probability). "
        )
        random = random if self._averages(problem) else ""
        return (
            "Fuzzy inputs were propagated by the extension principle (Zadeh 1975), at "
            f"{self.levels} alpha-cuts. {random}The least and greatest "
            "values over each cut were sought among its corners and a Latin hypercube (McKay, "
            "Beckman and Conover 1979), then by local search; such bounds are attained, so the "
            "true ones can only be wider. Centroids were computed with scikit-fuzzy, after adding "
            "cuts where the membership function bends."
        )

    def _averages(self, problem: Problem) -> bool:
        return bool(self.samples and problem.inputs.varying)

    def _alphas(self) -> Floats:
        """Return the reported levels, subdivided until there are enough to estimate a centroid."""
        gaps = (self.levels - 1) * math.ceil(10 / (self.levels - 1))
        return np.arange(gaps + 1) / gaps

    def _corner_levels(self, problem: Problem) -> Floats:
        """Return the alphas at which every corner of the box is run."""
        expensive = self._averages(problem) and len(_varied(problem)) > 3
        return np.array([0.0, 1.0]) if expensive else self._alphas()

    def _design_size(self, problem: Problem) -> int:
        per_input = 16 if self._averages(problem) else 128
        return self.search or per_input * max(1, len(_varied(problem)))

    def _thorough(self, problem: Problem) -> Mask:
        """Choose the columns to search in full. A long series gets two: its times share runs."""
        chosen = []
        for times in problem.outputs.values():
            few = len(times) * _count_terms(problem) <= MAX_THOROUGH_ROWS
            chosen += [few or j in (len(times) // 3, len(times) - 1) for j in range(len(times))]
        return np.logical_and(chosen, not self._averages(problem))

    def _first_runs(self, problem: Problem) -> int:
        size, k = self._design_size(problem), len(_varied(problem))
        corners = (1 << k) * len(self._corner_levels(problem))
        points = _count_terms(problem) * (corners + size + size // 8 * len(starts.SAMPLED_LEVELS))
        return (points + REPEATS) * (self.samples if self._averages(problem) else 1)

    def _max_runs(self, problem: Problem) -> int:
        usual = min(MAX_RUNS, MAX_VALUES // (problem.columns + len(_varied(problem))))
        return self.max_runs or usual * (5 if self._averages(problem) else 1)


def _varied(problem: Problem) -> dict[str, FuzzyInput]:
    return {name: each for name, each in problem.inputs.fuzzy.items() if not each.constant}


def _crisp_input(problem: Problem) -> dict[str, FuzzyInput]:
    """Return one fuzzy input as a crisp number, for a scenario that fixes them all."""
    name = next(iter(problem.inputs.fuzzy))
    return {name: FuzzyInput.crisp(problem.values[name])}


def _count_terms(problem: Problem) -> int:
    return math.prod(len(each.terms) for each in _varied(problem).values())
