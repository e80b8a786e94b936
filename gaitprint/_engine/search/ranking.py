"""Compares a probe with any set of subjects, and ranks them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from statistics import fmean

import numpy as np

from gaitprint._api.inputs import DEFAULT_FPIR, FUSED, Metric
from gaitprint._api.results import Candidate, ChannelFit
from gaitprint._engine.cache.matchers import GalleryMatcher
from gaitprint._engine.cache.members import Members
from gaitprint._engine.cache.templates import TemplateBatch, distinct
from gaitprint._engine.execution.resources import CORES
from gaitprint._engine.execution.threads import map_in_order
from gaitprint._engine.workspace import Workspace
from gaitprint._matching import Probe
from gaitprint._store import GalleryRow, Keys
from gaitprint.plugin import Floats

BATCH = 512
"""How many subjects are compared at a time. It bounds a search's memory."""


@dataclass(frozen=True, kw_only=True)
class Query:
    """How to search for a probe.

    Attributes:
        model: The model whose score ranks and decides, or `FUSED`.
        metric: A raw figure to rank by instead of the score.
        top: How many candidates to return.
        fpir: The false positive identification rate: the share of strangers who may match anybody.
            Where one subject is searched, this is the false match rate.
        exhaustive: Whether to compare with everybody, however large the gallery.
        from_member: Whether the probe is a member's own kept walks. That member is then no chance
            of a false match.
        bulk: Whether it is one of a job of many searches, which the cluster takes however small.
    """

    model: str = FUSED
    metric: Metric | None = None
    top: int = 1
    fpir: float = DEFAULT_FPIR
    exhaustive: bool = False
    from_member: bool = False
    bulk: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Ranking:
    """The best of `compared` subjects, a row each. Rankings of parts merge into that of the whole.

    Attributes:
        distances: By model name.
        vaf: (rows, channels), like `mae`. There are no channels if no model predicts the signal.
        damaged: The files that kept other subjects out of the comparison.
    """

    keys: Keys = field(default_factory=lambda: np.empty(0, np.int64))
    scores: Floats = field(default_factory=lambda: np.empty(0))
    distances: Mapping[str, Floats] = field(default_factory=dict)
    channels: tuple[str, ...] = ()
    vaf: Floats = field(default_factory=lambda: np.empty((0, 0)))
    mae: Floats = field(default_factory=lambda: np.empty((0, 0)))
    compared: int = 0
    damaged: tuple[str, ...] = ()

    def candidate(self, row: int, *, rank: int, subject: str) -> Candidate:
        """Present one row."""
        vaf, mae = self.vaf[row].tolist(), self.mae[row].tolist()
        fits = zip(self.channels, vaf, mae, strict=True)
        return Candidate(
            rank=rank,
            subject=subject,
            score=float(self.scores[row]),
            vaf=fmean(vaf) if self.channels else None,
            mae=fmean(mae) if self.channels else None,
            channels=tuple(ChannelFit(channel=name, vaf=v, mae=m) for name, v, m in fits),
            distances={name: float(values[row]) for name, values in self.distances.items()},
        )


def rank(
    workspace: Workspace,
    gallery: GalleryRow,
    learnt: GalleryMatcher,
    probe: Probe,
    query: Query,
    members: Members,
    threads: int = CORES,
    batch_size: int | None = None,
) -> Ranking:
    """Rank every one of `members`, a batch at a time. A long scan does not flush the cache."""
    size = batch_size or BATCH

    def score_members(part: Members) -> Ranking:
        batch = workspace.templates.prepared(
            gallery, learnt.id, learnt.matcher, learnt.specs, part, evict=len(members) <= size
        )
        return score_batch(learnt, probe, query, batch)

    if len(members) <= size:
        return merge([score_members(members)], query)
    return merge(map_in_order(score_members, members.batches(size), threads), query)


def score_batch(
    learnt: GalleryMatcher, probe: Probe, query: Query, batch: TemplateBatch
) -> Ranking:
    """Compare a probe with prepared templates, and score each row. `merge` sorts the rows."""
    if not len(batch.keys):
        return Ranking(damaged=batch.damaged)
    needed = {
        name: templates
        for name, templates in batch.stacks.items()
        if query.model in (FUSED, name) or name == learnt.predictor
    }
    ids = [str(key) for key in batch.keys.tolist()]
    scores, comparisons = learnt.matcher.compare(probe, needed, ids, query.model)
    fit = comparisons[learnt.predictor] if learnt.predictor else None
    no_channels = np.empty((len(ids), 0))
    return Ranking(
        keys=batch.keys,
        scores=scores,
        distances={name: comparison.distance for name, comparison in comparisons.items()},
        channels=tuple(fit.channels) if fit else (),
        vaf=no_channels if fit is None or fit.vaf is None else fit.vaf,
        mae=no_channels if fit is None or fit.mae is None else fit.mae,
        compared=len(ids),
        damaged=batch.damaged,
    )


def merge(parts: Iterable[Ranking], query: Query) -> Ranking:
    """Keep the best `query.top` rows of parts that share no subject, best first."""
    best, compared, damaged = Ranking(), 0, distinct([])
    for part in parts:
        compared, damaged = compared + part.compared, distinct([damaged, part.damaged])
        if len(part.keys):
            best = _best_rows([best, part] if len(best.keys) else [part], query)
    return replace(best, compared=compared, damaged=damaged)


def _best_rows(parts: list[Ranking], query: Query) -> Ranking:
    """Order by the metric if there is one, then by score, by distance and by enrolment."""
    keys = np.concatenate([part.keys for part in parts])
    scores = np.concatenate([part.scores for part in parts])
    vaf = np.concatenate([part.vaf for part in parts])
    mae = np.concatenate([part.mae for part in parts])
    distances = {
        name: np.concatenate([part.distances[name] for part in parts])
        for name in parts[0].distances
    }
    criteria = [-scores, distances.get(query.model, next(iter(distances.values()))), keys]
    if query.metric:
        criteria.insert(0, -vaf.mean(axis=1) if query.metric == "vaf" else mae.mean(axis=1))
    rows = np.lexsort(criteria[::-1])[: query.top]
    return Ranking(
        keys=keys[rows],
        scores=scores[rows],
        distances={name: values[rows] for name, values in distances.items()},
        channels=parts[0].channels,
        vaf=vaf[rows],
        mae=mae[rows],
    )
