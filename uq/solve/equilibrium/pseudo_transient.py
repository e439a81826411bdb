"""Follow nonlinear equations to a steady state by pseudo-transient continuation.

Newton's method alone finds any equilibrium, often the empty one. Linearly implicit Euler steps
under a loose error control find the one that the start leads to. The steps grow until they are
Newton steps (Kelley and Keyes 1998).
"""

import numpy as np

from uq.arrays import Floats, Ints, Mask
from uq.solve.batched_linalg import diagonal, finite
from uq.solve.equilibrium.active_runs import ActiveRuns
from uq.solve.equilibrium.conservation import ConservationLaws
from uq.solve.equilibrium.newton import is_balanced, newton_step
from uq.solve.failure_codes import Reason
from uq.solve.vector_field import VectorField, typical_sizes

MAX_STEPS = 1500
MIN_ERROR_SCALE = 1e-3
"""Below this fraction of its peak, the path of a state no longer matters."""
MIN_REMAINDER = 1e-4
"""A step leaves at least this fraction of a state, so that no state overshoots 0."""
EXTINCT = 1e-24
"""A state has died out at this fraction of its peak. It stays above 0, so S/N stays defined."""


def extinct(x: Floats, peak: Floats) -> Mask:
    return x <= EXTINCT * peak


class _ContinuedRuns(ActiveRuns):
    def __init__(self, field: VectorField, x: Floats, constants: Floats, rtol: float) -> None:
        super().__init__(np.arange(x.shape[1]), x, constants)
        self.rates, self.magnitudes, self.jacobian = field(x, constants)
        # A state that starts empty has no scale of its own yet.
        scale = typical_sizes(x, np.inf)
        self.peak, self.min_scale = x, np.where(x > 0, 0.0, rtol * scale)
        speed = np.maximum(abs(self.rates) / scale, abs(diagonal(self.jacobian))).max(axis=0)
        self.inverse_dt = np.where(speed > 0, speed / np.sqrt(0.7 * rtol), 1.0)

    def are_steady(self) -> Mask:
        dead = extinct(self.x, self.peak) & ((self.peak > 0) | (self.rates < 0))
        balanced = is_balanced(self.rates, self.magnitudes, self.jacobian, self.x, dead)
        return np.asarray((balanced | dead).all(axis=0))


def continue_to_steady_state(
    field: VectorField, start: Floats, constants: Floats, laws: ConservationLaws, rtol: float
) -> tuple[Floats, Floats, Ints]:
    """Return where each run ends, the peak of each state on the way, and the failure codes.

    `start` must not be negative. `rtol` is the error allowed in one step. It decides how closely
    the path is followed, and not how accurate the end is.
    """
    runs = _ContinuedRuns(field, start, constants, rtol)
    end, peak = start.copy(), start.copy()
    pending = finite(runs.rates, runs.jacobian)
    reasons = np.where(pending, Reason.UNSTABLE, Reason.UNDEFINED).astype(np.intp)
    for count in range(MAX_STEPS + 1):
        steady, unbounded = runs.are_steady(), runs.x.max(axis=0) > runs.max_size
        done = (pending & (steady | unbounded | (count == MAX_STEPS))).nonzero()[0]
        if len(done):
            at = runs.index[done]
            end[:, at], peak[:, at] = runs.x[:, done], runs.peak[:, done]
            reasons[at[steady[done]]] = Reason.NONE
            reasons[at[unbounded[done]]] = Reason.GROWS
            pending[done] = False
        left = pending.nonzero()[0]
        if not len(left):
            break
        if len(left) < 0.7 * len(pending):
            runs, laws, pending = runs.take(left), laws.take(left), pending[left]
        _step(field, runs, laws, rtol)
    return end, peak, reasons


def _step(field: VectorField, runs: _ContinuedRuns, laws: ConservationLaws, rtol: float) -> None:
    """Try one step in every run, keep it if its error is small, and choose the next step size."""
    x, matrix = runs.x, -runs.jacobian
    # An absent species stays absent, so its growth rate must not limit the step size.
    np.abs(diagonal(matrix), out=diagonal(matrix), where=x == 0)
    step, factors = newton_step(matrix, runs.rates, x, laws, runs.inverse_dt)
    new = np.maximum(x + step, MIN_REMAINDER * np.maximum(x, EXTINCT * runs.peak))
    rates, magnitudes, jacobian = field(new, runs.parameters)

    scale = np.maximum(np.maximum(x, new), np.maximum(MIN_ERROR_SCALE * runs.peak, runs.min_scale))
    change = (rates - runs.rates) * ~laws.redundant
    error = (abs(factors.solve(change)) / scale).max(axis=0) / (2 * rtol)
    # A step that is too long for a growing mode flips the determinant, and would land on a saddle.
    error[~(factors.has_positive_determinant() & np.isfinite(error) & finite(new, jacobian))] = 16.0
    runs.inverse_dt = runs.inverse_dt * np.clip(1.2 * np.sqrt(error), 0.01, 5.0)

    if len(rejected := (error > 1).nonzero()[0]):
        before = (x, runs.rates, runs.magnitudes, runs.jacobian)
        for array, old in zip((new, rates, magnitudes, jacobian), before, strict=True):
            array[..., rejected] = old[..., rejected]
    runs.x, runs.rates, runs.magnitudes, runs.jacobian = new, rates, magnitudes, jacobian
    runs.peak = np.maximum(runs.peak, new)
