"""The standard gRPC health service, answered from the store itself."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse

from gaitprint._rpc.methods import SERVICE
from gaitprint.plugin import GaitprintError, LimitError, NotFoundError

_log = logging.getLogger("gaitprint.health")

_SERVICES = ("", SERVICE.full_name)
_LIVENESS = "liveness"  # serving whenever the process answers: a restart would not mend a store
_POLL_EVERY_S = 1.0
_MAX_WATCHERS = 10_000
_MAX_STORE_CHECKS = 4


@dataclass(eq=False)
class _Watcher:
    service: str
    send: Callable[[HealthCheckResponse | None], None]
    last: HealthCheckResponse


class Health:
    """Serving means that the store can be used and the server is not stopping.

    One thread polls the store for all watchers, so a watcher costs no thread and no query.
    """

    def __init__(self, try_store: Callable[[], None]) -> None:
        self._try_store = try_store
        self._stopping = threading.Event()
        self._problem: str | None = None
        self._store_checks = threading.Semaphore(_MAX_STORE_CHECKS)
        self._watchers: set[_Watcher] = set()
        threading.Thread(target=self._poll, name="gaitprint-health", daemon=True).start()

    def stop(self) -> None:
        """Tell the watchers that the server is stopping, and end their streams."""
        self._stopping.set()

    def is_serving(self) -> bool:
        """Try the store, or give the last outcome if several checks are already in progress."""
        if self._stopping.is_set():
            return False
        if not self._store_checks.acquire(blocking=False):
            return self._problem is None
        try:
            self._try_store()
        except GaitprintError as error:
            if error.message != self._problem:
                _log.error("the store cannot be used: %s", error.message)
            self._problem = error.message
            return False
        finally:
            self._store_checks.release()
        if self._problem:
            _log.warning("the store can be used again")
        self._problem = None
        return True

    def check(self, requests: Iterator[HealthCheckRequest]) -> Iterator[HealthCheckResponse]:
        """Answer `Check`."""
        response = _status(next(requests, HealthCheckRequest()).service, self.is_serving)
        if response.status == HealthCheckResponse.SERVICE_UNKNOWN:
            raise NotFoundError(f'there is no such service; ask for "" or "{_LIVENESS}"')
        yield response

    def watch(
        self,
        requests: Iterator[HealthCheckRequest],
        send: Callable[[HealthCheckResponse | None], None],
    ) -> Callable[[], None]:
        """Answer `Watch`: send the status now and at each change. Return how to unsubscribe."""
        service = next(requests, HealthCheckRequest()).service[:256]
        if len(self._watchers) >= _MAX_WATCHERS:
            raise LimitError(
                f"the server has {_MAX_WATCHERS:,} health watchers; use Check", code="SERVER_BUSY"
            )
        watcher = _Watcher(service, send, _status(service, self.is_serving))
        send(watcher.last)
        self._watchers.add(watcher)
        return lambda: self._watchers.discard(watcher)

    def _poll(self) -> None:
        while not self._stopping.wait(_POLL_EVERY_S):
            try:
                if self._watchers:
                    self._publish(self.is_serving())
            except Exception:
                _log.exception("the health check failed")
        self._publish(False)
        for watcher in self._watchers.copy():
            watcher.send(None)

    def _publish(self, is_serving: bool) -> None:
        for watcher in self._watchers.copy():
            if (response := _status(watcher.service, lambda: is_serving)) != watcher.last:
                watcher.last = response
                watcher.send(response)


def _status(service: str, is_serving: Callable[[], bool]) -> HealthCheckResponse:
    if service == _LIVENESS:
        return HealthCheckResponse(status="SERVING")
    if service not in _SERVICES:
        return HealthCheckResponse(status="SERVICE_UNKNOWN")
    return HealthCheckResponse(status="SERVING" if is_serving() else "NOT_SERVING")
