"""PRCC on a user's own arrays or tables."""

import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from uq.analysis.prcc.table import Ranking
from uq.arrays import Floats
from uq.errors import InputError, UQWarning
from uq.runs import BASE, Runs


def prcc(X: Any, y: Any, *, confidence: float = 0.95) -> pd.DataFrame:
    """Partial rank correlation of each input with each output, with intervals and checks.

    `X` has a row a run and a column an input; `y` has a row a run and one column or several. Each
    may be an array, a list, a dict of columns, a Series or a DataFrame. Columns without names are
    called x1, x2, ... and y (or y1, y2, ...). Rows pair up by index label when both are pandas
    objects, and by position otherwise. Rows with a missing or infinite value are left out, with
    a `UQWarning`.

    Returns the columns of prcc.csv, a row for each output and input, in the order given.
    """
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence!r}")
    inputs, outputs = _table(X, "X"), _table(y, "y")
    if len(inputs) != len(outputs):
        raise InputError(
            f"X has {len(inputs):,} rows and y has {len(outputs):,}\n"
            "Both need one row for each run, and X one column for each input."
        )
    if _is_labelled(X) and _is_labelled(y):
        outputs = _aligned(outputs, inputs.index)
    points = pd.DataFrame(_columns(inputs, "X"), copy=False)
    ranking = Ranking(Runs.from_arrays(points, _columns(outputs, "y")), float(confidence))
    if ranking.n < len(points):
        warnings.warn(
            f"{len(points) - ranking.n:,} of {len(points):,} rows have a missing or infinite "
            "value, and were left out",
            UQWarning,
            stacklevel=2,
        )
    table = ranking.table()
    table.insert(0, "scenario", BASE)
    return table


def _is_labelled(data: Any) -> bool:
    if isinstance(data, Mapping):
        return any(isinstance(column, pd.Series) for column in data.values())
    return isinstance(data, pd.DataFrame | pd.Series)


def _table(data: Any, what: str) -> pd.DataFrame:
    """`data` with a distinct text name for each column."""
    try:
        # pandas would pad a short row with NaN, where NumPy refuses it.
        if isinstance(data, list | tuple):
            np.shape(data)
        table = pd.DataFrame(data, copy=False)
    except (ValueError, TypeError):
        table = None
    if table is None or not table.shape[1]:
        raise InputError(
            f"{what} must be a table of numbers: a row for each run, all of the same length"
        )
    if isinstance(table.columns, pd.RangeIndex) and not isinstance(data, pd.DataFrame | Mapping):
        numbered = [f"{what.lower()}{i + 1}" for i in range(table.shape[1])]
        names = pd.Index(["y"] if numbered == ["y1"] else numbered)
    else:
        names = pd.Index([str(name) for name in table.columns])
    if names.has_duplicates:
        raise InputError(
            f'{what} has two columns named "{names[names.duplicated()][0]}"\nRename or drop one.'
        )
    return table.set_axis(names, axis=1)


def _aligned(outputs: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """`outputs` in the row order of the inputs."""
    if outputs.index.equals(index):
        return outputs
    by_position = "To pair rows by position, pass y.to_numpy()."
    if not (index.is_unique and outputs.index.is_unique and index.isin(outputs.index).all()):
        raise InputError(
            f"X and y have different indexes, so their rows cannot be paired\n{by_position}"
        )
    # Either pairing could be the one meant: y may have been computed from a shuffled X.
    warnings.warn(
        f"X and y have their index labels in different orders, and were paired by label. "
        f"{by_position}",
        UQWarning,
        stacklevel=3,
    )
    return outputs.reindex(index)


def _columns(table: pd.DataFrame, what: str) -> dict[str, Floats]:
    return {name: _numbers(column, f'column "{name}" of {what}') for name, column in table.items()}


def _numbers(column: pd.Series, where: str) -> Floats:
    if column.dtype.kind in "cmM":
        raise InputError(f"{where} holds {column.dtype} values\nConvert them to real numbers.")
    if column.dtype.kind not in "biuf":
        entries = column.astype(object)
        column = pd.to_numeric(entries, errors="coerce")
        text = entries[column.isna().to_numpy() & entries.notna().to_numpy()]
        if len(text):
            raise InputError(
                f"{where} holds {text.iloc[0]!r:.40}, which is not a number\n"
                "Drop the column, or code its values as numbers."
            )
    return np.ascontiguousarray(column.to_numpy(dtype=float, na_value=np.nan))
