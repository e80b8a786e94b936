"""Enrols a manifest's people in a scratch store, and searches for each of its probes."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeVar

from gaitprint._api.inputs import DEFAULT_FPIR, FUSED, Metric, ModelSettings
from gaitprint._api.results import Failure, Identification
from gaitprint._engine import AdminEngine
from gaitprint._engine.execution.resources import CORES
from gaitprint._evaluation.enrolling import Refusal, by_subject, enrol_entries, is_refusal
from gaitprint._evaluation.manifest import Entry
from gaitprint.plugin import GaitprintError, InputError

_Item = TypeVar("_Item")


class Progress(Protocol):
    """Passes items through, and may show how far the work is."""

    def __call__(self, items: Iterable[_Item], description: str, total: int) -> Iterable[_Item]: ...


def silently(items: Iterable[_Item], description: str, total: int) -> Iterable[_Item]:
    """Show no progress."""
    return items


@dataclass(frozen=True, kw_only=True)
class Method:
    """How probes are searched: the arguments of `identify`, and the models' settings."""

    model: str = FUSED
    metric: Metric | None = None
    fpir: float = DEFAULT_FPIR
    settings: ModelSettings = field(default_factory=dict)


@dataclass(frozen=True)
class ProbeOutcome:
    """A probe and its answer, which ranks the whole gallery, or else why it was refused."""

    entry: Entry
    answer: Identification | None
    error: Failure | None = None


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One gallery, and every probe's search of it.

    Attributes:
        offered: The people who should be in the gallery. Any other probe is a stranger's.
        enrolled: Those who are in it, sorted.
        walks: The enrolment files that were used.
        refusals: Those that were refused.
    """

    gallery: str
    offered: frozenset[str]
    enrolled: tuple[str, ...]
    walks: tuple[Entry, ...]
    refusals: tuple[Refusal, ...]
    searches: tuple[ProbeOutcome, ...]


@contextmanager
def scratch_engine(config: Path | None = None, **settings: Any) -> Iterator[AdminEngine]:
    """Open an engine with the user's plugins and limits on a store that is then deleted."""
    private = {
        "catalog_url": "",
        "lake_url": "",
        "erasure_record_url": "",
        "keep_probes": False,
        "results_retention_days": 0,
    }
    with (
        tempfile.TemporaryDirectory(prefix="gaitprint-evaluate-") as home,
        AdminEngine(home, config=config, **(settings | private)) as engine,
    ):
        yield engine


def run_trial(
    engine: AdminEngine,
    gallery: str,
    walks: Sequence[Entry],
    probes: Sequence[Entry],
    method: Method,
    progress: Progress,
) -> Trial:
    """Enrol `walks` in a new gallery, and search it for each probe."""
    models = [] if method.model == FUSED else [method.model]
    engine.create_gallery(gallery, models=models, settings=method.settings)
    offered = by_subject(walks)
    enrolling = enrol_entries(engine, walks, gallery=gallery)
    outcomes = list(progress(enrolling, f"Enrolling ({gallery})", len(offered)))
    refusals = [refusal for outcome in outcomes for refusal in outcome.refusals]
    enrolled = sorted(outcome.subject for outcome in outcomes if outcome.enrolments)
    if not enrolled:
        first = refusals[0]
        raise InputError(
            f"nobody could be enrolled; {first.entry.written}: {first.error.message}",
            code=first.error.code,
        )

    refused = [refusal.entry for refusal in refusals]
    return Trial(
        gallery=gallery,
        offered=frozenset(offered),
        enrolled=tuple(enrolled),
        walks=tuple(entry for entry in walks if entry not in refused),
        refusals=tuple(refusals),
        searches=search_all(engine, gallery, probes, method, progress),
    )


def search_all(
    engine: AdminEngine, gallery: str, probes: Sequence[Entry], method: Method, progress: Progress
) -> tuple[ProbeOutcome, ...]:
    """Rank the whole gallery for each probe, on every core."""
    size = engine.get_gallery(gallery).subject_count

    def search(entry: Entry) -> ProbeOutcome:
        try:
            answer = engine.identify(
                entry.path,
                gallery=gallery,
                model=method.model,
                metric=method.metric,
                top=size,
                fpir=method.fpir,
                exhaustive=True,
                options=entry.options,
            )
        except GaitprintError as error:
            if not is_refusal(error):
                raise
            return ProbeOutcome(entry, None, Failure(code=error.code, message=error.message))
        return ProbeOutcome(entry, answer)

    pool = ThreadPoolExecutor(CORES)
    try:
        return tuple(progress(pool.map(search, probes), f"Searching ({gallery})", len(probes)))
    finally:
        pool.shutdown(cancel_futures=True)
