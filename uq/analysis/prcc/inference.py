"""How sure a PRCC is: its p-value, its interval, and the level that an idle input reaches.

The textbook variance of Fisher's z, 1 / (n - k - 2), holds for normal data with even scatter.
A model's ranks are neither, and its intervals are too narrow for the strongest inputs. Here the
variance is that of the influence function, including each run's pull on the ranks of the others.
"""

import numpy as np
from scipy.special import ndtri, stdtr

from uq.analysis.core.intervals import t_quantile
from uq.analysis.prcc.ranks import sort_order, tie_edges
from uq.analysis.prcc.regression import RankedInputs, RankRegression
from uq.arrays import Floats, Ints

VARIANCE_ROWS = 4000
"""Runs from which a variance is estimated. They give an interval's width to a few per cent."""

_WHOLE_RANGE = 100
"""A reach in Fisher's z that covers -1 to 1, and does not overflow."""

_GOLDEN = (5**0.5 - 1) / 2


def p_values(fit: RankRegression, freedom: int) -> Floats:
    """Two-sided, from Student's t."""
    return np.asarray(2 * stdtr(freedom, -abs(np.sinh(fit.fisher_z)) * np.sqrt(freedom)))


def holm(p: Floats) -> Floats:
    """Holm's (1979) adjustment for testing all of `p`. A NaN is no test, and stays NaN."""
    tests = int(np.isfinite(p).sum())
    order = np.argsort(p)[:tests]
    adjusted = np.full_like(p, np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(tests, 0, -1)), 1)
    return adjusted


def dummy_level(freedom: int, confidence: float) -> float:
    """The size of PRCC that an input with no effect stays below, with this probability."""
    t = t_quantile(confidence, freedom)
    return float(t / np.sqrt(t * t + freedom))


def interval(inputs: RankedInputs, fit: RankRegression, confidence: float) -> tuple[Floats, Floats]:
    """The (k,) lower and upper ends for each PRCC."""
    if fit.residual_sd == 0:
        return fit.prcc, fit.prcc
    rows, weights = _variance_rows(inputs, fit)
    influence = _influence(inputs, fit, rows, weights)
    squares = np.square(influence - weights @ influence)
    variance = np.maximum(weights @ squares, 1e-30)
    # Satterthwaite's degrees of freedom: few when a handful of runs make up the variance.
    excess = np.maximum(weights @ np.square(squares) / variance**2 - 1, 2)
    freedom = np.minimum(2 * inputs.n / excess, inputs.freedom)
    tail = (1 - confidence) / 2
    # With few runs, or few events, the estimate can be far too small: the textbook is the floor.
    reach = np.maximum(t_quantile(confidence, freedom) * np.sqrt(variance), -ndtri(tail))
    reach = np.minimum(reach / np.sqrt(inputs.freedom - 1), _WHOLE_RANGE)
    near, far = abs(fit.fisher_z) - reach, abs(fit.fisher_z) + reach
    # Rank noise swells the residual, which pulls a real effect toward 0: the far end makes room.
    real = np.maximum(1 - _rank_noise(inputs, fit, rows, weights) * np.exp(2 * reach), 1e-30)
    far = np.where(near > 0, np.arcsinh(np.sinh(far) / np.sqrt(real)), far)
    low, high = np.sort(np.tanh([near, far]) * np.copysign(1, fit.fisher_z), axis=0)
    return low, high


def scattered(count: int) -> Floats:
    """One number in each of `count` equal parts of [0, 1), with no period for a grid to match."""
    parts = np.arange(count)
    return (parts + (parts + 1) * _GOLDEN % 1) / count


def _variance_rows(inputs: RankedInputs, fit: RankRegression) -> tuple[Ints, Floats]:
    """The runs to estimate from, and weights, summing to 1, that make them stand for all.

    Unusual runs are favoured: 30 outbreaks in 100,000 runs hold nearly all of the variance.
    """
    if inputs.n <= VARIANCE_ROWS:
        return np.arange(inputs.n), np.full(inputs.n, 1 / inputs.n)
    appeal = 1 + inputs.extremity + np.square(fit.residuals / fit.residual_sd)
    running = np.cumsum(appeal)
    picks = np.searchsorted(running, scattered(VARIANCE_ROWS) * running[-1])
    rows, repeats = np.unique(picks, return_counts=True)
    weights = repeats / appeal[rows]
    return rows, weights / weights.sum()


def _influence(inputs: RankedInputs, fit: RankRegression, rows: Ints, weights: Floats) -> Floats:
    """(rows, k) each run's influence on each Fisher z, up to a constant for each input.

    Let a be an input's residual on the other inputs and e the output's on all of them, both with
    variance 1, r the PRCC and q = sqrt(1 - r^2). Were the ranks fixed, the influence would be
    h = r (a^2 - e^2) / 2 + q a e. A run also raises the rank of every run above it, in each
    variable, which adds the sum over those runs of h's derivative by that rank.
    """
    ranks = inputs.ranks[rows]
    a_by_rank = inputs.precision / np.sqrt(inputs.inflation)
    a, e = ranks @ a_by_rank, fit.residuals[rows, None] / fit.residual_sd
    r, q = fit.prcc, 1 / np.cosh(fit.fisher_z)
    h_by_a = (r * a + q * e) * weights[:, None]
    h_by_output = (q * a - r * e) * (weights[:, None] / fit.residual_sd)

    influence = r * (a * a - e * e) / 2 + q * a * e
    influence -= _sum_below(fit.ranks[rows], h_by_output / fit.rank_sd)
    for m, sd in enumerate(inputs.rank_sd):
        h_by_input = h_by_a * (a_by_rank[m] / sd) - h_by_output * (fit.slopes[m] / sd)
        influence -= _sum_below(ranks[:, m], h_by_input)
    return np.asarray(influence)


def _rank_noise(inputs: RankedInputs, fit: RankRegression, rows: Ints, weights: Floats) -> float:
    """The share of the residual variance that endless runs would remove.

    A rank is a mean of comparisons with the other runs, so a residual is a mean over n pairs, and
    carries 1 / n of their mean square. That matters when one input all but fixes the output's
    order. Then only near neighbours in that order disagree, so pairs are sampled by distance.
    """
    order, output = sort_order(fit.ranks[rows])
    ranks, weights = inputs.ranks[rows[order]], weights[order]
    slopes = fit.slopes / inputs.rank_sd
    gaps = np.unique(np.geomspace(1, len(rows) - 1, 10).round().astype(np.intp))
    squares = []
    for gap in gaps:
        rises = (output[gap:] > output[:-gap]) / fit.rank_sd
        pairs = (rises - np.sign(ranks[gap:] - ranks[:-gap]) @ slopes) / 2
        squares.append((weights[gap:] * weights[:-gap]) @ np.square(pairs))
    mean_square = 2 * np.interp(np.arange(1, len(rows)), gaps, squares).sum()
    # Fitting k slopes has already shrunk the residual variance by k / n.
    return max(0.0, float(mean_square / fit.residual_sd**2 - 1 - inputs.k) / inputs.n)


def _sum_below(keys: Floats, terms: Floats) -> Floats:
    """For each row, the sum of the rows of `terms` with a smaller key. An equal key counts half."""
    order, rising = sort_order(keys)
    edges = tie_edges(rising)
    sums = terms.take(order, axis=0)
    if len(edges) <= len(keys):
        sums = np.add.reduceat(sums, edges[:-1])
    below = np.cumsum(sums, axis=0)
    sums *= 0.5
    below -= sums
    group = np.empty_like(order)
    group[order] = np.repeat(np.arange(len(sums)), np.diff(edges))
    return np.asarray(below.take(group, axis=0))
