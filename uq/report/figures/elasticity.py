"""The charts of an elasticity analysis: bars, and for a course, lines against time."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from uq.report import labels
from uq.report.chart import Chart, Panel, View, grid_columns
from uq.report.methods import MethodTraits
from uq.report.plotting import bars, time_series
from uq.report.plotting.facets import by_output, choose_slices, left_out
from uq.report.style import FAINT_LINE, INK, MUTED, NEGATIVE, POSITIVE
from uq.words import joined

TRAITS = MethodTraits(precise=("elasticity", "derivative"))
_MAX_PANELS = 6
_MEANING = "the percentage change in {} for each 1 % of a small rise in the parameter"


def charts(view: View) -> list[Chart]:
    """For each output that has any elasticity."""
    made = []
    for output, rows in by_output(view.tables["elasticity"]):
        if rows["elasticity"].notna().any():
            if time_series.is_long(rows).any():
                made.append(_lines(output, rows, view))
            made.append(_bars(output, rows, view))
    return made


def _bars(output: str, rows: pd.DataFrame, view: View) -> Chart:
    slices = choose_slices(rows[rows["elasticity"].notna()], _MAX_PANELS)
    shown = [piece.select(rows).sort_values("rank", kind="stable") for piece in slices]
    count = len(shown[0])
    shown = [own.head(bars.MAX_BARS) for own in shown]
    reach = max(own["elasticity"].abs().max() for own in shown) or 1.0
    panels = [
        Panel(partial(_draw_bars, rows=own, reach=reach), piece.title(view.time_unit))
        for piece, own in zip(slices, shown, strict=True)
    ]
    sentences = [
        f"Elasticities: {_MEANING.format(output)}. They hold only near the values used.",
        bars.rows_left_out(count),
        left_out(rows, slices),
    ]
    size = bars.panel_size(list(rows["parameter"].unique()), len(shown[0]), panels)
    caption = joined(*sentences)
    return Chart("bars", caption, panels, output, size, grid_columns(panels))


def _draw_bars(ax: Axes, rows: pd.DataFrame, reach: float) -> None:
    values = rows["elasticity"].to_numpy()
    bars.draw_bars(ax, values, [POSITIVE if value > 0 else NEGATIVE for value in values])
    bars.label_rows(ax, list(rows["parameter"]))
    ax.set(xlim=(-1.05 * reach, 1.05 * reach), xlabel="elasticity")
    for row, (value, note) in enumerate(zip(values, rows["note"].fillna(""), strict=True)):
        text = "undefined" if np.isnan(value) else labels.signed(f"{value:.3g}")
        # The other side of the axis is always free.
        x, side = (-0.03 * reach, "right") if value > 0 else (0.03 * reach, "left")
        ax.text(x, row, text + " (see note)" * bool(note), ha=side, va="center", size=8, color=INK)


def _lines(output: str, rows: pd.DataFrame, view: View) -> Chart:
    parts = time_series.split(rows, ["scenario"])[: time_series.MAX_PANELS]
    shown = pd.concat(parts)
    weight = shown["elasticity"].abs().groupby(shown["parameter"], sort=False).mean()
    colours, legend = time_series.leaders(weight, "other parameters")
    panels = [
        Panel(
            partial(_draw_lines, rows=own, colours=colours, unit=view.time_unit),
            time_series.title(output, own["scenario"].iloc[0]),
        )
        for own in parts
    ]
    caption = joined(
        f"Elasticities against time: {_MEANING.format(output)}. A line breaks where the "
        "elasticity is undefined.",
        time_series.scenarios_left_out(rows, len(parts)),
    )
    return Chart("course", caption, panels, output, *time_series.grid(panels), legend=legend)


def _draw_lines(ax: Axes, rows: pd.DataFrame, colours: dict[str, str], unit: str) -> None:
    ax.axhline(0, color=MUTED, linewidth=0.6)
    for name, own in rows.groupby("parameter", sort=False):
        style = (
            {"color": colours[name], "zorder": 2.5}
            if name in colours
            else FAINT_LINE | {"zorder": 1}
        )
        ax.plot(own["time"], own["elasticity"], **style)
    ax.set_xlim(rows["time"].min(), rows["time"].max())
    ax.set(xlabel=labels.time_axis(unit), ylabel="elasticity")
