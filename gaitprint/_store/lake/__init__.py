"""The lake: immutable files in a folder or on S3, and their formats."""

from __future__ import annotations

from pathlib import Path

from gaitprint._store.lake.base import Lake
from gaitprint._store.lake.local import LocalLake
from gaitprint.plugin import InputError

LAKE_FOLDER = "lake"


def open_lake(home: Path, url: str | None, s3_endpoint: str | None) -> Lake:
    """Open the lake at `url`, or the one in `home`."""
    if url is None:
        return LocalLake(home / LAKE_FOLDER)
    if url.startswith("s3://"):
        from gaitprint._store.lake.s3 import S3Lake

        return S3Lake(url, s3_endpoint)
    folder = url.removeprefix("file://")
    if "://" in folder:
        raise InputError(
            "lake_url is not understood; write s3://BUCKET/PREFIX or a folder's path",
            code="INVALID_SETTING",
        )
    return LocalLake(Path(folder).expanduser().absolute())
