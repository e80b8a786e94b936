"""The engine: each method names its operation for the audit log, and hands over to one module."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from gaitprint._api.inputs import (
    DEFAULT_FMR,
    DEFAULT_FPIR,
    DEFAULT_GALLERY,
    DEFAULT_PAGE_SIZE,
    DEFAULT_TOP,
    FUSED,
    Consent,
    EnrolItem,
    Metric,
    ModelSettings,
    Source,
    Sources,
)
from gaitprint._api.results import (
    CrossRow,
    Duplicate,
    Enrolment,
    EnrolOutcome,
    Gallery,
    Identification,
    Inspection,
    Phases,
    Plugin,
    Rebuild,
    Subject,
    SubjectPage,
    Verification,
)
from gaitprint._api.service import Service
from gaitprint._engine import galleries
from gaitprint._engine.bulk import bulk_enrol
from gaitprint._engine.cluster import Cluster
from gaitprint._engine.comparisons import cross_table, find_duplicates
from gaitprint._engine.enrolment import Enrolling
from gaitprint._engine.identification import Question, identify, identify_live
from gaitprint._engine.operation import audited
from gaitprint._engine.rebuilding import ModelChange, rebuild
from gaitprint._engine.subjects import SubjectWrite, describe_subject, list_subjects
from gaitprint._engine.verification import verify
from gaitprint._engine.workspace import Workspace
from gaitprint._phases import find_phases
from gaitprint._settings import load_settings
from gaitprint._walking import find_walk, inspect_recording
from gaitprint.plugin import ReadOptions, Recording


class Engine(Service):
    """Runs the operations of `Service` on a store, in this process.

    `settings` are those of docs/settings.md. They override the environment, which overrides the
    TOML file `config`. Several engines, in any processes, may share a store.
    """

    def __init__(
        self,
        home: str | os.PathLike[str] | None = None,
        *,
        config: str | os.PathLike[str] | None = None,
        **settings: object,
    ) -> None:
        loaded = load_settings(config, home=home, **settings)
        self._workspace = Workspace(loaded, Cluster(loaded) if loaded.scheduler else None)

    def close(self) -> None:
        self._workspace.close()

    def inspect(self, source: Source, *, options: ReadOptions | None = None) -> Inspection:
        with audited(self._workspace, "inspect"):
            reading = self._workspace.reader.read(source, options)
            return inspect_recording(reading.sensor, reading.recording)

    def find_phases(self, source: Source, *, options: ReadOptions | None = None) -> Phases:
        with audited(self._workspace, "find_phases"):
            recording = self._workspace.reader.read(source, options).recording
            phases = find_phases(find_walk(recording), self._workspace.registry)
            return replace(phases, warnings=(*recording.warnings, *phases.warnings))

    def list_plugins(self) -> tuple[Plugin, ...]:
        with audited(self._workspace, "list_plugins"):
            return self._workspace.registry.describe()

    def create_gallery(
        self,
        gallery: str,
        *,
        models: Sequence[str] = (),
        settings: ModelSettings | None = None,
        cohort: str | None = None,
        request_id: str | None = None,
    ) -> Gallery:
        with audited(self._workspace, "create_gallery", writes=True) as operation:
            return galleries.create(operation, gallery, models, settings, cohort, request_id)

    def get_gallery(self, gallery: str = DEFAULT_GALLERY) -> Gallery:
        with audited(self._workspace, "get_gallery") as operation:
            return galleries.describe_gallery(operation.gallery(gallery))

    def list_galleries(self) -> tuple[Gallery, ...]:
        with audited(self._workspace, "list_galleries") as operation:
            return tuple(map(galleries.describe_gallery, operation.store.galleries.list()))

    def update_gallery(
        self, gallery: str, *, cohort: str | None, request_id: str | None = None
    ) -> Gallery:
        with audited(self._workspace, "update_gallery", writes=True) as operation:
            return galleries.set_cohort(operation, gallery, cohort, request_id)

    def delete_gallery(
        self, gallery: str, *, force: bool = False, request_id: str | None = None
    ) -> None:
        with audited(self._workspace, "delete_gallery", writes=True) as operation:
            galleries.delete(operation, gallery, force, request_id)

    def rebuild_gallery(
        self,
        gallery: str = DEFAULT_GALLERY,
        *,
        add_models: Sequence[str] = (),
        drop_models: Sequence[str] = (),
        settings: ModelSettings | None = None,
        request_id: str | None = None,
    ) -> Rebuild:
        with audited(self._workspace, "rebuild_gallery", writes=True) as operation:
            change = ModelChange(add_models, drop_models, settings)
            return rebuild(operation, gallery, change, request_id)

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
        with audited(self._workspace, "enrol", writes=True) as operation:
            item = EnrolItem(
                subject=subject,
                sources=sources,
                options=options,
                attributes=attributes,
                consent=consent,
                request_id=request_id,
            )
            return Enrolling(operation, item, gallery, models=models).run()

    def bulk_enrol(
        self,
        items: Iterable[EnrolItem],
        *,
        gallery: str = DEFAULT_GALLERY,
        models: Sequence[str] = (),
    ) -> Iterator[EnrolOutcome]:
        with audited(self._workspace, "bulk_enrol"):
            yield from bulk_enrol(self._workspace, items, gallery, models)

    def add_walk(
        self,
        subject: str,
        source: Source,
        *,
        gallery: str = DEFAULT_GALLERY,
        options: ReadOptions | None = None,
        request_id: str | None = None,
    ) -> Enrolment:
        with audited(self._workspace, "add_walk", writes=True) as operation:
            item = EnrolItem(
                subject=subject, sources=[source], options=options, request_id=request_id
            )
            return Enrolling(operation, item, gallery, must_exist=True).run()

    def remove_walk(
        self,
        subject: str,
        walk_id: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        request_id: str | None = None,
    ) -> Subject:
        with audited(self._workspace, "remove_walk", writes=True) as operation:
            return SubjectWrite(operation, gallery, subject, request_id).remove_walk(walk_id)

    def get_subject(self, subject: str, *, gallery: str = DEFAULT_GALLERY) -> Subject:
        with audited(self._workspace, "get_subject") as operation:
            return describe_subject(gallery, operation.subject(operation.gallery(gallery), subject))

    def list_subjects(
        self,
        *,
        gallery: str = DEFAULT_GALLERY,
        page_size: int = DEFAULT_PAGE_SIZE,
        page_token: str | None = None,
    ) -> SubjectPage:
        with audited(self._workspace, "list_subjects") as operation:
            return list_subjects(operation, gallery, page_size, page_token)

    def update_subject(
        self,
        subject: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        attributes: Mapping[str, str] | None = None,
        consent: Consent | None = None,
        request_id: str | None = None,
    ) -> Subject:
        with audited(self._workspace, "update_subject", writes=True) as operation:
            return SubjectWrite(operation, gallery, subject, request_id).update(attributes, consent)

    def rename_subject(
        self,
        subject: str,
        new_name: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        request_id: str | None = None,
    ) -> Subject:
        with audited(self._workspace, "rename_subject", writes=True) as operation:
            return SubjectWrite(operation, gallery, subject, request_id).rename(new_name)

    def merge_subjects(
        self,
        subject: str,
        into: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        request_id: str | None = None,
    ) -> Subject:
        with audited(self._workspace, "merge_subjects", writes=True) as operation:
            return SubjectWrite(operation, gallery, subject, request_id).merge(into)

    def erase_subject(
        self, subject: str, *, gallery: str = DEFAULT_GALLERY, request_id: str | None = None
    ) -> None:
        with audited(self._workspace, "erase_subject", writes=True) as operation:
            SubjectWrite(operation, gallery, subject, request_id).erase()

    def identify(
        self,
        sources: Sources,
        *,
        gallery: str = DEFAULT_GALLERY,
        model: str = FUSED,
        metric: Metric | None = None,
        top: int = DEFAULT_TOP,
        fpir: float = DEFAULT_FPIR,
        subjects: Sequence[str] | None = None,
        exhaustive: bool = False,
        options: ReadOptions | None = None,
    ) -> Identification:
        with audited(self._workspace, "identify") as operation:
            question = Question(
                gallery=gallery,
                model=model,
                metric=metric,
                top=top,
                fpir=fpir,
                subjects=subjects,
                exhaustive=exhaustive,
            )
            return identify(operation, self._workspace.reader.read_all(sources, options), question)

    def identify_live(
        self,
        pieces: Iterable[Recording],
        *,
        gallery: str = DEFAULT_GALLERY,
        model: str = FUSED,
        top: int = DEFAULT_TOP,
        fpir: float = DEFAULT_FPIR,
    ) -> Iterator[Identification]:
        with audited(self._workspace, "identify_live") as operation:
            question = Question(gallery=gallery, model=model, top=top, fpir=fpir)
            yield from identify_live(operation, pieces, question)

    def verify(
        self,
        subject: str,
        sources: Sources,
        *,
        gallery: str = DEFAULT_GALLERY,
        model: str = FUSED,
        fmr: float = DEFAULT_FMR,
        options: ReadOptions | None = None,
    ) -> Verification:
        with audited(self._workspace, "verify") as operation:
            readings = self._workspace.reader.read_all(sources, options)
            return verify(operation, subject, readings, gallery=gallery, model=model, fmr=fmr)

    def find_duplicates(
        self, *, gallery: str = DEFAULT_GALLERY, fpir: float = DEFAULT_FPIR
    ) -> tuple[Duplicate, ...]:
        with audited(self._workspace, "find_duplicates") as operation:
            return find_duplicates(operation, gallery, fpir)

    def cross_table(
        self,
        *,
        gallery: str = DEFAULT_GALLERY,
        model: str = FUSED,
        subjects: Sequence[str] | None = None,
    ) -> tuple[CrossRow, ...]:
        with audited(self._workspace, "cross_table") as operation:
            return cross_table(operation, gallery, model, subjects)
