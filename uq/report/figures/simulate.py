"""The charts of a simulation: time series, and scalar outputs compared across scenarios."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from uq.arrays import Floats
from uq.files.element_names import base_name
from uq.report import labels
from uq.report.chart import Chart, Panel, View
from uq.report.methods import MethodTraits
from uq.report.plotting import bars, time_series
from uq.report.plotting.element_values import scalar_chart, time_heat_maps
from uq.report.plotting.facets import by_output, pages, scenarios_left_out, split, title_of
from uq.report.plotting.indexed import MAX_ELEMENT_PANELS, IndexedOutput, element_panels
from uq.report.plotting.line_styles import Styles, line_legend, line_styles
from uq.report.plotting.sweeps import find_sweep
from uq.report.style import BLUE
from uq.words import joined, number

TRAITS = MethodTraits(precise=("value",), shows_baseline=True)


def charts(view: View) -> list[Chart]:
    table = view.tables["simulate"]
    if not table["value"].count():
        return []
    long = time_series.is_long(table)
    return _line_charts(table[long].dropna(subset="value"), view) + _scalar_charts(
        table[~long], view
    )


def indexed_charts(output: IndexedOutput) -> list[Chart]:
    rows, columns = output.rows(), {"value": "the value"}
    if not rows["value"].count():
        return []
    few = len(output.elements) <= MAX_ELEMENT_PANELS
    if time_series.is_long(rows).all():
        if few:
            return element_panels(output, ["trajectories"])
        return [time_heat_maps(output, rows, columns)]
    one_time = rows["time"].nunique() < 2
    if few and one_time and find_sweep(list(rows["scenario"].unique()), output.view):
        return element_panels(output, ["values"])
    caption = joined(
        f"Each element of {output.name}, with no input varied.",
        "A cross marks a run that failed." if rows["value"].isna().any() else "",
    )
    return [scalar_chart(output, rows, columns, _draw_elements, caption)]


def _draw_elements(ax: Axes, rows: pd.DataFrame, x: Floats, width: float, colour: str) -> None:
    ax.bar(x, rows["value"].fillna(0), width, color=colour, linewidth=0)
    if len(failed := x[rows["value"].isna()]):
        ax.plot(failed, 0 * failed, "x", color=colour, clip_on=False)


def _line_charts(table: pd.DataFrame, view: View) -> list[Chart]:
    styles = line_styles(list(table["scenario"].unique()), view)
    legend, remark = line_legend(styles, "scenarios")
    caption = joined("Each output against time, with no input varied.", remark)
    all_panels = [
        Panel(partial(_draw_lines, rows, styles, view), time_series.title(output))
        for output, rows in by_output(table)
    ]
    return [
        Chart("trajectories", caption, panels, suffix, legend=legend)
        for suffix, panels in pages(all_panels)
    ]


def _draw_lines(rows: pd.DataFrame, styles: Styles, view: View, ax: Axes) -> None:
    for scenario, own in rows.groupby("scenario", sort=False):
        ax.plot(own["time"], own["value"], **styles[str(scenario)])
    ax.margins(x=0)
    output = rows["output"].iloc[0]  # The panel's title names the element.
    ax.set(
        xlabel=view.time_axis(), ylabel=labels.axis(base_name(output), view.units.get(output, ""))
    )


def _scalar_charts(table: pd.DataFrame, view: View) -> list[Chart]:
    """Chart scalar outputs. That is worthwhile only if there are several scenarios to compare."""
    scenarios = list(table["scenario"].unique())
    if len(scenarios) < 2:
        return []
    parts = split(table, ["output", "time"])
    if sweep := find_sweep(scenarios, view):
        return sweep.charts("values", "", parts, view)
    draw = partial(_draw_bars, scenarios[: bars.MAX_BARS], view)
    caption = joined("Each output in each scenario.", scenarios_left_out(table, bars.MAX_BARS))
    width, height = bars.panel_size(scenarios, min(len(scenarios), bars.MAX_BARS))
    size = width - 1.2, height
    all_panels = [
        Panel(partial(draw, rows), title_of(rows, view, with_scenario=False)) for rows in parts
    ]
    return [Chart("values", caption, panels, suffix, size) for suffix, panels in pages(all_panels)]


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
