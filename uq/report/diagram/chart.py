"""Describe the compartment diagram as a chart, and draw its boxes, arrows and labels."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyBboxPatch, Patch, PathPatch, Polygon
from matplotlib.path import Path

from uq.report.chart import Chart, Legend, Panel
from uq.report.diagram.layout import Layout, bounds, lay_out
from uq.report.diagram.routes import Points, Rectangle
from uq.report.diagram.text import Span, Text, Typesetter, outline
from uq.report.manifest import BoxRecord, DiagramRecord
from uq.report.style import INK, VERMILION
from uq.words import joined, shorten

_NAME_SIZE, _RATE_SIZE, _NOTE_SIZE = 13.0, 9.0, 7.0
_MIN_BOX, _JUNCTION = 40 + 30j, 4 + 4j
_STACK_STEP = 3 + 3j
"""A grouped state is three boxes, each this far behind the one before."""
_HEAD_LENGTH = 6
_DASHES = (0, (4, 2.5))
_BOX_STYLES: dict[bool, dict[str, Any]] = {
    False: {"facecolor": "#F1F6FA", "edgecolor": INK, "linewidth": 0.8},
    True: {"facecolor": "#F7CFB0", "edgecolor": VERMILION, "linewidth": 2.2},
}
"""An infected state has a thick border as well as a colour, so that it shows in grey."""

_PlacedText = tuple[Text, complex]


def diagram_chart(diagram: DiagramRecord) -> Chart:
    """Lay out a diagram that has boxes."""
    formulas = [arrow.label for arrow in diagram.arrows]
    spans = Typesetter([*formulas, *(box.name for box in diagram.boxes), *diagram.long_rates])
    names = {box.name: _name(box, spans) for box in diagram.boxes if not box.junction}
    rates = [
        outline((spans(arrow.label), _RATE_SIZE), ([Span(arrow.note)], _NOTE_SIZE))
        for arrow in diagram.arrows
    ]
    sizes = {box.name: _box_size(box, names) for box in diagram.boxes}
    layout = lay_out(diagram, sizes, [rate.size for rate in rates])
    texts = [(rates[index], label.centre) for index, label in layout.labels.items()]
    for box in (box for box in diagram.boxes if not box.junction):
        texts.append((names[box.name], _layers(box, layout.boxes[box.name])[-1].centre))
    texts += _below(_extent(layout, texts), [spans(line) for line in diagram.long_rates])
    area = _extent(layout, texts).grown(4)
    size = max(3.0, area.size.real / 72 + 0.1), area.size.imag / 72 + 0.15
    panel = Panel(partial(_draw, diagram, layout, texts, area))
    return Chart("diagram", _caption(diagram), [panel], panel_size=size, legend=_legend(diagram))


def _name(box: BoxRecord, spans: Typesetter) -> Text:
    groups = [Span(shorten(" × ".join(box.groups), 40))]
    return outline((spans(box.name), _NAME_SIZE), (groups, _NOTE_SIZE))


def _box_size(box: BoxRecord, names: dict[str, Text]) -> complex:
    if box.junction:
        return _JUNCTION
    needed = names[box.name].size + (14 + 9j)
    size = complex(max(needed.real, _MIN_BOX.real), max(needed.imag, _MIN_BOX.imag))
    return size + 2 * _STACK_STEP if box.groups else size


def _layers(box: BoxRecord, place: Rectangle) -> list[Rectangle]:
    """Return the rectangles that a box is drawn as, from back to front."""
    if not box.groups:
        return [place]
    size = place.size - 2 * _STACK_STEP
    return [Rectangle(place.centre + step * _STACK_STEP, size) for step in (1, 0, -1)]


def _extent(layout: Layout, texts: list[_PlacedText]) -> Rectangle:
    rectangles = [*layout.boxes.values(), *(Rectangle(at, text.size) for text, at in texts)]
    return bounds(np.concatenate([*(x.corners for x in rectangles), *layout.lines.values()]))


def _below(area: Rectangle, lines: list[list[Span]]) -> Iterator[_PlacedText]:
    """Yield lines of text that start under the left corner of an area."""
    for row, line in enumerate(lines, 1):
        text = outline((line, _RATE_SIZE))
        yield text, area.corners[0] + complex(text.size.real / 2, -4 - 1.6 * _RATE_SIZE * row)


def _caption(diagram: DiagramRecord) -> str:
    return joined(
        "The compartments of the model and the flows between them.",
        "Each label is the whole rate of its flow, not the rate per individual.",
        "The flows were inferred from the equations." if diagram.inferred else "",
        "A dashed arrow adds to its target and takes nothing from its source."
        if any(arrow.dashed for arrow in diagram.arrows)
        else "",
        "Arrows that meet at a dot are one flow." if any(x.junction for x in diagram.boxes) else "",
        "A stack of boxes stands for one state in each group."
        if any(box.groups for box in diagram.boxes)
        else "",
        "Events are not shown." if diagram.has_events else "",
    )


def _legend(diagram: DiagramRecord) -> Legend:
    legend: Legend = {}
    if any(box.infected for box in diagram.boxes):
        legend["infected state"] = Patch(**_BOX_STYLES[True])
    if any(arrow.dashed for arrow in diagram.arrows):
        legend["production"] = Line2D([], [], color=INK, linewidth=0.9, linestyle=_DASHES)
    return legend


def _draw(
    diagram: DiagramRecord, layout: Layout, texts: list[_PlacedText], area: Rectangle, ax: Axes
) -> None:
    low, high = area.corners
    ax.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    ax.set_axis_off()
    junctions = {box.name for box in diagram.boxes if box.junction}
    patches: list[Patch] = []
    for index, arrow in enumerate(diagram.arrows):
        patches += _arrow(layout.lines[index], arrow.dashed, arrow.target not in junctions)
    for box in diagram.boxes:
        patches += _box(box, layout.boxes[box.name])
    for text, centre in texts:
        path = Path(np.add(text.path.vertices, _xy(centre)), text.path.codes)
        patches.append(PathPatch(path, facecolor=INK, linewidth=0, snap=False, label="_text"))
    for patch in patches:
        patch.set_in_layout(False)
        ax.add_artist(patch)


def _arrow(line: Points, is_dashed: bool, has_head: bool) -> Iterator[Patch]:
    shaft = line[: 1 - _HEAD_LENGTH] if has_head else line
    path, dashes = Path(np.column_stack([shaft.real, shaft.imag])), _DASHES if is_dashed else "-"
    yield PathPatch(path, fill=False, edgecolor=INK, linewidth=0.9, ls=dashes, label="_arrow")
    if has_head:
        back = line[-_HEAD_LENGTH - 1] - line[-1]
        corners = line[-1] + _HEAD_LENGTH * back / abs(back) * np.array([0, 1 + 0.36j, 1 - 0.36j])
        yield Polygon([_xy(corner) for corner in corners], facecolor=INK, linewidth=0)


def _box(box: BoxRecord, place: Rectangle) -> Iterator[Patch]:
    if box.junction:
        yield Circle(_xy(place.centre), 3, facecolor=INK, linewidth=0)
        return
    layers = _layers(box, place)
    for layer in layers:
        style = _BOX_STYLES[box.infected] | ({} if layer is layers[-1] else {"linewidth": 0.8})
        corner, size = _xy(layer.corners[0]), _xy(layer.size)
        yield FancyBboxPatch(corner, *size, "round,pad=0,rounding_size=3", label="_box", **style)


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag
