"""Runs tasks on a Dask cluster."""

from __future__ import annotations

import asyncio
import ipaddress
import threading
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import urlsplit
from uuid import uuid4

from gaitprint._call import stop_if_cancelled
from gaitprint._settings import Settings
from gaitprint.plugin import GaitprintError, InputError, StateError, UnavailableError

_CONNECT_TIMEOUT_S = 10
_CHECK_EVERY_S = 0.5

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False, repr=False)
class _Task:
    """Hides a task's arguments, which hold signals and secrets, from the repr that Dask logs."""

    work: Callable[[], object]

    def __call__(self) -> object:
        try:
            return self.work()
        except GaitprintError as error:
            return error


class Cluster:
    """A connection to a Dask scheduler, made when it is first needed."""

    def __init__(self, settings: Settings) -> None:
        _check_protected(settings)
        self.settings = settings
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

    def run(self, tasks: Sequence[tuple[str | None, Callable[[], _T]]]) -> list[_T]:
        """Run tasks, and return every result. A task runs on the worker named, while that lives."""
        with self._talking() as client:
            futures = [
                client.submit(
                    _Task(task),
                    workers=slot,
                    allow_other_workers=bool(slot),
                    key=f"gaitprint-{uuid4()}",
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

    def broadcast(self, task: Callable[[], Awaitable[None]]) -> None:
        """Run a coroutine function once on every worker, ahead of the queued tasks."""
        with self._talking() as client:
            client.run(task, callback_timeout=_CONNECT_TIMEOUT_S)

    def close(self) -> None:
        """Disconnect."""
        with self._lock:
            client, self._client = self._client, None
        if client:
            client.close()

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
                    self._client = _connect(self.settings)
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
