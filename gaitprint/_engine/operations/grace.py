"""Keeps a large or busy gallery searchable while somebody in its cohort is erased.

The erasure's commit removes the person, and all that the store has learnt from them. A new matcher
and index can take minutes, so the commit leaves a grace marker, which holds nothing but the old
matcher's name. While that exists, a server may go on using the copy in its memory, though it no
longer searches the person. The erasure returns only once the successor is stored and the marker is
gone. A server in a grace period looks for the marker at every search, so none uses the old matcher
after that. If the erasure is interrupted, the first server to store the successor ends the period.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gaitprint._engine.cache.matcher_id import MatcherId, grace_markers, is_free_of
from gaitprint._engine.operations.operation import Operation
from gaitprint._engine.workspace import Workspace
from gaitprint._store import ConflictError, GalleryRow, Store, SubjectRow
from gaitprint.plugin import CancelledError, GaitprintError, StoreError


def begin_grace(workspace: Workspace, gallery: GalleryRow, *subjects: SubjectRow) -> set[str]:
    """Mark the matchers that were learnt from subjects who are to be erased, where it is needed.

    Returns:
        The names of the derived data that holds nothing of them, and can survive the erasure.
    """
    derived, keys = workspace.store.derived, [subject.key for subject in subjects]
    spare: set[str] = set()
    for owner in _learning_from(workspace.store, gallery.name):
        names = derived.names(owner)
        spare |= grace_markers(names) | {name for name in names if is_free_of(name, keys)}
        if workspace.matchers.needs_grace(owner):
            for doomed in filter(None, map(MatcherId.parse, names - spare)):
                derived.put(owner, doomed.grace_name, {"marker": np.ones(1, np.bool_)})
                spare.add(doomed.grace_name)
    return spare


@contextmanager
def erasing_with_grace(operation: Operation, gallery: str) -> Iterator[None]:
    """Do as `Operation.erasing`, and return only once every grace period is over."""
    with operation.erasing():
        yield
        for owner in _learning_from(operation.store, gallery):
            _end_grace(operation.workspace, owner.name)


def _end_grace(workspace: Workspace, name: str) -> None:
    store = workspace.store
    while (gallery := store.galleries.find(name)) and (
        markers := grace_markers(store.derived.names(gallery))
    ):
        try:
            workspace.matchers.settle(gallery)
        except ConflictError:
            continue
        except CancelledError:
            raise
        except GaitprintError:
            pass  # the next search reports why nothing can be learnt, and the erasure stands
        store.derived.delete(gallery, markers & store.derived.names(gallery))
        if markers & store.derived.names(gallery):
            raise StoreError(
                "the erasure is recorded, but servers may still use what they had learnt, as the "
                "store could not be written; see the log, and run `gaitprint check`",
                code="ERASURE_UNFINISHED",
            )
        return


def _learning_from(store: Store, gallery: str) -> list[GalleryRow]:
    """Return a gallery, and those that have it as their cohort gallery."""
    return [one for one in store.galleries.list() if gallery in (one.name, one.cohort)]
