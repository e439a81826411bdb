"""The columns, notes and findings of first-order and total indices, for Sobol and eFAST."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from uq.analysis.core.base import Outcome
from uq.analysis.core.ranking import RANDOM_INFLATION, Ranking
from uq.analysis.indices import messages
from uq.analysis.indices.table import MAX_HALF_WIDTH, IndexEstimate, ranks
from uq.arrays import Floats, Mask
from uq.notes import EXTREME, NOT_CONVERGED, ZERO, noted
from uq.words import truncated_list

COLUMNS = ("first", "first_low", "first_high", "total", "total_low", "total_high", "note", "rank")

FIRST_ZERO = "no clear effect by itself (first order)"

STOCHASTIC_WARNING = (
    "The model draws random numbers, and their share of the variance is counted in every input's "
    "total index. Average several runs inside the model, or use [pawn] or [delta]."
)

_MIN_INTERACTION = 0.1


class VarianceIndex(NamedTuple):
    """A fraction of the output's variance for each input, with its confidence interval."""

    value: Floats
    low: Floats
    high: Floats

    @classmethod
    def around(cls, value: Floats, half_width: Floats) -> "VarianceIndex":
        return cls(value, value - half_width, value + half_width)

    def columns(self, name: str) -> dict[str, Floats | float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}

    @property
    def not_converged(self) -> Mask:
        """Whether each interval is too wide, or lies wholly outside 0 to 1."""
        impossible = (self.high < -1e-6) | (self.low > 1 + 1e-6)
        return impossible | (self.high - self.low > 2 * MAX_HALF_WIDTH)


def variance_estimate(
    first: VarianceIndex, total: VarianceIndex, noise_floor: float, heavy_tailed: bool
) -> IndexEstimate:
    """Add ranks and notes. `noise_floor` is the total index that numerical error could give."""
    zero = (total.low <= 0) | (total.value <= noise_floor)
    inconsistent = first.low > total.high + 1e-6
    return IndexEstimate(
        {**first.columns("first"), **total.columns("total"), "rank": ranks(total.value)},
        {
            ZERO: zero,
            FIRST_ZERO: (first.low <= 0) & ~zero,
            NOT_CONVERGED: first.not_converged | total.not_converged | inconsistent,
            EXTREME: heavy_tailed,
        },
    )


def outcome(table: pd.DataFrame, name: str, stochastic: bool, advice: str, *known: str) -> Outcome:
    """Add findings and warnings to a method's table. `advice` says how to get more runs."""
    known += (STOCHASTIC_WARNING if stochastic else "",)
    findings = messages.findings(table, "total", f"total {name} index", _describe_interactions)
    warnings = messages.reliability_warnings(table, name, advice, *known)
    return Outcome({name.lower(): table}, findings=findings, warnings=warnings)


def ranking(
    table: pd.DataFrame, method: str, stochastic: bool, group_sizes: dict[str, int] | None = None
) -> Ranking:
    """Score each input by the square root of its total index."""
    return Ranking(
        method,
        table,
        low=table["total_low"].clip(lower=0) ** 0.5,
        high=table["total_high"].clip(lower=0) ** 0.5,
        limitation="Shares of variance can be decided by a few extreme runs.",
        conclusive=~noted(table, EXTREME),
        # Random numbers raise the total indices, but not the first-order ones.
        inflation=np.where(stochastic & noted(table, ZERO, FIRST_ZERO), RANDOM_INFLATION, ""),
        group_sizes=group_sizes,
    )


def _describe_interactions(rows: pd.DataFrame) -> str:
    gap = rows["total"] - rows["first"]
    clear = (gap > _MIN_INTERACTION) & (rows["total_low"] > rows["first_high"])
    names = truncated_list(rows["parameter"][clear])
    return f"Interactions carry much of the effect of {names}." if names else ""
