"""Run each analysis of a plan in each scenario, and collect the outcomes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from uq.analysis.core.base import Analysis, CrossScenarioAnalysis, Outcome
from uq.analysis.core.ranking import Ranker, disagreements
from uq.errors import StudyError
from uq.execute.executor import Executor
from uq.execute.failures import FailureLog, TooManyFailuresError
from uq.execute.store import RunStore
from uq.inputs.correlations import IMAN_CONOVER_REFERENCE, correlation_method
from uq.report.manifest import Remark
from uq.runs import Runs
from uq.study.config.plan import Plan
from uq.study.config.scenarios import Scenario
from uq.study.diagnostics.peak_censoring import PeakCensoring
from uq.words import truncated_list

MAX_NAMED = 24


@dataclass
class Runner:
    """Runs a plan once. After an error, it still holds the outcomes and failures up to then."""

    plan: Plan
    executor: Executor
    outcomes: dict[str, dict[str, Outcome]] = field(default_factory=lambda: defaultdict(dict))
    """The outcomes by analysis, and then by scenario."""
    failure_logs: list[FailureLog] = field(default_factory=list)

    def run(self) -> None:
        self.peak_times = self.plan.adapter.peak_times(self.plan.outputs)
        for name, analysis in self.plan.analyses.items():
            scenarios = self.plan.scenarios_of(name)
            together = isinstance(analysis, CrossScenarioAnalysis)
            for group in [scenarios] if together else [[each] for each in scenarios]:
                self._analyse(name, analysis, group)

    def ranking_warnings(self) -> list[Remark]:
        """Compare the rankings of the finished analyses, and say where they disagree sharply."""
        rankings = {
            s.name: [
                analysis.ranking(self.plan.problem(analysis, s), self.outcomes[name][s.name])
                for name, analysis in self.plan.analyses.items()
                if isinstance(analysis, Ranker)
            ]
            for s in self.plan.scenarios
        }
        return [Remark(text=text) for text in disagreements(rankings)]

    def _analyse(self, name: str, analysis: Analysis, scenarios: list[Scenario]) -> None:
        """Call an analysis once: with one scenario, or with all if it takes them together."""
        tasks = {each.name: _ScenarioTask(self, name, each) for each in scenarios}
        self.failure_logs += [task.log for task in tasks.values()]
        first = tasks[scenarios[0].name]
        self.executor.progress.begin(first.log.label if len(tasks) == 1 else name)
        rng = np.random.default_rng(self.executor.seed)
        try:
            with self.plan.document.locating(name):
                if isinstance(analysis, CrossScenarioAnalysis):
                    problems = {key: task.problem for key, task in tasks.items()}
                    outcome = replace(analysis.run_all(problems, rng, tasks), spans_scenarios=True)
                else:
                    outcome = analysis.run(first.problem, rng, first)
            if any(task.log.exceeded() for task in tasks.values()):
                raise TooManyFailuresError
        except StudyError as error:
            # A growing design can run out of good runs before its failures reach the limit.
            worst = max(tasks.values(), key=lambda task: (task.log.exceeded(), task.log.failed))
            if isinstance(error, TooManyFailuresError) or worst.log.exceeded():
                raise worst.log.error(worst.negative_warnings()) from None
            raise
        self.outcomes[name] |= {key: task.annotated(outcome) for key, task in tasks.items()}
        if outcome.calibrated:
            self.plan = self.plan.with_estimates(outcome.calibrated)


class _ScenarioTask:
    """One analysis in one scenario. It is the analysis's `Evaluate`, and watches its runs."""

    def __init__(self, runner: Runner, name: str, scenario: Scenario) -> None:
        self._plan = plan = runner.plan
        self._analysis = analysis = plan.analyses[name]
        self._executor, self._scenario = runner.executor, scenario
        earlier = {other: runner.outcomes[other] for other in analysis.requires}
        # A calibrator has only one outcome, which serves every scenario.
        required = {k: x.get(scenario.name) or next(iter(x.values())) for k, x in earlier.items()}
        self.problem = replace(plan.problem(analysis, scenario), required=required)
        planned = analysis.planned_runs(self.problem)
        self.log = FailureLog(name, scenario.name, plan.keys.failures.allow, planned)
        self._censoring = PeakCensoring(runner.peak_times, plan.span.end if plan.span else np.inf)
        # These are sets of values and not counts, since a design may use one draw in many runs.
        self._negative: dict[str, set[float]] = defaultdict(set)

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
        for key in () if searching else self._scenario.inputs.negative_draws(points):
            self._negative[key].update(points[key][points[key] < 0])
        wanted = list(outputs or self.problem.outputs)
        evaluator = self._plan.evaluator(wanted, outputs, times, precise)
        # Repeating cheap runs is quicker than storing a search's many small batches.
        stored = not (scratch and self._plan.adapter.cheap_runs)
        executor = self._executor if stored else replace(self._executor, store=RunStore(), used={})
        given, log = self._scenario.given, self.log
        runs = executor.evaluate(
            evaluator, points, given, log, counted=not searching, stored=stored, part=part
        )
        if not searching and outputs is None:
            self._censoring.count(runs)
        return runs

    def negative_warnings(self) -> list[str]:
        return negative_warnings({name: len(draws) for name, draws in self._negative.items()})

    def annotated(self, outcome: Outcome) -> Outcome:
        """Return a copy of the outcome, with what the study knows about this scenario's runs."""
        log, inputs, calibration = self.log, self._scenario.inputs, self._plan.calibration
        warnings = [*log.warnings(), *self.negative_warnings(), *self._censoring.warnings()]
        findings = outcome.findings + log.findings()
        outcome = replace(outcome, warnings=warnings + outcome.warnings, findings=findings)
        varied = self._analysis.varied(self.problem)
        if correlated := correlation_method(inputs, varied):
            outcome.method += f" {correlated}"
            outcome.references = [*outcome.references, IMAN_CONOVER_REFERENCE]
        if unused := [key for key in inputs.uncertain if key not in varied]:
            whose = "the fitted or the model's" if calibration else "the model's"
            held = f"at {whose} own value: {truncated_list(unused, MAX_NAMED)}."
            if self._analysis.uses_ranges(self.problem):
                outcome.warnings.append(f"Not varied here, and so {held}")
            else:  # The user asked for this, as with a plain simulation, so it is no warning.
                outcome.findings.append(f"This uses no ranges, so it keeps these inputs {held}")
        if calibration:
            calibration.annotate(self._analysis, outcome)
        return outcome


def negative_warnings(counts: Mapping[str, int]) -> list[str]:
    return [
        f"{name} was negative in {count:,} of its draws. If it cannot be, add min = 0 to the input."
        for name, count in counts.items()
    ]
