"""What the operations return. A field has the same name here, in the .proto and in `--json`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeAlias

from gaitprint._api.inputs import Consent

Decision: TypeAlias = Literal["match", "no_match", "undecided"]


@dataclass(frozen=True, kw_only=True)
class Span:
    """A stretch of a recording, on the recording's clock."""

    start_s: float
    end_s: float


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """What a recording holds, and whether it is a usable walk.

    Attributes:
        reason: Why it is not usable, with the cure; None if it is.
        code: The error code that enrolment and identification refuse it with; None if usable.
        regularity: How alike successive strides are, from 0 to 1.
        clipping: The share of samples at the end of the sensor's range, from 0 to 1.
        warnings: What was assumed or discarded while reading.
    """

    sensor: str
    rate_hz: float
    duration_s: float
    channels: tuple[str, ...]
    usable: bool
    reason: str | None
    code: str | None
    strides: int
    stride_s: float | None
    regularity: float | None
    bouts: tuple[Span, ...]
    gaps: tuple[Span, ...]
    clipping: float
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class GalleryModel:
    """An identity model as a gallery uses it. Settings are written as on the command line."""

    name: str
    version: int
    settings: Mapping[str, str]


@dataclass(frozen=True, kw_only=True)
class Gallery:
    """A set of subjects who were recorded with the same channels.

    Attributes:
        channels: Fixed by the first enrolment; empty until then.
        cohort: The gallery that calibrates this one; None if it calibrates itself.
        reject_duplicates: Whether an enrolment that matches another subject is refused.
        reject_replays: Whether a probe that copies an earlier recording is `no_match`.
    """

    name: str
    channels: tuple[str, ...]
    models: tuple[GalleryModel, ...]
    cohort: str | None
    subject_count: int
    walk_count: int
    create_time: datetime
    reject_duplicates: bool = False
    reject_replays: bool = False


@dataclass(frozen=True, kw_only=True)
class KeptWalk:
    """A walk that is kept for a subject."""

    id: str
    sensor: str
    duration_s: float
    strides: int
    stride_s: float
    create_time: datetime


@dataclass(frozen=True, kw_only=True)
class Subject:
    """An enrolled person. `id` is opaque, and stands for the person in the lake and the logs."""

    name: str
    id: str
    gallery: str
    attributes: Mapping[str, str]
    consent: Consent | None
    walks: tuple[KeptWalk, ...]
    create_time: datetime


@dataclass(frozen=True, kw_only=True)
class SubjectPage:
    """Some of a gallery's subjects. `next_page_token` is None on the last page."""

    subjects: tuple[Subject, ...]
    next_page_token: str | None


@dataclass(frozen=True, kw_only=True)
class Enrolment:
    """A subject after enrolment.

    Attributes:
        walk_ids: The walks that were added, without those that the subject already had.
        advice: Sentences on what to record next so that the subject is recognised more reliably.
    """

    subject: Subject
    walk_ids: tuple[str, ...]
    warnings: tuple[str, ...]
    advice: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Failure:
    """Why one item of many was refused."""

    code: str
    message: str


@dataclass(frozen=True, kw_only=True)
class EnrolOutcome:
    """What became of one item of a bulk enrolment: an enrolment or an error."""

    subject: str
    enrolment: Enrolment | None
    error: Failure | None


@dataclass(frozen=True, kw_only=True)
class ChannelFit:
    """How well a subject's model predicts one channel of a probe."""

    channel: str
    vaf: float
    mae: float


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One subject's similarity to a probe.

    Attributes:
        score: About -10 log10 of the false match rate: one impostor in 1,000 reaches 30.
        vaf: Variance accounted for by the subject's predicting model, in percent, over channels.
        mae: That model's mean absolute error over channels.
        distances: Each model's uncalibrated distance, lower for a better match.
    """

    rank: int
    subject: str
    score: float
    vaf: float | None
    mae: float | None
    channels: tuple[ChannelFit, ...]
    distances: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Identification:
    """The result of a 1:N search. A `match` is with the first candidate.

    Attributes:
        reason: Why the answer is undecided or extrapolated; otherwise None.
        threshold: The score that a match needs; None if undecided.
        extrapolated: Whether the target error rate is lower than the calibration data can measure.
        searched: How many subjects the probe was searched among.
        strides: How many strides the probe holds.
    """

    decision: Decision
    candidates: tuple[Candidate, ...]
    reason: str | None
    threshold: float | None
    extrapolated: bool
    model: str
    search: Literal["exhaustive", "shortlist"]
    searched: int
    strides: int
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class ChannelDeparture:
    """How far one channel lies from the person's usual fit.

    Attributes:
        usual_vaf: The VAF of the person's enrolled walking under a model fitted without it.
        departure: The variance left unexplained, as a multiple of the usual. 1 is as usual.
    """

    channel: str
    vaf: float
    usual_vaf: float
    departure: float


@dataclass(frozen=True, kw_only=True)
class Departure:
    """How a probe differs from the subject's enrolled walks.

    Attributes:
        symmetry: How alike left and right are, from 0 to 1; None if the channels cannot tell.
        smoothness: Log dimensionless jerk of a stride, negated so that higher is smoother.
    """

    channels: tuple[ChannelDeparture, ...]
    symmetry: float | None
    usual_symmetry: float | None
    smoothness: float
    usual_smoothness: float


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The result of a 1:1 comparison. See `Identification` and `Candidate`."""

    decision: Decision
    subject: str
    score: float
    vaf: float | None
    mae: float | None
    distances: Mapping[str, float]
    reason: str | None
    threshold: float | None
    extrapolated: bool
    model: str
    departure: Departure
    strides: int
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Duplicate:
    """Two subjects who may be one person."""

    subject: str
    other: str
    score: float


@dataclass(frozen=True, kw_only=True)
class CrossRow:
    """One subject's stored walks against every subject's templates, in the order of the rows."""

    subject: str
    candidates: tuple[Candidate, ...]


@dataclass(frozen=True, kw_only=True)
class Rebuild:
    """How many subjects have new templates, and why any others do not."""

    rebuilt: int
    failures: tuple[Failure, ...]


@dataclass(frozen=True, kw_only=True)
class Plugin:
    """An installed plugin and what it adds. `error` says why it, or a part of it, is not in use."""

    name: str
    package: str
    version: str
    sensors: tuple[str, ...]
    identity_models: tuple[str, ...]
    phase_models: tuple[str, ...]
    commands: tuple[str, ...]
    error: str | None


@dataclass(frozen=True, kw_only=True)
class PhaseSpan:
    """A stretch of a walk in one phase of the gait cycle."""

    phase: str
    start_s: float
    end_s: float


@dataclass(frozen=True, kw_only=True)
class StrideTimes:
    """One leg's stride, from heel strike to heel strike."""

    side: str
    start_s: float
    stride_s: float
    stance_s: float
    swing_s: float


@dataclass(frozen=True, kw_only=True)
class Phases:
    """The phases of a walk. `method` says how they were found."""

    method: str
    phases: tuple[PhaseSpan, ...]
    strides: tuple[StrideTimes, ...]
    warnings: tuple[str, ...]
