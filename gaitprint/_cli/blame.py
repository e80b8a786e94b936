"""Names the file that a refusal is about. The service's messages hold no file names."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gaitprint.commands import naming
from gaitprint.plugin import GaitprintError, ReadOptions, UnusableWalkError

if TYPE_CHECKING:
    from gaitprint._api.service import Service


@contextmanager
def blaming(service: Service, files: Sequence[str], options: ReadOptions) -> Iterator[None]:
    """Put the name of the file at fault, or else of them all, before a refusal's message."""
    from gaitprint._evaluation.enrolling import is_refusal

    try:
        yield
    except GaitprintError as error:
        if not is_refusal(error):
            raise
        if len(files) > 1:
            for file in files:
                _check(service, file, options)
        with naming(", ".join(files)):
            raise


def _check(service: Service, file: str, options: ReadOptions) -> None:
    with naming(file):
        found = service.inspect(file, options=options)
        if found.reason:
            raise UnusableWalkError(found.reason, code=found.code)
