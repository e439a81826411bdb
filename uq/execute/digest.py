"""Compute the hashes that identify stored runs, so that a later study can reuse them."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata

import numpy as np

from uq.arrays import Floats
from uq.version import __version__


def digest(*parts: bytes | memoryview | str | Floats) -> str:
    """Return 32 hexadecimal digits of a SHA-256 hash, which change when any part does."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, str):
            part = part.encode("utf-8", "backslashreplace")
        view = np.ascontiguousarray(part).data if isinstance(part, np.ndarray) else memoryview(part)
        total.update(view.nbytes.to_bytes(8, "little"))
        total.update(view)
    return total.hexdigest()[:32]


def versions(packages: Iterable[str]) -> dict[str, str]:
    """Return the versions of uq and of those `packages` that are installed."""
    found = {"uq": __version__}
    for name in packages:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found
