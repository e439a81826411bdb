"""Choose the colour and dashes of each scenario's line, and make their legend."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.lines import Line2D

from uq.arrays import spaced
from uq.report import labels
from uq.report.chart import Legend, View
from uq.report.style import LINE_COLOURS
from uq.runs import BASE

_DASHES = ("-", "--", ":", "-.")
_MAX_LEGEND_ENTRIES = 14

Styles = Mapping[str, Mapping[str, Any]]
"""The Matplotlib style of each line, by its name."""


def line_legend(styles: Styles, what: str) -> tuple[Legend, str]:
    """Return the legend of the lines, and a sentence for the caption if it names only some."""
    named, remark = list(styles), ""
    if len(named) > _MAX_LEGEND_ENTRIES:
        remark = f"The {len(named)} {what} run from dark to light; a few are named."
        named = [named[i] for i in spaced(len(named), 6)]
    legend: Legend = {
        label: Line2D([], [], **styles[name])
        for name, label in zip(named, labels.names(named), strict=True)
    }
    return {} if named == [BASE] else legend, remark


def line_styles(scenarios: list[str], view: View) -> Styles:
    """Choose each scenario's line. If two parameters are swept, colour and dashes show them."""
    if len(scenarios) > _MAX_LEGEND_ENTRIES:
        colours = colormaps["viridis"](np.linspace(0, 0.85, len(scenarios)))
        return {name: {"color": colours[i], "linewidth": 1} for i, name in enumerate(scenarios)}
    choices = [divmod(i, len(LINE_COLOURS))[::-1] for i in range(len(scenarios))]
    values = scenario_values(scenarios, view)
    if values.shape[1] == 2 and not values.duplicated().any():
        first, second = (pd.factorize(values[name], use_na_sentinel=False)[0] for name in values)
        is_full_grid = (first.max() + 1) * (second.max() + 1) == len(scenarios)
        if is_full_grid and first.max() < len(LINE_COLOURS) and second.max() < len(_DASHES):
            choices = list(zip(first, second, strict=True))
    return {
        name: {"color": LINE_COLOURS[colour], "linestyle": _DASHES[dash]}
        for name, (colour, dash) in zip(scenarios, choices, strict=True)
    }


def scenario_values(scenarios: list[str], view: View) -> pd.DataFrame:
    """Return a table with a row for each scenario, of the parameters that differ among them."""
    known = view.tables.get("scenarios", pd.DataFrame({"scenario": []}))
    values = known.set_index("scenario").reindex(scenarios)
    return values.loc[:, values.nunique() > 1]
