"""The types that a figure module receives (`View`) and returns (`Chart`, made of `Panel`s)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from uq.report import labels

Size = tuple[float, float]
"""A width and a height in inches."""
Legend = dict[str, Artist]
"""A sample of each kind of mark, by its label. Labels must be made with `uq.report.labels`."""


@dataclass(frozen=True)
class View:
    """The tables that figures are drawn from, perhaps filtered to one output, scenario or time."""

    tables: Mapping[str, pd.DataFrame]
    units: Mapping[str, str] = field(default_factory=dict)
    time_unit: str = ""
    formulas: Mapping[str, str] = field(default_factory=dict)
    """The formula of each output, as it was typed."""
    indexed: Mapping[str, str] = field(default_factory=dict)
    """The key that each element was typed under, such as "cases[age]"."""

    def axis(self, name: str) -> str:
        """Return the label of an axis that shows a parameter or output, with its unit if known."""
        return labels.axis(name, self.units.get(name, ""))

    def time_axis(self) -> str:
        return labels.time_axis(self.time_unit)


@dataclass(frozen=True)
class Panel:
    """One plot in a chart. `draw` touches only its axes, so it can draw on a user's own."""

    draw: Callable[[Axes], None]
    title: str = ""
    """It must be made with `uq.report.labels`."""


@dataclass(frozen=True)
class Chart:
    """The description of one figure, a grid of panels. It is cheap to make: nothing is drawn."""

    kind: str
    """A name such as "tornado". The files are named `<analysis>_<kind>_<suffix>`."""
    caption: str
    panels: list[Panel]
    suffix: str = ""
    """What tells this chart from others of its kind, such as the name of the output."""
    panel_size: Size | None = None
    """The size includes the labels. By default, panels are smaller if there are many."""
    columns: int | None = None
    """By default there are three columns, but four panels make a square."""
    legend: Mapping[str, Artist] = field(default_factory=dict)
    """One legend, under the panels, serves all of them."""

    def layout(self) -> tuple[float, float, int]:
        """Return the width and height of a panel, and the number of columns."""
        count = len(self.panels)
        width, height = {1: (5.6, 3.1), 2: (4.0, 2.7), 4: (4.0, 2.5)}.get(count, (3.2, 2.1))
        size = self.panel_size or (width, height + title_height(self.panels))
        return *size, min(count, self.columns or (2 if count == 4 else 3))


def title_height(panels: Sequence[Panel]) -> float:
    """Return the height in inches of the tallest title, or of one line if there is none."""
    return 0.18 * max((panel.title.count("\n") + 1 for panel in panels), default=1)
