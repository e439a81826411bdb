"""Fits one group of the data: the scan of wide bounds, the search, and the bootstrap, in order."""

from dataclasses import dataclass

import numpy as np

from uq.analysis.fit.bootstrap import bootstrap_draws
from uq.analysis.fit.identifiability import assess_parameters
from uq.analysis.fit.likelihoods import Loss
from uq.analysis.fit.multistart import choose_starts, find_optimum
from uq.analysis.fit.objective import Objective
from uq.analysis.fit.parameter_transform import ParameterBox
from uq.analysis.fit.predictor import Predictor
from uq.analysis.fit.wide_bounds import responsive_ranges
from uq.arrays import Floats
from uq.errors import SettingError, StudyError


@dataclass
class GroupFit:
    """The fit of one group. After `run`, its tables and messages can be made from it."""

    predictor: Predictor
    box: ParameterBox
    loss: Loss
    confidence: float
    rng: np.random.Generator

    def run(self, guess: Floats, starts: int, steps: int, draws: int) -> None:
        """Fit the series. `guess` has the model's own values, or NaN where it has none."""
        predictor, box = self.predictor, self.box
        guess = np.where(np.isnan(guess), box.values(np.full(len(box), 0.5)), guess)
        sizes = responsive_ranges(predictor, box, guess.clip(box.low, box.high))
        self.box = box = ParameterBox(box.bounds, sizes)
        objective = Objective(box, predictor, self.loss)
        guess = box.unit(guess.clip(box.start_low, box.start_high))
        start = choose_starts(objective, starts, guess, self.rng)
        if not len(start):
            reason = (predictor.failures.most_common(1) or [("the loss is not finite", 0)])[0][0]
            where = f" to {predictor.series.group}" if predictor.series.group else ""
            raise StudyError(
                f"fit: the model could not be fitted{where}, as it failed at all {predictor.runs:,}"
                f" points tried: {reason}\nFix the model, or narrow the bounds under `estimate`."
            )
        first, second = predictor(box.values(start[[0, 0]]))
        if not np.allclose(first, second, rtol=1e-9, atol=0, equal_nan=True):
            raise SettingError(
                "the model gives different results for the same values, so it cannot be fitted",
                "Fit a version without random draws: its mean is what the data are compared with.",
            )
        self.objective, self.optimum = find_optimum(objective, start, steps, self.confidence)
        self.estimates = assess_parameters(box, self.optimum)
        self.values = {**predictor.known, **{row.parameter: row.estimate for row in self.estimates}}
        """The group's known parameter values and its estimates, by name."""
        self.draws = bootstrap_draws(self.objective, self.optimum, draws, self.rng)
        """The bootstrap draws, as points of the unit cube."""
