"""Every point tried so far. Each is run once, and then serves every term, cut, output and time.

A search is a generator: it yields the points that it needs, and is sent their rows in the pool.
So the searches of all terms advance together, and the model sees few, large designs.
"""

from collections.abc import Generator, Iterable
from typing import TypeVar

import numpy as np

from uq.analysis.fuzzy.response import Response, zero_or_one
from uq.arrays import Floats, Ints

T = TypeVar("T")
Search = Generator[Floats, Ints, T]


class EvaluationCache:
    """Points and the response at them. Rows from `size` on are spare room.

    A *target* is one end of one column's cuts: first every column's low end, then every high end.
    Its *score* is the value, negated for a low end, so that more is always better.
    """

    def __init__(self, response: Response, most: int) -> None:
        self.response, self.most = response, most
        self.size = 0
        self.points = np.empty((0, len(response.names)))
        self.reading = response.blank(0)
        self.count = len(response.columns)
        self.binary = np.ones(self.count, dtype=bool)
        """Whether a column has been 0 or 1 at every point, so that it has no slope to follow."""
        self._rows: dict[bytes, int] = {}

    def add(self, points: Floats) -> Ints | None:
        """The rows of `points`, running those that are new; None if that would be too many."""
        points = np.ascontiguousarray(points + 0.0)  # The sum makes -0.0 and 0.0 one point.
        keys = points.view(f"V{points.itemsize * points.shape[1]}").ravel().tolist()
        known = self._rows
        rows = np.array([known.setdefault(key, len(known)) for key in keys], dtype=np.intp)
        if len(known) > self.most:
            return None
        if len(known) > self.size:
            self._make_room(len(known))
            new = slice(self.size, len(known))
            self.points[rows] = points
            self.response.read(self.points[new], self.reading, self.size)
            self.binary &= zero_or_one(self.reading.values[new])
            self.size = len(known)
        return rows

    def scores(self, rows: Ints, targets: Ints) -> Floats:
        """NaN where the run failed."""
        values = self.reading.values[rows, targets % self.count]
        return np.where(targets < self.count, -values, values)

    def serve(self, searches: Iterable[Search[None]]) -> None:
        """Advance the searches in step until all have ended, or the runs allowed are used up."""
        asked = {search: next(search) for search in searches}
        while asked:
            rows = self.add(np.concatenate(list(asked.values())))
            if rows is None:
                return
            ends = np.cumsum([len(points) for points in asked.values()])
            for search, own in zip(list(asked), np.split(rows, ends[:-1]), strict=True):
                try:
                    asked[search] = search.send(own)
                except StopIteration:
                    del asked[search]

    def _make_room(self, size: int) -> None:
        if size > len(self.points):
            room = min(self.most, size * 3 // 2)
            points, reading = np.empty((room, self.points.shape[1])), self.response.blank(room)
            points[: self.size] = self.points[: self.size]
            for name, array in vars(self.reading).items():
                getattr(reading, name)[: self.size] = array[: self.size]
            self.points, self.reading = points, reading
