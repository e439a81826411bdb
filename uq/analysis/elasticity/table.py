"""Turns the derivatives by each parameter into the rows of `elasticity.csv`, with their notes."""

import numpy as np
import pandas as pd

from uq.analysis.core.base import Evaluate, Problem
from uq.analysis.core.output_matrix import column_keys, output_values
from uq.analysis.elasticity.step_sequence import FIRST_STEP, SIX_DIGITS, Baseline, StepSequence
from uq.arrays import Floats
from uq.notes import ONLY_NOISE
from uq.words import percent

INTEGER_VALUED = "the output takes only whole values, so it has steps and no slope"
CONSTANT = "no parameter moves the output near this point"
ZERO_OUTPUT = "the output is 0, so it has no relative change"
ZERO_PARAMETER = "the parameter is 0, so its elasticity is 0: see the derivative"

MAX_RELATIVE_ERROR = 0.05
"""A derivative with a larger relative error is left empty."""
MIN_ERROR_TO_WARN = 1e-6
"""An error in an elasticity below this gets a note, but no warning."""


def elasticity_table(
    problem: Problem, names: list[str], baseline: Baseline, samples: int, evaluate: Evaluate
) -> pd.DataFrame:
    """Return rows indexed by column. Parameters are set singly, so that derived ones follow."""
    keys, random = column_keys(problem.outputs), pd.Series(baseline.random)
    parts, integer, moved = [], baseline.values % 1 == 0, baseline.random.copy()
    for name in names:
        value, found = problem.values[name], []
        if not random.all():
            sequence = StepSequence(name, value, baseline, evaluate)
            integer, moved = integer & sequence.integer_valued, moved | sequence.moved
            found.append(_exact_rows(value, baseline, sequence)[~random])
        if random.any():
            found.append(_mean_rows(name, value, baseline, samples, evaluate)[random])
        own = _with_elasticity(pd.concat(found).sort_index(), value, baseline)
        parts.append(keys.assign(parameter=name).join(own))
    table = pd.concat(parts).sort_index(kind="stable")
    stepped = (integer & moved & ~baseline.random)[table.index]
    table.loc[stepped, ["elasticity", "derivative"]] = np.nan
    table.loc[stepped, ["note", "warn"]] = INTEGER_VALUED, True
    table.loc[~moved[table.index] & (table["note"] == ""), "note"] = CONSTANT
    return table


def _exact_rows(value: float, baseline: Baseline, sequence: StepSequence) -> pd.DataFrame:
    """Return `derivative`, `note` and `warn` for each output and time that is not random."""
    (derivative, error), left, right = sequence.derivatives
    zero, kinked = sequence.zero, sequence.derivatives.kinked
    with np.errstate(all="ignore"):
        scale = abs(value / baseline.values) if value else np.full(len(error), np.nan)
        negligible = error * scale < MIN_ERROR_TO_WARN

    inaccurate = ~zero & ~(error <= SIX_DIGITS * abs(derivative))
    unusable = inaccurate & ~negligible & ~(error <= MAX_RELATIVE_ERROR * abs(derivative))
    has_left, has_right = np.isfinite(left.error), np.isfinite(right.error)
    notes = np.full(len(error), "", dtype=object)
    for k in np.flatnonzero(inaccurate):
        notes[k] = f"fewer than six digits: {_error_note(error[k], scale[k])}"
    notes[unusable] = "no slope was found: the output jumps, is rough or is vertical here"
    for k in np.flatnonzero(kinked):
        notes[k] = _kink_note(left.value[k], right.value[k], value, baseline.values[k])
    for only, side in ((has_right & ~has_left, "lower"), (has_left & ~has_right, "higher")):
        notes[only] = _join_notes(f"one-sided, as runs fail at {side} values", notes[only])
    notes[~has_left & ~has_right] = f"runs fail on both sides of this value: {sequence.failure}"
    derivative = np.where(unusable | kinked, np.nan, np.where(zero, 0.0, derivative))
    # At a value of 0 the elasticity is exact, however rough the derivative.
    warn = kinked | (inaccurate & ~negligible if value else unusable)
    return pd.DataFrame({"derivative": derivative, "note": notes, "warn": warn})


def _error_note(error: float, scale: float) -> str:
    if np.isfinite(scale):
        return f"the elasticity may be off by {error * scale:.1g}"
    return f"the derivative may be off by {error:.1g}"


def _kink_note(left: float, right: float, value: float, output: float) -> str:
    what, scale = ("elasticity", value / output) if value and output else ("derivative", 1.0)
    tiny = 1e-9 * max(abs(left), abs(right))
    left, right = (side * scale if abs(side) > tiny else 0 for side in (left, right))
    return f"a kink: the {what} is {left:.6g} for a decrease and {right:.6g} for an increase"


def _mean_rows(
    name: str, value: float, baseline: Baseline, samples: int, evaluate: Evaluate
) -> pd.DataFrame:
    """Return the same columns for the mean of random outputs, from one long central difference."""
    if not value:
        note = "the output is random, and a value of 0 gives no size for a step"
        return pd.DataFrame({"derivative": np.nan, "note": note, "warn": baseline.random})
    step = FIRST_STEP * abs(value)  # A short step would measure only the noise.
    runs = evaluate(pd.DataFrame({name: np.repeat([value - step, value + step], samples)}))
    below, above = (pd.DataFrame(half) for half in np.split(output_values(runs), 2))
    derivative = (above.mean() - below.mean()) / (2 * step)
    error = 1.96 * np.hypot(above.sem(), below.sem()) / (2 * step)
    with np.errstate(all="ignore"):
        scales = abs(value / baseline.values)
    start = f"the output is random, so this is for its mean over steps of {percent(FIRST_STEP)}"
    notes = [f"{start}: {_error_note(*pair)}" for pair in zip(error, scales, strict=True)]
    return pd.DataFrame({"derivative": derivative, "note": notes, "warn": baseline.random})


def _with_elasticity(rows: pd.DataFrame, value: float, baseline: Baseline) -> pd.DataFrame:
    """Add the column `elasticity`, with a note where the output or the parameter is 0."""
    derivative: Floats = rows["derivative"].to_numpy()
    # Rounding seldom leaves an output that should be 0 at exactly 0.
    is_zero = (baseline.values == 0) | (abs(baseline.values) < 1e-13 * abs(value * derivative))
    with np.errstate(all="ignore"):
        elasticity = (derivative if value else 0.0) * value / baseline.values + 0.0
    cause = np.select([is_zero, baseline.only_noise], [ZERO_OUTPUT, ONLY_NOISE], "")
    defined, otherwise = cause == "", "" if value else ZERO_PARAMETER
    return rows.assign(
        elasticity=np.where(defined, elasticity, np.nan),
        note=_join_notes(np.where(defined, otherwise, cause), rows["note"]),
        warn=rows["warn"] & defined,
    )


def _join_notes(first: object, second: object) -> list[str]:
    """Join two sequences of notes, element by element. Either may be one note for all."""
    pairs = np.broadcast(np.asarray(first, dtype=object), np.asarray(second, dtype=object))
    return ["; ".join(filter(None, pair)) for pair in pairs]
