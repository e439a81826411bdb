"""The keys of a study file, apart from the analyses' own tables."""

from decimal import Context, Decimal, localcontext
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from uq.errors import SettingError
from uq.files.toml.validation import ConfigSection, check_table
from uq.inputs.correlations import Correlation
from uq.runs import rounded_time
from uq.solve.settings import TimeSpan

MAX_TIMES = 100_001
MAX_SCENARIOS = 1000


class TimeKeys(ConfigSection):
    start: float = 0.0
    end: float | None = None
    points: Annotated[int, Field(ge=2, le=MAX_TIMES)] | None = None
    at: Annotated[list[float], Field(min_length=1, max_length=MAX_TIMES)] | float | None = None

    def span(self) -> TimeSpan:
        """Check `[time]`, and return its start, its end and its output times."""
        at = sorted(set(np.atleast_1d(self.at).tolist())) if self.at is not None else []
        if at and self.points is not None:
            message = "[time] has both `points` and `at`"
            raise SettingError(message, "Keep one of the two.", ("points",))
        if self.end is None and not at:
            raise SettingError("[time] has no `end`", "Add one, such as: end = 100")
        end = at[-1] if self.end is None else self.end
        if end < self.start or (end == self.start and not at):
            key = "at" if self.end is None else "end"
            message = f"time ends at {end:g}, but starts at {self.start:g}"
            raise SettingError(message, "The end must come after the start.", (key,))
        if at and (at[0] < self.start or at[-1] > end):
            message = f"`at` has a time outside {self.start:g} to {end:g}"
            raise SettingError(message, "Remove it, or widen `start` and `end`.", ("at",))
        grid = at or np.linspace(self.start, end, self.points or 101).tolist()
        times = tuple(min(end, max(self.start, rounded_time(time))) for time in grid)
        if any(rounded_time(a) == rounded_time(b) for a, b in pairwise(times)):
            raise SettingError("two times are too close to tell apart", "Space them more widely.")
        return TimeSpan(self.start, end, times)


class RangeKeys(ConfigSection):
    """A range in `[sweep]`, such as `{ from = 0.1, to = 0.5, points = 41 }`."""

    start: float = Field(alias="from")
    to: float
    points: Annotated[int, Field(ge=2)]
    scale: Literal["linear", "log"] = "linear"

    def values(self) -> list[float]:
        """Check the range, and return its values. Both ends are exactly as they were typed."""
        if self.points > MAX_SCENARIOS:
            message = f"each point is a scenario, and the limit is {MAX_SCENARIOS:,} scenarios"
            hint = "Use fewer points, or make the parameter an input."
            raise SettingError(message, hint, ("points",))
        if self.start == self.to:
            hint = f"Give two different ends. For one value, write a list: [{self.to:.15g}]"
            raise SettingError("`from` and `to` are equal", hint, ("to",))
        if self.scale == "log" and min(self.start, self.to) <= 0:
            hint = "Change that end, or leave out `scale`."
            key = "from" if self.start <= 0 else "to"
            raise SettingError(f"`{key}` must be above 0 on a log scale", hint, (key,))
        values = [self.start, *map(self._value, range(1, self.points - 1)), self.to]
        if len({f"{value:.15g}" for value in values}) < self.points:
            hint = "Use fewer points, or a wider range."
            raise SettingError("the points are too close to tell apart", hint, ("points",))
        return values

    def _value(self, index: int) -> float:
        """Return one value. Decimal arithmetic gives 0.3, and not 0.30000000000000004."""
        start, end, steps = Decimal(repr(self.start)), Decimal(repr(self.to)), self.points - 1
        with localcontext(Context(prec=30)):
            if self.scale == "log":
                value = start * (end / start) ** (Decimal(index) / steps)
            else:
                value = (start * (steps - index) + end * index) / steps
            return float(f"{value:.15g}")


def _swept_values(entry: object) -> object:
    """Replace a range by the list of its values."""
    if isinstance(entry, dict):
        return check_table(RangeKeys, entry).values()
    if not isinstance(entry, list):
        hint = "Write [0.1, 0.2, 0.5], or { from = 0.1, to = 0.5, points = 41 }."
        raise SettingError("a sweep must be a list in [ ] or a range in { }", hint)
    return entry


SweptValues = Annotated[list[float], Field(min_length=1), BeforeValidator(_swept_values)]


class SolverKeys(ConfigSection):
    rtol: Annotated[float, Field(ge=1e-14, le=0.1)] | None = None
    atol: Annotated[float, Field(ge=0)] | None = None


class FailureKeys(ConfigSection):
    allow: Annotated[float, Field(ge=0, le=1)] = 0.01
    timeout: Annotated[float, Field(gt=0, le=1e6)] | None = None


class OutputKeys(ConfigSection):
    value: str
    unit: str = ""


class StudyKeys(ConfigSection):
    title: str = ""
    description: str = ""
    model: Any
    vectorized: bool = False
    seed: Annotated[int, Field(ge=0)] = 0
    fixed: dict[str, float] = Field(default_factory=dict)
    inputs: Any = None
    correlations: list[Correlation] = Field(default_factory=list)
    scenarios: dict[str, dict[str, float]] = Field(default_factory=dict)
    sweep: dict[str, SweptValues] = Field(default_factory=dict)
    time: TimeKeys | None = None
    outputs: dict[str, str | OutputKeys] = Field(default_factory=dict)
    r0: Any = None
    """The reader of the model checks this table."""
    solver: SolverKeys = Field(default_factory=SolverKeys)
    failures: FailureKeys = Field(default_factory=FailureKeys)
