"""The `[fuzzy]` table of a study: checks its limits, runs the searches and collects the tables."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Annotated

import numpy as np
import pandas as pd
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
from uq.inputs.fuzzy import FuzzyInput, FuzzyNumber, combine_terms
from uq.words import listing

MAX_INPUTS = 10
"""A cut of k inputs has 2^k corners, and any search thins out as k grows."""
MAX_TERMS = 100
MIN_SAMPLES = 30
MAX_THOROUGH_ROWS = 30
"""An output is searched thoroughly at every time if its times and terms make no more rows."""
MAX_RUNS, MAX_VALUES = 2_000_000, 50_000_000
"""The default `max_runs` keeps within both. With random inputs, it is five times as large."""


class SearchPlan:
    """The inputs, the levels and the numbers of runs that the settings give in one scenario."""

    def __init__(self, settings: "Fuzzy", problem: Problem) -> None:
        self.inputs = {name: x for name, x in problem.inputs.fuzzy.items() if not x.constant}
        self.terms = math.prod(len(each.terms) for each in self.inputs.values())
        self.averaged = problem.inputs.varying if settings.samples else []
        """The random inputs over which each output is averaged."""
        k, gaps = len(self.inputs), settings.levels - 1
        gaps *= math.ceil(10 / gaps)
        self.alphas = np.arange(gaps + 1) / gaps
        """The reported levels, subdivided until there are enough to estimate a centroid."""
        self.corner_levels = np.array([0.0, 1.0]) if self.averaged and k > 3 else self.alphas
        """The alphas at which every corner of the box is run."""
        self.design_size = size = settings.search or (16 if self.averaged else 128) * max(1, k)
        points = (1 << k) * len(self.corner_levels) + size + size // 8 * len(starts.SAMPLED_LEVELS)
        samples = settings.samples if self.averaged else 1
        self.first_runs = (self.terms * points + REPEATS) * samples
        usual = min(MAX_RUNS, MAX_VALUES // (problem.columns + k))
        self.max_runs = settings.max_runs or usual * (5 if self.averaged else 1)

    def thorough(self, outputs: Mapping[str, Floats]) -> Mask:
        """Choose the columns to search in full. A long series gets two: its times share runs."""
        chosen = []
        for times in outputs.values():
            few = len(times) * self.terms <= MAX_THOROUGH_ROWS
            chosen += [few or j in (len(times) // 3, len(times) - 1) for j in range(len(times))]
        return np.logical_and(chosen, not self.averaged)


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
        plan = SearchPlan(self, problem)
        if plan.averaged:
            hint = "With samples = 0, the random inputs stay at the model's values."
            self.require_samples("a mean", MIN_SAMPLES, self.samples, hint)
        cuts = plan.terms * len(plan.alphas) * problem.columns
        for count, most, what, hint in (
            (len(plan.inputs), MAX_INPUTS, "fuzzy inputs", "Fix those that matter least."),
            (plan.terms, MAX_TERMS, "combinations of terms", "Give fewer inputs named terms."),
            (cuts, MAX_CELLS // 4, "cuts", "Use fewer levels, terms, outputs or times."),
        ):
            if count > most:
                raise SettingError(f"this makes {count:,} {what}; the limit is {most:,}", hint)
        if (first := plan.first_runs) > (most := plan.max_runs):
            raise SettingError(
                f"the first pass alone takes {first:,} runs, and `max_runs` is {most:,}",
                f"Set max_runs = {5 * first:_}, or use fewer samples, levels, terms or times.",
                ("max_runs",) if self.max_runs else (),
            )

    def varied(self, problem: Problem) -> list[str]:
        plan = SearchPlan(self, problem)
        return [*plan.inputs, *plan.averaged]

    def planned_runs(self, problem: Problem) -> int:
        plan = SearchPlan(self, problem)
        first, rows = plan.first_runs, plan.terms * problem.columns
        local = first if plan.averaged else 20 * rows * len(plan.inputs) ** 2
        return min(2 * first + local, plan.max_runs)

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        plan, first = SearchPlan(self, problem), next(iter(problem.inputs.fuzzy))
        # If a scenario fixes all fuzzy inputs, one of them is searched as a number with no width.
        inputs = plan.inputs or {first: FuzzyInput({"": FuzzyNumber(*[problem.values[first]] * 4)})}
        draws = latin_hypercube(problem.inputs, self.samples, rng) if plan.averaged else None
        response = Response(evaluate, list(inputs), problem, draws)
        cache = EvaluationCache(response, plan.max_runs // response.samples - REPEATS)
        designs = starts.unit_designs(plan.design_size, len(inputs), rng)
        searches, first_passes, thorough = {}, [], plan.thorough(problem.outputs)
        for name, term in combine_terms({**problem.inputs.fuzzy, **inputs}).items():
            boxes = AlphaCutBoxes(list(term.values()), plan.alphas, cache)
            searches[name] = TermSearch(boxes, thorough, plan.terms)
            first_passes.append(starts.first_pass(boxes.numbers, plan.corner_levels, designs))
        response.measure_repeatability(first_passes[0][-1])
        cache.run_searches(map(TermSearch.run, searches.values(), first_passes))
        found = self._tables(cache, searches)
        memberships = tables.input_memberships(plan.inputs or problem.inputs.fuzzy)
        return Outcome(
            figure_data={"fuzzy_finer": found.pop("fuzzy_finer"), "fuzzy_inputs": memberships},
            tables=found,
            findings=messages.findings(found["fuzzy"]),
            warnings=messages.warnings(found["fuzzy"]),
            method=self._method(plan.averaged),
            references=[LATIN_HYPERCUBE_REFERENCE],
        )

    def _tables(
        self, cache: EvaluationCache, searches: Mapping[str, TermSearch]
    ) -> dict[str, pd.DataFrame]:
        parts: dict[str, dict[str, pd.DataFrame]] = defaultdict(dict)
        for term, search in searches.items():
            boxes = search.boxes
            boxes.update()
            reported = np.isin(boxes.alphas, np.arange(self.levels) / (self.levels - 1))[:, None]
            parts["fuzzy"][term] = tables.summary(search)
            for name, levels in (("fuzzy_cuts", reported), ("fuzzy_finer", ~reported)):
                parts[name][term] = tables.cuts(boxes, search.searched & levels, self.confidence)
            if cache.response.averaged:
                parts["fuzzy_pbox"][term] = tables.probability_boxes(boxes)
        return {name: tables.by_column(terms, cache) for name, terms in parts.items()}

    def _method(self, averaged: list[str]) -> str:
        random = (
            f"At each value of the fuzzy inputs the model was run at the same {self.samples:,} "
            f"Latin hypercube draws of {listing(averaged)}, and the quantity bounded "
            "was the mean over these draws (for a condition, its probability). "
        )
        return (
            "Fuzzy inputs were propagated by the extension principle (Zadeh 1975), at "
            f"{self.levels} alpha-cuts. {random if averaged else ''}The least and greatest "
            "values over each cut were sought among its corners and a Latin hypercube (McKay, "
            "Beckman and Conover 1979), then by local search; such bounds are attained, so the "
            "true ones can only be wider. Centroids were computed with scikit-fuzzy, after adding "
            "cuts where the membership function bends."
        )
