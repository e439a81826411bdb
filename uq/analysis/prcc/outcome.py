"""Build the outcome of a PRCC analysis: its table, findings, warnings and methods text."""

import numpy as np
import pandas as pd

from uq.analysis.core.base import Outcome
from uq.analysis.core.summaries import first_outputs, last_defined, merged_for_elements, no_ranking
from uq.analysis.prcc.table import COLLINEAR, PRCCEstimates
from uq.arrays import Floats, Ints
from uq.notes import HELD_FIXED, NOT_MONOTONE, noted
from uq.runs import Runs
from uq.words import counted, joined, listing, percent, truncated_list

_MAX_CHANGES = 4
_MAX_SIGN_CHANGES = 3


def prcc_outcome(runs: Runs, confidence: float = 0.95) -> Outcome:
    """Rank every column of `runs.points` for every output and time, however the runs were made.

    Raises `InputError` if there are too few usable runs, or if inputs duplicate one another.
    """
    estimates = PRCCEstimates(runs, confidence)
    table = estimates.table()
    warnings = merged_for_elements(
        (name, warning)
        for name, rows in table.groupby("output", sort=False)
        for warning in _warnings(name, rows, estimates.unexplained.count(name))
    )
    if collinear := _inputs_with(table, COLLINEAR):
        warnings.append(
            f"PRCC can hardly separate the effects of {collinear}: other inputs nearly determine "
            "each of them."
        )
    return Outcome(
        tables={"prcc": table},
        figure_data={"prcc_scatter": estimates.scatter()},
        findings=[
            joined(_finding(rows), _time_series_finding(rows["output"].iloc[0], rows))
            for rows in first_outputs(table)
        ],
        warnings=warnings,
        method=_methods_text(table, estimates.n, len(runs), confidence),
    )


def _inputs_with(rows: pd.DataFrame, note: str) -> str:
    """List the inputs that carry this note, or return "" if none does."""
    return truncated_list(rows["parameter"][noted(rows, note)])


def _finding(rows: pd.DataFrame) -> str:
    """Describe an output's strongest inputs. A time series is described at its last ranked time."""
    if rows["prcc"].isna().all():
        return no_ranking(rows)
    label, ranked = last_defined(rows, "prcc")
    clear = ranked[(ranked["p_adjusted"] < 0.05) & (ranked["low"] * ranked["high"] > 0)]
    text = f"No input has a clear PRCC with {label}."
    if len(clear):
        text = _describe_effects(label, clear.nsmallest(3, "rank"))
        if len(ranked) > 3:
            text += f" {len(clear)} of the {len(ranked)} inputs have a clear effect."
    if reversing := _inputs_with(ranked, NOT_MONOTONE):
        text += f" It rises and falls with {reversing}, which may matter more than PRCC shows."
    return text


def _describe_effects(label: str, rows: pd.DataFrame) -> str:
    """Say whether the output rises or falls with each of these inputs, with their intervals."""
    by_direction: dict[str, list[str]] = {}
    for row in rows.itertuples():
        text = f"{row.parameter} (PRCC {row.prcc:+.2f}, {row.low:+.2f} to {row.high:+.2f})"
        by_direction.setdefault("rises" if row.prcc > 0 else "falls", []).append(text)
    parts = [f"{direction} with {listing(texts)}" for direction, texts in by_direction.items()]
    return f"Above all, {label} {'; and '.join(parts)}."


def _warnings(output: str, rows: pd.DataFrame, unexplained: int) -> list[str]:
    """Return a warning if PRCC is the wrong measure for this output."""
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


def _methods_text(table: pd.DataFrame, used: int, total: int, confidence: float) -> str:
    inputs = table["parameter"][table["note"] != HELD_FIXED].nunique()
    omitted = f" ({total - used:,} failed or incomplete runs were left out)" if used < total else ""
    return (
        f"Partial rank correlation coefficients (Marino et al. 2008) of "
        f"{counted(inputs, 'input')} were computed from {used:,} runs{omitted}, with tied ranks "
        f"averaged. Their {percent(confidence)} intervals were formed on Fisher's z scale, from "
        "an influence-function variance that allows for the estimation of the ranks. P-values "
        f"came from Student's t with {used - inputs - 1:,} degrees of freedom, and were adjusted "
        "across the inputs by the method of Holm (1979). Each input was tested for an effect "
        "that is not monotone."
    )


def _time_series_finding(output: str, rows: pd.DataFrame) -> str:
    """Say which input ranks first when, and which PRCCs change sign. This needs two times."""
    ranked = rows[rows["prcc"].notna()]
    if ranked["time"].nunique() < 2:
        return ""
    wide = ranked.pivot(index="time", columns="parameter")
    # So many times are tested that an input with no effect would pass at 5 % somewhere.
    significant = (wide["p_adjusted"] * len(wide) < 0.05) & (wide["low"] * wide["high"] > 0)
    wide = wide[significant.any(axis=1)]
    if len(wide) < 2:
        return ""
    prcc = wide["prcc"].where(significant)
    strongest_first = prcc.abs().max().dropna().sort_values(ascending=False, kind="stable").index
    sign_changes = [text for x in strongest_first if (text := _sign_change(prcc[x].dropna()))]
    if len(sign_changes) > _MAX_SIGN_CHANGES + 1:
        more = len(sign_changes) - _MAX_SIGN_CHANGES
        sign_changes[_MAX_SIGN_CHANGES:] = [f"That of {more} more inputs changes sign too."]
    return " ".join([_describe_top_inputs(output, wide), *sign_changes])


def _describe_top_inputs(output: str, wide: pd.DataFrame) -> str:
    magnitude, *ends = (wide[key].abs().fillna(0).to_numpy() for key in ("prcc", "low", "high"))
    one_sign = (wide["low"] * wide["high"] > 0).to_numpy()
    low, high = np.minimum(*ends) * one_sign, np.maximum(*ends)
    top = _top_input_by_time(magnitude, low, high)
    names, times = wide["prcc"].columns, wide.index
    starts = np.flatnonzero(np.diff(top, prepend=-1))
    if len(starts) == 1:
        span = f"From time {times[0]:g} to {times[-1]:g}"
        others = np.delete(high, top[0], axis=1).max(axis=1, initial=0)
        if (magnitude.argmax(axis=1) == top).all() and (low[:, top[0]] > others).any():
            return f"{span}, {names[top[0]]} ranks first for {output} throughout."
        return f"{span}, no input is ever clearly ahead of {names[top[0]]} for {output}."
    changes = [f"{names[top[i]]} from time {times[i]:g}" for i in starts]
    if len(changes) > _MAX_CHANGES + 1:
        more = len(changes) - _MAX_CHANGES
        changes[_MAX_CHANGES - 1 :] = [f"after {more} more changes, {changes[-1]}"]
    return f"The input that ranks first for {output} changes: {listing(changes)}."


def _top_input_by_time(magnitude: Floats, low: Floats, high: Floats) -> Ints:
    """Return the top input at each time, given (times, inputs) absolute PRCCs and intervals.

    The top input changes only when the intervals separate. The change is dated back to where the
    estimates crossed. Otherwise two equally strong inputs would swap places at every time.
    """
    top = np.empty(len(magnitude), dtype=np.intp)
    current, since = int(magnitude[0].argmax()), 0
    for time in range(len(magnitude)):
        best = int(magnitude[time].argmax())
        if low[time, best] > high[time, current] and best != current:
            start = time
            while start > since + 1 and magnitude[start - 1, best] > magnitude[start - 1, current]:
                start -= 1
            top[start:time] = current = best
            since = time
        top[time] = current
    return top


def _sign_change(prcc: pd.Series) -> str:
    """Say when one input's significant PRCCs, indexed by time, change sign, or return ""."""
    flips = np.flatnonzero(np.diff(np.sign(prcc.to_numpy())))
    if not len(flips):
        return ""
    before, after = ("positive", "negative") if prcc.iloc[0] > 0 else ("negative", "positive")
    again = {1: "", 2: ", and later back"}.get(len(flips), f", and {len(flips) - 1} more times")
    return (
        f"The PRCC of {prcc.name} turns from {before} to {after} between times "
        f"{prcc.index[flips[0]]:g} and {prcc.index[flips[0] + 1]:g}{again}."
    )
