"""The store: a catalog that says what is true, and a lake of immutable Parquet files."""

from gaitprint._store.errors import ConflictError, DamagedFileError
from gaitprint._store.records import (
    Check,
    Compaction,
    Draft,
    GalleryPlan,
    GalleryRow,
    Keys,
    ModelSpec,
    NewWalk,
    ProbeDigest,
    Problem,
    QueryResult,
    Ranked,
    Receipt,
    Request,
    Roster,
    Stack,
    SubjectRow,
    Token,
    Transfer,
)
from gaitprint._store.repositories.walks import walk_digest
from gaitprint._store.store import Store

__all__ = [
    "Check",
    "Compaction",
    "ConflictError",
    "DamagedFileError",
    "Draft",
    "GalleryPlan",
    "GalleryRow",
    "Keys",
    "ModelSpec",
    "NewWalk",
    "ProbeDigest",
    "Problem",
    "QueryResult",
    "Ranked",
    "Receipt",
    "Request",
    "Roster",
    "Stack",
    "Store",
    "SubjectRow",
    "Token",
    "Transfer",
    "walk_digest",
]
