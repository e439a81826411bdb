"""Runs -> a table of indices, one output and time after another."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from uq.analysis.indices.failed_runs import CompleteBlocks
from uq.arrays import Floats, Mask
from uq.notes import CONSTANT, HELD_FIXED
from uq.runs import Runs

WIDEST = 0.1
"""The half-width beyond which an index on a scale of 0 to 1 has not converged."""

_FEW_RUNS = 50
_HIGH_KURTOSIS = 10


@dataclass(frozen=True)
class IndexEstimate:
    """The indices of one output at one time. Each array has an entry for each row that varies."""

    figures: Mapping[str, Floats | float] = field(default_factory=dict)
    notes: Mapping[str, Mask | bool] = field(default_factory=dict)
    """A note -> the rows that get it."""


Estimator = Callable[[Floats, float], IndexEstimate]
"""Takes the values of the kept runs, and the size of difference that is only numerical error."""


def index_table(
    runs: Runs,
    kept: CompleteBlocks,
    labels: Mapping[str, Sequence[str]],
    varies: Mask,
    columns: Sequence[str],
    estimator: Estimator,
) -> pd.DataFrame:
    """The columns `output, time`, `labels`, then `columns`: figures, `note` and perhaps `n`."""
    outputs, times, estimates = [], [], []
    rows = kept.rows
    for block in runs.blocks():
        for j, time in enumerate(block.times):
            y = block.values[rows, j]
            if cause := block.undefined[j] or CONSTANT * bool(np.ptp(y) == 0):
                estimate = IndexEstimate(notes={cause: True})
            else:
                own = estimator(y, block.error[j])
                shared = dict.fromkeys(filter(None, (block.caution[j], kept.note)), True)
                estimate = IndexEstimate({"n": kept.count, **own.figures}, {**own.notes, **shared})
            outputs.append(block.output)
            times.append(time)
            estimates.append(estimate)
    size = len(varies)
    table = pd.DataFrame(
        {"output": np.repeat(np.array(outputs, dtype=object), size), "time": np.repeat(times, size)}
        | {name: list(texts) * len(times) for name, texts in labels.items()}
        | {name: _column(name, estimates, varies) for name in columns}
    )
    return table.astype({name: "Int64" for name in ("rank", "n") if name in columns})


def _column(name: str, estimates: list[IndexEstimate], varies: Mask) -> np.ndarray:
    shape = len(estimates), len(varies)
    if name != "note":
        figures = np.full(shape, np.nan)
        for row, estimate in zip(figures, estimates, strict=True):
            row[varies] = estimate.figures.get(name, np.nan)
        return figures.ravel()
    notes = np.full(shape, HELD_FIXED, dtype=object)
    for row, estimate in zip(notes, estimates, strict=True):
        texts = np.full(int(varies.sum()), "", dtype=object)
        for note, where in estimate.notes.items():
            texts[np.broadcast_to(where, texts.shape)] += f"; {note}"
        row[varies] = [text[2:] for text in texts]
    return notes.ravel()


def ranks(values: Floats) -> Floats:
    """1 for the largest. Equal values share the best of their ranks."""
    return np.where(np.isnan(values), np.nan, 1.0 + np.searchsorted(np.sort(-values), -values))


def standardised(y: Floats, error: float) -> tuple[Floats, float]:
    """`y` about its mean and within 1 of it, so that no offset or unit costs digits; and `error`
    on that scale."""
    centred = y - y.mean()
    scale = abs(centred).max()
    return centred / scale, float(error / scale)


def few_carry_variance(squares: Floats, independent: int) -> bool:
    """Whether a variance rests on so few of its `independent` runs that intervals are unsafe.

    `squares` are squared distances from the mean. Runs over kurtosis is the number of runs that
    count; for a rare 0/1 outcome, the number of events.
    """
    kurtosis = np.square(squares / squares.mean()).mean()
    return bool(kurtosis > max(_HIGH_KURTOSIS, independent / _FEW_RUNS))
