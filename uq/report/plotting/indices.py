"""Chart sensitivity indices, as bars at one time and as lines against time.

The figure modules of Sobol, eFAST, Morris, PAWN and delta each describe their table with an
`IndexChartSpec`, and this module draws it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from uq.notes import ZERO, in_doubt, noted
from uq.report.chart import Chart, Legend, Panel, View
from uq.report.plotting import bars, time_series
from uq.report.plotting.element_rankings import STAR_CAPTION, Measure, ranking_charts
from uq.report.plotting.facets import by_output, choose_facets, facets_left_out
from uq.report.plotting.indexed import IndexedOutput
from uq.report.style import BAND, BLUE, FAINT_LINE, INK, LINE_COLOURS, MUTED, ORANGE
from uq.words import joined

BAND_CAPTION = "Chance alone gives an input with no effect a score within the grey band."


@dataclass(frozen=True)
class IndexColumn:
    """A column of sensitivity indices, and how it is drawn."""

    name: str
    label: str
    colour: str = BLUE

    def interval(self, rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        """Return the columns `<name>_low` and `<name>_high`, or else `low` and `high`."""
        prefix = f"{self.name}_" if f"{self.name}_low" in rows else ""
        return rows[f"{prefix}low"], rows[f"{prefix}high"]


@dataclass(frozen=True)
class IndexChartSpec:
    """How one method's table of indices is drawn."""

    table: str
    indices: tuple[IndexColumn, ...]
    """The inputs are sorted by the first of these."""
    caption: str
    """The start of each caption, with `{}` for the name of the output."""
    explanation: str
    max_shaded: int = len(LINE_COLOURS)
    """Against time, confidence intervals are drawn for this many of the leading inputs."""
    axis_label: str = ""
    """The label of the bars' axis, if it is not the label of the first index."""
    limit: float | None = 1
    """The largest value that an index can have, if there is one."""


def variance_spec(table: str, method: str) -> IndexChartSpec:
    """Describe a table of first-order and total variance-based indices."""
    return IndexChartSpec(
        table,
        (IndexColumn("total", "total index"), IndexColumn("first", "first-order index", ORANGE)),
        f"{method} indices of {{}}",
        "The first-order index is the share of the variance that an input causes by itself; the "
        "total index adds its interactions.",
        axis_label="share of variance",
    )


def index_charts(
    view: View, spec: IndexChartSpec, extra: Callable[[pd.DataFrame, View], Chart] | None = None
) -> list[Chart]:
    """Return for each output its lines (if it has many times), its bars, and an `extra` chart."""
    made = []
    for _, rows in by_output(view.tables[spec.table]):
        if rows[spec.indices[0].name].isna().all():
            continue
        if time_series.is_long(rows).any():
            made += [_line_chart(rows, view, spec, index) for index in spec.indices]
        made.append(_bar_chart(rows, view, spec))
        if extra:
            made.append(extra(rows, view))
    return made


def indexed_index_charts(output: IndexedOutput, spec: IndexChartSpec) -> list[Chart]:
    """Return the charts that the elements of an indexed output share."""
    # The grey band belongs to the bars, and a note about zero to the main index.
    explanation = spec.explanation.removesuffix(BAND_CAPTION).strip()
    main, *others = (
        Measure(index.name, index.label, f"{spec.caption}. {explanation}", limit=spec.limit)
        for index in spec.indices
    )
    main = replace(main, has_effect=lambda rows: ~noted(rows, ZERO))
    return ranking_charts([main, *others], "bars", output)


def _bar_chart(rows: pd.DataFrame, view: View, spec: IndexChartSpec) -> Chart:
    main = spec.indices[0].name
    facets = choose_facets(rows.dropna(subset=main))
    shown = [facet.rows.nlargest(bars.MAX_BARS, main) for facet in facets]
    panels = [
        Panel(partial(_draw_bars, own, spec), facet.title(view))
        for facet, own in zip(facets, shown, strict=True)
    ]
    legend: Legend = {}
    if len(spec.indices) > 1:
        legend = {index.label: Patch(color=index.colour) for index in spec.indices}
    if "dummy" in rows:
        legend["no effect"] = Patch(color=BAND)
    output, count = facets[0].output, max(len(facet.rows) for facet in facets)
    caption = joined(
        f"{spec.caption.format(output)}. {spec.explanation} Lines are confidence intervals.",
        STAR_CAPTION if any(in_doubt(own).any() for own in shown) else "",
        bars.rows_left_out(count),
        facets_left_out(rows, facets),
    )
    height = round(min(count, bars.MAX_BARS) * (1 + 0.4 * (len(spec.indices) - 1)))
    size = bars.panel_size(pd.concat(shown)["parameter"], height, panels)
    return Chart("bars", caption, panels, output, size, legend=legend)


def _draw_bars(rows: pd.DataFrame, spec: IndexChartSpec, ax: Axes) -> None:
    if "dummy" in rows:
        edges = np.arange(len(rows) + 1) - 0.5
        ax.stairs(rows["dummy"], edges, orientation="horizontal", fill=True, color=BAND, zorder=0)
    height = 0.76 / len(spec.indices)
    for position, index in enumerate(spec.indices):
        shift = (position - (len(spec.indices) - 1) / 2) * height
        values, interval = rows[index.name], index.interval(rows)
        bars.draw_bars(ax, values, index.colour, interval, shift=shift, height=height)
    bars.label_rows(ax, list(rows["parameter"]))
    ax.set_xlabel(spec.axis_label or spec.indices[0].label)
    for row in np.flatnonzero(in_doubt(rows)).tolist():
        ax.text(1, row, "*", transform=ax.get_yaxis_transform(), va="center", color=INK, size=11)


def _line_chart(rows: pd.DataFrame, view: View, spec: IndexChartSpec, index: IndexColumn) -> Chart:
    main = spec.indices[0]
    shown = time_series.first_scenarios(rows, main.name)
    # Colours follow the main index, so that an input keeps its colour from chart to chart.
    weight = shown.groupby("parameter", sort=False)[main.name].mean()
    colours, legend = time_series.colour_largest(weight, "other inputs")
    if show_dummy := "dummy" in rows and index == main:
        legend["no effect"] = Patch(color=BAND)
    if in_doubt(shown[shown["parameter"].isin(colours)]).any():
        legend["in doubt"] = Line2D([], [], color=INK, linestyle=":")

    def draw(scenario: pd.DataFrame, ax: Axes) -> None:
        if show_dummy:
            dummy = scenario.groupby("time")["dummy"].max()
            ax.fill_between(dummy.index, 0, dummy, color=BAND, linewidth=0, zorder=0)
        ax.axhline(0, color=MUTED, linewidth=0.6, zorder=0.5)
        for name, own in scenario.groupby("parameter", sort=False):
            times, values = own["time"], own[index.name]
            if (colour := colours.get(name)) is None:
                ax.plot(times, values, zorder=1, **FAINT_LINE)
                continue
            if name in list(colours)[: spec.max_shaded]:
                ax.fill_between(times, *index.interval(own), color=colour, alpha=0.15, lw=0)
            if (doubt := in_doubt(own)).any():
                ax.plot(times, values, color=colour, linestyle=":")
            ax.plot(times, values.mask(doubt), color=colour)
        time_series.label_axes(ax, scenario, view, index.label)

    caption = (
        f"{spec.caption.format(rows['output'].iloc[0])}, against time. {spec.explanation} Shading "
        "shows the leading inputs' confidence intervals, each for its own time. A line breaks "
        "where the index is undefined."
    )
    kind = "course" if index == main else f"{index.name}_course"
    return time_series.scenario_chart(rows, shown, draw, caption, legend, kind)
