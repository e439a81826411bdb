"""Draw charts as Matplotlib figures, and render them as PNG and SVG.

pyplot is never used, because its state belongs to the user.
"""

import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uq.errors import InputError
from uq.report.chart import Chart, Panel, View
from uq.report.compare import comparison_charts
from uq.report.diagram.chart import diagram_chart
from uq.report.manifest import DiagramRecord, Manifest, ModelRecord
from uq.report.plotting.indexed import method_charts
from uq.report.style import RC_PARAMS

DPI = 150
IMAGE_KINDS: dict[str, Any] = {"svg": {"Date": None}, "png": {}, "pdf": {"CreationDate": None}}
"""The kinds of image file, each with its metadata."""

COMPARE = "compare"
"""The chart that compares the rankings of several methods is listed under this name."""
MODEL = "model"
"""The compartment diagram is listed under this name."""


@dataclass(frozen=True)
class RenderedChart:
    """A chart that has been rendered as image files."""

    analysis: str
    stem: str
    caption: str
    png: bytes
    svg: bytes
    width_inches: float


class StyledFigure(Figure):
    """A figure that Jupyter can show even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        return as_png(self, dpi=100)


def view_of(manifest: Manifest, tables: Mapping[str, pd.DataFrame]) -> View:
    """Return the tables together with the units that the manifest records."""
    units = {each.name: each.unit for each in manifest.parameters if each.unit}
    units |= {each.name: each.unit for each in manifest.outputs if each.unit}
    formulas = {each.name: each.formula for each in manifest.outputs}
    indexed = {each.name: each.indexed for each in manifest.outputs}
    return View(tables, units, manifest.model.time_unit, formulas, indexed)


def charts_of(analysis: str, view: View) -> list[Chart]:
    charts = comparison_charts(view) if analysis == COMPARE else method_charts(analysis, view)
    return [chart for chart in charts if chart.panels]


def draw(chart: Chart) -> Figure:
    width, height, columns = chart.layout()
    rows = math.ceil(len(chart.panels) / columns)
    ncols, lines = _legend_shape(list(chart.legend), width * columns)
    with mpl.rc_context(RC_PARAMS):
        figure = StyledFigure((width * columns, height * rows + 0.19 * lines), layout="constrained")
        if chart.legend:
            marks = list(chart.legend.values())
            figure.legend(marks, list(chart.legend), loc="outside lower center", ncols=ncols)
        grid = figure.add_gridspec(rows, columns)
        for index, panel in enumerate(chart.panels):
            draw_panel(panel, figure.add_subplot(grid[index]))
    return figure


def _legend_shape(texts: list[str], inches: float) -> tuple[int, int]:
    """Return the number of columns and lines of a legend that fits in this width."""
    widest = 0.55 + 0.065 * max(map(len, texts), default=0)
    lines = math.ceil(len(texts) / max(1, int(inches / widest)))
    return math.ceil(len(texts) / max(1, lines)), lines


def draw_panel(panel: Panel, ax: Axes) -> None:
    panel.draw(ax)
    if panel.title:
        ax.set_title(panel.title)


def every_chart(manifest: Manifest, tables: Mapping[str, pd.DataFrame]) -> list[tuple[str, Chart]]:
    """Return all the charts of a study, each with the name of its analysis."""
    view = view_of(manifest, tables)
    names = (*manifest.analyses, COMPARE)
    charts = [(name, chart) for name in names for chart in charts_of(name, view)]
    return charts + diagram_charts(manifest.model)


def diagram_charts(model: ModelRecord) -> list[tuple[str, Chart]]:
    """Return the diagram, if there is one. No result depends on it, so a failure leaves it out."""
    try:
        return [(MODEL, required_diagram(model.name, model.diagram))]
    except Exception:
        return []


def required_diagram(name: str, diagram: DiagramRecord | None) -> Chart:
    """Return the diagram that a user asked for, or say why the model of this name has none."""
    if diagram is None:
        raise InputError(
            f"{name} has no compartment diagram\n"
            "A diagram needs a model file with states, under [flows] or [equations]."
        )
    if not diagram.boxes:
        raise InputError(f"{name} has no compartment diagram: {diagram.omitted}")
    return diagram_chart(diagram)


def render_charts(charts: Iterable[tuple[str, Chart]]) -> list[RenderedChart]:
    """Render the charts, and give each a file name that is safe on any system."""
    drawn: dict[str, RenderedChart] = {}
    for analysis, chart in charts:
        name = "_".join(filter(None, (analysis, chart.kind, chart.suffix[:60])))
        stem = "".join(c if c.isalnum() or c == "-" else "_" for c in name)
        # Windows and macOS take the outputs I and i for one file name.
        if stem.casefold() in drawn:
            stem += f"_{len(drawn)}"
        figure = draw(chart)
        png, svg, width = as_png(figure), _as_svg(figure), figure.get_figwidth()
        drawn[stem.casefold()] = RenderedChart(analysis, stem, chart.caption, png, svg, width)
    return list(drawn.values())


def as_png(figure: Figure, dpi: int = DPI) -> bytes:
    return as_image(figure, "png", dpi)


def as_image(figure: Figure, kind: str, dpi: int = DPI) -> bytes:
    """Render a figure as one of `IMAGE_KINDS`. It holds no date, so equal figures are equal."""
    image = io.BytesIO()
    with mpl.rc_context(RC_PARAMS):
        figure.savefig(image, format=kind, dpi=dpi, metadata=IMAGE_KINDS[kind])
    return image.getvalue()


def _as_svg(figure: Figure) -> bytes:
    """Render a figure that was already drawn once. Its layout is kept, as that step is slow."""
    no_layout: Any = {"figure.autolayout": False, "figure.constrained_layout.use": False}
    with mpl.rc_context(no_layout):
        figure.set_layout_engine(None)
        return as_image(figure, "svg")
