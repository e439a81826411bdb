"""Compute the p-value and confidence interval of a PRCC, and the level that chance alone reaches.

The textbook variance of Fisher's z, 1 / (n - k - 2), holds for normal data with constant variance.
A model's ranks are not like that, so its intervals are too narrow for the strongest inputs. Here
the variance comes from the influence function, including each run's effect on the others' ranks.
"""

import numpy as np
from scipy.special import ndtri, stdtr

from uq.analysis.core.intervals import t_quantile
from uq.analysis.prcc.ranks import sort_order, tie_edges
from uq.analysis.prcc.regression import RankedInputs, RankRegression
from uq.arrays import Floats, Ints

MAX_VARIANCE_ROWS = 4000
"""This many runs are enough to give the width of an interval to a few per cent."""

_MAX_HALF_WIDTH = 100
"""This half-width in Fisher's z covers all PRCCs from -1 to 1, and does not overflow."""

_GOLDEN_RATIO = (5**0.5 - 1) / 2


def p_values(fit: RankRegression, dof: int) -> Floats:
    """Return each input's two-sided p-value for a PRCC of 0, from Student's t distribution."""
    return np.asarray(2 * stdtr(dof, -abs(np.sinh(fit.fisher_z)) * np.sqrt(dof)))


def holm(p: Floats) -> Floats:
    """Adjust p-values for multiple testing by Holm's (1979) method, which SciPy does not have.

    A NaN does not count as a test, and stays NaN.
    """
    tests = int(np.isfinite(p).sum())
    order = np.argsort(p)[:tests]
    adjusted = np.full_like(p, np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(tests, 0, -1)), 1)
    return adjusted


def dummy_level(dof: int, confidence: float) -> float:
    """Return the absolute PRCC that an input with no effect stays below, with this confidence."""
    t = t_quantile(confidence, dof)
    return float(t / np.sqrt(t * t + dof))


def interval(inputs: RankedInputs, fit: RankRegression, confidence: float) -> tuple[Floats, Floats]:
    """Return the lower and upper ends of the confidence interval of each input's PRCC."""
    if fit.residual_sd == 0:
        return fit.prcc, fit.prcc
    rows, weights = _variance_rows(inputs, fit)
    influence = _influence(inputs, fit, rows, weights)
    squares = np.square(influence - weights @ influence)
    variance = np.maximum(weights @ squares, 1e-30)
    # Satterthwaite's degrees of freedom are few when a handful of runs make up the variance.
    excess = np.maximum(weights @ np.square(squares) / variance**2 - 1, 2)
    dof = np.minimum(2 * inputs.n / excess, inputs.dof)
    tail = (1 - confidence) / 2
    # With few runs or events the estimate can be far too small, so the textbook value is a floor.
    half_width = np.maximum(t_quantile(confidence, dof) * np.sqrt(variance), -ndtri(tail))
    half_width = np.minimum(half_width / np.sqrt(inputs.dof - 1), _MAX_HALF_WIDTH)
    near, far = abs(fit.fisher_z) - half_width, abs(fit.fisher_z) + half_width
    # Noise in the ranks biases a real effect toward 0, so the end farther from 0 is moved out.
    signal = np.maximum(1 - _rank_noise(inputs, fit, rows, weights) * np.exp(2 * half_width), 1e-30)
    far = np.where(near > 0, np.arcsinh(np.sinh(far) / np.sqrt(signal)), far)
    low, high = np.sort(np.tanh([near, far]) * np.copysign(1, fit.fisher_z), axis=0)
    return low, high


def stratified_points(count: int) -> Floats:
    """Return a point in each of `count` equal parts of [0, 1), with no period to match a grid."""
    parts = np.arange(count)
    return (parts + (parts + 1) * _GOLDEN_RATIO % 1) / count


def _variance_rows(inputs: RankedInputs, fit: RankRegression) -> tuple[Ints, Floats]:
    """Choose the runs that estimate the variance, by importance sampling, and their weights.

    Unusual runs are favoured: 30 outbreaks in 100,000 runs hold nearly all of the variance.
    """
    if inputs.n <= MAX_VARIANCE_ROWS:
        return np.arange(inputs.n), np.full(inputs.n, 1 / inputs.n)
    importance = 1 + inputs.mean_squared_rank + np.square(fit.residuals / fit.residual_sd)
    cumulative = np.cumsum(importance)
    picks = np.searchsorted(cumulative, stratified_points(MAX_VARIANCE_ROWS) * cumulative[-1])
    rows, repeats = np.unique(picks, return_counts=True)
    weights = repeats / importance[rows]
    return rows, weights / weights.sum()


def _influence(inputs: RankedInputs, fit: RankRegression, rows: Ints, weights: Floats) -> Floats:
    """Return the (rows, k) influence of each run on each Fisher z, up to a constant per input.

    Let a be an input's residual on the other inputs and e the output's on all of them, both with
    variance 1, r the PRCC and q = sqrt(1 - r^2). Were the ranks fixed, the influence would be
    h = r (a^2 - e^2) / 2 + q a e. A run also raises the rank of every run above it, in each
    variable, which adds the sum over those runs of h's derivative by that rank.
    """
    ranks = inputs.ranks[rows]
    a_by_rank = inputs.precision / np.sqrt(inputs.vif)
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
    """Return the fraction of the residual variance that is only sampling noise in the ranks.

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
    """Sum, for each row, the rows of `terms` that have a smaller key. An equal key counts half."""
    order, ordered = sort_order(keys)
    edges = tie_edges(ordered)
    sums = terms.take(order, axis=0)
    if len(edges) <= len(keys):
        sums = np.add.reduceat(sums, edges[:-1])
    below = np.cumsum(sums, axis=0)
    sums *= 0.5
    below -= sums
    group = np.empty_like(order)
    group[order] = np.repeat(np.arange(len(sums)), np.diff(edges))
    return np.asarray(below.take(group, axis=0))
