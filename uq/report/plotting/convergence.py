"""How the intervals narrowed as a design grew toward its tolerance."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from uq.report import labels
from uq.report.chart import Chart, Panel, View
from uq.report.plotting import time_series
from uq.report.style import MUTED
from uq.words import joined

_TOLERANCE: dict[str, Any] = {"color": MUTED, "linestyle": "--", "linewidth": 1}


def convergence_charts(view: View, analysis: str, measure: str = "half-width") -> list[Chart]:
    """One chart, with a panel a scenario; or none, if the analysis had no tolerance."""
    steps = view.tables.get(f"{analysis}_convergence")
    if steps is None:
        return []
    steps = steps[(steps["half_width"] > 0) & np.isfinite(steps["half_width"])]
    if steps.empty:
        return []
    widest = steps.groupby("output", sort=False)["half_width"].max()
    colours, legend = time_series.leaders(widest)
    scenarios = list(steps.groupby("scenario", sort=False))
    panels = [
        Panel(
            partial(_draw, rows=rows, colours=colours, measure=measure),
            labels.title(scenario=str(scenario)),
        )
        for scenario, rows in scenarios[: time_series.MAX_PANELS]
    ]
    caption = joined(
        f"The {measure} of each output's widest interval, as the design grew. Growth stops once "
        "all are below the dashed line, or at max_samples.",
        f"The {len(colours)} widest of {len(widest)} outputs are drawn."
        * (len(widest) > len(colours)),
        time_series.scenarios_left_out(steps, len(panels)),
    )
    legend["the tolerance"] = Line2D([], [], **_TOLERANCE)
    return [Chart("convergence", caption, panels, "", *time_series.grid(panels), legend=legend)]


def _draw(ax: Axes, rows: pd.DataFrame, colours: dict[str, str], measure: str) -> None:
    for output, colour in colours.items():
        own = rows[rows["output"] == output]
        ax.plot(own["samples"], own["half_width"], "o-", color=colour, markersize=4)
    tolerance = rows["tolerance"].iloc[0]
    ax.axhline(tolerance, **_TOLERANCE)
    ax.set(xscale="log", yscale="log", xlabel="samples", ylabel=measure)
    low, high = min(tolerance, rows["half_width"].min()), max(tolerance, rows["half_width"].max())
    ax.set_ylim(low / 1.7, high * 1.7)
    sizes = np.unique(rows["samples"])
    ticks = sizes[:: -(-len(sizes) // 4)]
    ax.set_xticks(ticks, [f"{size:,}" for size in ticks])
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_minor_locator(NullLocator())
