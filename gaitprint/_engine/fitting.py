"""Where templates are fitted: on the caller's thread, in helper processes, or on the cluster."""

from __future__ import annotations

import itertools
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from gaitprint._engine.fitter import Fitter
from gaitprint._engine.threads import BLAS, CORES
from gaitprint._engine.workspace import Workspace
from gaitprint._store import ModelSpec
from gaitprint.plugin import Arrays, Walk

_FITS_BEFORE_HELPERS = 40
_MOST_HELPERS = 16


def fit(
    workspace: Workspace, specs: Sequence[ModelSpec], walks: Sequence[Walk]
) -> dict[str, Arrays]:
    """Make one person's templates on this thread, by model name."""
    with workspace.pacer.fitting(), BLAS.single_threaded():
        return workspace.models.fit(specs, walks)


class BulkFitting:
    """The fits of one long job. Close it when the job ends.

    Fitting holds the GIL for much of its time, so without a cluster it moves to helper processes
    once the job has proved long enough to repay their start.
    """

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._count = itertools.count(1)
        self._helpers: list[Fitter] = []
        self._idle: deque[Fitter] = deque()

    def threads(self) -> int:
        """Say how many fits at a time keep every core busy."""
        cluster = self._workspace.cluster
        return max(CORES, len(cluster.slots())) if cluster else CORES

    def fit(self, specs: Sequence[ModelSpec], walks: Sequence[Walk]) -> dict[str, Arrays]:
        """Make one person's templates, by model name."""
        if self._workspace.cluster:
            return self._workspace.cluster.fit(specs, walks)
        if next(self._count) == _FITS_BEFORE_HELPERS and CORES > 1:
            self._start_helpers(specs, walks)
        return self._fit_on_helper(specs, walks) or fit(self._workspace, specs, walks)

    def close(self) -> None:
        """End the helpers."""
        for helper in self._helpers:
            helper.close()

    def _start_helpers(self, specs: Sequence[ModelSpec], walks: Sequence[Walk]) -> None:
        """Each helper joins in once it has passed a trial fit. Threads do the work till then."""

        def admit(helper: Fitter) -> None:
            if helper.fit(specs, walks):
                self._idle.append(helper)

        with suppress(OSError):
            for _ in range(min(CORES, _MOST_HELPERS)):
                self._helpers.append(Fitter(self._workspace.settings.plugins))
                threading.Thread(target=admit, args=[self._helpers[-1]], daemon=True).start()

    def _fit_on_helper(
        self, specs: Sequence[ModelSpec], walks: Sequence[Walk]
    ) -> dict[str, Arrays] | None:
        try:
            helper = self._idle.pop()
        except IndexError:
            return None
        try:
            with self._workspace.pacer.fitting():
                return helper.fit(specs, walks)
        finally:
            self._idle.append(helper)
