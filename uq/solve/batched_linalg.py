"""Linear algebra on stacks of small matrices, shaped (rows, columns, runs).

Every operation is elementwise along the runs, so one run cannot change another's last bit, and a
singular matrix spoils only its own run. LAPACK gives neither promise, and is slower at this size.
Rows that are zero in every run are skipped, which makes sparse models cheap.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from uq.arrays import Floats, Ints, Mask
from uq.model.symbols import Expr
from uq.symbolic.derivatives import ExprArray
from uq.symbolic.lambdify import vectorize

Complexes = NDArray[np.complex128]

CANCELLATION_RTOL = 1e-14
"""A sum below this fraction of the size of its terms is 0, apart from rounding."""

MIN_PIVOT_RATIO = 1e-6
MAX_SLICE_RUNS = 8192
MAX_SLICE_ENTRIES = 2_000_000
"""Runs are solved in slices that fit in the cache, with at most 16 MB in a stack of matrices."""


def slice_width(size: int) -> int:
    """Return how many runs to solve at once, for square matrices of this size."""
    return max(1, min(MAX_SLICE_RUNS, MAX_SLICE_ENTRIES // size**2))


class SparseArrayFunction:
    """Evaluates vectors and matrices of expressions for many runs, and skips the entries of 0."""

    def __init__(self, arrays: Sequence[ExprArray | list[Expr]], symbols: Sequence[Expr]) -> None:
        listed = [np.asarray(a, dtype=object) for a in arrays]
        self._shapes = [a.shape for a in listed]
        self._cells = [(k, (*at,)) for k, a in enumerate(listed) for at in np.argwhere(a).tolist()]
        self._function = vectorize((listed[k][at] for k, at in self._cells), symbols)

    def __call__(self, arguments: Iterable[Floats], n: int) -> list[Floats]:
        stacks = [np.zeros((*shape, n)) for shape in self._shapes]
        for (k, at), value in zip(self._cells, self._function.raw(*arguments), strict=True):
            stacks[k][at] = value
        return stacks


def diagonal(a: Floats) -> Floats:
    """Return a writable (rows, runs) view of the diagonals."""
    view: Floats = np.einsum("iin->in", a)
    return view


def finite(*stacks: Floats) -> Mask:
    """Return the runs in which all these arrays hold only finite numbers."""
    each = [np.isfinite(a).all(axis=tuple(range(a.ndim - 1))) for a in stacks]
    return np.asarray(np.logical_and.reduce(each))


def matvec(a: Floats, x: Floats) -> Floats:
    """Multiply matrices by vectors. NumPy's sums would change order with the number of runs."""
    total = np.zeros((a.shape[0], a.shape[-1]))
    for j in range(len(x)):
        total += a[:, j] * x[j]
    return total


def _nonzero_rows(entries: Floats, offset: int = 0) -> slice | Ints:
    """Return the rows that are not 0 in every run: as a slice if possible, which is faster."""
    if len(entries) <= 1:
        return slice(offset, offset + len(entries))
    rows = np.flatnonzero(entries.any(axis=-1)) + offset
    if not len(rows):
        return slice(0, 0)
    first, last = int(rows[0]), int(rows[-1])
    return rows if last - first >= len(rows) else slice(first, last + 1)


class LU:
    """The LU factors of `a`, which they overwrite. Rows are swapped only for a very small pivot."""

    def __init__(self, a: Floats, swap: bool = True) -> None:
        self._a = a
        self._swaps: list[tuple[int, Ints, Ints]] = []
        self._below: list[slice | Ints] = []
        for k in range(len(a) - 1):
            if swap:
                self._swap(k)
            rows = _nonzero_rows(a[k + 1 :, k], k + 1)
            a[rows, k] /= np.where(a[k, k] == 0, 1, a[k, k])
            a[rows, k + 1 :] -= a[rows, k][:, None] * a[k, k + 1 :]
            self._below.append(rows)
        if self._swaps:
            self._below = [_nonzero_rows(a[k + 1 :, k], k + 1) for k in range(len(a) - 1)]
        self._above = [_nonzero_rows(a[:k, k]) for k in range(len(a))]
        self.pivots = diagonal(a)

    def _swap(self, k: int) -> None:
        a, sizes = self._a, abs(self._a[k:, k])
        runs = (sizes[0] < MIN_PIVOT_RATIO * sizes.max(axis=0)).nonzero()[0]
        if len(runs):
            rows = k + sizes[:, runs].argmax(axis=0)
            self._swaps.append((k, rows, runs))
            a[k, :, runs], a[rows, :, runs] = a[rows, :, runs], a[k, :, runs]

    def has_positive_determinant(self) -> Mask:
        sign = np.sign(self.pivots).prod(axis=0)
        for _, _, runs in self._swaps:
            sign[runs] *= -1
        return np.asarray(sign > 0)

    def solve(self, b: Floats) -> Floats:
        """Solve a x = b, where b has the shape (rows, runs) or (rows, columns, runs)."""
        a, x = self._a, b.copy() if b.ndim == 3 else b[:, None].copy()
        for k, swapped, runs in self._swaps:
            x[k, :, runs], x[swapped, :, runs] = x[swapped, :, runs], x[k, :, runs]
        for k, rows in enumerate(self._below):
            x[rows] -= a[rows, k][:, None] * x[k]
        for k in reversed(range(len(a))):
            x[k] /= a[k, k]
            rows = self._above[k]
            x[rows] -= a[rows, k][:, None] * x[k]
        return x if b.ndim == 3 else x[:, 0]


def dependent_rows(a: Floats, magnitudes: Floats) -> tuple[Ints, Floats]:
    """Find the rows that depend on earlier rows, by Gaussian elimination with error bounds.

    `magnitudes` bounds the size of the terms in each entry, so units do not matter. Both arguments
    are overwritten. Return the pivot column of each row, which is -1 for a dependent row, and
    weights w such that w[i] @ a = 0 for each dependent row i.
    """
    m, _, n = a.shape
    weights, pivots, runs = np.zeros((m, m, n)), np.empty((m, n), dtype=np.intp), np.arange(n)
    diagonal(weights)[:] = 1
    for i in range(m):
        nonzero = abs(a[i]) > CANCELLATION_RTOL * magnitudes[i]
        on_diagonal = nonzero[i].all()
        pivots[i] = i if on_diagonal else np.where(nonzero.any(axis=0), nonzero.argmax(axis=0), -1)
        pivots[i, nonzero[i]] = i
        at = (i, slice(None)) if on_diagonal else (pivots[i], runs)
        row, pivot = a[i] * nonzero, np.where(pivots[i] < 0, np.inf, a[i][at])
        entries = a[:, at[0], at[1]]
        rows = _nonzero_rows(entries[i + 1 :], i + 1)
        factor = entries[rows] / pivot
        factor_error = magnitudes[:, at[0], at[1]][rows] + abs(factor) * magnitudes[i][at]
        factor_error *= (factor != 0) / abs(pivot)
        magnitudes[rows] += abs(factor)[:, None] * magnitudes[i] + factor_error[:, None] * abs(row)
        a[rows] -= factor[:, None] * row
        weights[rows, : i + 1] -= factor[:, None] * weights[i, : i + 1]
    return pivots, weights


def eigenvalues(a: Floats) -> Complexes:
    """Return the (rows, runs) eigenvalues, which are NaN for a matrix that is not finite."""
    good = finite(a)
    result = np.full(a.shape[1:], np.nan, dtype=complex)
    result[:, good] = np.linalg.eigvals(np.moveaxis(a[..., good], -1, 0)).T
    return result
