"""What the findings of several methods have in common."""

import pandas as pd

from uq.notes import HELD_FIXED
from uq.words import at_time

MAX_FINDINGS = 6
"""Outputs that get sentences of their own."""


def leading_outputs(table: pd.DataFrame, most: int = MAX_FINDINGS) -> list[pd.DataFrame]:
    """The rows of each of the first outputs."""
    return [rows for _, rows in table.groupby("output", sort=False)][:most]


def last_defined(rows: pd.DataFrame, column: str) -> tuple[str, pd.DataFrame]:
    """One output's rows at the last time that has figures, after a name for them."""
    rows = rows[rows[column].notna()]
    output, time = rows["output"].iloc[-1], rows["time"].iloc[-1]
    return at_time(str(output), time), rows if pd.isna(time) else rows[rows["time"] == time]


def no_ranking(rows: pd.DataFrame) -> str:
    """Why an output has no figure at any time."""
    cause = rows["note"][rows["note"] != HELD_FIXED].iloc[-1]
    return f"{rows['output'].iloc[0]} has no ranking: {cause}."
