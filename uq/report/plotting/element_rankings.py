"""Chart a sensitivity measure for all elements of an indexed output, as heat maps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from uq.files.element_names import base_name
from uq.notes import in_doubt
from uq.report import labels
from uq.report.chart import Chart
from uq.report.plotting import bars, heat_map, time_series
from uq.report.plotting.facets import (
    choose_facets,
    evenly_spaced,
    facets_left_out,
    shown_for,
    split,
)
from uq.report.plotting.heat_map import ColourScale, HeatMap, cells_of, heat_map_chart, text_axis
from uq.report.plotting.indexed import IndexedOutput, element_panels
from uq.words import joined

STAR_CAPTION = "A star marks a figure in doubt: see its note in the table."
MAX_BAR_PANELS = 3
"""Up to this many elements and scenarios in all keep their bars, with the intervals."""
_MAX_MAPS = 6

RowTest = Callable[[pd.DataFrame], pd.Series]


@dataclass(frozen=True)
class Measure:
    """A column of a method's table that says how much an input matters."""

    column: str
    label: str
    caption: str
    """The start of the caption, with `{}` for the output."""
    signed: bool = False
    limit: float | None = None
    """The largest possible value. The colours end there, unless all values are far smaller."""
    has_effect: RowTest | None = None
    """Where this is false, the cell is left white."""
    in_doubt: RowTest = in_doubt
    text: str = ""
    """The column that is written in the cells, if it is not `column`."""


def ranking_charts(
    measures: Sequence[Measure], bar_kind: str, output: IndexedOutput
) -> list[Chart]:
    """Return a chart for each measure or, for very few elements, their charts of `bar_kind`."""
    rows = output.rows()
    if rows[measures[0].column].isna().all():
        return []
    if len(rows.drop_duplicates(["element", "scenario", "time"])) <= MAX_BAR_PANELS:
        return element_panels(output, [bar_kind])
    inputs = leading_inputs(rows, measures[0].column)
    few = len(output.elements) <= _MAX_MAPS and time_series.is_long(rows).all()
    make, kind = (_by_time, "time_heat_map") if few else (_by_element, "heat_map")
    made = []
    for each in measures:
        maps, left_out = make(output, rows, each, inputs)
        caption = ranking_caption(output, rows, each, maps, left_out)
        own_kind = kind if each is measures[0] else f"{each.column}_{kind}"
        made.append(heat_map_chart(own_kind, caption, maps, output.name))
    return made


def leading_inputs(rows: pd.DataFrame, column: str) -> pd.Series:
    """Label the inputs that fit, strongest first. The elements of one input keep their order."""
    size = rows[column].abs().groupby(rows["parameter"], sort=False).max().fillna(0)
    size = size[size.index.isin(size.nlargest(bars.MAX_BARS).index)]
    mean = rows[column].abs().groupby(rows["parameter"]).mean().fillna(0)[size.index]
    bases = mean.groupby(base_name, sort=False).max().sort_values(ascending=False, kind="stable")
    names = sorted(size.index, key=lambda name: bases.index.get_loc(base_name(name)))
    return pd.Series(labels.names(names), names, name="parameter")


def _by_element(
    output: IndexedOutput, rows: pd.DataFrame, measure: Measure, inputs: pd.Series
) -> tuple[list[HeatMap], str]:
    """Return a map of input against element for a few scenarios and times, and what is left out."""
    defined = rows.groupby(["scenario", "time"], dropna=False)[measure.column].transform("count")
    facets = choose_facets(rows[defined > 0], max_facets=4, max_times=4)
    titled = [(facet.title(output.view), facet.rows) for facet in facets]
    elements = text_axis(rows["element"])
    maps = ranking_maps(titled, measure, inputs, elements, output.element_axis())
    return maps, facets_left_out(rows, facets)


def _by_time(
    output: IndexedOutput, rows: pd.DataFrame, measure: Measure, inputs: pd.Series
) -> tuple[list[HeatMap], str]:
    """Return a map of input against time for each element, and what is left out."""
    parts = split(rows, ["scenario"])
    shown = evenly_spaced(parts, _MAX_MAPS // len(output.elements))
    titled = [
        (time_series.title(name, part["scenario"].iloc[0]), own)
        for name, indices in zip(output.elements, rows["element"].unique(), strict=True)
        for part in shown
        if len(own := part[part["element"] == indices])
    ]
    times = heat_map.time_axis(rows)
    maps = ranking_maps(titled, measure, inputs, times, output.view.time_axis())
    counts = {"scenarios": (len(shown), len(parts)), "times": (len(times), rows["time"].nunique())}
    return maps, shown_for(**counts)


def ranking_maps(
    titled: list[tuple[str, pd.DataFrame]],
    measure: Measure,
    inputs: pd.Series,
    across: pd.Series,
    xlabel: str,
) -> list[HeatMap]:
    """Return a heat map for each title and its rows, all on one colour scale."""
    largest = pd.concat([rows[measure.column] for _, rows in titled]).abs().max()
    limit = largest if largest > 0 else 1.0
    if measure.limit and limit > measure.limit / 2:
        limit = measure.limit
    scale = ColourScale(measure.label, 0, limit, "Blues")
    if measure.signed:
        scale = ColourScale(measure.label, -limit, limit, "RdBu_r")
    maps = []
    for title, rows in titled:
        values = rows[measure.column]
        clear = measure.has_effect(rows) if measure.has_effect else values.notna()
        form = "{:.0f}" if measure.text else "{:z.2f}" if 0.1 < limit < 10 else "{:.3g}"
        texts = rows[measure.text or measure.column].map(form.format).astype(object)
        columns = values * clear, texts.where(clear, "(" + texts + ")"), measure.in_doubt(rows)
        shade, written, doubt = (cells_of(rows, each, inputs, across) for each in columns)
        maps.append(HeatMap(shade, scale, title, xlabel, "", written, doubt))
    return maps


def ranking_caption(
    output: IndexedOutput, rows: pd.DataFrame, measure: Measure, maps: list[HeatMap], remarks: str
) -> str:
    brackets = ", and its number is in brackets" if maps[0].is_written else ""
    blank = f"A value that cannot be told from zero is left white{brackets}."
    starred = any(each.starred().any() for each in maps)
    count = rows["parameter"].nunique()
    return joined(
        measure.caption.format(f"each element of {output.name}"),
        blank if measure.has_effect else "",
        STAR_CAPTION if starred else "",
        shown_for(inputs=(len(maps[0].values), count)),
        remarks,
        output.one_element_hint(),
    )
