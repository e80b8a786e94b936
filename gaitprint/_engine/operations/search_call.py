"""Takes an identification or a verification from its uploads to a `Finding`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

from gaitprint._api.inputs import Sources
from gaitprint._engine.intake import Reading, find_walks, reading_warnings
from gaitprint._engine.operations.finding import (
    Finding,
    find,
    matcher_and_members,
    search_walks,
    with_contenders,
)
from gaitprint._engine.operations.operation import Operation, retrying
from gaitprint._engine.search.groundwork import lay_groundwork
from gaitprint._engine.search.ranking import Query
from gaitprint._store import ConflictError, GalleryRow
from gaitprint.plugin import InputError, NotFoundError, ReadOptions, StateError

_T = TypeVar("_T")


@dataclass(frozen=True)
class SearchCall:
    """What a caller asks of a search of recordings.

    Attributes:
        subjects: The names of those to search, if not everybody.
        claimed: In a verification, the name of the subject.
    """

    gallery: str
    sources: Sources
    options: ReadOptions | None
    query: Query
    subjects: Sequence[str] | None = None
    claimed: str | None = None


def search_sources(
    operation: Operation, call: SearchCall, conclude: Callable[[Operation, Finding], _T]
) -> _T:
    """Search for one person's recordings, and `conclude`. Both are repeated after a conflict.

    While other searches are in progress, a search process is offered the groundwork. Whatever goes
    wrong there, the search is then done here, so an error is the same either way.
    """
    with operation.workspace.search_processes.searching() as is_crowded:
        if is_crowded and (found := _search_with_process(operation, call)):
            with suppress(ConflictError):
                return conclude(operation, found)
        readings = operation.read(call.sources, call.options)
        return retrying(lambda: conclude(operation, _search_here(operation, call, readings)))


def _search_here(operation: Operation, call: SearchCall, readings: Sequence[Reading]) -> Finding:
    gallery = _gallery(operation, call)
    walks = find_walks(readings, gallery.channels)
    found = search_walks(operation, gallery, walks, call.query, call.subjects)
    return found.as_read([reading.sensor for reading in readings], reading_warnings(readings))


def _search_with_process(operation: Operation, call: SearchCall) -> Finding | None:
    workspace, query = operation.workspace, call.query
    with suppress(ConflictError, InputError, NotFoundError, StateError):
        gallery = _gallery(operation, call)
        learnt, among = matcher_and_members(operation, gallery, query, call.subjects)
        members = workspace.members.of(gallery) if among is None else among
        laid = lay_groundwork(
            workspace, gallery, learnt, call.sources, call.options, with_contenders(query), members
        )
        if laid:
            among = members if laid.ranking else among
            found = find(operation, gallery, learnt, laid.probe, query, among, laid.ranking)
            return replace(found.as_read(laid.sensors, laid.warnings), bits=laid.bits)
    return None


def _gallery(operation: Operation, call: SearchCall) -> GalleryRow:
    gallery = operation.searchable_gallery(call.gallery)
    if call.claimed is not None:
        operation.subject(gallery, call.claimed)
    return gallery
