"""Newton's method near an equilibrium, and the eigenvalues there. Arrays end in the runs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from uq.arrays import Floats, Mask
from uq.solve.batched_linalg import LU, diagonal, eigenvalues, finite, times
from uq.solve.vector_field import AT_REST, NEUTRAL, ConservationLaws, VectorField, uneven

POLISH_STEPS, SLOW_STEPS = 7, 45
GONE = 1e-13
"""Share of its scale below which a state is tried as exactly 0."""
TRACE = 1e-100
"""Stands in for 0 where S/N must stay defined. Its square is still a normal number."""


@dataclass(frozen=True)
class Root:
    """Where Newton's method ended."""

    x: Floats
    balanced: Mask
    """(states, runs) the equations that are 0 there, but for rounding."""
    near: Floats
    """`x` with a trace in each state that has died out: the place to take derivatives."""


@dataclass(frozen=True)
class Spectrum:
    """Eigenvalues, (states, runs), without those that say nothing of stability."""

    values: NDArray[np.complex128]
    """Exactly 0 if within rounding of it; minus infinity for one that is left out."""

    @property
    def grows(self) -> Mask:
        return np.asarray((~(self.values.real <= 0)).any(axis=0))

    @property
    def circles(self) -> Mask:
        """Where a swing neither grows nor fades."""
        return np.asarray(((self.values.real == 0) & (self.values.imag != 0)).any(axis=0))

    @property
    def flat(self) -> Mask:
        """Where the equilibrium is one of a continuum, or sits on a threshold."""
        return np.asarray((self.values == 0).any(axis=0))


def conserved(flow: VectorField, start: Floats, known: Floats) -> ConservationLaws:
    """The weighted sums of states that keep the values they have at the start."""
    largest = abs(start).max(axis=0)
    typical = np.where(start > 0, start, np.where(largest > 0, largest, 1.0))
    first, second = uneven(2 * len(start)).reshape(2, -1, 1) * typical
    totals, _ = flow.totals(start, first, known)
    # Equations can be dependent at one point with weights that differ at the next.
    rates, gross, _ = flow(second, known)
    kept = abs(times(totals.weights, rates)) <= AT_REST * times(abs(totals.weights), gross)
    return ConservationLaws(totals.redundant & kept, totals.weights, totals.values)


def newton_step(
    x: Floats, rates: Floats, jacobian: Floats, totals: ConservationLaws, pace: Floats | float
) -> Floats:
    """An implicit Euler step of length 1 / pace: Newton's, but defined where that is singular.

    Along a continuum of equilibria it goes to the one that the linearised equations lead to.
    """
    matrix = -jacobian
    diagonal(matrix)[:] += pace
    right = totals.impose(matrix, rates, x)
    return LU(matrix).solve(right)


def polish(
    flow: VectorField,
    start: Floats,
    known: Floats,
    totals: ConservationLaws,
    pace: Floats,
    scale: Floats,
    slow: Mask,
) -> Root:
    """Refine points that are near an equilibrium. A state that is exactly 0 stays so.

    `slow` marks those that may sit on a threshold, where each step only halves the distance.
    """
    x = start = np.sign(start) * np.maximum(abs(start), TRACE)
    for count in range(SLOW_STEPS if slow.any() else POLISH_STEPS):
        rates, _, jacobian = flow(x, known)
        new = np.where(start == 0, 0.0, x + newton_step(x, rates, jacobian, totals, pace))
        x = np.where(finite(new) & (slow | (count < POLISH_STEPS)), new, x)
        pace = np.where(slow, pace / 2, pace)
    scale = np.where(slow, scale.max(axis=0), scale)
    if totals.redundant.any():
        # What is left of a total is no more exact than the total.
        scale = np.where(totals.redundant, times(abs(totals.weights), scale), scale)
    gone = abs(x) <= np.maximum(GONE * scale, TRACE)
    trace = np.sign(start) * np.maximum(abs(start) * 1e-40, TRACE)
    while True:
        near = np.where(gone, trace, x)
        rates, gross, jacobian = flow(near, known)
        # The slope of sqrt(x) at 0 is infinite, but nothing comes of a state that is absent.
        slopes = np.where(near == 0, 0.0, abs(jacobian))
        slack = times(slopes, abs(near) * np.where(gone, 10, AT_REST))
        balanced = np.isfinite(rates) & (totals.redundant | (abs(rates) <= AT_REST * gross + slack))
        # A state that is tiny but still fed, as by imported cases, has not died out.
        fed = gone & ~balanced & (start != 0)
        if not fed.any():
            return Root(np.where(gone, 0.0, x), balanced, near)
        gone &= ~fed


def spectrum(
    flow: VectorField, x: Floats, known: Floats, totals: ConservationLaws, ignored: Mask
) -> Spectrum:
    """For changes that keep the totals, and leave the `ignored` states alone."""
    jacobian = flow(x, known)[2]
    ignored = ignored | totals.redundant
    for i in np.flatnonzero(totals.redundant.any(axis=1)):
        jacobian -= np.where(totals.redundant[i], jacobian[:, i, None] * totals.weights[i], 0.0)
    jacobian[ignored[:, None] | ignored[None]] = 0
    rates = np.where(ignored, 0.0, diagonal(flow.gross_jacobian(x, known)))
    values = eigenvalues(jacobian)
    noise = NEUTRAL * np.maximum(rates.max(axis=0), abs(values).max(axis=0))
    values.real[abs(values.real) <= noise] = 0
    values.imag[abs(values.imag) <= noise] = 0
    # Each ignored state has left a row of zeros, and so one eigenvalue of exactly 0.
    zero = values == 0
    values[zero & (zero.cumsum(axis=0) <= ignored.sum(axis=0))] = -np.inf
    return Spectrum(values)
