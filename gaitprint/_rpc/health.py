"""The standard gRPC health service, answered from the store itself."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator

from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse

from gaitprint._call import current_call
from gaitprint._rpc.methods import SERVICE
from gaitprint.plugin import GaitprintError, NotFoundError

_log = logging.getLogger("gaitprint.health")

_SERVICES = ("", SERVICE.full_name)
_LIVENESS = "liveness"  # serving whenever the process answers: a restart would not mend a store
_WATCH_EVERY_S = 1.0


class Health:
    """Serving means that the store can be used and the server is not stopping."""

    def __init__(self, try_store: Callable[[], None]) -> None:
        self._try_store = try_store
        self._stopping = threading.Event()
        self._problem: str | None = None

    def stop(self) -> None:
        """Tell the watchers that the server is stopping."""
        self._stopping.set()

    def is_serving(self) -> bool:
        """Try the store, and log when the outcome changes."""
        if self._stopping.is_set():
            return False
        try:
            self._try_store()
        except GaitprintError as error:
            if error.message != self._problem:
                _log.error("the store cannot be used: %s", error.message)
            self._problem = error.message
            return False
        if self._problem:
            _log.warning("the store can be used again")
        self._problem = None
        return True

    def check(self, requests: Iterator[HealthCheckRequest]) -> Iterator[HealthCheckResponse]:
        """Answer `Check`."""
        response = self._status(next(requests, HealthCheckRequest()))
        if response.status == HealthCheckResponse.SERVICE_UNKNOWN:
            raise NotFoundError(f'there is no such service; ask for "" or "{_LIVENESS}"')
        yield response

    def watch(self, requests: Iterator[HealthCheckRequest]) -> Iterator[HealthCheckResponse]:
        """Answer `Watch`: the status now, then each change, until the server stops."""
        request, last = next(requests, HealthCheckRequest()), None
        while current_call().is_wanted():
            is_last = self._stopping.is_set()
            if (response := self._status(request)) != last:
                yield (last := response)
            if is_last:
                return
            self._stopping.wait(_WATCH_EVERY_S)

    def _status(self, request: HealthCheckRequest) -> HealthCheckResponse:
        if request.service == _LIVENESS:
            return HealthCheckResponse(status="SERVING")
        if request.service not in _SERVICES:
            return HealthCheckResponse(status="SERVICE_UNKNOWN")
        return HealthCheckResponse(status="SERVING" if self.is_serving() else "NOT_SERVING")
