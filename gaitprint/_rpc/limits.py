"""Bounds on what callers can make the server do."""

from __future__ import annotations

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gaitprint.plugin import LimitError

_GRACE_S = 0.5


class Slots:
    """Bounds the calls in progress, separately for each key. A call past the bound is refused."""

    def __init__(self, limit: int, message: str, code: str) -> None:
        self._limit, self._message, self._code = limit, message, code
        self._taken: Counter[str] = Counter()
        self._changed = threading.Condition()

    @contextmanager
    def holding(self, key: str = "") -> Iterator[None]:
        """Hold a slot, or raise `LimitError`."""
        with self._changed:
            if self._taken[key] >= self._limit:
                raise LimitError(self._message.format(limit=self._limit), code=self._code)
            self._taken[key] += 1
        try:
            yield
        finally:
            with self._changed:
                self._taken[key] -= 1
                self._changed.notify_all()

    def count(self) -> int:
        """Return how many are held."""
        with self._changed:
            return self._taken.total()

    def await_empty(self, timeout_s: float) -> bool:
        """Wait until none is held, and say whether that happened in time."""
        with self._changed:
            return self._changed.wait_for(lambda: not self._taken.total(), timeout_s)


class RateLimit:
    """Gives each token a bucket of a minute's calls, which refills evenly."""

    def __init__(self, per_minute: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_minute, self._clock = per_minute, clock
        self._buckets: dict[str, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def spend(self, token_id: str) -> None:
        """Count one call, or raise `LimitError`."""
        with self._lock:
            now = self._clock()
            left, then = self._buckets.get(token_id, (self._per_minute, now))
            left = min(self._per_minute, left + (now - then) * self._per_minute / 60)
            if left < 1:
                raise LimitError(
                    f"the token is past {self._per_minute} calls a minute; wait and try again",
                    code="RATE_LIMITED",
                )
            self._buckets[token_id] = left - 1, now


class IdleWatch:
    """Ends calls whose client keeps the server waiting, as each of them holds a thread.

    While more than `max_waiting` calls wait, the oldest are ended after a short grace period.
    """

    def __init__(self, timeout_s: float, max_waiting: int | None = None) -> None:
        self._timeout_s, self._max_waiting = timeout_s, max_waiting
        self._waits: dict[object, tuple[float, Callable[[], None]]] = {}
        self._closed = threading.Event()
        threading.Thread(target=self._watch, name="gaitprint-idle", daemon=True).start()

    def close(self) -> None:
        """Stop watching."""
        self._closed.set()

    @contextmanager
    def waiting(self, give_up: Callable[[], None]) -> Iterator[None]:
        """Call `give_up` from another thread if the block takes too long."""
        key = object()
        self._waits[key] = time.monotonic(), give_up
        try:
            yield
        finally:
            del self._waits[key]

    def _watch(self) -> None:
        while not self._closed.wait(min(_GRACE_S, self._timeout_s) / 4):
            waits = self._waits.copy().values()  # oldest first
            excess = len(waits) - self._max_waiting if self._max_waiting else 0
            for place, (since, give_up) in enumerate(waits):
                allowed_s = min(_GRACE_S, self._timeout_s) if place < excess else self._timeout_s
                if time.monotonic() - since > allowed_s:
                    give_up()
