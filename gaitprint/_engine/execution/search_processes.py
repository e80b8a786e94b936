"""The processes that take a server's searches off its threads, when several come at once.

A search of a small gallery is mostly short NumPy calls, so threads would queue for the GIL.

Each process has a pipe of its own, which the call's thread uses directly. An executor passes each
task through two more threads: with loky's, the server spent four times as long on a round trip.
"""

from __future__ import annotations

import logging
import multiprocessing
import os
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

from gaitprint._call import stop_if_cancelled
from gaitprint._engine.execution.processes import pool_size, prepare_worker, worker_environment
from gaitprint._engine.execution.resources import CORES, spare_memory_bytes

# A process takes seconds to start, so a few searches that happen to meet start none.
_OVERLAPS_BEFORE_START = 8
_LONGEST_QUEUE_S = 0.5
# A cancelled search's process is killed, unless it answers within this time.
_CANCEL_AFTER_S = 1.0
_EXIT_WHEN_IDLE_S = 900.0
_PAUSE_AFTER_FAILURE_S = 30.0

_log = logging.getLogger("gaitprint.engine")
_State = TypeVar("_State")
_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class _Worker:
    process: Any
    pipe: Connection

    def run(self, message: bytes) -> Any:
        self.pipe.send_bytes(message)
        while not self.pipe.poll(_CANCEL_AFTER_S):
            stop_if_cancelled()
        return self.pipe.recv()


class SearchProcesses(Generic[_State]):
    """Runs tasks that change nothing. If one cannot be run, or fails, the caller does the work.

    The processes start as they are needed, and end when they have long been idle.

    Args:
        make_state: Called once in each process. Its result is given to every task.
    """

    def __init__(self, make_state: Callable[[], _State]) -> None:
        self._make_state = make_state
        self._changed = threading.Condition()
        self._limit = self._searches = self._overlaps = 0
        self._not_before = 0.0
        self._workers: set[_Worker] = set()
        self._starting: set[_Worker] = set()
        self._idle: list[_Worker] = []

    def allow(self, limit: int | None) -> None:
        """Allow up to `limit` processes, or as many as suit the cores and the memory."""
        self._limit = pool_size(CORES, spare_memory_bytes()) if limit is None else limit

    @contextmanager
    def searching(self) -> Iterator[bool]:
        """Count a search in progress, and say whether to offer it to a process."""
        with self._changed:
            self._searches += 1
            self._overlaps += self._searches > 1
            is_crowded = self._searches > 1 and self._overlaps >= _OVERLAPS_BEFORE_START
        try:
            yield is_crowded and self._limit > 0
        finally:
            with self._changed:
                self._searches -= 1

    def try_run(self, task: Callable[[_State], _T | None]) -> _T | None:
        """Return the result of `task` from a process, or None."""
        message = pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
        with self._changed:
            may_grow = len(self._workers) < self._limit and time.monotonic() > self._not_before
            if may_grow and not self._idle:
                self._start(message)
            self._changed.wait_for(
                lambda: self._idle or self._workers == self._starting, _LONGEST_QUEUE_S
            )
            if not self._idle:
                return None
            worker = self._idle.pop()
        result: _T | None = self._run(worker, message)
        return result

    def stop(self) -> None:
        """Kill the processes, and with them all that they have seen. Others start as needed."""
        with self._changed:
            workers, idle = self._workers, self._idle
            self._workers, self._starting, self._idle, self._overlaps = set(), set(), [], 0
            self._changed.notify_all()
        for worker in workers:
            worker.process.terminate()
        for worker in workers:
            worker.process.join()
        for worker in idle:  # the others' pipes are closed by the threads that use them
            worker.pipe.close()

    def _start(self, message: bytes) -> None:
        """Start a process on a copy of the task, so that no search waits for its imports."""
        from loky.backend.process import LokyProcess

        try:
            ours, theirs = multiprocessing.Pipe()
            with theirs:
                arguments = theirs, self._make_state, os.getpid()
                process = LokyProcess(
                    target=_serve, args=arguments, daemon=True, env=worker_environment()
                )
                process.start()
        except OSError as error:
            self._pause(error)
            return
        self._workers.add(worker := _Worker(process, ours))
        self._starting.add(worker)
        threading.Thread(target=self._run, args=(worker, message), daemon=True).start()

    def _run(self, worker: _Worker, message: bytes) -> Any:
        """Run a task, and then put the worker among the idle, or end it if it did not answer."""
        try:
            result = worker.run(message)
        except BaseException as error:
            with self._changed:
                if worker in self._starting:
                    self._pause(error)
                self._workers.discard(worker)
                self._starting.discard(worker)
                self._changed.notify_all()
            worker.process.terminate()
            worker.process.join()
            worker.pipe.close()
            if isinstance(error, OSError | EOFError):
                return None
            raise
        with self._changed:
            self._starting.discard(worker)
            if worker in self._workers:
                self._idle.append(worker)
                self._changed.notify()
            else:
                worker.pipe.close()
        return result

    def _pause(self, error: BaseException) -> None:
        _log.warning("a search process failed to start, with %s", type(error).__name__)
        self._not_before = time.monotonic() + _PAUSE_AFTER_FAILURE_S


def _serve(pipe: Connection, make_state: Callable[[], object], parent_pid: int) -> None:
    prepare_worker(parent_pid)
    state = make_state()
    with suppress(EOFError, OSError):
        while pipe.poll(_EXIT_WHEN_IDLE_S):
            message = pipe.recv_bytes()
            try:
                answer = pickle.dumps(pickle.loads(message)(state), pickle.HIGHEST_PROTOCOL)
            except Exception:
                answer = pickle.dumps(None)
            pipe.send_bytes(answer)
    os._exit(0)
