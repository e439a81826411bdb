"""The charts of elasticities: bars and, for a time series, lines against time."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from uq.notes import has_note
from uq.report import labels
from uq.report.chart import Chart, Panel, View
from uq.report.methods import MethodTraits
from uq.report.plotting import bars, time_series
from uq.report.plotting.element_rankings import Measure, ranking_charts
from uq.report.plotting.facets import by_output, choose_facets, facets_left_out
from uq.report.plotting.indexed import IndexedOutput
from uq.report.style import FAINT_LINE, INK, MUTED, NEGATIVE, POSITIVE
from uq.words import joined

TRAITS = MethodTraits(precise=("elasticity", "derivative"))
_MEANING = "the percentage change in {} for each 1 % of a small rise in the parameter"


def charts(view: View) -> list[Chart]:
    made = []
    for output, rows in by_output(view.tables["elasticity"]):
        if rows["elasticity"].notna().any():
            if time_series.is_long(rows).any():
                made.append(_line_chart(output, rows, view))
            made.append(_bar_chart(output, rows, view))
    return made


def indexed_charts(output: IndexedOutput) -> list[Chart]:
    caption = f"Elasticities: {_MEANING}. They hold only near the values used."
    measure = Measure("elasticity", "elasticity", caption, signed=True, in_doubt=has_note)
    return ranking_charts([measure], "bars", output)


def _bar_chart(output: str, rows: pd.DataFrame, view: View) -> Chart:
    facets = choose_facets(rows.dropna(subset="elasticity"))
    shown = [facet.select(rows).sort_values("rank", kind="stable") for facet in facets]
    count = len(shown[0])
    shown = [own.head(bars.MAX_BARS) for own in shown]
    largest = max(own["elasticity"].abs().max() for own in shown) or 1.0
    panels = [
        Panel(partial(_draw_bars, own, largest), facet.title(view))
        for facet, own in zip(facets, shown, strict=True)
    ]
    caption = joined(
        f"Elasticities: {_MEANING.format(output)}. They hold only near the values used.",
        bars.rows_left_out(count),
        facets_left_out(rows, facets),
    )
    size = bars.panel_size(rows["parameter"], len(shown[0]), panels)
    return Chart("bars", caption, panels, output, size)


def _draw_bars(rows: pd.DataFrame, largest: float, ax: Axes) -> None:
    values = rows["elasticity"].to_numpy()
    bars.draw_bars(ax, values, [POSITIVE if value > 0 else NEGATIVE for value in values])
    bars.label_rows(ax, list(rows["parameter"]))
    ax.set(xlim=(-1.05 * largest, 1.05 * largest), xlabel="elasticity")
    for row, (value, note) in enumerate(zip(values, rows["note"].fillna(""), strict=True)):
        text = "undefined" if np.isnan(value) else labels.signed(f"{value:.3g}")
        text += " (see note)" if note else ""
        # The value is written across the axis from its bar, where there is always room.
        x, side = (-0.03 * largest, "right") if value > 0 else (0.03 * largest, "left")
        ax.text(x, row, text, ha=side, va="center", size=8, color=INK)


def _line_chart(output: str, rows: pd.DataFrame, view: View) -> Chart:
    shown = time_series.first_scenarios(rows)
    weight = shown["elasticity"].abs().groupby(shown["parameter"], sort=False).mean()
    colours, legend = time_series.colour_largest(weight, "other parameters")

    def draw(scenario: pd.DataFrame, ax: Axes) -> None:
        ax.axhline(0, color=MUTED, linewidth=0.6)
        for name, own in scenario.groupby("parameter", sort=False):
            if name in colours:
                ax.plot(own["time"], own["elasticity"], color=colours[name], zorder=2.5)
            else:
                ax.plot(own["time"], own["elasticity"], zorder=1, **FAINT_LINE)
        time_series.label_axes(ax, scenario, view, "elasticity")

    caption = (
        f"Elasticities against time: {_MEANING.format(output)}. A line breaks where the "
        "elasticity is undefined."
    )
    return time_series.scenario_chart(rows, shown, draw, caption, legend)
