"""Log failed runs, stop a study that has too many, and report which inputs they depend on."""

import threading
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from uq.arrays import Texts
from uq.errors import StudyError
from uq.runs import BASE, OK, failure_pattern, input_column
from uq.words import percent

_COLUMNS = ["analysis", "scenario", "reason"]


class TooManyFailuresError(StudyError):
    """More runs failed than the study allows."""


class _LoggedRuns(NamedTuple):
    points: pd.DataFrame
    status: Texts
    counted: bool


class FailureLog:
    """The log of the runs of one analysis in one scenario.

    `allow` is the fraction of runs that may fail, and `planned` the number of runs expected.
    """

    def __init__(self, analysis: str, scenario: str, allow: float, planned: int) -> None:
        self.analysis, self.scenario = analysis, scenario
        self._allow, self._planned = allow, planned
        self.logged: list[_LoggedRuns] = []
        self._lock = threading.Lock()
        self.runs = self.failed = 0
        """These counts leave out the trial runs of a search, which `logged` holds too."""
        self.traceback = ""

    @property
    def label(self) -> str:
        return self.analysis + (f" ({self.scenario})" if self.scenario != BASE else "")

    def count(self, failed: int) -> None:
        """Count failures as they arrive, and raise once the limit can no longer be met."""
        with self._lock:
            self.failed += failed
        if self.exceeded(self._planned):
            raise TooManyFailuresError

    def record(self, points: pd.DataFrame, status: Texts, traceback: str, counted: bool) -> None:
        """Keep a design's finished runs, for `failures.csv` and for the search for a pattern."""
        self.logged.append(_LoggedRuns(points, status, counted))
        self.traceback = self.traceback or traceback

    def exceeded(self, planned: int = 0) -> bool:
        """Return whether too many runs have failed, even if `planned` runs are made in the end."""
        return self.failed > self._allow * max(self.runs, planned) + 1e-9

    def warnings(self) -> list[str]:
        return [self._summary("and count for nothing in the results")] if self.failed else []

    def findings(self) -> list[str]:
        """Report the failed trial runs. They need no warning, as a search may try bad points."""
        count = sum(int((part.status != OK).sum()) for part in self.logged if not part.counted)
        text = f"Of the trial runs, {count:,} failed. They do not count against `allow`."
        return [text] if count else []

    def error(self, remarks: list[str]) -> StudyError:
        limit = f"which is more than the {percent(self._allow)} allowed"
        lines = [f"{self.label}: {self._summary(limit)}", *remarks]
        if self.traceback:
            lines += ["The first failure:", self.traceback.rstrip()]
        lines.append("Fix the model or narrow the inputs; or raise `allow` under [failures].")
        return StudyError("\n".join(lines))

    def _summary(self, consequence: str) -> str:
        counted = [part for part in self.logged if part.counted]
        status = np.concatenate([part.status for part in counted])
        failed = status != OK
        reasons = Counter(status[failed]).most_common()
        listed = "; ".join(f"{reason} ({count:,})" for reason, count in reasons[:3])
        more = f"; and {len(reasons) - 3:,} other reasons" if len(reasons) > 3 else ""
        first = "" if len(status) == self.runs else "the first "
        text = f"{failed.sum():,} of {first}{len(status):,} runs failed, {consequence}"
        text += f": {listed}{more}."
        points = pd.concat([part.points for part in counted], ignore_index=True)
        if pattern := failure_pattern(points.dropna(axis=1), failed):
            text += f" The failures follow {pattern}, so the remaining runs are a biased sample."
        return text


def failure_table(failure_logs: list[FailureLog]) -> pd.DataFrame:
    """Return a row for each failed run: `analysis`, `scenario`, the inputs and `reason`."""
    tables = [
        points[failed]
        .rename(columns=lambda name: input_column(name, _COLUMNS))
        .assign(analysis=log.analysis, scenario=log.scenario, reason=status[failed])
        for log in failure_logs
        for points, status, _ in log.logged
        if (failed := status != OK).any()
    ]
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_COLUMNS)
    return table[["analysis", "scenario", *table.columns.drop(_COLUMNS), "reason"]]
