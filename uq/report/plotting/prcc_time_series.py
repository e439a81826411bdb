"""PRCC against time."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from uq.notes import NOT_MONOTONE, noted
from uq.report import labels
from uq.report.chart import Chart, Panel, View
from uq.report.plotting import time_series
from uq.report.style import BAND, FAINT_LINE, INK, MUTED
from uq.words import joined


def time_series_charts(rows: pd.DataFrame, view: View) -> list[Chart]:
    """For one output: a chart with a panel a scenario; or none, if it has too few times."""
    if not time_series.is_long(rows).any():
        return []
    parts = time_series.by_scenario(rows, "prcc")
    shown = pd.concat(parts)
    sizes = shown["prcc"].abs().groupby(shown["parameter"], sort=False)
    # Half peak, half mean: a brief lead earns a colour, but not ahead of a lasting one.
    colours, legend = time_series.leaders(sizes.max() + sizes.mean(), "other inputs")
    legend["no effect"] = Patch(color=BAND)
    if noted(shown[shown["parameter"].isin(colours)], NOT_MONOTONE).any():
        legend[NOT_MONOTONE] = Line2D([], [], color=INK, linestyle=":")
    output = str(rows["output"].iloc[0])
    caption = joined(
        f"Partial rank correlation (PRCC) of each input with {output}, against time. Shading "
        "shows confidence intervals, each for its own time. An input with no effect seldom leaves "
        "the grey band. A line breaks where the PRCC is undefined.",
        time_series.scenarios_left_out(rows, len(parts)),
    )
    panels = [
        Panel(
            partial(_draw, rows=own, colours=colours, view=view),
            time_series.title(output, own["scenario"].iloc[0]),
        )
        for own in parts
    ]
    return [Chart("course", caption, panels, output, *time_series.grid(panels), legend=legend)]


def _draw(ax: Axes, rows: pd.DataFrame, colours: dict[str, str], view: View) -> None:
    dummy = rows["dummy"].max()
    ax.axhspan(-dummy, dummy, color=BAND, linewidth=0, zorder=0)
    ax.axhline(0, color=MUTED, linewidth=0.6, zorder=0.5)
    for name, own in rows.groupby("parameter", sort=False):
        times, prcc = own["time"], own["prcc"]
        if (colour := colours.get(str(name))) is None:
            ax.plot(times, prcc, zorder=1, **FAINT_LINE)
            continue
        ax.fill_between(times, own["low"], own["high"], color=colour, alpha=0.15, linewidth=0)
        sound = prcc.mask(reverses := noted(own, NOT_MONOTONE))
        alone = sound.notna() & sound.shift(1).isna() & sound.shift(-1).isna()
        ax.plot(times, sound, color=colour, marker="o", markersize=2, markevery=list(alone))
        if reverses.any():
            ax.plot(times, prcc, color=colour, linestyle=":")
    ax.set_xlim(rows["time"].min(), rows["time"].max())
    ax.set_ylim(-1.04, 1.04)
    ax.set_yticks(*labels.CORRELATION_TICKS)
    ax.set(xlabel=labels.time_axis(view.time_unit), ylabel="PRCC")
