"""Draw a table of numbers as a heat map.

seaborn's `heatmap` is not used: it takes twice as long, and has no numeric axis for time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from uq.arrays import Floats, Mask, spaced
from uq.report import labels
from uq.report.chart import Chart, Legend, Panel, Size, title_height
from uq.report.style import INK

MAX_ROW_LABELS, MAX_COLUMN_LABELS = 40, 25
_MAX_WRITTEN = (20, 12)
"""With more rows or columns, there is no room to write in the cells."""
_MAX_WIDTH = 15.5
"""The width of a chart in inches."""
_MAX_TIMES = 1000
"""A panel has fewer pixels than this from left to right."""
_UNDEFINED: dict[str, Any] = {
    "facecolor": "#E8E8E8",
    "edgecolor": "#999999",
    "hatch": "////",
    "linewidth": 0,
}


@dataclass(frozen=True)
class ColourScale:
    """The colours of the values. Panels that are to be compared share one scale."""

    label: str
    low: float
    high: float
    colours: str = "viridis"
    logarithmic: bool = False


@dataclass(frozen=True)
class HeatMap:
    """One panel. Rows and columns have finished labels, but columns of floats are times."""

    values: pd.DataFrame
    """NaN is drawn as an undefined cell."""
    scale: ColourScale
    title: str
    xlabel: str = ""
    ylabel: str = ""
    texts: pd.DataFrame | None = None
    """These are written in the cells if there is room."""
    doubt: pd.DataFrame | None = None
    """The cells that are true here get a star."""

    @property
    def against_time(self) -> bool:
        return bool(self.values.columns.dtype.kind == "f")

    @property
    def is_written(self) -> bool:
        fits = np.all(np.array(self.values.shape) <= _MAX_WRITTEN)
        return bool(self.texts is not None and fits and not self.against_time)

    def starred(self) -> Mask:
        """Return which cells get a star. An undefined cell gets none."""
        doubt = self.doubt is not None and self.doubt.eq(True).to_numpy()
        return np.asarray(self.values.notna().to_numpy() & doubt)

    def size(self) -> Size:
        """Return the size in inches, with the labels and the colour bar but without the title."""
        rows = len(self.values)
        height = max(1.3, 0.28 * rows if self.is_written else min(0.19 * rows, 7.6))
        if rows > MAX_ROW_LABELS:
            height = 3.4
        margin = _longest(self.values.index) + 1.3
        if self.against_time:
            return margin + 3.2, height + 0.6
        below = _longest(self.values.columns) if self._upright_labels() else 0.15
        return margin + self._width(), height + 0.45 + below

    def _width(self) -> float:
        columns = self.values.shape[1]
        return max(1.5, 0.56 * columns if self.is_written else min(0.26 * columns, 6.0))

    def _upright_labels(self) -> bool:
        return labels_overlap(list(self.values.columns), self._width())

    def draw(self, ax: Axes) -> None:
        cells, scale = self.values.to_numpy(dtype=float), self.scale
        x = np.arange(cells.shape[1], dtype=float)
        if self.against_time:
            x = self.values.columns.to_numpy()
        edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
        if not self.against_time:
            edges[[0, -1]] += -0.5, 0.5
        mesh = ax.pcolormesh(
            edges,
            np.arange(len(cells) + 1) - 0.5,
            cells.clip(scale.low, scale.high),
            cmap=scale.colours,
            norm=(LogNorm if scale.logarithmic else Normalize)(scale.low, scale.high),
            rasterized=True,
        )
        if np.isnan(cells).any():
            ax.add_artist(Rectangle((0, 0), 1, 1, transform=ax.transAxes, zorder=0, **_UNDEFINED))
        self._label_axes(ax)
        self._mark_cells(ax, x, mesh)
        self._add_colour_bar(ax, mesh)

    def _label_axes(self, ax: Axes) -> None:
        rows = list(self.values.index)
        label_ticks(ax.yaxis, rows, MAX_ROW_LABELS if len(rows) <= MAX_ROW_LABELS else 20)
        if not self.against_time:
            label_ticks(ax.xaxis, list(self.values.columns), MAX_COLUMN_LABELS)
            ax.tick_params(axis="x", labelrotation=90 if self._upright_labels() else 0)
        ax.set(xlabel=self.xlabel, ylabel=self.ylabel, ylim=(len(rows) - 0.5, -0.5))
        ax.tick_params(length=2)
        ax.spines[:].set_visible(True)

    def _mark_cells(self, ax: Axes, x: Floats, mesh: QuadMesh) -> None:
        """Write the texts and the stars, in white where a cell is dark."""
        cells = self.values.to_numpy(dtype=float)
        doubt = self.starred()
        lightness = mesh.to_rgba(np.ma.masked_invalid(cells))[..., :3] @ [0.3, 0.59, 0.11]
        colours = np.where(lightness < 0.5, "white", INK)
        if self.is_written and self.texts is not None:
            for i, j in np.argwhere(~np.isnan(cells)):
                text = labels.signed(self.texts.iat[i, j]) + ("*" if doubt[i, j] else "")
                ax.text(j, i, text, ha="center", va="center_baseline", size=8, color=colours[i, j])
        elif doubt.any():
            i, j = np.nonzero(doubt)
            area, width = (22, 0.7) if len(x) <= 40 else (6, 0.4)
            ax.scatter(x[j], i, area, colours[doubt], marker=(5, 2, 0), lw=width, rasterized=True)

    def _add_colour_bar(self, ax: Axes, mesh: QuadMesh) -> None:
        width, height = self.size()
        bar = ax.figure.colorbar(
            mesh,
            ax=ax,
            label=self.scale.label,
            pad=0.1 / width,
            aspect=7 * height,
            extend="min" if self.scale.logarithmic else "neither",
            ticks=None if self.scale.logarithmic else MaxNLocator(5, steps=[1, 2, 5, 10]),
        )
        bar.outline.set_visible(False)


def heat_map_chart(
    kind: str, caption: str, maps: list[HeatMap], suffix: str, paired: bool = False
) -> Chart:
    """Return a chart of heat maps, in full rows that fit. `paired` ones go two in a row."""
    panels = [Panel(each.draw, each.title) for each in maps]
    width, height = np.max([each.size() for each in maps], axis=0).tolist()
    legend: Legend = {}
    if any(each.values.isna().any(axis=None) for each in maps):
        legend["undefined"] = Patch(**_UNDEFINED)
    fitting = [n for n in (3, 2) if len(maps) % n == 0 and n * width <= _MAX_WIDTH]
    columns = 2 if paired else max(fitting, default=1)
    return Chart(
        kind, caption, panels, suffix, (width, height + title_height(panels)), columns, legend
    )


def cells_of(
    rows: pd.DataFrame, values: ArrayLike, down: pd.Series, across: pd.Series
) -> pd.DataFrame:
    """Arrange one value for each of `rows` as a table.

    `down` and `across` are each named after a column of `rows`. They map the entries of that
    column to labels, in the order of drawing.
    """
    index = pd.MultiIndex.from_frame(rows[[down.name, across.name]])
    table = pd.Series(np.asarray(values), index).unstack().reindex(down.index, columns=across.index)
    return table.set_axis(down.to_numpy()).set_axis(across.to_numpy(), axis=1)


def text_axis(entries: pd.Series) -> pd.Series:
    """Return the labels of a column's distinct entries, as `cells_of` takes them."""
    distinct = entries.unique()
    return pd.Series([labels.typed(text) for text in distinct], distinct, name=entries.name)


def time_axis(rows: pd.DataFrame) -> pd.Series:
    """Return the times to draw, as `cells_of` takes them."""
    times = np.unique(rows["time"].to_numpy(dtype=float))
    times = times[spaced(len(times), min(len(times), _MAX_TIMES))]
    return pd.Series(times, times, name="time")


def label_ticks(axis: Axis, texts: Sequence[str], most: int) -> None:
    """Label the positions 0, 1, 2 and so on. If there are over `most`, skip some evenly."""
    step = _tick_step(len(texts), most)
    # Among numbered labels, 5, 10, 15 read better than 1, 6, 11.
    first = step - 1 if texts[0] == "1" else 0
    axis.set_ticks(range(first, len(texts), step), texts[first::step])


def labels_overlap(texts: Sequence[str], inches: float) -> bool:
    """Return whether the labels of `label_ticks` are too long to stand side by side."""
    step = _tick_step(len(texts), MAX_COLUMN_LABELS)
    return _longest(texts) + 0.03 > inches * step / len(texts)


def _tick_step(count: int, most: int) -> int:
    step = math.ceil(count / most)
    return step if step <= 2 else 5 * math.ceil(step / 5)


def _longest(texts: Sequence[str]) -> float:
    """Estimate the width in inches of the longest label, without its Matplotlib commands."""
    return labels.width(text.replace(r"$_\mathregular", "") for text in texts)
