"""The time span and the tolerances that a study passes to the solvers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TimeSpan:
    """The study's `[time]` table: runs go from `start` to `end`, with output at `times`."""

    start: float
    end: float
    times: tuple[float, ...]
    """The times increase, and lie between `start` and `end`."""


@dataclass(frozen=True)
class SolverSettings:
    """The study's `[solver]`, and the seconds that one run may take. None means the default."""

    rtol: float | None = None
    atol: float | None = None
    timeout: float | None = None
    precise: bool = False
    """If true, ignore `rtol` and `atol` and solve as exactly as possible, as derivatives need."""
