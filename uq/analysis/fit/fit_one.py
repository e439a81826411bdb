"""The whole fit of one group."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from uq.analysis.fit.bands import BAND_DRAWS, Bands
from uq.analysis.fit.bootstrap import draw
from uq.analysis.fit.identifiability import Identifiability, verdicts
from uq.analysis.fit.multistart import Optimum, choose_starts, search_within_ranges
from uq.analysis.fit.objective import Objective
from uq.analysis.fit.predictor import Predictor
from uq.arrays import Floats
from uq.errors import SettingError, StudyError


@dataclass(frozen=True)
class FitSettings:
    starts: int
    steps: int
    draws: int
    confidence: float


@dataclass(frozen=True)
class GroupFit:
    curve: Predictor
    objective: Objective
    optimum: Optimum
    verdicts: list[Identifiability]
    draws: Floats
    """(n, k), in the unit cube."""
    band: pd.DataFrame
    """The limits of the fit and of new data, a row an observation."""
    smooth: pd.DataFrame
    warnings: list[str] = field(default_factory=list)
    """The warnings of checks that need more of the study than this group's fit."""


def fit_group(
    curve: Predictor,
    objective: Objective,
    guess: Floats,
    effort: FitSettings,
    rng: np.random.Generator,
) -> GroupFit:
    box = objective.box
    start = choose_starts(objective, effort.starts, guess, rng)
    if not len(start):
        reason = (curve.failures.most_common(1) or [("the loss is not finite", 0)])[0][0]
        where = f" to {curve.series.group}" if curve.series.group else ""
        raise StudyError(
            f"fit: the model could not be fitted{where}, as it failed at all {curve.runs:,} "
            f"points tried: {reason}\nMend the model, or narrow the bounds under `estimate`."
        )
    _require_repeatable(curve, box.values(start[0]))
    objective, optimum = search_within_ranges(objective, start, effort.steps, effort.confidence)
    draws = draw(objective, optimum, effort.draws, rng)
    values = box.values(np.vstack([optimum.unit, draws[:BAND_DRAWS]]))
    bands = Bands(curve, objective.loss, optimum, values, effort.confidence)
    band, smooth = bands.at_observations(rng), bands.between(rng)
    return GroupFit(curve, objective, optimum, verdicts(box, optimum), draws, band, smooth)


def _require_repeatable(curve: Predictor, values: Floats) -> None:
    first, second = curve(np.array([values, values]), False)
    if not np.allclose(first, second, rtol=1e-9, atol=0, equal_nan=True):
        raise SettingError(
            "the model gives different results for the same values, so it cannot be fitted",
            "Fit a version without random draws: its mean is what the data are compared with.",
        )
