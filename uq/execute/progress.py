"""Show a progress bar, but only once the work has gone on for a while."""

import threading
import time
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any, TypeVar

Item = TypeVar("Item")

DELAY_SECONDS = 1.0
NOTEBOOK_UPDATE_SECONDS = 0.25
LOG_UPDATE_SECONDS = 10.0
"""The time between lines when standard error is a file or a pipe, where no bar can be redrawn."""


class Progress:
    """A thread-safe count of runs, shown on standard error or in a notebook's cell."""

    def __init__(self, shown: bool, unit: str = "runs", delay: float | None = None) -> None:
        self._unit = unit
        delay = DELAY_SECONDS if delay is None else delay
        self._next_update = time.monotonic() + delay if shown else float("inf")
        self._label, self._done, self._total = "", 0, 0
        self._bar: Any = None
        self._cell: Any = None
        self._lock = threading.Lock()

    def begin(self, label: str) -> None:
        self._label, self._done, self._total = label, 0, 0

    def expect(self, runs: int) -> None:
        self._total += runs

    def advance(self, runs: int) -> None:
        with self._lock:
            self._done += runs
            if time.monotonic() >= self._next_update:
                self._show()

    def track(self, label: str, items: Sequence[Item]) -> Iterator[Item]:
        """Yield the items, and count each one when the caller has finished with it."""
        self.begin(label)
        self.expect(len(items))
        for item in items:
            yield item
            self.advance(1)

    def close(self) -> None:
        with self._lock:
            self._next_update = float("inf")
            if self._bar is not None and self._bar.live.is_started:
                self._bar.stop()
            if self._cell is not None:
                self._display("")

    def _display(self, html: str) -> None:
        """Show plain HTML in a notebook. It needs no widgets, and any thread can update it."""
        from IPython.display import HTML, display

        if self._cell is None:
            self._cell = display(HTML(html), display_id=True)
        else:
            self._cell.update(HTML(html))

    def _show(self) -> None:
        if self._bar is None:
            self._bar = _make_bar(self._unit)
        console = self._bar.console
        text = f"{self._label}: {self._done:,} of {self._total:,} {self._unit}"
        if console.is_jupyter:
            bar = f'<progress value="{self._done}" max="{self._total}"></progress> {escape(text)}'
            self._display(bar)
            self._next_update = time.monotonic() + NOTEBOOK_UPDATE_SECONDS
        elif console.is_terminal:
            self._bar.start()
            (task,) = self._bar.task_ids
            self._bar.update(task, description=self._label, completed=self._done, total=self._total)
        else:
            console.out(text, highlight=False)
            self._next_update = time.monotonic() + LOG_UPDATE_SECONDS


def _make_bar(unit: str) -> Any:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.completed:,.0f} of {task.total:,.0f} " + unit),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task("", total=0)
    return bar
