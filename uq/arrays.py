"""Type aliases for NumPy arrays, and functions that pick evenly spaced indices."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]


def spaced(n: int, count: int) -> Ints:
    """Return `count` evenly spaced indices of n items, from the first to the last."""
    return np.linspace(0, n - 1, count).round().astype(np.intp)


def spaced_to_last(n: int, count: int) -> Ints:
    """Divide n items into `count` equal parts, and return the last index of each part."""
    return np.arange(1, count + 1) * n // count - 1
