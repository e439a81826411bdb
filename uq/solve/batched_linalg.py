"""Linear algebra on stacks of small matrices, shaped (rows, columns, runs).

Every operation is elementwise along the runs, so one run cannot change another's last bit, and a
singular matrix spoils only its own run. LAPACK gives neither promise, and is slower at this size.
Rows that are zero in every run are skipped, which makes sparse models cheap.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from uq.arrays import Floats, Ints, Mask
from uq.model.symbols import Expr
from uq.symbolic.lambdify import vectorize

CANCELLED = 1e-14
"""A sum this small, next to the gross size of its terms, is 0 but for rounding."""

POOR_PIVOT = 1e-6
SLICE_RUNS = 8192
SLICE_CELLS = 2_000_000
"""Runs are worked in slices: few enough to stay in the cache, and 16 MB a stack of matrices."""


def slice_width(side: int) -> int:
    """How many runs to work on at once, for matrices with so many rows."""
    return max(1, min(SLICE_RUNS, SLICE_CELLS // side**2))


class SparseArrayFunction:
    """Sparse arrays of expressions, evaluated together into stacks."""

    def __init__(
        self,
        arrays: Iterable[tuple[tuple[int, ...], Mapping[tuple[int, ...], Expr]]],
        symbols: Sequence[Expr],
    ) -> None:
        listed = list(arrays)
        self._shapes = [shape for shape, _ in listed]
        self._places = [(k, place) for k, (_, cells) in enumerate(listed) for place in cells]
        self._function = vectorize([e for _, cells in listed for e in cells.values()], symbols)

    def __call__(self, arguments: Iterable[Floats], n: int) -> list[Floats]:
        stacks = [np.zeros((*shape, n)) for shape in self._shapes]
        for (k, place), value in zip(self._places, self._function.raw(*arguments), strict=True):
            stacks[k][place] = value
        return stacks


def column(exprs: Iterable[Expr]) -> tuple[tuple[int, ...], dict[tuple[int, ...], Expr]]:
    """A vector, in the form that `SparseArrayFunction` takes."""
    cells: dict[tuple[int, ...], Expr] = {(i,): expr for i, expr in enumerate(exprs)}
    return (len(cells),), cells


def diagonal(a: Floats) -> Floats:
    """A writable view of the diagonals, (rows, runs)."""
    view: Floats = np.einsum("iin->in", a)
    return view


def finite(*stacks: Floats) -> Mask:
    """Which runs hold only finite numbers."""
    each = [np.isfinite(a).all(axis=tuple(range(a.ndim - 1))) for a in stacks]
    return np.asarray(np.logical_and.reduce(each))


def times(a: Floats, x: Floats) -> Floats:
    """Matrices times vectors. NumPy's own sums change their order with the number of runs."""
    total = np.zeros((a.shape[0], a.shape[-1]))
    for j in range(len(x)):
        total += a[:, j] * x[j]
    return total


def _rows(entries: Floats, offset: int = 0) -> slice | Ints:
    """Which of some (rows, runs) entries are worth working on. A slice is quicker than a list."""
    if len(entries) <= 1:
        return slice(offset, offset + len(entries))
    rows = np.flatnonzero(entries.any(axis=-1)) + offset
    if not len(rows):
        return slice(0, 0)
    first, last = int(rows[0]), int(rows[-1])
    return rows if last - first >= len(rows) else slice(first, last + 1)


class LU:
    """LU factors, which overwrite `a`. Rows are swapped only where a pivot is poor."""

    def __init__(self, a: Floats, swap: bool = True) -> None:
        self._a = a
        self._swaps: list[tuple[int, Ints, Ints]] = []
        self._below: list[slice | Ints] = []
        for k in range(len(a) - 1):
            if swap:
                self._swap(k)
            rows = _rows(a[k + 1 :, k], k + 1)
            a[rows, k] /= np.where(a[k, k] == 0, 1, a[k, k])
            a[rows, k + 1 :] -= a[rows, k][:, None] * a[k, k + 1 :]
            self._below.append(rows)
        if self._swaps:
            self._below = [_rows(a[k + 1 :, k], k + 1) for k in range(len(a) - 1)]
        self._above = [_rows(a[:k, k]) for k in range(len(a))]
        self.pivots = diagonal(a)

    def _swap(self, k: int) -> None:
        sizes = abs(self._a[k:, k])
        runs = (sizes[0] < POOR_PIVOT * sizes.max(axis=0)).nonzero()[0]
        if len(runs):
            rows = k + sizes[:, runs].argmax(axis=0)
            self._swaps.append((k, rows, runs))
            self._a[k, :, runs], self._a[rows, :, runs] = (
                self._a[rows, :, runs],
                self._a[k, :, runs],
            )

    def positive(self) -> Mask:
        """Where the determinant is above 0."""
        sign = np.sign(self.pivots).prod(axis=0)
        for _, _, runs in self._swaps:
            sign[runs] *= -1
        return np.asarray(sign > 0)

    def solve(self, b: Floats) -> Floats:
        """The solutions for b, which is (rows, runs) or (rows, columns, runs)."""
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


def dependent_rows(a: Floats, gross: Floats) -> tuple[Ints, Floats]:
    """Eliminate row by row, to find the sums of rows that are 0 but for rounding.

    `gross` bounds the size of the terms in each entry, so units do not matter. Both change.
    Gives the pivot column of each row, -1 if the row depends on earlier ones, and weights w such
    that w[i] @ a = 0 for each such row i.
    """
    m, _, n = a.shape
    weights, pivots, runs = np.zeros((m, m, n)), np.empty((m, n), dtype=np.intp), np.arange(n)
    diagonal(weights)[:] = 1
    for i in range(m):
        live = abs(a[i]) > CANCELLED * gross[i]
        usual = live[i].all()
        pivots[i] = i if usual else np.where(live.any(axis=0), live.argmax(axis=0), -1)
        pivots[i, live[i]] = i
        at = (i, slice(None)) if usual else (pivots[i], runs)
        row, pivot = a[i] * live, np.where(pivots[i] < 0, np.inf, a[i][at])
        entries = a[:, at[0], at[1]]
        rows = _rows(entries[i + 1 :], i + 1)
        factor = entries[rows] / pivot
        doubt = gross[:, at[0], at[1]][rows] + abs(factor) * gross[i][at]
        doubt *= (factor != 0) / abs(pivot)
        gross[rows] += abs(factor)[:, None] * gross[i] + doubt[:, None] * abs(row)
        a[rows] -= factor[:, None] * row
        weights[rows, : i + 1] -= factor[:, None] * weights[i, : i + 1]
    return pivots, weights


def eigenvalues(a: Floats) -> np.ndarray[tuple[int, ...], np.dtype[np.complex128]]:
    """(rows, runs), NaN for a matrix that is not finite."""
    good = finite(a)
    result = np.full(a.shape[1:], np.nan, dtype=complex)
    result[:, good] = np.linalg.eigvals(np.moveaxis(a[..., good], -1, 0)).T
    return result
