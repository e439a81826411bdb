"""Compute the rows of prcc.csv from runs, and the points for its scatter plots."""

from typing import Any

import numpy as np
import pandas as pd

from uq.analysis.indices.table import IndexEstimate, TableLayout
from uq.analysis.prcc import inference
from uq.analysis.prcc.monotone import MonotoneTest
from uq.analysis.prcc.regression import RankedInputs, RankRegression, min_runs
from uq.arrays import Floats, Mask, spaced
from uq.errors import InputError
from uq.notes import CONSTANT, NOT_MONOTONE
from uq.runs import Runs

REVERSES = f"{NOT_MONOTONE}: the output rises and falls with this input, so use Sobol indices"
NOTHING_LEFT = "undefined: other inputs fix the order of the output exactly"
COLLINEAR = "nearly determined by other inputs, so its own effect is hard to tell"

SCATTER_INPUTS = 3
"""This many top inputs get scatter plots, and as many again if they are not monotone."""
SCATTER_POINTS = 400
SCATTER_TIMES = 5

_MIN_DIFFERING_RUNS = 10
_MAX_VIF = 20
_COLUMNS = ["prcc", "low", "high", "p_value", "p_adjusted", "rank", "n", "note"]
_COLUMNS += ["dummy", "r_squared"]
_SCATTER_COLUMNS = ["output", "time", "parameter", "input_rank", "output_rank"]


class PRCCEstimates:
    """The PRCCs of every output at every time. Failed and incomplete runs are left out."""

    def __init__(self, runs: Runs, confidence: float) -> None:
        self._confidence = confidence
        self._names = np.array([str(name) for name in runs.points.columns], dtype=object)
        columns = [column.to_numpy(dtype=float) for _, column in runs.points.items()]
        usable = runs.ok.copy()
        for column in columns:
            usable &= np.isfinite(column)
        self.n = int(usable.sum())
        self._usable: Mask | slice = slice(None) if usable.all() else usable
        self._varies = np.array([_varies(column[self._usable]) for column in columns], dtype=bool)
        self._check_size(len(runs))
        varying = (columns[j][self._usable] for j in np.flatnonzero(self._varies))
        self._inputs = RankedInputs(list(self._names[self._varies]), varying, self.n)
        self._monotone = MonotoneTest(self._inputs)

        self.unexplained: list[str] = []
        """An output is listed here once for each time at which the regression fits it poorly."""
        self._estimates: list[tuple[str, float, IndexEstimate]] = []
        self._scatter: list[dict[str, Any]] = []
        for block in runs.blocks():
            times = runs.times[block.output]
            plotted = times[spaced(len(times), SCATTER_TIMES)]
            for i, time in enumerate(block.times):
                values = block.values[self._usable, i]
                if block.undefined[i] or not _varies(values):
                    estimate = IndexEstimate(notes={block.undefined[i] or CONSTANT: True})
                else:
                    plot = np.isnan(time) or time in plotted
                    estimate = self._estimate(block.output, time, values, block.caution[i], plot)
                self._estimates.append((block.output, time, estimate))

    def table(self) -> pd.DataFrame:
        """Return a row for each output, time and input, in the order given."""
        layout = TableLayout({"parameter": list(self._names)}, self._varies, _COLUMNS)
        return layout.fill(self._estimates).assign(n=self.n)

    def scatter(self) -> pd.DataFrame:
        """Return a few hundred runs for each top input, with the ranks as percentiles."""
        parts = [pd.DataFrame(part) for part in self._scatter]
        empty = pd.DataFrame(columns=_SCATTER_COLUMNS, dtype=float)
        return pd.concat(parts, ignore_index=True) if parts else empty

    def _check_size(self, total: int) -> None:
        k = int(self._varies.sum()) if self.n > 1 else len(self._names)
        if self.n < min_runs(k):
            omitted = f" ({total - self.n:,} more failed or lack a value)" if total > self.n else ""
            raise InputError(
                f"PRCC of {k} inputs needs at least {min_runs(k)} runs, not {self.n}{omitted}"
            )
        if not k:
            raise InputError("PRCC needs at least one input that varies, and all are constant")

    def _estimate(
        self, output: str, time: float, values: Floats, caution: str, plot: bool
    ) -> IndexEstimate:
        inputs = self._inputs
        fit = RankRegression(inputs, values)
        low, high = inference.interval(inputs, fit, self._confidence)
        p = inference.p_values(fit, inputs.dof)
        order = np.argsort(-abs(fit.fisher_z), kind="stable")[: int(np.isfinite(fit.prcc).sum())]
        rank = np.full(inputs.k, np.nan)
        rank[order] = np.arange(1, len(order) + 1)
        r_squared = 1 - fit.residual_sd**2 * (self.n - 1) / inputs.dof
        # If the output has ties, R^2 can be at most 12 times the variance of rank / n.
        if r_squared < 0.5 * 12 * fit.rank_sd**2:
            self.unexplained.append(output)
        reverses = self._monotone.reversals(fit)
        if plot:
            rest = order[SCATTER_INPUTS:]
            for j in [*order[:SCATTER_INPUTS], *rest[reverses[rest]][:SCATTER_INPUTS]]:
                self._scatter.append({"output": output, "time": time} | self._points(fit, j))
        # A design with few runs for its inputs has some variance inflation by chance alone.
        collinear = inputs.vif * inputs.dof / self.n > _MAX_VIF
        dummy = inference.dummy_level(inputs.dof, self._confidence)
        estimate = IndexEstimate(
            {"prcc": fit.prcc, "low": low, "high": high, "rank": rank, "dummy": dummy},
            {NOTHING_LEFT: np.isnan(fit.prcc), REVERSES: reverses, COLLINEAR: collinear},
        )
        estimate.values.update(p_value=p, p_adjusted=inference.holm(p), r_squared=r_squared)
        estimate.note_all(caution, _nearly_constant_note(fit))
        return estimate

    def _points(self, fit: RankRegression, j: int) -> dict[str, Any]:
        """Return the points of input j's partial residual plot."""
        rows = (inference.stratified_points(min(self.n, SCATTER_POINTS)) * self.n).astype(np.intp)
        ranks = self._inputs.ranks[rows, j]
        adjusted = fit.residuals[rows] + fit.slopes[j] * ranks
        return {
            "parameter": self._names[self._varies][j],
            "input_rank": np.round(50 + 100 * self._inputs.rank_sd[j] * ranks, 2),
            "output_rank": np.round(50 + 100 * fit.rank_sd * adjusted, 4),
        }


def _varies(values: Floats) -> bool:
    return bool((values != values[:1]).any())


def _nearly_constant_note(fit: RankRegression) -> str:
    """Return a note if all but a handful of runs give the same value, and "" otherwise."""
    n = len(fit.ranks)
    mode = np.median(fit.ranks[: 2 * _MIN_DIFFERING_RUNS + 1])
    differ = int((fit.ranks != mode).sum())
    if differ >= min(_MIN_DIFFERING_RUNS, n / 4):
        return ""
    return f"the output is the same in all but {differ} of the runs"
