"""Trace a call of a Python model, to learn which files it reads and if it draws random numbers.

The files become part of the model's hash. An audit hook (PEP 578) reports each one that is opened.
"""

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

from uq.execute.chunks import Chunk
from uq.execute.function import calls
from uq.execute.function.calls import CallingConvention, Returned
from uq.execute.function.code import Code, Function, is_installed
from uq.files.text import file_digest

_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/")


@dataclass(frozen=True)
class TracedCall:
    """The result of a traced call, and what the call used."""

    returned: Returned
    files: dict[str, str] = field(default_factory=dict)
    """The hash, by path, of each of the user's files that the model read and did not write."""
    used_global_rng: bool = False
    """Whether the model used the global generator of `random` or `numpy.random`."""


class TracedModel:
    """A model function, with a log of the files that it has opened."""

    def __init__(self, model: Code | Function) -> None:
        """A model that is given as code is imported here, so that its import is traced too."""
        self._started = time.time()
        self.read: set[str] = set()
        self.written: set[str] = set()
        with self._tracing():
            self._function = model if callable(model) else calls.load(model)

    def trace_call(self, chunk: Chunk, how: CallingConvention) -> TracedCall:
        """Make one call, and trace the files and the global random generators that it uses."""
        states = set()

        def traced(**arguments: Any) -> Any:
            states.add(_generator_states())
            returned = self._function(**arguments)
            states.add(_generator_states())
            return returned

        with self._tracing():
            returned = calls.run(traced, chunk, how)[0]
        return TracedCall(returned, self._input_files(), len(states) > 1)

    @contextmanager
    def _tracing(self) -> Iterator[None]:
        _install_hook()
        _being_traced.append(self)
        try:
            yield
        finally:
            _being_traced.remove(self)

    def _input_files(self) -> dict[str, str]:
        found = {}
        for path in self.read - self.written:
            with suppress(OSError, ValueError):
                path = importlib.util.source_from_cache(path) if path.endswith(".pyc") else path
                # A file that changed during the call is the output of a program that the model ran.
                changed = self._started <= Path(path).stat().st_mtime <= time.time()
                if not (changed or path.startswith(_SYSTEM_FOLDERS) or is_installed(path)):
                    found[path] = file_digest(path)
        return {path: digest for path, digest in found.items() if digest}


_being_traced: list[TracedModel] = []


def _generator_states() -> tuple[Any, ...]:
    _, key, *position = np.random.get_state()  # noqa: NPY002
    return random.getstate(), np.asarray(key).tobytes(), *position


@cache
def _install_hook() -> None:
    """Install the audit hook. This is done only once, since a hook cannot be removed."""
    sys.addaudithook(_on_audit_event)


def _on_audit_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not _being_traced:
        return
    # An exception here would make the model's own `open` fail.
    with suppress(OSError, TypeError, ValueError):
        file, _, flags = arguments
        path = str(Path(os.fsdecode(file)).absolute())
        # Python reads source through `tokenize` only to quote it, in a warning or a traceback.
        caller = getattr(inspect.currentframe(), "f_back", None)
        if caller and caller.f_globals.get("__name__") != "tokenize":
            for model in _being_traced:
                (model.written if flags & (os.O_WRONLY | os.O_RDWR) else model.read).add(path)
