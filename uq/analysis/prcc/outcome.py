"""A PRCC table, and what it means in words."""

import pandas as pd

from uq.analysis.core.base import Outcome
from uq.analysis.core.summaries import MAX_FINDINGS, last_defined, no_ranking
from uq.analysis.prcc.table import ENTANGLED, Ranking
from uq.analysis.prcc.time_messages import time_series_finding
from uq.notes import HELD_FIXED, NOT_MONOTONE, noted
from uq.runs import Runs
from uq.words import counted, joined, listing, percent, truncated_list


def prcc_outcome(runs: Runs, confidence: float = 0.95) -> Outcome:
    """Rank every column of `runs.points` for every output and time, however the runs were made.

    Raises `InputError` if there are too few usable runs, or if inputs duplicate one another.
    """
    ranking = Ranking(runs, confidence)
    table = ranking.table()
    by_output = [(str(name), rows) for name, rows in table.groupby("output", sort=False)]
    warnings = [
        warning
        for name, rows in by_output
        for warning in _warnings(name, rows, ranking.unexplained.count(name))
    ]
    if entangled := _inputs_with(table, ENTANGLED):
        warnings.append(
            f"PRCC can hardly separate the effects of {entangled}: other inputs nearly determine "
            "each of them."
        )
    return Outcome(
        tables={"prcc": table},
        figure_data={"prcc_scatter": ranking.scatter()},
        findings=[
            joined(_finding(rows), time_series_finding(name, rows))
            for name, rows in by_output[:MAX_FINDINGS]
        ],
        warnings=warnings,
        method=_method(table, ranking.n, len(runs), confidence),
    )


def _inputs_with(rows: pd.DataFrame, note: str) -> str:
    """The inputs that carry this note, in words; empty if none does."""
    return truncated_list(rows["parameter"][noted(rows, note)])


def _finding(rows: pd.DataFrame) -> str:
    """The leading inputs of an output; for a time course, at its last ranked time."""
    if rows["prcc"].isna().all():
        return no_ranking(rows)
    subject, ranked = last_defined(rows, "prcc")
    clear = ranked[(ranked["p_adjusted"] < 0.05) & (ranked["low"] * ranked["high"] > 0)]
    text = f"No input has a clear PRCC with {subject}."
    if len(clear):
        text = _leaders(subject, clear.nsmallest(3, "rank"))
        if len(ranked) > 3:
            text += f" {len(clear)} of the {len(ranked)} inputs have a clear effect."
    if reversing := _inputs_with(ranked, NOT_MONOTONE):
        text += f" It rises and falls with {reversing}, which may matter more than PRCC shows."
    return text


def _leaders(subject: str, rows: pd.DataFrame) -> str:
    """Which inputs matter most, in which direction, and how surely."""
    named = [
        (row.prcc > 0, f"{row.parameter} (PRCC {row.prcc:+.2f}, {row.low:+.2f} to {row.high:+.2f})")
        for row in rows.itertuples()
    ]
    parts = [
        f"{'rises' if up else 'falls'} with {listing(text for way, text in named if way == up)}"
        for up in dict.fromkeys(way for way, _ in named)
    ]
    return f"Above all, {subject} {'; and '.join(parts)}."


def _warnings(output: str, rows: pd.DataFrame, unexplained: int) -> list[str]:
    """What makes PRCC the wrong measure for this output."""
    times = rows["time"].nunique()
    if reversing := _inputs_with(rows, NOT_MONOTONE):
        return [
            f"{output} is not monotone in {reversing}{' at some times' if times > 1 else ''}, "
            "and PRCC understates such an effect. Sobol indices measure it."
        ]
    if unexplained:
        when = f" at {unexplained} of {times} times" if times > 1 else ""
        return [
            f"Steady trends in the inputs explain less than half of the ranks of {output}{when}, "
            "so PRCC may miss what drives it: interactions, or chance. Sobol indices cover "
            "interactions."
        ]
    return []


def _method(table: pd.DataFrame, used: int, total: int, confidence: float) -> str:
    inputs = table["parameter"][table["note"] != HELD_FIXED].nunique()
    lost = f" ({total - used:,} failed or incomplete runs were left out)" if used < total else ""
    return (
        f"Partial rank correlation coefficients (Marino et al. 2008) of "
        f"{counted(inputs, 'input')} were computed from {used:,} runs{lost}, with tied ranks "
        f"averaged. Their {percent(confidence)} intervals were formed on Fisher's z scale, from "
        "an influence-function variance that allows for the estimation of the ranks. P-values "
        f"came from Student's t with {used - inputs - 1:,} degrees of freedom, and were adjusted "
        "across the inputs by the method of Holm (1979). Each input was tested for an effect "
        "that is not monotone."
    )
