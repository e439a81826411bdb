"""Inputs that are drawn together, as the rows of a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uq.arrays import Floats
from uq.inputs.distributions import Constant, Distribution
from uq.inputs.space import Inputs


@dataclass(frozen=True, eq=False)
class Drawn(Distribution):
    """One column of a table of joint draws."""

    values: Floats

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values.min()), float(self.values.max())

    def _quantile(self, u: Floats) -> ArrayLike:
        return np.quantile(self.values, u, method="inverted_cdf")

    def describe(self) -> str:
        return "drawn from the fit, jointly with the other fitted parameters"


@dataclass(frozen=True)
class JointInputs(Inputs):
    """Inputs of which the `Drawn` ones take their values from one row of their table."""

    selector: str = field(default="", kw_only=True)
    """The input whose column of a design picks the row."""

    def points(self, unit: Floats) -> pd.DataFrame:
        points = super().points(unit)
        u = unit[:, self.names.index(self.selector)]
        for name, input_ in self.random.items():
            if isinstance(input_, Drawn):
                count = len(input_.values)
                points[name] = input_.values[np.minimum((u * count).astype(np.intp), count - 1)]
        return points


def with_draws(inputs: Inputs, draws: pd.DataFrame, held: Mapping[str, float]) -> JointInputs:
    """`inputs`, with the columns of `draws` added or put in place of those of the same name.

    One that is `held` keeps its column of a design, so every scenario sees the same rows.
    """
    first = str(draws.columns[0])
    # Sorted, so that a Latin hypercube's strata carry over to the first parameter.
    draws = draws.sort_values(first, kind="stable")
    drawn: dict[str, Distribution] = {
        name: Constant(held[name]) if name in held else Drawn(column.to_numpy())
        for name, column in draws.items()
    }
    return JointInputs(
        {**inputs.random, **drawn},
        {name: input_ for name, input_ in inputs.fuzzy.items() if name not in drawn},
        correlations={p: r for p, r in inputs.correlations.items() if not drawn.keys() & p},
        selector=first,
    )
