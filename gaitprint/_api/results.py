"""What the operations return. A field has the same name here, in the .proto and in `--json`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, TypeAlias

from gaitprint._api.inputs import Consent

Decision: TypeAlias = Literal["match", "no_match", "undecided"]

NO_FRESH_WALKING = "no fresh walking"
"""How the reason starts when a live answer ends a match."""


@dataclass(frozen=True, kw_only=True)
class Span:
    """A stretch of a recording, on the recording's clock.

    Attributes:
        start_s: Its start, in seconds.
        end_s: Its end, in seconds.
    """

    start_s: float
    end_s: float


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """What a recording holds, and whether it is a usable walk.

    Attributes:
        sensor: The sensor plugin that read it.
        rate_hz: Its sampling rate.
        duration_s: Its length.
        channels: Its canonical channel names.
        usable: Whether it can be enrolled or used as a probe.
        reason: Why it is not usable, with the cure; None if it is.
        code: The error code that enrolment and identification refuse it with; None if usable.
        strides: How many strides of steady walking it holds.
        stride_s: The typical stride time; None if none was found.
        regularity: How alike successive strides are, from 0 to 1.
        bouts: The stretches of steady walking.
        gaps: The stretches in which samples are missing.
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
    """An identity model as a gallery uses it. Settings are written as on the command line.

    Attributes:
        name: The model's name.
        version: The version of the model that fitted the templates.
        settings: Its settings, by name.
    """

    name: str
    version: int
    settings: Mapping[str, str]


@dataclass(frozen=True, kw_only=True)
class Gallery:
    """A set of subjects who were recorded with the same channels.

    Attributes:
        name: Unique in the store.
        channels: Fixed by the first enrolment; empty until then.
        models: The identity models that each subject has a template of.
        cohort: The gallery that calibrates this one; None if it calibrates itself.
        subject_count: How many subjects it has.
        walk_count: How many walks it stores.
        create_time: When it was created.
        reject_duplicates: Whether an enrolment that matches another subject is refused.
        reject_replays: Whether a probe that copies an earlier recording is `no_match`.
        weights: By model name, the weights in the fused score that replace the models' own.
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
    weights: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class KeptWalk:
    """An enrolled walk.

    Attributes:
        id: What `remove_walk` takes.
        sensor: The sensor plugin that read it.
        duration_s: Its length.
        strides: How many strides of steady walking it holds.
        stride_s: Its typical stride time.
        create_time: When it was enrolled.
    """

    id: str
    sensor: str
    duration_s: float
    strides: int
    stride_s: float
    create_time: datetime


@dataclass(frozen=True, kw_only=True)
class Subject:
    """An enrolled person.

    Attributes:
        name: Unique in the gallery.
        id: Opaque. It stands for the person in the lake and the logs.
        gallery: The gallery's name.
        attributes: Free text that the caller stored.
        consent: None if none was recorded.
        walks: The enrolled walks.
        create_time: When the subject was first enrolled.
    """

    name: str
    id: str
    gallery: str
    attributes: Mapping[str, str]
    consent: Consent | None
    walks: tuple[KeptWalk, ...]
    create_time: datetime


@dataclass(frozen=True, kw_only=True)
class SubjectPage:
    """One page of a gallery's subjects.

    Attributes:
        subjects: The subjects of this page.
        next_page_token: Asks for the next page; None on the last.
    """

    subjects: tuple[Subject, ...]
    next_page_token: str | None


@dataclass(frozen=True, kw_only=True)
class Enrolment:
    """A subject after enrolment.

    Attributes:
        subject: The subject as they are now.
        walk_ids: The walks that were added, without those that the subject already had.
        warnings: What to look into, such as a walk that matches another subject.
        advice: Sentences on what to record next so that the subject is recognised more reliably.
    """

    subject: Subject
    walk_ids: tuple[str, ...]
    warnings: tuple[str, ...]
    advice: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Failure:
    """Why one item of many was refused.

    Attributes:
        code: The stable reason, as in `GaitprintError.code`.
        message: The cause and the cure, in one line.
    """

    code: str
    message: str


@dataclass(frozen=True, kw_only=True)
class EnrolOutcome:
    """What became of one item of a bulk enrolment: an enrolment or an error.

    Attributes:
        subject: The item's subject.
        enrolment: None if the item was refused.
        error: None if the item was enrolled.
    """

    subject: str
    enrolment: Enrolment | None
    error: Failure | None


@dataclass(frozen=True, kw_only=True)
class ChannelFit:
    """How well a subject's model predicts one channel of a probe.

    Attributes:
        channel: The channel's name.
        vaf: Variance accounted for, in percent.
        mae: Mean absolute error.
    """

    channel: str
    vaf: float
    mae: float


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One subject's similarity to a probe.

    Attributes:
        rank: The position in the ranking, from 1.
        subject: The subject's name.
        score: About -10 log10 of the false match rate: one impostor in 1,000 reaches 30.
        vaf: Variance accounted for by the subject's predicting model, in percent, over channels.
        mae: That model's mean absolute error over channels.
        channels: The predicting model's fit to each channel.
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
        decision: `match`, `no_match`, or `undecided` if scores cannot be calibrated yet.
        candidates: The most similar subjects, best first.
        reason: Why the answer is undecided or extrapolated; otherwise None. If the score is not
            why it is `no_match`, this starts with `replay:` or `no fresh walking:`.
        threshold: The score that a match needs; None if undecided.
        extrapolated: Whether the target error rate is lower than the calibration data can measure.
        model: The model that scored.
        search: Whether every subject was scored, or only a shortlist.
        searched: How many subjects the probe was searched among.
        strides: How many strides the probe holds.
        warnings: What was assumed or discarded on the way.
        replay: Whether the probe copies an enrolled walk or an earlier accepted probe of the first
            candidate, or loops on itself. A gallery that rejects replays answers `no_match`.
            `==` ignores it, so that two searches for one file still give equal results.
        start_s: In a live answer, where the stretch that it rests on starts, on the stream's clock.
        end_s: Where that stretch ends, which is the moment that the answer is about.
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
    replay: bool = field(default=False, compare=False)
    start_s: float | None = None
    end_s: float | None = None


@dataclass(frozen=True, kw_only=True)
class ChannelDeparture:
    """How far one channel lies from the person's usual fit.

    Attributes:
        channel: The channel's name.
        vaf: The probe's variance accounted for, in percent.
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
        channels: The departure of each channel.
        symmetry: How alike left and right are, from 0 to 1; None if the channels cannot tell.
        usual_symmetry: The symmetry of the enrolled walks.
        smoothness: Log dimensionless jerk of a stride, negated so that higher is smoother.
        usual_smoothness: The smoothness of the enrolled walks.
    """

    channels: tuple[ChannelDeparture, ...]
    symmetry: float | None
    usual_symmetry: float | None
    smoothness: float
    usual_smoothness: float


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The result of a 1:1 comparison.

    Attributes:
        decision: `match`, `no_match`, or `undecided` if scores cannot be calibrated yet.
        subject: The claimed subject's name.
        score: The calibrated score, as in `Candidate`.
        vaf: Variance accounted for by the subject's predicting model, in percent.
        mae: That model's mean absolute error.
        distances: Each model's uncalibrated distance, lower for a better match.
        reason: Why the answer is undecided or extrapolated; otherwise None. If the score is not
            why it is `no_match`, this starts with `replay:` or `no fresh walking:`.
        threshold: The score that a match needs; None if undecided.
        extrapolated: Whether the target error rate is lower than the calibration data can measure.
        model: The model that scored.
        departure: How the probe differs from the subject's enrolled walks.
        strides: How many strides the probe holds.
        warnings: What was assumed or discarded on the way.
        replay: Whether the probe copies an enrolled walk or an earlier accepted probe of the
            subject, or loops on itself. A gallery that rejects replays answers `no_match`.
            `==` ignores it, as in `Identification`.
        start_s: In a live answer, where the stretch that it rests on starts, on the stream's clock.
        end_s: Where that stretch ends, which is the moment that the answer is about.
    """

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
    replay: bool = field(default=False, compare=False)
    start_s: float | None = None
    end_s: float | None = None


@dataclass(frozen=True, kw_only=True)
class Duplicate:
    """Two subjects who may be one person.

    Attributes:
        subject: One subject's name.
        other: The other's.
        score: Their calibrated score, as in `Candidate`.
    """

    subject: str
    other: str
    score: float


@dataclass(frozen=True, kw_only=True)
class CrossRow:
    """One subject's stored walks against every subject's templates, in the order of the rows.

    Attributes:
        subject: Whose walks were scored.
        candidates: The result against each subject.
    """

    subject: str
    candidates: tuple[Candidate, ...]


@dataclass(frozen=True, kw_only=True)
class Rebuild:
    """The result of rebuilding a gallery.

    Attributes:
        rebuilt: How many subjects have new templates.
        failures: Why any others do not.
    """

    rebuilt: int
    failures: tuple[Failure, ...]


@dataclass(frozen=True, kw_only=True)
class Plugin:
    """An installed plugin and what it adds.

    Attributes:
        name: Its entry point's name.
        package: The distribution that installed it.
        version: That distribution's version.
        sensors: The sensors that it adds.
        identity_models: The identity models that it adds.
        phase_models: The phase models that it adds.
        commands: The commands that it adds.
        error: Why it, or a part of it, is not in use; otherwise None.
        channel_kinds: The kinds of channel that it declares.
    """

    name: str
    package: str
    version: str
    sensors: tuple[str, ...]
    identity_models: tuple[str, ...]
    phase_models: tuple[str, ...]
    commands: tuple[str, ...]
    error: str | None
    channel_kinds: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class PhaseSpan:
    """A stretch of a walk in one phase of the gait cycle.

    Attributes:
        phase: The phase's name.
        start_s: Its start, on the recording's clock.
        end_s: Its end.
    """

    phase: str
    start_s: float
    end_s: float


@dataclass(frozen=True, kw_only=True)
class StrideTimes:
    """One leg's stride, from heel strike to heel strike.

    Attributes:
        side: `left` or `right`.
        start_s: The first heel strike, on the recording's clock.
        stride_s: The time to the next heel strike.
        stance_s: The time from heel strike to toe-off.
        swing_s: The time from toe-off to the next heel strike.
    """

    side: str
    start_s: float
    stride_s: float
    stance_s: float
    swing_s: float


@dataclass(frozen=True, kw_only=True)
class Phases:
    """The gait phases of a walk.

    Attributes:
        method: The scheme, and how its events were found.
        phases: Each complete phase, in order of time.
        strides: Each complete stride of either leg, in order of time.
        warnings: What was assumed or discarded while reading.
    """

    method: str
    phases: tuple[PhaseSpan, ...]
    strides: tuple[StrideTimes, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Signal:
    """One channel, for a plot.

    Attributes:
        channel: The channel's name.
        quantity: What it measures. Channels of one quantity can share an axis.
        unit: The unit of its values; empty if it has none.
        time_s: The time of each value, on the recording's clock.
        measured: What was measured.
        predicted: A model's output at the same times; empty if no model was asked.
    """

    channel: str
    quantity: str
    unit: str
    time_s: tuple[float, ...]
    measured: tuple[float, ...]
    predicted: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Trace:
    """A recording's signals, and what was kept of them.

    Attributes:
        inspection: What the recording holds. Its bouts are what enrolment and identification use.
        signals: Each channel, thinned to at most 2,000 samples that keep its peaks.
    """

    inspection: Inspection
    signals: tuple[Signal, ...]


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """A subject's model's output for a walk.

    Attributes:
        model: The model that predicts.
        signals: The first 2,000 predicted samples of each channel, as the model filters and
            rotates it.
    """

    model: str
    signals: tuple[Signal, ...]


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """What a gallery's decisions rest on.

    Attributes:
        searched: How many subjects are searched: those whose consent stands.
        cohort_size: How many people the scores are calibrated on.
        threshold: The score that a match needs in a search of the whole gallery; None if the
            gallery cannot decide.
        extrapolated: Whether the target error rate is lower than the calibration data can measure.
        reason: Why there is no threshold, or why it is extrapolated; otherwise None.
        warnings: What to look into, such as expired consent or a person who is enrolled twice.
    """

    searched: int
    cohort_size: int
    threshold: float | None
    extrapolated: bool
    reason: str | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class DecisionEntry:
    """One recorded decision of identification or verification.

    Attributes:
        time: When it was recorded.
        action: The operation, such as `identify`.
        actor: The name of the caller's token, or else `anonymous` or `local`.
        call_id: The call's id in the server's log.
        gallery: The gallery's name; None if there is none, or it has been deleted.
        subject: The first candidate's present name; None if there is none, or after an erasure.
        subject_id: That subject's id, which outlasts an erasure.
        decision: A `match` is with `subject`.
        score: The first candidate's score.
        threshold: The score that a match needed; None if undecided.
        replay: Whether the probe copied an earlier recording.
    """

    time: datetime
    action: str
    actor: str
    call_id: str | None
    gallery: str | None
    subject: str | None
    subject_id: str | None
    decision: Decision
    score: float | None
    threshold: float | None
    replay: bool


@dataclass(frozen=True, kw_only=True)
class DecisionPage:
    """One page of the recorded decisions.

    Attributes:
        entries: The entries of this page, newest first.
        next_page_token: Asks for the next page; None on the last.
    """

    entries: tuple[DecisionEntry, ...]
    next_page_token: str | None


@dataclass(frozen=True, kw_only=True)
class AuditEntry:
    """One call in the audit log.

    Attributes:
        time: When it was recorded.
        action: The operation, such as `identify`.
        actor: The name of the caller's token, or else `anonymous` or `local`.
        call_id: The call's id in the server's log.
        gallery: The gallery's name; None if there is none, or it has been deleted.
        subject: The present name of the subject; None if there is none, or after an erasure.
        subject_id: That subject's id, which outlasts an erasure.
        outcome: `OK`, or the error's code.
        decision: What a search decided; None for any other call.
        reason: A code that explains the decision, such as `REPLAY`.
    """

    time: datetime
    action: str
    actor: str
    call_id: str | None
    gallery: str | None
    subject: str | None
    subject_id: str | None
    outcome: str
    decision: Decision | None
    reason: str | None


@dataclass(frozen=True, kw_only=True)
class AuditPage:
    """One page of the audit log.

    Attributes:
        entries: The entries of this page, newest first.
        next_page_token: Asks for the next page; None on the last.
    """

    entries: tuple[AuditEntry, ...]
    next_page_token: str | None
