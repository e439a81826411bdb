"""Chart a PRCC ranking before and after one input's range is narrowed, for `Results.explore`."""

import pandas as pd
from matplotlib.axes import Axes

from uq.report import labels
from uq.report.chart import Chart, Panel
from uq.report.plotting import bars
from uq.report.style import BAND, BLUE


def narrowed_chart(whole: pd.DataFrame, part: pd.DataFrame, name: str) -> Chart:
    """Compare two PRCC tables of one output. They must list the inputs in the same order."""
    order = part["rank"].sort_values().index[: bars.MAX_BARS]
    names = list(part["parameter"][order])
    series = ((whole, BAND, "all runs", -0.2), (part, BLUE, f"{labels.name(name)} narrowed", 0.2))

    def draw(ax: Axes) -> None:
        for table, colour, label, shift in series:
            rows = table.loc[order]
            interval = rows["low"], rows["high"]
            bars.draw_bars(ax, rows["prcc"], colour, interval, shift=shift, height=0.4, label=label)
        bars.label_rows(ax, names)
        ax.set(xlim=(-1.02, 1.02), xlabel="PRCC")
        ax.legend(loc="lower right")

    width, height = bars.panel_size(names, len(names))
    panel = Panel(draw, labels.title(str(whole["output"].iloc[0])))
    return Chart("narrowed", "", [panel], panel_size=(width + 1, 1.25 * height))
