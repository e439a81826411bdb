"""The charts of Sobol indices: first-order and total, second-order, and their convergence."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from uq.notes import ZERO
from uq.report import labels
from uq.report.chart import Chart, Panel, View, title_height
from uq.report.methods import MethodTraits, RankingSpec
from uq.report.plotting.convergence import convergence_charts
from uq.report.plotting.facets import by_output, choose_facets, facets_left_out
from uq.report.plotting.indexed import IndexedOutput
from uq.report.plotting.indices import index_charts, indexed_index_charts, variance_spec
from uq.report.style import INK, MUTED
from uq.words import joined

TRAITS = MethodTraits(
    fractions=("first", "total", "second"),
    ranking=RankingSpec("total", "Sobol\n(total)", position=2),
)
_MAX_INPUTS = 12
_SPEC = variance_spec("sobol", "Sobol")


def indexed_charts(output: IndexedOutput) -> list[Chart]:
    return indexed_index_charts(output, _SPEC)


def charts(view: View) -> list[Chart]:
    made = index_charts(view, _SPEC)
    if (pairs := view.tables.get("sobol_second")) is not None:
        made += [_second_order(x, view) for _, x in by_output(pairs) if x["second"].notna().any()]
    return made + convergence_charts(view, "sobol")


def _second_order(rows: pd.DataFrame, view: View) -> Chart:
    facets = choose_facets(rows.dropna(subset="second"))
    shown = pd.concat([facet.rows for facet in facets])
    inputs = list(pd.unique(shown[["parameter", "other"]].to_numpy().ravel()))
    strongest = shown.sort_values("second", ascending=False)[["parameter", "other"]]
    chosen = set(pd.unique(strongest.to_numpy().ravel())[:_MAX_INPUTS])
    names = [name for name in inputs if name in chosen]
    vmax = max(0.1, shown["second"].max())
    panels = [Panel(partial(_draw, facet.rows, names, vmax), facet.title(view)) for facet in facets]
    some_inputs = f"Drawn for the {len(names)} of {len(inputs)} inputs in the strongest pairs."
    caption = joined(
        f"Second-order Sobol indices of {facets[0].output}: the share of the variance that each "
        "pair of inputs causes together, beyond what each causes alone. An index in brackets "
        "cannot be told from zero.",
        some_inputs if len(inputs) > len(names) else "",
        facets_left_out(rows, facets),
    )
    side, margin = max(3, len(names) - 1), labels.width(names)
    size = 0.6 + margin + 0.55 * side, 0.4 + margin + title_height(panels) + 0.36 * side
    return Chart("second_order", caption, panels, facets[0].output, size)


def _draw(rows: pd.DataFrame, names: list[str], vmax: float, ax: Axes) -> None:
    """Draw the lower triangle of the matrix of second-order indices as a heat map."""
    rows = rows[rows["parameter"].isin(names) & rows["other"].isin(names)]
    shade = np.full((len(names) - 1,) * 2, np.nan)
    for row in rows.itertuples():
        x, y = sorted((names.index(row.parameter), names.index(row.other)))
        clear = ZERO not in str(row.note)
        shade[y - 1, x] = row.second * clear
        text = labels.signed(f"{row.second:z.2f}")
        colour = MUTED if not clear else "white" if row.second > 0.6 * vmax else INK
        text = text if clear else f"({text})"
        ax.text(x + 0.5, y - 0.5, text, ha="center", va="center", size=8, color=colour)
    ax.pcolormesh(shade, cmap="Blues", vmin=0, vmax=vmax, edgecolors="white", linewidth=1)
    drawn, ticks = labels.names(names), np.arange(len(names) - 1) + 0.5
    wide = any(len(label.partition("$")[0]) > 6 for label in drawn)
    ax.set_xticks(ticks, drawn[:-1], rotation=90 if wide else 0)
    ax.set_yticks(ticks, drawn[1:])
    ax.set_ylim(len(ticks), 0)
    ax.tick_params(length=0, labelsize=10)
    ax.spines[:].set_visible(False)
