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
