"""Warn when the study's time span ends before an output has reached its peak."""

from collections import Counter
from collections.abc import Iterable

from uq.runs import Runs
from uq.words import percent

MAX_CENSORED = 0.025
"""Above this fraction of runs, the upper limit of a 95 % interval is only the end of the span."""


class PeakCensoring:
    """Counts the runs in which an output that is a `peak_time` equals the end."""

    def __init__(self, outputs: Iterable[str], end: float) -> None:
        self._outputs, self._end = list(outputs), end
        self._censored: Counter[str] = Counter()
        self._runs: Counter[str] = Counter()

    def count(self, runs: Runs) -> None:
        for name in self._outputs:
            if name in runs.times:
                self._censored[name] += int((runs.values(name) >= self._end).sum())
                self._runs[name] += int(runs.ok.sum())

    def warnings(self) -> list[str]:
        return [
            f"{name} is the end of the time span, {self._end:g}, in "
            f"{percent(round(count / self._runs[name], 2))} of runs: their peak has not come yet. "
            "Raise `end` under [time]."
            for name, count in self._censored.items()
            if count > MAX_CENSORED * self._runs[name]
        ]
