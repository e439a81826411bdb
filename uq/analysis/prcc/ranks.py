"""Rank values quickly, giving ties their average rank.

Sorting is most of the cost of a PRCC, and scipy.stats.rankdata takes 2.5 times as long as this.
"""

import numpy as np

from uq.arrays import Floats, Ints


def sort_order(values: Floats) -> tuple[Ints, Floats]:
    """Return the indices that sort finite `values`, and the sorted values.

    NumPy sorts integers several times as fast as it does an argsort. So each value becomes an
    integer that sorts as it does, with the row number in place of its last bits.
    """
    values = np.ascontiguousarray(values, dtype=np.float64)
    row_bits = (1 << len(values).bit_length()) - 1
    bits = values.view(np.int64)
    keys = bits >> 63
    keys &= np.iinfo(np.int64).max
    keys ^= bits
    keys &= ~row_bits
    keys |= np.arange(len(values))
    keys.sort()
    keys &= row_bits
    order = keys.astype(np.intp, copy=False)
    ordered = values.take(order)
    if (ordered[1:] < ordered[:-1]).any():
        # Some values differ only in the replaced bits. A merge sort fixes that in about one pass.
        fix = np.argsort(ordered, kind="stable")
        return order[fix], ordered[fix]
    return order, ordered


def tie_edges(ordered: Floats) -> Ints:
    """Return where each group of equal values starts in a sorted array, and then its length."""
    starts = np.ones(len(ordered) + 1, dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=starts[1:-1])
    return np.flatnonzero(starts)


def standard_ranks(values: Floats, out: Floats) -> float:
    """Write the ranks of non-constant `values` to `out`, scaled to mean 0 and variance 1.

    Returns the standard deviation of rank / n, which ties bring down from 0.289.
    """
    n = len(values)
    order, ordered = sort_order(values)
    if (ordered[1:] == ordered[:-1]).any():
        edges = tie_edges(ordered)
        ranks = np.repeat((edges[:-1] + edges[1:] - n) / 2, np.diff(edges))
    else:
        ranks = np.arange((1 - n) / 2, n / 2)
    sd = float(np.sqrt(np.einsum("i,i", ranks, ranks) / n))
    ranks /= sd
    out[order] = ranks
    return sd / n
