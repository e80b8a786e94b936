"""Looking into a store's folder while its upkeep may be replacing files."""

import os
from contextlib import suppress
from pathlib import Path


def files_in(folder):
    """List the files under a folder. Unlike `rglob`, this survives a folder's removal."""
    return [Path(parent, name) for parent, _, names in os.walk(folder) for name in names]


def contents_of(folder):
    """Read every file under a folder, starting again if one is replaced meanwhile."""
    while True:
        with suppress(FileNotFoundError):
            return [path.read_bytes() for path in files_in(folder)]
