"""View all outputs at all times as the columns of one matrix, for analyses with small designs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from uq.arrays import Floats
from uq.runs import ROUNDING, Runs


def output_values(runs: Runs) -> Floats:
    """Return the (runs, columns) values of the outputs. The row of a failed run is NaN."""
    return np.hstack([runs.values(name) for name in runs.times])


def solver_error(runs: Runs) -> Floats:
    """Return the relative error that the solver may have left in each column."""
    return np.concatenate(
        [runs.resolution.get(name, np.full(len(at), ROUNDING)) for name, at in runs.times.items()]
    )


def column_keys(outputs: Mapping[str, Floats]) -> pd.DataFrame:
    """Return a table with the `output` and `time` of each column."""
    names = [name for name, times in outputs.items() for _ in times]
    return pd.DataFrame({"output": names, "time": np.concatenate(list(outputs.values()))})
