"""Select the rows of a result table that an analysis describes in its findings."""

from collections.abc import Iterable

import pandas as pd

from uq.files.element_names import base_name
from uq.notes import HELD_FIXED
from uq.words import at_time, joined, truncated_list

MAX_FINDINGS = 6
"""The number of outputs that get sentences of their own."""


def first_outputs(table: pd.DataFrame, limit: int = MAX_FINDINGS) -> list[pd.DataFrame]:
    """Split the table by output, and return the rows of each of the first `limit` outputs.

    The second element of an indexed output comes after the first elements of all the others.
    """
    names = table["output"].drop_duplicates().reset_index(drop=True)
    turn = names.groupby(names.map(base_name)).cumcount()
    chosen = names[turn.sort_values(kind="stable").index[:limit]]
    return [rows for _, rows in table[table["output"].isin(chosen)].groupby("output", sort=False)]


def merged_for_elements(warnings: Iterable[tuple[str, str]]) -> list[str]:
    """Return the texts of (output, text) pairs. Of an indexed output's, keep only the first."""
    found: dict[str, dict[str, str]] = {}
    for output, text in warnings:
        found.setdefault(base_name(output), {})[output] = text
    merged = []
    for (_, text), *rest in (texts.items() for texts in found.values()):
        others = truncated_list(output for output, _ in rest)
        merged.append(joined(text, f"The same advice holds for {others}." if rest else ""))
    return merged


def last_defined(rows: pd.DataFrame, column: str) -> tuple[str, pd.DataFrame]:
    """Return a label and one output's rows for the last time at which `column` has values."""
    rows = rows[rows[column].notna()]
    output, time = rows["output"].iloc[-1], rows["time"].iloc[-1]
    return at_time(str(output), time), rows if pd.isna(time) else rows[rows["time"] == time]


def no_ranking(rows: pd.DataFrame) -> str:
    """Return a sentence that says why an output has no ranking at any time."""
    cause = rows["note"][rows["note"] != HELD_FIXED].iloc[-1]
    return f"{rows['output'].iloc[0]} has no ranking: {cause}."
