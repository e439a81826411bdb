"""The Runge-Kutta pair, as data."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from uq.arrays import Floats


@dataclass(frozen=True)
class Tableau:
    """An explicit method of s stages, followed by the stages that only its interpolant needs."""

    order: int
    a: Floats
    """(all, all) Row s holds the weights of the solution, so stage s is the slope at the end."""
    c: Floats
    error: Floats
    """(s,) The solution less an embedded one."""
    coarse: Floats
    """(s,) The weights of a solution of still lower order: it shows how fast orders converge."""
    dense: Floats
    """(4, all) The weights of the interpolant's terms beyond the cubic."""

    @property
    def stages(self) -> int:
        return len(self.error)


@cache
def dop853() -> Tableau:
    """Dormand and Prince's pair of order 8, with estimates of orders 5 and 3.

    See Hairer, Nørsett and Wanner (1993), section II.10. SciPy holds the coefficients.
    """
    from scipy.integrate import DOP853

    s = DOP853.n_stages
    a = np.zeros((s + 4, s + 4))
    a[:s, :s], a[s, :s], a[s + 1 :] = DOP853.A, DOP853.B, DOP853.A_EXTRA
    c = np.concatenate([DOP853.C, [1], DOP853.C_EXTRA])
    return Tableau(8, a, c, DOP853.E5[:s], DOP853.B - DOP853.E3[:s], DOP853.D)
