"""What a summary means, in words. The two kinds of interval are never given without their names."""

import math

import pandas as pd

from uq.analysis.core.summaries import leading_outputs
from uq.analysis.uncertainty.table import Summary
from uq.words import at_time, percent

_FEW_TIMES = 2
_MIN_BEYOND = 2
"""Runs beyond each end of the interval of outcomes. With fewer, its ends are guesses."""


def findings(summary: Summary) -> list[str]:
    """A sentence for each output; a long course is told at its last time and its highest."""
    told = []
    for rows in leading_outputs(summary.rows):
        chosen = list(range(len(rows)))
        if len(rows) > _FEW_TIMES:
            top = int(rows["mean"].to_numpy().argmax())
            peaks = top > 0 and rows["mean"].iloc[top] > rows["mean_high"].iloc[-1]
            chosen = [top, -1] if peaks and top < len(rows) - 1 else [-1]
        for index in chosen:
            highest = ", when its mean is highest," * (len(rows) > _FEW_TIMES and index != -1)
            told.append(_finding(rows.iloc[index], highest, summary))
    return told


def _finding(row: pd.Series, aside: str, summary: Summary) -> str:
    level = percent(summary.confidence)
    subject = at_time(row["output"], row["time"]) + aside
    width = row["mean_high"] - row["mean_low"]
    mean, low, high = (_figure(row[key], width) for key in ("mean", "mean_low", "mean_high"))
    if row["probability"] and row["constant"]:
        bound = _figure(width, width)
        return (
            f"{subject} was {row['mean']:g} in all {summary.n:,} runs, so the probability of "
            f"anything else is below {bound} ({level} confidence)."
        )
    if row["probability"]:
        return (
            f"{subject} is true with probability {mean} ({level} confidence interval of the "
            f"probability: {low} to {high})."
        )
    if row["constant"]:
        return f"{subject} does not vary: it is {row['median']:.6g}."
    spread = row["high"] - row["low"]
    bottom, middle, top = (_figure(row[key], spread / 10) for key in ("low", "median", "high"))
    return (
        f"{subject} lies between {bottom} and {top} in {level} of outcomes, with median {middle}. "
        f"Its mean is {mean} ({level} confidence interval of the mean: {low} to {high})."
    )


def _figure(value: float, width: float) -> str:
    """Rounded to two digits of `width`, the length of its interval, but to at least two its own."""
    if not value or not 0 < width < math.inf:
        return f"{value:.6g}"
    power = math.floor(math.log10(abs(value)))
    digits = min(15, max(2, power - math.floor(math.log10(width)) + 2))
    if not -5 < power < 9:
        return f"{value:.{digits - 1}e}"
    return f"{round(value, digits - 1 - power):,.{max(0, digits - 1 - power)}f}"


def warnings(summary: Summary) -> list[str]:
    found = []
    for output, rows in summary.rows.groupby("output", sort=False):
        if rows["heavy"].any():
            when = " at the times noted in the table" * (len(rows) > 1)
            found.append(
                f"{output} has a long tail{when}: a few extreme runs sway its mean and sd, and "
                "the confidence interval of the mean may be too narrow. Quote the median and the "
                "interval of outcomes, or use more samples."
            )
    needed = math.ceil(2 * _MIN_BEYOND / (1 - summary.confidence) - 1e-6)
    if summary.n < needed and not (summary.rows["probability"] | summary.rows["constant"]).all():
        found.append(
            f"{summary.n:,} runs are too few to place the ends of a {percent(summary.confidence)} "
            f"interval of outcomes, which is likely too narrow. Use at least {needed:,} samples."
        )
    return found


def method(summary: Summary, total: int, sampling: str) -> str:
    level, tail = percent(summary.confidence), (1 - summary.confidence) / 2
    lost = f" ({total - summary.n:,} failed runs were left out)" * (summary.n < total)
    sentences = [f"Each output was summarised over {summary.n:,} runs{lost}."]
    if not summary.rows["probability"].all():
        sentences.append(
            f"The {level} interval of outcomes runs from the {percent(tail)} to the "
            f"{percent(1 - tail)} quantile. The {level} confidence interval of the mean is "
            "Student's t interval."
        )
    if summary.rows["probability"].any():
        sentences.append(
            "An output that was always 0 or 1 is given as a probability, with the "
            f"{level} confidence interval of Clopper and Pearson (1934)."
        )
    sentences.append(
        "Confidence intervals treat the runs as independent, "
        + (
            "as they were."
            if sampling == "random"
            else "so they err on the wide side for a Latin hypercube (Stein 1987)."
        )
    )
    return " ".join(sentences)
