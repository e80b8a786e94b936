"""Chooses the people that a gallery's matcher is learnt from, and reads their data."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaitprint._engine.cache.matcher_id import MatcherId, lots
from gaitprint._engine.cache.members import MemberCache, Members
from gaitprint._engine.digest import digest
from gaitprint._engine.errors import gallery_empty
from gaitprint._engine.intake import with_optional
from gaitprint._engine.models import Models, fit_template
from gaitprint._matching import FORMAT, Person
from gaitprint._store import DamagedFileError, GalleryRow, ModelSpec, Store
from gaitprint.plugin import Arrays, StateError, Walk

COHORT_SIZE = 256
"""The most people that a matcher is learnt from. It bounds the time that learning takes."""

QUICK_COHORT_SIZE = 24
"""So many people are enough for a matcher that only screens enrolments."""

# A named cohort keeps this share of the places, however large the gallery grows.
_BORROWED_SHARE = 0.25
# A sample is drawn anew each time that its gallery has grown by this factor.
_GROWTH = 1.5


@dataclass(frozen=True, eq=False)
class Cohort:
    """The people to learn from.

    Attributes:
        sources: The gallery, and then its cohort gallery if it names one.
        chosen: The people taken from each source. Subject keys are unique across galleries.
        matcher_id: The id of the matcher that they give.
        basis: What they were chosen from, which is compared by identity.
    """

    sources: tuple[GalleryRow, ...]
    chosen: tuple[Members, ...]
    matcher_id: MatcherId
    basis: tuple[object, ...]


def choose_cohort(
    store: Store,
    members: MemberCache,
    gallery: GalleryRow,
    specs: Sequence[ModelSpec],
    *,
    earliest: int | None = None,
    previous: Cohort | None = None,
) -> Cohort:
    """Choose the members of a gallery and of its cohort gallery, or a sample if they are many.

    Every search calls this, so it returns `previous` unread if the same people are unchanged.

    Args:
        store: Holds the galleries.
        members: Knows who can be searched in them.
        gallery: The gallery that is to be searched.
        specs: The models to learn for.
        earliest: For a quick matcher, take only this many of the gallery's earliest members.
        previous: The cohort that was chosen last.
    """
    sources = [gallery]
    if gallery.cohort and gallery.cohort != gallery.name:
        sources.append(store.galleries.get(gallery.cohort))
        check_cohort(gallery.channels, sources[1])
    own, *borrowed = pools = [members.of(source) for source in sources]
    if previous and previous.basis == (earliest, *pools):
        return previous
    if not len(own):
        raise gallery_empty(gallery.name)
    if earliest:
        chosen = [own[:earliest], *(pool[:QUICK_COHORT_SIZE] for pool in borrowed)]
    else:
        reserved = min(sum(map(len, borrowed)), int(_BORROWED_SHARE * COHORT_SIZE))
        chosen = [_sample(own, COHORT_SIZE - reserved)]
        chosen += [_sample(pool, COHORT_SIZE - len(chosen[0])) for pool in borrowed]
    if previous and all(map(Members.equals, previous.chosen, chosen)):
        return replace(previous, basis=(earliest, *pools))
    keys = np.concatenate([part.keys for part in chosen])
    rows = store.subjects.by_keys(keys)
    matcher_id = MatcherId(
        lineage=digest(
            FORMAT,
            [source.id for source in sources],
            [spec.id for spec in specs],
            sorted(weights_of(gallery).items()),
        ),
        people=len(keys),
        last_key=int(keys.max()),
        last_lot=int(lots(keys).max()),
        walks=digest([(key, [walk.id for walk in rows[key].walks]) for key in sorted(rows)]),
    )
    return Cohort(tuple(sources), tuple(chosen), matcher_id, (earliest, *pools))


def _sample(members: Members, size: int) -> Members:
    """Take `size` members, evenly from early and late ones.

    The newest third at most are left out, so that most enrolments do not change the sample.
    """
    if len(members) <= size:
        return members
    steps = math.floor(math.log(len(members) / size, _GROWTH) + 1e-9)
    eligible = members[: math.ceil(size * _GROWTH**steps)]
    return eligible[np.sort(np.argpartition(lots(eligible.keys), size - 1)[:size])]


def read_cohort(
    store: Store, models: Models, gallery: GalleryRow, specs: Sequence[ModelSpec], cohort: Cohort
) -> tuple[list[Person], tuple[str, ...]]:
    """Return the people whose walks can be read, and warnings about the rest."""
    keys, warnings = np.concatenate([part.keys for part in cohort.chosen]), []
    try:
        kept = store.walks.read(keys)
    except DamagedFileError as error:
        kept = store.walks.read(keys, skip_damaged=True)
        warnings.append(f"calibration left some walks out: {error.message}")
    walks = {
        key: [
            walk.select(with_optional(gallery.channels, walk.channels)) for walk in by_id.values()
        ]
        for key, by_id in kept.items()
        if by_id
    }
    alike = [source for source in cohort.sources if source.channels == gallery.channels]
    templates = {spec.name: _templates(store, models, alike, spec, walks) for spec in specs}
    own = cohort.chosen[0].by_key()
    return [
        Person(
            str(key),
            walks[key],
            {name: found[key] for name, found in templates.items()},
            is_borrowed=key not in own,
        )
        for key in walks
    ], tuple(warnings)


def weights_of(gallery: GalleryRow) -> dict[str, float]:
    """Return the fusion weights that a gallery has set, by model name."""
    weights = gallery.options.get("weights", {})
    return {spec.name: weights[spec.name] for spec in gallery.models if spec.name in weights}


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
