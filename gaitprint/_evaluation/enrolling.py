"""Enrols a manifest's rows. `enrol --manifest` and `evaluate` share it, and so agree."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gaitprint._api.inputs import Consent, EnrolItem
from gaitprint._api.results import Enrolment, Failure
from gaitprint._api.service import Service
from gaitprint._evaluation.manifest import Entry
from gaitprint.plugin import GaitprintError, InputError, LimitError

# Input errors with these codes are about the request, and would be the same for any file.
_REQUEST_CODES = {"UNKNOWN_PLUGIN", "UNKNOWN_MODEL", "INVALID_SETTING", "INVALID_NAME"}


def is_refusal(error: GaitprintError) -> bool:
    """Say whether an error is about one file, so that work on the others can go on."""
    return isinstance(error, InputError | LimitError) and error.code not in _REQUEST_CODES


@dataclass(frozen=True, kw_only=True)
class Refusal:
    """A file that could not be used."""

    entry: Entry
    error: Failure


@dataclass(frozen=True, kw_only=True)
class Enrolled:
    """What became of one subject's files."""

    subject: str
    enrolments: tuple[Enrolment, ...]
    refusals: tuple[Refusal, ...]


def by_subject(entries: Sequence[Entry]) -> dict[str, list[Entry]]:
    """Group entries by subject, in order of appearance."""
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.subject, []).append(entry)
    return groups


def enrol_entries(
    service: Service,
    entries: Sequence[Entry],
    *,
    gallery: str,
    models: Sequence[str] = (),
    attributes: dict[str, str] | None = None,
    consent: Consent | None = None,
) -> Iterator[Enrolled]:
    """Enrol each subject from those of their files that can be used."""

    def one_by_one(subject: str, files: list[Entry]) -> Enrolled:
        enrolments, refusals = [], []
        for entry in files:
            try:
                enrolment = service.enrol(
                    subject,
                    entry.path,
                    gallery=gallery,
                    models=models,
                    options=entry.options,
                    attributes=attributes,
                    consent=consent,
                )
                enrolments.append(enrolment)
            except GaitprintError as error:
                if not (is_refusal(error) or error.code == "INVALID_NAME"):  # the subject's
                    raise
                failure = Failure(code=error.code, message=error.message)
                refusals.append(Refusal(entry=entry, error=failure))
        return Enrolled(subject=subject, enrolments=tuple(enrolments), refusals=tuple(refusals))

    groups = by_subject(entries)
    items = [
        EnrolItem(
            subject=subject,
            sources=[entry.path for entry in files],
            options=files[0].options,
            attributes=attributes,
            consent=consent,
        )
        for subject, files in groups.items()
        if all(entry.options == files[0].options for entry in files)
    ]
    for outcome in service.bulk_enrol(items, gallery=gallery, models=models):
        if outcome.enrolment:
            groups.pop(outcome.subject, None)
            yield Enrolled(subject=outcome.subject, enrolments=(outcome.enrolment,), refusals=())
    # An item of a bulk enrolment has one set of options, and falls with its worst file.
    for subject, files in groups.items():
        yield one_by_one(subject, files)
