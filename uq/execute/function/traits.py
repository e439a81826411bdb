"""Learn how a Python model behaves from trial calls, and cache that for later runs."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from uq.arrays import Floats
from uq.errors import SettingError, StudyError
from uq.execute.chunks import Chunk
from uq.execute.function.caller import Caller
from uq.execute.function.calls import CallFailure, CallingConvention
from uq.files.text import file_digest

_MAX_BATCH_EFFECT = 0.01
"""The relative change in a run that a solver's step size, shared with other runs, may explain."""


@dataclass(frozen=True)
class FunctionTraits:
    """What the trial calls showed. The field names are the keys of the cache file."""

    returns: dict[str, bool]
    """For each name that the function returns, whether it is a time series."""
    files: dict[str, str]
    """The digest of each data file and module that it reads, by path."""
    random: bool
    """Whether its result depends on the global random generators."""
    mixed: list[str]
    """The results of a vectorized function that change when other runs are in the same call."""

    @classmethod
    def load(cls, cache: Path | None, key: str, place: str) -> "FunctionTraits | None":
        """Return the cached traits if still valid. In another `place`, paths name other files."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            if cache:
                saved = json.loads(cache.read_bytes())
                traits = cls(**saved[key])
                if not traits.files_changed and (saved["place"] == place or not traits.files):
                    return traits
        return None

    def save(self, cache: Path, key: str, place: str) -> None:
        cache.parent.mkdir(exist_ok=True)
        cache.write_text(json.dumps({key: asdict(self), "place": place}), encoding="utf-8")

    @property
    def files_changed(self) -> bool:
        return any(file_digest(path) != digest for path, digest in self.files.items())


class TrialRunError(StudyError):
    """A Python model failed at every point tried. `failures` lists the points and reasons."""

    def __init__(self, message: str, failures: pd.DataFrame) -> None:
        super().__init__(message)
        self.failures = failures


def find_traits(
    caller: Caller, how: CallingConvention, points: pd.DataFrame, given: Mapping[str, float]
) -> FunctionTraits:
    """Call the function at each point until it succeeds, and then at most once more."""
    chunk = Chunk({x: points[x].to_numpy() for x in points}, given, 0, len(points))
    failures = []
    for row in range(chunk.n):
        first = caller.trace_call(chunk.part(row, row + 1), how)
        if not isinstance(alone := first.returned, CallFailure):
            break
        failures.append(alone)
    else:
        raise _trial_error(caller.code.name, points, failures)
    random, mixed = False, []
    # A function that seeds the global generators itself touches them, yet is not random.
    if first.used_global_rng and not how.rng:
        again = caller.trace_call(replace(chunk.part(row, row + 1), seed=1), how).returned
        random = isinstance(again, CallFailure) or bool(_changed(alone, again, 0.0))
    if how.vectorized and not (how.rng or first.used_global_rng):
        rows = [row, *range(row, chunk.n)]
        several = Chunk({name: x[rows] for name, x in chunk.points.items()}, given, 0, len(rows))
        if not isinstance(together := caller.trace_call(several, how).returned, CallFailure):
            mixed = _changed(alone, together, _MAX_BATCH_EFFECT)
    returns = {name: array.ndim == 2 for name, array in alone.items()}
    return FunctionTraits(returns, first.files, random, mixed)


def _trial_error(name: str, points: pd.DataFrame, failures: list[CallFailure]) -> Exception:
    first = failures[0]
    if first.invalid_return:
        hint = "Return a number, an array over the study's times, or a dict of those."
        return SettingError(f"in what {name}() returns, {first.reason}", hint)
    where = "the one point" if len(failures) == 1 else f"all {len(failures)} points"
    message = f"{name}() failed at {where} tried: {first.reason}\n{first.traceback}".rstrip()
    return TrialRunError(message, points.assign(reason=[each.reason for each in failures]))


def _changed(one: Mapping[str, Floats], other: Mapping[str, Floats], rtol: float) -> list[str]:
    """Return the names whose first run differs by more than `rtol` times its largest value."""
    return [
        name
        for name, (value, *_) in one.items()
        if name in other
        and np.shape(other[name][0]) == np.shape(value)
        and np.isfinite(value).all()
        and (abs(other[name][0] - value) > rtol * abs(value).max()).any()
    ]
