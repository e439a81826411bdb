"""Judge the linear stability of equilibria, from the eigenvalues of the Jacobian."""

import numpy as np

from uq.arrays import Floats, Mask
from uq.solve.batched_linalg import LU, Complexes, diagonal, eigenvalues
from uq.solve.equilibrium.conservation import ConservationLaws
from uq.solve.vector_field import ZERO_RTOL, VectorField


def spectrum(jacobian: Floats, magnitudes: Floats) -> Complexes:
    """Return the eigenvalues, with 0 for each real or imaginary part that is only rounding.

    `magnitudes` are those of the Jacobian's diagonal.
    """
    values = eigenvalues(jacobian)
    noise = ZERO_RTOL * np.maximum(magnitudes.max(axis=0), abs(values).max(axis=0))
    values.real[abs(values.real) <= noise] = 0
    values.imag[abs(values.imag) <= noise] = 0
    return values


def reduced_spectrum(
    field: VectorField, x: Floats, constants: Floats, laws: ConservationLaws, fixed: Mask | bool
) -> Complexes:
    """Return the spectrum for perturbations that keep the totals and the `fixed` states.

    Each eigenvalue that is left out is minus infinity. One that is still 0 shows that x is at a
    bifurcation, or is one of a continuum of equilibria.
    """
    jacobian, fixed = field(x, constants)[2], laws.redundant | fixed
    for i in np.flatnonzero(laws.redundant.any(axis=1)):
        jacobian -= np.where(laws.redundant[i], jacobian[:, i, None] * laws.weights[i], 0.0)
    jacobian[fixed[:, None] | fixed[None]] = 0
    magnitudes = diagonal(field.jacobian_magnitudes(x, constants))
    values = spectrum(jacobian, np.where(fixed, 0.0, magnitudes))
    # Each fixed state has left a row of zeros, and so one eigenvalue of exactly 0.
    zero = values == 0
    values[zero & (zero.cumsum(axis=0) <= fixed.sum(axis=0))] = -np.inf
    return values


def is_stable(values: Complexes, min_damping: float = 0.0) -> Mask:
    """Return the runs in which every eigenvalue is 0, or belongs to a mode that decays."""
    return np.asarray(((values.real < -min_damping * abs(values.imag)) | (values == 0)).all(axis=0))


def is_clearly_stable(jacobian: Floats, magnitudes: Floats) -> Mask:
    """Return the runs that pass a sufficient test, which is much faster than eigenvalues.

    Losses outweigh all couplings, whatever their signs, if the comparison matrix is an M-matrix.
    For two states, the trace and the determinant are enough.
    """
    comparison = -abs(jacobian)
    diagonal(comparison)[:] = (
        ZERO_RTOL * magnitudes - diagonal(jacobian) + (magnitudes == 0) * 1e-100
    )
    stable = (LU(comparison, swap=False).pivots > 0).all(axis=0)
    if len(jacobian) == 2:
        (a, b), (c, d) = jacobian
        stable |= (a + d < -1e-5 * magnitudes.max(axis=0)) & (a * d > b * c)
    return np.asarray(stable)
