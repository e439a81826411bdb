"""What a study tells the solver."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TimeSpan:
    """The study's `[time]`: runs go from `start` to `end`, and courses are given at `times`."""

    start: float
    end: float
    times: tuple[float, ...]
    """Rising, within [start, end]."""


@dataclass(frozen=True)
class SolverSettings:
    """The study's `[solver]`, and the seconds that one run may take. None means the default."""

    rtol: float | None = None
    atol: float | None = None
    timeout: float | None = None
    precise: bool = False
    """Solve as tightly as doubles allow, whatever `rtol` and `atol` say: for derivatives."""
