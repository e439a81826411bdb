"""Stores every point that was run, so that it serves every term, cut, output and time.

A search is a generator: it yields the points that it needs, and is sent their rows in the cache.
So the searches of all terms advance together, and the model is run in a few large batches.
"""

from collections.abc import Generator, Iterable
from typing import TypeVar

import numpy as np

from uq.analysis.fuzzy.response import Response, zero_or_one
from uq.arrays import Floats, Ints

T = TypeVar("T")
Search = Generator[Floats, Ints, T]


class EvaluationCache:
    """The points that were run and the response at each. Rows from `size` on are not yet in use.

    A *target* is one bound to find: first the lower bound of each column, and then each upper one.
    Its *score* is the value, negated for a lower bound, so that every search maximises.
    """

    def __init__(self, response: Response, max_points: int) -> None:
        self.response, self.max_points = response, max_points
        self.size = 0
        self.points = np.empty((0, len(response.names)))
        self.results = response.allocate(0)
        self.n_columns = len(response.columns)
        self.binary = np.ones(self.n_columns, dtype=bool)
        """Whether a column has been 0 or 1 at every point, so that it has no gradient."""
        self._rows: dict[bytes, int] = {}

    def add(self, points: Floats) -> Ints | None:
        """Run the new points and return the rows of all, or None if that passes `max_points`."""
        points = np.ascontiguousarray(points + 0.0)  # The sum makes -0.0 and 0.0 one point.
        keys = points.view(f"V{points.itemsize * points.shape[1]}").ravel().tolist()
        known = self._rows
        rows = np.array([known.setdefault(key, len(known)) for key in keys], dtype=np.intp)
        if len(known) > self.max_points:
            return None
        if len(known) > len(self.points):
            capacity = min(self.max_points, len(known) * 3 // 2)
            points_so_far, results_so_far = self.points[: self.size], self.results[: self.size]
            self.points = np.empty((capacity, points.shape[1]))
            self.results = self.response.allocate(capacity)
            self.points[: self.size], self.results[: self.size] = points_so_far, results_so_far
        if len(known) > self.size:
            new = slice(self.size, len(known))
            self.points[rows] = points
            self.response.evaluate_into(self.points[new], self.results[new])
            self.binary &= zero_or_one(self.results["values"][new])
            self.size = len(known)
        return rows

    def scores(self, rows: Ints, targets: Ints) -> Floats:
        """Return the score of each target at each row, or NaN where the run failed."""
        values = self.results["values"][rows, targets % self.n_columns]
        return np.where(targets < self.n_columns, -values, values)

    def run_searches(self, searches: Iterable[Search[None]]) -> None:
        """Advance the searches together until all have ended, or the cache is full."""
        requests = {search: next(search) for search in searches}
        while requests:
            rows = self.add(np.concatenate(list(requests.values())))
            if rows is None:
                return
            ends = np.cumsum([len(points) for points in requests.values()])
            for search, own in zip(list(requests), np.split(rows, ends[:-1]), strict=True):
                try:
                    requests[search] = search.send(own)
                except StopIteration:
                    del requests[search]
