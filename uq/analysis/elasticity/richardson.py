"""Derivatives from differences at many step sizes. Rows are steps, largest first."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uq.arrays import Floats, Mask

_ORDERS = 5
_ROUNDING = 4e-16
_KINK = 10
"""How many times their errors the slopes of the two sides must differ by."""


class DerivativeEstimate(NamedTuple):
    """By column. With no estimate, the value is NaN and the error infinite."""

    value: Floats
    error: Floats


@dataclass(frozen=True)
class Slopes:
    """The derivative, and the one-sided derivatives that vouch for it."""

    best: DerivativeEstimate
    left: DerivativeEstimate
    right: DerivativeEstimate

    @property
    def kinked(self) -> Mask:
        """Whether the two sides have different slopes."""
        gap = abs(self.left.value - self.right.value)
        return gap > _KINK * (self.left.error + self.right.error) + 1e-7 * abs(self.right.value)


def differentiate(steps: Floats, below: Floats, at: Floats, above: Floats, floor: Floats) -> Slopes:
    """From outputs a step `below` and `above` the point, NaN where a run failed.

    `floor` is the least error that the outputs are known to have.
    """
    h = steps[:, None]
    with np.errstate(all="ignore"):
        fall, rise = at - below, above - at
        fall, rise = _level(fall, rise, at), _level(rise, fall, at)
        noise = np.fmax(np.fmax(_noise(h, fall), _noise(h, rise)), floor)
        noise = noise + _ROUNDING * np.fmax(abs(at), np.fmax(abs(below), abs(above)))
        left, right = (_extrapolate(h, change / h, noise, 1) for change in (fall, rise))
        central = _extrapolate(h, (fall + rise) / (2 * h), noise, 2)
    return Slopes(_finer(_finer(central, right), left), left, right)


def _finer(first: DerivativeEstimate, second: DerivativeEstimate) -> DerivativeEstimate:
    better = second.error < first.error
    return DerivativeEstimate(
        np.where(better, second.value, first.value), np.fmin(first.error, second.error)
    )


def _level(change: Floats, opposite: Floats, at: Floats) -> Floats:
    """No change at all, where the point is on a plateau and only long steps leave it."""
    flat = np.fmax.reduce(abs(opposite), axis=0) == 0
    plateau = flat & (change[-1] == 0) & (_least(change) > 1e-9 * abs(at))
    return np.where(plateau, 0 * change, change)


def _least(change: Floats) -> Floats:
    """The smallest change that is not 0; NaN if there is none."""
    return np.asarray(np.fmin.reduce(np.where(change == 0, np.nan, abs(change)), axis=0))


def _noise(h: Floats, change: Floats) -> Floats:
    """The roughness of the output: what a cubic cannot explain at the shortest steps."""
    table = change / h
    for order in (1, 2):
        table = _eliminate(h, table, order, 1)
    rough = np.fmax.reduce(abs(np.diff(table[-4:], axis=0)) * h[-3:], axis=0)
    # A rounded output stands still over short steps, and would pass for perfectly smooth.
    return np.asarray(np.fmax(rough, np.where(change[-1] == 0, _least(change), 0)))


def _eliminate(h: Floats, table: Floats, order: int, power: int) -> Floats:
    """The next column of Neville's table, for an error that is a series in h**power."""
    return table[1:] + np.diff(table, axis=0) / ((h[:-order] / h[order:]) ** power - 1)


def _extrapolate(h: Floats, quotients: Floats, noise: Floats, power: int) -> DerivativeEstimate:
    """Extrapolate to a step of 0, with the error estimate of Ridders (1982) plus the noise's."""
    values, errors = np.full(quotients.shape, np.nan), np.full(quotients.shape, np.inf)
    table = quotients
    for order in range(1, _ORDERS + 1):
        table, last = _eliminate(h, table, order, power), table
        error = abs(table - last[:-1]) + 4 / power * (noise / h)[order:]
        values[order:], errors[order:] = _finer(
            DerivativeEstimate(values[order:], errors[order:]), DerivativeEstimate(table, error)
        )
    return _consistent(values, errors)


def _consistent(values: Floats, errors: Floats) -> DerivativeEstimate:
    """The finest estimate that agrees with all from shorter steps.

    Long steps can agree with one another on a wrong slope, as when they straddle a kink.
    """
    best = DerivativeEstimate(values[-1], errors[-1])
    low, high = np.full(values.shape[1], -np.inf), np.full(values.shape[1], np.inf)
    for value, error in zip(values[::-1], errors[::-1], strict=True):
        low, high = np.fmax(low, value - 2 * error), np.fmin(high, value + 2 * error)
        best = _finer(best, DerivativeEstimate(value, np.where(low <= high, error, np.inf)))
    return best
