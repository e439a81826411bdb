"""The main loop inside a `WorkerProcess`, which answers calls until uq closes the pipe.

It imports nothing heavy, so that the process starts quickly.
"""

import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from typing import IO, Any

_models: list[Any] = []
"""The one model of this process, once it is loaded."""


def load_model(load: Callable[..., Any], *arguments: Any) -> None:
    _models.append(load(*arguments))


def call_with_model(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(_models[0], *arguments)


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8, "little"))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """Return the next message, or None if the other end has closed the pipe."""
    size = int.from_bytes(pipe.read(8), "little")
    message = pipe.read(size)
    return message if size and len(message) == size else None


def serve() -> None:
    # The pipes get new file descriptors, so that a model may print or read input without harm.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr  # It accepts any character, unlike stdout in a pipe on Windows.
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    while True:
        request = inbox.get()
        try:
            function, arguments = pickle.loads(request)
            reply = None, function(*arguments)
        except Exception as error:
            reply = error, None  # type: ignore[assignment]
        sys.stdout.flush()
        send(replies, pickle.dumps(reply, pickle.HIGHEST_PROTOCOL))


def _listen(requests: IO[bytes], inbox: "queue.SimpleQueue[bytes]") -> None:
    """Queue the requests, and exit when the pipe closes, as it does even after `kill -9` of uq."""
    while (request := receive(requests)) is not None:
        inbox.put(request)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)  # This kills only this process and those that it started.
    os._exit(0)
