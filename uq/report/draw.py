"""Charts -> Matplotlib figures and image files. Never through pyplot, whose state is the user's."""

import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uq.report.chart import Chart, Panel, View
from uq.report.figures.compare import comparison_charts
from uq.report.manifest import Manifest
from uq.report.methods import figure_module
from uq.report.style import STYLE

DPI = 150

COMPARE = "compare"
"""Figures that belong to no one analysis go under this name."""


@dataclass(frozen=True)
class Picture:
    """A chart, drawn."""

    analysis: str
    stem: str
    caption: str
    png: bytes
    svg: bytes
    inches: float
    """Its width."""


class StyledFigure(Figure):
    """A figure that Jupyter can show though pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        return as_png(self, dpi=100)


def view_of(manifest: Manifest, tables: Mapping[str, pd.DataFrame]) -> View:
    units = {each.name: each.unit for each in manifest.parameters if each.unit}
    units |= {each.name: each.unit for each in manifest.outputs if each.unit}
    return View(tables, units, manifest.model.time_unit)


def charts_of(analysis: str, view: View) -> list[Chart]:
    make_charts = comparison_charts if analysis == COMPARE else figure_module(analysis).charts
    return [chart for chart in make_charts(view) if chart.panels]


def draw(chart: Chart) -> Figure:
    columns = min(chart.columns, len(chart.panels))
    rows = math.ceil(len(chart.panels) / columns)
    width, height = chart.panel_size
    across, lines = _legend_shape(list(chart.legend), width * columns)
    with mpl.rc_context(STYLE):
        figure = StyledFigure((width * columns, height * rows + 0.19 * lines), layout="constrained")
        if chart.legend:
            marks = list(chart.legend.values())
            figure.legend(marks, list(chart.legend), loc="outside lower center", ncols=across)
        grid = figure.add_gridspec(rows, columns)
        for index, panel in enumerate(chart.panels):
            draw_panel(panel, figure.add_subplot(grid[index]))
    return figure


def _legend_shape(texts: list[str], inches: float) -> tuple[int, int]:
    """The columns and lines of a legend that fits in this width."""
    widest = 0.55 + 0.065 * max(map(len, texts), default=0)
    lines = math.ceil(len(texts) / max(1, int(inches / widest)))
    return math.ceil(len(texts) / max(1, lines)), lines


def draw_panel(panel: Panel, ax: Axes) -> None:
    panel.draw(ax)
    if panel.title:
        ax.set_title(panel.title)


def every_chart(manifest: Manifest, tables: Mapping[str, pd.DataFrame]) -> list[tuple[str, Chart]]:
    """A study's charts, each after the name of its analysis."""
    view = view_of(manifest, tables)
    names = (*manifest.analyses, COMPARE)
    return [(name, chart) for name in names for chart in charts_of(name, view)]


def pictures(charts: Iterable[tuple[str, Chart]]) -> list[Picture]:
    """The charts drawn, each under a file name that is safe on any system."""
    drawn: dict[str, Picture] = {}
    for analysis, chart in charts:
        words = "_".join(filter(None, (analysis, chart.kind, chart.subject[:60])))
        stem = "".join(c if c.isalnum() or c == "-" else "_" for c in words)
        # Windows and macOS take the outputs I and i for one file name.
        if stem.casefold() in drawn:
            stem += f"_{len(drawn)}"
        figure = draw(chart)
        files = as_png(figure), _as_svg(figure)
        drawn[stem.casefold()] = Picture(
            analysis, stem, chart.caption, *files, figure.get_figwidth()
        )
    return list(drawn.values())


def as_png(figure: Figure, dpi: int = DPI) -> bytes:
    png = io.BytesIO()
    with mpl.rc_context(STYLE):
        figure.savefig(png, format="png", dpi=dpi)
    return png.getvalue()


def _as_svg(figure: Figure) -> bytes:
    """Of a figure already drawn once: its layout is settled, and working it out again is slow."""
    svg = io.BytesIO()
    with mpl.rc_context(
        {**STYLE, "figure.autolayout": False, "figure.constrained_layout.use": False}
    ):
        figure.set_layout_engine(None)
        figure.savefig(svg, format="svg", dpi=DPI, metadata={"Date": None})
    return svg.getvalue()
