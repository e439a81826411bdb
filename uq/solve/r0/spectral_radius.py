"""The spectral radius of F V^-1, and the checks that make it a reproduction number."""

from collections.abc import Callable

import numpy as np

from uq.arrays import Floats, Ints, Mask
from uq.solve.batched_linalg import CANCELLED, LU, diagonal, eigenvalues, finite
from uq.solve.r0.status import Reason, mark, no_reasons

HARMLESS = 1e-12
"""An entry of the wrong sign is rounding if turning it round moves R0 by less than this."""
MAX_NEGATIVE_EFFECT = 0.02
"""A negative gain is small if changing its sign moves R0 by less than this share."""


def reproduction_number(
    f: Floats, v: Floats, entries: list[int], crowded: Callable[[], Mask]
) -> tuple[Floats, Ints]:
    """Return R0 and the reasons for failure. `entries` are the states that new infections enter.

    R0 is a threshold if F is not negative and V is a non-singular M-matrix (van den Driessche and
    Watmough 2002). The largest real eigenvalue of F V^-1 stays one if F is negative only on its
    diagonal. `crowded` marks the gains in (F, -V) that would be positive in a sparse
    population. A negative gain is accepted if it is two of these: crowded, diagonal and small.
    """
    reasons = no_reasons(f.shape[-1])
    mark(reasons, ~finite(f[entries], v), Reason.UNDEFINED)
    exits, gains = diagonal(v).copy(), np.array([f, -v])
    diagonal(gains[1])[:] = 0
    negative, own = gains < 0, np.eye(len(f), dtype=bool)[..., None]
    accepted, checks = gains, []
    if negative.any():
        by_crowding = crowded()
        invalid = negative & ~(own | by_crowding)
        accepted = np.where(invalid, 0.0, gains)
        checks = [(invalid, HARMLESS), (negative & (own ^ by_crowding), MAX_NEGATIVE_EFFECT)]
    value, empties = _radius(accepted, exits, entries)
    for doubtful, share in checks:
        if len(runs := np.flatnonzero(doubtful.any(axis=(0, 1, 2)))):
            turned = np.where(doubtful, -gains, accepted)[..., runs]
            other, also = _radius(turned, exits[:, runs], entries)
            matters = np.zeros(len(value), dtype=bool)
            matters[runs] = ~also | (
                abs(other - value[runs]) > np.maximum(share * value[runs], HARMLESS)
            )
            mark(reasons, matters & empties, Reason.WRONG_SIGN)
    mark(reasons, ~empties, Reason.NO_EXIT)
    mark(reasons, value < -HARMLESS, Reason.WRONG_SIGN)
    mark(reasons, ~np.isfinite(value), Reason.UNDEFINED)
    return np.maximum(value, 0), reasons


def _radius(gains: Floats, exits: Floats, entries: list[int]) -> tuple[Floats, Mask]:
    f, v = gains[0, entries], -gains[1]
    diagonal(v)[:] = exits
    factors = LU(v, swap=False)
    empties = (factors.pivots > CANCELLED * abs(exits)).all(axis=0)

    # Only the entry states' block of F V^-1 has eigenvalues other than 0.
    arrivals = np.zeros((len(v), len(entries), v.shape[-1]))
    arrivals[entries, range(len(entries))] = 1
    stay = factors.solve(arrivals)
    k = np.zeros((len(entries), *stay.shape[1:]))
    for j in np.flatnonzero(f.any(axis=(0, 2))):
        k += f[:, j, None] * stay[j]
    return _perron_root(k), np.asarray(empties)


def _perron_root(k: Floats) -> Floats:
    if len(k) == 1:
        root = k[0, 0]
    elif len(k) == 2:
        (a, b), (c, d) = k
        half, cross = abs(a - d) / 2, np.sqrt(abs(b)) * np.sqrt(abs(c))
        opposed = np.sqrt(np.maximum(half - cross, 0) * (half + cross))
        root = (a + d) / 2 + np.where((b < 0) == (c < 0), np.hypot(half, cross), opposed)
    else:
        root = eigenvalues(k).real.max(axis=0)
    return np.asarray(root)
