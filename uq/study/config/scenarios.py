"""A scenario, which is one set of parameter values and inputs that every analysis runs in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from uq.inputs.space import Inputs
from uq.runs import input_column

OTHERS = "*"
"""The key of `[inputs]` that stands for every parameter that is not named."""


@dataclass(frozen=True)
class Scenario:
    name: str
    own: Mapping[str, float]
    """The values that the scenario and the sweep set."""
    given: Mapping[str, float]
    """All the values that replace the model's: `own`, `[fixed]` and any estimates."""
    values: Mapping[str, float]
    """The value of every parameter."""
    inputs: Inputs
    warnings: list[str]
    fitted: tuple[str, ...] = ()
    """The parameters whose values come from a fit."""
    joint: Inputs | None = None
    """After a fit, these are the inputs together with joint draws of the fitted parameters."""


def scenario_table(scenarios: list[Scenario]) -> pd.DataFrame:
    """Return `scenarios.csv`, with a column for each parameter that any scenario sets."""
    names = list(dict.fromkeys(name for s in scenarios for name in (*s.fitted, *s.own)))
    fitted = [", ".join(scenario.fitted) for scenario in scenarios]
    first = {"scenario": [scenario.name for scenario in scenarios]}
    last = {"fitted": fitted} if any(fitted) else {}
    values = {
        input_column(name, first | last): [s.values.get(name, math.nan) for s in scenarios]
        for name in names
    }
    return pd.DataFrame({**first, **values, **last})
