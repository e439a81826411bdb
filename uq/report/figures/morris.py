"""The charts of Morris screening: bars of μ*, and a scatter plot of σ against μ*."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from uq.report import labels
from uq.report.chart import Chart, Panel, View
from uq.report.methods import MethodTraits, RankingSpec
from uq.report.plotting.facets import choose_facets, facets_left_out
from uq.report.plotting.indexed import IndexedOutput
from uq.report.plotting.indices import (
    IndexChartSpec,
    IndexColumn,
    index_charts,
    indexed_index_charts,
)
from uq.report.style import BLUE, MUTED
from uq.words import joined

TRAITS = MethodTraits(ranking=RankingSpec("mu_star", "Morris\n(μ*)", position=4))
_SPEC = IndexChartSpec(
    "morris",
    (IndexColumn("mu_star", "μ* (in units of the output)"),),
    "Morris's mean absolute effects (μ*) on {}",
    "An effect is the change in the output for a move across an input's whole range.",
    limit=None,
)
_LABEL_SIZE = (0.09, 0.06)
"""The width and height of a point's label, as fractions of the axes."""


def indexed_charts(output: IndexedOutput) -> list[Chart]:
    return indexed_index_charts(output, _SPEC)


def charts(view: View) -> list[Chart]:
    return index_charts(view, _SPEC, _sigma_chart)


def _sigma_chart(rows: pd.DataFrame, view: View) -> Chart:
    """Plot σ against μ*. Groups of inputs have no σ, so with only groups there is no panel."""
    facets = choose_facets(rows.dropna(subset="sigma"))
    panels = [Panel(partial(_draw, facet.rows), facet.title(view)) for facet in facets]
    output = str(rows["output"].iloc[0])
    caption = joined(
        f"The standard deviation (σ) of each input's effects on {output}, against their mean size "
        "(μ*). Inputs near the origin matter little. Those near the bottom act linearly and alone; "
        "those near or above the dashed line, σ = μ*, act nonlinearly or through other inputs.",
        facets_left_out(rows, facets) if facets else "",
    )
    return Chart("plane", caption, panels, output)


def _draw(rows: pd.DataFrame, ax: Axes) -> None:
    rows = rows.sort_values("mu_star", ascending=False)
    points = rows[["mu_star", "sigma"]].to_numpy()
    limits = 1.15 * np.maximum(points.max(axis=0), 0.5 * points.max()) + (points.max() == 0)
    ax.plot([0, limits.min()], [0, limits.min()], color=MUTED, linestyle="--", linewidth=0.8)
    ax.scatter(rows["mu_star"], rows["sigma"], color=BLUE, s=18, zorder=3, clip_on=False)
    taken: list[np.ndarray] = []
    for name, point in zip(labels.names(rows["parameter"]), points, strict=True):
        # A label takes the first free corner of its point. If none is free, it is left out.
        for corner in ((1, 1), (-1, 1), (1, -1), (-1, -1)):
            centre = point / limits + np.multiply(corner, _LABEL_SIZE) / 2
            # A point just above or below a label would seem to be the one that it names.
            too_near = (abs(points / limits - centre) / _LABEL_SIZE < (0.49, 0.8)).all(axis=1)
            clear = centre.min() > 0 and not too_near.any()
            if clear and all((abs(centre - x) > _LABEL_SIZE).any() for x in taken):
                ha = "left" if corner[0] > 0 else "right"
                va = "baseline" if corner[1] > 0 else "top"
                offset = 3 * corner[0], 3 * corner[1]
                ax.annotate(name, tuple(point), offset, textcoords="offset points", ha=ha, va=va)
                taken.append(centre)
                break
    ax.set(xlim=(0, limits[0]), ylim=(0, limits[1]), xlabel="μ*", ylabel="σ")
    ax.locator_params(nbins=5)
