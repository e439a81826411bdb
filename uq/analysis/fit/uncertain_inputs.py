"""Finds the uncertain inputs that change the fitted curve, which the fit holds at one value."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from uq.analysis.core.base import Problem
from uq.analysis.fit.fit_one import GroupFit
from uq.arrays import Floats
from uq.inputs.space import Inputs
from uq.words import truncated_list

MAX_NOISE = 1e-6
"""A change below this fraction of a column's largest value is taken as solver error."""
_QUANTILES = np.array([0.001, 0.3, 0.6, 0.999])
_BASE = 2
"""An input is at this quantile while another moves. A median of 0 could hide the other's effect."""


def input_warnings(fit: GroupFit, problem: Problem) -> Iterator[str]:
    """Move each input from its value in the fit across its range. Warn if a prediction changes."""
    predictor, held = fit.predictor, {**problem.values, **fit.values}
    names = [name for name in problem.inputs.uncertain if name not in predictor.names]
    if not names:
        return
    levels = {name: [*_levels(problem.inputs, name), held[name]] for name in names}
    base = fit.values | {name: values[_BASE] for name, values in levels.items()}
    points = np.array([[*(base | {name: x}).values()] for name in names for x in levels[name]])
    model = replace(predictor, names=list(base), known={}, slow_hint="")
    means = model(points, precise=True)
    means = model(points) if model.failures else means
    means = means.reshape(len(names), len(_QUANTILES) + 1, -1)
    change = np.fmax.reduce(means, axis=1) - np.fmin.reduce(means, axis=1)
    affects = np.zeros(len(names), dtype=bool)
    for rows in predictor.columns.values():
        size = np.fmax.reduce(abs(means[:, :, rows]), axis=(1, 2))
        affects |= (change[:, rows] > MAX_NOISE * size[:, None]).any(axis=1)
    if affecting := truncated_list(compress(names, affects)):
        yield (
            f"These [inputs] change what was observed: {affecting}. The fit holds them at one "
            "value, and other analyses vary them without fitting again. Those runs no longer match "
            "the data, so their bands are too wide, in the observed period too, and the fit's own "
            "intervals leave this uncertainty out. To keep the match, move them from [inputs] to "
            "`estimate` under [fit]."
        )


def _levels(inputs: Inputs, name: str) -> Floats:
    """Return values of an input from one end of its range to the other."""
    if name in inputs.random:
        return inputs.random[name].ppf(_QUANTILES)
    corners = [x for term in inputs.fuzzy[name].terms.values() for x in term.corners]
    return np.asarray(min(corners) + np.ptp(corners) * _QUANTILES)
