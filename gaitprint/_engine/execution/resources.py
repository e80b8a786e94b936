"""How many cores and how much memory this process may use, within its cgroup's limits.

A limit on any ancestor of the process's cgroup binds it too, so each is read, in the layouts of
both cgroup v1 and v2. Where there are no cgroups, there are no limits.
"""

from __future__ import annotations

import ctypes
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_ROOT = Path("/")
# cgroup v1 writes "no limit" as the largest whole number of pages.
_UNLIMITED_BYTES = 2**62


def release_freed_memory() -> None:
    """Return free memory to the system. glibc would keep it for the thread that had used it."""
    with suppress(AttributeError, OSError, TypeError):  # another C library
        ctypes.CDLL(None).malloc_trim(0)


def usable_cores(root: Path = _ROOT) -> int:
    """Count the cores that the process may run on, or its CPU quota rounded up if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    counts = [cores or 1]
    for group in _cgroups(root, "cpu"):
        v1 = _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        match _words(group / "cpu.max") or v1:
            case [quota, period] if quota.isdecimal() and period.isdecimal():
                counts.append(math.ceil(int(quota) / int(period)))
    return max(min(counts), 1)


def spare_memory_bytes(root: Path = _ROOT) -> float:
    """Return how much more memory fits under the cgroup's limit; infinity if there is none.

    The page cache does not count as used, since the kernel reclaims it before it kills anything.
    """
    spare = math.inf
    for group in _cgroups(root, "memory"):
        match _words(group / "memory.max") or _words(group / "memory.limit_in_bytes"):
            case [limit] if limit.isdecimal() and int(limit) < _UNLIMITED_BYTES:
                words = _words(group / "memory.stat")
                stat = dict(zip(words[::2], words[1::2], strict=False))
                used = stat.get("anon") or stat.get("total_rss") or 0
                spare = min(spare, max(int(limit) - int(used), 0))
    return spare


def _cgroups(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of the process's cgroup and its ancestors.

    A container may see only its own cgroup, mounted as the topmost. The other folders are then
    absent, and read as having no limit.
    """
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            own = PurePosixPath(path.lstrip("/"))
            yield from (mount / folder for folder in (own, *own.parents))


def _words(file: Path) -> list[str]:
    return _read(file).split()


def _read(file: Path) -> str:
    try:
        return file.read_text(errors="replace")
    except OSError:
        return ""


CORES = usable_cores()
