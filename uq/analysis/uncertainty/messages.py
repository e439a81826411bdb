"""Write the findings, warnings and methods text of an uncertainty analysis.

Readers confuse the interval of outcomes with that of the mean, so each is always named.
"""

import math

import pandas as pd

from uq.analysis.core.summaries import first_outputs, merged_for_elements
from uq.analysis.uncertainty.table import OutputStatistics
from uq.words import at_time, percent

_MAX_LISTED_TIMES = 2
_MIN_TAIL_RUNS = 2
"""The interval of outcomes needs this many runs beyond each end, or its ends are guesses."""


def findings(stats: OutputStatistics) -> list[str]:
    """Describe each output. A long time series is described at its peak and at its last time."""
    found = []
    for rows in first_outputs(stats.rows):
        if len(rows) > _MAX_LISTED_TIMES:
            top = int(rows["mean"].to_numpy().argmax())
            if 0 < top < len(rows) - 1 and rows["mean"].iloc[top] > rows["mean_high"].iloc[-1]:
                found.append(_finding(rows.iloc[top], ", when its mean is highest,", stats))
            rows = rows.tail(1)
        found += [_finding(row, "", stats) for _, row in rows.iterrows()]
    return found


def _finding(row: pd.Series, aside: str, stats: OutputStatistics) -> str:
    level = percent(stats.confidence)
    label = at_time(row["output"], row["time"]) + aside
    width = row["mean_high"] - row["mean_low"]
    mean, low, high = (_rounded(row[key], width) for key in ("mean", "mean_low", "mean_high"))
    if row["probability"] and row["constant"]:
        bound = _rounded(width, width)
        return (
            f"{label} was {row['mean']:g} in all {stats.n:,} runs, so the probability of "
            f"anything else is below {bound} ({level} confidence)."
        )
    if row["probability"]:
        return (
            f"{label} is true with probability {mean} ({level} confidence interval of the "
            f"probability: {low} to {high})."
        )
    if row["constant"]:
        return f"{label} does not vary: it is {row['median']:.6g}."
    spread = row["high"] - row["low"]
    bottom, middle, top = (_rounded(row[key], spread / 10) for key in ("low", "median", "high"))
    return (
        f"{label} lies between {bottom} and {top} in {level} of outcomes, with median {middle}. "
        f"Its mean is {mean} ({level} confidence interval of the mean: {low} to {high})."
    )


def _rounded(value: float, width: float) -> str:
    """Round to the second digit of its interval's `width`, keeping two or more of its digits."""
    if not value or not 0 < width < math.inf:
        return f"{value:.6g}"
    power = math.floor(math.log10(abs(value)))
    digits = min(15, max(2, power - math.floor(math.log10(width)) + 2))
    if not -5 < power < 9:
        return f"{value:.{digits - 1}e}"
    return f"{round(value, digits - 1 - power):,.{max(0, digits - 1 - power)}f}"


def _long_tail(output: str, times: int) -> str:
    when = " at the times noted in the table" if times > 1 else ""
    return (
        f"{output} has a long tail{when}: a few extreme runs sway its mean and sd, and the "
        "confidence interval of the mean may be too narrow. Quote the median and the interval of "
        "outcomes, or use more samples."
    )


def warnings(stats: OutputStatistics) -> list[str]:
    heavy = stats.rows[stats.rows["heavy"]]["output"].unique()
    times = stats.rows["output"].value_counts()
    found = merged_for_elements((output, _long_tail(output, times[output])) for output in heavy)
    needed = math.ceil(2 * _MIN_TAIL_RUNS / (1 - stats.confidence) - 1e-6)
    if stats.n < needed and not (stats.rows["probability"] | stats.rows["constant"]).all():
        found.append(
            f"{stats.n:,} runs are too few to place the ends of a {percent(stats.confidence)} "
            f"interval of outcomes, which is likely too narrow. Use at least {needed:,} samples."
        )
    return found


def method(stats: OutputStatistics, total: int, sampling: str) -> str:
    level, tail = percent(stats.confidence), (1 - stats.confidence) / 2
    omitted = f" ({total - stats.n:,} failed runs were left out)" if stats.n < total else ""
    sentences = [f"Each output was summarised over {stats.n:,} runs{omitted}."]
    if not stats.rows["probability"].all():
        sentences.append(
            f"The {level} interval of outcomes runs from the {percent(tail)} to the "
            f"{percent(1 - tail)} quantile. The {level} confidence interval of the mean is "
            "Student's t interval."
        )
    if stats.rows["probability"].any():
        sentences.append(
            "An output that was always 0 or 1 is given as a probability, with the "
            f"{level} confidence interval of Clopper and Pearson (1934)."
        )
    hypercube = "so they err on the wide side for a Latin hypercube (Stein 1987)."
    ending = "as they were." if sampling == "random" else hypercube
    sentences.append(f"Confidence intervals treat the runs as independent, {ending}")
    return " ".join(sentences)
