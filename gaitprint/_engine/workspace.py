"""The parts that an engine's operations share."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from gaitprint._call import current_call, serving
from gaitprint._engine.background import Background
from gaitprint._engine.intake import Reader
from gaitprint._engine.models import Models
from gaitprint._engine.search.builder import Supplies
from gaitprint._engine.search.members import Rosters
from gaitprint._engine.search.memory import Memory
from gaitprint._engine.search.templates import TemplateCache
from gaitprint._engine.threads import Pacer, holding
from gaitprint._registry import Registry
from gaitprint._settings import Settings
from gaitprint._store import Store
from gaitprint.plugin import StateError

if TYPE_CHECKING:
    from gaitprint._engine.cluster import Cluster

_STRIPES = 256


class Workspace:
    """Plugins, the store and what is held in memory. The store opens when it is first needed."""

    def __init__(
        self, settings: Settings, cluster: Cluster | None = None, *, maintains: bool = True
    ) -> None:
        self.settings = settings
        self.registry = Registry(allow=settings.plugins, sensor_settings=settings.sensors)
        self.reader = Reader(self.registry, settings.limits)
        self.models = Models(self.registry)
        self.pacer = Pacer()
        self.background = Background(self._upkeep)
        self.cluster = cluster
        self._maintains = maintains
        self._opening = threading.Lock()
        self._opened: tuple[Store, Memory] | None = None
        self._closed = False
        self._subject_locks = [threading.Lock() for _ in range(_STRIPES)]
        self._gallery_locks = [threading.Lock() for _ in range(_STRIPES)]

    @property
    def is_open(self) -> bool:
        """Whether the store has been opened."""
        return self._opened is not None

    @property
    def store(self) -> Store:
        """The catalog and the lake."""
        return self._open()[0]

    @property
    def memory(self) -> Memory:
        """What is held of the galleries."""
        return self._open()[1]

    def turn_for_subject(self, gallery: str, subject: str) -> AbstractContextManager[None]:
        """Queue this process's writes to one subject, which would only make each other retry."""
        return holding(self._subject_locks[hash((gallery, subject)) % _STRIPES])

    def turn_to_commit(self, gallery: str) -> AbstractContextManager[None]:
        """Queue this process's enrolments in a gallery, so that a rebuild can catch up."""
        return holding(self._gallery_locks[hash(gallery) % _STRIPES])

    @contextmanager
    def erasing(self) -> Iterator[None]:
        """Once the store has erased something, drop it from memory, here and on the workers."""
        try:
            yield
            # A retry is answered from its receipt, though the first try may have left bytes.
            self.store.finish_erasure()
        finally:
            with serving(replace(current_call(), is_wanted=lambda: True)):
                self.memory.tidy()
                if self.cluster:
                    self.cluster.forget_erased()

    def close(self) -> None:
        """Finish the upkeep, and release everything."""
        self.background.request_upkeep()
        self.background.close()
        if self.cluster:
            self.cluster.close()
        with self._opening:
            opened, self._opened, self._closed = self._opened, None, True
        if opened:
            opened[0].close()

    def _open(self) -> tuple[Store, Memory]:
        with self._opening:
            if self._closed:
                raise StateError("the engine is closed; make another", code="CLOSED")
            if self._opened is None:
                settings, store = self.settings, _open_store(self.settings)
                cache = TemplateCache(settings.cache_mb * 2**20)
                supplies = Supplies(
                    store, self.models, Rosters(store), cache, settings.exhaustive_up_to
                )
                self._opened = store, Memory(supplies, self.background)
            return self._opened

    def _upkeep(self) -> None:
        if self.is_open:
            self.memory.tidy()
            if self._maintains:
                self.store.maintain()


def _open_store(settings: Settings) -> Store:
    """Open the store that `settings` describe."""
    return Store(
        settings.home,
        catalog_url=settings.catalog_url,
        lake_url=settings.lake_url,
        s3_endpoint=settings.s3_endpoint,
        audit_retention_days=settings.audit_retention_days,
        results_retention_days=settings.results_retention_days,
    )
