"""Cache machine code on disk. Any error here is ignored, and only costs a new compilation."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

from uq.files.text import expand_home

MAX_FILES = 2000
"""When the cache holds more files than this, the older half is removed."""

_SUFFIX = ".uqkernel"


def folder() -> Path:
    return expand_home(os.environ.get("UQ_CACHE_DIR") or platformdirs.user_cache_dir("uq", False))


def _checksum(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def read(key: str) -> bytes | None:
    """Return the code that is stored under a key, or None if it is missing or damaged."""
    try:
        content = (folder() / f"{key}{_SUFFIX}").read_bytes()
    except OSError:
        return None
    checksum, code = content[:32], content[32:]
    return code if checksum == _checksum(key, code) else None


def write(key: str, code: bytes) -> None:
    """Store code by a rename, so that another process sees all of it or none."""
    with suppress(OSError):
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, partial = tempfile.mkstemp(dir=folder(), suffix=f".part{_SUFFIX}")
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_checksum(key, code) + code)
            Path(partial).replace(folder() / f"{key}{_SUFFIX}")
        finally:
            Path(partial).unlink(missing_ok=True)
        _prune()


def _prune() -> None:
    files = list(folder().glob(f"*{_SUFFIX}"))
    if len(files) > MAX_FILES:
        for path in sorted(files, key=lambda path: path.stat().st_mtime)[: len(files) // 2]:
            path.unlink(missing_ok=True)
