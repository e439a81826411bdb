"""Newton's method with conservation laws, for many runs at once. The last axis is the run."""

from dataclasses import dataclass

import numpy as np

from uq.arrays import Floats, Mask
from uq.solve.batched_linalg import LU, diagonal, finite, matvec
from uq.solve.equilibrium.conservation import ConservationLaws
from uq.solve.vector_field import ZERO_RTOL, VectorField

NEWTON_STEPS, SLOW_NEWTON_STEPS = 7, 45
ZERO_FRACTION = 1e-13
"""A state below this fraction of its scale is tried as exactly 0."""
NEAR_ZERO = 1e-100
"""This replaces 0 where S/N must stay defined. Its square is still a normal number."""


@dataclass(frozen=True)
class Root:
    """The points at which Newton's method ended, each of shape (states, runs)."""

    x: Floats
    balanced: Mask
    """True for each equation that is 0 at x, apart from rounding."""
    interior: Floats
    """A copy of x with a tiny value in each state that died out. Derivatives are taken here."""


def newton_step(
    matrix: Floats, rates: Floats, x: Floats, laws: ConservationLaws, inverse_dt: Floats | float = 0
) -> tuple[Floats, LU]:
    """Return a step from x that keeps the totals, and the LU factors, which overwrite `matrix`.

    `matrix` is minus the Jacobian. With `inverse_dt` above 0 this is a linearly implicit Euler
    step, which is defined even if the Jacobian is singular. In a continuum of equilibria, it goes
    to the one that the linearised equations lead to.
    """
    diagonal(matrix)[:] += inverse_dt
    right = laws.impose(matrix, rates, x)
    factors = LU(matrix)
    return factors.solve(right), factors


def is_balanced(rates: Floats, magnitudes: Floats, jacobian: Floats, x: Floats, dead: Mask) -> Mask:
    """Return which rates are 0, apart from rounding and the flows from states that died out.

    From such a point, one more Newton step gives every digit.
    """
    slack = matvec(abs(jacobian), abs(x) * np.where(dead, 10, ZERO_RTOL))
    return abs(rates) <= ZERO_RTOL * magnitudes + slack


def refine_root(
    field: VectorField,
    start: Floats,
    constants: Floats,
    laws: ConservationLaws,
    inverse_dt: Floats,
    scale: Floats,
    slow: Mask,
) -> Root:
    """Refine points that are near an equilibrium. A state that is exactly 0 stays 0.

    The `slow` runs may be at a bifurcation, where each step only halves the distance.
    """
    x = start = np.sign(start) * np.maximum(abs(start), NEAR_ZERO)
    for count in range(SLOW_NEWTON_STEPS if slow.any() else NEWTON_STEPS):
        rates, _, jacobian = field(x, constants)
        new = np.where(start == 0, 0.0, x + newton_step(-jacobian, rates, x, laws, inverse_dt)[0])
        x = np.where(finite(new) & (slow | (count < NEWTON_STEPS)), new, x)
        inverse_dt = np.where(slow, inverse_dt / 2, inverse_dt)
    scale = np.where(slow, scale.max(axis=0), scale)
    if laws.redundant.any():
        # A state that is computed from a total is no more exact than that total.
        scale = np.where(laws.redundant, matvec(abs(laws.weights), scale), scale)
    dead = abs(x) <= np.maximum(ZERO_FRACTION * scale, NEAR_ZERO)
    tiny = np.sign(start) * np.maximum(abs(start) * 1e-40, NEAR_ZERO)
    while True:
        interior = np.where(dead, tiny, x)
        rates, magnitudes, jacobian = field(interior, constants)
        # The derivative of sqrt(x) at 0 is infinite, but an absent state has no effect.
        jacobian = np.where(interior == 0, 0.0, jacobian)
        balanced = laws.redundant | is_balanced(rates, magnitudes, jacobian, interior, dead)
        balanced &= np.isfinite(rates)
        # A tiny state that still has an inflow, such as imported cases, has not died out.
        has_inflow = dead & ~balanced & (start != 0)
        if not has_inflow.any():
            return Root(np.where(dead, 0.0, x), balanced, interior)
        dead &= ~has_inflow
