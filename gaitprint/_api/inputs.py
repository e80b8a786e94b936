"""What the operations take."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO, Literal, TypeAlias

from gaitprint.plugin import ReadOptions, Recording

Source: TypeAlias = str | os.PathLike[str] | BinaryIO | Recording
"""A device file, by path or open in binary mode, or plain sample arrays."""

Sources: TypeAlias = Source | Sequence[Source]
"""One or several recordings of the same person."""

Metric: TypeAlias = Literal["vaf", "mae"]

ModelSettings: TypeAlias = Mapping[str, Mapping[str, object]]
"""Settings by model name. A value may be written as text, as on the command line."""

DEFAULT_GALLERY = "default"
FUSED = "fused"
DEFAULT_TOP = 5
DEFAULT_FPIR = 0.01
DEFAULT_FMR = 0.001
DEFAULT_PAGE_SIZE = 100


@dataclass(frozen=True, kw_only=True)
class Consent:
    """A record of a subject's consent.

    Attributes:
        reference: Where the consent is filed, or what it covers.
        expire_time: From this time on the subject is not searched. It needs a time zone. None means
            never.
    """

    reference: str = ""
    expire_time: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class EnrolItem:
    """One subject of a bulk enrolment.

    Attributes:
        subject: The subject's name.
        sources: One source, or a list of sources of this person.
        options: What the files do not state themselves, such as their rate or unit.
        attributes: Free text to keep with the subject.
        consent: The subject's consent.
        request_id: An idempotency key: a repeat with the same id takes effect once.
    """

    subject: str
    sources: Sources
    options: ReadOptions | None = None
    attributes: Mapping[str, str] | None = None
    consent: Consent | None = None
    request_id: str | None = None


def each_source(sources: Sources) -> list[Source]:
    """Return one source or several as a list."""
    if isinstance(sources, Sequence) and not isinstance(sources, str):
        return list(sources)
    return [sources]
