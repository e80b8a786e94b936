"""Writes the canonical table."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from gaitprint.plugin import InputError, Recording


def write_table(recording: Recording, path: Path) -> None:
    """Write every sample of `recording` to `path` as a canonical table."""
    columns = {"time_s": recording.time_s, **recording.channels}
    rows = np.column_stack(list(columns.values()))
    formats = ["%.15g"] + ["%.9g"] * len(recording.channels)
    try:
        with path.open("w", encoding="ascii", newline="") as file, _removed_on_failure(path):
            np.savetxt(file, rows, formats, delimiter=",", header=",".join(columns), comments="")
            file.flush()
    except OSError as error:
        raise InputError(
            f"cannot write the table ({error.strerror}); choose another path",
            code="UNWRITABLE_FILE",
        ) from None


@contextmanager
def _removed_on_failure(path: Path) -> Iterator[None]:
    """Leave no half of a table, which could be read as a whole one."""
    try:
        yield
    except BaseException:
        if path.is_file() and not path.is_symlink():
            path.unlink()
        raise
