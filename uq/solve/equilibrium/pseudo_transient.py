"""Follows nonlinear equations to rest, in steps that grow until they are Newton's.

Newton's method alone finds any equilibrium, often the empty one. Linearly implicit Euler steps
under a loose error control (pseudo-transient continuation) find the one that the start leads to.
"""

from dataclasses import dataclass

import numpy as np

from uq.arrays import Floats, Ints, Mask
from uq.solve.batched_linalg import LU, diagonal, finite, times
from uq.solve.r0.status import Reason
from uq.solve.vector_field import AT_REST, BOUNDLESS, ConservationLaws, VectorField

MAX_STEPS = 1500
SMALL = 1e-3
"""Share of its peak below which a state's path no longer matters."""
MAX_FALL = 1e-4
"""A step leaves at least this share of a state, so that none overshoots 0."""
EXTINCT = 1e-24
"""Share of its peak at which a state has died out. It stays above 0, where S/N is defined."""


def extinct(x: Floats, peak: Floats) -> Mask:
    return x <= EXTINCT * peak


@dataclass
class _ContinuedRuns:
    """The runs still under way. The last axis of every array is the run."""

    index: Ints
    known: Floats
    x: Floats
    peak: Floats
    floor: Floats
    ceiling: Floats
    rates: Floats
    gross: Floats
    jacobian: Floats
    pace: Floats
    """One over the time step."""

    def take(self, runs: Ints) -> "_ContinuedRuns":
        return _ContinuedRuns(
            **{name: array.take(runs, axis=-1) for name, array in vars(self).items()}
        )


def march(
    flow: VectorField, start: Floats, known: Floats, totals: ConservationLaws, tolerance: float
) -> tuple[Floats, Floats, Ints]:
    """Where each run ends, the peak of each state on the way, and why a run found no rest.

    `tolerance` is the error allowed in a step, as a share of the state. It decides how true the
    path is, not how accurate the end is.
    """
    runs = _begin(flow, start, known, tolerance)
    end, peak = start.copy(), start.copy()
    pending = finite(runs.rates, runs.jacobian)
    reasons = np.where(pending, Reason.UNSTABLE, Reason.UNDEFINED).astype(np.intp)
    for count in range(MAX_STEPS + 1):
        resting, boundless = _resting(runs), runs.x.max(axis=0) > runs.ceiling
        done = (pending & (resting | boundless | (count == MAX_STEPS))).nonzero()[0]
        if len(done):
            at = runs.index[done]
            end[:, at], peak[:, at] = runs.x[:, done], runs.peak[:, done]
            reasons[at[resting[done]]] = Reason.NONE
            reasons[at[boundless[done]]] = Reason.GROWS
            pending[done] = False
        left = pending.nonzero()[0]
        if not len(left):
            break
        if len(left) < 0.7 * len(pending):
            runs, totals, pending = runs.take(left), totals.take(left), pending[left]
        _step(flow, runs, totals, tolerance)
    return end, peak, reasons


def _begin(flow: VectorField, start: Floats, known: Floats, tolerance: float) -> _ContinuedRuns:
    rates, gross, jacobian = flow(start, known)
    largest = start.max(axis=0)
    # A state that starts empty has no scale of its own yet.
    scale = np.where(start > 0, start, np.where(largest > 0, largest, np.inf))
    floor, speed = np.where(start > 0, 0.0, tolerance * scale), abs(rates) / scale
    pace = np.maximum(speed, abs(diagonal(jacobian))).max(axis=0)
    ceiling = BOUNDLESS * np.maximum(largest, abs(known).max(axis=0, initial=1.0))
    index, pace = np.arange(len(largest)), np.where(pace > 0, pace / np.sqrt(0.7 * tolerance), 1.0)
    return _ContinuedRuns(index, known, start, start, floor, ceiling, rates, gross, jacobian, pace)


def _resting(runs: _ContinuedRuns) -> Mask:
    gone = extinct(runs.x, runs.peak) & ((runs.peak > 0) | (runs.rates < 0))
    # What still trickles from an extinct state does not count.
    slack = times(abs(runs.jacobian), runs.x * np.where(gone, 10, AT_REST))
    balanced = abs(runs.rates) <= AT_REST * runs.gross + slack
    return np.asarray((balanced | gone).all(axis=0))


def _step(
    flow: VectorField, runs: _ContinuedRuns, totals: ConservationLaws, tolerance: float
) -> None:
    """Try one step in every run, keep it where it was good, and choose the next one's length."""
    x, matrix = runs.x, -runs.jacobian
    own = diagonal(matrix)
    # A species that is absent stays so, and its power to grow must not hold the steps back.
    np.abs(own, out=own, where=x == 0)
    own += runs.pace
    right = totals.impose(matrix, runs.rates, x)
    factors = LU(matrix)
    lowest = MAX_FALL * np.maximum(x, EXTINCT * runs.peak)
    new = np.maximum(x + factors.solve(right), lowest)
    rates, gross, jacobian = flow(new, runs.known)

    scale = np.maximum(np.maximum(x, new), np.maximum(SMALL * runs.peak, runs.floor))
    change = (rates - runs.rates) * ~totals.redundant
    error = (abs(factors.solve(change)) / scale).max(axis=0) / (2 * tolerance)
    # A step that outruns a growing mode flips the determinant, and would land on a saddle.
    error[~(factors.positive() & np.isfinite(error) & finite(new, jacobian))] = 16.0
    runs.pace = runs.pace * np.clip(1.2 * np.sqrt(error), 0.01, 5.0)

    bad = (error > 1).nonzero()[0]
    if len(bad):
        olds = (x, runs.rates, runs.gross, runs.jacobian)
        for array, old in zip((new, rates, gross, jacobian), olds, strict=True):
            array[..., bad] = old[..., bad]
    runs.x, runs.rates, runs.gross, runs.jacobian = new, rates, gross, jacobian
    runs.peak = np.maximum(runs.peak, new)
