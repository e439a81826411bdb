"""The inside of a `Sandbox`: answers calls until uq goes away. Imports nothing heavy."""

import os
import pickle
import queue
import signal
import sys
import threading
from typing import IO


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8, "little"))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """The next message, or None if the other end has gone."""
    size = int.from_bytes(pipe.read(8), "little")
    message = pipe.read(size)
    return message if size and len(message) == size else None


def serve() -> None:
    # The pipes move aside, so that a model may print, or read its input, without disturbing them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr  # This one never refuses a character, as a pipe on Windows would.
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
    """The pipe closes however uq ends, `kill -9` included, so no orphan is left."""
    while (request := receive(requests)) is not None:
        inbox.put(request)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)  # The group is this process's own, with what it started.
    os._exit(0)
