"""Find the conserved totals of each run, such as the size of a closed population."""

from dataclasses import dataclass, replace

import numpy as np

from uq.arrays import Floats, Ints, Mask
from uq.solve.batched_linalg import dependent_rows, finite, matvec
from uq.solve.vector_field import ZERO_RTOL, VectorField, generic_numbers, typical_sizes


@dataclass(frozen=True)
class ConservationLaws:
    """Weighted sums of states that never change. Each makes one state's equation redundant."""

    redundant: Mask
    """Shape (states, runs): true for each equation that a law replaces."""
    weights: Floats
    """Shape (states, states, runs). Only the redundant rows are read."""
    totals: Floats

    def take(self, runs: Ints | Mask) -> "ConservationLaws":
        redundant = self.redundant[:, runs]
        if not redundant.any():
            return ConservationLaws(redundant, np.empty(0), np.empty(0))
        return ConservationLaws(redundant, self.weights[..., runs], self.totals[:, runs])

    def hold_at(self, x: Floats) -> Mask:
        """Return `redundant` without the laws whose sums at x differ from their totals."""
        if not self.redundant.any():
            return self.redundant
        change = abs(matvec(self.weights, x) - self.totals)
        return self.redundant & (change <= 1e-6 * matvec(abs(self.weights), abs(x)))

    def impose(self, matrix: Floats, rates: Floats, x: Floats) -> Floats:
        """Write the laws into the matrix of a Newton step from x, and return its right side."""
        if not self.redundant.any():
            return rates
        np.copyto(matrix, self.weights, where=self.redundant[:, None])
        return np.where(self.redundant, self.totals - matvec(self.weights, x), rates)


def find_laws(
    field: VectorField, start: Floats, point: Floats, constants: Floats
) -> tuple[ConservationLaws, Mask]:
    """Return each run's laws, and the runs in which a sum changes at a constant rate instead.

    A sum is conserved if its rate, and the derivatives of that rate, are 0 at `point`, which
    must be an arbitrary state. `start` gives the totals.
    """
    rates, magnitudes, jacobian = field(point, constants)
    a = np.hstack([jacobian, rates[:, None]])
    bound = np.hstack([field.jacobian_magnitudes(point, constants), magnitudes[:, None]])
    undefined = ~finite(a, bound)
    a[..., undefined] = bound[..., undefined] = np.eye(*a.shape[:2])[..., None]
    pivots, weights = dependent_rows(a, bound)
    drifts = np.asarray((pivots == len(start)).any(axis=0))
    return ConservationLaws(pivots < 0, weights, matvec(weights, start)), drifts


def confirmed_laws(field: VectorField, start: Floats, constants: Floats) -> ConservationLaws:
    """Return the conservation laws that are found at one point and also hold at a second."""
    first, second = generic_numbers(2 * len(start)).reshape(2, -1, 1) * typical_sizes(start, 1.0)
    laws, _ = find_laws(field, start, first, constants)
    # Equations can be dependent at one point with weights that differ at the next.
    rates, magnitudes, _ = field(second, constants)
    holds = abs(matvec(laws.weights, rates)) <= ZERO_RTOL * matvec(abs(laws.weights), magnitudes)
    return replace(laws, redundant=laws.redundant & holds)
