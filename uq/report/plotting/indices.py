"""Charts of sensitivity indices: bars at one time, and lines against time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from uq.notes import in_doubt
from uq.report import labels
from uq.report.chart import Chart, Panel, View, grid_columns
from uq.report.plotting import bars, time_series
from uq.report.plotting.facets import Slice, by_output, choose_slices, left_out
from uq.report.style import BAND, BLUE, FAINT_LINE, INK, LINE_COLOURS, MUTED, ORANGE
from uq.words import joined

MAX_SLICES = 6
STAR = "A star marks a figure in doubt: see its note in the table."


@dataclass(frozen=True)
class Index:
    """A column of a table, with the columns of its interval."""

    column: str
    label: str
    low: str = "low"
    high: str = "high"
    colour: str = BLUE

    @classmethod
    def named(cls, column: str, label: str, colour: str = BLUE) -> "Index":
        return cls(column, label, f"{column}_low", f"{column}_high", colour)


@dataclass(frozen=True)
class Look:
    """How one method's table is drawn."""

    table: str
    indices: tuple[Index, ...]
    """The first one orders the inputs."""
    axis: str
    what: str
    """The start of a caption, with `{}` for the output."""
    reading: str
    """How to read the figures."""
    shaded: int = len(LINE_COLOURS)
    """How many of the leading inputs have their intervals drawn against time."""


def shares(table: str, method: str) -> Look:
    """For a table of first-order and total shares of variance."""
    return Look(
        table,
        (Index.named("total", "total index"), Index.named("first", "first-order index", ORANGE)),
        "share of variance",
        f"{method} indices of {{}}",
        "The first-order index is the share of the variance that an input causes by itself; the "
        "total index adds its interactions.",
    )


def index_charts(
    view: View, look: Look, more: Callable[[pd.DataFrame, View], Chart] | None = None
) -> list[Chart]:
    """For each output that has figures: its courses if it has many times, its bars, and `more`."""
    made = []
    for _, rows in by_output(view.tables[look.table]):
        if rows[look.indices[0].column].isna().all():
            continue
        if time_series.is_long(rows).any():
            made += [_course(rows, view, look, index) for index in look.indices]
        made.append(_bars(rows, view, look))
        if more:
            made.append(more(rows, view))
    return made


def defined_slices(rows: pd.DataFrame, column: str) -> list[Slice]:
    return choose_slices(rows[rows[column].notna()], MAX_SLICES)


def _bars(rows: pd.DataFrame, view: View, look: Look) -> Chart:
    lead = look.indices[0].column
    slices = defined_slices(rows, lead)
    shown = [piece.rows.nlargest(bars.MAX_BARS, lead) for piece in slices]
    panels = [
        Panel(partial(_draw_bars, rows=own, look=look), piece.title(view.time_unit))
        for piece, own in zip(slices, shown, strict=True)
    ]
    legend: dict[str, Artist] = {}
    if len(look.indices) > 1:
        legend = {index.label: Patch(color=index.colour) for index in look.indices}
    if "dummy" in rows:
        legend["no effect"] = Patch(color=BAND)
    count = max(len(piece.rows) for piece in slices)
    sentences = [
        f"{look.what.format(slices[0].output)}. {look.reading} Lines are confidence intervals.",
        STAR * any(in_doubt(own).any() for own in shown),
        bars.rows_left_out(count),
        left_out(rows, slices),
    ]
    tall = round(min(count, bars.MAX_BARS) * (1 + 0.4 * (len(look.indices) - 1)))
    size = bars.panel_size(list(pd.concat(shown)["parameter"]), tall, panels)
    caption = joined(*sentences)
    return Chart("bars", caption, panels, slices[0].output, size, grid_columns(panels), legend)


def _draw_bars(ax: Axes, rows: pd.DataFrame, look: Look) -> None:
    if "dummy" in rows:
        dummy = rows["dummy"]
        edges = np.arange(len(rows) + 1) - 0.5
        ax.stairs(dummy, edges, orientation="horizontal", fill=True, color=BAND, zorder=0)
    height = 0.76 / len(look.indices)
    for place, index in enumerate(look.indices):
        shift = (place - (len(look.indices) - 1) / 2) * height
        interval = rows[index.low], rows[index.high]
        bars.draw_bars(ax, rows[index.column], index.colour, interval, shift=shift, height=height)
    bars.label_rows(ax, list(rows["parameter"]))
    ax.set_xlabel(look.axis)
    for row in np.flatnonzero(in_doubt(rows)).tolist():
        ax.text(1, row, "*", transform=ax.get_yaxis_transform(), va="center", color=INK, size=11)


def _course(rows: pd.DataFrame, view: View, look: Look, index: Index) -> Chart:
    lead = look.indices[0].column
    parts = time_series.by_scenario(rows, lead)
    shown = pd.concat(parts)
    # Colours follow the leading index, so that an input keeps its colour from chart to chart.
    weight = shown.groupby("parameter", sort=False)[lead].mean()
    colours, legend = time_series.leaders(weight, "other inputs")
    if "dummy" in rows and index.column == lead:
        legend["no effect"] = Patch(color=BAND)
    if in_doubt(shown[shown["parameter"].isin(colours)]).any():
        legend["in doubt"] = Line2D([], [], color=INK, linestyle=":")
    output = str(rows["output"].iloc[0])
    caption = joined(
        f"{look.what.format(output)}, against time. {look.reading} Shading shows the "
        "leading inputs' confidence intervals, each for its own time. A line breaks where the "
        "index is undefined.",
        time_series.scenarios_left_out(rows, len(parts)),
    )
    draw = partial(_draw_course, index=index, colours=colours, look=look)
    panels = [
        Panel(
            partial(draw, rows=own, unit=view.time_unit),
            time_series.title(output, own["scenario"].iloc[0]),
        )
        for own in parts
    ]
    kind = "course" if index.column == lead else f"{index.column}_course"
    return Chart(kind, caption, panels, output, *time_series.grid(panels), legend=legend)


def _draw_course(
    ax: Axes, rows: pd.DataFrame, index: Index, colours: dict[str, str], look: Look, unit: str
) -> None:
    if "dummy" in rows and index == look.indices[0]:
        dummy = rows.groupby("time")["dummy"].max()
        ax.fill_between(dummy.index, 0, dummy, color=BAND, linewidth=0, zorder=0)
    ax.axhline(0, color=MUTED, linewidth=0.6, zorder=0.5)
    for name, own in rows.groupby("parameter", sort=False):
        times, values = own["time"], own[index.column]
        if name not in colours:
            ax.plot(times, values, zorder=1, **FAINT_LINE)
            continue
        colour = colours[name]
        if name in list(colours)[: look.shaded]:
            ax.fill_between(times, own[index.low], own[index.high], color=colour, alpha=0.15, lw=0)
        if (doubt := in_doubt(own)).any():
            ax.plot(times, values, color=colour, linestyle=":")
        ax.plot(times, values.mask(doubt), color=colour)
    ax.set_xlim(rows["time"].min(), rows["time"].max())
    ax.set(xlabel=labels.time_axis(unit), ylabel=index.label)
