"""Ranks any run of subjects. Rankings of parts combine into the ranking of the whole."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gaitprint._api.inputs import FUSED, Metric
from gaitprint._api.results import ChannelFit
from gaitprint._engine.search.templates import Batch, distinct
from gaitprint._matching import Matcher, Probe
from gaitprint.plugin import Comparison, Floats, Walk


@dataclass(frozen=True, eq=False, kw_only=True)
class Query:
    """One person's walks, and how to rank subjects by likeness to them.

    Attributes:
        owner: The key of the subject whose kept walks these are, if they are.
    """

    walks: Sequence[Walk]
    model: str = FUSED
    metric: Metric | None = None
    top: int = 1
    owner: int | None = None


@dataclass(frozen=True, kw_only=True)
class Hit:
    """One subject's figures. A lower `order` ranks first."""

    key: int
    order: tuple[float, ...]
    score: float
    vaf: float | None
    mae: float | None
    channels: tuple[ChannelFit, ...]
    distances: Mapping[str, float]


@dataclass(frozen=True)
class Ranking:
    """The best of `compared` subjects, and the damaged files that kept others out."""

    hits: Sequence[Hit] = ()
    compared: int = 0
    damaged: tuple[str, ...] = ()


def rank_batch(
    matcher: Matcher, probe: Probe, batch: Batch, query: Query, predictor: str | None
) -> Ranking:
    """Rank a batch of prepared templates."""
    if not len(batch.keys):
        return Ranking(damaged=batch.damaged)
    needed = {
        name: arrays
        for name, arrays in batch.stacks.items()
        if query.model in (FUSED, name) or name == predictor
    }
    comparisons = matcher.compare(probe, needed)
    scores = matcher.score(probe, comparisons, list(map(str, batch.keys.tolist())), query.model)
    fit = comparisons[predictor] if predictor else None
    tie_break = comparisons.get(query.model, next(iter(comparisons.values()))).distance
    order = np.column_stack([*_metric_order(fit, query.metric), -scores, tie_break, batch.keys])
    hits = [
        Hit(
            key=int(batch.keys[row]),
            order=tuple(order[row].tolist()),
            score=float(scores[row]),
            vaf=float(fit.vaf[row].mean()) if fit and fit.vaf is not None else None,
            mae=float(fit.mae[row].mean()) if fit and fit.mae is not None else None,
            channels=_channel_fits(fit, row),
            distances={name: float(found.distance[row]) for name, found in comparisons.items()},
        )
        for row in np.lexsort(order.T[::-1])[: query.top]
    ]
    return Ranking(hits, len(batch.keys), batch.damaged)


def combine(parts: Iterable[Ranking], top: int) -> Ranking:
    """Merge rankings of distinct subjects, holding little more than `top` hits at a time."""
    whole = Ranking()
    for part in parts:
        whole = Ranking(
            sorted([*whole.hits, *part.hits], key=lambda hit: hit.order)[:top],
            whole.compared + part.compared,
            distinct([whole.damaged, part.damaged]),
        )
    return whole


def _metric_order(fit: Comparison | None, metric: Metric | None) -> list[Floats]:
    if metric is None or fit is None or fit.vaf is None or fit.mae is None:
        return []
    return [-fit.vaf.mean(axis=1) if metric == "vaf" else fit.mae.mean(axis=1)]


def _channel_fits(fit: Comparison | None, row: int) -> tuple[ChannelFit, ...]:
    if fit is None or fit.vaf is None or fit.mae is None:
        return ()
    figures = zip(fit.channels, fit.vaf[row].tolist(), fit.mae[row].tolist(), strict=True)
    return tuple(ChannelFit(channel=channel, vaf=vaf, mae=mae) for channel, vaf, mae in figures)
