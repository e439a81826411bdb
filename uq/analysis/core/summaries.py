"""Select the rows of a result table that an analysis describes in its findings."""

import pandas as pd

from uq.notes import HELD_FIXED
from uq.words import at_time

MAX_FINDINGS = 6
"""The number of outputs that get sentences of their own."""


def first_outputs(table: pd.DataFrame, limit: int = MAX_FINDINGS) -> list[pd.DataFrame]:
    """Split the table by output, and return the rows of each of the first `limit` outputs."""
    return [rows for _, rows in table.groupby("output", sort=False)][:limit]


def last_defined(rows: pd.DataFrame, column: str) -> tuple[str, pd.DataFrame]:
    """Return a label and one output's rows for the last time at which `column` has values."""
    rows = rows[rows[column].notna()]
    output, time = rows["output"].iloc[-1], rows["time"].iloc[-1]
    return at_time(str(output), time), rows if pd.isna(time) else rows[rows["time"] == time]


def no_ranking(rows: pd.DataFrame) -> str:
    """Return a sentence that says why an output has no ranking at any time."""
    cause = rows["note"][rows["note"] != HELD_FIXED].iloc[-1]
    return f"{rows['output'].iloc[0]} has no ranking: {cause}."
