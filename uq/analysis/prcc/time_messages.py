"""How a ranking changes along a time course, in words. Only changes beyond chance are told."""

import numpy as np
import pandas as pd

from uq.arrays import Floats, Ints
from uq.words import listing

_MAX_LEADERS = 4
_MAX_REVERSALS = 3


def time_series_finding(output: str, rows: pd.DataFrame) -> str:
    """Who leads when, and whose effect changes sign. Empty without two ranked times."""
    ranked = rows[rows["prcc"].notna()]
    if ranked["time"].nunique() < 2:
        return ""
    wide = ranked.pivot(index="time", columns="parameter")
    # So many times are tested that an idle input would pass at 5 % somewhere.
    clear = (wide["p_adjusted"] * len(wide) < 0.05) & (wide["low"] * wide["high"] > 0)
    wide, clear = wide[clear.any(axis=1)], clear[clear.any(axis=1)]
    if len(wide) < 2:
        return ""
    prcc = wide["prcc"].where(clear)
    strongest_first = prcc.abs().max().dropna().sort_values(ascending=False, kind="stable").index
    reversals = list(filter(None, (_reversal(prcc[name].dropna()) for name in strongest_first)))
    if len(reversals) > _MAX_REVERSALS + 1:
        more = len(reversals) - _MAX_REVERSALS
        reversals[_MAX_REVERSALS:] = [f"That of {more} more inputs changes sign too."]
    return " ".join([_leaders(output, wide), *reversals])


def _leaders(output: str, wide: pd.DataFrame) -> str:
    size, *ends = (wide[key].abs().fillna(0).to_numpy() for key in ("prcc", "low", "high"))
    one_sign = (wide["low"] * wide["high"] > 0).to_numpy()
    least, most = np.minimum(*ends) * one_sign, np.maximum(*ends)
    leader = _leader_at(size, least, most)
    names, times = wide["prcc"].columns, wide.index
    starts = np.flatnonzero(np.diff(leader, prepend=-1))
    if len(starts) == 1:
        span = f"From time {times[0]:g} to {times[-1]:g}"
        rivals = np.delete(most, leader[0], axis=1).max(axis=1, initial=0)
        if (size.argmax(axis=1) == leader).all() and (least[:, leader[0]] > rivals).any():
            return f"{span}, {names[leader[0]]} ranks first for {output} throughout."
        return f"{span}, no input is ever clearly ahead of {names[leader[0]]} for {output}."
    turns = [f"{names[leader[i]]} from time {times[i]:g}" for i in starts]
    if len(turns) > _MAX_LEADERS + 1:
        more = len(turns) - _MAX_LEADERS
        turns[_MAX_LEADERS - 1 :] = [f"after {more} more changes, {turns[-1]}"]
    return f"The input that ranks first for {output} changes: {listing(turns)}."


def _leader_at(size: Floats, least: Floats, most: Floats) -> Ints:
    """The leading input at each time, from (times, inputs) sizes of PRCCs and of their intervals.

    The lead passes only when the intervals part, and is then dated back to where the estimates
    crossed. Otherwise two inputs of equal weight would swap places at every time.
    """
    leader = np.empty(len(size), dtype=np.intp)
    current, since = int(size[0].argmax()), 0
    for time in range(len(size)):
        best = int(size[time].argmax())
        if least[time, best] > most[time, current] and best != current:
            start = time
            while start > since + 1 and size[start - 1, best] > size[start - 1, current]:
                start -= 1
            leader[start:time] = current = best
            since = time
        leader[time] = current
    return leader


def _reversal(prcc: pd.Series) -> str:
    """Of one input's clear PRCCs, by time. Empty if they keep their sign."""
    flips = np.flatnonzero(np.diff(np.sign(prcc.to_numpy())))
    if not len(flips):
        return ""
    before, after = ("positive", "negative") if prcc.iloc[0] > 0 else ("negative", "positive")
    again = {1: "", 2: ", and later back"}.get(len(flips), f", and {len(flips) - 1} more times")
    return (
        f"The PRCC of {prcc.name} turns from {before} to {after} between times "
        f"{prcc.index[flips[0]]:g} and {prcc.index[flips[0] + 1]:g}{again}."
    )
