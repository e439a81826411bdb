"""Builds the tables of a fuzzy analysis from its finished searches (see docs/fuzzy.md)."""

from collections.abc import Mapping
from itertools import compress
from statistics import NormalDist

import numpy as np
import pandas as pd

from uq.analysis.core.intervals import wilson_limit
from uq.analysis.fuzzy.alpha_cuts import AlphaCutBoxes, cut_bounds
from uq.analysis.fuzzy.defuzzify import defuzzify
from uq.analysis.fuzzy.evaluation_cache import EvaluationCache
from uq.analysis.fuzzy.response import PROBABILITIES
from uq.analysis.fuzzy.search import TermSearch
from uq.arrays import Mask
from uq.inputs.fuzzy import FuzzyInput
from uq.notes import ONLY_NOISE

PBOX_LEVELS = np.array([0, 0.5, 1])

FAILED = "runs failed inside the cuts"
STOPPED = "the search was stopped at max_runs"
DIVERGED = "the search did not settle: the output may be unbounded"
UNCONVERGED = "the centroid has not converged"
MULTIMODAL = "the output has several peaks, and the search may have missed the highest"
STOCHASTIC = "runs at the same point give different values"


def by_column(terms: Mapping[str, pd.DataFrame], cache: EvaluationCache) -> pd.DataFrame:
    """Stack the terms' tables, which are indexed by column, under `output, time, term`."""
    table = pd.concat(terms, names=["term", "column"]).reset_index()
    table = table.sort_values("column", kind="stable", ignore_index=True)
    columns = cache.response.columns.iloc[table.pop("column")].reset_index(drop=True)
    return pd.concat([columns, table], axis=1)


def summary(search: TermSearch) -> pd.DataFrame:
    """Return one term's rows of `fuzzy.csv`."""
    boxes, response = search.boxes, search.boxes.cache.response
    low, high = boxes.ends()
    values = [
        defuzzify(boxes.alphas[own], low[own, j], high[own, j])
        for j, own in enumerate(search.searched.T)
    ]
    centroid, bisector, middle = np.transpose(values)
    can_be_true, can_be_false = (boxes.alphas[:, None] * [high == 1, low == 0]).max(axis=1)
    condition = _conditions(boxes.cache) & ~np.isnan(low[-1])
    # A condition has no values between 0 and 1, so its centroid weights just those two.
    centroid[condition] = can_be_true[condition] / (can_be_true + can_be_false)[condition]
    table = pd.DataFrame(
        {
            "centroid": centroid,
            "support_low": low[0],
            "core_low": low[-1],
            "core_high": high[-1],
            "support_high": high[0],
            "bisector": np.where(condition, np.nan, bisector),
            "mean_of_maxima": middle,
            "possibility": np.where(condition, can_be_true, np.nan),
            "necessity": np.where(condition, 1 - can_be_false, np.nan),
        }
    )
    if response.averaged:
        table["statistic"] = np.where(response.probabilities, "probability", "mean")
    return table.assign(note=_notes(search))


def _conditions(cache: EvaluationCache) -> Mask:
    """Return the columns of the outputs that took the values 0 and 1, and no others."""
    at_any_time = cache.response.at_any_time
    binary = ~at_any_time(~cache.binary)
    if not binary.any():
        return binary
    values = cache.results["values"][: cache.size]
    zero, one = np.fmin.reduce(values) == 0, np.fmax.reduce(values) == 1
    return binary & at_any_time(zero) & at_any_time(one)


def _notes(search: TermSearch) -> list[str]:
    boxes, response = search.boxes, search.boxes.cache.response
    low, high = boxes.ends()
    size = np.maximum(abs(low[0]), abs(high[0]))
    flags = {
        "no run succeeded in the core": np.isnan(low[-1]),
        ONLY_NOISE: (size > 0) & (size <= response.noise),
        DIVERGED: search.diverged,
        MULTIMODAL: search.multimodal,
        STOCHASTIC: response.repeat_range > 0,
        STOPPED: np.full(len(size), not search.complete),
        UNCONVERGED: [search.complete and len(alphas) > 0 for alphas in search.needed_levels()],
    }
    notes = [list(compress(flags, column)) for column in zip(*flags.values(), strict=True)]
    if boxes.failed[0]:
        for own, searched in zip(notes, search.searched.T, strict=True):
            highest = boxes.alphas[searched & (boxes.failed > 0)][-1]
            own.insert(0, f"{FAILED} ({boxes.failed[0]:,}, up to alpha = {highest:.3g})")
    return ["; ".join(own) for own in notes]


def cuts(boxes: AlphaCutBoxes, chosen: Mask, confidence: float) -> pd.DataFrame:
    """Return one term's rows of `fuzzy_cuts.csv`, where `chosen` (levels, columns) is true."""
    column, level = np.nonzero(chosen.T)
    low, high = (end[level, column] for end in boxes.ends())
    table = pd.DataFrame({"alpha": boxes.alphas[level], "low": low, "high": high}, index=column)
    if (cache := boxes.cache).response.averaged:
        low_se, high_se = (error[level, column] for error in boxes.errors())
        z = NormalDist().inv_cdf((1 + confidence) / 2)
        outer = np.stack([low - z * low_se, high + z * high_se])
        binary = cache.response.probabilities[column]
        counts = np.maximum(cache.response.samples - cache.results["failed"][boxes.best], 1)
        n_low, n_high = (n[level, column][binary] for n in np.hsplit(counts, 2))
        outer[0, binary] = wilson_limit(low[binary], n_low, -z)
        outer[1, binary] = wilson_limit(high[binary], n_high, z)
        table = table.assign(low_se=low_se, high_se=high_se)
        table["outer_low"], table["outer_high"] = outer
    return table.assign(failed=boxes.failed[level])


def probability_boxes(boxes: AlphaCutBoxes) -> pd.DataFrame:
    """Return the bounds of each quantile over the points that were run, for a few cuts."""
    cache, parts = boxes.cache, []
    points, pbox_columns = cache.points[: cache.size], np.array(cache.response.pbox_columns)
    kept = ~cache.response.probabilities[pbox_columns]
    for alpha, low, high in zip(PBOX_LEVELS, *cut_bounds(boxes.numbers, PBOX_LEVELS), strict=True):
        inside = np.flatnonzero(((low <= points) & (points <= high)).all(axis=1))
        quantiles = cache.results["quantiles"][inside][:, kept]
        part = {
            "alpha": alpha,
            "probability": np.tile(PROBABILITIES, kept.sum()),
            "low": np.fmin.reduce(quantiles, initial=np.nan).ravel(),
            "high": np.fmax.reduce(quantiles, initial=np.nan).ravel(),
        }
        parts.append(pd.DataFrame(part, index=np.repeat(pbox_columns[kept], len(PROBABILITIES))))
    return pd.concat(parts)


def input_memberships(inputs: Mapping[str, FuzzyInput]) -> pd.DataFrame:
    """Return the corners of each input term's membership function."""
    rows = [
        (name, term, value, float(number.core_low <= value <= number.core_high))
        for name, input_ in inputs.items()
        for term, number in input_.terms.items()
        for value in number.corners
    ]
    return pd.DataFrame(rows, columns=["parameter", "term", "value", "membership"])
