"""The public function `uq.prcc`, which analyses a user's own arrays or tables."""

import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from uq.analysis.prcc.table import PRCCEstimates
from uq.arrays import Floats
from uq.errors import InputError, UQWarning
from uq.runs import BASE, Runs


def prcc(X: Any, y: Any, *, confidence: float = 0.95) -> pd.DataFrame:
    """Compute the partial rank correlation coefficient (PRCC) of each input with each output.

    A PRCC lies between -1 and 1. It measures how steadily an output rises or falls with one input,
    once the trends of the other inputs are removed (Marino et al. 2008). Use this function for
    runs that you already have. To let uq make the runs, use `Study`.

    Parameters
    ----------
    X : array, list, dict of columns, Series or DataFrame
        The inputs, with a row for each run and a column for each input. Columns without names are
        called x1, x2 and so on.
    y : array, list, dict of columns, Series or DataFrame
        The outputs, with a row for each run. A column without a name is called y, and several are
        called y1, y2 and so on. If `X` and `y` are both pandas objects, their rows are paired by
        index label. Otherwise they are paired by position.
    confidence : float, default 0.95
        The confidence level of the intervals, between 0 and 1.

    Returns
    -------
    pandas.DataFrame
        A row for each output and input, in the order given, with the columns of prcc.csv:

        - `output`, `parameter`: the names of the output and the input.
        - `prcc`, `low`, `high`: the coefficient and its confidence interval.
        - `p_value`, `p_adjusted`: the two-sided p-value for a PRCC of 0, before and after Holm's
          (1979) adjustment for testing all the inputs.
        - `rank`: 1 for the input with the largest absolute PRCC.
        - `n`: the number of runs that were used.
        - `note`: why a value is missing or needs care, such as an effect that is not monotone.
        - `dummy`: the absolute PRCC that an input with no effect stays below, with probability
          `confidence`.
        - `r_squared`: the fraction of the variance of the output's ranks that the inputs explain.
        - `scenario`, `time`: always "base" and NaN.

    Raises
    ------
    InputError
        If the data are not numbers, the rows cannot be paired, no input varies, or the ranks of one
        input follow exactly from the others. Also if k inputs that vary have fewer than k + 4 runs.

    Warns
    -----
    UQWarning
        If rows with a missing or infinite value are left out, or if the index labels of `X` and `y`
        are in different orders.

    Examples
    --------
    In these synthetic runs, R0 rises with beta, falls with gamma and does not depend on mu.

    >>> import uq
    >>> import numpy as np
    >>> beta, gamma, mu = np.random.default_rng(1).uniform(0.1, 0.5, (3, 1000))
    >>> table = uq.prcc({"beta": beta, "gamma": gamma, "mu": mu}, {"R0": beta / gamma})
    >>> table[["output", "parameter", "prcc", "low", "high"]].round(2)
      output parameter  prcc   low  high
    0     R0      beta  0.96  0.95  0.96
    1     R0     gamma -0.95 -0.96 -0.94
    2     R0        mu  0.03 -0.03  0.09
    """
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence!r}")
    inputs, outputs = _as_table(X, "X"), _as_table(y, "y")
    if len(inputs) != len(outputs):
        raise InputError(
            f"X has {len(inputs):,} rows and y has {len(outputs):,}\n"
            "Both need one row for each run, and X one column for each input."
        )
    if _is_labelled(X) and _is_labelled(y):
        outputs = _aligned(outputs, inputs.index)
    points = pd.DataFrame({name: _as_floats(x, "X") for name, x in inputs.items()}, copy=False)
    runs = Runs.from_arrays(points, {name: _as_floats(x, "y") for name, x in outputs.items()})
    estimates = PRCCEstimates(runs, float(confidence))
    if estimates.n < len(points):
        warnings.warn(
            f"{len(points) - estimates.n:,} of {len(points):,} rows have a missing or infinite "
            "value, and were left out",
            UQWarning,
            stacklevel=2,
        )
    table = estimates.table()
    table.insert(0, "scenario", BASE)
    return table


def _is_labelled(data: Any) -> bool:
    if isinstance(data, Mapping):
        return any(isinstance(column, pd.Series) for column in data.values())
    return isinstance(data, pd.DataFrame | pd.Series)


def _as_table(data: Any, argument: str) -> pd.DataFrame:
    """Convert `data` to a DataFrame whose columns have distinct text names."""
    try:
        # pandas would pad a short row with NaN, where NumPy refuses it.
        if isinstance(data, list | tuple):
            np.shape(data)
        table = pd.DataFrame(data, copy=False)
    except (ValueError, TypeError):
        table = None
    if table is None or not table.shape[1]:
        raise InputError(
            f"{argument} must be a table of numbers: a row for each run, all of the same length"
        )
    if isinstance(table.columns, pd.RangeIndex) and not isinstance(data, pd.DataFrame | Mapping):
        numbered = [f"{argument.lower()}{i + 1}" for i in range(table.shape[1])]
        names = pd.Index(["y"] if numbered == ["y1"] else numbered)
    else:
        names = pd.Index([str(name) for name in table.columns])
    if names.has_duplicates:
        repeated = names[names.duplicated()][0]
        raise InputError(f'{argument} has two columns named "{repeated}"\nRename or drop one.')
    return table.set_axis(names, axis=1)


def _aligned(outputs: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """Return `outputs` with its rows in the order of the inputs' `index`."""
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


def _as_floats(column: pd.Series, argument: str) -> Floats:
    where = f'column "{column.name}" of {argument}'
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
