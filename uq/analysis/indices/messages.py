"""What a table of indices says, in sentences."""

from collections.abc import Callable

import pandas as pd

from uq.analysis.core.summaries import last_defined, leading_outputs, no_ranking
from uq.notes import EXTREME, NOT_CONVERGED, ZERO, noted
from uq.words import at_time, joined, listing, truncated_list

_LEADERS = 3
_NOTABLE = 0.05
"""The least share of the leader's index for which an input is named beside it."""


def findings(
    table: pd.DataFrame,
    column: str,
    measure: str,
    remark: Callable[[pd.DataFrame], str] = lambda rows: "",
) -> list[str]:
    """Each output's leading inputs by `column`, whose interval is `low` or `<column>_low`.

    `remark` may add a sentence about the rows of the time that is described.
    """
    found = []
    for rows in leading_outputs(table):
        if rows[column].isna().all():
            found.append(no_ranking(rows))
            continue
        subject, last = last_defined(rows, column)
        clear = last[~noted(last, ZERO)].nlargest(_LEADERS, column)
        leaders = [
            f"{name} ({_rounded(value, column)})"
            for name, value in zip(clear["parameter"], clear[column], strict=True)
            if value >= _NOTABLE * clear[column].max()
        ]
        text = (
            f"By {measure}, {subject} depends most on {listing(leaders)}."
            if leaders
            else f"By {measure}, no input has a clear effect on {subject}."
        )
        found.append(joined(text, remark(last), _change_of_lead(rows, column)))
    return found


def _rounded(value: float, column: str) -> str:
    """Morris's effects have the output's units; every other index is a share."""
    return f"{float(f'{value:.3g}'):,g}" if column == "mu_star" else f"{value:.2f}"


def _change_of_lead(rows: pd.DataFrame, column: str) -> str:
    """For a course: who leads when, among the times at which one interval is above all others."""
    low, high = (f"{column}_{end}" if f"{column}_{end}" in rows else end for end in ("low", "high"))
    first = rows[rows["rank"].eq(1).fillna(False)].drop_duplicates("time", keep=False)
    rivals = rows[rows["rank"].gt(1).fillna(False)].groupby("time")[high].max()
    leads = first[first[low].to_numpy() > rivals.reindex(first["time"]).to_numpy()]
    turns = leads[leads["parameter"] != leads["parameter"].shift()]
    if len(turns) < 2:
        return ""
    parts = [at_time(row.parameter, row.time) for row in turns.head(4).itertuples()]
    later = ", and changes again" * (len(turns) > len(parts))
    return f"A clear lead goes to {', then to '.join(parts)}{later}."


def cautions(table: pd.DataFrame, method: str, mend: str) -> list[str]:
    """Warnings for the outputs whose figures are rough. `mend` says how to get more runs."""
    found = []
    if outputs := _where(table, NOT_CONVERGED):
        found.append(f"Some {method} indices have not converged for {outputs}. {mend}")
    if outputs := _where(table, EXTREME):
        found.append(
            f"A few extreme runs carry most of the variance of {outputs}, so the {method} "
            "indices are less sure than their intervals show. Analyse the output's logarithm, "
            "or use [pawn] or [delta]."
        )
    return found


def _where(table: pd.DataFrame, note: str) -> str:
    times = table.groupby("output", sort=False)["time"].nunique()
    flagged = table[noted(table, note)].groupby("output", sort=False)["time"].nunique()
    return truncated_list(
        f"{output} (at {count} of {times[output]} times)" if times[output] > 1 else str(output)
        for output, count in flagged.items()
    )
