"""The data classes that the store takes and returns."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint._api.inputs import Consent
from gaitprint._api.results import KeptWalk
from gaitprint.plugin import Arrays, Walk

Keys: TypeAlias = NDArray[np.int64]
"""Subjects' keys. They rise in enrolment order, with gaps, and are never used again."""

AnyKeys: TypeAlias = Sequence[int] | Keys


class FileKind(StrEnum):
    """A file's kind of content, which is also its top folder in the lake."""

    WALKS = "walks"
    PROBES = "probes"
    TEMPLATES = "templates"
    DERIVED = "derived"
    IDENTIFICATIONS = "identifications"
    AUDIT = "audit"


class Owner(NamedTuple):
    """The subject that a walk or a template belongs to."""

    key: int
    id: str


@dataclass(frozen=True)
class ModelSpec:
    """A model's name, version and settings (plain JSON). Templates compare only within one."""

    name: str
    version: int
    settings: Mapping[str, Any]

    @cached_property
    def id(self) -> str:
        """The same for equal specifications, in every process and release."""
        text = json.dumps([self.name, self.version, dict(self.settings)], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    def as_json(self) -> dict[str, Any]:
        """Return the fields as plain values."""
        return {"name": self.name, "version": self.version, "settings": dict(self.settings)}


GallerySetup: TypeAlias = Callable[[Walk], tuple[Sequence[str], Sequence[ModelSpec]]]
"""Chooses a gallery's channels and models from one of its walks."""


@dataclass(frozen=True, kw_only=True)
class GalleryRow:
    """A gallery at one moment.

    Attributes:
        cohort: The name of the gallery that calibrates this one.
        revision: Rises with every change to the gallery or to one of its subjects.
        erasures: Rises whenever something is erased here or in the cohort gallery, and at a
            restore. A process that sees it rise must drop what it has cached.
        options: Settings of this gallery, as a JSON object that the store does not interpret.
    """

    id: str
    name: str
    channels: tuple[str, ...]
    models: tuple[ModelSpec, ...]
    cohort: str | None
    subject_count: int
    walk_count: int
    revision: int
    erasures: int
    create_time: datetime
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class GalleryPlan:
    """The channels and models that an enrolment was fitted for.

    Attributes:
        base: The gallery as it was read; None if it did not exist.
        options: The gallery's options if the enrolment creates it. They are otherwise ignored.
    """

    name: str
    base: GalleryRow | None
    channels: tuple[str, ...]
    models: tuple[ModelSpec, ...]
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class SubjectRow:
    """A subject at one moment.

    Attributes:
        digests: The `walk_digest` of each of `walks`.
        revision: The gallery's revision when the subject last changed.
    """

    key: int
    id: str
    name: str
    attributes: Mapping[str, str]
    consent: Consent | None
    walks: tuple[KeptWalk, ...]
    digests: tuple[str, ...]
    revision: int
    create_time: datetime


@dataclass(frozen=True, eq=False)
class Roster:
    """Subjects in enrolment order. `expire_s` is Unix time, and infinite without an expiry."""

    keys: Keys
    revisions: NDArray[np.int64]
    expire_s: NDArray[np.float64]


@dataclass(frozen=True)
class NewWalk:
    """A walk to keep, and the sensor that read it."""

    sensor: str
    walk: Walk


def walk_digest(walk: Walk) -> str:
    """Return a hash of a walk's channel names and samples, by which duplicates are recognised."""
    digest = hashlib.sha256(",".join(walk.channels).encode())
    digest.update(np.ascontiguousarray(walk.samples, "<f8").data)
    return digest.hexdigest()[:32]


@dataclass(frozen=True)
class Request:
    """A write's idempotency key and a fingerprint of its arguments. Only hashes are stored."""

    id: str
    fingerprint: str = ""


@dataclass(frozen=True, kw_only=True)
class Receipt:
    """A write's stored outcome, for answering a retry. It outlives erasure, so has no names."""

    subject_key: int | None = None
    walk_ids: tuple[str, ...] = ()
    result: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A subject to enrol or add to.

    Attributes:
        base: The subject as it was read; None for a new one.
        walks: Those to add.
        templates: By model name, all that the subject is to have; None keeps the present ones.
        attributes: None keeps the present ones. The same holds for `consent`.
    """

    name: str
    base: SubjectRow | None = None
    walks: Sequence[NewWalk] = ()
    templates: Mapping[str, Arrays] | None = None
    attributes: Mapping[str, str] | None = None
    consent: Consent | None = None
    request: Request | None = None


@dataclass(frozen=True, eq=False)
class Stack:
    """Templates stacked on axis 0, in the order requested. Unreadable ones are left out.

    Attributes:
        arrays: Empty if `keys` is.
        damaged: The damaged files that held requested templates.
    """

    keys: Keys
    arrays: Arrays
    damaged: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Token:
    """A token without its secret. Empty `galleries` means all."""

    id: str
    name: str
    scopes: tuple[str, ...]
    galleries: tuple[str, ...]
    create_time: datetime
    revoke_time: datetime | None


@dataclass(frozen=True, kw_only=True)
class Ranked:
    """One candidate of a kept identification."""

    subject_id: str
    score: float
    vaf: float | None = None
    mae: float | None = None


@dataclass(frozen=True, kw_only=True)
class ProbeDigest:
    """The digest of an accepted probe, and the id of the request or call that brought it."""

    digest: bytes
    create_time: datetime
    request_id: str | None = None


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Something that a check found, or that a repair did.

    Attributes:
        code: One of those that docs/reference/lake.md lists.
        harmless: Whether the store is sound in spite of it.
    """

    code: str
    message: str
    path: str | None = None
    harmless: bool = False


@dataclass(frozen=True, kw_only=True)
class Check:
    """How much a check read, and what it found."""

    files: int
    bytes: int
    problems: tuple[Problem, ...]


@dataclass(frozen=True, kw_only=True)
class Compaction:
    """The number of files in the lake before and after a compaction."""

    files_before: int
    files_after: int


@dataclass(frozen=True, kw_only=True)
class Transfer:
    """How much a backup, restore or copy moved."""

    galleries: int
    subjects: int
    files: int
    bytes: int


@dataclass(frozen=True, kw_only=True)
class Erased:
    """How much of a restored state had since been erased or revoked.

    Attributes:
        subjects: Those of the deleted galleries are included.
        walks: Those that were removed from subjects who remain.
    """

    galleries: int = 0
    subjects: int = 0
    walks: int = 0
    tokens: int = 0

    def describe(self) -> str:
        """Return a list such as "1 gallery, 2 subjects", which is empty if all counts are 0."""
        nouns = {"galleries": "gallery", "subjects": "subject", "walks": "walk", "tokens": "token"}
        counts = ((many, one, getattr(self, many)) for many, one in nouns.items())
        return ", ".join(f"{n:,} {one if n == 1 else many}" for many, one, n in counts if n)


@dataclass(frozen=True, kw_only=True)
class Restoration(Transfer):
    """What a restore did. `galleries` and `subjects` count what the store then holds.

    Attributes:
        erased: What the backup held that the erasure record names.
        revived: Whether that was brought back, tokens aside, instead of being erased again.
    """

    erased: Erased
    revived: bool
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class QueryResult:
    """The answer to a query. `warnings` names the files that could not be read."""

    columns: tuple[str, ...]
    rows: tuple[tuple[Any, ...], ...]
    warnings: tuple[str, ...]
