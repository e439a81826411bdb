"""Fits one group of the data: the search, the intervals, the bootstrap and the bands, in order."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from uq.analysis.fit.bands import MAX_BAND_DRAWS, Bands
from uq.analysis.fit.bootstrap import bootstrap_draws
from uq.analysis.fit.identifiability import ParameterEstimate, assess_parameters
from uq.analysis.fit.likelihoods import Loss
from uq.analysis.fit.multistart import Optimum, choose_starts, find_optimum
from uq.analysis.fit.objective import Objective
from uq.analysis.fit.parameter_transform import ParameterBox
from uq.analysis.fit.predictor import Predictor
from uq.analysis.fit.wide_bounds import responsive_ranges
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
    """Everything that the tables and messages of one group are made from."""

    predictor: Predictor
    objective: Objective
    box: ParameterBox
    loss: Loss
    optimum: Optimum
    estimates: list[ParameterEstimate]
    draws: Floats
    """The bootstrap draws, as points of the unit cube."""
    bands: pd.DataFrame
    smooth_bands: pd.DataFrame
    warnings: list[str] = field(default_factory=list)
    """The warnings of checks that need more of the study than this group's fit."""

    @property
    def values(self) -> dict[str, float]:
        """The group's known parameter values and its estimates, by name."""
        return {**self.predictor.known, **{r.parameter: float(r.estimate) for r in self.estimates}}


def fit_group(
    predictor: Predictor,
    bounds: dict[str, tuple[float, float]],
    loss: Loss,
    guess: Floats,
    settings: FitSettings,
    rng: np.random.Generator,
) -> GroupFit:
    """Fit the predictor's series. `guess` has the model's own values, or NaN where it has none."""
    box = ParameterBox(bounds)
    guess = np.where(np.isnan(guess), box.values(np.full(len(box), 0.5)), guess)
    box = ParameterBox(bounds, responsive_ranges(predictor, box, guess.clip(box.low, box.high)))
    objective = Objective(box, predictor, loss)
    guess = box.unit(guess.clip(box.start_low, box.start_high))
    start = choose_starts(objective, settings.starts, guess, rng)
    if not len(start):
        reason = (predictor.failures.most_common(1) or [("the loss is not finite", 0)])[0][0]
        where = f" to {predictor.series.group}" if predictor.series.group else ""
        raise StudyError(
            f"fit: the model could not be fitted{where}, as it failed at all {predictor.runs:,} "
            f"points tried: {reason}\nMend the model, or narrow the bounds under `estimate`."
        )
    first, second = predictor(box.values(start[[0, 0]]), False)
    if not np.allclose(first, second, rtol=1e-9, atol=0, equal_nan=True):
        raise SettingError(
            "the model gives different results for the same values, so it cannot be fitted",
            "Fit a version without random draws: its mean is what the data are compared with.",
        )
    objective, optimum = find_optimum(objective, start, settings.steps, settings.confidence)
    draws = bootstrap_draws(objective, optimum, settings.draws, rng)
    values = box.values(np.vstack([optimum.unit, draws[:MAX_BAND_DRAWS]]))
    bands = Bands(predictor, loss, optimum, values, settings.confidence)
    tables = bands.at_observations(rng), bands.on_grid(rng)
    return GroupFit(
        predictor, objective, box, loss, optimum, assess_parameters(box, optimum), draws, *tables
    )
