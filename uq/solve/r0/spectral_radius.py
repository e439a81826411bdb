"""Compute R0 as the spectral radius of F V^-1, and check that it is a threshold for invasion."""

from collections.abc import Callable

import numpy as np

from uq.arrays import Floats, Ints, Mask
from uq.solve.batched_linalg import CANCELLATION_RTOL, LU, diagonal, eigenvalues, finite
from uq.solve.failure_codes import Reason, mark, no_reasons

ROUNDING_TOLERANCE = 1e-12
"""An entry of the wrong sign is a rounding error if flipping it moves R0 by less than this."""
MAX_NEGATIVE_EFFECT = 0.02
"""A negative gain is small if changing its sign moves R0 by less than this fraction."""
MIN_LARGE = 32
"""From this many entry states on, each run's matrix is large enough for BLAS and LAPACK."""
MAX_ITERATIONS, BOUNDS_RTOL = 12, 1e-13


def reproduction_number(
    f: Floats, v: Floats, entries: list[int], crowded: Callable[[], Mask]
) -> tuple[Floats, Ints]:
    """Return R0 and the reasons for failure. `entries` are the states that new infections enter.

    R0 is a threshold if F is not negative and V is a non-singular M-matrix (van den Driessche and
    Watmough 2002). The largest real eigenvalue of F V^-1 stays one if F is negative only on its
    diagonal. A gain is an entry of F, or of -V off its diagonal. `crowded` marks the gains that
    would be positive in a sparse population. A negative gain is accepted if it is at least two of
    these: crowded, on the diagonal, and small.
    """
    reasons = no_reasons(f.shape[-1])
    mark(reasons, ~finite(f[entries], v), Reason.UNDEFINED)
    exits, gains = diagonal(v).copy(), np.array([f, -v])
    diagonal(gains[1])[:] = 0
    negative, on_diagonal = gains < 0, np.eye(len(f), dtype=bool)[..., None]
    accepted, checks = gains, []
    if negative.any():
        by_crowding = crowded()
        invalid = negative & ~(on_diagonal | by_crowding)
        accepted = np.where(invalid, 0.0, gains)
        must_be_small = negative & (on_diagonal ^ by_crowding)
        checks = [(invalid, ROUNDING_TOLERANCE), (must_be_small, MAX_NEGATIVE_EFFECT)]
    value, v_is_valid = _spectral_radius(accepted, exits, entries)
    for doubtful, rtol in checks:
        if len(runs := np.flatnonzero(doubtful.any(axis=(0, 1, 2)))):
            flipped = np.where(doubtful, -gains, accepted)[..., runs]
            other, still_valid = _spectral_radius(flipped, exits[:, runs], entries)
            tolerance = np.maximum(rtol * value[runs], ROUNDING_TOLERANCE)
            matters = np.zeros(len(value), dtype=bool)
            matters[runs] = ~still_valid | (abs(other - value[runs]) > tolerance)
            mark(reasons, matters & v_is_valid, Reason.WRONG_SIGN)
    mark(reasons, ~v_is_valid, Reason.NO_EXIT)
    mark(reasons, value < -ROUNDING_TOLERANCE, Reason.WRONG_SIGN)
    mark(reasons, ~np.isfinite(value), Reason.UNDEFINED)
    return np.maximum(value, 0), reasons


def _spectral_radius(gains: Floats, exits: Floats, entries: list[int]) -> tuple[Floats, Mask]:
    """Return the dominant eigenvalue of F V^-1, and whether V is a non-singular M-matrix."""
    f, v = gains[0, entries], -gains[1]
    diagonal(v)[:] = exits
    factors = LU(v, swap=False)
    v_is_valid = (factors.pivots > CANCELLATION_RTOL * abs(exits)).all(axis=0)

    # Only the entry states' block of F V^-1 has eigenvalues other than 0.
    arrivals = np.zeros((len(v), len(entries), v.shape[-1]))
    arrivals[entries, range(len(entries))] = 1
    sojourn = factors.solve(arrivals)
    if len(entries) >= MIN_LARGE:
        by_run = (np.ascontiguousarray(np.moveaxis(a, -1, 0)) for a in (f, sojourn))
        return _large_perron_root(np.matmul(*by_run)), np.asarray(v_is_valid)
    k = np.zeros((len(entries), *sojourn.shape[1:]))
    for j in np.flatnonzero(f.any(axis=(0, 2))):
        k += f[:, j, None] * sojourn[j]
    return _perron_root(k), np.asarray(v_is_valid)


def _perron_root(k: Floats) -> Floats:
    """Return the largest real part of an eigenvalue, in closed form for up to two rows."""
    if len(k) == 1:
        root = k[0, 0]
    elif len(k) == 2:
        (a, b), (c, d) = k
        half, cross = abs(a - d) / 2, np.sqrt(abs(b)) * np.sqrt(abs(c))
        if_signs_differ = np.sqrt(np.maximum(half - cross, 0) * (half + cross))
        root = (a + d) / 2 + np.where((b < 0) == (c < 0), np.hypot(half, cross), if_signs_differ)
    else:
        root = eigenvalues(k).real.max(axis=0)
    return np.asarray(root)


def _large_perron_root(k: Floats) -> Floats:
    """Return the same for (runs, rows, columns), several times as fast as all eigenvalues.

    For a matrix with no negative entry and any x > 0, the root lies between the least and greatest
    of Kx/x. Noda's (1971) inverse iteration closes these bounds. Where it does not, as for patches
    with no contact, the eigenvalues decide.
    """
    root, x = np.full(len(k), np.nan), np.ones((*k.shape[:2], 1))
    runs = np.flatnonzero(((k >= 0) & np.isfinite(k)).all(axis=(1, 2)))
    for _ in range(MAX_ITERATIONS):
        ratios = (k[runs] @ x[runs] / x[runs])[..., 0]
        high, low = ratios.max(axis=1), ratios.min(axis=1)
        closed = (high - low <= BOUNDS_RTOL * high) & (x[runs] > 0).all(axis=(1, 2))
        root[runs[closed]] = (high + low)[closed] / 2
        going = ~closed & (low > 0) & np.isfinite(high)
        runs, shift = runs[going], high[going, None, None] * (1 + 1e-10)
        x[runs] = np.linalg.solve(np.eye(k.shape[1]) - k[runs] / shift, x[runs])
    left = np.isnan(root)
    root[left] = eigenvalues(np.moveaxis(k[left], 0, -1)).real.max(axis=0)
    return root
