"""Warns of columns of the data that are wrongly taken, or not taken, for running totals.

Each value of a running total contains the errors of all earlier values. Every loss assumes
independent errors, so a fit to the totals themselves gives intervals that are far too narrow.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uq.analysis.core.base import Problem
from uq.analysis.fit.fit_one import GroupFit
from uq.analysis.fit.levenberg_marquardt import minimize
from uq.analysis.fit.likelihoods import MIN_RELATIVE_SD, NegativeBinomial, are_counts
from uq.analysis.fit.multistart import choose_starts
from uq.arrays import Floats

MAX_FALLING_FRACTION = 0.2
"""The largest fraction of the steps of a running total that may go back. One step always may."""
MAX_OUTFLOW = 0.1
"""A quantity accumulates if what leaves it is below this fraction of its rise."""
TRIAL_RUNS = 300

_CUMULATIVE_NAME = re.compile(
    r"(?i:[ck]umm?ul(?:a[td]|[ée]|ier)|(?<![a-z])cum(?:m?ul)?(?:(?![^\W\d_])"
    r"|case|death|dead|in[cf]|adm|icu|hosp|pos|conf|rec|rep|test|vac|dose|sum|count|tot|num|new))"
    r"|(?<![A-Za-z])[Cc]um(?:ul)?(?=[A-Z][a-z]|[A-Z]$)|[a-z]Cum(?:ul)?(?![a-z])"
)
"""This finds "cum" only alone or before a known word, as it also begins names such as Cumming."""


def running_total_warnings(fit: GroupFit, problem: Problem) -> Iterator[str]:
    """Compare what `cumulative` and `observe` say of each column with the data and the model."""
    found, known = {}, fit.predictor.series.directions
    for name in fit.predictor.columns:
        column, quantity = _Column(name, fit, problem), fit.predictor.observed[name].expression
        if known.get(name) and column.can_turn_back(known[name]):
            yield (
                f'"{name}" is under `cumulative`, but {quantity} does not only move the same way '
                "in the model. If the column is a running total, observe a quantity that only "
                "counts. If not, take it out of `cumulative`."
            )
        if name not in known and column.has_peaked() and column.is_one_way(1):
            yield (
                f'"{name}" ends far below its peak, but {quantity} only rises in the model. If '
                f"each value counts one period, observe increase({quantity})."
            )
        if name not in known and (evidence := column.evidence_of_total()):
            found[name] = evidence
    if not found:
        return
    needs_count_loss = are_counts(fit.loss.observed).all() and not fit.loss.counts
    loss = ' and loss = "negative_binomial"' if needs_count_loss else ""
    reasons = " ".join(
        f'"{name}" looks like a running total: it rarely or never turns back, and {evidence}.'
        for name, evidence in found.items()
    )
    entries = ", ".join(
        f"{_toml_key(name)} = {json.dumps(bool(value))}"
        for name, value in {**known, **dict.fromkeys(found, True)}.items()
    )
    yield (
        f"{reasons} Each total repeats the errors of those before it, so the intervals are much "
        f"too narrow. To fit the new counts between rows, set cumulative = {{ {entries} }}{loss} "
        "under [fit]. If each value is a separate measurement, as in a survey, write false there. "
        "If it counts only its own period, write false and observe increase(...)."
    )


def _toml_key(name: str) -> str:
    """Return a column's name as it must be typed in a study file."""
    return name if name.isascii() and name.isidentifier() else json.dumps(name, ensure_ascii=False)


class _Column:
    """One observed column of a fit, with the tests of whether it is a running total."""

    def __init__(self, name: str, fit: GroupFit, problem: Problem) -> None:
        self.name, self.fit, self.problem = name, fit, problem
        self.observed, self.rows = fit.predictor.observed[name], fit.predictor.columns[name]
        self.values, self.fitted = fit.loss.observed[self.rows], fit.optimum.mean[self.rows]

    def _outflow_ratio(self, direction: int) -> float:
        """Return the flow against a direction (1 up, -1 down) over the net move, or NaN."""
        problem, end = self.problem, self.fit.predictor.series.time.max()
        given = {name: x for name, x in problem.values.items() if name not in problem.derived}
        expression = f"{direction}*({self.observed.expression})"
        return problem.outflow_ratio(expression, given | self.fit.values, problem.start, end)

    def is_one_way(self, direction: int) -> bool:
        """Tell from the model's flows, or else from trial runs, whether it only moves this way."""
        if not np.isnan(ratio := self._outflow_ratio(direction)):
            return ratio < MAX_OUTFLOW
        points = self.fit.box.candidates(TRIAL_RUNS, self.fit.rng)
        means = np.vstack([self.fit.objective.means(points)[:, self.rows], self.fitted])
        # Negative values and falls below a quarter may come from a Python model's own solver.
        means = means[(means >= -0.01 * means.max(axis=1, keepdims=True)).all(axis=1), ::direction]
        return not (means < 0.75 * np.maximum.accumulate(means, axis=1) - 1e-6).any()

    def can_turn_back(self, direction: int) -> bool:
        """Tell whether the quantity behind a declared total also moves the other way in the fit."""
        turns = -self.fitted.clip(max=0).sum() > MAX_OUTFLOW * self.fitted.sum()
        return turns or self._outflow_ratio(direction) >= MAX_OUTFLOW

    def has_peaked(self) -> bool:
        """Tell whether values at single times end far below their peak, while their fit rises."""
        *before, last = map(np.mean, np.array_split(self.values, min(4, len(self.values))))
        fit_rises = self.fitted[-1] - self.fitted[0] > 0.99 * abs(np.diff(self.fitted)).sum()
        return fit_rises and not self.observed.increase and 0 <= 1.5 * last < max(before)

    def evidence_of_total(self) -> str:
        """Return the reason for taking the column as a running total, or "" if there is none."""
        increase, direction = self.observed.increase, int(np.sign(self.values[-1] - self.values[0]))
        # A total that counts down, such as the remaining susceptibles, is tested upside down.
        values, fitted = direction * self.values, direction * self.fitted
        steps, residuals = np.diff(values), values - fitted
        if not direction or (steps < 0).sum() > max(1, MAX_FALLING_FRACTION * len(steps)):
            return ""
        if _CUMULATIVE_NAME.search(self.name):
            return "its name says so"
        is_exact = np.mean(residuals**2) <= MIN_RELATIVE_SD**2 * np.mean(values**2)
        if increase and direction > 0 and not is_exact and self._may_be_added_up():
            return "it may as well hold totals as the count of each period"
        # Independent errors change sign at half of the steps, and accumulated ones far less often.
        sign_changes = np.count_nonzero(np.diff(residuals > 0))
        if sign_changes > max(3 * np.sqrt(len(steps)), len(steps) / 3):
            return ""
        # Fractions that fall fastest at first are usually measurements of a decay, as of a drug.
        times, first = np.unique(self.fit.predictor.series.time[self.rows], return_index=True)
        slopes = np.diff(fitted[first]) / np.diff(times)
        is_decay = direction < 0 and (self.values % 1).any() and (slopes <= slopes[:1]).all()
        # Exact data have no errors to accumulate, so only the flows of a model file can mark them.
        if is_exact and not self._outflow_ratio(direction) < MAX_OUTFLOW:
            return ""
        if not increase and not is_decay and self.is_one_way(direction):
            return f"{self.observed.expression} moves only one way in the model"
        if not is_exact and _too_few_falls(values, fitted):
            return "independent errors of this size would turn it back more often"
        return ""

    def _may_be_added_up(self) -> bool:
        """Test whether the column's differences, as counts, are about as likely as its values."""
        series, steps = self.fit.predictor.series, np.diff(self.values, prepend=0)
        if not are_counts(series.values).all():
            return bool((steps >= 0).all())  # The size of their errors is not known.
        if abs(self.values - self.fitted).max() < 1 < np.median(steps):
            return False  # These are exact data that were rounded.
        differences, deviances = series.values.copy(), []
        differences[self.rows] = steps.clip(min=0)
        for data in (differences, series.values):
            other = replace(self.fit.objective, loss=NegativeBinomial(data, series.column))
            start = choose_starts(other, 6, self.fit.optimum.unit, self.fit.rng)
            deviances.append(minimize(other, start, 0.01, 50).deviance.min())
        return bool(deviances[0] < deviances[1] + 2)


def _too_few_falls(values: Floats, fitted: Floats) -> bool:
    """Test whether the data fall less often than independent errors would make them.

    Only the upper half of their range is tested, because errors often grow with the value.
    """
    from scipy.special import ndtr, pdtr

    high = values >= (values.min() + values.max()) / 2
    step_sd = np.sqrt(2 * np.mean((values - fitted)[high] ** 2))
    step_sd = max(step_sd, MIN_RELATIVE_SD * abs(values).max())
    steps = np.diff(values)
    tested = high[:-1] & (steps != 0)
    expected = ndtr(-np.diff(fitted)[tested] / step_sd).sum()
    return bool(pdtr((steps[tested] < 0).sum(), expected) < 0.01)
