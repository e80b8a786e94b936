"""Spreads work over threads, and keeps bulk work from starving searches.

Searching and indexing are NumPy and compiled kernels, which release the GIL.
"""

from __future__ import annotations

import contextvars
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from gaitprint._call import stop_if_cancelled
from gaitprint._engine.execution.resources import CORES

POLL_S = 0.05

_In = TypeVar("_In")
_Out = TypeVar("_Out")


class _Blas:
    """Limits BLAS to one thread while ours fill the cores, since its idle threads spin."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit: Any = None

    @contextmanager
    def single_threaded(self) -> Iterator[None]:
        with self._lock:
            self._users += 1
            self._limit = self._limit or _thread_pools().limit(limits=1, user_api="blas")
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.restore_original_limits()
                    self._limit = None


BLAS = _Blas()
_thread_pools = cache(ThreadpoolController)


def map_in_order(
    work: Callable[[_In], _Out], inputs: Iterable[_In], threads: int = CORES
) -> Generator[_Out, None, None]:
    """Map `work` over `inputs` on several threads, reading only a little ahead.

    If `inputs` raises, the results of the inputs before that are yielded first.
    """
    if isinstance(inputs, Sized) and len(inputs) < 2:
        yield from map(work, inputs)
        return
    pending: deque[Future[_Out]] = deque()
    pool = ThreadPoolExecutor(threads, thread_name_prefix="gaitprint")
    with BLAS.single_threaded():
        try:
            for future in _submit_each(pool, work, inputs):
                pending.append(future)
                while pending and (len(pending) > 2 * threads or pending[0].done()):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def _submit_each(
    pool: ThreadPoolExecutor, work: Callable[[_In], _Out], inputs: Iterable[_In]
) -> Iterator[Future[_Out]]:
    try:
        for item in inputs:
            stop_if_cancelled()
            yield pool.submit(contextvars.copy_context().run, work, item)
    except Exception as error:
        failed: Future[_Out] = Future()
        failed.set_exception(error)
        yield failed


def await_done(future: Future[_Out], timeout_s: float = math.inf) -> bool:
    """Wait until `future` is done or the time is up, and say which. Stop if the caller goes."""
    deadline = time.monotonic() + timeout_s
    while not wait([future], POLL_S).done:
        stop_if_cancelled()
        if time.monotonic() > deadline:
            return False
    return True


@contextmanager
def holding(lock: threading.Lock) -> Iterator[None]:
    """Hold a lock, but stop waiting for it if the caller goes."""
    while not lock.acquire(timeout=POLL_S):
        stop_if_cancelled()
    try:
        yield
    finally:
        lock.release()


class Pacer:
    """Lets bulk work use every core while nobody searches, and half of them otherwise."""

    _QUIET_AFTER_S = 1.0

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._working = 0
        self._last_search = -math.inf

    def note_search(self) -> None:
        """Say that somebody is searching."""
        self._last_search = time.monotonic()

    @contextmanager
    def bulk_work(self) -> Iterator[None]:
        """Wait for a core on which to fit, or to compare one subject of many."""
        with self._changed:
            while self._working >= self._allowed():
                self._changed.wait(POLL_S)
                stop_if_cancelled()
            self._working += 1
        try:
            yield
        finally:
            with self._changed:
                self._working -= 1
                self._changed.notify()

    def _allowed(self) -> int:
        quiet = time.monotonic() - self._last_search > self._QUIET_AFTER_S
        return CORES if quiet else max(1, CORES // 2)
