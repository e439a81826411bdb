"""The findings, warnings and citation that the methods for sensitivity indices share."""

from collections.abc import Callable

import pandas as pd

from uq.analysis.core.summaries import first_outputs, last_defined, no_ranking
from uq.notes import EXTREME, NOT_CONVERGED, TOO_LOW, ZERO, noted
from uq.words import at_time, joined, listing, truncated_list

AVERAGED_OUT = f"{TOO_LOW}: the effect averages out within each slice"
MARINO_REFERENCE = (
    "Marino S, Hogue IB, Ray CJ, Kirschner DE (2008). A methodology for performing global "
    "uncertainty and sensitivity analysis in systems biology. "
    "Journal of Theoretical Biology 254, 178-196."
)

_MAX_NAMED = 3
_MIN_NAMED_FRACTION = 0.05
"""An input is named beside the top input if its index is at least this fraction of the top one."""


def findings(
    table: pd.DataFrame, column: str, measure: str, remark: Callable[[pd.DataFrame], str]
) -> list[str]:
    """Name each output's top inputs by `column`, whose interval is `low` or `<column>_low`.

    `remark` may add a sentence about the rows of the time that is described.
    """
    found = []
    for rows in first_outputs(table):
        if rows[column].isna().all():
            found.append(no_ranking(rows))
            continue
        label, last = last_defined(rows, column)
        clear = last[~noted(last, ZERO)].nlargest(_MAX_NAMED, column)
        top = [
            f"{name} ({_rounded(value, column)})"
            for name, value in zip(clear["parameter"], clear[column], strict=True)
            if value >= _MIN_NAMED_FRACTION * clear[column].max()
        ]
        text = f"By {measure}, no input has a clear effect on {label}."
        if top:
            text = f"By {measure}, {label} depends most on {listing(top)}."
        found.append(joined(text, remark(last), _change_of_top_input(rows, column)))
    return found


def _rounded(value: float, column: str) -> str:
    """Format an index. Morris's mu* has the output's units, and every other index is a fraction."""
    return f"{float(f'{value:.3g}'):,g}" if column == "mu_star" else f"{value:.2f}"


def _change_of_top_input(rows: pd.DataFrame, column: str) -> str:
    """Say how the top input changes, over the times at which its interval is above all others."""
    low, high = (f"{column}_{end}" if f"{column}_{end}" in rows else end for end in ("low", "high"))
    first = rows[rows["rank"].eq(1).fillna(False)].drop_duplicates("time", keep=False)
    others = rows[rows["rank"].gt(1).fillna(False)].groupby("time")[high].max()
    clearly_first = first[first[low].to_numpy() > others.reindex(first["time"]).to_numpy()]
    changes = clearly_first[clearly_first["parameter"] != clearly_first["parameter"].shift()]
    if len(changes) < 2:
        return ""
    parts = [at_time(row.parameter, row.time) for row in changes.head(4).itertuples()]
    later = ", and changes again" if len(changes) > len(parts) else ""
    return f"A clear lead goes to {', then to '.join(parts)}{later}."


def reliability_warnings(table: pd.DataFrame, method: str, advice: str, *known: str) -> list[str]:
    """Return the `known` warnings that are not empty, and one for each kind of unreliable index.

    `advice` says how to get more runs.
    """
    found = list(filter(None, known))
    if outputs := _outputs_with(table, NOT_CONVERGED):
        found.append(f"Some {method} indices have not converged for {outputs}. {advice}")
    if outputs := _outputs_with(table, EXTREME):
        found.append(
            f"A few extreme runs carry most of the variance of {outputs}, so the {method} "
            "indices are less sure than their intervals show. Analyse the output's logarithm, "
            "or use [pawn] or [delta]."
        )
    if len(rows := table[noted(table, AVERAGED_OUT)]):
        found.append(
            f"The {method} index misses most of the effect of {truncated_list(rows['parameter'])} "
            f"on {truncated_list(rows['output'])}, which rises and falls within each slice. "
            "Use [sobol]."
        )
    return found


def _outputs_with(table: pd.DataFrame, note: str) -> str:
    """List the outputs that carry this note, each with the number of its times that do."""
    times = table.groupby("output", sort=False)["time"].nunique()
    flagged = table[noted(table, note)].groupby("output", sort=False)["time"].nunique()
    return truncated_list(
        f"{output} (at {count} of {times[output]} times)" if times[output] > 1 else str(output)
        for output, count in flagged.items()
    )
