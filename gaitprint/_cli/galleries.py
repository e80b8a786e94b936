"""`gallery` and `rebuild`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from gaitprint import commands
from gaitprint._cli import options as shared
from gaitprint._cli.display import count, moment, print_facts, print_outcome
from gaitprint._cli.errors import FAILED
from gaitprint.commands import GalleryOption, JsonOption
from gaitprint.commands._invocation import current
from gaitprint.commands._output import print_error
from gaitprint.plugin import GaitprintError, InputError, NotFoundError, StateError

if TYPE_CHECKING:
    from gaitprint._api.results import Gallery, GalleryModel
    from gaitprint._api.service import Service

_Name: TypeAlias = Annotated[str, typer.Argument(metavar="NAME", help="The gallery's name.")]
_Cohort: TypeAlias = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A gallery of other people to use for score calibration."),
]
_RejectDuplicates: TypeAlias = Annotated[
    bool | None,
    typer.Option(help="Refuse an enrolment that matches another subject, instead of warning."),
]
_RejectReplays: TypeAlias = Annotated[
    bool | None, typer.Option(help="Answer no_match to a probe that copies an earlier recording.")
]


def register(app: typer.Typer) -> None:
    """Add the commands."""
    group = typer.Typer(help="Create, list, show, update and delete galleries.")
    group.command()(create)
    group.command("list")(list_galleries)
    group.command()(show)
    for alias in shared.SHOW_ALIASES:
        group.command(alias, hidden=True)(show)
    group.command()(update)
    group.command()(delete)
    app.add_typer(group, name="gallery")
    app.command()(rebuild)


def create(
    name: _Name,
    *,
    models: shared.ModelsOption = None,
    settings: shared.SetOption = None,
    cohort: _Cohort = None,
    reject_duplicates: _RejectDuplicates = False,
    reject_replays: _RejectReplays = None,
    request_id: shared.RequestIdOption = None,
    as_json: JsonOption = False,
) -> None:
    """Create an empty gallery."""
    wanted = shared.model_settings(settings)
    with commands.open_service() as service:
        gallery = service.create_gallery(
            name,
            models=models or (),
            settings=wanted,
            cohort=cohort,
            reject_duplicates=bool(reject_duplicates),
            reject_replays=bool(reject_replays),
            request_id=request_id,
        )
        if reject_replays is False and gallery.reject_replays:  # turned on by the setting
            gallery = service.update_gallery(name, reject_replays=False)
    print_outcome(gallery, f"Created the gallery {gallery.name}", as_json)


def list_galleries(as_json: JsonOption = False) -> None:
    """List the galleries."""
    with commands.open_service() as service:
        galleries = service.list_galleries()
    if as_json:
        for gallery in galleries:
            commands.print_json(gallery)
        return
    rows = [
        (
            gallery.name,
            gallery.subject_count,
            gallery.walk_count,
            len(gallery.channels),
            ", ".join(model.name for model in gallery.models),
            gallery.cohort,
        )
        for gallery in galleries
    ]
    commands.print_table(["Gallery", "Subjects", "Walks", "Channels", "Models", "Cohort"], rows)


def show(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The gallery's name.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Describe a gallery and its models' settings."""
    with commands.open_service() as service:
        gallery = service.get_gallery(current().gallery if name is None else name)
    if as_json:
        commands.print_json(gallery)
        return
    print_facts(
        {
            "Gallery": gallery.name,
            "Created": moment(gallery.create_time),
            "Subjects": gallery.subject_count,
            "Walks": gallery.walk_count,
            "Channels": ", ".join(gallery.channels) or "fixed by the first enrolment",
            "Cohort": gallery.cohort or "its own subjects",
            "Duplicates": "rejected" if gallery.reject_duplicates else "warned about",
            "Replays": "rejected" if gallery.reject_replays else "flagged",
            "Weights": _describe_weights(gallery) or "the models' own",
            "Models": [_describe_model(model) for model in gallery.models],
        }
    )


def _describe_model(model: GalleryModel) -> str:
    settings = [f"{key}={value}" for key, value in model.settings.items()]
    return ", ".join([f"{model.name}, version {model.version}", *settings])


def update(
    name: _Name,
    *,
    cohort: _Cohort = None,
    no_cohort: Annotated[
        bool, typer.Option("--no-cohort", help="Calibrate on the gallery's own subjects.")
    ] = False,
    reject_duplicates: _RejectDuplicates = None,
    reject_replays: _RejectReplays = None,
    weights: Annotated[
        list[str] | None,
        typer.Option(
            "--weight",
            metavar="MODEL=W",
            help="A model's weight in the fused score; 0 leaves it out.",
        ),
    ] = None,
    request_id: shared.RequestIdOption = None,
    as_json: JsonOption = False,
) -> None:
    """Change a gallery's calibration cohort or options. What is not given stays."""
    if cohort and no_cohort:
        raise InputError("give either --cohort NAME or --no-cohort")
    sets_cohort = bool(cohort) or no_cohort
    if not (sets_cohort or weights) and reject_duplicates is None and reject_replays is None:
        raise InputError(
            "nothing to change; give --cohort NAME, --no-cohort, --weight MODEL=W, "
            "--[no-]reject-duplicates or --[no-]reject-replays"
        )
    with commands.open_service() as service:
        gallery = service.update_gallery(
            name,
            cohort=cohort if sets_cohort else ...,
            reject_duplicates=reject_duplicates,
            reject_replays=reject_replays,
            weights=dict(map(_parse_weight, weights or ())),
            request_id=request_id,
        )
    changes = [f"is now calibrated by {gallery.cohort or 'its own subjects'}"] * sets_cohort
    for what, rejects in ("duplicates", reject_duplicates), ("replays", reject_replays):
        if rejects is not None:
            changes.append(f"{'now rejects' if rejects else 'does not reject'} {what}")
    if weights:
        changes.append(f"now has the weights {_describe_weights(gallery)}")
    print_outcome(gallery, f"The gallery {gallery.name} {' and '.join(changes)}", as_json)


def _parse_weight(text: str) -> tuple[str, float]:
    name, _, weight = text.partition("=")
    try:
        return name.strip(), float(weight)
    except ValueError:
        raise InputError(f"--weight {text} is not MODEL=NUMBER; try fuzzy-narx=0.5") from None


def _describe_weights(gallery: Gallery) -> str:
    return ", ".join(f"{name}={weight:g}" for name, weight in sorted(gallery.weights.items()))


def delete(
    name: _Name,
    *,
    force: Annotated[bool, typer.Option("--force", help="Erase its subjects too.")] = False,
    yes: shared.YesOption = False,
    request_id: shared.RequestIdOption = None,
) -> None:
    """Delete a gallery."""
    if force:
        shared.confirm(f"erase everyone in the gallery {name}", yes)
    with commands.open_service() as service:
        service.delete_gallery(name, force=force, request_id=request_id)
    commands.print_text(f"Deleted the gallery {name}")


def rebuild(
    *,
    gallery: GalleryOption,
    add_model: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Fit this model too. Repeatable.")
    ] = None,
    drop_model: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Remove this model. Repeatable.")
    ] = None,
    settings: shared.SetOption = None,
    request_id: shared.RequestIdOption = None,
    as_json: JsonOption = False,
) -> None:
    """Refit a gallery's templates from its stored walks."""
    wanted = shared.model_settings(settings)
    with commands.open_service() as service:
        result = service.rebuild_gallery(
            gallery,
            add_models=add_model or (),
            drop_models=drop_model or (),
            settings=wanted,
            request_id=request_id,
        )
    print_outcome(result, f"Rebuilt the templates of {count(result.rebuilt, 'subject')}", as_json)
    for failure in result.failures:
        print_error(failure.message)
    if result.failures:
        raise typer.Exit(FAILED)


@contextmanager
def gallery_with(
    service: Service, name: str, models: Sequence[str], settings: Mapping[str, Mapping[str, str]]
) -> Iterator[None]:
    """Ensure that the gallery has `settings`. Delete a new one if the enrolment fails."""
    created = False
    if settings:
        try:
            _require_settings(service.get_gallery(name), settings)
        except NotFoundError:
            service.create_gallery(name, models=models, settings=settings)
            created = True
    try:
        yield
    except BaseException:
        if created:
            with suppress(GaitprintError):  # refused if anyone was enrolled
                service.delete_gallery(name)
        raise


def _require_settings(gallery: Gallery, settings: Mapping[str, Mapping[str, str]]) -> None:
    held = {model.name: model.settings for model in gallery.models}
    for model, values in settings.items():
        for key, value in values.items():
            if _comparable(held.get(model, {}).get(key, "")) != _comparable(value):
                raise StateError(
                    f"the gallery {gallery.name} exists with other settings; "
                    f"change them with `gaitprint rebuild --set {model}.{key}={value}`"
                )


def _comparable(value: str) -> float | str:
    try:
        return float(value)
    except ValueError:
        return value.lower()
