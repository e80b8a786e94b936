"""Who is calling, and whether they still want the answer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from gaitprint.plugin import CancelledError


@dataclass(frozen=True, kw_only=True)
class Call:
    """The circumstances of one operation.

    Attributes:
        actor: The opaque id that the audit log records.
        id: Ties together the log lines and audit rows of one call.
        is_wanted: Turns false when the caller cancels or its deadline passes.
        retry_key: The same for every attempt of one remote call, if the client sent a key.
    """

    actor: str = "local"
    id: str | None = None
    is_wanted: Callable[[], bool] = lambda: True
    retry_key: str | None = None


_LOCAL = Call()
_current: ContextVar[Call] = ContextVar("gaitprint_call", default=_LOCAL)


def current_call() -> Call:
    """Return the call that this thread is serving."""
    return _current.get()


@contextmanager
def serving(call: Call) -> Iterator[None]:
    """Make `call` the current one."""
    token = _current.set(call)
    try:
        yield
    finally:
        _current.reset(token)


def stop_if_cancelled() -> None:
    """Raise if the caller has gone. Long work calls this between its steps."""
    if not current_call().is_wanted():
        raise CancelledError("the call was cancelled or ran past its deadline; allow it more time")
