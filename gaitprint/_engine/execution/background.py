"""Work that belongs to no one call: learning matchers, and the store's upkeep."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from gaitprint._call import Call, serving
from gaitprint.plugin import CancelledError, GaitprintError

_UPKEEP_EVERY_S = 30.0

_log = logging.getLogger("gaitprint.engine")
_T = TypeVar("_T")


class Background:
    """A few threads, whose work is cancelled when the engine closes."""

    def __init__(self, upkeep: Callable[[], None]) -> None:
        self._upkeep = upkeep
        self._pool = ThreadPoolExecutor(4, thread_name_prefix="gaitprint-background")
        self._janitor = ThreadPoolExecutor(1, thread_name_prefix="gaitprint-upkeep")
        self._upkeep_queued = threading.Lock()
        self._closed = threading.Event()
        self._timer: threading.Thread | None = None

    def submit(self, work: Callable[[], _T]) -> Future[_T]:
        """Start work that goes on even if the call that wanted it is cancelled."""

        def run() -> _T:
            with serving(Call(is_wanted=lambda: not self._closed.is_set())):
                return work()

        try:
            return self._pool.submit(run)
        except RuntimeError:
            raise CancelledError("the engine is closing; open another") from None

    def request_upkeep(self) -> None:
        """Have the upkeep run soon, off the caller's thread."""
        if self._upkeep_queued.acquire(blocking=False):
            try:
                self._janitor.submit(self._run_upkeep)
            except RuntimeError:
                _log.debug("upkeep was skipped, as the engine is closing")

    def repeat_upkeep(self) -> None:
        """Have the upkeep run now and then until the engine closes, even with no calls."""

        def tick() -> None:
            while not self._closed.wait(_UPKEEP_EVERY_S):
                self.request_upkeep()

        if self._timer is None:
            self._timer = threading.Thread(target=tick, name="gaitprint-timer", daemon=True)
            self._timer.start()

    def close(self) -> None:
        """Stop the work, but let the upkeep finish."""
        self._closed.set()
        self._pool.shutdown()
        self._janitor.shutdown()

    def _run_upkeep(self) -> None:
        self._upkeep_queued.release()
        try:
            self._upkeep()
        except GaitprintError as error:
            _log.warning("upkeep failed with %s, and will be tried again", error.code)
        except Exception:
            _log.exception("upkeep failed")
