"""Signs that a column of someone's runs is not the input that it was taken for."""

from collections.abc import Iterable, Mapping

import numpy as np

from uq.analysis.prcc.ranks import standard_ranks
from uq.arrays import Floats

_MAX_ROWS = 5000
_MAX_COLUMNS = 300
_RIDGE = 1e-9
"""Keeps a matrix invertible where one column repeats another."""
_EXPLAINED = 0.4
_CLEAR = 3.5
"""Standard errors from 0: chance gives this about once in 2,000 tries."""


def dependent_columns(columns: Mapping[str, Floats]) -> list[str]:
    """The columns that the others predict, as inputs predict an output and not one another.

    An output also makes its own causes predictable, so the worst column is set aside before the
    rest are judged. Squared ranks are among the predictors, for effects that rise and fall.
    """
    names, found = list(columns), list[str]()
    if not 1 < len(names) <= _MAX_COLUMNS:
        return found
    ranks = _ranks(columns.values())
    while len(names) > 1 and len(ranks) > len(names) + 4:
        left, freedom = _unexplained(ranks)
        n = len(ranks)
        # Of two columns that predict each other about equally, the later is the likelier output.
        worst = int(np.flatnonzero(left <= 1.1 * left.min() + 1e-6)[-1])
        if left[worst] * (n - 1) / freedom > 1 - _EXPLAINED or _by_chance(left[worst], n, freedom):
            break
        found.append(names.pop(worst))
        ranks = np.delete(ranks, worst, axis=1)
    return found


def has_effect(columns: Mapping[str, Floats], name: str, output: Floats) -> bool:
    """Whether the output clearly follows this column, and is not merely sorted along it."""
    others = [values for other, values in columns.items() if other != name][:_MAX_COLUMNS]
    ranks = _ranks([columns[name], output, *others])
    freedom = len(ranks) - ranks.shape[1] - 1
    if freedom < 1 or (others and abs(ranks[:, 0] @ ranks[:, 1]) > (1 - _RIDGE) * len(ranks)):
        return False
    precision = _precision(ranks)
    partial = abs(precision[0, 1]) / np.sqrt(precision[0, 0] * precision[1, 1])
    return bool(partial > np.tanh(_CLEAR / np.sqrt(freedom)))


def _ranks(columns: Iterable[Floats]) -> Floats:
    """Standardised, of a sample of the complete rows. A constant column is 0."""
    values = np.column_stack(list(columns))
    values = values[np.isfinite(values).all(axis=1)]
    values = values[:: len(values) // _MAX_ROWS + 1]
    ranks = np.zeros(values.shape, order="F")
    for column, out in zip(values.T, ranks.T, strict=True):
        if len(column) and np.ptp(column):
            standard_ranks(np.ascontiguousarray(column), out)
    return ranks


def _precision(centred: Floats) -> Floats:
    n, k = centred.shape
    return np.asarray(np.linalg.inv(centred.T @ centred / n + _RIDGE * np.eye(k)), dtype=float)


def _unexplained(ranks: Floats) -> tuple[Floats, int]:
    """Each column's variance given the others, and the degrees of freedom of that."""
    n, k = ranks.shape
    constant = ~ranks.any(axis=0)
    if n < 10 * k:
        return np.where(constant, 1, 1 / np.diag(_precision(ranks))), n - k
    precision = _precision(np.hstack([ranks, ranks**2 - 1]))
    # Inverting the block of a column and its square leaves that square out of its predictors.
    own, square = np.split(np.diag(precision), 2)
    left = square / (own * square - np.diag(precision, k) ** 2)
    return np.where(constant, 1, left), n - 2 * k + 1


def _by_chance(left: float, n: int, freedom: int) -> bool:
    """The F test of the regression, at a level that allows for picking the worst column."""
    from scipy.special import betainc

    return bool(betainc(freedom / 2, (n - 1 - freedom) / 2, np.clip(left, 0, 1)) > 1e-4)
