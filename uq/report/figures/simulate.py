"""The charts of a simulation: time series, and scalar outputs compared across scenarios."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from uq.arrays import spaced
from uq.report import labels
from uq.report.chart import Chart, Panel, View
from uq.report.methods import MethodTraits
from uq.report.plotting import bars, time_series
from uq.report.plotting.facets import by_output, pages, scenarios_left_out, split, title_of
from uq.report.style import BLUE, LINE_COLOURS
from uq.runs import BASE
from uq.words import joined, number

TRAITS = MethodTraits(precise=("value",), shows_baseline=True)
_DASHES = ("-", "--", ":", "-.")
_MAX_LEGEND_ENTRIES = 14
_MIN_SWEEP_POINTS = 5

_Styles = dict[str, dict[str, Any]]


def charts(view: View) -> list[Chart]:
    table = view.tables["simulate"]
    if not table["value"].count():
        return []
    long = time_series.is_long(table)
    return _line_charts(table[long].dropna(subset="value"), view) + _scalar_charts(
        table[~long], view
    )


def _line_charts(table: pd.DataFrame, view: View) -> list[Chart]:
    styles = _styles(list(table["scenario"].unique()), view)
    caption, named = "Each output against time, with no input varied.", list(styles)
    if len(named) > _MAX_LEGEND_ENTRIES:
        caption += f" The {len(named)} scenarios run from dark to light; a few are named."
        named = [named[i] for i in spaced(len(named), 6)]
    legend = {
        label: Line2D([], [], **styles[name])
        for name, label in zip(named, labels.names(named), strict=True)
    }
    all_panels = [
        Panel(partial(_draw_lines, rows, styles, view), time_series.title(output))
        for output, rows in by_output(table)
    ]
    return [
        Chart("trajectories", caption, panels, suffix, legend={} if named == [BASE] else legend)
        for suffix, panels in pages(all_panels)
    ]


def _styles(scenarios: list[str], view: View) -> _Styles:
    """Choose each scenario's line. If two parameters are swept, colour and dashes show them."""
    if len(scenarios) > _MAX_LEGEND_ENTRIES:
        colours = colormaps["viridis"](np.linspace(0, 0.85, len(scenarios)))
        return {name: {"color": colours[i], "linewidth": 1} for i, name in enumerate(scenarios)}
    choices = [divmod(i, len(LINE_COLOURS))[::-1] for i in range(len(scenarios))]
    values = _scenario_values(scenarios, view)
    if values.shape[1] == 2 and not values.duplicated().any():
        first, second = (pd.factorize(values[name], use_na_sentinel=False)[0] for name in values)
        is_full_grid = (first.max() + 1) * (second.max() + 1) == len(scenarios)
        if is_full_grid and first.max() < len(LINE_COLOURS) and second.max() < len(_DASHES):
            choices = list(zip(first, second, strict=True))
    return {
        name: {"color": LINE_COLOURS[colour], "linestyle": _DASHES[dash]}
        for name, (colour, dash) in zip(scenarios, choices, strict=True)
    }


def _scenario_values(scenarios: list[str], view: View) -> pd.DataFrame:
    """Return a table with a row for each scenario, of the parameters that differ among them."""
    known = view.tables.get("scenarios", pd.DataFrame({"scenario": []}))
    values = known.set_index("scenario").reindex(scenarios)
    return values.loc[:, values.nunique() > 1]


def _draw_lines(rows: pd.DataFrame, styles: _Styles, view: View, ax: Axes) -> None:
    for scenario, own in rows.groupby("scenario", sort=False):
        ax.plot(own["time"], own["value"], **styles[str(scenario)])
    ax.margins(x=0)
    ax.set(xlabel=view.time_axis(), ylabel=view.axis(rows["output"].iloc[0]))


def _scalar_charts(table: pd.DataFrame, view: View) -> list[Chart]:
    """Chart scalar outputs. That is worthwhile only if there are several scenarios to compare."""
    scenarios = list(table["scenario"].unique())
    if len(scenarios) < 2:
        return []
    values = _scenario_values(scenarios, view)
    size = None
    if values.shape[1] == 1 and values.iloc[:, 0].nunique() == len(values) >= _MIN_SWEEP_POINTS:
        draw = partial(_draw_sweep, values.iloc[:, 0], view)
        caption = f"Each output against {values.columns[0]}, a point a scenario."
    else:
        draw = partial(_draw_bars, scenarios[: bars.MAX_BARS], view)
        caption = joined("Each output in each scenario.", scenarios_left_out(table, bars.MAX_BARS))
        width, height = bars.panel_size(scenarios, min(len(scenarios), bars.MAX_BARS))
        size = width - 1.2, height
    all_panels = [
        Panel(partial(draw, rows), title_of(rows, view, with_scenario=False))
        for rows in split(table, ["output", "time"])
    ]
    return [Chart("values", caption, panels, suffix, size) for suffix, panels in pages(all_panels)]


def _draw_sweep(swept: pd.Series, view: View, rows: pd.DataFrame, ax: Axes) -> None:
    x = swept.sort_values()
    y = rows.set_index("scenario")["value"].reindex(x.index)
    ax.plot(x, y, "o-", color=BLUE, markersize=3)
    ax.locator_params(axis="x", nbins=4)
    ax.set(xlabel=view.axis(str(swept.name)), ylabel=view.axis(rows["output"].iloc[0]))


def _draw_bars(scenarios: list[str], view: View, rows: pd.DataFrame, ax: Axes) -> None:
    values = rows.set_index("scenario")["value"].reindex(scenarios).to_numpy()
    bars.draw_bars(ax, values, BLUE)
    bars.label_rows(ax, scenarios)
    for row, value in enumerate(values):
        text = "the run failed" if np.isnan(value) else labels.signed(number(value))
        ax.text(float(np.fmax(value, 0)), row, f" {text}", va="center", size=8)
    ax.set_xlabel(view.axis(rows["output"].iloc[0]))
    left, right = ax.get_xlim()
    ax.set_xlim(left, right + 0.35 * (right - left))
    ax.locator_params(axis="x", nbins=4)
