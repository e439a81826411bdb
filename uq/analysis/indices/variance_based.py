"""First-order and total shares of variance: the columns and notes that Sobol and eFAST share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from uq.analysis.core.ranking import RANDOM_INFLATION, Ranking
from uq.analysis.indices import messages
from uq.analysis.indices.table import WIDEST, IndexEstimate, ranks
from uq.arrays import Floats, Mask
from uq.notes import EXTREME, NOT_CONVERGED, ZERO, noted
from uq.words import truncated_list

COLUMNS = ("first", "first_low", "first_high", "total", "total_low", "total_high", "note", "rank")

FIRST_ZERO = "no clear effect by itself (first order)"

CHANCE = (
    "The model draws random numbers, and their share of the variance is counted in every input's "
    "total index. Average several runs inside the model, or use [pawn] or [delta]."
)

_NOTABLE_INTERACTION = 0.1


@dataclass(frozen=True)
class Share:
    """One kind of index for each input, with the ends of its interval."""

    value: Floats
    low: Floats
    high: Floats

    @classmethod
    def around(cls, value: Floats, reach: Floats) -> "Share":
        return cls(value, value - reach, value + reach)

    def figures(self, name: str) -> dict[str, Floats]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}

    @property
    def rough(self) -> Mask:
        """Where the interval is wide, or holds no share that is possible."""
        return (self.high - self.low > 2 * WIDEST) | (self.high < -1e-6) | (self.low > 1 + 1e-6)


def share_estimate(first: Share, total: Share, floor: float, extreme: bool) -> IndexEstimate:
    """`floor` is the total index that numerical error alone could give."""
    zero = (total.low <= 0) | (total.value <= floor)
    return IndexEstimate(
        {**first.figures("first"), **total.figures("total"), "rank": ranks(total.value)},
        {
            ZERO: zero,
            FIRST_ZERO: (first.low <= 0) & ~zero,
            NOT_CONVERGED: first.rough | total.rough | (first.low > total.high + 1e-6),
            EXTREME: extreme,
        },
    )


def share_findings(table: pd.DataFrame, method: str) -> list[str]:
    return messages.findings(table, "total", f"total {method} index", _interactions)


def share_ranking(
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


def _interactions(rows: pd.DataFrame) -> str:
    gap = rows["total"] - rows["first"]
    clear = (gap > _NOTABLE_INTERACTION) & (rows["total_low"] > rows["first_high"])
    if not np.any(clear):
        return ""
    return f"Interactions carry much of the effect of {truncated_list(rows['parameter'][clear])}."
