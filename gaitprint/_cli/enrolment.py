"""`enrol` and `walk`, which add and remove subjects' walks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gaitprint import commands
from gaitprint._cli import options as shared
from gaitprint._cli.blame import blaming
from gaitprint._cli.display import count, print_outcome, warn_about
from gaitprint._cli.errors import BAD_INPUT
from gaitprint._cli.galleries import gallery_with
from gaitprint.commands import GalleryOption, JsonOption, with_read_options
from gaitprint.commands._options import parse_pairs
from gaitprint.commands._output import advise, print_error
from gaitprint.plugin import InputError, ReadOptions

if TYPE_CHECKING:
    from gaitprint._api.results import Enrolment
    from gaitprint._evaluation.enrolling import Enrolled
    from gaitprint._evaluation.manifest import Entry


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(enrol)
    app.command("enroll", hidden=True)(enrol)
    walks = typer.Typer(help="Add a walk to a subject, or remove one.")
    walks.command("add")(add_walk)
    walks.command("remove")(remove_walk)
    app.add_typer(walks, name="walk")


@with_read_options
def enrol(
    subject: Annotated[
        str | None, typer.Argument(metavar="SUBJECT", help="The person's name in the gallery.")
    ] = None,
    files: Annotated[
        list[str] | None, typer.Argument(metavar="FILE", help="Recordings of their walking.")
    ] = None,
    *,
    manifest: Annotated[
        Path | None, typer.Option(metavar="M.csv", help="Enrol everyone in this table instead.")
    ] = None,
    gallery: GalleryOption,
    models: shared.ModelsOption = None,
    settings: shared.SetOption = None,
    attributes: shared.AttributesOption = None,
    reference: shared.ConsentOption = None,
    expires: shared.ExpiresOption = None,
    request_id: shared.RequestIdOption = None,
    as_json: JsonOption = False,
    options: ReadOptions,
) -> None:
    """Enrol a person from their walks, or many from a manifest.

    Walks that a subject already has are skipped, so an interrupted command can be run
    again. The first enrolment creates the gallery, and fixes its channels and models.

    SUBJECT FILE... stores all of its files or none. --manifest stores what it can, names each file
    that it refuses, and then exits with status 2.
    """
    from gaitprint._evaluation.enrolling import by_subject, enrol_entries

    if (subject is not None or request_id) if manifest else not files:
        raise InputError("give either SUBJECT FILE... [--request-id ID] or --manifest M.csv")
    entries = _rows_to_enrol(manifest, options) if manifest else []
    models = models or []
    details = parse_pairs("--attribute", attributes) or None
    consent = shared.consent_from(reference, expires)
    wanted = shared.model_settings(settings)
    with commands.open_service() as service, gallery_with(service, gallery, models, wanted):
        if subject is not None and files:
            with blaming(service, files, options):
                enrolment = service.enrol(
                    subject,
                    files,
                    gallery=gallery,
                    models=models,
                    options=options,
                    attributes=details,
                    consent=consent,
                    request_id=request_id,
                )
            _print_enrolment(enrolment, as_json)
        else:
            outcomes = enrol_entries(
                service,
                entries,
                gallery=gallery,
                models=models,
                attributes=details,
                consent=consent,
            )
            total = len(by_subject(entries))
            _print_outcomes(commands.progress(outcomes, "Enrolling", total), as_json)


def _rows_to_enrol(path: Path, options: ReadOptions) -> list[Entry]:
    from gaitprint._evaluation.manifest import read_manifest

    manifest = read_manifest(path, options)
    for warning in manifest.warnings:
        commands.warn(warning)
    entries = [entry for entry in manifest.entries if entry.role in ("enrol", None)]
    if not entries:
        raise InputError(f"{path} has no row with the role enrol; mark the walks to enrol")
    return entries


def _print_outcomes(outcomes: Iterable[Enrolled], as_json: bool) -> None:
    """Print each subject's outcome, then each piece of advice once."""
    refused = False
    advised: Counter[str] = Counter()
    for outcome in outcomes:
        for refusal in outcome.refusals:
            refused = True
            file = refusal.entry.written
            print_error(f"{file}: {refusal.error.message}")
            if as_json:
                commands.print_json({"file": file, "error": refusal.error})
        if outcome.enrolments:
            _print_enrolments(outcome.enrolments, as_json)
            advised.update(outcome.enrolments[-1].advice)
    for sentence, subjects in () if as_json else advised.most_common():
        advise(f"for {count(subjects, 'subject')}, {sentence}")
    if refused:
        raise typer.Exit(BAD_INPUT)


def _print_enrolments(enrolments: Sequence[Enrolment], as_json: bool) -> None:
    """Print one subject's successive enrolments as one."""
    subject = enrolments[-1].subject
    added = [walk_id for enrolment in enrolments for walk_id in enrolment.walk_ids]
    warnings = [warning for enrolment in enrolments for warning in enrolment.warnings]
    warn_about(subject.name, warnings)
    strides = sum(walk.strides for walk in subject.walks)
    held = f"{count(len(subject.walks), 'walk')}, {count(strides, 'stride')}"
    if not added:
        sentence = f"Nothing new for {subject.name}: {held}"
    elif len(added) < len(subject.walks):
        sentence = f"Added {count(len(added), 'walk')} to {subject.name}: now {held}"
    else:
        sentence = f"Enrolled {subject.name}: {held}"
    advice = enrolments[-1].advice
    outcome = {"subject": subject, "walk_ids": added, "warnings": warnings, "advice": advice}
    print_outcome(outcome, sentence, as_json)


def _print_enrolment(enrolment: Enrolment, as_json: bool) -> None:
    _print_enrolments([enrolment], as_json)
    for sentence in () if as_json else enrolment.advice:
        advise(sentence)


@with_read_options
def add_walk(
    subject: shared.SubjectArgument,
    file: shared.FileArgument,
    *,
    gallery: GalleryOption,
    request_id: shared.RequestIdOption = None,
    as_json: JsonOption = False,
    options: ReadOptions,
) -> None:
    """Add a walk to a subject who is already enrolled."""
    with commands.open_service() as service, blaming(service, [file], options):
        enrolment = service.add_walk(
            subject, file, gallery=gallery, options=options, request_id=request_id
        )
    _print_enrolment(enrolment, as_json)


def remove_walk(
    subject: shared.SubjectArgument,
    walk_id: Annotated[
        str, typer.Argument(metavar="WALK_ID", help="The walk's id, as `subject show` lists it.")
    ],
    *,
    gallery: GalleryOption,
    request_id: shared.RequestIdOption = None,
    as_json: JsonOption = False,
) -> None:
    """Erase one walk, and refit the subject without it."""
    with commands.open_service() as service:
        after = service.remove_walk(subject, walk_id, gallery=gallery, request_id=request_id)
    left = count(len(after.walks), "walk")
    print_outcome(after, f"Removed the walk from {after.name}: {left} left", as_json)
