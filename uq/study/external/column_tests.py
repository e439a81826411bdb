"""Statistical tests of whether a column in a user's table of runs is really an input."""

from collections.abc import Iterable, Mapping

import numpy as np

from uq.analysis.prcc.ranks import standard_ranks
from uq.arrays import Floats

_MAX_ROWS = 5000
_MAX_COLUMNS = 300
_RIDGE = 1e-9
"""This keeps the correlation matrix invertible if one column repeats another."""
_MIN_R_SQUARED = 0.4
_MIN_Z = 3.5
"""Chance puts a correlation this many standard errors from 0 about once in 2,000 tries."""


def dependent_columns(columns: Mapping[str, Floats]) -> list[str]:
    """Return the columns that the others predict, which are probably outputs and not inputs.

    Each column's ranks are regressed on the ranks of the others, and on their squares to catch
    effects that rise and fall. An output also makes its own causes predictable, so the best
    predicted column is set aside before the rest are judged.
    """
    names, found = list(columns), list[str]()
    if not 1 < len(names) <= _MAX_COLUMNS:
        return found
    ranks = _ranks(columns.values())
    n = len(ranks)
    while len(names) > 1 and n > len(names) + 4:
        residual, dof = _residual_variances(ranks)
        # Of two columns that predict each other about equally, the later is the likelier output.
        worst = int(np.flatnonzero(residual <= 1.1 * residual.min() + 1e-6)[-1])
        unexplained = residual[worst] * (n - 1) / dof
        if unexplained > 1 - _MIN_R_SQUARED or _could_be_chance(residual[worst], n, dof):
            break
        found.append(names.pop(worst))
        ranks = np.delete(ranks, worst, axis=1)
    return found


def has_effect(columns: Mapping[str, Floats], name: str, output: Floats) -> bool:
    """Return whether the output has a significant partial rank correlation with a column.

    A perfect correlation does not count, because then the table is merely sorted by the output.
    """
    others = [values for other, values in columns.items() if other != name][:_MAX_COLUMNS]
    ranks = _ranks([columns[name], output, *others])
    dof = len(ranks) - ranks.shape[1] - 1
    if dof < 1 or (others and abs(ranks[:, 0] @ ranks[:, 1]) > (1 - _RIDGE) * len(ranks)):
        return False
    precision = _precision(ranks)
    partial = abs(precision[0, 1]) / np.sqrt(precision[0, 0] * precision[1, 1])
    return bool(partial > np.tanh(_MIN_Z / np.sqrt(dof)))


def _ranks(columns: Iterable[Floats]) -> Floats:
    """Return the standardised ranks of a sample of the complete rows. A constant column is 0."""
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


def _residual_variances(ranks: Floats) -> tuple[Floats, int]:
    """Return each column's variance given the others, and its degrees of freedom."""
    n, k = ranks.shape
    constant = ~ranks.any(axis=0)
    if n < 10 * k:
        return np.where(constant, 1, 1 / np.diag(_precision(ranks))), n - k
    precision = _precision(np.hstack([ranks, ranks**2 - 1]))
    # Inverting the block of a column and its square leaves that square out of its predictors.
    own, square = np.split(np.diag(precision), 2)
    residual = square / (own * square - np.diag(precision, k) ** 2)
    return np.where(constant, 1, residual), n - 2 * k + 1


def _could_be_chance(residual: float, n: int, dof: int) -> bool:
    """Apply the regression's F test, at a level that allows for choosing the best column."""
    from scipy.special import betainc

    return bool(betainc(dof / 2, (n - 1 - dof) / 2, np.clip(residual, 0, 1)) > 1e-4)
