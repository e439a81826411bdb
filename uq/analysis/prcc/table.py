"""Runs -> the rows of prcc.csv."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uq.analysis.prcc import inference
from uq.analysis.prcc.monotone import MonotoneTest
from uq.analysis.prcc.regression import RankedInputs, RankRegression, fewest_runs
from uq.arrays import Floats, Mask, Texts, spaced
from uq.errors import InputError
from uq.notes import CONSTANT, HELD_FIXED, NOT_MONOTONE
from uq.runs import Runs

REVERSES = f"{NOT_MONOTONE}: the output rises and falls with this input, so use Sobol indices"
NOTHING_LEFT = "undefined: other inputs fix the order of the output exactly"
ENTANGLED = "nearly determined by other inputs, so its own effect is hard to tell"

SCATTER_INPUTS = 3
"""Leading inputs kept for scatter plots. As many again are kept if they are not monotone."""
SCATTER_POINTS = 400
SCATTER_TIMES = 5

_FEW_RUNS = 10
_HIGH_INFLATION = 20
_FIGURES = ("prcc", "low", "high", "p_value", "p_adjusted", "rank", "dummy", "r_squared")
_COLUMNS = ["output", "time", "parameter", *_FIGURES[:6], "n", "note", *_FIGURES[6:]]
_SCATTER_COLUMNS = ["output", "time", "parameter", "input_rank", "output_rank"]

_Rows = dict[str, NDArray[Any]]


class Ranking:
    """The PRCCs of some runs. Failed runs, and points with a missing value, are left out."""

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
        """The outputs, once for each such time, that the inputs' trends explain poorly."""
        self._rows: list[_Rows] = []
        self._scatter: list[_Rows] = []
        for block in runs.blocks():
            times = runs.times[block.output]
            plotted = times[spaced(len(times), SCATTER_TIMES)]
            for i, time in enumerate(block.times):
                where = {"output": block.output, "time": time}
                values = block.values[self._usable, i]
                if block.undefined[i] or not _varies(values):
                    self._add(where, {}, block.undefined[i] or CONSTANT)
                else:
                    self._rank(where, values, block.caution[i], np.isnan(time) or time in plotted)

    def table(self) -> pd.DataFrame:
        """A row for each output, time and input, in the order given."""
        return _frame(self._rows, _COLUMNS).astype({"rank": "Int64"})

    def scatter(self) -> pd.DataFrame:
        """A few hundred runs for the leading inputs, with ranks as percentiles."""
        return _frame(self._scatter, _SCATTER_COLUMNS)

    def _check_size(self, total: int) -> None:
        k = int(self._varies.sum()) if self.n > 1 else len(self._names)
        if self.n < fewest_runs(k):
            lost = f" ({total - self.n:,} more failed or lack a value)" if total > self.n else ""
            raise InputError(
                f"PRCC of {k} inputs needs at least {fewest_runs(k)} runs, not {self.n}{lost}"
            )
        if not k:
            raise InputError("PRCC needs at least one input that varies, and all are constant")

    def _rank(self, where: dict[str, Any], values: Floats, caution: str, plot: bool) -> None:
        inputs = self._inputs
        fit = inputs.fit(values)
        low, high = inference.interval(inputs, fit, self._confidence)
        p = inference.p_values(fit, inputs.freedom)
        order = np.argsort(-abs(fit.fisher_z), kind="stable")[: int(np.isfinite(fit.prcc).sum())]
        rank = np.full(inputs.k, np.nan)
        rank[order] = np.arange(1, len(order) + 1)
        r_squared = 1 - fit.residual_sd**2 * (self.n - 1) / inputs.freedom
        # Ties cap what untied ranks can explain, at 12 times the variance of rank / n.
        if r_squared < 0.5 * 12 * fit.rank_sd**2:
            self.unexplained.append(where["output"])
        dummy = inference.dummy_level(inputs.freedom, self._confidence)
        figures = (fit.prcc, low, high, p, inference.holm(p), rank, dummy, r_squared)
        reverses = self._monotone.reversals(fit)
        notes = self._notes(fit, reverses, [caution, _few_differ(fit)])
        self._add(where, dict(zip(_FIGURES, figures, strict=True)), notes)
        if plot:
            rest = order[SCATTER_INPUTS:]
            for j in [*order[:SCATTER_INPUTS], *rest[reverses[rest]][:SCATTER_INPUTS]]:
                self._add_scatter(where, fit, j)

    def _notes(self, fit: RankRegression, reverses: Mask, shared: list[str]) -> Texts:
        # A design with few runs for its inputs has some inflation by chance alone.
        entangled = self._inputs.inflation * self._inputs.freedom / self.n > _HIGH_INFLATION
        own = {NOTHING_LEFT: np.isnan(fit.prcc), REVERSES: reverses, ENTANGLED: entangled}
        notes = [
            "; ".join([note for note in own if own[note][j]] + [note for note in shared if note])
            for j in range(self._inputs.k)
        ]
        return np.array(notes, dtype=object)

    def _add(self, where: dict[str, Any], figures: dict[str, Any], notes: Texts | str) -> None:
        """Add a row for every input, given `figures` and `notes` for those that vary."""
        size = len(self._names)
        rows = _repeated({**where, "n": self.n}, size) | {"parameter": self._names}
        for name in _FIGURES:
            rows[name] = np.full(size, np.nan)
            rows[name][self._varies] = figures.get(name, np.nan)
        rows["note"] = np.full(size, HELD_FIXED, dtype=object)
        rows["note"][self._varies] = notes
        self._rows.append(rows)

    def _add_scatter(self, where: dict[str, Any], fit: RankRegression, j: int) -> None:
        count = min(self.n, SCATTER_POINTS)
        rows = (inference.scattered(count) * self.n).astype(np.intp)
        own = self._inputs.ranks[rows, j]
        adjusted = fit.residuals[rows] + fit.slopes[j] * own
        self._scatter.append(
            _repeated({**where, "parameter": self._names[self._varies][j]}, count)
            | {
                "input_rank": np.round(50 + 100 * self._inputs.rank_sd[j] * own, 2),
                "output_rank": np.round(50 + 100 * fit.rank_sd * adjusted, 4),
            }
        )


def _varies(values: Floats) -> bool:
    return bool((values != values[:1]).any())


def _few_differ(fit: RankRegression) -> str:
    """A caution where all but a handful of runs give the same value."""
    n = len(fit.ranks)
    commonest = np.median(fit.ranks[: 2 * _FEW_RUNS + 1])
    differ = int((fit.ranks != commonest).sum())
    if differ >= min(_FEW_RUNS, n / 4):
        return ""
    return f"the output is the same in all but {differ} of the runs"


def _repeated(values: dict[str, Any], count: int) -> _Rows:
    return {
        name: np.full(count, value, dtype=object if isinstance(value, str) else None)
        for name, value in values.items()
    }


def _frame(parts: list[_Rows], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(
        {name: np.concatenate([part[name] for part in parts] or [np.empty(0)]) for name in columns}
    )
