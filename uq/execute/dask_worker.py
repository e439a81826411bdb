"""Running chunks on a cluster's worker, which keeps a model ready between them."""

import pickle
import threading
import time

from uq.execute.chunks import Evaluator, timed

IDLE_SECONDS = 10.0
"""A model unused for this long is dropped, with any process that it started."""

_lock = threading.Lock()
_kept: dict[bytes, "_Kept"] = {}


class _Kept:
    def __init__(self, pickled: bytes) -> None:
        self.evaluator: Evaluator = pickle.loads(pickled)[1]
        self.users, self.last_used = 0, time.monotonic()
        threading.Thread(target=self._expire, args=(pickled,), daemon=True).start()

    def _expire(self, key: bytes) -> None:
        while True:
            time.sleep(IDLE_SECONDS / 4)
            with _lock:
                if not self.users and time.monotonic() > self.last_used + IDLE_SECONDS:
                    del _kept[key]
                    break
        self.evaluator.close()


def run(evaluator: bytes, chunk: bytes) -> bytes:
    """The pickled batch, and the seconds that it took."""
    with _lock:
        if evaluator not in _kept:
            _kept[evaluator] = _Kept(evaluator)
        kept = _kept[evaluator]
        kept.users += 1
    try:
        kept.evaluator.prepare()
        return pickle.dumps(timed(kept.evaluator, pickle.loads(chunk)))
    finally:
        with _lock:
            kept.users, kept.last_used = kept.users - 1, time.monotonic()
