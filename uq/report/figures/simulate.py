"""The charts of a simulation: courses against time, and single numbers across scenarios."""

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
from uq.report.plotting.facets import by_output
from uq.report.style import BLUE, LINE_COLOURS
from uq.runs import BASE
from uq.words import joined, number

TRAITS = MethodTraits(precise=("value",), shows_baseline=True)
_DASHES = ("-", "--", ":", "-.")
_MAX_NAMED = 14
"""Scenarios that a legend names one by one."""
_MIN_SWEPT = 5

_Styles = dict[str, dict[str, Any]]


def charts(view: View) -> list[Chart]:
    table = view.tables["simulate"]
    if not table["value"].count():
        return []
    long = time_series.is_long(table)
    return [*_trajectories(table[long].dropna(subset="value"), view), *_values(table[~long], view)]


def _trajectories(table: pd.DataFrame, view: View) -> list[Chart]:
    styles = _styles(list(table["scenario"].unique()), view)
    caption, named = "Each output against time, with no input varied.", list(styles)
    if len(named) > _MAX_NAMED:
        caption += f" The {len(named)} scenarios run from dark to light; a few are named."
        named = [named[i] for i in spaced(len(named), 6)]
    legend = {
        label: Line2D([], [], **styles[name])
        for name, label in zip(named, labels.names(named), strict=True)
    }
    everything = [
        Panel(partial(_draw_course, rows=rows, styles=styles, view=view), time_series.title(output))
        for output, rows in by_output(table)
    ]
    return [
        Chart(
            *("trajectories", caption, panels, subject, *time_series.grid(panels)),
            legend={} if named == [BASE] else legend,
        )
        for subject, panels in time_series.pages(everything)
    ]


def _styles(scenarios: list[str], view: View) -> _Styles:
    """Where two parameters are swept, the colour follows one and the dashes the other."""
    if len(scenarios) > _MAX_NAMED:
        colours = colormaps["viridis"](np.linspace(0, 0.85, len(scenarios)))
        return {
            name: {"color": c, "linewidth": 1} for name, c in zip(scenarios, colours, strict=True)
        }
    places = [divmod(i, len(LINE_COLOURS))[::-1] for i in range(len(scenarios))]
    values = _scenario_values(scenarios, view)
    if values.shape[1] == 2 and not values.duplicated().any():
        first, second = (
            pd.factorize(column, use_na_sentinel=False)[0] for _, column in values.items()
        )
        crossed = (first.max() + 1) * (second.max() + 1) == len(scenarios)
        if crossed and first.max() < len(LINE_COLOURS) and second.max() < len(_DASHES):
            places = list(zip(first, second, strict=True))
    return {
        name: {"color": LINE_COLOURS[colour], "linestyle": _DASHES[dash]}
        for name, (colour, dash) in zip(scenarios, places, strict=True)
    }


def _scenario_values(scenarios: list[str], view: View) -> pd.DataFrame:
    """A row a scenario, and a column for each parameter that tells them apart."""
    known = view.tables.get("scenarios", pd.DataFrame({"scenario": []}))
    values = known.set_index("scenario").reindex(scenarios)
    return values.loc[:, values.nunique() > 1]


def _draw_course(ax: Axes, rows: pd.DataFrame, styles: _Styles, view: View) -> None:
    for scenario, own in rows.groupby("scenario", sort=False):
        ax.plot(own["time"], own["value"], **styles[str(scenario)])
    ax.margins(x=0)
    ax.set(xlabel=labels.time_axis(view.time_unit), ylabel=view.axis(rows["output"].iloc[0]))


def _values(table: pd.DataFrame, view: View) -> list[Chart]:
    """A single number is worth a chart only beside its value in other scenarios."""
    scenarios = list(table["scenario"].unique())
    if len(scenarios) < 2:
        return []
    values = _scenario_values(scenarios, view)
    swept = values.shape[1] == 1 and values.iloc[:, 0].nunique() == len(values) >= _MIN_SWEPT
    if swept:
        draw = partial(_draw_sweep, swept=values.iloc[:, 0], view=view)
        caption = f"Each output against {values.columns[0]}, a point a scenario."
    else:
        draw = partial(_draw_bars, scenarios=scenarios[: bars.MAX_BARS], view=view)
        caption = joined(
            "Each output in each scenario.", time_series.scenarios_left_out(table, bars.MAX_BARS)
        )
    everything = [
        Panel(
            partial(draw, rows=rows), time_series.moment_title(rows, view.time_unit, scenario=False)
        )
        for rows in time_series.split(table, ["output", "time"])
    ]
    made = []
    for subject, panels in time_series.pages(everything):
        size, columns = time_series.grid(panels)
        if not swept:
            width, height = bars.panel_size(scenarios, min(len(scenarios), bars.MAX_BARS))
            size = width - 1.2, height
        made.append(Chart("values", caption, panels, subject, size, columns))
    return made


def _draw_sweep(ax: Axes, rows: pd.DataFrame, swept: pd.Series, view: View) -> None:
    x = swept.sort_values()
    y = rows.set_index("scenario")["value"].reindex(x.index)
    ax.plot(x, y, "o-", color=BLUE, markersize=3)
    ax.locator_params(axis="x", nbins=4)
    ax.set(xlabel=view.axis(str(swept.name)), ylabel=view.axis(rows["output"].iloc[0]))


def _draw_bars(ax: Axes, rows: pd.DataFrame, scenarios: list[str], view: View) -> None:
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
