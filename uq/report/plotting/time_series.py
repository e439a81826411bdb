"""The parts that all charts against time share: titles, line colours and the layout by scenario."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from uq.report import labels
from uq.report.chart import Chart, Legend, Panel, View
from uq.report.plotting.facets import MAX_PANELS, scenarios_left_out, split
from uq.report.style import FAINT_LINE, LINE_COLOURS
from uq.runs import BASE
from uq.words import joined

MIN_TIMES = 5
"""With fewer times, each is drawn as a separate number, because a line would invent a shape."""


def is_long(table: pd.DataFrame) -> pd.Series:
    """Return which rows belong to a time series that has enough times to be drawn as a line."""
    return table.groupby("output", sort=False)["time"].transform("nunique") >= MIN_TIMES


def title(output: str, scenario: str = BASE) -> str:
    """Return a panel's title, such as "I(t)" above the name of the scenario."""
    return f"{labels.name(output)}(t)\n{labels.title(scenario=scenario)}".rstrip()


def first_scenarios(rows: pd.DataFrame, column: str | None = None) -> pd.DataFrame:
    """Return the rows of the scenarios that fit in a chart, skipping any with no `column` value."""
    parts = [own for own in split(rows, ["scenario"]) if not column or own[column].notna().any()]
    return pd.concat(parts[:MAX_PANELS])


def scenario_chart(
    rows: pd.DataFrame,
    shown: pd.DataFrame,
    draw: Callable[[pd.DataFrame, Axes], None],
    caption: str,
    legend: Legend,
    kind: str = "course",
) -> Chart:
    """Return a chart of one output with a panel for each scenario in `shown`, a part of `rows`."""
    output = str(rows["output"].iloc[0])
    panels = [
        Panel(partial(draw, own), title(output, own["scenario"].iloc[0]))
        for own in split(shown, ["scenario"])
    ]
    caption = joined(caption, scenarios_left_out(rows, len(panels)))
    return Chart(kind, caption, panels, output, legend=legend)


def label_axes(ax: Axes, rows: pd.DataFrame, view: View, ylabel: str) -> None:
    """Label both axes, and make the time axis span exactly the times in `rows`."""
    ax.set(xlim=(rows["time"].min(), rows["time"].max()), xlabel=view.time_axis(), ylabel=ylabel)


def colour_largest(weight: pd.Series, others: str = "") -> tuple[dict[str, str], Legend]:
    """Return colours for the names of largest weight, and a legend. `others` labels the rest."""
    weight = weight.dropna()
    colours = dict(zip(weight.nlargest(len(LINE_COLOURS)).index, LINE_COLOURS, strict=False))
    legend: Legend = {
        label: Line2D([], [], color=colour)
        for label, colour in zip(labels.names(colours), colours.values(), strict=True)
    }
    if others and len(weight) > len(colours):
        legend[others] = Line2D([], [], **FAINT_LINE)
    return colours, legend
