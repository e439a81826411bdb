"""Compare how different methods rank the inputs, and warn where they disagree sharply."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uq.analysis.core.base import Outcome, Problem
from uq.words import at_time, counted, joined, listing, truncated_list

MIN_MAJOR_FRACTION = 0.5
"""An input is major if its whole interval is above this fraction of the top score."""
MAX_MINOR_FRACTION = 0.25
"""An input is minor if its whole interval is below this fraction of the top score."""
MAX_OUTPUTS = 3
"""The number of outputs that get a warning of their own."""

RANDOM_INFLATION = "The model's own random numbers can pass for the effect of any input."

_CASE = ["scenario", "output", "time"]
_ROW = ["output", "time", "parameter"]


@dataclass(frozen=True)
class Ranking:
    """The importance scores that one method gives the inputs in one scenario.

    Scores are about proportional to the standard deviation that an input causes in the output,
    so that the ratios between them can be compared across methods.
    """

    method: str
    """The method's name, as warnings print it."""
    table: pd.DataFrame
    """The method's results, with the columns `output`, `time` and `parameter`."""
    low: pd.Series
    high: pd.Series
    """`low` and `high` are the ends of the interval of each row's score."""
    limitation: str
    """A sentence that says why this method can misjudge an input."""
    full_score: float = 0.0
    """The approximate root sum of squares of all inputs' scores, or 0 if that is unknown."""
    conclusive: pd.Series | bool = False
    """The rows in which a low score proves that the input has little effect."""
    understated: pd.Series | bool = False
    """The rows whose score the method itself knows to be too low."""
    inflation: ArrayLike = ""
    """For each row that could score high without any effect, this sentence says why."""
    group_sizes: Mapping[str, int] | None = None
    """The number of inputs in each row that may be a group."""


@runtime_checkable
class Ranker(Protocol):
    """An analysis that ranks inputs. Its ranking is compared with the study's other rankings."""

    def ranking(self, problem: Problem, outcome: Outcome) -> Ranking: ...


def disagreements(rankings: Mapping[str, Sequence[Ranking]]) -> list[str]:
    """Return warnings about inputs that are major by one method and minor by another.

    `rankings` maps the name of each scenario to the rankings of all its methods.
    """
    found = [
        _conflicts(each).assign(scenario=scenario if len(rankings) > 1 else "")
        for scenario, each in rankings.items()
        if len(each) > 1
    ]
    if not found:
        return []
    outputs = list(pd.concat(found, ignore_index=True).groupby("output", sort=False))
    warnings = [_describe(conflicts) for _, conflicts in outputs[:MAX_OUTPUTS]]
    if rest := truncated_list(str(name) for name, _ in outputs[MAX_OUTPUTS:]):
        warnings.append(f"The rankings also disagree sharply for {rest}.")
    return warnings


def _relative_scores(ranking: Ranking) -> pd.DataFrame:
    """Divide each interval by that of the top score, as widely as both allow. Drop the groups."""
    rows = ranking.table[_ROW].assign(
        method=ranking.method,
        low=ranking.low.clip(lower=0),
        high=ranking.high,
        limitation=ranking.limitation,
        conclusive=ranking.conclusive,
        understated=ranking.understated,
        inflation=ranking.inflation,
    )
    rows = rows.dropna(subset=["low", "high"])
    size = rows["parameter"].map(ranking.group_sizes or {}).fillna(1).astype(float)
    # The strongest member of a group of n has at least 1 / sqrt(n) of the group's score.
    cases = rows.assign(low=rows["low"] / np.sqrt(size)).groupby(["output", "time"], dropna=False)
    # Where a method detects no effect at all, its top score is noise, so a floor replaces it.
    floor = ranking.full_score / np.sqrt(cases["high"].transform("size"))
    return rows.assign(
        low=rows["low"] / np.maximum(cases["high"].transform("max"), floor),
        high=rows["high"] / np.maximum(cases["low"].transform("max"), floor),
    )[size == 1]


def _conflicts(rankings: Sequence[Ranking]) -> pd.DataFrame:
    """Return a row for each output, time, input and pair of methods that disagree."""
    rows = pd.concat(map(_relative_scores, rankings), ignore_index=True)
    # If one conclusive method shows that an input is not major, that settles it for every pair.
    rows["conclusive"] &= rows["high"] < MIN_MAJOR_FRACTION
    rows["conclusive"] = rows.groupby(_ROW, dropna=False)["conclusive"].transform("any")
    major, minor = rows[rows["low"] >= MIN_MAJOR_FRACTION], rows[rows["high"] <= MAX_MINOR_FRACTION]
    return major.merge(minor, on=_ROW, suffixes=("_major", "_minor"))


def _describe(conflicts: pd.DataFrame) -> str:
    """Explain the sharpest conflict about one output, and count the others."""
    # A real effect that one method misses is the harmful kind of conflict, so it comes first.
    real = conflicts["inflation_major"].eq("") & ~conflicts["conclusive_minor"]
    real |= conflicts["understated_minor"]
    conflicts = conflicts.assign(real=real, gap=conflicts["low_major"] - conflicts["high_minor"])
    worst = conflicts.sort_values(["real", "gap"], ascending=False, kind="stable").iloc[0]
    case = conflicts.groupby(_CASE, dropna=False).ngroup()
    rows = conflicts[(case == case[worst.name]) & (conflicts["real"] == worst["real"])]
    rows = rows[rows["parameter"] == worst["parameter"]]
    name = worst["parameter"]
    major, minor = (listing(rows[f"method_{side}"].unique()) for side in ("major", "minor"))
    reasons = rows["limitation_minor"]
    if not worst["real"]:
        reasons = rows["inflation_major"].where(rows["inflation_major"] != "")
        reasons = reasons.fillna(rows["limitation_major"])
    where = at_time(worst["output"], worst["time"])
    if worst["scenario"]:
        where += f' in the scenario "{worst["scenario"]}"'
    others = truncated_list(conflicts["parameter"][conflicts["parameter"] != name])
    cases = counted(case.nunique() - 1, "other case")
    return joined(
        f"The rankings disagree sharply for {where}: {name} is among the main inputs by {major}, "
        f"but has little effect by {minor}. Trust {major if worst['real'] else minor} here.",
        *reasons.unique(),
        f"The methods also disagree about {others}." if others else "",
        f"They disagree in {cases} (times or scenarios) too." if case.nunique() > 1 else "",
    )
