"""The lake on S3-compatible storage."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import parse_qs, unquote

from pyarrow import ArrowInvalid, fs

from gaitprint._store.errors import DamagedFileError
from gaitprint._store.lake.base import Lake, R, T
from gaitprint.plugin import InputError, UnavailableError

_PARALLEL_READS = 16
_MAX_SPANS = 8


class S3Lake(Lake):
    """The objects under s3://[KEY:SECRET@]BUCKET[/PREFIX][?region=REGION]."""

    def __init__(self, url: str, endpoint: str | None, setting: str) -> None:
        # A secret often has a slash, at which `urlsplit` would take the rest of it for the path.
        keys, _, place = url.removeprefix("s3://").rpartition("@")
        access_key, _, secret_key = keys.partition(":")
        root, _, query = place.partition("?")
        if not re.match(r"[\w.-]+(/|$)", root) or bool(access_key) != bool(secret_key):
            raise InputError(
                f"{setting} is incomplete; "
                "write s3://BUCKET/PREFIX or s3://KEY:SECRET@BUCKET/PREFIX",
                code="INVALID_SETTING",
            )
        regions = [
            *parse_qs(query).get("region", ()),
            os.environ.get("AWS_REGION"),
            os.environ.get("AWS_DEFAULT_REGION"),
            "us-east-1",
        ]
        self._root = root.rstrip("/")
        self.location = f"s3://{self._root}"
        self._objects = fs.S3FileSystem(
            access_key=unquote(access_key) or None,
            secret_key=unquote(secret_key) or None,
            region=next(filter(None, regions)),
            endpoint_override=endpoint,
            allow_delayed_open=True,
            connect_timeout=5,
            request_timeout=30,
        )

    def write(self, path: str, content: bytes) -> None:
        with (
            self._reaching(),
            self._objects.open_output_stream(f"{self._root}/{path}", compression=None) as stream,
        ):
            stream.write(content)

    def read(self, path: str) -> bytes:
        with self._reading(path) as file:
            return bytes(file.read())

    def read_spans(self, path: str, spans: Sequence[tuple[int, int]]) -> list[bytes]:
        if len(spans) > _MAX_SPANS:
            content = self.read(path)
            return [content[offset : offset + length] for offset, length in spans]
        with self._reading(path) as file:
            return [
                file.read_at(length, offset) if offset < file.size() else b""
                for offset, length in spans
            ]

    def delete(self, paths: Iterable[str]) -> None:
        def delete_one(path: str) -> None:
            with self._reaching(), suppress(FileNotFoundError):
                self._objects.delete_file(f"{self._root}/{path}")

        self.each(delete_one, paths)

    def paths(self, folder: str) -> list[str]:
        selector = fs.FileSelector(f"{self._root}/{folder}", allow_not_found=True, recursive=True)
        with self._reaching():
            found = self._objects.get_file_info(selector)
        return [info.path.removeprefix(f"{self._root}/") for info in found if info.is_file]

    def arrow(self) -> tuple[Any, str]:
        return self._objects, self._root

    def each(self, read: Callable[[T], R], items: Iterable[T]) -> list[R]:
        with ThreadPoolExecutor(_PARALLEL_READS) as pool:
            return list(pool.map(read, items))

    @contextmanager
    def _reading(self, path: str) -> Iterator[Any]:
        with self._reaching():
            try:
                with self._objects.open_input_file(f"{self._root}/{path}") as file:
                    yield file
            except OSError as error:
                # An object that is deleted after it was opened fails as a plain OSError.
                if isinstance(error, FileNotFoundError) or "NO_SUCH_KEY" in str(error):
                    raise DamagedFileError(path, missing=True) from None
                raise

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ArrowInvalid) as error:
            cause = " ".join(str(error).rpartition("AWS Error ")[2].split())
            raise UnavailableError(
                f"cannot use the lake {self.location} ({cause}); "
                "check that the bucket exists, s3_endpoint and the keys",
                code="LAKE_UNREACHABLE",
            ) from None
