"""`identify`, `verify` and `duplicates`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gaitprint import commands
from gaitprint._api.inputs import DEFAULT_FMR, DEFAULT_FPIR, DEFAULT_TOP, FUSED
from gaitprint._cli import answers
from gaitprint._cli import options as shared
from gaitprint._cli.blame import blaming
from gaitprint._cli.display import warn_about
from gaitprint._cli.errors import BAD_INPUT, NOT_A_MATCH
from gaitprint.commands import GalleryOption, JsonOption, with_read_options
from gaitprint.plugin import GaitprintError, InputError, ReadOptions, Recording

if TYPE_CHECKING:
    from gaitprint._api.results import Identification, Verification
    from gaitprint._api.service import Service

_ExitStatusOption = Annotated[
    bool,
    typer.Option(
        "--exit-status", help=f"Exit with status {NOT_A_MATCH} unless every probe is a match."
    ),
]
_LiveOption = Annotated[
    bool, typer.Option("--live", help="Answer as samples arrive. FILE may be -, standard input.")
]


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(identify)
    app.command()(verify)
    app.command()(duplicates)


@with_read_options
def identify(
    files: shared.FilesArgument,
    *,
    gallery: GalleryOption,
    model: shared.ModelOption = FUSED,
    metric: shared.MetricOption = None,
    top: Annotated[
        int, typer.Option(metavar="K", min=1, help="How many candidates to list.")
    ] = DEFAULT_TOP,
    fpir: shared.FpirOption = DEFAULT_FPIR,
    subjects: shared.AmongOption = None,
    together: Annotated[
        bool, typer.Option("--together", help="Score the files as one person's probe.")
    ] = False,
    exhaustive: Annotated[
        bool, typer.Option("--exhaustive", help="Score everyone, with no shortlist.")
    ] = False,
    live: _LiveOption = False,
    exit_status: _ExitStatusOption = False,
    as_json: JsonOption = False,
    options: ReadOptions,
) -> None:
    """Say who is walking in each file, or that it is a stranger.

    A score of 30 is reached by about one stranger in 1,000, and 40 by one in 10,000. A file that
    is refused does not stop the others, and makes the exit status 2.

    With --live there is an answer for each second of walking. The file - is then a canonical table
    that arrives on standard input, and any other file is played as fast as it is taken.
    """
    question: dict[str, Any] = {"gallery": gallery, "model": model, "top": top, "fpir": fpir}
    question["subjects"] = subjects
    if live:
        if len(files) > 1 or metric or exhaustive:
            raise InputError("--live takes one file, and no --metric or --exhaustive")
        matched = _follow(
            files[0],
            lambda service, pieces: service.identify_live(pieces, **question),
            options,
            as_json,
        )
    else:
        question |= {"metric": metric, "exhaustive": exhaustive}
        probes = [files] if together else [[file] for file in files]
        matched = _identify_each(probes, question, options, as_json)
    if exit_status and not matched:
        raise typer.Exit(NOT_A_MATCH)


def _identify_each(
    probes: list[list[str]], question: dict[str, Any], options: ReadOptions, as_json: bool
) -> bool:
    """Print each probe's result, and return whether all of them are matches."""
    answered = matches = 0
    with commands.open_service() as service:
        for probe in probes:
            with suppress(typer.Exit), _printing_refusal(service, probe, options, as_json):
                found = service.identify(probe, **question, options=options)
                if answered and not as_json:
                    commands.print_text()
                answers.print_identification(probe, found, as_json)
                answered += 1
                matches += found.decision == "match"
    if answered < len(probes):
        raise typer.Exit(BAD_INPUT)
    return matches == len(probes)


@contextmanager
def _printing_refusal(
    service: Service, probe: list[str], options: ReadOptions, as_json: bool
) -> Iterator[None]:
    """Print why a probe is refused in place of its answer, and ask to exit."""
    from gaitprint._evaluation.enrolling import is_refusal

    try:
        with blaming(service, probe, options):
            yield
    except GaitprintError as error:
        if not is_refusal(error):
            raise
        answers.print_refusal(probe, error, as_json)
        raise typer.Exit(BAD_INPUT) from None


def _follow(
    file: str,
    ask: Callable[[Service, Iterator[Recording]], Iterable[Identification | Verification]],
    options: ReadOptions,
    as_json: bool,
) -> bool:
    """Print each live answer as it arrives, and return whether the last one is a match."""
    from gaitprint._cli.live import live_pieces

    matched, warned = False, set[str]()
    pieces = live_pieces(file, options)
    with commands.open_service() as service, _printing_refusal(service, [file], options, as_json):
        for found in ask(service, pieces):
            warn_about(file, [warning for warning in found.warnings if warning not in warned])
            warned.update(found.warnings)
            answers.print_live(file, found, as_json)
            matched = found.decision == "match"
    return matched


@with_read_options
def verify(
    subject: shared.SubjectArgument,
    files: shared.FilesArgument,
    *,
    gallery: GalleryOption,
    model: shared.ModelOption = FUSED,
    fmr: Annotated[
        float,
        typer.Option(
            metavar="P", callback=shared.check_rate, help="The target false match rate (FMR)."
        ),
    ] = DEFAULT_FMR,
    live: _LiveOption = False,
    exit_status: _ExitStatusOption = False,
    as_json: JsonOption = False,
    options: ReadOptions,
) -> None:
    """Verify a walk against one subject, and compare it with their enrolled gait.

    Several files are scored as one probe.
    """
    question: dict[str, Any] = {"gallery": gallery, "model": model, "fmr": fmr}
    if live:
        if len(files) > 1:
            raise InputError("--live takes one file")
        matched = _follow(
            files[0],
            lambda service, pieces: service.verify_live(subject, pieces, **question),
            options,
            as_json,
        )
    else:
        with (
            commands.open_service() as service,
            _printing_refusal(service, files, options, as_json),
        ):
            found = service.verify(subject, files, **question, options=options)
            answers.print_verification(files, found, as_json)
        matched = found.decision == "match"
    if exit_status and not matched:
        raise typer.Exit(NOT_A_MATCH)


def duplicates(
    *, gallery: GalleryOption, fpir: shared.FpirOption = DEFAULT_FPIR, as_json: JsonOption = False
) -> None:
    """Find pairs of subjects who may be one person."""
    with commands.open_service() as service:
        pairs = service.find_duplicates(gallery=gallery, fpir=fpir)
    if as_json:
        for pair in pairs:
            commands.print_json(pair)
    elif pairs:
        rows = [(pair.subject, pair.other, f"{pair.score:.1f}") for pair in pairs]
        commands.print_table(["Subject", "Other", "Score"], rows)
    else:
        commands.print_text("No two subjects match")
