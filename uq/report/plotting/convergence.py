"""Chart how the confidence intervals narrowed as adaptive sampling enlarged the design."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from uq.report import labels
from uq.report.chart import Chart, Panel, View
from uq.report.plotting import time_series
from uq.report.plotting.facets import MAX_PANELS, scenarios_left_out
from uq.report.style import MUTED
from uq.words import joined

_TOLERANCE_LINE: dict[str, Any] = {"color": MUTED, "linestyle": "--", "linewidth": 1}


def convergence_charts(view: View, analysis: str, measure: str = "half-width") -> list[Chart]:
    """Return one chart with a panel for each scenario, or none if no tolerance was set."""
    steps = view.tables.get(f"{analysis}_convergence")
    if steps is None:
        return []
    steps = steps[(steps["half_width"] > 0) & np.isfinite(steps["half_width"])]
    if steps.empty:
        return []
    widest = steps.groupby("output", sort=False)["half_width"].max()
    colours, legend = time_series.colour_largest(widest)
    panels = [
        Panel(partial(_draw, rows, colours, measure), labels.title(scenario=scenario))
        for scenario, rows in list(steps.groupby("scenario", sort=False))[:MAX_PANELS]
    ]
    some_outputs = f"The {len(colours)} widest of {len(widest)} outputs are drawn."
    caption = joined(
        f"The {measure} of each output's widest interval, as the design grew. Growth stops once "
        "all are below the dashed line, or at max_samples.",
        some_outputs if len(widest) > len(colours) else "",
        scenarios_left_out(steps, len(panels)),
    )
    legend["the tolerance"] = Line2D([], [], **_TOLERANCE_LINE)
    return [Chart("convergence", caption, panels, legend=legend)]


def _draw(rows: pd.DataFrame, colours: dict[str, str], measure: str, ax: Axes) -> None:
    for output, colour in colours.items():
        own = rows[rows["output"] == output]
        ax.plot(own["samples"], own["half_width"], "o-", color=colour, markersize=4)
    tolerance = rows["tolerance"].iloc[0]
    ax.axhline(tolerance, **_TOLERANCE_LINE)
    ax.set(xscale="log", yscale="log", xlabel="samples", ylabel=measure)
    low, high = min(tolerance, rows["half_width"].min()), max(tolerance, rows["half_width"].max())
    ax.set_ylim(low / 1.7, high * 1.7)
    sizes = np.unique(rows["samples"])
    ticks = sizes[:: math.ceil(len(sizes) / 4)]
    ax.set_xticks(ticks, [f"{size:,}" for size in ticks])
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    ax.minorticks_off()
