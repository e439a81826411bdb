"""The lock that keeps two processes from writing to one results folder."""

import os
import platform
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from uq.errors import InputError

_BUSY = (
    "{}: another uq is writing to this folder\n"
    "Wait for it to finish, or choose another folder with --out."
)


def lock_folder(folder: Path) -> ExitStack:
    """Lock the folder until the returned stack is closed. Raise `InputError` if it is in use."""
    import filelock

    stack = ExitStack()
    if _has_system_locks(folder):
        # The system frees this lock when its process dies, however it dies.
        try:
            stack.enter_context(filelock.FileLock(folder / ".uq-lock", timeout=0))
        except filelock.Timeout:
            raise InputError(_BUSY.format(folder)) from None
    else:
        stack.callback(_create_pid_file(folder / ".uq-lock-pid").unlink, missing_ok=True)
    return stack


def _has_system_locks(folder: Path) -> bool:
    """Try `flock`, which some network file systems lack.

    On those, filelock raises or reports that the lock is held, depending on its version.
    """
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as file:
            try:
                fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True


def _create_pid_file(file: Path) -> Path:
    """Create a file that names this process, in place of one left by a killed process."""
    with suppress(FileNotFoundError):
        pid, _, host = file.read_text(encoding="utf-8", errors="replace").partition(" ")
        if host == platform.node() and pid.isdecimal() and not psutil.pid_exists(int(pid)):
            file.unlink()
    try:
        with file.open("x", encoding="utf-8") as stream:
            stream.write(f"{os.getpid()} {platform.node()}")
    except FileExistsError:
        hint = f"If no uq is running on any machine, delete {file}."
        raise InputError(f"{_BUSY.format(file.parent)} {hint}") from None
    return file
