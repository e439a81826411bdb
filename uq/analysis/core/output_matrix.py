"""Every output at every time as one matrix, for methods whose designs are small."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from uq.arrays import Floats
from uq.runs import ROUNDING, Runs


def side_by_side(runs: Runs) -> Floats:
    """(runs, columns), NaN where a run failed."""
    return np.hstack([runs.values(name) for name in runs.times])


def solver_error(runs: Runs) -> Floats:
    """(columns,) the relative error that the solver may have left."""
    return np.concatenate(
        [runs.resolution.get(name, np.full(len(at), ROUNDING)) for name, at in runs.times.items()]
    )


def column_keys(outputs: Mapping[str, Floats]) -> pd.DataFrame:
    """The `output` and `time` of each column."""
    names = [name for name, times in outputs.items() for _ in times]
    return pd.DataFrame({"output": names, "time": np.concatenate(list(outputs.values()))})
