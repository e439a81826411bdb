"""Let the elements of an indexed output, such as `I[child]` and `I[adult]`, share their figures.

`shared_charts` sets the elements apart from the other outputs. `element_panels` then joins the
ordinary charts of a few elements. `element_values` and `element_rankings` can draw any number.
"""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from uq.files.element_names import split_name
from uq.report import labels
from uq.report.chart import Chart, Size, View
from uq.report.methods import figure_module
from uq.report.plotting.facets import evenly_spaced, shown_for
from uq.words import joined

MAX_ELEMENT_PANELS = 12

MakeCharts = Callable[[View], list[Chart]]


@dataclass(frozen=True)
class IndexedOutput:
    """Two or more outputs whose names differ only in their indices, as one analysis has them."""

    name: str
    """The name without indices."""
    elements: list[str]
    view: View
    """The analysis's tables hold only these elements."""
    table: str
    """The name of the analysis's main table."""
    ordinary_charts: MakeCharts

    @cached_property
    def indices(self) -> pd.DataFrame:
        """A table with a row for each element, and a column of labels for each group."""
        return pd.DataFrame([split_name(name)[1] for name in self.elements], self.elements)

    @property
    def groups(self) -> tuple[str, ...]:
        """The name of each group. They are empty if the elements were named one by one."""
        typed = split_name(self.view.indexed.get(self.elements[0], ""))[1]
        count = self.indices.shape[1]
        return typed if len(typed) == count else ("",) * count

    def rows(self, table: str = "") -> pd.DataFrame:
        """Return a table as if it had one output, with the indices in a column `element`."""
        rows = self.view.tables[table or self.table]
        element = rows["output"].map(self.indices.agg(", ".join, axis=1))
        return rows.assign(output=self.name, element=element)

    def element_axis(self) -> str:
        return labels.plain(", ".join(filter(None, self.groups)))

    def value_axis(self) -> str:
        """Return the label of an axis of values, with the unit if all elements have the same."""
        units = {self.view.units.get(name, "") for name in self.elements}
        return labels.axis(self.name, units.pop() if len(units) == 1 else "")

    def one_element_hint(self) -> str:
        return f'Results.plot with output="{self.elements[0]}" draws one element in detail.'


def method_charts(method: str, view: View) -> list[Chart]:
    """Return a method's charts. Elements share them if its module has `indexed_charts`."""
    module = figure_module(method)
    if hasattr(module, "indexed_charts"):
        return shared_charts(view, method, module.charts, module.indexed_charts)
    return list(module.charts(view))


def shared_charts(
    view: View, table: str, ordinary: MakeCharts, shared: Callable[[IndexedOutput], list[Chart]]
) -> list[Chart]:
    """Return the `shared` charts of each indexed output in `table`, and the others' `ordinary`."""
    found = _indexed_outputs(view.tables[table])
    if not found:
        return ordinary(view)
    made = []
    for (name, *_), elements in found.items():
        made += shared(IndexedOutput(name, elements, _only(view, table, elements), table, ordinary))
    names, taken = view.tables[table]["output"].unique(), set().union(*found.values())
    others = ordinary(_only(view, table, [name for name in names if name not in taken]))
    return made + others if names[0] in taken else others + made


def _indexed_outputs(table: pd.DataFrame) -> dict[tuple[str, int, bool], list[str]]:
    """Group the elements by name, by their number of indices, and by whether they have times."""
    found: dict[tuple[str, int, bool], dict[tuple[str, ...], str]] = {}
    for output, time in table.drop_duplicates("output")[["output", "time"]].to_numpy():
        name, indices = split_name(output)
        found.setdefault((name, len(indices), pd.isna(time)), {}).setdefault(indices, output)
    return {key: list(elements.values()) for key, elements in found.items() if len(elements) > 1}


def _only(view: View, analysis: str, outputs: Collection[str]) -> View:
    """Filter one analysis's tables. Its chart of convergence is for all outputs, and stays so."""
    filtered = {
        name: rows[rows["output"].isin(outputs)]
        for name, rows in view.tables.items()
        if name.startswith(analysis) and "output" in rows and not name.endswith("_convergence")
    }
    return replace(view, tables={**view.tables, **filtered})


def element_panels(
    output: IndexedOutput, kinds: Collection[str], size: Size | None = None
) -> list[Chart]:
    """Join the elements' ordinary charts of each of these kinds, as far as their panels fit.

    The first element's colours must mean the same for the others, since they share a legend.
    """
    by_kind: dict[str, dict[str, Chart]] = {}
    for element in evenly_spaced(output.elements, MAX_ELEMENT_PANELS):
        for chart in output.ordinary_charts(_only(output.view, output.table, [element])):
            if chart.kind in kinds and chart.panels:
                by_kind.setdefault(chart.kind, {}).setdefault(element, chart)
    return [_joined_chart(output, charts, size) for charts in by_kind.values()]


def _joined_chart(output: IndexedOutput, charts: dict[str, Chart], size: Size | None) -> Chart:
    each = max(len(chart.panels) for chart in charts.values())
    shown = {x: charts[x] for x in evenly_spaced(list(charts), MAX_ELEMENT_PANELS // each)}
    panels = [panel for chart in shown.values() for panel in chart.panels]
    sizes = [chart.panel_size for chart in shown.values() if chart.panel_size]
    if sizes and not size:
        size = max(width for width, _ in sizes), max(height for _, height in sizes)
    # A row of the grid is one element, or else one label of the first of two groups.
    columns = each if each > 1 else output.indices.iloc[:, -1].nunique()
    regular = each > 1 or (output.indices.shape[1] > 1 and len(shown) == len(output.elements))
    about = f"each element of {output.name}"
    left_out = shown_for(elements=(len(shown), len(output.elements)))
    caption = _distinct_sentences(x.caption.replace(name, about) for name, x in shown.items())
    return Chart(
        next(iter(shown.values())).kind,
        joined(
            caption,
            "Scales may differ from element to element.",
            left_out,
            output.one_element_hint(),
        ),
        panels,
        output.name,
        size,
        columns if regular and 1 < columns <= 4 else None,
        {label: mark for chart in shown.values() for label, mark in chart.legend.items()},
    )


def _distinct_sentences(captions: Iterable[str]) -> str:
    sentences = (sentence for text in captions for sentence in re.split(r"(?<=\.) ", text))
    text = joined(*dict.fromkeys(sentences))
    return text[:1].upper() + text[1:]
