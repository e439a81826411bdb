"""The charts of a Morris screening: mean absolute effects, and their spread against them."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from uq.report import labels
from uq.report.chart import Chart, Panel, View
from uq.report.methods import MethodTraits, RankingSpec
from uq.report.plotting import time_series
from uq.report.plotting.facets import left_out
from uq.report.plotting.indices import Index, Look, defined_slices, index_charts
from uq.report.style import BLUE, MUTED
from uq.words import joined

TRAITS = MethodTraits(ranking=RankingSpec("mu_star", "Morris\n(μ*)", position=4))
_LOOK = Look(
    "morris",
    (Index.named("mu_star", "μ* (in units of the output)"),),
    "μ* (in units of the output)",
    "Morris's mean absolute effects (μ*) on {}",
    "An effect is the change in the output for a move across an input's whole range.",
)
_NAME_SIZE = (0.09, 0.06)
"""As shares of the axes."""
_CORNERS = {
    (1, 1): ("left", "baseline"),
    (-1, 1): ("right", "baseline"),
    (1, -1): ("left", "top"),
    (-1, -1): ("right", "top"),
}


def charts(view: View) -> list[Chart]:
    return index_charts(view, _LOOK, _plane)


def _plane(rows: pd.DataFrame, view: View) -> Chart:
    """It has no panels, and so is not drawn, if every row is a group."""
    slices = defined_slices(rows, "sigma")
    panels = [Panel(partial(_draw, rows=s.rows), s.title(view.time_unit)) for s in slices]
    output = str(rows["output"].iloc[0])
    caption = joined(
        f"The standard deviation (σ) of each input's effects on {output}, against their mean size "
        "(μ*). Inputs near the origin matter little. Those near the bottom act linearly and alone; "
        "those near or above the dashed line, σ = μ*, act nonlinearly or through other inputs.",
        left_out(rows, slices) if slices else "",
    )
    return Chart("plane", caption, panels, output, *time_series.grid(panels))


def _draw(ax: Axes, rows: pd.DataFrame) -> None:
    rows = rows.sort_values("mu_star", ascending=False)
    points = rows[["mu_star", "sigma"]].to_numpy()
    limits = 1.15 * np.maximum(points.max(axis=0), 0.5 * points.max()) + (points.max() == 0)
    ax.plot([0, limits.min()], [0, limits.min()], color=MUTED, linestyle="--", linewidth=0.8)
    ax.scatter(rows["mu_star"], rows["sigma"], color=BLUE, s=18, zorder=3, clip_on=False)
    named: list[np.ndarray] = []
    for name, point in zip(labels.names(rows["parameter"]), points, strict=True):
        # A name takes the first free corner of its point. In a crowd, the weakest go unnamed.
        for corner, (across, up) in _CORNERS.items():
            centre = point / limits + np.multiply(corner, _NAME_SIZE) / 2
            # A point just above or below a name would seem to be the one that it names.
            mistaken = (abs(points / limits - centre) / _NAME_SIZE < (0.49, 0.8)).all(axis=1)
            clear = centre.min() > 0 and not mistaken.any()
            if clear and all((abs(centre - x) > _NAME_SIZE).any() for x in named):
                offset = 3 * corner[0], 3 * corner[1]
                ax.annotate(
                    name, tuple(point), offset, textcoords="offset points", ha=across, va=up
                )
                named.append(centre)
                break
    ax.set(xlim=(0, limits[0]), ylim=(0, limits[1]), xlabel="μ*", ylabel="σ")
    ax.locator_params(nbins=5)
