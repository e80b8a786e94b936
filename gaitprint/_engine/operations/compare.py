"""Compares a gallery's subjects with one another, taking their kept walks as probes."""

from __future__ import annotations

from collections.abc import Sequence

from gaitprint._api.inputs import DEFAULT_FPIR, DEFAULT_GALLERY, FUSED
from gaitprint._api.results import CrossRow, Duplicate
from gaitprint._engine.execution.threads import map_in_order
from gaitprint._engine.operations.arguments import check_rate
from gaitprint._engine.operations.operation import Operation, Operations, retrying
from gaitprint._engine.operations.subjects import kept_walks
from gaitprint._engine.search.ranking import Query
from gaitprint._engine.search.search import choose_matcher, search
from gaitprint._store import SubjectRow
from gaitprint.plugin import LimitError, StateError, StoreError

MAX_CROSS_TABLE = 500
_DUPLICATES_EACH = 10


class CompareOperations(Operations):
    """Comparisons within a gallery."""

    def find_duplicates(
        self, *, gallery: str = DEFAULT_GALLERY, fpir: float = DEFAULT_FPIR
    ) -> tuple[Duplicate, ...]:
        with self._audited("find_duplicates") as operation:
            check_rate("fpir", fpir)
            keys = self._workspace.members.of(operation.searchable_gallery(gallery)).keys.tolist()
            found = map_in_order(
                lambda key: retrying(_duplicates_of, operation, gallery, fpir, key), keys
            )
            # A pair that is found from both sides gets the better of its two scores.
            best: dict[tuple[str, str], Duplicate] = {}
            for pair in sorted((p for pairs in found for p in pairs), key=lambda p: -p.score):
                best.setdefault((pair.subject, pair.other), pair)
            return tuple(best.values())

    def cross_table(
        self,
        *,
        gallery: str = DEFAULT_GALLERY,
        model: str = FUSED,
        subjects: Sequence[str] | None = None,
    ) -> tuple[CrossRow, ...]:
        with self._audited("cross_table") as operation:
            return retrying(_cross_table, operation, gallery, model, subjects)


def _duplicates_of(
    operation: Operation, gallery_name: str, fpir: float, key: int
) -> list[Duplicate]:
    """Search for one subject among the others."""
    workspace, gallery = operation.workspace, operation.searchable_gallery(gallery_name)
    learnt = choose_matcher(workspace, gallery)
    subject = operation.store.subjects.by_keys([key]).get(key)
    if subject is None or not subject.walks:
        return []
    with workspace.pacer.bulk_work():
        probe = learnt.probe(list(kept_walks(operation.store, subject).values()), owner=key)
        query = Query(top=_DUPLICATES_EACH, fpir=fpir, from_member=True)
        result, ranked = search(workspace, gallery, learnt, probe, query)
    pairs = []
    for other, candidate in zip(ranked, result.candidates, strict=True):
        if other.key == key:
            continue
        if result.threshold is None:
            raise StateError(f"duplicates cannot be told: {result.reason}", code="TOO_FEW_PEOPLE")
        if candidate.score >= result.threshold:
            first, second = (subject, other) if key < other.key else (other, subject)
            pairs.append(Duplicate(subject=first.name, other=second.name, score=candidate.score))
    return pairs


def _cross_table(
    operation: Operation, gallery_name: str, model: str, names: Sequence[str] | None
) -> tuple[CrossRow, ...]:
    """Score each subject's walks against every subject, in enrolment order or that of `names`."""
    workspace, gallery = operation.workspace, operation.searchable_gallery(gallery_name)
    learnt = choose_matcher(workspace, gallery, model)
    members = (
        workspace.members.of(gallery) if names is None else operation.named_members(gallery, names)
    )
    if len(members) > MAX_CROSS_TABLE:
        raise LimitError(
            f"a table of {len(members)} subjects is too large; name at most {MAX_CROSS_TABLE}"
        )
    places = {name: place for place, name in enumerate(dict.fromkeys(names or ()))}
    subjects = sorted(
        operation.store.subjects.by_keys(members.keys).values(),
        key=lambda subject: (places.get(subject.name, 0), subject.key),
    )
    query = Query(model=model, top=len(members), bulk=True)

    def row(subject: SubjectRow) -> CrossRow:
        probe = learnt.probe(list(kept_walks(operation.store, subject).values()))
        with workspace.pacer.bulk_work():
            result, ranked = search(workspace, gallery, learnt, probe, query, members)
        if len(ranked) < len(subjects):
            raise StoreError(result.warnings[-1], code="FILE_DAMAGED")
        cells = dict(zip((other.key for other in ranked), result.candidates, strict=True))
        return CrossRow(subject=subject.name, candidates=tuple(cells[s.key] for s in subjects))

    return tuple(map_in_order(row, subjects))
