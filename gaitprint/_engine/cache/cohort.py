"""Chooses the people that a gallery's matcher is learnt from, and reads their data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gaitprint._engine.cache.matcher_id import MatcherId
from gaitprint._engine.cache.members import MemberCache, Members
from gaitprint._engine.digest import digest
from gaitprint._engine.errors import gallery_empty
from gaitprint._engine.models import Models, fit_template
from gaitprint._matching import FORMAT, Person
from gaitprint._store import DamagedFileError, GalleryRow, ModelSpec, Store
from gaitprint.plugin import Arrays, StateError, Walk

COHORT_SIZE = 128
"""The most people that a matcher is learnt from."""


@dataclass(frozen=True, eq=False)
class Cohort:
    """The people to learn from.

    Attributes:
        sources: The galleries that they are enrolled in.
        members: The people. Subject keys are unique across galleries.
        matcher_id: The id of the matcher that they give.
    """

    sources: tuple[GalleryRow, ...]
    members: Members
    matcher_id: MatcherId


def choose_cohort(
    store: Store,
    members: MemberCache,
    gallery: GalleryRow,
    specs: Sequence[ModelSpec],
    *,
    size: int | None = None,
    previous: Cohort | None = None,
) -> Cohort:
    """Choose the earliest members of the cohort gallery, or of the gallery if it has none.

    Every search calls this, so it returns `previous` unread if the same people are unchanged.
    """
    source = gallery
    if gallery.cohort and len(members.of(named := store.galleries.get(gallery.cohort))):
        check_cohort(gallery.channels, named)
        source = named
    sources, chosen = (source,), members.of(source)[:COHORT_SIZE][:size]
    if not len(chosen):
        raise gallery_empty(gallery.name)
    if previous and previous.members.equals(chosen):
        return previous
    rows = store.subjects.by_keys(chosen.keys)
    matcher_id = MatcherId(
        lineage=digest(FORMAT, gallery.id, *(s.id for s in sources), [spec.id for spec in specs]),
        people=len(chosen),
        last_key=int(chosen.keys[-1]),
        walks=digest([(key, [walk.id for walk in rows[key].walks]) for key in sorted(rows)]),
    )
    return Cohort(sources, chosen, matcher_id)


def read_cohort(
    store: Store, models: Models, gallery: GalleryRow, specs: Sequence[ModelSpec], cohort: Cohort
) -> tuple[list[Person], tuple[str, ...]]:
    """Return the people whose walks can be read, and warnings about the rest."""
    warnings: tuple[str, ...] = ()
    try:
        kept = store.walks.read(cohort.members.keys)
    except DamagedFileError as error:
        kept = store.walks.read(cohort.members.keys, skip_damaged=True)
        warnings = (f"calibration left some walks out: {error.message}",)
    walks = {
        key: [walk.select(gallery.channels) for walk in by_id.values()]
        for key, by_id in kept.items()
        if by_id
    }
    alike = [source for source in cohort.sources if source.channels == gallery.channels]
    templates = {spec.name: _templates(store, models, alike, spec, walks) for spec in specs}
    return [
        Person(str(key), walks[key], {name: found[key] for name, found in templates.items()})
        for key in walks
    ], warnings


def check_cohort(channels: Sequence[str], cohort: GalleryRow) -> None:
    """Refuse a cohort gallery that lacks some of a gallery's channels."""
    if cohort.channels and not set(channels) <= set(cohort.channels):
        raise StateError(
            f"the cohort gallery {cohort.name!r} has {', '.join(cohort.channels)}, but "
            f"{', '.join(channels)} are needed; name a cohort that has them",
            code="CHANNEL_MISMATCH",
        )


def _templates(
    store: Store,
    models: Models,
    sources: Sequence[GalleryRow],
    spec: ModelSpec,
    walks: Mapping[int, list[Walk]],
) -> dict[int, Arrays]:
    """Read the templates that `sources` hold for this model, and fit the others."""
    templates: dict[int, Arrays] = {}
    for source in sources:
        if spec in source.models:
            stack = store.templates.read(source, spec, list(walks))
            for row, key in enumerate(stack.keys.tolist()):
                templates[key] = {name: rows[row] for name, rows in stack.arrays.items()}
    for key in walks.keys() - templates.keys():
        templates[key] = fit_template(models.load(spec), walks[key])
    return templates
