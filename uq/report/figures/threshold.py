"""The charts of a threshold analysis: response curves, a contour plot, and lines against time."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from uq.arrays import Floats
from uq.report import labels
from uq.report.chart import Chart, Legend, Panel, View
from uq.report.methods import MethodTraits
from uq.report.plotting import facets, time_series
from uq.report.plotting.facets import MAX_PANELS, by_output, split
from uq.report.plotting.indexed import IndexedOutput, element_panels
from uq.report.plotting.jumps import JUMP_CAPTION, broken_at_jumps, uses_equilibrium
from uq.report.style import BAND, INK, LINE_COLOURS, MUTED
from uq.runs import BASE
from uq.words import joined

TRAITS = MethodTraits(precise=("value", "baseline"))
_SAFE, _UNSAFE = "#BFDCEC", "#F4D7BF"
"""These are pale forms of the blue and the vermilion, so that contours show on them."""


def charts(view: View) -> list[Chart]:
    made = []
    grids = view.tables.get("threshold_map")
    for output, curves in by_output(view.tables["threshold_curve"]):
        rows = view.tables["threshold"].query("output == @output")
        colours = dict(zip(rows["scenario"].unique(), LINE_COLOURS, strict=False))
        made.append(_response_chart(curves, rows, colours, view))
        if grids is not None and len(own := grids[grids["output"] == output]):
            made.append(_contour_chart(own, curves, view))
        if time_series.is_long(rows).any() and rows["value"].notna().any():
            made.append(_line_chart(rows, colours, view))
    return made


def indexed_charts(output: IndexedOutput) -> list[Chart]:
    return element_panels(output, ["curve", "map", "course"], (3.4, 2.7))


def _legend(colours: dict[str, str]) -> Legend:
    return {
        labels.title(scenario=name): Line2D([], [], color=colour)
        for name, colour in colours.items()
        if name != BASE
    }


def _condition(first: pd.Series) -> str:
    """Return the condition that counts as safe, such as "R0 is below 1"."""
    return f"{first['output']} is {first['safe']} {first['level']:g}"


def _response_chart(
    curves: pd.DataFrame, rows: pd.DataFrame, colours: dict[str, str], view: View
) -> Chart:
    """Chart the output against each parameter at the last time, with a line for each scenario."""
    first = curves.iloc[0]
    last = curves[curves["time"].isna() | (curves["time"] == curves["time"].max())]
    parts = split(last, ["parameter"])
    title = labels.title(first["output"], "", last["time"].iloc[0], view.time_unit)
    panels = [Panel(partial(_draw_curves, own, colours, view), title) for own in parts[:MAX_PANELS]]
    sampled = not np.isnan(first["probability"])
    what = f"The probability that {_condition(first)}," if sampled else first["output"]
    drawn = [own[own["scenario"] == name] for own in parts[:MAX_PANELS] for name in colours]
    caption = joined(
        f"{what} against each parameter in turn. Dots mark where it crosses the dashed line. "
        "A line breaks where runs failed.",
        JUMP_CAPTION if any(np.isnan(_line(own, view)[0]).any() for own in drawn) else "",
        "Shown at the last time." if curves["time"].nunique() > 1 else "",
        facets.shown_for(parameters=(len(panels), len(parts))),
        facets.scenarios_left_out(rows, len(colours)),
    )
    return Chart("curve", caption, panels, first["output"], legend=_legend(colours))


def _line(curve: pd.DataFrame, view: View) -> tuple[Floats, Floats]:
    """Return the points of one response curve. An equilibrium has NaN in its jumps."""
    line = curve[~curve["crossing"]]
    x, y = line["x"].to_numpy(), line["y"].to_numpy()
    # A probability is a count of draws, so it moves in small steps that are not jumps.
    exact = len(line) and line["probability"].isna().all()
    if exact and uses_equilibrium(line["output"].iloc[0], view.formulas):
        x, first = np.unique(x, return_index=True)
        return broken_at_jumps(x, y[first])
    return x, y


def _draw_curves(curves: pd.DataFrame, colours: dict[str, str], view: View, ax: Axes) -> None:
    first = curves.iloc[0]
    sampled = not np.isnan(first["probability"])
    level = first["probability"] if sampled else first["level"]
    ax.axhline(level, color=MUTED, linewidth=0.9, linestyle="--")
    for scenario, colour in colours.items():
        own = curves[curves["scenario"] == scenario]
        dots = own["x"][own["crossing"]]
        ax.plot(*_line(own, view), color=colour)
        # A dot at the end of the range is not clipped, so the layout must be told to ignore it.
        ax.plot(dots, 0 * dots + level, "o", color=colour, ms=5, clip_on=False, in_layout=False)
    _set_axis(ax, "x", curves, view)
    if sampled:
        label = f"{labels.name(first['output'])} {'<' if first['safe'] == 'below' else '>'}"
        ax.set(ylim=(-0.02, 1.02), ylabel=f"probability of {label} {first['level']:g}")
        return
    ax.set_ylabel(view.axis(first["output"]))
    _limit_y_axis(ax, curves[~curves["crossing"]], level)


def _limit_y_axis(ax: Axes, line: pd.DataFrame, level: float) -> None:
    """Set the y axis so that the level stays visible, even next to a pole or a steep rise."""
    line = line.dropna(subset="y").sort_values("x")
    spaced = np.geomspace if line["logarithmic"].iloc[0] else np.linspace
    indices = np.searchsorted(line["x"], spaced(line["x"].min(), line["x"].max(), 200)[1:-1])
    low, high = np.quantile(line["y"].to_numpy()[indices.clip(max=len(line) - 1)], [0.04, 0.96])
    if level > 0 and line["y"].min() > 0 and max(high, level) > 100 * min(low, level):
        ax.set_yscale("log")
        return
    low, high = min(low, level), max(high, level)
    if np.ptp(line["y"]) > 5 * (high - low) > 0:
        margin = (high - low) / 2
        ax.set_ylim(max(low - margin, ax.get_ylim()[0]), min(high + margin, ax.get_ylim()[1]))


def _set_axis(ax: Axes, which: str, curves: pd.DataFrame, view: View) -> None:
    """Set the scale, limits and label of the x or y axis for the one parameter in `curves`."""
    name, low, high = curves["parameter"].iloc[0], curves["x"].min(), curves["x"].max()
    if curves["logarithmic"].iloc[0] and low > 0:
        ax.set(**{f"{which}scale": "log"})
    ax.set(**{f"{which}lim": (low, high), f"{which}label": view.axis(name)})


def _contour_chart(grids: pd.DataFrame, curves: pd.DataFrame, view: View) -> Chart:
    """Chart the region of two parameters in which the output is on the safe side."""
    first, shown = curves.iloc[0], facets.choose_facets(grids)
    panels = [Panel(partial(_draw_contours, x.rows, curves, view), x.title(view)) for x in shown]
    label = f"{labels.name(first['output'])} {first['safe']} {first['level']:g}"
    caption = f"Where {_condition(first)}, as both parameters vary. Thin lines are contours of "
    if np.isnan(first["probability"]):
        caption += f"{first['output']}."
    else:
        label += f" with probability {first['probability']:g}"
        caption += (
            f"the value that it stays {first['safe']} with probability {first['probability']:g}, "
            "from a part of the draws."
        )
    caption += " The boundary is interpolated on a grid, and so is less exact than the table."
    legend: Legend = {label: Patch(color=_SAFE), "boundary": Line2D([], [], color=INK)}
    if grids["z"].isna().any():
        legend["runs failed"] = Patch(color=BAND)
    caption = joined(caption, facets.facets_left_out(grids, shown))
    return Chart("map", caption, panels, first["output"], (4.4, 3.8), legend=legend)


def _draw_contours(grid: pd.DataFrame, curves: pd.DataFrame, view: View, ax: Axes) -> None:
    for which, name in (("x", grid["across"].iloc[0]), ("y", grid["up"].iloc[0])):
        _set_axis(ax, which, curves[curves["parameter"] == name], view)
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
    bound = 2 * np.nanmax(abs(gap)) or 1.0
    gap[gap == 0] = 1e-12 * bound
    ax.contourf(x, y, gap, [-bound, 0, bound], colors=[_SAFE, _UNSAFE])
    if len(levels := _contour_levels(known, level)):
        thin = ax.contour(
            x, y, scaled(z), scaled(levels), colors=MUTED, linewidths=0.6, linestyles="solid"
        )
        texts = {at: f"{height:g}" for at, height in zip(thin.levels, levels, strict=True)}
        ax.clabel(thin, fmt=texts, fontsize=7)
    if np.nanmin(gap) < 0 < np.nanmax(gap):
        ax.contour(x, y, gap, [0], colors=INK, linewidths=2)


def _contour_levels(z: Floats, level: float) -> Floats:
    """Return round contour levels that cover most of the plot, other than the threshold's."""
    low, high = np.quantile(z, [0.02, 0.95])
    levels = np.asarray(MaxNLocator(7).tick_values(low, high))
    if low > 0 and high > 100 * low:
        levels = 10 ** np.asarray(MaxNLocator(7, integer=True).tick_values(*np.log10([low, high])))
    inside = (levels > z.min()) & (levels < z.max()) & (high - low > 1e-6 * abs(high))
    return np.asarray(levels[inside & ~np.isclose(levels, level, atol=0)])


def _line_chart(rows: pd.DataFrame, colours: dict[str, str], view: View) -> Chart:
    """Chart the threshold against time, with a panel for each parameter."""
    output = rows["output"].iloc[0]
    panels = [
        Panel(partial(_draw_lines, own, colours, view), time_series.title(output))
        for own in split(rows, ["parameter"])[:MAX_PANELS]
    ]
    caption = joined(
        f"The threshold for {output} at each time; the lowest, where there are several. A line "
        "breaks where there is none.",
        facets.scenarios_left_out(rows, len(colours)),
    )
    return Chart("course", caption, panels, output, legend=_legend(colours))


def _draw_lines(rows: pd.DataFrame, colours: dict[str, str], view: View, ax: Axes) -> None:
    for scenario, colour in colours.items():
        own = rows[rows["scenario"] == scenario]
        ax.plot(own["time"], own["value"], color=colour, marker="o", markersize=2)
        if "low" in own:
            ax.fill_between(own["time"], own["low"], own["high"], color=colour, alpha=0.2, lw=0)
    time_series.label_axes(ax, rows, view, view.axis(rows["parameter"].iloc[0]))
