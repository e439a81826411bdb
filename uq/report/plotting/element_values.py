"""Chart the values of all elements of an indexed output, for a simulation or its uncertainty."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from uq.arrays import Floats
from uq.report import labels
from uq.report.chart import Chart, Panel, title_height
from uq.report.plotting import heat_map, time_series
from uq.report.plotting.facets import (
    choose_facets,
    evenly_spaced,
    facets_left_out,
    shown_for,
    split,
)
from uq.report.plotting.heat_map import ColourScale, HeatMap, cells_of, heat_map_chart, text_axis
from uq.report.plotting.indexed import IndexedOutput
from uq.report.plotting.sweeps import find_sweep
from uq.report.style import LINE_COLOURS
from uq.runs import BASE
from uq.words import joined, listing, number

MAX_SIDE_BY_SIDE = 4
"""With more scenarios, their bars or intervals for one element are too thin."""
_MAX_MAPS = 6
_MAX_TIMES = 3
_LOG_RANGE = 1e4
"""A logarithmic colour scale spans this factor."""

Columns = Mapping[str, str]
"""The columns that get a heat map each, with what they hold, such as "the median"."""
DrawMarks = Callable[[Axes, pd.DataFrame, Floats, float, str], None]
"""This draws one scenario's rows, given their positions, their width and their colour."""


def time_heat_maps(output: IndexedOutput, rows: pd.DataFrame, columns: Columns) -> Chart:
    """Chart element against time, with a heat map for each scenario and column."""
    parts = split(rows, ["scenario"])
    shown = evenly_spaced(parts, _MAX_MAPS // len(columns))
    titled = [(time_series.title(output.name, own["scenario"].iloc[0]), own) for own in shown]
    times = heat_map.time_axis(rows)
    axes = (text_axis(rows["element"]), output.element_axis()), (times, output.view.time_axis())
    counts = {"scenarios": (len(shown), len(parts)), "times": (len(times), rows["time"].nunique())}
    return _heat_maps(output, "time_heat_map", titled, columns, axes, shown_for(**counts))


def scalar_chart(
    output: IndexedOutput, rows: pd.DataFrame, columns: Columns, draw: DrawMarks, caption: str
) -> Chart:
    """Chart an output with no or few times: by element, or as heat maps if that would not fit."""
    if rows["scenario"].nunique() > MAX_SIDE_BY_SIDE:
        return _by_scenario(output, rows, columns)
    if (output.indices.nunique() > 1).sum() > 1:
        return _by_groups(output, rows, columns)
    return _by_element(output, rows, draw, caption)


def _last_times(
    output: IndexedOutput, rows: pd.DataFrame
) -> tuple[list[tuple[str, pd.DataFrame]], str]:
    """Return a title and the rows of each time that is drawn, and what that leaves out."""
    parts = split(rows, ["time"])
    titled = [
        (labels.title(output.name, "", own["time"].iloc[0], output.view.time_unit), own)
        for own in parts[-_MAX_TIMES:]
    ]
    return titled, shown_for(times=(len(titled), len(parts)))


def _by_element(output: IndexedOutput, rows: pd.DataFrame, draw: DrawMarks, caption: str) -> Chart:
    names = text_axis(rows["element"])
    colours = dict(zip(rows["scenario"].unique(), LINE_COLOURS, strict=False))
    inches = float(np.clip(len(names) * (0.2 + 0.1 * len(colours)), 3, 7))
    upright = heat_map.labels_overlap(list(names), inches)

    def draw_all(own: pd.DataFrame, ax: Axes) -> None:
        width = 0.8 / len(colours)
        for i, (scenario, colour) in enumerate(colours.items()):
            part = own[own["scenario"] == scenario]
            x = names.index.get_indexer(part["element"]) + (i + 0.5) * width - 0.4
            draw(ax, part, x, width, colour)
        heat_map.label_ticks(ax.xaxis, list(names), heat_map.MAX_COLUMN_LABELS)
        ax.tick_params(axis="x", labelrotation=90 if upright else 0)
        ax.set(xlim=(-0.7, len(names) - 0.3), xlabel=output.element_axis())
        ax.set_ylabel(ax.get_ylabel() or output.value_axis())

    titled, left_out = _last_times(output, rows)
    panels = [Panel(partial(draw_all, own), title) for title, own in titled]
    size = inches + 0.9, 2.7 + title_height(panels) + (labels.width(names) if upright else 0)
    legend = {labels.typed(x): Patch(color=colour) for x, colour in colours.items() if x != BASE}
    columns = 3 if inches < 3.5 else 1
    return Chart("elements", joined(caption, left_out), panels, output.name, size, columns, legend)


def _by_scenario(output: IndexedOutput, rows: pd.DataFrame, columns: Columns) -> Chart:
    """Put the scenarios across. Of a sweep, put the values across, and give each line a panel."""
    titled, left_out = _last_times(output, rows)
    across = text_axis(rows["scenario"]), "scenario"
    if sweep := find_sweep(list(rows["scenario"].unique()), output.view):
        parts = [
            (
                f"{title}\n{labels.title(scenario=str(line))}".strip(),
                part.assign(x=part["scenario"].map(sweep.x)),
            )
            for title, own in titled
            for line, part in own.groupby(own["scenario"].map(sweep.line), sort=False)
        ]
        titled, values = evenly_spaced(parts, _MAX_MAPS // len(columns)), np.unique(sweep.x)
        left_out = joined(left_out, shown_for(panels=(len(titled), len(parts))))
        ticks = pd.Series([labels.signed(number(x)) for x in values], values, name="x")
        across = ticks, output.view.axis(sweep.parameter)
    axes = (text_axis(rows["element"]), output.element_axis()), across
    return _heat_maps(output, "heat_map", titled, columns, axes, left_out)


def _by_groups(output: IndexedOutput, rows: pd.DataFrame, columns: Columns) -> Chart:
    """Put the last group across, and the others down."""
    parts = rows["element"].str.rpartition(", ")
    rows = rows.assign(down=parts[0], across=parts[2])
    facets = choose_facets(rows, _MAX_MAPS // len(columns))
    *first, last = map(labels.plain, output.groups)
    down = text_axis(rows["down"]), ", ".join(filter(None, first))
    titled = [(facet.title(output.view), facet.rows) for facet in facets]
    axes = down, (text_axis(rows["across"]), last)
    return _heat_maps(output, "heat_map", titled, columns, axes, facets_left_out(rows, facets))


def _heat_maps(
    output: IndexedOutput,
    kind: str,
    titled: list[tuple[str, pd.DataFrame]],
    columns: Columns,
    axes: tuple[tuple[pd.Series, str], tuple[pd.Series, str]],
    left_out: str,
) -> Chart:
    """Return a heat map for each part of the rows and each column. `axes` go down and across."""
    (down, ylabel), (across, xlabel) = axes
    shown = pd.concat([own for _, own in titled])
    scales = {column: _scale(shown, column, output.value_axis()) for column in columns}
    maps = []
    for title, own in titled:
        for column, meaning in columns.items():
            values = cells_of(own, own[column], down, across)
            texts = values.map(partial(number, digits=3)) if values.size <= 400 else None
            heading = f"{title}\n{meaning.removeprefix('the ')}" if column != "value" else title
            maps.append(HeatMap(values, scales[column], heading, xlabel, ylabel, texts))
    logarithmic = any(scale.logarithmic for scale in scales.values())
    caption = joined(
        f"Colour shows {listing(columns.values())} of each element of {output.name}.",
        "The scale is logarithmic, as the elements differ greatly in size." if logarithmic else "",
        left_out,
        output.one_element_hint(),
    )
    return heat_map_chart(kind, caption, maps, output.name, paired=len(columns) == 2)


def _scale(rows: pd.DataFrame, column: str, label: str) -> ColourScale:
    """Choose colours that span the values. If most elements would look like 0, use logarithms."""
    low, high = np.nan_to_num([rows[column].min(), rows[column].max()]).tolist()
    bound = max(-low, high)
    if min(-low, high) > 1e-3 * bound:
        return ColourScale(label, -bound, bound, "RdBu_r")
    typical = rows.groupby("element")[column].max().median()
    if bound / _LOG_RANGE < typical < 0.03 * bound:
        return ColourScale(label, high / _LOG_RANGE, high, logarithmic=True)
    if high - low <= 1e-6 * bound:  # The solver's error must not look like a pattern.
        return ColourScale(label, min(0, low), max(0, high) if bound else 1)
    return ColourScale(label, low, high)
