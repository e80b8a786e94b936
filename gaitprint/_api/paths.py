"""Opens the path of a recording: a file, or a folder with a file for each frame."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
import zipfile
from collections import Counter
from pathlib import Path
from typing import BinaryIO, cast

# Only such files are taken, so that naming the wrong folder sends nothing private to a server.
_FRAME = re.compile(r"(?!\.)(.*?)\d+(\D*\.(?:json|txt))")
_LEAST_FRAMES = 2
_IN_MEMORY_BYTES = 32 * 1024**2


def open_path(path: str | os.PathLike[str]) -> BinaryIO:
    """Open a file, or pack a folder's numbered frames as a zip archive. The caller closes it.

    Raises:
        OSError: The path cannot be read, or is a folder without frames.
    """
    path = Path(path)
    frames = _frames(path) if path.is_dir() else []
    if len(frames) < _LEAST_FRAMES:
        return path.open("rb")
    packed = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
    try:
        with zipfile.ZipFile(packed, "w") as archive:
            for frame in frames:
                # A bare ZipInfo has a fixed date, so the same frames give the same bytes.
                with frame.open("rb") as file, archive.open(zipfile.ZipInfo(frame.name), "w") as to:
                    shutil.copyfileobj(file, to)
    except BaseException:
        packed.close()
        raise
    packed.seek(0)
    return cast("BinaryIO", packed)


def _frames(folder: Path) -> list[Path]:
    """Return the files whose names differ from another's only in their last number."""
    matches = {file: _FRAME.fullmatch(file.name) for file in sorted(folder.iterdir())}
    series = {file: match.groups() for file, match in matches.items() if match and file.is_file()}
    counts = Counter(series.values())
    return [file for file, name in series.items() if counts[name] >= _LEAST_FRAMES]
