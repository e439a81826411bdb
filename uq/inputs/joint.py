"""Sample fitted parameters jointly, as whole rows of a table of draws from the fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uq.arrays import Floats
from uq.inputs.distributions import Constant, Distribution, bin_index
from uq.inputs.space import Inputs


@dataclass(frozen=True, eq=False)
class JointColumn(Distribution):
    """The empirical distribution of one column of a table of joint draws."""

    wording = "drawn from the fit, jointly with the other fitted parameters"
    values: Floats

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values.min()), float(self.values.max())

    def _quantile(self, u: Floats) -> ArrayLike:
        return np.quantile(self.values, u, method="inverted_cdf")


@dataclass(frozen=True)
class JointInputs(Inputs):
    """Inputs in which every `JointColumn` takes its value from the same row of the table."""

    selector: str = field(default="", kw_only=True)
    """The name of the input whose column of the design selects the row."""

    def points(self, unit: Floats) -> pd.DataFrame:
        points = super().points(unit)
        u = unit[:, self.names.index(self.selector)]
        for name, input_ in self.random.items():
            if isinstance(input_, JointColumn):
                points[name] = input_.values[bin_index(u, len(input_.values)).astype(np.intp)]
        return points


def with_draws(inputs: Inputs, draws: pd.DataFrame, held: Mapping[str, float]) -> JointInputs:
    """Return `inputs` with an input for each column of `draws`, replacing any of the same name.

    A `held` parameter keeps its column of the design, so that every scenario gets the same rows.
    """
    first = str(draws.columns[0])
    # Sorting lets the strata of a Latin hypercube carry over to the first parameter.
    draws = draws.sort_values(first, kind="stable")
    drawn: dict[str, Distribution] = {
        name: Constant(held[name]) if name in held else JointColumn(column.to_numpy())
        for name, column in draws.items()
    }
    return JointInputs(
        {**inputs.random, **drawn},
        {name: input_ for name, input_ in inputs.fuzzy.items() if name not in drawn},
        correlations={p: r for p, r in inputs.correlations.items() if not drawn.keys() & p},
        selector=first,
    )
