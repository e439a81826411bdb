"""Build a table of sensitivity indices from runs, one output and time after another."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from uq.analysis.indices.failed_runs import CompleteBlocks
from uq.arrays import Floats, Mask
from uq.notes import CONSTANT, HELD_FIXED

MAX_HALF_WIDTH = 0.1
"""An index on a scale of 0 to 1 has not converged if its interval has a larger half-width."""

_MIN_EFFECTIVE_RUNS = 50
_MAX_SAFE_KURTOSIS = 10


@dataclass(frozen=True)
class IndexEstimate:
    """The indices of one output at one time. An array has an entry for each input that varies."""

    values: dict[str, Floats | float] = field(default_factory=dict)
    """The values of the table's columns, by name."""
    notes: dict[str, Mask | bool] = field(default_factory=dict)
    """Each note, with the inputs that it applies to."""

    def note_all(self, *notes: str) -> None:
        """Give every input these notes, skipping the empty ones."""
        self.notes.update((note, True) for note in notes if note)


Estimator = Callable[[Floats, float], IndexEstimate]
"""A function of an output's values, and of the size of their numerical error."""


class TableLayout(NamedTuple):
    """A table with a row for each output, time and entry of `labels`, which name the inputs."""

    labels: Mapping[str, Sequence[str]]
    varies: Mask
    columns: Sequence[str]

    def estimate(self, kept: CompleteBlocks, estimator: Estimator) -> pd.DataFrame:
        """Apply `estimator` to each output at each time, and return the table."""
        estimates = []
        for block in kept.runs.blocks():
            for j, time in enumerate(block.times):
                y = block.values[kept.rows, j]
                if block.undefined[j] or np.ptp(y) == 0:
                    estimate = IndexEstimate(notes={block.undefined[j] or CONSTANT: True})
                else:
                    estimate = estimator(y, block.error[j])
                    estimate.values.setdefault("n", kept.count)
                    estimate.note_all(block.caution[j], kept.note)
                estimates.append((block.output, time, estimate))
        return self.fill(estimates)

    def fill(self, estimates: Sequence[tuple[str, float, IndexEstimate]]) -> pd.DataFrame:
        """Return the table of these (output, time, estimate) triples."""
        outputs, times, indices = zip(*estimates, strict=True) if estimates else ((), (), ())
        size = len(self.varies)
        table = pd.DataFrame(
            {"output": np.repeat(np.array(outputs, object), size), "time": np.repeat(times, size)}
            | {name: list(texts) * len(times) for name, texts in self.labels.items()}
            | {name: _column(name, indices, self.varies) for name in self.columns}
        )
        return table.astype({name: "Int64" for name in ("rank", "n") if name in self.columns})


def _column(name: str, estimates: Sequence[IndexEstimate], varies: Mask) -> np.ndarray:
    shape = len(estimates), len(varies)
    if name != "note":
        values = np.full(shape, np.nan)
        for row, estimate in zip(values, estimates, strict=True):
            row[varies] = estimate.values.get(name, np.nan)
        return values.ravel()
    notes = np.full(shape, HELD_FIXED, dtype=object)
    for row, estimate in zip(notes, estimates, strict=True):
        texts = np.full(int(varies.sum()), "", dtype=object)
        for note, where in estimate.notes.items():
            texts[np.broadcast_to(where, texts.shape)] += f"; {note}"
        row[varies] = [text[2:] for text in texts]
    return notes.ravel()


def ranks(values: Floats) -> Floats:
    """Rank the values, with 1 for the largest. Equal values get the best of their ranks."""
    return np.where(np.isnan(values), np.nan, 1.0 + np.searchsorted(np.sort(-values), -values))


def standardised(y: Floats, error: float) -> tuple[Floats, float]:
    """Centre `y` and scale it into [-1, 1], so that no digits are lost. Scale `error` with it."""
    centred = y - y.mean()
    scale = abs(centred).max()
    return centred / scale, float(error / scale)


def few_runs_dominate(squares: Floats, independent: int) -> bool:
    """Return whether so few of the `independent` runs dominate a variance that intervals fail.

    `squares` are squared distances from the mean. The number of runs divided by the kurtosis is the
    effective number of runs. For a rare 0/1 outcome, that is the number of events.
    """
    kurtosis = np.square(squares / squares.mean()).mean()
    return bool(kurtosis > max(_MAX_SAFE_KURTOSIS, independent / _MIN_EFFECTIVE_RUNS))
