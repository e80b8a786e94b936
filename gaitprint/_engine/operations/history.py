"""Lists the audit log and the recorded decisions."""

from __future__ import annotations

import re
from datetime import datetime
from typing import Any, get_args

from gaitprint._api.inputs import DEFAULT_GALLERY, DEFAULT_PAGE_SIZE
from gaitprint._api.results import AuditEntry, AuditPage, Decision, DecisionEntry, DecisionPage
from gaitprint._engine.operations.arguments import check_count, check_name
from gaitprint._engine.operations.operation import Operation, Operations, retrying
from gaitprint._engine.operations.subjects import MAX_PAGE_SIZE
from gaitprint._store import LogFilter, LogPage, LogPosition
from gaitprint.plugin import InputError

_PAGE_TOKEN = re.compile(r"([0-9]{1,17})-([0-9]{1,6})")
_SHARED_FIELDS = ("time", "action", "actor", "call_id", "gallery", "subject", "subject_id")


class HistoryOperations(Operations):
    """What was done, and what was decided."""

    def list_decisions(
        self,
        *,
        gallery: str | None = None,
        subject: str | None = None,
        actor: str | None = None,
        action: str | None = None,
        decision: Decision | None = None,
        start_time: datetime | None = None,
        end_time: datetime | None = None,
        page_size: int = DEFAULT_PAGE_SIZE,
        page_token: str | None = None,
    ) -> DecisionPage:
        with self._audited("list_decisions") as operation:
            if decision not in (None, *get_args(Decision)):
                raise InputError(f"decision is {decision!r}; choose match, no_match or undecided")
            wanted = _filter(operation, gallery, subject, actor, action, start_time, end_time)
            page = retrying(
                operation.store.logs.decisions,
                wanted,
                decision,
                _position(page_token),
                _size(page_size),
            )
            entries = tuple(
                DecisionEntry(
                    **_pick(row, "decision", "score", "threshold"), replay=bool(row["replay"])
                )
                for row in page.rows
            )
            return DecisionPage(entries=entries, next_page_token=_next_token(page))

    def list_audit_entries(
        self,
        *,
        gallery: str | None = None,
        subject: str | None = None,
        actor: str | None = None,
        action: str | None = None,
        failed_only: bool = False,
        start_time: datetime | None = None,
        end_time: datetime | None = None,
        page_size: int = DEFAULT_PAGE_SIZE,
        page_token: str | None = None,
    ) -> AuditPage:
        with self._audited("list_audit_entries") as operation:
            wanted = _filter(operation, gallery, subject, actor, action, start_time, end_time)
            page = retrying(
                operation.store.logs.audit,
                wanted,
                failed_only,
                _position(page_token),
                _size(page_size),
            )
            entries = (
                AuditEntry(**_pick(row, "outcome", "decision", "reason")) for row in page.rows
            )
            return AuditPage(entries=tuple(entries), next_page_token=_next_token(page))


def _filter(
    operation: Operation,
    gallery: str | None,
    subject: str | None,
    actor: str | None,
    action: str | None,
    start_time: datetime | None,
    end_time: datetime | None,
) -> LogFilter:
    for noun, name in {"actor": actor, "action": action}.items():
        if name:
            check_name(noun, name)
    for moment in (start_time, end_time):
        if moment is not None and not (isinstance(moment, datetime) and moment.tzinfo):
            raise InputError("a time has no time zone; give one, such as UTC")
    gallery_id = subject_id = None
    if gallery is not None or subject:
        row = operation.gallery(DEFAULT_GALLERY if gallery is None else gallery)
        gallery_id = row.id
        subject_id = operation.subject(row, subject).id if subject else None
    return LogFilter(
        gallery_id=gallery_id,
        subject_id=subject_id,
        actor=actor,
        action=action,
        start_time=start_time,
        end_time=end_time,
    )


def _size(page_size: int) -> int:
    check_count("page_size", page_size)
    return min(page_size, MAX_PAGE_SIZE)


def _position(page_token: str | None) -> LogPosition | None:
    if not page_token:
        return None
    if found := _PAGE_TOKEN.fullmatch(page_token):
        return LogPosition(int(found[1]), int(found[2]))
    raise InputError("the page token is not from this list; start again without one")


def _next_token(page: LogPage) -> str | None:
    return f"{page.next.time_us}-{page.next.skip}" if page.next else None


def _pick(row: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: row[name] for name in (*_SHARED_FIELDS, *names)}
