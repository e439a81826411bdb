"""One parameter's derivatives -> its rows of the table, with the reason for each blank."""

import numpy as np
import pandas as pd

from uq.analysis.core.base import Evaluate
from uq.analysis.core.output_matrix import side_by_side
from uq.analysis.elasticity.step_sequence import FIRST_STEP, SIX_DIGITS, Baseline, StepSequence
from uq.arrays import Floats
from uq.notes import ONLY_NOISE
from uq.words import percent

WHOLE = "the output takes only whole values, so it has steps and no slope"
CONSTANT = "no parameter moves the output near this point"
ZERO_OUTPUT = "the output is 0, so it has no relative change"
ZERO_PARAMETER = "the parameter is 0, so its elasticity is 0: see the derivative"

_UNSETTLED = 0.05
"""The relative error from which an estimate is not given."""
_MATTERS = 1e-6
"""An error in an elasticity below this gets a note, but no warning."""


def exact_rows(value: float, centre: Baseline, ladder: StepSequence) -> pd.DataFrame:
    """A row a column: `derivative`, `note`, and `doubtful` where the note deserves a warning."""
    slopes, zero = ladder.slopes, ladder.zero
    derivative, error = slopes.best
    with np.errstate(all="ignore"):
        scale = abs(value / centre.values) if value else np.full(len(error), np.nan)
        slight = error * scale < _MATTERS

    rough = ~zero & ~(error <= SIX_DIGITS * abs(derivative))
    unsettled = rough & ~slight & ~(error <= _UNSETTLED * abs(derivative))
    left, right = np.isfinite(slopes.left.error), np.isfinite(slopes.right.error)
    notes = np.full(len(error), "", dtype=object)
    for k in np.flatnonzero(rough):
        notes[k] = f"fewer than six digits: {_margin(error[k], scale[k])}"
    notes[unsettled] = "no slope was found: the output jumps, is rough or is vertical here"
    kinked = slopes.kinked
    for k in np.flatnonzero(kinked):
        notes[k] = _kink(slopes.left.value[k], slopes.right.value[k], value, centre.values[k])
    for sole, side in ((right & ~left, "lower"), (left & ~right, "higher")):
        notes[sole] = _paired(f"one-sided, as runs fail at {side} values", notes[sole])
    notes[~left & ~right] = f"runs fail on both sides of this value: {ladder.failure}"
    derivative = np.where(unsettled | kinked, np.nan, np.where(zero, 0.0, derivative))
    # At a value of 0 the elasticity is exact, however rough the derivative.
    doubtful = kinked | (rough & ~slight if value else unsettled)
    return pd.DataFrame({"derivative": derivative, "note": notes, "doubtful": doubtful})


def _margin(error: float, scale: float) -> str:
    if np.isfinite(scale):
        return f"the elasticity may be off by {error * scale:.1g}"
    return f"the derivative may be off by {error:.1g}"


def _kink(left: float, right: float, value: float, output: float) -> str:
    what, scale = ("elasticity", value / output) if value and output else ("derivative", 1.0)
    tiny = 1e-9 * max(abs(left), abs(right))
    left, right = (slope * scale if abs(slope) > tiny else 0 for slope in (left, right))
    return f"a kink: the {what} is {left:.6g} for a decrease and {right:.6g} for an increase"


def mean_rows(
    name: str, value: float, centre: Baseline, samples: int, evaluate: Evaluate
) -> pd.DataFrame:
    """As `exact_rows`, for the mean of random outputs. Short steps would show only the noise."""
    if not value:
        note = "the output is random, and a value of 0 gives no size for a step"
        return pd.DataFrame(
            {"derivative": np.nan * centre.values, "note": note, "doubtful": centre.random}
        )
    step = FIRST_STEP * abs(value)
    runs = evaluate(pd.DataFrame({name: np.repeat([value - step, value + step], samples)}))
    below, above = (pd.DataFrame(half) for half in np.split(side_by_side(runs), 2))
    derivative = (above.mean() - below.mean()) / (2 * step)
    error = 1.96 * np.hypot(above.sem(), below.sem()) / (2 * step)
    with np.errstate(all="ignore"):
        scales = abs(value / centre.values)
    start = f"the output is random, so this is for its mean over steps of {percent(FIRST_STEP)}"
    notes = [f"{start}: {_margin(*pair)}" for pair in zip(error, scales, strict=True)]
    return pd.DataFrame({"derivative": derivative, "note": notes, "doubtful": centre.random})


def with_elasticity(rows: pd.DataFrame, value: float, centre: Baseline) -> pd.DataFrame:
    """Add `elasticity`, and say where a 0 decides it."""
    derivative: Floats = rows["derivative"].to_numpy()
    # Rounding seldom leaves an output that should be 0 at exactly 0.
    nothing = (centre.values == 0) | (abs(centre.values) < 1e-13 * abs(value * derivative))
    with np.errstate(all="ignore"):
        elasticity = (derivative if value else 0.0) * value / centre.values + 0.0
    cause = np.where(centre.lost, ONLY_NOISE, "")
    cause = np.where(nothing, ZERO_OUTPUT, cause)
    return rows.assign(
        elasticity=np.where(cause == "", elasticity, np.nan),
        note=_paired(np.where(cause == "", ZERO_PARAMETER * (not value), cause), rows["note"]),
        doubtful=rows["doubtful"] & (cause == ""),
    )


def _paired(first: object, second: object) -> list[str]:
    """Notes in pairs. Either may be one note for all."""
    pairs = np.broadcast(np.asarray(first, dtype=object), np.asarray(second, dtype=object))
    return ["; ".join(filter(None, pair)) for pair in pairs]
