"""Running a plan: each analysis in each scenario, through one `evaluate`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from uq.analysis.core.base import Analysis, Outcome
from uq.analysis.core.ranking import Ranker, disagreements
from uq.errors import StudyError
from uq.execute.executor import Executor
from uq.execute.failures import FailureLog, TooManyFailuresError
from uq.execute.store import RunStore
from uq.inputs.correlations import REFERENCE, correlation_method
from uq.runs import Runs
from uq.study.adapters.ode_model import OdeModelAdapter
from uq.study.config.plan import Plan
from uq.study.config.scenarios import Scenario
from uq.study.diagnostics.peak_censoring import PeakCensoring
from uq.words import listing


@dataclass
class Runner:
    """Gathers outcomes and tallies. After a failure, it holds what was done up to then."""

    plan: Plan
    executor: Executor
    outcomes: dict[str, dict[str, Outcome]] = field(default_factory=lambda: defaultdict(dict))
    """Analysis -> scenario -> outcome."""
    tallies: list[FailureLog] = field(default_factory=list)

    def run(self) -> None:
        for name, analysis in self.plan.analyses.items():
            for scenario in self.plan.scenarios_of(name):
                outcome = self._analyse(name, analysis, scenario)
                self.outcomes[name][scenario.name] = outcome
                if self.plan.calibration:
                    self.plan.calibration.annotate(analysis, outcome)
                if outcome.calibrated:
                    self.plan = self.plan.revised(outcome.calibrated)

    def ranking_warnings(self) -> list[str]:
        """Compare the rankings of the finished analyses, and say where they disagree sharply."""
        plan = self.plan
        rankings = {
            scenario.name: [
                analysis.ranking(
                    plan.problem(analysis, scenario), self.outcomes[name][scenario.name]
                )
                for name, analysis in plan.analyses.items()
                if isinstance(analysis, Ranker)
            ]
            for scenario in plan.scenarios
        }
        return disagreements(rankings)

    @cached_property
    def _peak_times(self) -> list[str]:
        subject = self.plan.subject
        return subject.peak_times(self.plan.outputs) if isinstance(subject, OdeModelAdapter) else []

    def _analyse(self, name: str, analysis: Analysis, scenario: Scenario) -> Outcome:
        plan = self.plan
        problem = plan.problem(analysis, scenario)
        tally = FailureLog(
            name, scenario.name, plan.keys.failures.allow, analysis.planned_runs(problem)
        )
        self.tallies.append(tally)
        self.executor.progress.begin(tally.label)
        horizon = PeakCensoring(self._peak_times, plan.span.end if plan.span else np.inf)
        evaluate = _Evaluate(plan, self.executor, scenario, list(problem.outputs), tally, horizon)
        rng = np.random.default_rng(self.executor.seed)
        try:
            with plan.document.locating(name):
                outcome = analysis.run(problem, rng, evaluate)
            tally.check()
        except StudyError as error:
            # A growing design can fail for want of runs before its tally reaches the limit.
            if isinstance(error, TooManyFailuresError) or tally.exceeded:
                raise tally.error(evaluate.warnings()) from None
            raise
        outcome.warnings[:0] = [*tally.warnings(), *evaluate.warnings(), *horizon.warnings()]
        outcome.findings += tally.findings()
        varied = analysis.varied(problem)
        if correlated := correlation_method(scenario.inputs, varied):
            outcome.method += f" {correlated}"
            outcome.references.append(REFERENCE)
        if unused := [key for key in scenario.inputs.uncertain if key not in varied]:
            whose = "the fitted or the model's" if plan.calibration else "the model's"
            held = f"at {whose} own value: {listing(unused)}."
            if analysis.uses_ranges(problem):
                outcome.warnings.append(f"Not varied here, and so {held}")
            else:  # As in [simulate], this is what the user asked for.
                outcome.findings.append(f"This uses no ranges, and holds with these inputs {held}")
        return outcome


@dataclass
class _Evaluate:
    """The `Evaluate` of one analysis in one scenario."""

    plan: Plan
    executor: Executor
    scenario: Scenario
    wanted: list[str]
    tally: FailureLog
    horizon: PeakCensoring
    _negative: dict[str, set[float]] = field(default_factory=lambda: defaultdict(set))
    """The draws themselves, since a design may use one in many runs."""

    def __call__(
        self,
        points: pd.DataFrame,
        *,
        outputs: Mapping[str, str] | None = None,
        times: Sequence[float] | None = None,
        precise: bool = False,
        searching: bool = False,
        scratch: bool = False,
        part: int = 0,
    ) -> Runs:
        for key in () if searching else self.scenario.inputs.negative_draws(points):
            self._negative[key].update(points[key][points[key] < 0])
        evaluator = self.plan.evaluator(list(outputs or self.wanted), outputs, times, precise)
        executor = self.executor
        # Solving equations again is quicker than storing a search's many small batches.
        if dropped := scratch and isinstance(self.plan.subject, OdeModelAdapter):
            executor = replace(executor, store=RunStore(), used={})
        runs = executor.evaluate(
            *(evaluator, points, self.scenario.given, self.tally),
            counted=not searching,
            stored=not dropped,
            part=part,
        )
        if not searching and outputs is None:
            self.horizon.count(runs)
        return runs

    def warnings(self) -> list[str]:
        return negative_warnings({name: len(draws) for name, draws in self._negative.items()})


def negative_warnings(counts: Mapping[str, int]) -> list[str]:
    return [
        f"{name} was negative in {count:,} of its draws. If it cannot be, add min = 0 to the input."
        for name, count in counts.items()
    ]
