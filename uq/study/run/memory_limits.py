"""Find how much more memory this process may use, under the limits that apply to it."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_CGROUP_FILES = {
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
    "cgroup2": ("memory.max", "memory.current", ""),
}
"""For each version of Linux control groups: the limit's file, the usage's, and a key prefix."""


def available_memory(proc: Path = Path("/proc/self")) -> tuple[int, str]:
    """Return the free bytes, and the name of the limit that sets them (empty for the machine)."""
    limits = [(psutil.virtual_memory().available, ""), *_slurm_limits(), *_resource_limits()]
    with suppress(OSError, ValueError):  # Only Linux has control groups.
        limits += _cgroup_limits(proc)
    free, name = min(limits)
    return max(free, 0), name


def _slurm_limits() -> Iterator[tuple[int, str]]:
    """Yield the free bytes under a SLURM job's limit, which is in mebibytes, or 0 for none."""

    def number(name: str) -> int:
        text = os.environ.get(f"SLURM_{name}", "")
        return int(text) if text.isdecimal() else 0

    cpus = number("CPUS_ON_NODE") or number("CPUS_PER_TASK") or 1
    if limit := number("MEM_PER_NODE") or number("MEM_PER_CPU") * cpus:
        yield limit * 2**20 - psutil.Process().memory_info().rss, "the SLURM job's limit (--mem)"


def _resource_limits() -> Iterator[tuple[int, str]]:
    """Yield the free bytes under each `ulimit`. Only Linux and FreeBSD enforce these limits."""
    process = psutil.Process()
    if hasattr(process, "rlimit"):
        used = process.memory_info()
        kinds = (psutil.RLIMIT_AS, used.vms, "-v"), (psutil.RLIMIT_DATA, used.data, "-d")
        for kind, size, flag in kinds:
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield limit - size, f"the limit set by `ulimit {flag}`"


def _cgroup_limits(proc: Path) -> Iterator[tuple[int, str]]:
    """Yield the free bytes of each control group, with its file cache, which can be freed."""
    for folder, version in _cgroup_folders(proc):
        limit, usage, prefix = _CGROUP_FILES[version]
        with suppress(OSError, ValueError):  # A group with no limit has no file, or says "max".
            free = int(_read(folder / limit))
            with suppress(OSError):
                free -= int(_read(folder / usage))
                stat = _read(folder / "memory.stat")
                free += sum(map(int, re.findall(rf"(?m)^{prefix}(?:in)?active_file (\d+)", stat)))
            yield free, "the limit of this container or job (cgroup)"


def _cgroup_folders(proc: Path) -> Iterator[tuple[Path, str]]:
    """Yield this process's memory group and each group above it, since all their limits apply."""
    groups = {}
    for line in _read(proc / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _read(proc / "mountinfo").splitlines():
        mount, _, filesystem = line.partition(" - ")
        if (version := filesystem.partition(" ")[0]) in groups:
            # A container may mount only its own part of the tree, which starts at `root`.
            root, point = mount.split()[3:5]
            group = groups[version]
            own = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            for part in (own, *own.parents):
                yield Path(point.replace("\\040", " "), part), version


def _read(file: Path) -> str:
    return file.read_text(encoding="utf-8", errors="replace")
