"""The coefficients of a Radau IIA collocation method (Hairer and Wanner 1996, section IV.8)."""

from dataclasses import dataclass
from functools import cache

import mpmath
import numpy as np
from numpy.typing import NDArray

from uq.arrays import Floats

Complexes = NDArray[np.complex128]


@dataclass(frozen=True)
class RadauTableau:
    """Each matrix acts on the increments Z, which are the states at the nodes less those at 0."""

    c: Floats
    slopes: Floats
    """It gives h times the polynomial's derivative at each node: the inverse of Butcher's A."""
    eigenvalues: Complexes
    """One of each conjugate pair of `slopes`. With an even number of stages, none is real."""
    to_modes: Complexes
    from_modes: Complexes
    """Z is the real part of this times the modes."""
    nested: Floats
    """It gives the coefficients of the polynomial, in the form that `dense_output` evaluates."""
    probe: float
    """The fraction of the step at which the polynomial is least accurate."""
    probe_value: Floats
    probe_slope: Floats
    first_slope: Floats


@cache
def radau(stages: int) -> RadauTableau:
    """Return the method of order 2*stages - 1. It is worked out with 40 digits."""
    with mpmath.workdps(40):
        legendre = np.polynomial.Legendre([0] * (stages - 1) + [-1, 1], domain=[0, 1])
        nodes = [
            mpmath.findroot(lambda x: _node_polynomial(stages, x), x) for x in legendre.roots()
        ]
        grid = np.linspace(0, 1, 201)
        probe = float(grid[abs(grid * legendre(grid)).argmax()])
        nested = mpmath.matrix([_basis(stages, x) for x in nodes]) ** -1

        def weights(points: list[float], derivative: int) -> mpmath.matrix:
            return mpmath.matrix([_basis(stages, x, derivative) for x in points]) * nested

        slopes = weights(nodes, 1)
        values, vectors = mpmath.eig(slopes)
        modes = sorted(
            (k for k in range(stages) if values[k].imag > 0), key=lambda k: values[k].real
        )
        return RadauTableau(
            c=np.array(nodes, dtype=float),
            slopes=_array(slopes).real,
            eigenvalues=np.array(values, dtype=complex)[modes],
            to_modes=_array(vectors**-1)[modes],
            from_modes=2 * _array(vectors)[:, modes],
            nested=_array(nested).real,
            probe=probe,
            probe_value=_array(weights([probe], 0))[0].real,
            probe_slope=_array(weights([probe], 1))[0].real,
            first_slope=_array(weights([0], 1))[0].real,
        )


def _node_polynomial(stages: int, x: float) -> object:
    return mpmath.legendre(stages, 2 * x - 1) - mpmath.legendre(stages - 1, 2 * x - 1)


def _basis(stages: int, x: float, derivative: int = 0) -> list[object]:
    """Return x, x(1 - x), x^2 (1 - x) and so on, or their derivatives."""
    value, slope, found = mpmath.mpf(1), mpmath.mpf(0), []
    for j in range(stages):
        factor, rate = (1 - mpmath.mpf(x), -1) if j % 2 else (mpmath.mpf(x), 1)
        value, slope = value * factor, slope * factor + value * rate
        found.append(slope if derivative else value)
    return found


def _array(matrix: mpmath.matrix) -> Complexes:
    return np.array(matrix.tolist(), dtype=complex)
