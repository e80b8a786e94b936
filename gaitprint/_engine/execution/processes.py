"""The one pool of worker processes, which all bulk jobs in this process share.

It is loky's executor, whose workers are fresh interpreters that do not import the caller's script.
So nothing is forked, and the script needs no `__main__` guard.
"""

from __future__ import annotations

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from gaitprint._engine.execution.resources import CORES, spare_memory_bytes
from gaitprint._engine.execution.threads import await_done

# Starting the workers takes seconds, and the default models mostly free the GIL. So a job stays on
# threads for this long, and then for this many more fits.
_SECONDS_BEFORE_START = 15.0
_TASKS_BEFORE_START = 40
_MAX_WORKERS = 16
# A worker's resident memory with the default models loaded, rounded up.
_WORKER_BYTES = 256 * 2**20
# The rest is left for the caches and the requests of the parent.
_SHARE_OF_SPARE_MEMORY = 0.5
_PARENT_CHECK_S = 0.2
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

_log = logging.getLogger("gaitprint.engine")
_T = TypeVar("_T")


def pool_size(cores: int, spare_bytes: float) -> int:
    """Return how many workers fit in these limits. On one core, a worker would gain nothing."""
    affordable = _SHARE_OF_SPARE_MEMORY * spare_bytes / _WORKER_BYTES
    return int(min(cores, _MAX_WORKERS, affordable)) if cores > 1 else 0


@dataclass
class _Workers:
    """A running executor, and the tasks that occupy its workers."""

    executor: Any
    size: int
    running: list[Future[Any]] = field(default_factory=list)


class ProcessPool:
    """Takes tasks off the threads of bulk jobs, whenever it has an idle worker.

    It never queues a task and never reports a task's failure: the caller then does the work
    itself, and meets the same error. The workers start once the jobs have proved long, and end
    with the last job.
    """

    def __init__(self) -> None:
        # Reentrant, as the garbage collector may end an abandoned job on a thread that holds it.
        self._lock = threading.RLock()
        self._jobs = 0
        self._busy_since = 0.0
        self._offered = 0
        self._failures = 0
        self._workers: _Workers | None = None

    @contextmanager
    def job(self) -> Iterator[None]:
        """Use the pool for the length of one bulk job."""
        with self._lock:
            if not self._jobs:
                self._busy_since = time.monotonic()
            self._jobs += 1
        try:
            yield
        finally:
            with self._lock:
                self._jobs -= 1
                if not self._jobs:
                    self._failures = 0
                    self._stop()

    def try_run(self, task: Callable[[], _T]) -> _T | None:
        """Return the result of `task` from a worker, or None if none is idle or the task fails."""
        with self._lock:
            future = self._submit(task)
        if future is None:
            return None
        await_done(future)
        return None if future.exception() else future.result()

    def stop(self) -> None:
        """Kill the workers, and with them all that they have seen. Jobs that go on get new ones."""
        with self._lock:
            self._stop()

    def _submit(self, task: Callable[[], _T]) -> Future[_T] | None:
        if time.monotonic() - self._busy_since < _SECONDS_BEFORE_START:
            return None
        self._offered += 1
        try:
            if self._offered == _TASKS_BEFORE_START * 2**self._failures and self._jobs:
                self._start(task)
            elif workers := self._workers:
                workers.running = [future for future in workers.running if not future.done()]
                if len(workers.running) < workers.size:
                    workers.running.append(workers.executor.submit(task))
                    return workers.running[-1]
        except Exception as error:
            # A worker was killed, or the system allows no more processes or semaphores. Each
            # failure doubles the wait before the next start.
            _log.warning("the worker processes failed with %s", type(error).__name__)
            self._failures += 1
            self._stop()
        return None

    def _start(self, task: Callable[[], object]) -> None:
        """Start the workers on copies of `task`, so that no caller waits for their imports."""
        from loky import ProcessPoolExecutor

        if size := pool_size(CORES, spare_memory_bytes()):
            executor = ProcessPoolExecutor(
                size, initializer=prepare_worker, initargs=(os.getpid(),), env=worker_environment()
            )
            self._workers = _Workers(executor, size)
            self._workers.running += [executor.submit(task) for _ in range(size)]

    def _stop(self) -> None:
        workers, self._workers, self._offered = self._workers, None, 0
        if workers:
            workers.executor.shutdown(kill_workers=True)


POOL = ProcessPool()


def worker_environment() -> dict[str, str]:
    """Have a worker use one thread, and import from where the parent does and nowhere else."""
    path = os.pathsep.join(filter(None, sys.path))
    return _ONE_THREAD | {"PYTHONSAFEPATH": "1", "PYTHONPATH": path}


def prepare_worker(parent_pid: int) -> None:
    """Detach from the parent's terminal and output, and end when the parent does."""

    def exit_with_parent() -> None:
        while os.getppid() == parent_pid:
            time.sleep(_PARENT_CHECK_S)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
    os.setsid()
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.dup2(nowhere, 2)
