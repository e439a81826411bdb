"""Warns of an event whose condition already holds at the start, and so does not become true."""

from collections.abc import Mapping

import numpy as np

from uq.arrays import Floats
from uq.model.symbols import TIME
from uq.model.system import System
from uq.symbolic.lambdify import by_symbol, evaluate, parameter_values


def held_at_start(
    system: System, given: Mapping[str, Floats | float] | None = None, start: float = 0.0
) -> list[str]:
    """Return one warning for each such table. `given` may hold an array of draws of each input."""
    events = [x for x in system.events if x.when is not None and x.at_start is None]
    if not events:
        return []
    given = given or {}
    n = max(map(np.size, given.values()), default=1)
    point: dict[object, Floats | float] = {**by_symbol(parameter_values(system, given, n))}
    point |= by_symbol(
        dict(zip(system.initial, evaluate(system.initial.values(), point), strict=True))
    )
    holds = evaluate((event.when for event in events), point | {TIME: start})
    warnings = {}
    for event, truth in zip(events, holds, strict=True):
        if (truth > 0).any():
            runs = "" if (truth > 0).all() else " of some runs"
            warnings[event.index] = system.document.error(
                ("events", event.index, "when"),
                f"this condition already holds at the start{runs}, so the event is skipped there",
                "To make it happen, add at_start = true. If it should wait, add at_start = false.",
            )
    return list(map(str, warnings.values()))
