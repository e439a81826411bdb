"""Leave failed runs out of a design in which runs are useful only as complete blocks."""

import numpy as np

from uq.arrays import Mask
from uq.errors import StudyError
from uq.notes import FAILURES_FOLLOW
from uq.runs import Runs, failure_pattern

MAX_BIASED_FRACTION = 0.01
"""The fraction of a design that may be lost to failures that depend on the inputs."""


class CompleteBlocks:
    """The blocks of `size` consecutive runs, such as Morris trajectories, in which none failed.

    `noun` is what messages call the blocks, in the plural. `StudyError` is raised if fewer than
    `minimum` are left, or if those that are left are a biased sample.
    """

    def __init__(self, runs: Runs, size: int, noun: str, minimum: int) -> None:
        self.runs, ok = runs, runs.ok
        self.complete: Mask = np.asarray(ok.reshape(-1, size).all(axis=1))
        total, self.count = len(self.complete), int(self.complete.sum())
        self.lost = lost = total - self.count
        self.rows: Mask | slice = np.repeat(self.complete, size) if lost else slice(None)
        """An index that selects the runs of the complete blocks."""
        pattern = failure_pattern(runs.points, ~ok)
        failed = f"{len(ok) - ok.sum():,} of {len(ok):,} runs failed"
        if size > 1:
            failed += f", which spoils {lost:,} of {total:,} {noun}"
        if pattern and lost > MAX_BIASED_FRACTION * total:
            raise StudyError(
                f"{failed}. The failures follow {pattern}, so indices from the other runs "
                "would be biased, whatever `allow` is.\n"
                "Fix the model, or choose inputs so that every combination of them can be run."
            )
        if self.count < minimum:
            raise StudyError(
                f"{failed}, and at least {minimum} {noun} must be left.\n"
                f"Fix the model, or ask for more {noun}."
            )
        self.note = self.sentence = ""
        """What was lost: as a note for each row of the table, and as a sentence for the report."""
        if lost:
            cause = "a failed run" if size > 1 else "failure"
            bias = f" ({FAILURES_FOLLOW} {pattern})" if pattern else ""
            self.note = f"{lost:,} of {total:,} {noun} left out for {cause}{bias}"
            cause = "held a failed run" if size > 1 else "failed"
            verb = "was" if lost == 1 else "were"
            self.sentence = f"Of {total:,} {noun}, {lost:,} {cause} and {verb} left out."
