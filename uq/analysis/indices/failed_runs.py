"""Failed runs in a design whose runs are of use only in whole sets."""

from dataclasses import dataclass

import numpy as np

from uq.arrays import Mask
from uq.errors import StudyError
from uq.notes import FAILURES_FOLLOW
from uq.runs import Runs, failure_pattern

BIASED_SHARE = 0.01
"""The most of a design that may be lost to failures that follow the inputs."""


@dataclass(frozen=True)
class CompleteBlocks:
    """The sets of consecutive runs (blocks, trajectories, curves) in which no run failed."""

    sets: Mask
    size: int
    noun: str
    """What the sets are called, in the plural."""
    pattern: str
    """Which inputs the failures follow; empty if none."""

    @classmethod
    def of(cls, runs: Runs, size: int, noun: str, fewest: int) -> "CompleteBlocks":
        """Raises `StudyError` if what is left is biased, or has under `fewest` sets."""
        ok = runs.ok
        whole = np.asarray(ok.reshape(-1, size).all(axis=1))
        kept = cls(whole, size, noun, failure_pattern(runs.points, ~ok))
        failed = f"{len(ok) - ok.sum():,} of {len(ok):,} runs failed"
        if size > 1:
            failed += f", which spoils {kept.lost:,} of {len(whole):,} {noun}"
        if kept.pattern and kept.lost > BIASED_SHARE * len(whole):
            raise StudyError(
                f"{failed}. The failures follow {kept.pattern}, so indices from the other runs "
                "would be biased, whatever `allow` is.\n"
                "Mend the model, or choose inputs so that every combination of them can be run."
            )
        if kept.count < fewest:
            raise StudyError(
                f"{failed}, and at least {fewest} {noun} must be left.\n"
                f"Mend the model, or ask for more {noun}."
            )
        return kept

    @property
    def count(self) -> int:
        return int(self.sets.sum())

    @property
    def lost(self) -> int:
        return len(self.sets) - self.count

    @property
    def rows(self) -> Mask | slice:
        """Picks the runs of the kept sets."""
        return np.repeat(self.sets, self.size) if self.lost else slice(None)

    @property
    def note(self) -> str:
        """For every row of the table; empty if nothing was lost."""
        if not self.lost:
            return ""
        cause = "a failed run" if self.size > 1 else "failure"
        bias = f" ({FAILURES_FOLLOW} {self.pattern})" if self.pattern else ""
        return f"{self.lost:,} of {len(self.sets):,} {self.noun} left out for {cause}{bias}"

    @property
    def sentence(self) -> str:
        """For the warnings and the methods text; empty if nothing was lost."""
        if not self.lost:
            return ""
        cause = "held a failed run" if self.size > 1 else "failed"
        return (
            f"Of {len(self.sets):,} {self.noun}, {self.lost:,} {cause} and "
            f"{'was' if self.lost == 1 else 'were'} left out."
        )
