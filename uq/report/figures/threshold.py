"""The charts of a threshold analysis: curves, a map of two parameters, and lines against time."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from uq.arrays import Floats
from uq.report import labels
from uq.report.chart import Chart, Panel, View, grid_columns
from uq.report.methods import MethodTraits
from uq.report.plotting import time_series
from uq.report.plotting.facets import by_output, choose_slices, left_out, shown_for
from uq.report.style import BAND, INK, LINE_COLOURS, MUTED
from uq.runs import BASE
from uq.words import joined

TRAITS = MethodTraits(precise=("value", "baseline"))
_MAX_MAPS = 6
_SAFE, _UNSAFE = "#BFDCEC", "#F4D7BF"
"""Pale forms of the blue and the vermilion, so that contours show on them."""


def charts(view: View) -> list[Chart]:
    """For each output."""
    made = []
    maps = view.tables.get("threshold_map")
    for output, curves in by_output(view.tables["threshold_curve"]):
        rows = view.tables["threshold"].query("output == @output")
        colours = dict(zip(rows["scenario"].unique(), LINE_COLOURS, strict=False))
        made.append(_curves(curves, rows, colours, view))
        if maps is not None and len(own := maps[maps["output"] == output]):
            made.append(_maps(own, curves, view))
        if time_series.is_long(rows).any() and rows["value"].notna().any():
            made.append(_courses(rows, colours, view))
    return made


def _legend(colours: dict[str, str]) -> dict[str, Artist]:
    return {
        labels.title(scenario=name): Line2D([], [], color=colour)
        for name, colour in colours.items()
        if name != BASE
    }


def _aim(first: pd.Series) -> str:
    return f"{first['output']} is {first['safe']} {first['level']:g}"


def _curves(curves: pd.DataFrame, rows: pd.DataFrame, colours: dict[str, str], view: View) -> Chart:
    """A panel for each parameter at the last time, with a line for each scenario."""
    first = curves.iloc[0]
    last = curves[curves["time"].isna() | (curves["time"] == curves["time"].max())]
    parts = time_series.split(last, ["parameter"])
    title = labels.title(first["output"], "", last["time"].iloc[0], view.time_unit)
    panels = [
        Panel(partial(_draw_curves, curves=own, colours=colours, view=view), title)
        for own in parts[: time_series.MAX_PANELS]
    ]
    sampled = not np.isnan(first["probability"])
    what = f"The probability that {_aim(first)}," if sampled else first["output"]
    caption = joined(
        f"{what} against each parameter in turn. Dots mark where it crosses the dashed line. "
        "A line breaks where runs failed.",
        "Shown at the last time." * (curves["time"].nunique() > 1),
        shown_for(parameters=(len(panels), len(parts))),
        time_series.scenarios_left_out(rows, len(colours)),
    )
    return Chart(
        "curve", caption, panels, first["output"], *time_series.grid(panels), _legend(colours)
    )


def _draw_curves(ax: Axes, curves: pd.DataFrame, colours: dict[str, str], view: View) -> None:
    first = curves.iloc[0]
    sampled = not np.isnan(first["probability"])
    level = first["probability"] if sampled else first["level"]
    ax.axhline(level, color=MUTED, linewidth=0.9, linestyle="--")
    for scenario, colour in colours.items():
        own = curves[curves["scenario"] == scenario]
        line, dots = own[~own["crossing"]], own["x"][own["crossing"]]
        ax.plot(line["x"], line["y"], color=colour)
        # Unclipped, so that one at the range's end shows whole; the layout must then ignore it.
        ax.plot(dots, 0 * dots + level, "o", color=colour, ms=5, clip_on=False, in_layout=False)
    _scale(ax, "x", curves, view)
    if sampled:
        aim = f"{labels.name(first['output'])} {'<' if first['safe'] == 'below' else '>'}"
        ax.set(ylim=(-0.02, 1.02), ylabel=f"probability of {aim} {first['level']:g}")
        return
    ax.set_ylabel(view.axis(first["output"]))
    _frame(ax, curves[~curves["crossing"]], level)


def _frame(ax: Axes, line: pd.DataFrame, level: float) -> None:
    """Keep the level in view, where a pole or a steep rise would flatten the rest."""
    line = line.dropna(subset="y").sort_values("x")
    spaced = np.geomspace if line["logarithmic"].iloc[0] else np.linspace
    places = np.searchsorted(line["x"], spaced(line["x"].min(), line["x"].max(), 200)[1:-1])
    low, high = np.quantile(line["y"].to_numpy()[places.clip(max=len(line) - 1)], [0.04, 0.96])
    if level > 0 and line["y"].min() > 0 and max(high, level) > 100 * min(low, level):
        ax.set_yscale("log")
        return
    low, high = min(low, level), max(high, level)
    if np.ptp(line["y"]) > 5 * (high - low) > 0:
        room = (high - low) / 2
        ax.set_ylim(max(low - room, ax.get_ylim()[0]), min(high + room, ax.get_ylim()[1]))


def _scale(ax: Axes, which: str, curves: pd.DataFrame, view: View) -> None:
    """Make the x or y axis that of the one parameter in `curves`."""
    name, low, high = curves["parameter"].iloc[0], curves["x"].min(), curves["x"].max()
    if curves["logarithmic"].iloc[0] and low > 0:
        ax.set(**{f"{which}scale": "log"})
    label = view.axis(name)
    ax.set(**{f"{which}lim": (low, high), f"{which}label": label})


def _maps(maps: pd.DataFrame, curves: pd.DataFrame, view: View) -> Chart:
    first, slices = curves.iloc[0], choose_slices(maps, _MAX_MAPS)
    panels = [
        Panel(partial(_draw_map, grid=s.rows, curves=curves, view=view), s.title(view.time_unit))
        for s in slices
    ]
    aim = f"{labels.name(first['output'])} {first['safe']} {first['level']:g}"
    caption = f"Where {_aim(first)}, as both parameters vary. Thin lines are contours of "
    if np.isnan(first["probability"]):
        caption += f"{first['output']}."
    else:
        aim += f" with probability {first['probability']:g}"
        caption += (
            f"the value that it stays {first['safe']} with probability {first['probability']:g}, "
            "from a part of the draws."
        )
    caption += " The boundary is interpolated on a grid, and so is less exact than the table."
    legend: dict[str, Artist] = {aim: Patch(color=_SAFE), "boundary": Line2D([], [], color=INK)}
    if maps["z"].isna().any():
        legend["runs failed"] = Patch(color=BAND)
    caption = joined(caption, left_out(maps, slices))
    columns = grid_columns(panels)
    return Chart("map", caption, panels, first["output"], (4.4, 3.8), columns, legend)


def _draw_map(ax: Axes, grid: pd.DataFrame, curves: pd.DataFrame, view: View) -> None:
    for which, name in (("x", grid["across"].iloc[0]), ("y", grid["up"].iloc[0])):
        _scale(ax, which, curves[curves["parameter"] == name], view)
    ax.set_facecolor(BAND)
    table = grid.pivot(index="y", columns="x", values="z")
    x, y, z = table.columns.to_numpy(), table.index.to_numpy(), table.to_numpy()
    if not len(known := z[np.isfinite(z)]):
        return
    level, above = curves["level"].iloc[0], curves["safe"].iloc[0] == "above"
    # An infection that grows or dies out spans powers of ten within one cell of the grid.
    steep = level > 0 and 0 < 1e4 * known.min() < known.max()
    scaled = np.log if steep else np.positive
    gap = (scaled(z) - scaled(level)) * (-1 if above else 1)
    reach = 2 * np.nanmax(abs(gap)) or 1.0
    gap[gap == 0] = 1e-12 * reach
    ax.contourf(x, y, gap, [-reach, 0, reach], colors=[_SAFE, _UNSAFE])
    if len(heights := _contour_heights(known, level)):
        thin = ax.contour(
            x, y, scaled(z), scaled(heights), colors=MUTED, linewidths=0.6, linestyles="solid"
        )
        texts = {at: f"{height:g}" for at, height in zip(thin.levels, heights, strict=True)}
        ax.clabel(thin, fmt=texts, fontsize=7)
    if np.nanmin(gap) < 0 < np.nanmax(gap):
        ax.contour(x, y, gap, [0], colors=INK, linewidths=2)


def _contour_heights(z: Floats, level: float) -> Floats:
    """Round numbers that spread over most of the map, other than the level."""
    low, high = np.quantile(z, [0.02, 0.95])
    heights = np.asarray(MaxNLocator(7).tick_values(low, high))
    if low > 0 and high > 100 * low:
        heights = 10 ** np.asarray(MaxNLocator(7, integer=True).tick_values(*np.log10([low, high])))
    inside = (heights > z.min()) & (heights < z.max()) & (high - low > 1e-6 * abs(high))
    return np.asarray(heights[inside & ~np.isclose(heights, level, atol=0)])


def _courses(rows: pd.DataFrame, colours: dict[str, str], view: View) -> Chart:
    output = rows["output"].iloc[0]
    panels = [
        Panel(
            partial(_draw_course, rows=own, colours=colours, view=view), time_series.title(output)
        )
        for own in time_series.split(rows, ["parameter"])[: time_series.MAX_PANELS]
    ]
    caption = joined(
        f"The threshold for {output} at each time; the lowest, where there are several. A line "
        "breaks where there is none.",
        time_series.scenarios_left_out(rows, len(colours)),
    )
    return Chart("course", caption, panels, output, *time_series.grid(panels), _legend(colours))


def _draw_course(ax: Axes, rows: pd.DataFrame, colours: dict[str, str], view: View) -> None:
    for scenario, colour in colours.items():
        own = rows[rows["scenario"] == scenario]
        ax.plot(own["time"], own["value"], color=colour, marker="o", markersize=2)
        if "low" in own:
            ax.fill_between(own["time"], own["low"], own["high"], color=colour, alpha=0.2, lw=0)
    name = rows["parameter"].iloc[0]
    ax.set_xlim(rows["time"].min(), rows["time"].max())
    ax.set_xlabel(labels.time_axis(view.time_unit))
    ax.set_ylabel(view.axis(name))
