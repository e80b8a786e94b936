"""Writes the canonical table."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from gaitprint.plugin import InputError, Recording


def write_table(recording: Recording, path: Path) -> None:
    """Write every sample of `recording` to `path` as a canonical table."""
    columns = {"time_s": recording.time_s, **recording.channels}
    rows = np.column_stack(list(columns.values()))
    formats = ["%.15g"] + ["%.9g"] * len(recording.channels)
    try:
        with path.open("w", encoding="ascii", newline="") as file:
            np.savetxt(file, rows, formats, delimiter=",", header=",".join(columns), comments="")
    except OSError as error:
        raise InputError(
            f"cannot write the table ({error.strerror}); choose another path",
            code="UNWRITABLE_FILE",
        ) from None
