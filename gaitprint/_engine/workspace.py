"""The state that an engine's operations share."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import NamedTuple

from gaitprint._engine.cache.matchers import MatcherCache
from gaitprint._engine.cache.members import MemberCache
from gaitprint._engine.cache.templates import TemplateCache
from gaitprint._engine.execution.background import Background
from gaitprint._engine.execution.cluster import Cluster
from gaitprint._engine.execution.fitting import Fitter
from gaitprint._engine.execution.search_processes import SearchProcesses
from gaitprint._engine.execution.threads import Pacer, holding
from gaitprint._engine.models import Models
from gaitprint._registry import Registry
from gaitprint._settings import Settings
from gaitprint._store import Store, run_all
from gaitprint.plugin import StateError

_LOCK_STRIPES = 256
# A search process ranks only small galleries.
_PROCESS_CACHE_MB = 64


class _Opened(NamedTuple):
    store: Store
    members: MemberCache
    templates: TemplateCache
    matchers: MatcherCache


class Workspace:
    """The plugins, the store and the caches. The store opens when it is first needed.

    Args:
        settings: The settings in force.
        on_worker: Whether this is a Dask worker's or a search process's, which neither sends work
            to the cluster nor maintains the store.

    Attributes:
        after_upkeep: The last step of each upkeep. A server sets it.
    """

    def __init__(self, settings: Settings, *, on_worker: bool = False) -> None:
        self.settings = settings
        self.cluster = Cluster(settings) if settings.scheduler and not on_worker else None
        self.registry = Registry(allow=settings.plugins, sensor_settings=settings.sensors)
        self.models = Models(self.registry)
        self.pacer = Pacer()
        self.fitter = Fitter(self.models, settings.plugins, self.pacer, self.cluster)
        self.search_processes = SearchProcesses(partial(_in_search_process, settings))
        self.background = Background(self._upkeep)
        self.after_upkeep: Callable[[], None] = lambda: None
        self._on_worker = on_worker
        self._opening = threading.Lock()
        self._opened: _Opened | None = None
        self._closed = False
        self._subject_locks = [threading.Lock() for _ in range(_LOCK_STRIPES)]
        self._gallery_locks = [threading.Lock() for _ in range(_LOCK_STRIPES)]

    @property
    def is_open(self) -> bool:
        """Whether the store has been opened."""
        return self._opened is not None

    @property
    def store(self) -> Store:
        """The catalog and the lake."""
        return (self._opened or self._open()).store

    @property
    def members(self) -> MemberCache:
        """Who can be searched in each gallery."""
        return (self._opened or self._open()).members

    @property
    def templates(self) -> TemplateCache:
        """The templates that were compared most recently."""
        return (self._opened or self._open()).templates

    @property
    def matchers(self) -> MatcherCache:
        """Each gallery's matcher and index."""
        return (self._opened or self._open()).matchers

    def subject_lock(self, gallery: str, subject: str) -> AbstractContextManager[None]:
        """Queue this process's writes to one subject, which would only make each other retry."""
        return holding(self._subject_locks[hash((gallery, subject)) % _LOCK_STRIPES])

    def commit_lock(self, gallery: str) -> AbstractContextManager[None]:
        """Queue this process's enrolments in a gallery, so that a rebuild can catch up."""
        return holding(self._gallery_locks[hash(gallery) % _LOCK_STRIPES])

    def close(self) -> None:
        """Finish the upkeep, and release everything."""
        self.search_processes.allow(0)
        self.search_processes.stop()
        self.background.request_upkeep()
        self.background.close()
        if self.cluster:
            self.cluster.close()
        with self._opening:
            opened, self._opened, self._closed = self._opened, None, True
        if opened:
            opened.store.close()

    def _open(self) -> _Opened:
        with self._opening:
            if self._closed:
                raise StateError("the engine is closed; make another", code="CLOSED")
            if self._opened is None:
                store = _open_store(self.settings)
                members = MemberCache(store)
                templates = TemplateCache(store, self.settings.cache_mb * 2**20)
                matchers = MatcherCache(
                    store,
                    self.models,
                    members,
                    templates,
                    self.background,
                    self.pacer,
                    exhaustive_up_to=self.settings.exhaustive_up_to,
                )
                self._opened = _Opened(store, members, templates, matchers)
            return self._opened

    def _upkeep(self) -> None:
        if opened := self._opened:
            maintenance = (
                [] if self._on_worker else [opened.matchers.keep_up, opened.store.maintain]
            )
            run_all(opened.matchers.drop_erased, *maintenance, self.after_upkeep)


def _in_search_process(settings: Settings) -> Workspace:
    small = settings.model_copy(update={"cache_mb": min(settings.cache_mb, _PROCESS_CACHE_MB)})
    workspace = Workspace(small, on_worker=True)
    workspace.background.repeat_upkeep()
    return workspace


def _open_store(settings: Settings) -> Store:
    return Store(
        settings.home,
        catalog_url=settings.catalog_url,
        lake_url=settings.lake_url,
        s3_endpoint=settings.s3_endpoint,
        erasure_record_url=settings.erasure_record_url,
        audit_retention_days=settings.audit_retention_days,
        results_retention_days=settings.results_retention_days,
    )
