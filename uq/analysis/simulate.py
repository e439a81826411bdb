"""The `[simulate]` analysis: run the model once in each scenario, and describe its outputs."""

import numpy as np
import pandas as pd

from uq.analysis.core.base import Analysis, Evaluate, Outcome, Problem
from uq.analysis.core.summaries import first_outputs
from uq.notes import ONLY_NOISE
from uq.runs import OK, Runs
from uq.words import at_time, listing

_MIN_TIMES = 5
"""A time series with fewer times has no shape to describe, so its values are listed."""


class Simulate(Analysis):
    """Compute every output at the scenario's own parameter values."""

    title = "Simulation"

    def varied(self, problem: Problem) -> list[str]:
        return []

    def planned_runs(self, problem: Problem) -> int:
        return 1

    def run(self, problem: Problem, rng: np.random.Generator, evaluate: Evaluate) -> Outcome:
        runs = evaluate(pd.DataFrame(index=range(1)))
        table = pd.concat([_output_rows(runs, output) for output in runs.times], ignore_index=True)
        times = table.groupby("output")["value"].transform("count")
        findings = [_describe_series(rows) for rows in first_outputs(table[times >= _MIN_TIMES])]
        if numbers := first_outputs(table[(times > 0) & (times < _MIN_TIMES)]):
            findings.append("; ".join(map(_list_values, numbers)) + ".")
        return Outcome(
            tables={"simulate": table},
            findings=findings,
            method="The model was run once in each scenario, with no parameter varied.",
        )


def _output_rows(runs: Runs, output: str) -> pd.DataFrame:
    times, values = runs.times[output], runs.values(output)[0]
    # An exact 0, such as an empty state at the start, is smaller than any error but needs no note.
    noisy = (np.asarray(runs.noisy.get(output, 0)) > 0) & (values != 0)
    failure = "" if runs.status[0] == OK else f"the run failed: {runs.status[0]}"
    notes = [failure or (ONLY_NOISE if is_noise else "") for is_noise in noisy]
    return pd.DataFrame({"output": output, "time": times, "value": values, "note": notes})


def _value_at(rows: pd.DataFrame, index: int) -> str:
    row = rows.iloc[index]
    return at_time("about 0" if row["note"] else f"{row['value']:.6g}", row["time"])


def _list_values(rows: pd.DataFrame) -> str:
    return f"{rows['output'].iloc[0]} is {listing(_value_at(rows, i) for i in range(len(rows)))}"


def _describe_series(rows: pd.DataFrame) -> str:
    """Describe the start, end and extremes of a time series, as far as its times show them."""
    output, values = rows["output"].iloc[0], rows["value"].to_numpy()
    if np.ptp(values) <= 1e-6 * abs(values).max():
        return f"{output} stays at {values[0]:.6g}."
    # A series at its steady state still varies by the solver's error, which is not a peak.
    margin, ends = 1e-4 * np.ptp(values), values[[0, -1]]
    extremes = []
    if values.max() > ends.max() + margin:
        extremes.append(f"a high of {_value_at(rows, int(values.argmax()))}")
    if values.min() < ends.min() - margin:
        extremes.append(f"a low of {_value_at(rows, int(values.argmin()))}")
    between = f" The listed times have {listing(extremes)}." if extremes else ""
    return f"{output} goes from {_value_at(rows, 0)} to {_value_at(rows, -1)}.{between}"
