"""The rankings of several methods, side by side."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from uq.notes import ZERO, noted
from uq.report import labels
from uq.report.chart import Chart, Panel, View
from uq.report.plotting import bars
from uq.report.plotting.facets import KEYS, by_output, choose_slices, left_out
from uq.report.plotting.indices import STAR, in_doubt
from uq.report.style import BAND, INK, MUTED, SKY
from uq.words import joined, listing

_MEASURES = {
    "prcc": ("prcc", "PRCC\n(size)"),
    "sobol": ("total", "Sobol\n(total)"),
    "efast": ("total", "eFAST\n(total)"),
    "morris": ("mu_star", "Morris\n(μ*)"),
    "pawn": ("index", "PAWN"),
    "delta": ("index", "delta"),
}
"""Table -> the column that it ranks by, and its heading."""

_MAX_PANELS = 4


def rankings(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The ranked rows of every method, wherever at least two methods rank the same thing."""
    parts = [_ranking(name, tables[name]) for name in _MEASURES if name in tables]
    if len(parts) < 2:
        return pd.DataFrame(columns=KEYS)
    rows = pd.concat(parts, ignore_index=True)
    return rows[rows.groupby(KEYS, dropna=False)["method"].transform("nunique") > 1]


def _ranking(method: str, table: pd.DataFrame) -> pd.DataFrame:
    table = table[table["rank"].notna()]
    if method == "prcc":
        clear, doubt = table["low"] * table["high"] > 0, table["note"].fillna("") != ""
    else:
        clear, doubt = ~noted(table, ZERO), in_doubt(table)
    size = table[_MEASURES[method][0]].abs()
    return table[[*KEYS, "parameter"]].assign(
        method=method, size=size, rank=table["rank"].astype(float), clear=clear, doubt=doubt
    )


def charts(view: View) -> list[Chart]:
    return [_chart(rows, view) for _, rows in by_output(rankings(view.tables))]


def _chart(rows: pd.DataFrame, view: View) -> Chart:
    slices = choose_slices(rows, _MAX_PANELS, most_times=2)
    panels = [Panel(partial(_draw, rows=s.rows), s.title(view.time_unit)) for s in slices]
    methods = [_MEASURES[method][1].split("\n")[0] for method in rows["method"].unique()]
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
    ax.set_xticks(np.arange(len(methods)) + 0.45, [_MEASURES[method][1] for method in methods])
    ax.tick_params(axis="x", length=0)
