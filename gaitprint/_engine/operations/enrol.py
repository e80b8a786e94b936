"""Enrolment, in four steps: read the sources, fit templates, commit, and screen for warnings.

The store is not locked while fitting. If the subject or the gallery has changed by the time of the
commit, the store refuses the draft, and it is fitted again.
"""

from __future__ import annotations

import hashlib
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile

from gaitprint._api.inputs import DEFAULT_GALLERY, Consent, EnrolItem, Source, Sources
from gaitprint._api.results import Enrolment
from gaitprint._engine.cache.cohort import check_cohort
from gaitprint._engine.cache.templates import read_templates
from gaitprint._engine.intake import (
    Reading,
    find_walks,
    flat_channels,
    identity_channels,
    reading_warnings,
)
from gaitprint._engine.operations.advice import advise
from gaitprint._engine.operations.arguments import check_details, check_list, check_name
from gaitprint._engine.operations.galleries import new_options
from gaitprint._engine.operations.operation import Operation, Operations
from gaitprint._engine.operations.screening import refuse_duplicate, screen
from gaitprint._engine.operations.subjects import describe_subject, kept_walks, plain_details
from gaitprint._engine.workspace import Workspace
from gaitprint._matching import Person
from gaitprint._store import (
    ConflictError,
    Draft,
    GalleryPlan,
    GalleryRow,
    NewWalk,
    Receipt,
    SubjectRow,
    walk_digest,
)
from gaitprint._store.names import visible_form
from gaitprint.plugin import GaitprintError, ReadOptions, StateError, Walk


class EnrolOperations(Operations):
    """Enrolment of one subject."""

    def enrol(
        self,
        subject: str,
        sources: Sources,
        *,
        gallery: str = DEFAULT_GALLERY,
        models: Sequence[str] = (),
        options: ReadOptions | None = None,
        attributes: Mapping[str, str] | None = None,
        consent: Consent | None = None,
        request_id: str | None = None,
    ) -> Enrolment:
        with self._audited("enrol", writes=True) as operation:
            item = EnrolItem(
                subject=subject,
                sources=sources,
                options=options,
                attributes=attributes,
                consent=consent,
                request_id=request_id,
            )
            return PendingEnrolment(operation, item, gallery, models=models).run()

    def add_walk(
        self,
        subject: str,
        source: Source,
        *,
        gallery: str = DEFAULT_GALLERY,
        options: ReadOptions | None = None,
        request_id: str | None = None,
    ) -> Enrolment:
        with self._audited("add_walk", writes=True) as operation:
            item = EnrolItem(
                subject=subject, sources=[source], options=options, request_id=request_id
            )
            return PendingEnrolment(operation, item, gallery, must_exist=True).run()


@dataclass(frozen=True, eq=False)
class _Fitted:
    """A draft, the gallery that it was fitted for, and the subject as they were before it.

    Attributes:
        followers: Later enrolments of the subject, and how many of the draft's last walks are each
            one's.
    """

    plan: GalleryPlan
    draft: Draft
    earlier: Person | None
    followers: Sequence[tuple[PendingEnrolment, int]] = ()


class PendingEnrolment:
    """One subject's enrolment. Creating it checks the arguments and reads the sources.

    The steps are separate so that bulk enrolment can run each on other threads.
    """

    def __init__(
        self,
        operation: Operation,
        item: EnrolItem,
        gallery: str,
        *,
        models: Sequence[str] = (),
        must_exist: bool = False,
        in_bulk: bool = False,
    ) -> None:
        check_name("subject's name", item.subject)
        check_name("gallery's name", gallery)
        check_list("models", models)
        check_details(item.attributes, item.consent)
        self._operation, self._item, self._gallery = operation, item, gallery
        self._models, self._must_exist = models, must_exist
        fitter = operation.workspace.fitter
        self._fit_templates = fitter.fit_in_bulk if in_bulk else fitter.fit
        self._readings = operation.read(item.sources, item.options)
        self._request = operation.request(
            item.request_id,
            gallery,
            item.subject,
            plain_details(item.attributes or None, item.consent),
            item.request_id and _samples_digest(self._readings),
        )
        self.fitted_ahead: _Fitted | None = None
        self._receipt: Receipt | None = None
        self._committed: _Fitted | None = None
        self._later_walk_ids: Sequence[str] = ()
        self._committed_into: GalleryRow | None = None  # None if the commit created the gallery

    @property
    def is_saved(self) -> bool:
        """Whether it is in the store, perhaps by another enrolment's commit."""
        return self._receipt is not None

    def run(self) -> Enrolment:
        """Fit, commit and screen."""
        with self._operation.workspace.subject_lock(
            self._gallery, visible_form(self._item.subject)
        ):
            enrolment = self.commit()
        return self.screen(enrolment)

    def fit_ahead(self, later: Sequence[PendingEnrolment] = ()) -> None:
        """Fit now, so that `commit` is quick unless the subject or the gallery changes first.

        `later` are the next enrolments of the same subject. Those that only add walks share this
        fit, and are stored with it.
        """
        if self._request and self._operation.store.receipt(self._request):
            return
        if later and not self._request:
            with suppress(GaitprintError):  # fitted apart, each meets only its own error
                self.fitted_ahead = self._fit(list(takewhile(self._can_speak_for, later)))
                return
        with suppress(ConflictError):
            self.fitted_ahead = self._fit()

    def note_saved(self, fitted: _Fitted, receipt: Receipt, into: GalleryRow | None) -> Receipt:
        """Give each enrolment that shared a fit its own walks, and return this one's receipt."""
        walks, ids, before = fitted.draft.walks, receipt.walk_ids, fitted.earlier
        own = len(walks) - sum(count for _, count in fitted.followers)
        start = 0
        for one, count in [(self, own), *fitted.followers]:
            stop, kept = start + count, before.walks if before else ()
            added = [new.walk for new in walks[:start]]
            earlier = Person(str(receipt.subject_key), [*kept, *added], {}) if added else before
            one._committed = _Fitted(
                fitted.plan, replace(fitted.draft, walks=walks[start:stop]), earlier
            )
            one._committed_into = into
            one._receipt = replace(receipt, walk_ids=ids[start:stop])
            one.fitted_ahead, one._later_walk_ids, start = None, ids[stop:], stop
        return replace(receipt, walk_ids=ids[:own])

    def commit(self) -> Enrolment:
        """Fit and store the subject, as far as that is not done."""
        receipt = self._receipt or self._operation.once(self._request, self._save, lambda one: one)
        subject = self._operation.subject_of(receipt)
        own_and_earlier = (walk for walk in subject.walks if walk.id not in self._later_walk_ids)
        subject, self._key = replace(subject, walks=tuple(own_and_earlier)), subject.key
        warnings = reading_warnings(self._readings)
        if self._committed:
            warnings += self._remarks(self._committed, subject)
        if flat := flat_channels(self._readings[0].recording):
            warnings.append(f"the gallery does not use {', '.join(flat)}, which never changes")
        if repeats := len(self._readings) - len(receipt.walk_ids):
            warnings.append(
                f"the subject already has {repeats} of the walks, so those were skipped"
            )
        expiry = subject.consent and subject.consent.expire_time
        if expiry and expiry.timestamp() <= time.time():
            warnings.append("the consent has expired, so the subject will not be searched")
        return Enrolment(
            subject=describe_subject(self._gallery, subject),
            walk_ids=receipt.walk_ids,
            warnings=tuple(warnings),
            advice=advise(subject.walks),
        )

    def screen(self, enrolment: Enrolment) -> Enrolment:
        """Add warnings about whom the new walks match."""
        fitted = self._committed
        if fitted is None or not fitted.draft.walks:
            return enrolment
        walks = [new.walk for new in fitted.draft.walks]
        warnings = screen(
            self._operation.workspace, self._gallery, self._key, walks, fitted.earlier
        )
        return replace(enrolment, warnings=(*enrolment.warnings, *warnings))

    def _save(self) -> Receipt:
        fitted, self.fitted_ahead = self.fitted_ahead, None
        fitted = fitted or self._fit()
        workspace, draft = self._operation.workspace, fitted.draft
        with workspace.commit_lock(self._gallery):
            # Another enrolment, as of the same manifest, may have created it since the fit.
            gallery = fitted.plan.base or self._operation.find_gallery(self._gallery)
            if gallery and gallery.options.get("reject_duplicates") and draft.walks:
                key = draft.base.key if draft.base else None
                refuse_duplicate(workspace, self._gallery, key, [new.walk for new in draft.walks])
            (receipt,) = self._operation.store.subjects.save(fitted.plan, [draft])
        if gallery is None:
            self._operation.find_gallery(self._gallery)  # gives the audit row the new gallery's id
        return self.note_saved(fitted, receipt, gallery)

    def _can_speak_for(self, later: PendingEnrolment) -> bool:
        item, other = self._item, later._item
        return (
            not later._request
            and other.attributes in (None, {}, item.attributes)
            and other.consent in (None, item.consent)
        )

    def _fit(self, followers: Sequence[PendingEnrolment] = ()) -> _Fitted:
        operation, item, store = self._operation, self._item, self._operation.store
        if self._must_exist:
            operation.subject(operation.gallery(self._gallery), item.subject)
        gallery = operation.find_gallery(self._gallery)
        plan = self._plan(gallery)
        subject = store.subjects.find(gallery, item.subject) if gallery else None
        if self._must_exist and subject is None:
            raise ConflictError
        new = self._new_walks(plan, known=subject.digests if subject else ())
        kept = (
            list(kept_walks(store, subject).values()) if new and subject and subject.walks else []
        )
        # The same walk may have been kept with optional channels that it now lacks, or the reverse.
        known = {walk_digest(walk.select(plan.channels)) for walk in kept}
        new = [added for added in new if walk_digest(added.walk.select(plan.channels)) not in known]
        shares: list[tuple[PendingEnrolment, int]] = []
        for follower in followers if new else ():
            follower._operation.gallery_id = operation.gallery_id
            known |= {walk_digest(added.walk.select(plan.channels)) for added in new}
            more = follower._new_walks(plan, known=())
            more = [one for one in more if walk_digest(one.walk.select(plan.channels)) not in known]
            new, shares = [*new, *more], [*shares, (follower, len(more))]
        templates = earlier = None
        if new:
            templates = self._fit_templates(plan.models, [*kept, *(added.walk for added in new)])
            if gallery and subject:
                earlier = self._as_enrolled(gallery, subject, kept)
        draft = Draft(
            name=item.subject,
            base=subject,
            walks=new,
            templates=templates,
            attributes=item.attributes or None,
            consent=item.consent,
            request=self._request,
        )
        return _Fitted(plan, draft, earlier, shares)

    def _as_enrolled(
        self, gallery: GalleryRow, subject: SubjectRow, walks: Sequence[Walk]
    ) -> Person | None:
        found = read_templates(self._operation.store, gallery, gallery.models, [subject.key])
        if not (walks and len(found.keys)):
            return None
        templates = {
            model: {name: rows[0] for name, rows in arrays.items()}
            for model, arrays in found.stacks.items()
        }
        return Person(str(subject.key), walks, templates)

    def _remarks(self, fitted: _Fitted, subject: SubjectRow) -> list[str]:
        """Point out what a typing error may have caused, and doubts about the walking."""
        gallery, remarks = self._committed_into, []
        if gallery is None and self._gallery != DEFAULT_GALLERY:
            remarks.append(f"the gallery {self._gallery!r} did not exist, and has been created")
        if subject.name != self._item.subject:
            remarks.append(
                f"the name {self._item.subject!r} looks the same as that of the subject "
                f"{subject.name!r}, who was given the walks"
            )
        if gallery and fitted.draft.base is None and fitted.earlier is None:
            remarks += [
                f"the name differs only in case or alphabet from that of the subject "
                f"{other.name!r}; if they are one person, merge them"
                for other in self._operation.store.subjects.similar(gallery, subject.name)
            ]
        if outdated := self._operation.workspace.models.outdated(fitted.plan.models):
            remarks.append(
                f"a later version of {', '.join(outdated)} is installed; "
                "rebuild the gallery to use it"
            )
        doubts = (doubt for new in fitted.draft.walks for doubt in new.walk.warnings)
        return [*remarks, *dict.fromkeys(doubts)]

    def _plan(self, gallery: GalleryRow | None) -> GalleryPlan:
        """Take a gallery's channels and models as they are, or fix them if this is its first."""
        installed = self._operation.workspace.models
        present = gallery.models if gallery else ()
        names = [spec.name for spec in present] if gallery else installed.defaults()
        if gallery and gallery.channels:
            _check_has_models(gallery, [spec.name for spec in installed.specify(self._models)])
            channels, specs = gallery.channels, present
        else:
            channels = identity_channels(self._readings[0].recording)
            names += [*installed.special_defaults(), *self._models]
            specs = installed.specify(names, present=present)
            specs = installed.suited(specs, channels)
            if gallery and gallery.cohort:
                check_cohort(channels, self._operation.store.galleries.get(gallery.cohort))
        options = new_options(self._operation.workspace)
        return GalleryPlan(
            name=self._gallery, base=gallery, channels=channels, models=specs, options=options
        )

    def _new_walks(self, plan: GalleryPlan, known: Sequence[str]) -> list[NewWalk]:
        new: dict[str, NewWalk] = {}
        walks = find_walks(self._readings, plan.channels)
        for reading, walk in zip(self._readings, walks, strict=True):
            new.setdefault(walk_digest(walk), NewWalk(reading.sensor, walk))
        return [walk for digest, walk in new.items() if digest not in known]


def save_together(
    workspace: Workspace, gallery: GalleryRow, enrolments: Sequence[PendingEnrolment]
) -> None:
    """Store in one commit those enrolments that were fitted ahead for the gallery as it is.

    If any is refused, none is stored. Each then finds its own outcome in `commit`.
    """
    ready = [
        (one, fitted)
        for one in enrolments
        if (fitted := one.fitted_ahead)
        and (base := fitted.plan.base)
        and (base.id, base.channels, base.models) == (gallery.id, gallery.channels, gallery.models)
    ]
    if len(ready) < 2:
        return
    with suppress(GaitprintError):
        with workspace.commit_lock(gallery.name):
            drafts = [fitted.draft for _, fitted in ready]
            receipts = workspace.store.subjects.save(ready[0][1].plan, drafts)
        for (one, fitted), receipt in zip(ready, receipts, strict=True):
            one.note_saved(fitted, receipt, gallery)


def _check_has_models(gallery: GalleryRow, models: Sequence[str]) -> None:
    if lacking := sorted(set(models) - {spec.name for spec in gallery.models}):
        raise StateError(
            f"the gallery has no model {lacking[0]}; rebuild it with --add-model {lacking[0]}",
            code="UNKNOWN_MODEL",
        )


def _samples_digest(readings: Sequence[Reading]) -> str:
    hashed = hashlib.sha256()
    for reading in readings:
        hashed.update(reading.recording.time_s.tobytes())
        for name, values in sorted(reading.recording.channels.items()):
            hashed.update(name.encode() + values.tobytes())
    return hashed.hexdigest()
