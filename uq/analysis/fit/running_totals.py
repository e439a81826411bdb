"""Warns of columns of the data that seem to be running totals.

Each value of a running total contains the errors of all earlier values. Every loss assumes
independent errors, so a fit to the totals themselves gives intervals that are far too narrow.
"""

import json
import re
from collections.abc import Callable, Mapping

import numpy as np

from uq.analysis.fit.fit_one import GroupFit
from uq.analysis.fit.likelihoods import MIN_RELATIVE_SD
from uq.arrays import Floats

MAX_FALLING_FRACTION = 0.2
"""The largest fraction of the steps of a running total that may go down. One step always may."""
MAX_OUTFLOW = 0.1
"""A quantity accumulates if what leaves it is below this fraction of its rise."""

_CUMULATIVE_NAME = re.compile(
    r"(?i:[ck]umul|(?<![a-z])cum(?:(?![aeioub])|in[cf]|adm|icu))|(?<![A-Za-z])[Cc]um[A-Z]"
)
"""Before a vowel or a b, "cum" usually begins another word, such as Cumilla or Cumbria."""


def running_total_warnings(
    fit: GroupFit, declared: Mapping[str, bool], outflow_ratio: Callable[[str], float]
) -> list[str]:
    """Warn of each column that seems to be a running total, unless `declared` says what it is.

    `outflow_ratio` gives what leaves a model quantity divided by its rise, or NaN if unknown.
    """
    found = {
        name: evidence
        for name in fit.predictor.columns
        if name not in declared and (evidence := _evidence(fit, name, outflow_ratio))
    }
    if not found:
        return []
    values = fit.predictor.series.values
    needs_count_loss = ((values >= 0) & (values % 1 == 0)).all() and not fit.loss.counts
    loss = ' and loss = "negative_binomial"' if needs_count_loss else ""
    reasons = " ".join(
        f'"{name}" looks like a running total: it rarely or never falls, and {evidence}.'
        for name, evidence in found.items()
    )
    entries = ", ".join(
        f"{_toml_key(name)} = {json.dumps(value)}"
        for name, value in {**declared, **dict.fromkeys(found, True)}.items()
    )
    return [
        f"{reasons} Each total repeats the errors of those before it, so the intervals are much "
        f"too narrow. To fit the new counts between rows, set cumulative = {{ {entries} }}{loss} "
        "under [fit]. If each value is a separate measurement, as in a survey, write false there."
    ]


def _toml_key(name: str) -> str:
    """Return a column's name as it must be typed in a study file."""
    return name if name.isascii() and name.isidentifier() else json.dumps(name, ensure_ascii=False)


def _evidence(fit: GroupFit, name: str, outflow_ratio: Callable[[str], float]) -> str:
    """Return the reason for taking a column as a running total, or "" if there is none."""
    observed, rows = fit.predictor.observed[name], fit.predictor.columns[name]
    values, fitted = fit.predictor.series.values[rows], fit.optimum.mean[rows]
    steps, residuals = np.diff(values), values - fitted
    if len(values) < 2 or values[-1] <= values[0]:
        return ""
    if (steps < 0).sum() > max(1, MAX_FALLING_FRACTION * len(steps)):
        return ""
    if _CUMULATIVE_NAME.search(name):
        return "its name says so"
    # Independent errors change sign at half of the steps, and accumulated ones far less often.
    sign_changes = np.count_nonzero(np.diff(residuals > 0))
    if sign_changes > max(3 * np.sqrt(len(steps)), len(steps) / 3):
        return ""
    ratio = np.inf if observed.increase else outflow_ratio(observed.expression)
    if ratio < MAX_OUTFLOW:
        return f"{observed.expression} only accumulates in the model"
    if np.mean(residuals**2) <= MIN_RELATIVE_SD**2 * np.mean(values**2):
        return ""  # Exact data have no errors to accumulate.
    if np.isnan(ratio) and name not in fit.predictor.decreasing:
        return f"the model's {observed.expression} did not fall in any trial run"
    if _too_few_falls(values, fitted):
        return "independent errors of this size would make it fall more often"
    return ""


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
