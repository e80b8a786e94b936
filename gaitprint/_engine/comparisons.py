"""Compares a gallery's subjects with one another, from their kept walks."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from gaitprint._api.results import CrossRow, Duplicate
from gaitprint._engine.arguments import check_rate
from gaitprint._engine.identification import candidate, named_members, searchable
from gaitprint._engine.operation import Operation, retrying
from gaitprint._engine.search.members import Members
from gaitprint._engine.search.ranking import Hit, Query
from gaitprint._engine.searching import Search
from gaitprint._engine.subjects import kept_walks
from gaitprint._engine.threads import in_order
from gaitprint._store import SubjectRow
from gaitprint.plugin import LimitError, StateError, StoreError, Walk

MAX_CROSS_TABLE = 500
_DUPLICATES_EACH = 10


def find_duplicates(operation: Operation, gallery: str, fpir: float) -> tuple[Duplicate, ...]:
    """Search for each subject among the others. A pair gets the better of its two scores."""
    check_rate("fpir", fpir)
    workspace = operation.workspace
    members = workspace.memory.members(searchable(operation, gallery))

    def duplicates_of(key: int) -> list[Duplicate]:
        search = Search.start(workspace, searchable(operation, gallery))
        subject = workspace.store.subjects.by_keys([key]).get(key)
        if subject is None or not subject.walks:
            return []
        with workspace.pacer.fitting():
            query = Query(walks=_walks(search, subject), top=_DUPLICATES_EACH, owner=key)
            ranked = search.find(query).ranked
        return [
            _pair(subject, other, hit)
            for other, hit in ranked
            if other.key != key and _matches(search, hit, fpir, len(members) - 1)
        ]

    found = in_order(lambda key: retrying(partial(duplicates_of, key)), members.keys.tolist())
    best: dict[tuple[str, str], Duplicate] = {}
    for pair in sorted((pair for pairs in found for pair in pairs), key=lambda pair: -pair.score):
        best.setdefault((pair.subject, pair.other), pair)
    return tuple(best.values())


def cross_table(
    operation: Operation, gallery: str, model: str, names: Sequence[str] | None
) -> tuple[CrossRow, ...]:
    """Score each subject's walks against every subject, in enrolment order or that of `names`."""
    workspace = operation.workspace

    def attempt() -> tuple[CrossRow, ...]:
        search = Search.start(workspace, searchable(operation, gallery), model)
        members = (
            search.members if names is None else named_members(operation, search.gallery, names)
        )
        subjects = _table_subjects(search, members, names)

        def row(subject: SubjectRow) -> CrossRow:
            query = Query(walks=_walks(search, subject), model=model, top=len(members))
            with workspace.pacer.fitting():
                findings = search.find(query, among=members, bulk=True)
            ranks = {hit.key: (rank, hit) for rank, (_, hit) in enumerate(findings.ranked, start=1)}
            if len(ranks) < len(subjects):
                raise StoreError(findings.warnings[-1], code="FILE_DAMAGED")
            cells = (candidate(ranks[s.key][0], s.name, ranks[s.key][1]) for s in subjects)
            return CrossRow(subject=subject.name, candidates=tuple(cells))

        return tuple(in_order(row, subjects))

    return retrying(attempt)


def _table_subjects(
    search: Search, members: Members, names: Sequence[str] | None
) -> list[SubjectRow]:
    if len(members) > MAX_CROSS_TABLE:
        raise LimitError(
            f"a table of {len(members)} subjects is too large; name at most {MAX_CROSS_TABLE}"
        )
    rows = search.workspace.store.subjects.by_keys(members.keys)
    places = {name: place for place, name in enumerate(dict.fromkeys(names or ()))}
    return sorted(rows.values(), key=lambda row: (places.get(row.name, 0), row.key))


def _walks(search: Search, subject: SubjectRow) -> list[Walk]:
    return list(kept_walks(search.workspace.store, subject).values())


def _matches(search: Search, hit: Hit, fpir: float, others: int) -> bool:
    verdict = search.decide(hit.score, fpir, others)
    if verdict.decision == "undecided":
        raise StateError(f"duplicates cannot be told: {verdict.reason}", code="TOO_FEW_PEOPLE")
    return verdict.decision == "match"


def _pair(subject: SubjectRow, other: SubjectRow, hit: Hit) -> Duplicate:
    first, second = sorted([subject, other], key=lambda row: row.key)
    return Duplicate(subject=first.name, other=second.name, score=hit.score)
