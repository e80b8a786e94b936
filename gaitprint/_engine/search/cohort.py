"""Picks the people that a gallery's matcher is learnt from, and gathers their data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from gaitprint._engine.models import Models, fit_template
from gaitprint._engine.search.labels import Label, digest
from gaitprint._engine.search.members import Members, Rosters
from gaitprint._matching import FORMAT, Person
from gaitprint._store import DamagedFileError, GalleryRow, ModelSpec, Store
from gaitprint.plugin import Arrays, StateError, Walk


@dataclass(frozen=True, eq=False)
class Cohort:
    """The earliest members of `source`, which is the gallery itself or its cohort gallery."""

    source: GalleryRow
    members: Members
    label: Label


class Cohorts:
    """The cohort of one gallery, as it changes."""

    def __init__(
        self, store: Store, rosters: Rosters, models: Models, specs: Sequence[ModelSpec]
    ) -> None:
        self._store, self._rosters, self._models, self._specs = store, rosters, models, specs
        self._last: Cohort | None = None

    def choose(self, gallery: GalleryRow, size: int) -> Cohort:
        """Return the present cohort of at most `size` people."""
        source = self._source(gallery)
        members = self._rosters.members(source)[:size]
        if not len(members):
            raise nobody_to_search(gallery.name)
        last = self._last
        if last is None or not last.members.equals(members):
            rows = self._store.subjects.by_keys(members.keys)
            walks = digest([(key, [walk.id for walk in rows[key].walks]) for key in sorted(rows)])
            specs = [spec.id for spec in self._specs]
            lineage = digest(FORMAT, gallery.id, source.id, specs)
            label = Label(lineage, len(members), int(members.keys[-1]), walks)
            last = self._last = Cohort(source, members, label)
        return last

    def _source(self, gallery: GalleryRow) -> GalleryRow:
        if gallery.cohort:
            named = self._store.galleries.get(gallery.cohort)
            if len(self._rosters.members(named)):
                check_cohort(gallery.channels, named)
                return named
        return gallery

    def gather(self, gallery: GalleryRow, cohort: Cohort) -> tuple[list[Person], tuple[str, ...]]:
        """Return those of the cohort whose walks can be read, and warnings about the rest."""
        warnings: tuple[str, ...] = ()
        try:
            kept = self._store.walks.read(cohort.members.keys)
        except DamagedFileError as error:
            kept = self._store.walks.read(cohort.members.keys, skip_damaged=True)
            warnings = (f"calibration left some walks out: {error.message}",)
        walks = {
            key: [walk.select(gallery.channels) for walk in by_id.values()]
            for key, by_id in kept.items()
            if by_id
        }
        templates = {
            spec.name: self._templates(gallery, cohort.source, spec, walks) for spec in self._specs
        }
        return [
            Person(str(key), walks[key], {name: found[key] for name, found in templates.items()})
            for key in walks
        ], warnings

    def _templates(
        self, gallery: GalleryRow, source: GalleryRow, spec: ModelSpec, walks: dict[int, list[Walk]]
    ) -> dict[int, Arrays]:
        """Read templates, and fit those that are damaged or that a cohort gallery lacks."""
        templates: dict[int, Arrays] = {}
        if source.channels == gallery.channels and spec in source.models:
            stack = self._store.templates.read(source, spec, list(walks))
            for row, key in enumerate(stack.keys.tolist()):
                templates[key] = {name: rows[row] for name, rows in stack.arrays.items()}
        for key in walks.keys() - templates.keys():
            templates[key] = fit_template(self._models.load(spec), walks[key])
        return templates


def check_cohort(channels: Sequence[str], cohort: GalleryRow) -> None:
    """Refuse a cohort gallery that lacks some of a gallery's channels."""
    if cohort.channels and not set(channels) <= set(cohort.channels):
        raise StateError(
            f"the cohort gallery {cohort.name!r} has {', '.join(cohort.channels)}, but "
            f"{', '.join(channels)} are needed; name a cohort that has them",
            code="CHANNEL_MISMATCH",
        )


def nobody_to_search(gallery: str) -> StateError:
    """Say that a gallery is empty."""
    return StateError(
        f"the gallery {gallery!r} is empty, or all consent in it has expired; enrol somebody first",
        code="GALLERY_EMPTY",
    )


def no_walks() -> StateError:
    """Say that a repair has left subjects with nothing to fit or to learn from."""
    return StateError(
        "the kept walks were lost with a damaged file; enrol them again, or restore a backup",
        code="WALKS_LOST",
    )
