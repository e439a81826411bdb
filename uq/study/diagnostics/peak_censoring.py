"""Peaks that the end of a study's time span cuts off."""

from collections import Counter
from collections.abc import Iterable

from uq.runs import Runs
from uq.words import percent

MAX_CUT = 0.025
"""The share of runs above which the cut-off is the upper end of a 95 % interval."""


class PeakCensoring:
    """Counts the runs in which an output that is a `peak_time` equals the end."""

    def __init__(self, outputs: Iterable[str], end: float) -> None:
        self._outputs, self._end = list(outputs), end
        self._cut: Counter[str] = Counter()
        self._runs: Counter[str] = Counter()

    def count(self, runs: Runs) -> None:
        for name in self._outputs:
            if name in runs.times:
                self._cut[name] += int((runs.values(name) >= self._end).sum())
                self._runs[name] += int(runs.ok.sum())

    def warnings(self) -> list[str]:
        return [
            f"{name} is the end of the time span, {self._end:g}, in "
            f"{percent(round(cut / self._runs[name], 2))} of runs: their peak has not come yet. "
            "Raise `end` under [time]."
            for name, cut in self._cut.items()
            if cut > MAX_CUT * self._runs[name]
        ]
