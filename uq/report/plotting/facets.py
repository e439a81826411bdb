"""Choose the few scenarios and times of a result table that fit in one chart, a panel each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from uq.arrays import spaced, spaced_to_last
from uq.report import labels
from uq.report.chart import View
from uq.words import listing

KEYS = ["scenario", "output", "time"]
"""The columns that identify a facet."""

MAX_PANELS = 9

T = TypeVar("T")


@dataclass(frozen=True)
class Facet:
    """The rows of one output, in one scenario, at one time (NaN for a scalar output)."""

    output: str
    scenario: str
    time: float
    rows: pd.DataFrame

    def title(self, view: View) -> str:
        return labels.title(self.output, self.scenario, self.time, view.time_unit)

    def select(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of another table for the same output, scenario and time."""
        same = (table["output"] == self.output) & (table["scenario"] == self.scenario)
        return table[same & _at_time(table, self.time)]


def by_output(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each output's name and rows, in the table's order."""
    yield from table.groupby("output", sort=False)


def split(table: pd.DataFrame, keys: list[str]) -> list[pd.DataFrame]:
    """Split the rows by the values of the columns `keys`, in the table's order."""
    return [part for _, part in table.groupby(keys, sort=False, dropna=False)]


def pages(items: list[T]) -> Iterator[tuple[str, list[T]]]:
    """Yield as many items at a time as fit in one chart, with a page number if there are more."""
    for page, first in enumerate(range(0, len(items), MAX_PANELS), start=1):
        yield str(page) if len(items) > MAX_PANELS else "", items[first : first + MAX_PANELS]


def evenly_spaced(items: list[T], most: int) -> list[T]:
    """Return at most this many items, but at least one, spread from the first to the last."""
    return [items[i] for i in spaced(len(items), max(1, min(most, len(items))))]


def title_of(rows: pd.DataFrame, view: View, *, with_scenario: bool) -> str:
    """Return the title of a panel whose rows all have the same output and time."""
    scenario, output, time = rows[KEYS].iloc[0]
    return labels.title(output, scenario if with_scenario else "", time, view.time_unit)


def choose_facets(rows: pd.DataFrame, max_facets: int = 6, max_times: int = 3) -> list[Facet]:
    """Choose the facets to draw from the rows of one output.

    The first scenarios are kept. Each gets as many times as then fit, evenly spaced and ending
    with its last.
    """
    scenarios = split(rows, ["scenario"])[:max_facets]
    facets = []
    for own in scenarios:
        output, scenario = own[["output", "scenario"]].iloc[0]
        times = np.unique(own["time"].to_numpy(dtype=float))
        count = min(len(times), max_times, max_facets // len(scenarios))
        for time in times[spaced_to_last(len(times), count)].tolist():
            facets.append(Facet(output, scenario, time, own[_at_time(own, time)]))
    return facets


def facets_left_out(rows: pd.DataFrame, facets: list[Facet]) -> str:
    """Return a sentence for the caption if `facets` lack some scenarios or times of `rows`."""
    shown = pd.concat([facet.rows for facet in facets])
    scenarios, times = ((shown[key].nunique(), rows[key].nunique()) for key in ("scenario", "time"))
    return shown_for(scenarios=scenarios, times=times)


def scenarios_left_out(rows: pd.DataFrame, shown: int) -> str:
    """Return a sentence for the caption if `rows` have more than `shown` scenarios."""
    return shown_for(scenarios=(shown, rows["scenario"].nunique()))


def shown_for(**counts: tuple[int, int]) -> str:
    """Return "Shown for 2 of 5 times; ...", given `times=(2, 5)`, or "" if all are shown."""
    parts = [f"{shown} of {n} {what}" for what, (shown, n) in counts.items() if shown < n]
    return f"Shown for {listing(parts)}; the table has them all." if parts else ""


def _at_time(table: pd.DataFrame, time: float) -> pd.Series:
    return table["time"].isna() if np.isnan(time) else table["time"] == time
