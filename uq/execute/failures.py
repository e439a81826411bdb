"""Counting failed runs, holding them to the study's limit, and saying what they follow."""

import threading
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uq.arrays import Texts
from uq.errors import StudyError
from uq.runs import BASE, OK, failure_pattern, input_column
from uq.words import percent


class TooManyFailuresError(StudyError):
    """More runs failed than the study allows."""


@dataclass(frozen=True)
class _Seen:
    points: pd.DataFrame
    status: Texts
    counted: bool


class FailureLog:
    """The runs of one analysis in one scenario."""

    def __init__(self, analysis: str, scenario: str, allow: float, planned: int) -> None:
        self.analysis, self.scenario = analysis, scenario
        self._allow, self._planned = allow, planned
        self._seen: list[_Seen] = []
        self._lock = threading.Lock()
        self.runs = 0
        self.failed = 0
        self.traceback = ""

    @property
    def label(self) -> str:
        return self.analysis + (f" ({self.scenario})" if self.scenario != BASE else "")

    @property
    def made(self) -> int:
        """Every run, a search's trial points included."""
        return sum(len(seen.status) for seen in self._seen)

    def count(self, failed: int) -> None:
        """Count failures as they arrive, and stop once the limit can no longer be met."""
        with self._lock:
            self.failed += failed
        if self._over(max(self.runs, self._planned)):
            raise TooManyFailuresError

    def record(self, points: pd.DataFrame, status: Texts, traceback: str, counted: bool) -> None:
        """Keep a design's finished runs, for `failures.csv` and the pattern."""
        self._seen.append(_Seen(points, status, counted))
        self.traceback = self.traceback or traceback

    def check(self) -> None:
        """Hold the analysis to the limit, now that its number of runs is known."""
        if self.exceeded:
            raise TooManyFailuresError

    @property
    def exceeded(self) -> bool:
        """Whether too many of the runs so far have failed."""
        return self._over(self.runs)

    def _over(self, runs: int) -> bool:
        return self.failed > self._allow * runs + 1e-9

    def table(self) -> pd.DataFrame:
        """The failed runs: `analysis, scenario`, the inputs, `reason`."""
        taken = ("analysis", "scenario", "reason")
        parts = [
            seen.points[failed]
            .rename(columns=lambda name: input_column(name, taken))
            .assign(reason=seen.status[failed])
            for seen in self._seen
            if (failed := seen.status != OK).any()
        ]
        table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame({"reason": []})
        table.insert(0, "scenario", self.scenario)
        table.insert(0, "analysis", self.analysis)
        return table

    def warnings(self) -> list[str]:
        return [self._summary("and count for nothing in the results")] if self.failed else []

    def findings(self) -> list[str]:
        """A search may stray, so its failures are stated but are no cause for a warning."""
        strays = sum(int((seen.status != OK).sum()) for seen in self._seen if not seen.counted)
        text = f"Of the trial runs, {strays:,} failed. They do not count against `allow`."
        return [text] * bool(strays)

    def error(self, remarks: list[str]) -> StudyError:
        limit = f"which is more than the {percent(self._allow)} allowed"
        lines = [f"{self.label}: {self._summary(limit)}", *remarks]
        if self.traceback:
            lines += ["The first failure:", self.traceback.rstrip()]
        lines.append("Mend the model or narrow the inputs; or raise `allow` under [failures].")
        return StudyError("\n".join(lines))

    def _summary(self, consequence: str) -> str:
        counted = [seen for seen in self._seen if seen.counted]
        status = np.concatenate([seen.status for seen in counted])
        failed = status != OK
        reasons = Counter(status[failed]).most_common()
        listed = "; ".join(f"{reason} ({count:,})" for reason, count in reasons[:3])
        more = f"; and {len(reasons) - 3:,} other reasons" if len(reasons) > 3 else ""
        first = "" if len(status) == self.runs else "the first "
        text = f"{failed.sum():,} of {first}{len(status):,} runs failed, {consequence}"
        text += f": {listed}{more}."
        points = pd.concat([seen.points for seen in counted], ignore_index=True)
        if pattern := failure_pattern(points.dropna(axis=1), failed):
            text += f" The failures follow {pattern}, so the remaining runs are a biased sample."
        return text


def failure_table(tallies: list[FailureLog]) -> pd.DataFrame:
    """Every failed run of a study, with `reason` last."""
    parts = [table for tally in tallies if len(table := tally.table())]
    if not parts:
        return pd.DataFrame(columns=["analysis", "scenario", "reason"])
    table = pd.concat(parts, ignore_index=True)
    return table[[*table.columns.drop("reason"), "reason"]]
