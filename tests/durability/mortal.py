"""An engine in another process, which kills itself at a chosen step of its writing."""

import multiprocessing
import os
import signal
import sys
from dataclasses import dataclass
from operator import attrgetter

import sqlalchemy as sa

from gaitprint._engine import AdminEngine

_PATIENCE_S = 300

processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload(
    ["gaitprint._engine", "gaitprint._store.lake.log_format", "numba", "skfuzzy", __name__]
)


class _CrashPoints:
    """Counts the moments around each commit and scrub, and before each rename and deletion."""

    def __init__(self):
        self.passed, self.fatal = 0, None
        sys.addaudithook(self._on_file)
        for event in ("before_cursor_execute", "after_cursor_execute"):
            sa.event.listen(sa.Engine, event, self._on_statement)

    def _on_file(self, event, _):
        if event in ("os.rename", "os.remove"):
            self._pass()

    def _on_statement(self, _connection, _cursor, statement, *_):
        if statement.startswith(("COMMIT", "VACUUM", "PRAGMA wal_checkpoint")):
            self._pass()

    def _pass(self):
        if self.passed == self.fatal:
            os.kill(os.getpid(), signal.SIGKILL)
        self.passed += 1


def _obey(settings, pipe):
    points = _CrashPoints()
    with AdminEngine(**settings) as engine:
        for method, arguments, keywords, fatal in iter(pipe.recv, None):
            points.passed, points.fatal = 0, fatal
            pipe.send(attrgetter(method)(engine)(*arguments, **keywords))
            engine._workspace.background._janitor.submit(int).result()  # waits for the upkeep
            points.fatal = None
            pipe.send(points.passed)


@dataclass
class Outcome:
    """How a call ended. `points` is the number of crash points in it, or None if it was killed."""

    acknowledged: bool = False
    result: object = None
    points: int | None = None


class MortalEngine:
    """Starts its process whenever there is none."""

    def __init__(self, settings):
        self._settings = settings
        self._process = None

    def call(self, method, arguments=(), keywords=(), *, kill_at=None):
        """Call a method of `AdminEngine`, and wait for the upkeep that follows."""
        if self._process is None:
            self._pipe, theirs = processes.Pipe()
            self._process = processes.Process(target=_obey, args=(self._settings, theirs))
            self._process.start()
            theirs.close()
        self._pipe.send((method, arguments, dict(keywords), kill_at))
        outcome = Outcome()
        try:
            outcome.result, outcome.acknowledged = self._receive(), True
            outcome.points = self._receive()
        except EOFError:
            self._process.join()
            assert self._process.exitcode == -signal.SIGKILL, f"{method} failed"
            self.stop()
        return outcome

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._process = None

    def _receive(self):
        assert self._pipe.poll(_PATIENCE_S), "the engine hangs"
        return self._pipe.recv()
