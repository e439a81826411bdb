"""Run chunks inside a Dask worker, which keeps each model loaded from one chunk to the next."""

import pickle
import threading
import time

from uq.execute.chunks import Evaluator, timed

MAX_IDLE_SECONDS = 10.0
"""A model unused for this long is dropped, with any process that it started."""

_lock = threading.Lock()
_cache: dict[bytes, "_CachedEvaluator"] = {}


class _CachedEvaluator:
    def __init__(self, pickled: bytes) -> None:
        self.evaluator: Evaluator = pickle.loads(pickled)[1]
        self.active_calls, self.last_used = 0, time.monotonic()
        threading.Thread(target=self._expire, args=(pickled,), daemon=True).start()

    def _expire(self, key: bytes) -> None:
        while True:
            time.sleep(MAX_IDLE_SECONDS / 4)
            with _lock:
                if not self.active_calls and time.monotonic() > self.last_used + MAX_IDLE_SECONDS:
                    del _cache[key]
                    break
        self.evaluator.close()


def run(evaluator: bytes, chunk: bytes) -> bytes:
    """Run a pickled chunk, and return a pickle of its results and the seconds that it took."""
    with _lock:
        if evaluator not in _cache:
            _cache[evaluator] = _CachedEvaluator(evaluator)
        cached = _cache[evaluator]
        cached.active_calls += 1
    try:
        cached.evaluator.prepare()
        return pickle.dumps(timed(cached.evaluator, pickle.loads(chunk)))
    finally:
        with _lock:
            cached.active_calls, cached.last_used = cached.active_calls - 1, time.monotonic()
