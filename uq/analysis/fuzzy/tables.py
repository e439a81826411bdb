"""Finished searches -> the tables of a fuzzy analysis."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from uq.analysis.fuzzy.alpha_cuts import AlphaCutBoxes, boxes
from uq.analysis.fuzzy.defuzzify import defuzzify
from uq.analysis.fuzzy.evaluation_cache import EvaluationCache
from uq.analysis.fuzzy.response import PROBABILITIES
from uq.analysis.fuzzy.search import TermSearch
from uq.arrays import Floats, Mask
from uq.inputs.fuzzy import FuzzyInput
from uq.notes import ONLY_NOISE

BOX_LEVELS = np.array([0, 0.5, 1])

FAILED = "runs failed inside the cuts"
STOPPED = "the search was stopped at max_runs"
UNSETTLED = "the search did not settle: the output may be unbounded"
UNCONVERGED = "the centroid has not converged"
RUGGED = "the output has several peaks, and the search may have missed the highest"
STOCHASTIC = "runs at the same point give different values"


def by_column(terms: Mapping[str, pd.DataFrame], pool: EvaluationCache) -> pd.DataFrame:
    """The terms' tables, each indexed by column, as one that starts with `output, time, term`."""
    table = pd.concat(terms, names=["term", "column"]).reset_index()
    table = table.sort_values("column", kind="stable", ignore_index=True)
    columns = pool.response.columns.iloc[table.pop("column")].reset_index(drop=True)
    return pd.concat([columns, table], axis=1)


def summary(search: TermSearch) -> pd.DataFrame:
    """One term's rows of `fuzzy.csv`."""
    nest, response = search.nest, search.nest.pool.response
    (low, high), blur = nest.ends(), nest.blur()
    singles = [
        defuzzify(nest.alphas[own], low[own, j], high[own, j])
        for j, own in enumerate(search.searched.T)
    ]
    centroid, bisector, middle = np.transpose(singles)
    yes, no = ((nest.alphas[:, None] * found).max(axis=0) for found in (high == 1, low == 0))
    condition = _conditions(nest.pool) & ~np.isnan(low[-1])
    # Nothing lies between 0 and 1, so the area under the cuts would always put the centroid at 1/2.
    centroid[condition] = yes[condition] / (yes + no)[condition]
    table = pd.DataFrame(
        {
            "centroid": centroid,
            "support_low": low[0],
            "core_low": low[-1],
            "core_high": high[-1],
            "support_high": high[0],
            "bisector": np.where(condition, np.nan, bisector),
            "mean_of_maxima": middle,
            "possibility": np.where(condition, yes, np.nan),
            "necessity": np.where(condition, 1 - no, np.nan),
        }
    )
    if response.averaged:
        table["statistic"] = np.where(response.probabilities, "probability", "mean")
    return table.assign(note=[_note(search, j, (low, high), blur) for j in range(len(table))])


def _conditions(pool: EvaluationCache) -> Mask:
    """The columns of outputs that were only ever 0 or 1, and were both."""
    at_any_time = pool.response.at_any_time
    binary = ~at_any_time(~pool.binary)
    if not binary.any():
        return binary
    values = pool.reading.values[: pool.size]
    zero, one = np.fmin.reduce(values) == 0, np.fmax.reduce(values) == 1
    return binary & at_any_time(zero) & at_any_time(one)


def _note(search: TermSearch, column: int, ends: tuple[Floats, Floats], blur: Floats) -> str:
    nest, notes = search.nest, []
    low, high = ends[0][:, column], ends[1][:, column]
    if nest.failed[0]:
        deepest = nest.alphas[search.searched[:, column] & (nest.failed > 0)][-1]
        notes.append(f"{FAILED} ({nest.failed[0]:,}, up to alpha = {deepest:.3g})")
    if np.isnan(low[-1]):
        notes.append("no run succeeded in the core")
    if 0 < max(abs(low[0]), abs(high[0])) <= nest.pool.response.noise[column]:
        notes.append(ONLY_NOISE)
    if search.unsettled[column]:
        notes.append(UNSETTLED)
    if search.rugged[column]:
        notes.append(RUGGED)
    if nest.pool.response.scatter[column]:
        notes.append(STOCHASTIC)
    if not search.complete:
        notes.append(STOPPED)
    elif len(search.coarse_gaps(column, ends, blur)):
        notes.append(UNCONVERGED)
    return "; ".join(notes)


def cuts(nest: AlphaCutBoxes, chosen: Mask, confidence: float) -> pd.DataFrame:
    """One term's cuts, where the (levels, columns) mask `chosen` is true."""
    column, level = np.nonzero(chosen.T)
    low, high = (end[level, column] for end in nest.ends())
    table = pd.DataFrame({"alpha": nest.alphas[level], "low": low, "high": high}, index=column)
    if nest.pool.response.averaged:
        low_se, high_se = (error[level, column] for error in nest.errors())
        z = NormalDist().inv_cdf((1 + confidence) / 2)
        outer = np.stack([low - z * low_se, high + z * high_se])
        shares = nest.pool.response.probabilities[column]
        counts = nest.pool.response.samples - nest.pool.reading.failed[nest.best]
        for side, (share, n) in enumerate(zip((low, high), np.hsplit(counts, 2), strict=True)):
            own = n[level, column][shares]
            outer[side, shares] = _wilson(share[shares], np.maximum(own, 1), (2 * side - 1) * z)
        table = table.assign(
            low_se=low_se, high_se=high_se, outer_low=outer[0], outer_high=outer[1]
        )
    return table.assign(failed=nest.failed[level])


def _wilson(share: Floats, n: Floats, z: float) -> Floats:
    """One end of Wilson's (1927) interval, which keeps some width where the share is 0 or 1."""
    spread = np.sqrt(share * (1 - share) / n + (z / (2 * n)) ** 2)
    return np.asarray(np.clip((share + z * z / (2 * n) + z * spread) / (1 + z * z / n), 0, 1))


def probability_boxes(nest: AlphaCutBoxes) -> pd.DataFrame:
    """The least and greatest of each quantile, over the points that were run in a few cuts."""
    pool, parts = nest.pool, []
    points, boxed = pool.points[: pool.size], np.array(pool.response.boxed)
    kept = ~pool.response.probabilities[boxed]
    for alpha, low, high in zip(BOX_LEVELS, *boxes(nest.numbers, BOX_LEVELS), strict=True):
        inside = np.flatnonzero(((low <= points) & (points <= high)).all(axis=1))
        quantiles = pool.reading.quantiles[inside][:, kept]
        part = {
            "alpha": alpha,
            "probability": np.tile(PROBABILITIES, kept.sum()),
            "low": np.fmin.reduce(quantiles, initial=np.nan).ravel(),
            "high": np.fmax.reduce(quantiles, initial=np.nan).ravel(),
        }
        parts.append(pd.DataFrame(part, index=np.repeat(boxed[kept], len(PROBABILITIES))))
    return pd.concat(parts)


def input_memberships(inputs: Mapping[str, FuzzyInput]) -> pd.DataFrame:
    """The corners of each term's membership function."""
    rows = [
        (name, term, value, membership)
        for name, input_ in inputs.items()
        for term, number in input_.terms.items()
        for value, membership in zip(
            number.corners, number.membership(np.array(number.corners)), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["parameter", "term", "value", "membership"])
