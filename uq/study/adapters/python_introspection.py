"""What is learnt of a Python model by trying it, and is kept so that it is tried only once."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from uq.arrays import Floats
from uq.execute.function.caller import Caller
from uq.execute.function.calls import Call, Convention, Failure
from uq.execute.function.traced_call import Attempt, file_digest

_MIXED = 0.01
"""A relative change beyond what a solver's shared step size would explain."""


@dataclass(frozen=True)
class FunctionTraits:
    returns: dict[str, bool]
    """Of each name returned, whether it is a course."""
    files: dict[str, str]
    """Path -> digest, of the data and modules that it reads."""
    random: bool
    """Whether its result depends on the global generators."""
    mixed: list[str]
    """What a vectorized function returns differently for one run, once others are beside it."""

    @classmethod
    def of(
        cls,
        first: Attempt,
        call: Call,
        row: int,
        caller: Caller,
        how: Convention,
        timeout: float | None,
    ) -> "FunctionTraits":
        """`first` is the successful attempt at `row` of `call`."""
        alone = first.returned
        assert not isinstance(alone, Failure)
        random, mixed = False, []
        # A function that seeds the global generators itself touches them, yet is not random.
        if first.drew and not how.rng:
            again = caller.attempt(replace(call.part(row, row + 1), seed=1), how, timeout).returned
            random = isinstance(again, Failure) or bool(_changed(alone, again, 0.0))
        if how.vectorized and not (how.rng or first.drew):
            rows = [row, *call.rows[row:]]
            points = {name: column[rows] for name, column in call.points.items()}
            among = replace(call, points=points, rows=range(len(rows)))
            together = caller.attempt(among, how, timeout).returned
            mixed = [] if isinstance(together, Failure) else _changed(alone, together, _MIXED)
        returns = {name: array.ndim == 2 for name, array in alone.items()}
        return cls(returns, first.files, random, mixed)

    @classmethod
    def recalled(cls, memo: Path | None, key: str, place: str) -> "FunctionTraits | None":
        """`place` tells where relative paths lead: from elsewhere they may name other files."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            if memo:
                kept = json.loads(memo.read_bytes())
                habits = cls(**kept[key])
                if not habits.stale and (kept["place"] == place or not habits.files):
                    return habits
        return None

    def keep(self, memo: Path, key: str, place: str) -> None:
        memo.parent.mkdir(exist_ok=True)
        memo.write_text(json.dumps({key: asdict(self), "place": place}), encoding="utf-8")

    @property
    def stale(self) -> bool:
        return any(file_digest(path) != digest for path, digest in self.files.items())


def _changed(one: Mapping[str, Floats], other: Mapping[str, Floats], share: float) -> list[str]:
    """The names whose first run differs by more than `share` of its largest value."""
    names = []
    for name, (value, *_) in one.items():
        comparable = name in other and np.shape(other[name][0]) == np.shape(value)
        if comparable and np.isfinite(value).all():
            names += [name] * bool((abs(other[name][0] - value) > share * abs(value).max()).any())
    return names
