"""Describe how the PRCCs of a time series change over time, leaving out changes due to chance."""

import numpy as np
import pandas as pd

from uq.arrays import Floats, Ints
from uq.words import listing

_MAX_CHANGES = 4
_MAX_SIGN_CHANGES = 3


def time_series_finding(output: str, rows: pd.DataFrame) -> str:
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
