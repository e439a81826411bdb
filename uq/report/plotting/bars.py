"""Draw horizontal bars with intervals, one row for each input, as most sensitivity charts do."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import ArrayLike

from uq.report import labels
from uq.report.chart import Panel, Size, title_height
from uq.report.style import INK, MUTED

MAX_BARS = 40
"""A panel with more rows would not fit on a page."""


def panel_size(names: Iterable[str], rows: int, panels: Sequence[Panel] = ()) -> Size:
    """Return the panel size, in inches, that holds `rows` rows without overlapping labels."""
    return 3.9 + labels.width(names), max(1.8, 0.75 + title_height(panels) + 0.2 * rows)


def rows_left_out(count: int) -> str:
    """Return a sentence for the caption if there are more rows than fit."""
    return f"Only the leading {MAX_BARS} of {count} are drawn." if count > MAX_BARS else ""


def label_rows(ax: Axes, names: Sequence[str]) -> None:
    """Label the rows from the top down, and draw a vertical line at zero."""
    ax.tick_params(axis="y", left=False, labelsize=10)
    # Without a fixed place for the axis's label, Matplotlib measures every row's name many times.
    ax.yaxis.set_label_coords(0, 0.5)
    ax.set_yticks(range(len(names)), labels.names(names))
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.spines["left"].set_visible(False)
    ax.axvline(0, color=MUTED, linewidth=0.8)


def draw_bars(
    ax: Axes,
    values: ArrayLike,
    colours: str | Sequence[str],
    interval: tuple[ArrayLike, ArrayLike] | None = None,
    *,
    shift: float = 0.0,
    height: float = 0.7,
    label: str = "",
) -> None:
    """Draw a bar from 0 in each row, and a line over each interval. NaN draws nothing.

    `shift` and `height`, in rows, let several series share the rows; `label` is for a legend.
    All the bars are one artist, which is several times as fast as `Axes.barh`.
    """
    ends = np.nan_to_num(np.asarray(values, dtype=float))
    rows = np.arange(len(ends)) + shift
    x = ends[:, None] * [0, 1, 1, 0]
    y = rows[:, None] + np.array([-1, -1, 1, 1]) * height / 2
    corners = list(np.stack([x, y], axis=-1))
    ax.add_collection(PolyCollection(corners, facecolors=colours, linewidths=0, label=label))
    if interval is not None:
        low, high = (np.asarray(end, dtype=float) for end in interval)
        ax.hlines(rows, low, high, color=INK, linewidth=1.2, zorder=3)
    ax.autoscale_view(scaley=False)
