"""The Butcher tableau of the Runge-Kutta method DOP853."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from uq.arrays import Floats


@dataclass(frozen=True)
class Tableau:
    """An explicit method of s stages, followed by the stages that only its interpolant needs."""

    a: Floats
    """Row s holds the weights of the solution, so stage s is the derivative at the step's end."""
    c: Floats
    error: Floats
    """The weights of the solution minus those of the embedded solution of order 5."""
    coarse: Floats
    """The weights of the embedded solution of order 3."""
    dense: Floats
    """One row of weights for each term of the interpolant beyond the cubic one."""

    @property
    def stages(self) -> int:
        return len(self.error)


@cache
def dop853() -> Tableau:
    """Return Dormand and Prince's method of order 8, with SciPy's copy of the coefficients.

    See Hairer, Nørsett and Wanner (1993), section II.10.
    """
    from scipy.integrate import DOP853

    s = DOP853.n_stages
    a = np.zeros((s + 4, s + 4))
    a[:s, :s], a[s, :s], a[s + 1 :] = DOP853.A, DOP853.B, DOP853.A_EXTRA
    c = np.concatenate([DOP853.C, [1], DOP853.C_EXTRA])
    return Tableau(a, c, DOP853.E5[:s], DOP853.B - DOP853.E3[:s], DOP853.D)
