"""Chart the rankings of the inputs by several methods, side by side."""

import pkgutil
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from uq.notes import ZERO
from uq.report import figures, labels
from uq.report.chart import Chart, Panel, View
from uq.report.methods import RankingSpec, method_traits
from uq.report.plotting import bars
from uq.report.plotting.element_rankings import (
    MAX_BAR_PANELS,
    STAR_CAPTION,
    Measure,
    leading_inputs,
    ranking_caption,
    ranking_maps,
)
from uq.report.plotting.facets import KEYS, by_output, choose_facets, facets_left_out
from uq.report.plotting.heat_map import heat_map_chart, text_axis
from uq.report.plotting.indexed import IndexedOutput, element_panels, shared_charts
from uq.report.style import BAND, INK, MUTED, SKY
from uq.words import joined, listing

_TABLE = "rankings"
_SHARE = Measure(
    "share",
    "share of the largest",
    "The inputs of {}, as each method ranks them. Colour is a share of that method's largest "
    "value for the element, so compare cells only down a column.",
    limit=1,
    has_effect=lambda rows: rows["clear"],
    in_doubt=lambda rows: rows["doubt"],
    text="rank",
)


def rankings(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the ranked rows of every method, wherever two or more rank the same output."""
    # A method's main table has the same name as its figure module.
    methods = [each.name for each in pkgutil.iter_modules(figures.__path__) if each.name in tables]
    specs = {name: spec for name in methods if (spec := method_traits(name).ranking)}
    if len(specs) < 2:
        return pd.DataFrame(columns=KEYS)
    ordered = sorted(specs, key=lambda name: specs[name].position)
    rows = pd.concat([_ranking(tables[name], specs[name]) for name in ordered], ignore_index=True)
    return rows[rows.groupby(KEYS, dropna=False)["method"].transform("nunique") > 1]


def _ranking(table: pd.DataFrame, spec: RankingSpec) -> pd.DataFrame:
    table = table[table["rank"].notna()]
    return table[[*KEYS, "parameter"]].assign(
        method=spec.label,
        size=table[spec.column].abs(),
        rank=table["rank"].astype(float),
        clear=spec.has_effect(table),
        doubt=spec.in_doubt(table),
    )


def comparison_charts(view: View) -> list[Chart]:
    view = replace(view, tables={_TABLE: rankings(view.tables)})
    return shared_charts(view, _TABLE, _charts, _indexed_charts)


def _charts(view: View) -> list[Chart]:
    return [_chart(rows, view) for _, rows in by_output(view.tables[_TABLE])]


def _indexed_charts(output: IndexedOutput) -> list[Chart]:
    """Chart input against element, with a heat map for each method, at one scenario and time."""
    rows = output.rows()
    if len(rows.drop_duplicates(["element", "scenario", "time"])) <= MAX_BAR_PANELS:
        return element_panels(output, ["ranks"])
    (facet,) = choose_facets(rows, max_facets=1)
    largest = facet.rows.groupby(["method", "element"])["size"].transform("max")
    shown = facet.rows.assign(share=facet.rows["size"] / largest.where(largest > 0, 1))
    titled = [
        (f"{facet.title(output.view)}\n{' '.join(str(method).split())}", own)
        for method, own in shown.groupby("method", sort=False)
    ]
    axes = leading_inputs(shown, "share"), text_axis(rows["element"])
    maps = ranking_maps(titled, _SHARE, *axes, output.element_axis())
    remarks = "Numbers are ranks." if maps[0].is_written else "", facets_left_out(rows, [facet])
    caption = ranking_caption(output, shown, _SHARE, maps, joined(*remarks))
    return [heat_map_chart("heat_map", caption, maps, output.name)]


def _chart(rows: pd.DataFrame, view: View) -> Chart:
    facets = choose_facets(rows, max_facets=4, max_times=2)
    panels = [Panel(partial(_draw, facet.rows), facet.title(view)) for facet in facets]
    methods = [method.split("\n")[0] for method in rows["method"].unique()]
    names = list(rows["parameter"].unique())
    caption = joined(
        f"The inputs of {facets[0].output}, as ranked by {listing(methods)}. Numbers are ranks. "
        "Each bar is a share of that method's largest value, so compare bars only down a column.",
        STAR_CAPTION if any(facet.rows["doubt"].any() for facet in facets) else "",
        bars.rows_left_out(len(names)),
        facets_left_out(rows, facets),
    )
    _, height = bars.panel_size(names, min(len(names), bars.MAX_BARS), panels)
    size = max(3.6, 0.4 + labels.width(names) + 0.9 * len(methods)), height
    legend = {"a clear effect": Patch(color=SKY), ZERO: Patch(color=BAND)}
    return Chart("ranks", caption, panels, facets[0].output, size, columns=2, legend=legend)


def _draw(rows: pd.DataFrame, ax: Axes) -> None:
    ranks = rows.groupby("parameter", sort=False)["rank"].mean()
    names = list(ranks.sort_values(kind="stable").index[: bars.MAX_BARS])
    methods = list(rows["method"].unique())
    for left, method in enumerate(methods):
        own = rows[(rows["method"] == method) & rows["parameter"].isin(names)]
        positions = [names.index(name) for name in own["parameter"]]
        lengths = 0.9 * own["size"] / (own["size"].max() or 1)
        ax.barh(positions, lengths, 0.8, left, color=np.where(own["clear"], SKY, BAND))
        ax.axvline(left, color=BAND, linewidth=0.8)
        for y, row in zip(positions, own.itertuples(), strict=True):
            text = f"{row.rank:.0f}{' *' if row.doubt else ''}"
            colour = INK if row.clear else MUTED
            ax.text(left + 0.05, y, text, va="center_baseline", color=colour)
    bars.label_rows(ax, names)
    ax.set_xlim(0, len(methods))
    ax.set_xticks(np.arange(len(methods)) + 0.45, methods)
    ax.tick_params(axis="x", length=0)
