"""Fits templates on the caller's thread, in worker processes, or on the cluster."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial

from gaitprint._engine.execution.cluster import Cluster
from gaitprint._engine.execution.processes import POOL
from gaitprint._engine.execution.resources import CORES
from gaitprint._engine.execution.threads import BLAS, Pacer
from gaitprint._engine.models import Models
from gaitprint._registry import Registry
from gaitprint._store import ModelSpec
from gaitprint.plugin import Arrays, Walk


@dataclass(frozen=True)
class Fitter:
    """Makes one person's templates, by model name. They are the same wherever they are fitted."""

    models: Models
    plugins: tuple[str, ...] | None
    pacer: Pacer
    cluster: Cluster | None

    def fit(self, specs: Sequence[ModelSpec], walks: Sequence[Walk]) -> dict[str, Arrays]:
        """Fit on this thread."""
        with self.pacer.bulk_work(), BLAS.single_threaded():
            return self.models.fit(specs, walks)

    @contextmanager
    def bulk_job(self) -> Iterator[int]:
        """Begin a job of many fits, and yield how many threads should call `fit_in_bulk`."""
        with POOL.job():
            yield max(CORES, len(self.cluster.slots())) if self.cluster else CORES

    def fit_in_bulk(self, specs: Sequence[ModelSpec], walks: Sequence[Walk]) -> dict[str, Arrays]:
        """Fit in another process if one is at hand, since fitting holds the GIL."""
        task = partial(_fit_on_worker, self.plugins, specs, walks)
        if self.cluster:
            return self.cluster.run([(None, task)])[0]
        with self.pacer.bulk_work():
            templates = POOL.try_run(task)
        return templates or self.fit(specs, walks)


def _fit_on_worker(
    plugins: tuple[str, ...] | None, specs: Sequence[ModelSpec], walks: Sequence[Walk]
) -> dict[str, Arrays]:
    return _worker_models(plugins).fit(specs, walks)


@cache
def _worker_models(plugins: tuple[str, ...] | None) -> Models:
    return Models(Registry(allow=plugins))
