"""The `[simulate]` table of a study: one run in each scenario, with no input varied."""

from typing import ClassVar

import numpy as np
import pandas as pd

from uq.analysis.core.base import Analysis, Evaluate, Outcome, Problem
from uq.analysis.core.summaries import MAX_FINDINGS
from uq.notes import ONLY_NOISE
from uq.runs import OK, Runs
from uq.words import at_time, listing

_MIN_TIMES = 5
"""With fewer, a course has no shape to describe, and its values are listed."""


class Simulate(Analysis):
    """Every output at the scenario's own values."""

    title: ClassVar[str] = "Simulation"

    def varied(self, problem: Problem) -> list[str]:
        return []

    def planned_runs(self, problem: Problem) -> int:
        return 1

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        runs = evaluate(pd.DataFrame(index=range(1)))
        parts = [_rows(runs, output) for output in runs.times]
        courses = [rows for rows in parts if rows["value"].count() >= _MIN_TIMES]
        numbers = [rows for rows in parts if 0 < rows["value"].count() < _MIN_TIMES]
        findings = [_finding(rows) for rows in courses[:MAX_FINDINGS]]
        if numbers:
            findings.append("; ".join(map(_values, numbers[:MAX_FINDINGS])) + ".")
        return Outcome(
            tables={"simulate": pd.concat(parts, ignore_index=True)},
            findings=findings,
            method="The model was run once in each scenario, with no parameter varied.",
        )


def _rows(runs: Runs, output: str) -> pd.DataFrame:
    times, values = runs.times[output], runs.values(output)[0]
    # An exact 0, such as an empty state at the start, is smaller than any error but needs no note.
    noisy = (np.asarray(runs.noisy.get(output, 0)) > 0) & (values != 0)
    failure = "" if runs.status[0] == OK else f"the run failed: {runs.status[0]}"
    notes = [failure or ONLY_NOISE * bool(lost) for lost in noisy]
    return pd.DataFrame({"output": output, "time": times, "value": values, "note": notes})


def _value(row: pd.Series) -> str:
    value = "about 0" if row["note"] else f"{row['value']:.6g}"
    return at_time(value, row["time"])


def _values(rows: pd.DataFrame) -> str:
    return f"{rows['output'].iloc[0]} is {listing(_value(row) for _, row in rows.iterrows())}"


def _finding(rows: pd.DataFrame) -> str:
    """The shape of a course, as far as its listed times show it."""
    output, values = rows["output"].iloc[0], rows["value"].to_numpy()
    if np.ptp(values) <= 1e-6 * abs(values).max():
        return f"{output} stays at {values[0]:.6g}."

    def at(index: int) -> str:
        return _value(rows.iloc[index])

    # A course that has settled wobbles by the solver's error, which is no peak.
    margin, ends = 1e-4 * np.ptp(values), values[[0, -1]]
    turns = [f"a high of {at(int(values.argmax()))}"] * bool(values.max() > ends.max() + margin)
    turns += [f"a low of {at(int(values.argmin()))}"] * bool(values.min() < ends.min() - margin)
    between = f" The listed times have {listing(turns)}." if turns else ""
    return f"{output} goes from {at(0)} to {at(-1)}.{between}"
