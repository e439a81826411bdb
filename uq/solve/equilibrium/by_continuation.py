"""The stable equilibrium that a population without infection settles at."""

from dataclasses import dataclass

import numpy as np

from uq.arrays import Floats, Ints, Mask
from uq.solve.batched_linalg import LU, diagonal, eigenvalues, finite, times
from uq.solve.equilibrium.pseudo_transient import extinct, march
from uq.solve.r0.status import Reason, mark, no_reasons
from uq.solve.vector_field import NEUTRAL, ConservationLaws, VectorField, uneven

EPSILON = float(np.finfo(float).eps)
LOOSE = 1e-5
"""An equilibrium that rounding can move by this share of its size is one of many."""
COARSE, FINE = 0.1, 0.0005
"""Step tolerances: the usual one, and the one for a contest that the path may decide."""
SEED = 0.01
"""The size given to an absent state that could grow, as a share of the largest."""


@dataclass(frozen=True)
class Rest:
    x: Floats
    """(states, runs). In a run that grows for ever, the state that grows most is infinite."""
    reasons: Ints
    closed: Mask
    """Where a total is conserved, so that the start matters."""


def settle(flow: VectorField, start: Floats, known: Floats) -> Rest:
    """The equilibrium of each run, from (states, runs) starts and (knowns, runs) values."""
    rest = (_solve_linear if flow.linear else _solve_nonlinear)(flow, start, known)
    x = np.maximum(rest.x, 0) + 0.0
    if len(runs := (rest.reasons == Reason.GROWS).nonzero()[0]):
        late = _late_direction(flow, known[:, runs]) if flow.linear else x[:, runs]
        x[:, runs] = np.nan
        x[np.nan_to_num(late).argmax(axis=0), runs] = np.inf
    return Rest(x, rest.reasons, rest.closed)


def absent_states(flow: VectorField, start: Floats, known: Floats, candidates: Mask) -> Mask:
    """Return the (states, runs) candidates that start at 0 and that nothing present can enter."""
    absent = (start == 0) & candidates[:, None]
    probe = uneven(len(start))[:, None] * np.where(start > 0, start, 1.0)
    while absent.any():
        entered = absent & (flow(np.where(absent, 0.0, probe), known)[0] != 0)
        if not entered.any():
            break
        absent &= ~entered
    return np.asarray(absent)


def _late_direction(flow: VectorField, known: Floats) -> Floats:
    """Return the relative sizes of the states of linear equations after 2^45 Euler steps."""
    m, n = len(flow.states), known.shape[-1]
    inflow, _, jacobian = flow(np.zeros((m, n)), known)
    speed = abs(jacobian).max(axis=(0, 1))
    step = np.zeros((n, m + 1, m + 1))
    step[:, :m] = np.moveaxis(np.concatenate([jacobian, inflow[:, None]], axis=1), -1, 0)
    step = np.eye(m + 1) + step / (2 * m * np.where(speed > 0, speed, 1.0))[:, None, None]
    for _ in range(45):
        step = step @ step
        step /= abs(step).max(axis=(1, 2), keepdims=True)
    return np.asarray(abs(step[:, :m]).sum(axis=2).T)


def _solve_linear(flow: VectorField, start: Floats, known: Floats) -> Rest:
    origin = np.zeros_like(start)
    inflow, gross, jacobian = flow(origin, known)
    sizes = flow.gross_jacobian(origin, known)
    totals, drifts = flow.totals(start, origin, known)
    closed = np.asarray(totals.redundant.any(axis=0))
    matrix = -jacobian
    right = totals.impose(matrix, inflow, origin)
    factors = LU(matrix)
    x = factors.solve(right)
    noise = abs(factors.solve(EPSILON * (gross + times(sizes, abs(x))) * ~totals.redundant))
    largest = abs(x).max(axis=0)

    reasons = no_reasons(len(closed))
    mark(reasons, ~finite(inflow, jacobian, start), Reason.UNDEFINED)
    mark(reasons, drifts | ~(noise.max(axis=0) <= 0.1 * largest) | ~finite(x), Reason.GROWS)
    grows, oscillates = _instability(jacobian, diagonal(sizes), reasons == Reason.NONE)
    mark(reasons, grows, Reason.GROWS)
    mark(reasons, oscillates, Reason.UNSTABLE)
    negative = (-x > 100 * noise + NEUTRAL * largest * closed).any(axis=0)
    mark(reasons, np.asarray(negative), Reason.NEGATIVE)
    return Rest(x, reasons, closed)


def _solve_nonlinear(flow: VectorField, start: Floats, known: Floats) -> Rest:
    # With no population to go by, a carrying capacity is likely to be the largest number around.
    crowd = abs(known).max(axis=0, initial=1.0)
    largest = start.max(axis=0)
    typical = np.where(start > 0, start, np.where(largest > 0, largest, crowd))
    totals, _ = flow.totals(start, uneven(len(start))[:, None] * typical, known)
    closed = np.asarray(totals.redundant.any(axis=0))
    x, reasons = _follow(flow, np.maximum(start, 0), known, totals, COARSE)

    # Where some die out and others live, the winner may depend on the path, so follow it closely.
    contest = (reasons == Reason.NONE) & x.any(axis=0) & ((start > 0) & (x == 0)).any(axis=0)
    if len(runs := contest.nonzero()[0]):
        again = np.maximum(start[:, runs], 0)
        fine, faults = _follow(flow, again, known[:, runs], totals.take(runs), FINE)
        x[:, runs] = np.where(faults == Reason.NONE, fine, x[:, runs])

    # Users who want R0 alone often give no start. The state with animals is the one they mean.
    stuck = np.isin(reasons, (Reason.UNSTABLE, Reason.UNDEFINED)) & (x == 0).any(axis=0)
    empty = ~start.any(axis=0) & ~x.any(axis=0) & ~closed
    if len(runs := (stuck | empty).nonzero()[0]):
        present = x[:, runs].max(axis=0)
        seed = np.where(present > 0, SEED * present, crowd[runs])
        again = np.where(x[:, runs] > 0, x[:, runs], seed)
        x[:, runs], reasons[runs] = _follow(flow, again, known[:, runs], totals.take(runs), COARSE)
    return Rest(x, reasons, closed)


def _follow(
    flow: VectorField, start: Floats, known: Floats, totals: ConservationLaws, tolerance: float
) -> tuple[Floats, Ints]:
    """March to rest, polish with a Newton step, and judge the result."""
    x, peak, reasons = march(flow, start, known, totals, tolerance)
    rates, gross, jacobian = flow(x, known)
    sizes = flow.gross_jacobian(x, known)
    gone = extinct(x, peak)
    drained = (gone & (-rates > times(sizes, x) / LOOSE)).any(axis=0)
    reasons[drained & (reasons != Reason.UNDEFINED)] = Reason.NEGATIVE
    grows, oscillates = _instability(jacobian, diagonal(sizes), reasons == Reason.NONE)
    mark(reasons, grows | oscillates, Reason.UNSTABLE)

    matrix = np.where(gone[:, None], np.eye(len(x))[..., None], -jacobian)
    right = totals.impose(matrix, np.where(gone, -x, rates), x)
    factors = LU(matrix)
    step = factors.solve(right)
    # A state held in place only by what trickles from extinct ones could have stopped anywhere.
    doubt = EPSILON * gross + times(abs(jacobian), x * gone)
    noise = factors.solve(doubt * ~(totals.redundant | gone))
    isolated = ((abs(step) + abs(noise) <= LOOSE * peak) | gone).all(axis=0)
    mark(reasons, ~isolated & (x != start).any(axis=0), Reason.NOT_UNIQUE)
    step = np.where(isolated & (reasons == Reason.NONE), step, 0.0)
    # Where births just balance deaths, the decline is so slow that it passes for rest.
    return np.where(gone | (step < -0.1 * x), 0.0, x + step), reasons


def _instability(jacobian: Floats, gross: Floats, asked: Mask) -> tuple[Mask, Mask]:
    """Where a small change grows steadily, and where it swings without fading."""
    # If losses outweigh all couplings, whatever their signs, no eigenvalues are needed.
    worst = -abs(jacobian)
    diagonal(worst)[:] = NEUTRAL * gross - diagonal(jacobian) + (gross == 0) * 1e-100
    stable = (LU(worst, swap=False).pivots > 0).all(axis=0)
    if len(jacobian) == 2:
        (a, b), (c, d) = jacobian
        stable |= (a + d < -LOOSE * gross.max(axis=0)) & (a * d > b * c)
    grows, oscillates = np.zeros((2, len(asked)), dtype=bool)
    runs = (asked & ~stable).nonzero()[0]
    if len(runs):
        roots = eigenvalues(jacobian[..., runs])
        lasting = (abs(roots) > NEUTRAL * gross[:, runs].max(axis=0)) & (
            roots.real > -1e-9 * abs(roots)
        )
        grows[runs] = (lasting & (roots.imag == 0)).any(axis=0)
        oscillates[runs] = lasting.any(axis=0)
    return grows, oscillates
