"""Compute the rows of uncertainty.csv from runs, and the bands and histograms for its figures."""

from typing import Any

import numpy as np
import pandas as pd

from uq.analysis.core.intervals import clopper_pearson_interval, t_quantile
from uq.analysis.uncertainty import estimates
from uq.arrays import Floats, spaced
from uq.errors import StudyError
from uq.runs import Runs

COLUMNS = [
    *("output", "time", "n", "mean", "sd", "mean_low", "mean_high"),
    *("median", "low", "high", "note"),
]
BAND_COLUMNS = [
    *("output", "time", "mean", "mean_low", "mean_high", "median", "low", "high"),
    *("lower_quartile", "upper_quartile", "probability", "confidence"),
]

PROBABILITY = "a probability: the output is 0 or 1"
UNCHANGING = "the same in every run; the interval of the mean treats it as a probability"
HEAVY_TAILS = "a few extreme runs sway the mean, so its interval may be too narrow"

HISTOGRAM_TIMES = 5

_QUANTILES = ("low", "lower_quartile", "median", "upper_quartile", "high")
_BIN_COLUMNS = {
    "output": str,
    "time": float,
    "left": float,
    "right": float,
    "share": float,
    "logarithmic": bool,
}


class OutputStatistics:
    """The statistics of every output at every time. Failed runs are left out."""

    def __init__(self, runs: Runs, confidence: float) -> None:
        self.n = int(runs.ok.sum())
        if self.n < 2:
            raise StudyError(
                f"uncertainty: {self.n} of {len(runs):,} runs succeeded, and it takes at least 2\n"
                f"The first failure: {runs.first_failure}."
            )
        self.confidence = confidence
        self._bins: list[pd.DataFrame] = []
        rows = []
        for block in runs.blocks():
            times = runs.times[block.output]
            drawn = times[spaced(len(times), HISTOGRAM_TIMES)]
            for i, time in enumerate(block.times):
                # One sort gives the quantiles and the bins, and puts the failed runs' NaNs last.
                ordered = np.sort(block.values[:, i])[: self.n]
                key = {"output": block.output, "time": time}
                rows.append(key | self._statistics(ordered, block.undefined[i], block.caution[i]))
                if not block.undefined[i] and (np.isnan(time) or time in drawn):
                    edges, fractions, logarithmic = estimates.histogram(ordered)
                    bins = {"left": edges[:-1], "right": edges[1:], "share": fractions}
                    self._bins.append(pd.DataFrame(key | bins | {"logarithmic": logarithmic}))
        by_output = pd.DataFrame(rows).groupby("output", sort=False)
        self.rows = pd.concat([self._with_intervals(own) for _, own in by_output])
        """This table has `COLUMNS`, `BAND_COLUMNS`, `constant`, `heavy` and `half_width`."""

    def histograms(self) -> pd.DataFrame:
        """Return a row for each bin, for single numbers and a few times of each time series."""
        table = pd.concat(self._bins) if self._bins else pd.DataFrame(columns=list(_BIN_COLUMNS))
        return table.astype(_BIN_COLUMNS).reset_index(drop=True)

    def _statistics(self, ordered: Floats, undefined: str, caution: str) -> dict[str, Any]:
        tail = (1 - self.confidence) / 2
        quantiles = estimates.quantiles(ordered, [tail, 0.25, 0.5, 0.75, 1 - tail])
        shape = estimates.moments(ordered)
        return dict(zip(_QUANTILES, quantiles, strict=True)) | {
            "mean": shape.mean,
            "sd": shape.sd,
            "mean_absolute": estimates.mean_absolute(ordered, shape.mean),
            "ones": estimates.count_of_ones(ordered),
            "constant": bool(undefined),
            "heavy": not undefined and estimates.is_heavy_tailed(shape, self.n),
            "note": undefined or caution,
        }

    def _with_intervals(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Add intervals to one output's rows. It is a probability if it is always 0 or 1."""
        n, ones = self.n, rows["ones"].to_numpy(dtype=float)
        if probability := bool(np.isfinite(ones).all()):
            low, high = clopper_pearson_interval(ones, n, self.confidence)
            ends = {"low": np.floor(rows["low"]), "high": np.ceil(rows["high"])}
            # Values alone cannot tell an event that never happens from a quantity that is 0.
            note = UNCHANGING if (ones == 0).all() or (ones == n).all() else PROBABILITY
            rows = rows.assign(mean=ones / n, heavy=False, note=note, **ends)
            scale = 1.0
        else:
            margin = t_quantile(self.confidence, n - 1) * rows["sd"].to_numpy() / np.sqrt(n)
            low, high = rows["mean"].to_numpy() - margin, rows["mean"].to_numpy() + margin
            notes = zip(rows["note"], np.where(rows["heavy"], HEAVY_TAILS, ""), strict=True)
            rows = rows.assign(note=["; ".join(filter(None, pair)) for pair in notes])
            scale = rows["mean_absolute"].max()
        # More runs do nothing for a constant, unless it is an event that has yet to be seen.
        half_width = np.where(rows["constant"] & (not probability), np.nan, (high - low) / 2)
        return rows.assign(
            n=n,
            mean_low=low,
            mean_high=high,
            probability=probability,
            confidence=self.confidence,
            half_width=half_width / (scale or 1.0),
        )
