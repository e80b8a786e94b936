"""The lake: immutable files in a folder or on S3, and their formats."""

from __future__ import annotations

from pathlib import Path

from gaitprint._store.lake.base import Lake
from gaitprint._store.lake.local import LocalLake
from gaitprint.plugin import InputError

LAKE_FOLDER = "lake"


def open_lake(url: str, s3_endpoint: str | None, setting: str = "lake_url") -> Lake:
    """Open the folder or S3 prefix at `url`, which an error attributes to `setting`."""
    if url.startswith("s3://"):
        from gaitprint._store.lake.s3 import S3Lake

        return S3Lake(url, s3_endpoint, setting)
    folder = url.removeprefix("file://")
    if "://" in folder:
        raise InputError(
            f"{setting} is not understood; write s3://BUCKET/PREFIX or a folder's path",
            code="INVALID_SETTING",
        )
    return LocalLake(Path(folder).expanduser().absolute())
