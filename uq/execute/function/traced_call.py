"""A Python model's first calls, watched for what its code alone does not show."""

import hashlib
import importlib.util
import os
import random
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from uq.execute.function import calls
from uq.execute.function.calls import Call, Convention, Returned
from uq.execute.function.code import Code, Function, is_installed

_SYSTEM = ("/proc/", "/sys/", "/dev/")


@dataclass(frozen=True)
class Attempt:
    returned: Returned
    files: dict[str, str] = field(default_factory=dict)
    """Path -> digest, of the user's files that the model read and did not write."""
    drew: bool = False
    """Whether it touched the global generator of `random` or `numpy.random`."""


@dataclass
class _Watch:
    started: float = field(default_factory=time.time)
    read: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)

    def files(self) -> dict[str, str]:
        found = {}
        for path in self.read - self.written:
            with suppress(OSError, ValueError):
                path = importlib.util.source_from_cache(path) if path.endswith(".pyc") else path
                # What changed meanwhile is the output of a program that the model started.
                changed = self.started <= Path(path).stat().st_mtime <= time.time()
                if not (changed or path.startswith(_SYSTEM) or is_installed(path)):
                    found[path] = file_digest(path)
        return {path: digest for path, digest in found.items() if digest}


_active: list[_Watch] = []
_since_import: list[_Watch] = []
"""In a sandbox, the watch that began before the model was imported."""


def file_digest(path: str) -> str:
    """Empty if there is no such file to read."""
    with suppress(OSError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def load(code: Code) -> None:
    _since_import.append(_Watch())
    with _watching(_since_import[0]):
        calls.load(code)


def attempt(call: Call, how: Convention, function: Function | None = None) -> Attempt:
    """One call of `function`, or of the one that this sandbox has loaded."""
    model, states = function or calls.loaded(), []

    def watched(**arguments: Any) -> Any:
        states.append(_generators())
        returned = model(**arguments)
        states.append(_generators())
        return returned

    watch = _Watch() if function else _since_import[0]
    with _watching(watch):
        returned = calls.make(call, how, watched)[0]
    return Attempt(returned, watch.files(), len(set(states)) > 1)


def _generators() -> tuple[Any, ...]:
    _, key, *position = np.random.get_state()  # noqa: NPY002
    return random.getstate(), np.asarray(key).tobytes(), *position


@contextmanager
def _watching(watch: _Watch) -> Iterator[None]:
    _listen()
    _active.append(watch)
    try:
        yield
    finally:
        _active.remove(watch)


@cache
def _listen() -> None:
    """Once only, since an audit hook cannot be removed."""
    sys.addaudithook(_opened)


def _opened(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not _active:
        return
    # What this raised would fail the model's own `open`.
    with suppress(OSError, TypeError, ValueError):
        file, _, flags = arguments
        path = str(Path(os.fsdecode(file)).absolute())
        # Python reads source through `tokenize` only to quote it, in a warning or a traceback.
        if sys._getframe(1).f_globals.get("__name__") != "tokenize":
            for watch in _active:
                (watch.written if flags & (os.O_WRONLY | os.O_RDWR) else watch.read).add(path)
