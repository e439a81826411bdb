"""What charts against time share: which outputs get one, and how their panels are laid out."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.lines import Line2D

from uq.report import labels
from uq.report.chart import Panel, grid_columns, title_height
from uq.report.plotting.facets import shown_for
from uq.report.style import FAINT_LINE, LINE_COLOURS
from uq.runs import BASE

MIN_TIMES = 5
"""A course with fewer times is drawn as that many single numbers: a line would invent a shape."""

MAX_PANELS = 9

T = TypeVar("T")


def is_long(table: pd.DataFrame) -> pd.Series:
    """Which rows belong to a course with enough times to draw against time."""
    return table.groupby("output", sort=False)["time"].transform("nunique") >= MIN_TIMES


def split(table: pd.DataFrame, keys: list[str]) -> list[pd.DataFrame]:
    """The rows of each panel, in the table's order."""
    return [part for _, part in table.groupby(keys, sort=False, dropna=False)]


def pages(items: Sequence[T]) -> Iterator[tuple[str, list[T]]]:
    """As many at a time as one chart holds, each lot with a `Chart.subject`."""
    for page, first in enumerate(range(0, len(items), MAX_PANELS), start=1):
        yield str(page) * (len(items) > MAX_PANELS), list(items[first : first + MAX_PANELS])


def title(output: str, scenario: str = BASE) -> str:
    """Such as "I(t)", over the scenario."""
    return f"{labels.name(output)}(t)\n{labels.title(scenario=scenario)}".rstrip()


def moment_title(rows: pd.DataFrame, time_unit: str, *, scenario: bool) -> str:
    """Of one output at one time, with or without its scenario."""
    first = rows.iloc[0]
    named = first["scenario"] if scenario else ""
    return labels.title(first["output"], named, first["time"], time_unit)


def grid(panels: Sequence[Panel]) -> tuple[tuple[float, float], int]:
    """The size of a panel and the number of columns: large if alone, compact if many."""
    width, height = {1: (5.6, 3.1), 2: (4.0, 2.7), 4: (4.0, 2.5)}.get(len(panels), (3.2, 2.1))
    return (width, height + title_height(panels)), grid_columns(panels)


def scenarios_left_out(rows: pd.DataFrame, shown: int) -> str:
    """A sentence for a caption, or nothing."""
    return shown_for(scenarios=(shown, rows["scenario"].nunique()))


def by_scenario(rows: pd.DataFrame, column: str) -> list[pd.DataFrame]:
    """The rows of the first scenarios that have any figure in `column`, a panel each."""
    defined = rows[column].notna().groupby(rows["scenario"]).transform("any")
    return split(rows[defined], ["scenario"])[:MAX_PANELS]


def leaders(weight: pd.Series, others: str = "") -> tuple[dict[str, str], dict[str, Artist]]:
    """A colour for each of the names of most weight, and a legend. `others` labels the rest."""
    weight = weight.dropna()
    colours = dict(zip(weight.nlargest(len(LINE_COLOURS)).index, LINE_COLOURS, strict=False))
    legend: dict[str, Artist] = {
        label: Line2D([], [], color=colour)
        for label, colour in zip(labels.names(colours), colours.values(), strict=True)
    }
    if others and len(weight) > len(colours):
        legend[others] = Line2D([], [], **FAINT_LINE)
    return colours, legend
