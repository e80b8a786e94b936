"""Sends fitting and exhaustive search to Dask workers, which share the engine's store."""

from __future__ import annotations

import asyncio
import ipaddress
import logging
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from urllib.parse import urlsplit
from uuid import uuid4

from gaitprint._call import stop_if_cancelled
from gaitprint._engine import worker
from gaitprint._engine.search.members import Members
from gaitprint._engine.search.ranking import Query, Ranking, combine
from gaitprint._engine.search.searcher import Searcher
from gaitprint._settings import Settings
from gaitprint._store import GalleryRow, ModelSpec
from gaitprint.plugin import Arrays, GaitprintError, InputError, StateError, UnavailableError, Walk

_CONNECT_TIMEOUT_S = 10
_CHECK_EVERY_S = 0.5

_log = logging.getLogger("gaitprint.engine")


class Cluster:
    """A connection to a Dask scheduler, made when it is first needed."""

    def __init__(self, settings: Settings) -> None:
        _check_protected(settings)
        self._settings = settings
        self._lock = threading.Lock()
        self._client: Any = None

    def slots(self) -> list[str]:
        """List the workers' addresses in a stable order, once for each of their threads."""
        with self._talking() as client:
            threads = sorted(client.nthreads().items())
        slots = [address for address, count in threads for _ in range(count)]
        if not slots:
            raise _unavailable("has no workers")
        return slots

    def fit(self, specs: Sequence[ModelSpec], walks: Sequence[Walk]) -> dict[str, Arrays]:
        """Make one person's templates on any worker."""
        (templates,) = self._run([(None, worker.Fit(self._settings, specs, walks))])
        return dict(templates)

    def rank(
        self, gallery: GalleryRow, searcher: Searcher, members: Members, query: Query
    ) -> Ranking:
        """Rank every member, or raise. A slot gets the same shard each time, and keeps it."""
        slots = self.slots()
        shards = members.batches(math.ceil(len(members) / len(slots)))
        specs, label = searcher.templates.specs, searcher.label
        tasks = [
            (slot, worker.Rank(self._settings, gallery, specs, label, shard, query))
            for slot, shard in zip(slots, shards, strict=False)
        ]
        parts = self._run(tasks)
        if unready := [task for task, part in zip(tasks, parts, strict=True) if part is None]:
            arrays = searcher.matcher.to_arrays()
            parts += self._run([(slot, replace(task, matcher=arrays)) for slot, task in unready])
        return combine((part for part in parts if part is not None), query.top)

    def forget_erased(self) -> None:
        """Have the workers drop what was erased. One that is missed does so at its own upkeep."""
        try:
            with self._talking() as client:
                client.run(worker.forget_erased, callback_timeout=_CONNECT_TIMEOUT_S)
        except GaitprintError as error:
            _log.warning("the workers were not told of an erasure: %s", error.message)

    def close(self) -> None:
        """Disconnect."""
        with self._lock:
            client, self._client = self._client, None
        if client:
            client.close()

    def _run(self, tasks: Sequence[tuple[str | None, worker.Task]]) -> list[Any]:
        """Run tasks, each on its worker while that lives, and return every result."""
        with self._talking() as client:
            futures = [
                client.submit(
                    task, workers=slot, allow_other_workers=bool(slot), key=f"gaitprint-{uuid4()}"
                )
                for slot, task in tasks
            ]
            try:
                results = [self._result(future) for future in futures]
            finally:
                client.cancel([future for future in futures if not future.done()])
        for result in results:
            if isinstance(result, GaitprintError):
                raise result
        return results

    def _result(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=_CHECK_EVERY_S)
            except TimeoutError:
                stop_if_cancelled()
                self.slots()

    @contextmanager
    def _talking(self) -> Iterator[Any]:
        try:
            with self._lock:
                if self._client is None or self._client.status == "closed":
                    self._client = _connect(self._settings)
            yield self._client
        except GaitprintError:
            raise
        except (Exception, asyncio.CancelledError) as error:
            cause = " ".join(str(error).split()) or type(error).__name__
            raise _unavailable(f"failed ({cause})") from error


def _connect(settings: Settings) -> Any:
    try:
        from distributed import Client, Security
    except ImportError:
        raise StateError(
            "the `scheduler` setting needs Dask; install gaitprint[cluster]", code="EXTRA_MISSING"
        ) from None
    security = None
    if settings.scheduler_tls_ca:
        security = Security(
            tls_ca_file=str(settings.scheduler_tls_ca),
            tls_client_cert=str(settings.scheduler_tls_cert),
            tls_client_key=str(settings.scheduler_tls_key),
            require_encryption=True,
        )
    return Client(
        settings.scheduler, security=security, timeout=_CONNECT_TIMEOUT_S, set_as_default=False
    )


def _check_protected(settings: Settings) -> None:
    """Dask runs any code that it is sent, so off loopback both ends must prove who they are."""
    address = str(settings.scheduler)
    try:
        url = urlsplit(address if "://" in address else f"tcp://{address}")
        valid = url.scheme in ("tcp", "tls") and url.hostname and url.port
    except ValueError:
        valid = False
    if not valid:
        raise InputError(
            f"the scheduler {address!r} is no address; give one like tcp://127.0.0.1:8786",
            code="INVALID_SETTING",
        )
    files = (settings.scheduler_tls_ca, settings.scheduler_tls_cert, settings.scheduler_tls_key)
    wants_tls = url.scheme == "tls" or any(files) or not _is_loopback(str(url.hostname))
    if wants_tls and not (url.scheme == "tls" and all(files)):
        raise InputError(
            "a scheduler off loopback needs TLS; give a tls:// address with scheduler_tls_ca, "
            "scheduler_tls_cert and scheduler_tls_key",
            code="TLS_REQUIRED",
        )


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _unavailable(problem: str) -> UnavailableError:
    return UnavailableError(
        f"the Dask cluster {problem}; check the scheduler and its workers, and try again",
        code="CLUSTER_UNAVAILABLE",
    )
