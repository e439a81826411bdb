"""Cuts a result table into the few scenarios and times that one chart has room for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uq.arrays import spaced_to_last
from uq.report import labels
from uq.words import listing

KEYS = ["scenario", "output", "time"]
"""The columns that tell one slice of a table from another."""


@dataclass(frozen=True)
class Slice:
    """The rows of one output, in one scenario, at one time (NaN for a single number)."""

    output: str
    scenario: str
    time: float
    rows: pd.DataFrame

    def title(self, time_unit: str) -> str:
        """Ready to draw."""
        return labels.title(self.output, self.scenario, self.time, time_unit)

    def select(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of another table for this output, scenario and time."""
        same = (table["output"] == self.output) & (table["scenario"] == self.scenario)
        return table[same & _at(table, self.time)]


def by_output(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each output's name and rows, in the table's order."""
    for output, rows in table.groupby("output", sort=False):
        yield str(output), rows


def choose_slices(rows: pd.DataFrame, most: int, most_times: int = 3) -> list[Slice]:
    """At most `most` slices of one output's rows.

    The first scenarios are kept. Each gets as many times as then fit, evenly spaced and ending
    with its last.
    """
    scenarios = rows["scenario"].unique()[:most]
    slices = []
    for scenario in scenarios:
        own = rows[rows["scenario"] == scenario]
        times = np.unique(own["time"].to_numpy(dtype=float))
        count = min(len(times), most_times, most // len(scenarios))
        for place in spaced_to_last(len(times), count):
            time = float(times[place])
            slices.append(Slice(str(own["output"].iloc[0]), scenario, time, own[_at(own, time)]))
    return slices


def left_out(rows: pd.DataFrame, slices: list[Slice]) -> str:
    """A sentence for a caption, if `slices` lack some scenarios or times of `rows`."""
    shown = pd.concat([piece.rows for piece in slices])
    scenarios, times = ((shown[key].nunique(), rows[key].nunique()) for key in ("scenario", "time"))
    return shown_for(scenarios=scenarios, times=times)


def shown_for(**counts: tuple[int, int]) -> str:
    """A sentence for a caption, from how many of each thing are drawn and how many there are."""
    parts = [
        f"{shown} of {count} {what}" for what, (shown, count) in counts.items() if shown < count
    ]
    return f"Shown for {listing(parts)}; the table has them all." if parts else ""


def _at(table: pd.DataFrame, time: float) -> pd.Series:
    return table["time"].isna() if np.isnan(time) else table["time"] == time
