"""`subject` and `erase`."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Annotated

import typer

from gaitprint import commands
from gaitprint._cli import options as shared
from gaitprint._cli.display import count, moment, print_facts, print_outcome
from gaitprint.commands import GalleryOption, JsonOption
from gaitprint.commands._options import parse_pairs
from gaitprint.plugin import InputError

if TYPE_CHECKING:
    from gaitprint._api.results import Subject
    from gaitprint._api.service import Service


def register(app: typer.Typer) -> None:
    """Add the commands."""
    group = typer.Typer(help="List, show, update, rename and merge subjects.")
    group.command("list")(list_subjects)
    group.command()(show)
    for alias in shared.SHOW_ALIASES:
        group.command(alias, hidden=True)(show)
    group.command()(update)
    group.command()(rename)
    group.command()(merge)
    group.command()(erase)
    app.add_typer(group, name="subject")
    app.command()(erase)


def list_subjects(
    *,
    gallery: GalleryOption,
    limit: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="List at most N subjects.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List a gallery's subjects."""
    with commands.open_service() as service:
        subjects = islice(_every_subject(service, gallery), limit)
        if as_json:
            for subject in subjects:
                commands.print_json(subject)
            return
        rows = [
            (
                subject.name,
                len(subject.walks),
                sum(walk.strides for walk in subject.walks),
                moment(subject.create_time),
                _expiry(subject),
            )
            for subject in subjects
        ]
    commands.print_table(["Subject", "Walks", "Strides", "Enrolled", "Consent expires"], rows)


def _every_subject(service: Service, gallery: str) -> Iterator[Subject]:
    page = service.list_subjects(gallery=gallery)
    yield from page.subjects
    while page.next_page_token:
        page = service.list_subjects(gallery=gallery, page_token=page.next_page_token)
        yield from page.subjects


def _expiry(subject: Subject) -> str | None:
    consent = subject.consent
    return moment(consent.expire_time) if consent and consent.expire_time else None


def show(
    name: shared.SubjectArgument, *, gallery: GalleryOption, as_json: JsonOption = False
) -> None:
    """Describe a subject and their walks."""
    with commands.open_service() as service:
        subject = service.get_subject(name, gallery=gallery)
    if as_json:
        commands.print_json(subject)
        return
    print_facts(
        {
            "Subject": subject.name,
            "Id": subject.id,
            "Gallery": subject.gallery,
            "Enrolled": moment(subject.create_time),
            "Consent": subject.consent.reference if subject.consent else "not recorded",
            "Expires": _expiry(subject),
            "Attributes": [f"{key}={value}" for key, value in sorted(subject.attributes.items())],
        }
    )
    commands.print_text()
    rows = [
        (walk.id, walk.sensor, f"{walk.duration_s:.1f}", walk.strides, f"{walk.stride_s:.2f}")
        for walk in subject.walks
    ]
    commands.print_table(["Walk", "Sensor", "Length s", "Strides", "Stride s"], rows)


def update(
    name: shared.SubjectArgument,
    *,
    gallery: GalleryOption,
    attributes: shared.AttributesOption = None,
    remove_attribute: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Drop this attribute. Repeatable.")
    ] = None,
    reference: shared.ConsentOption = None,
    expires: shared.ExpiresOption = None,
    request_id: shared.RequestIdOption = None,
    as_json: JsonOption = False,
) -> None:
    """Change attributes or consent. What is not named stays."""
    added, removed = parse_pairs("--attribute", attributes), remove_attribute or []
    if not (added or removed) and reference is None and expires is None:
        raise InputError("there is nothing to change; give --attribute or --consent, for example")
    with commands.open_service() as service:
        before = service.get_subject(name, gallery=gallery)
        kept = {key: value for key, value in before.attributes.items() if key not in removed}
        after = service.update_subject(
            name,
            gallery=gallery,
            attributes=kept | added if added or removed else None,
            consent=shared.consent_from(reference, expires, before.consent),
            request_id=request_id,
        )
    print_outcome(after, f"Updated {after.name}", as_json)


def rename(
    name: shared.SubjectArgument,
    new_name: Annotated[
        str, typer.Argument(metavar="NEW_NAME", help="The new name, which must be unused.")
    ],
    *,
    gallery: GalleryOption,
    request_id: shared.RequestIdOption = None,
    as_json: JsonOption = False,
) -> None:
    """Give a subject another name."""
    with commands.open_service() as service:
        after = service.rename_subject(name, new_name, gallery=gallery, request_id=request_id)
    print_outcome(after, f"Renamed {name} to {after.name}", as_json)


def merge(
    name: shared.SubjectArgument,
    into: Annotated[str, typer.Argument(metavar="INTO", help="The subject to merge into.")],
    *,
    gallery: GalleryOption,
    request_id: shared.RequestIdOption = None,
    as_json: JsonOption = False,
) -> None:
    """Move a subject's walks and attributes to another."""
    with commands.open_service() as service:
        after = service.merge_subjects(name, into, gallery=gallery, request_id=request_id)
    walks = count(len(after.walks), "walk")
    print_outcome(after, f"Merged {name} into {after.name}: now {walks}", as_json)


def erase(
    name: shared.SubjectArgument,
    *,
    gallery: GalleryOption,
    yes: shared.YesOption = False,
    request_id: shared.RequestIdOption = None,
) -> None:
    """Remove every trace of a subject."""
    shared.confirm(f"erase {name}", yes)
    with commands.open_service() as service:
        service.erase_subject(name, gallery=gallery, request_id=request_id)
    commands.print_text(f"Erased {name}")
