"""One search of a gallery: choose the matcher, choose whom to compare, rank them, and decide."""

from __future__ import annotations

import threading
from collections.abc import Sequence

from cachetools import LRUCache

from gaitprint._api.inputs import FUSED
from gaitprint._api.results import Identification
from gaitprint._engine.cache.index import shortlist_length
from gaitprint._engine.cache.matchers import GalleryMatcher, epoch
from gaitprint._engine.cache.members import Members
from gaitprint._engine.cache.templates import distinct
from gaitprint._engine.errors import gallery_empty
from gaitprint._engine.search.doubts import alias_warnings, setup_warnings
from gaitprint._engine.search.ranking import Query, Ranking, rank
from gaitprint._engine.search.shards import rank_on_cluster
from gaitprint._engine.workspace import Workspace
from gaitprint._matching import Probe
from gaitprint._store import ConflictError, GalleryRow, ModelSpec, SubjectRow
from gaitprint.plugin import InputError, PluginError, StateError, StoreError

_DAMAGED_FILES_NAMED = 3
# A longer shortlist is shared among the cores.
_SHORTLIST_BATCH = 132
_ROWS_CACHED = 1024


def choose_matcher(workspace: Workspace, gallery: GalleryRow, model: str = FUSED) -> GalleryMatcher:
    """Return the gallery's matcher. A search by one model works even while another is broken."""
    if not len(workspace.members.of(gallery)):
        raise gallery_empty(gallery.name)
    *preferred, last_resort = _model_sets(workspace, gallery, model)
    for specs in preferred:
        try:
            return workspace.matchers.for_search(gallery, specs)
        except (PluginError, StateError):
            continue
    return workspace.matchers.for_search(gallery, last_resort)


def search(
    workspace: Workspace,
    gallery: GalleryRow,
    learnt: GalleryMatcher,
    probe: Probe,
    query: Query,
    among: Members | None = None,
    ranking: Ranking | None = None,
) -> tuple[Identification, list[SubjectRow]]:
    """Rank a gallery's members, or just `among`, and decide whether the best is a match.

    `ranking` is that of all those people, if a search process has made it already.

    Returns:
        The result, which has at least one candidate, and the row of each candidate.

    Raises:
        ConflictError: An erasure or a rebuild overtook the search. Read the gallery again.
    """
    if query.metric and not learnt.predictor:
        raise InputError(
            f"none of the gallery's working models gives {query.metric}; drop the metric"
        )
    members = workspace.members.of(gallery) if among is None else among
    is_large = among is None and len(members) > workspace.settings.exhaustive_up_to
    can_shortlist = bool(learnt.matcher.shortlist_model) and not (query.exhaustive or query.metric)
    by_shortlist = is_large and can_shortlist
    chosen = _shortlist(workspace, gallery, learnt, probe, query) if by_shortlist else members

    if workspace.cluster and (is_large or query.bulk) and not by_shortlist:
        ranking = rank_on_cluster(workspace.cluster, gallery, learnt, probe, query, chosen)
    elif ranking is None:
        batch_size = _SHORTLIST_BATCH if by_shortlist else None
        ranking = rank(workspace, gallery, learnt, probe, query, chosen, batch_size=batch_size)

    keys = ranking.keys.tolist()
    subjects = _subject_rows(workspace, gallery, chosen, keys)
    is_incomplete = ranking.compared < len(chosen)
    if is_incomplete or len(subjects) < len(keys):
        _check_same_epoch(workspace, gallery)
    damaged = distinct([ranking.damaged, learnt.index.damaged if by_shortlist else ()])
    if not subjects:
        raise StoreError(_describe_damage(damaged), code="FILE_DAMAGED")
    rows = [row for row, key in enumerate(keys) if key in subjects]
    candidates = tuple(
        ranking.candidate(row, rank=place, subject=subjects[keys[row]].name)
        for place, row in enumerate(rows, start=1)
    )

    searched = len(members) if by_shortlist else ranking.compared
    chances = max(searched - query.from_member, 1)
    verdict = learnt.matcher.decide(
        candidates[0].score, rate=query.fpir, searched=chances, model=query.model
    )
    warnings = [
        *dict.fromkeys(warning for walk in probe.walks for warning in walk.warnings),
        *setup_warnings(workspace, gallery, learnt, probe, has_matched=verdict.decision == "match"),
        *alias_warnings(workspace, learnt, members, keys[rows[0]], candidates, verdict.threshold),
        *learnt.warnings,
    ]
    if damaged or is_incomplete:
        warnings.append(_describe_damage(damaged))
    result = Identification(
        decision=verdict.decision,
        candidates=candidates,
        reason=verdict.reason,
        threshold=verdict.threshold,
        extrapolated=verdict.extrapolated,
        model=query.model,
        search="shortlist" if by_shortlist else "exhaustive",
        searched=searched,
        strides=sum(len(walk.strides) for walk in probe.walks),
        warnings=tuple(warnings),
    )
    return result, [subjects[keys[row]] for row in rows]


def _shortlist(
    workspace: Workspace, gallery: GalleryRow, learnt: GalleryMatcher, probe: Probe, query: Query
) -> Members:
    """Take the members nearest to the probe in the index, and the nearest of the cohort."""
    members = workspace.members.of(gallery)
    size = max(shortlist_length(workspace.settings.shortlist_size, len(members)), query.top)
    return members.among(learnt.shortlist(gallery, probe, size))


def _subject_rows(
    workspace: Workspace, gallery: GalleryRow, members: Members, keys: Sequence[int]
) -> dict[int, SubjectRow]:
    """Return the rows of those of `keys` who still exist. They are cached until an erasure."""
    cache, lock = workspace.matchers.memoise(gallery, "subject rows", _new_row_cache)
    revisions = members.revisions[members.keys.searchsorted(keys)].tolist()
    with lock:
        rows = {
            key: row
            for key, at in zip(keys, revisions, strict=True)
            if (row := cache.get((key, at)))
        }
    if missing := [key for key in keys if key not in rows]:
        rows |= (fresh := workspace.store.subjects.by_keys(missing))
        with lock:
            cache.update({(key, row.revision): row for key, row in fresh.items()})
    return rows


def _new_row_cache() -> tuple[LRUCache[tuple[int, int], SubjectRow], threading.Lock]:
    return LRUCache(_ROWS_CACHED), threading.Lock()


def _model_sets(
    workspace: Workspace, gallery: GalleryRow, model: str
) -> list[tuple[ModelSpec, ...]]:
    """List the sets of models that can serve `model`, the fullest first."""
    if model == FUSED:
        return [gallery.models]
    own = tuple(spec for spec in gallery.models if spec.name == model)
    if not own:
        raise InputError(
            f"the gallery has no model {model!r}; choose from {FUSED}, "
            f"{', '.join(spec.name for spec in gallery.models)}, or rebuild it with --add-model",
            code="UNKNOWN_MODEL",
        )
    predictor = workspace.models.predictor(gallery.models)
    return [gallery.models, tuple(s for s in gallery.models if s in (*own, predictor)), own]


def _check_same_epoch(workspace: Workspace, gallery: GalleryRow) -> None:
    """Have the search repeated if an erasure or a rebuild is why templates were missing."""
    now = workspace.store.galleries.find(gallery.name)
    if now is None or epoch(now) != epoch(gallery):
        raise ConflictError


def _describe_damage(files: tuple[str, ...]) -> str:
    named, others = files[:_DAMAGED_FILES_NAMED], files[_DAMAGED_FILES_NAMED:]
    more = f" and {len(others)} more" if others else ""
    cause = f"in {', '.join(named)}{more} are damaged" if files else "are missing"
    return f"some subjects were not searched: templates {cause}; run `gaitprint check --repair`"
