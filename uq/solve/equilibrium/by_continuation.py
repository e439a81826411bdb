"""Find the stable, non-negative steady state of a population, without an ODE solver.

R0 needs this for the disease-free state of every run. Linear equations take one Newton step, and
others take pseudo-transient continuation.
"""

from dataclasses import dataclass

import numpy as np

from uq.arrays import Floats, Ints, Mask
from uq.solve.batched_linalg import diagonal, finite, matvec
from uq.solve.equilibrium.conservation import ConservationLaws, find_laws
from uq.solve.equilibrium.newton import newton_step
from uq.solve.equilibrium.pseudo_transient import continue_to_steady_state, extinct
from uq.solve.equilibrium.stability import is_clearly_stable, is_stable, spectrum
from uq.solve.failure_codes import Reason, mark, no_reasons
from uq.solve.vector_field import ZERO_RTOL, Values, VectorField, generic_numbers, typical_sizes

EPSILON = float(np.finfo(float).eps)
UNIQUENESS_RTOL = 1e-5
"""An equilibrium is not unique if rounding can move it by this fraction of its size."""
COARSE_RTOL, FINE_RTOL = 0.1, 0.0005
"""The usual tolerance of a step, and the tolerance when the path may decide who survives."""
MIN_DAMPING = 1e-9
"""An oscillation with a lower damping ratio counts as one that never decays."""
SEED_FRACTION = 0.01
"""An absent state that could grow is given this fraction of the largest state."""


@dataclass(frozen=True)
class SteadyState:
    """The steady state of each run, or the reason that it has none."""

    x: Floats
    """Shape (states, runs). If a run grows for ever, the state that grows most is infinite."""
    reasons: Ints
    closed: Mask
    """True for each run that conserves a total, so that its start matters."""


def find_steady_state(field: VectorField, values: Values, n: int) -> SteadyState:
    """Return the steady state that each of n runs reaches from its `values`."""
    start, constants = field.arguments(values, n)
    if not field.states:
        return SteadyState(start, no_reasons(n), np.zeros(n, dtype=bool))
    found = (_solve_linear if field.linear else _solve_nonlinear)(field, start, constants)
    x = np.maximum(found.x, 0) + 0.0  # The sum turns -0.0 into 0.0.
    if len(runs := (found.reasons == Reason.GROWS).nonzero()[0]):
        sizes = _dominant_direction(field, constants[:, runs]) if field.linear else x[:, runs]
        x[:, runs] = np.nan
        x[np.nan_to_num(sizes).argmax(axis=0), runs] = np.inf
    return SteadyState(x, found.reasons, found.closed)


def absent_states(field: VectorField, values: Values, n: int, among: Mask | bool = True) -> Mask:
    """Return the (states, runs) mask of states that start at 0 and that nothing present enters."""
    start, constants = field.arguments(values, n)
    absent = (start == 0) & among
    point = generic_numbers(len(start))[:, None] * np.where(start > 0, start, 1.0)
    while absent.any():
        entered = absent & (field(np.where(absent, 0.0, point), constants)[0] != 0)
        if not entered.any():
            break
        absent &= ~entered
    return np.asarray(absent)


def _dominant_direction(field: VectorField, constants: Floats) -> Floats:
    """Return the relative sizes of the states of linear equations after 2^45 Euler steps."""
    m, n = len(field.states), constants.shape[-1]
    inflow, _, jacobian = field(np.zeros((m, n)), constants)
    speed = abs(jacobian).max(axis=(0, 1))
    step = np.zeros((n, m + 1, m + 1))
    step[:, :m] = np.moveaxis(np.hstack([jacobian, inflow[:, None]]), -1, 0)
    step = np.eye(m + 1) + step / (2 * m * np.where(speed > 0, speed, 1.0))[:, None, None]
    for _ in range(45):
        step = step @ step
        step /= abs(step).max(axis=(1, 2), keepdims=True)
    return np.asarray(abs(step[:, :m]).sum(axis=2).T)


def _solve_linear(field: VectorField, start: Floats, constants: Floats) -> SteadyState:
    origin = np.zeros_like(start)
    inflow, magnitudes, jacobian = field(origin, constants)
    bounds = field.jacobian_magnitudes(origin, constants)
    laws, drifts = find_laws(field, start, origin, constants)
    closed = np.asarray(laws.redundant.any(axis=0))
    x, factors = newton_step(-jacobian, inflow, origin, laws)
    noise = abs(factors.solve(EPSILON * (magnitudes + matvec(bounds, abs(x))) * ~laws.redundant))
    largest = abs(x).max(axis=0)

    reasons = no_reasons(len(closed))
    mark(reasons, ~finite(inflow, jacobian, start), Reason.UNDEFINED)
    mark(reasons, drifts | ~(noise.max(axis=0) <= 0.1 * largest) | ~finite(x), Reason.GROWS)
    _mark_unstable(reasons, jacobian, diagonal(bounds), if_growing=Reason.GROWS)
    negative = (-x > 100 * noise + ZERO_RTOL * largest * closed).any(axis=0)
    mark(reasons, np.asarray(negative), Reason.NEGATIVE)
    return SteadyState(x, reasons, closed)


def _solve_nonlinear(field: VectorField, start: Floats, constants: Floats) -> SteadyState:
    # If the start is empty, the largest parameter is the best guess at a carrying capacity.
    capacity, x0 = abs(constants).max(axis=0, initial=1.0), np.maximum(start, 0)
    point = generic_numbers(len(start))[:, None] * typical_sizes(x0, capacity)
    laws, _ = find_laws(field, start, point, constants)
    closed = np.asarray(laws.redundant.any(axis=0))
    x, reasons = _converge(field, x0, constants, laws, COARSE_RTOL)

    # If only some states die out, the survivor may depend on the path, so follow it closely.
    competing = (reasons == Reason.NONE) & x.any(axis=0) & ((start > 0) & (x == 0)).any(axis=0)
    if len(runs := competing.nonzero()[0]):
        fine, codes = _converge(field, x0[:, runs], constants[:, runs], laws.take(runs), FINE_RTOL)
        x[:, runs] = np.where(codes == Reason.NONE, fine, x[:, runs])

    # Users who want only R0 often give no start. They mean the state that has a population.
    stuck = np.isin(reasons, (Reason.UNSTABLE, Reason.UNDEFINED)) & (x == 0).any(axis=0)
    empty = ~start.any(axis=0) & ~x.any(axis=0) & ~closed
    if len(runs := (stuck | empty).nonzero()[0]):
        largest = x[:, runs].max(axis=0)
        seed = np.where(largest > 0, SEED_FRACTION * largest, capacity[runs])
        seeded, laws = np.where(x[:, runs] > 0, x[:, runs], seed), laws.take(runs)
        x[:, runs], reasons[runs] = _converge(field, seeded, constants[:, runs], laws, COARSE_RTOL)
    return SteadyState(x, reasons, closed)


def _converge(
    field: VectorField, start: Floats, constants: Floats, laws: ConservationLaws, rtol: float
) -> tuple[Floats, Ints]:
    """Return the steady state after one last Newton step, and the failure codes."""
    x, peak, reasons = continue_to_steady_state(field, start, constants, laws, rtol)
    rates, magnitudes, jacobian = field(x, constants)
    bounds, dead = field.jacobian_magnitudes(x, constants), extinct(x, peak)
    going_negative = (dead & (-rates > matvec(bounds, x) / UNIQUENESS_RTOL)).any(axis=0)
    reasons[going_negative & (reasons != Reason.UNDEFINED)] = Reason.NEGATIVE
    _mark_unstable(reasons, jacobian, diagonal(bounds), if_growing=Reason.UNSTABLE)

    matrix = np.where(dead[:, None], np.eye(len(x))[..., None], -jacobian)
    step, factors = newton_step(matrix, np.where(dead, -x, rates), x, laws)
    # A state that is balanced only by the flows from extinct states could have stopped anywhere.
    rate_error = EPSILON * magnitudes + matvec(abs(jacobian), x * dead)
    noise = factors.solve(rate_error * ~(laws.redundant | dead))
    isolated = ((abs(step) + abs(noise) <= UNIQUENESS_RTOL * peak) | dead).all(axis=0)
    mark(reasons, ~isolated & (x != start).any(axis=0), Reason.NOT_UNIQUE)
    step = np.where(isolated & (reasons == Reason.NONE), step, 0.0)
    # If births just balance deaths, the decline to 0 is so slow that it looks like a steady state.
    return np.where(dead | (step < -0.1 * x), 0.0, x + step), reasons


def _mark_unstable(reasons: Ints, jacobian: Floats, magnitudes: Floats, if_growing: Reason) -> None:
    """Fail the unstable runs. One that grows without oscillating gets the code `if_growing`."""
    doubtful = (reasons == Reason.NONE) & ~is_clearly_stable(jacobian, magnitudes)
    if len(runs := doubtful.nonzero()[0]):
        values = spectrum(jacobian[..., runs], magnitudes[:, runs])
        reasons[runs[~is_stable(values, MIN_DAMPING)]] = Reason.UNSTABLE
        reasons[runs[((values.real > 0) & (values.imag == 0)).any(axis=0)]] = if_growing
