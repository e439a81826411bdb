"""Estimates derivatives and their errors by Richardson extrapolation (Ridders 1982).

Arrays have a row for each step size, the largest first, and a column for each output and time.
`scipy.differentiate` is not used: it runs the model once in each iteration, and it neither allows
for failed runs and solver noise nor finds kinks.
"""

from typing import NamedTuple

import numpy as np

from uq.arrays import Floats, Mask

MAX_ORDER = 5
_ROUNDING = 4e-16
MIN_KINK_RATIO = 10


class DerivativeEstimate(NamedTuple):
    """One derivative for each column. With no estimate, it is NaN and its error is infinite."""

    value: Floats
    error: Floats


class Derivatives(NamedTuple):
    """The most accurate estimate, and the one-sided estimates that are used to check it."""

    best: DerivativeEstimate
    left: DerivativeEstimate
    right: DerivativeEstimate

    @property
    def kinked(self) -> Mask:
        """Whether the left and right derivatives differ by much more than their errors."""
        gap, error = abs(self.left.value - self.right.value), self.left.error + self.right.error
        return gap > MIN_KINK_RATIO * error + 1e-7 * abs(self.right.value)


def differentiate(
    steps: Floats, below: Floats, at: Floats, above: Floats, floor: Floats
) -> Derivatives:
    """Differentiate from the outputs a step `below` and `above` the point (NaN if a run failed).

    `floor` is the smallest error that the outputs are known to have.
    """
    h = steps[:, None]
    with np.errstate(all="ignore"):
        backward, forward = at - below, above - at
        backward, forward = _flatten(backward, forward, at), _flatten(forward, backward, at)
        noise = np.fmax(np.fmax(_noise(h, backward), _noise(h, forward)), floor)
        noise = noise + _ROUNDING * np.fmax(abs(at), np.fmax(abs(below), abs(above)))
        left, right = (_extrapolate(h, change / h, noise, 1) for change in (backward, forward))
        central = _extrapolate(h, (backward + forward) / (2 * h), noise, 2)
    estimates = np.array([central, right, left])
    return Derivatives(_most_accurate(estimates[:, 0], estimates[:, 1]), left, right)


def _most_accurate(values: Floats, errors: Floats) -> DerivativeEstimate:
    best = errors.argmin(axis=0), np.arange(errors.shape[1])
    return DerivativeEstimate(values[best], errors[best])


def _flatten(change: Floats, opposite: Floats, at: Floats) -> Floats:
    """Set the changes to 0 where the point is on a plateau that only the long steps leave."""
    flat = np.fmax.reduce(abs(opposite), axis=0) == 0
    plateau = flat & (change[-1] == 0) & (_smallest_nonzero(change) > 1e-9 * abs(at))
    return np.where(plateau, 0 * change, change)


def _smallest_nonzero(change: Floats) -> Floats:
    """Return the smallest change in each column that is not 0, or NaN if there is none."""
    return np.asarray(np.fmin.reduce(np.where(change == 0, np.nan, abs(change)), axis=0))


def _noise(h: Floats, change: Floats) -> Floats:
    """Estimate the output's noise as the part that a cubic cannot explain at the shortest steps."""
    table = change / h
    for order in (1, 2):
        table = _neville_column(h, table, order, 1)
    unexplained = np.fmax.reduce(abs(np.diff(table[-4:], axis=0)) * h[-3:], axis=0)
    # A rounded output does not change over short steps, and would seem to have no noise.
    return np.asarray(np.fmax(unexplained, np.where(change[-1] == 0, _smallest_nonzero(change), 0)))


def _neville_column(h: Floats, table: Floats, order: int, power: int) -> Floats:
    """Return the next column of Neville's table, for an error that is a series in h**power."""
    return table[1:] + np.diff(table, axis=0) / ((h[:-order] / h[order:]) ** power - 1)


def _extrapolate(h: Floats, quotients: Floats, noise: Floats, power: int) -> DerivativeEstimate:
    """Extrapolate to a step of 0. The error is Ridders's estimate plus the effect of the noise."""
    values, errors = np.full(quotients.shape, np.nan), np.full(quotients.shape, np.inf)
    table = quotients
    for order in range(1, MAX_ORDER + 1):
        table, last = _neville_column(h, table, order, power), table
        error = abs(table - last[:-1]) + 4 / power * (noise / h)[order:]
        values[order:] = np.where(error < errors[order:], table, values[order:])
        errors[order:] = np.fmin(errors[order:], error)
    # Long steps can agree with one another on a wrong derivative, as when they span a kink. So an
    # estimate counts only if it agrees with all those from shorter steps.
    values, errors = values[::-1], errors[::-1]
    low, high = np.fmax.accumulate(values - 2 * errors), np.fmin.accumulate(values + 2 * errors)
    return _most_accurate(values, np.where(low > high, np.inf, errors))
