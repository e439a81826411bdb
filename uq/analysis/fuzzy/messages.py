"""Writes the findings and warnings of a fuzzy analysis from its main table."""

import pandas as pd

from uq.analysis.core.summaries import first_outputs
from uq.analysis.fuzzy import tables
from uq.notes import ONLY_NOISE, noted
from uq.words import at_time, listing, number, truncated_list

MAX_OUTPUTS = 4
MAX_TERMS = 4

_ADVICE = {
    tables.FAILED: "The bounds are those of the runs that succeeded, so they may be too narrow, "
    "and the centroids off.",
    tables.STOPPED: "The bounds may be too narrow. Raise `max_runs`, or use fewer times.",
    tables.DIVERGED: "The true bounds may be far wider. Look for a division by 0 in the support.",
    tables.UNCONVERGED: "The cuts change too sharply between levels, or `max_runs` was reached. "
    "Quote the cuts, not the centroid.",
    tables.MULTIMODAL: "The bounds may be too narrow. Raise `search` or change the seed, and "
    "compare; or list only a few times, so that each is searched in full.",
    tables.STOCHASTIC: "The bounds are then extremes of the model's own noise too. Have the model "
    "return a mean over repeats, with a fixed seed.",
    ONLY_NOISE: "Read it as 0, or lower `atol` under [solver].",
}


def warnings(table: pd.DataFrame) -> list[str]:
    """Return one warning for each kind of note in `fuzzy.csv`."""
    found = []
    for note, advice in _ADVICE.items():
        rows = table[noted(table, note)]
        if len(rows):
            part = f" ({len(rows):,} of {len(table):,} rows)" if len(rows) < len(table) else ""
            found.append(f"For {truncated_list(rows['output'])}{part}, {note}. {advice}")
    return found


def findings(table: pd.DataFrame) -> list[str]:
    """Return a sentence for each of the first outputs at its last time, unless it has a note."""
    found = []
    for rows in first_outputs(table, MAX_OUTPUTS):
        rows = rows.tail(rows["term"].nunique())
        first = rows.iloc[0]
        if rows["note"].any():
            continue
        what = at_time(first["output"], first["time"])
        if pd.notna(first["possibility"]):
            found.append(f"The possibility of {what} {_by_term(rows, 'possibility')}.")
            continue
        what = f"the {first['statistic']} of {what}" if "statistic" in first else what
        low, high = rows["support_low"].min(), rows["support_high"].max()
        if low == high:
            found.append(f"No fuzzy input moves {what} from {number(low)}.")
        else:
            found.append(
                f"The centroid of {what} {_by_term(rows, 'centroid')}; values from "
                f"{number(low)} to {number(high)} are possible."
            )
    return found


def _by_term(rows: pd.DataFrame, column: str) -> str:
    values = [f"{number(x)} ({term})" for x, term in zip(rows[column], rows["term"], strict=True)]
    if len(rows) == 1:
        return f"is {number(rows[column].iloc[0])}"
    if len(rows) <= MAX_TERMS:
        return f"is {listing(values)}"
    return f"runs from {values[rows[column].argmin()]} to {values[rows[column].argmax()]}"
