"""The rankings of several methods, side by side."""

import pkgutil
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from uq.notes import ZERO
from uq.report import figures, labels
from uq.report.chart import Chart, Panel, View
from uq.report.methods import RankingSpec, method_traits
from uq.report.plotting import bars
from uq.report.plotting.facets import KEYS, by_output, choose_slices, left_out
from uq.report.plotting.indices import STAR
from uq.report.style import BAND, INK, MUTED, SKY
from uq.words import joined, listing

_MAX_PANELS = 4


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
    return [_chart(rows, view) for _, rows in by_output(rankings(view.tables))]


def _chart(rows: pd.DataFrame, view: View) -> Chart:
    slices = choose_slices(rows, _MAX_PANELS, most_times=2)
    panels = [Panel(partial(_draw, rows=s.rows), s.title(view.time_unit)) for s in slices]
    methods = [method.split("\n")[0] for method in rows["method"].unique()]
    names = list(rows["parameter"].unique())
    sentences = [
        f"The inputs of {slices[0].output}, as ranked by {listing(methods)}. Numbers are ranks. "
        "Each bar is a share of that method's largest value, so compare bars only down a column.",
        STAR * any(piece.rows["doubt"].any() for piece in slices),
        bars.rows_left_out(len(names)),
        left_out(rows, slices),
    ]
    _, height = bars.panel_size(names, min(len(names), bars.MAX_BARS), panels)
    size = max(3.6, 0.4 + labels.width(names) + 0.9 * len(methods)), height
    legend: dict[str, Artist] = {
        "a clear effect": Patch(color=SKY),
        ZERO: Patch(color=BAND),
    }
    caption, columns = joined(*sentences), 2
    return Chart("ranks", caption, panels, slices[0].output, size, columns, legend)


def _draw(ax: Axes, rows: pd.DataFrame) -> None:
    ranks = rows.groupby("parameter", sort=False)["rank"].mean()
    names = list(ranks.sort_values(kind="stable").index[: bars.MAX_BARS])
    methods = list(rows["method"].unique())
    for left, method in enumerate(methods):
        own = rows[(rows["method"] == method) & rows["parameter"].isin(names)]
        places = [names.index(name) for name in own["parameter"]]
        lengths = 0.9 * own["size"] / (own["size"].max() or 1)
        ax.barh(places, lengths, 0.8, left, color=np.where(own["clear"], SKY, BAND))
        ax.axvline(left, color=BAND, linewidth=0.8)
        for place, row in zip(places, own.itertuples(), strict=True):
            text, colour = f"{row.rank:.0f}{' *' * row.doubt}", INK if row.clear else MUTED
            ax.text(left + 0.05, place, text, va="center_baseline", color=colour)
    bars.label_rows(ax, names)
    ax.set_xlim(0, len(methods))
    ax.set_xticks(np.arange(len(methods)) + 0.45, methods)
    ax.tick_params(axis="x", length=0)
