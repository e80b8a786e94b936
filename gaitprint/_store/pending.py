"""The lake's list of pending files: those that are to be deleted unless the catalog lists them.

A replaced file can be deleted only after the commit, and so after the write lock was released. The
list tells whoever takes the lock in between, or after a crash, that the file is no orphan. It also
names the files that a restore is copying in, since those may hold people who were erased since.

It is changed only under the write lock.
"""

from __future__ import annotations

from collections.abc import Collection

from gaitprint._store.errors import DamagedFileError
from gaitprint._store.lake.base import Lake
from gaitprint._store.records import FileKind

_LIST = "_pending.txt"


def read(lake: Lake) -> set[str]:
    """Return the pending paths."""
    try:
        lines = lake.read(_LIST).decode(errors="replace").splitlines()
    except DamagedFileError:
        return set()
    return {line for line in lines if line.split("/")[0] in list(FileKind) and ".." not in line}


def add(lake: Lake, paths: Collection[str]) -> None:
    """Put paths on the list."""
    if paths:
        lake.write(_LIST, "\n".join(read(lake).union(paths)).encode())


def remove(lake: Lake, paths: Collection[str]) -> None:
    """Take paths off the list, and delete it once it is empty."""
    if others := read(lake).difference(paths):
        lake.write(_LIST, "\n".join(others).encode())
    else:
        lake.delete([_LIST])
