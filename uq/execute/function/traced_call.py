"""Trace a call of a Python model, to learn which files it reads and if it draws random numbers.

The files become part of the model's hash. An audit hook (PEP 578) reports each one that is opened.
"""

import hashlib
import importlib.util
import inspect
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

_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/")


@dataclass(frozen=True)
class Attempt:
    """The result of a traced call, and what the call used."""

    returned: Returned
    files: dict[str, str] = field(default_factory=dict)
    """The hash, by path, of each of the user's files that the model read and did not write."""
    drew: bool = False
    """Whether the model used the global generator of `random` or `numpy.random`."""


@dataclass
class _FileAccessLog:
    started: float = field(default_factory=time.time)
    read: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)

    def files(self) -> dict[str, str]:
        """Return the hash of each of the user's files that was read and not written."""
        found = {}
        for path in self.read - self.written:
            with suppress(OSError, ValueError):
                path = importlib.util.source_from_cache(path) if path.endswith(".pyc") else path
                # A file that changed during the call is the output of a program that the model ran.
                changed = self.started <= Path(path).stat().st_mtime <= time.time()
                if not (changed or path.startswith(_SYSTEM_FOLDERS) or is_installed(path)):
                    found[path] = file_digest(path)
        return {path: digest for path, digest in found.items() if digest}


_active_logs: list[_FileAccessLog] = []
_import_log: list[_FileAccessLog] = []
"""In a worker process, this holds the log that was started before the model was imported."""


def file_digest(path: str) -> str:
    """Return the SHA-256 hash of a file, or an empty text if it cannot be read."""
    with suppress(OSError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def load(code: Code) -> None:
    """Load the model in this worker process, and log the files that its import reads."""
    _import_log.append(_FileAccessLog())
    with _logging_files(_import_log[0]):
        calls.load(code)


def attempt(call: Call, how: Convention, function: Function | None = None) -> Attempt:
    """Trace one call of `function`, or of the model that this worker process has loaded."""
    model, states = function or calls.loaded(), []

    def traced(**arguments: Any) -> Any:
        states.append(_generator_states())
        returned = model(**arguments)
        states.append(_generator_states())
        return returned

    log = _FileAccessLog() if function else _import_log[0]
    with _logging_files(log):
        returned = calls.run(call, how, traced)[0]
    return Attempt(returned, log.files(), len(set(states)) > 1)


def _generator_states() -> tuple[Any, ...]:
    _, key, *position = np.random.get_state()  # noqa: NPY002
    return random.getstate(), np.asarray(key).tobytes(), *position


@contextmanager
def _logging_files(log: _FileAccessLog) -> Iterator[None]:
    _install_hook()
    _active_logs.append(log)
    try:
        yield
    finally:
        _active_logs.remove(log)


@cache
def _install_hook() -> None:
    """Install the audit hook. This is done only once, since a hook cannot be removed."""
    sys.addaudithook(_on_audit_event)


def _on_audit_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not _active_logs:
        return
    # An exception here would make the model's own `open` fail.
    with suppress(OSError, TypeError, ValueError):
        file, _, flags = arguments
        path = str(Path(os.fsdecode(file)).absolute())
        # Python reads source through `tokenize` only to quote it, in a warning or a traceback.
        caller = getattr(inspect.currentframe(), "f_back", None)
        if caller and caller.f_globals.get("__name__") != "tokenize":
            for log in _active_logs:
                (log.written if flags & (os.O_WRONLY | os.O_RDWR) else log.read).add(path)
