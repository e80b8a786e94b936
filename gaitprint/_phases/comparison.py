"""Cross-validates phase models, and compares them with paired Wilcoxon signed-rank tests."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
from scipy.stats import wilcoxon
from threadpoolctl import threadpool_limits

from gaitprint._phases.labels import Corpus, Labels
from gaitprint._phases.settings import assign_settings
from gaitprint._phases.tradeoff import Tradeoff, tradeoffs
from gaitprint._phases.trained import TrainedModel
from gaitprint._registry import Registry
from gaitprint.plugin import Floats, InputError, PhaseModel, PhaseScheme

_ALPHA = 0.05


@dataclass(frozen=True, kw_only=True)
class WalkScore:
    """One model's scores on one held-out walk."""

    model: str
    walk: int
    score: float
    stride_scores: Sequence[float]


@dataclass(frozen=True, kw_only=True)
class MeanStd:
    """A mean and a sample standard deviation, which is None for a single value."""

    mean: float
    std: float | None

    @classmethod
    def of(cls, figures: Sequence[float]) -> MeanStd:
        """Summarise one or more values."""
        std = float(np.std(figures, ddof=1)) if len(figures) > 1 else None
        return cls(mean=float(np.mean(figures)), std=std)


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One model's scores: per subject, over the subjects' means, and over all strides."""

    subjects: Mapping[str, MeanStd]
    overall: MeanStd
    strides: MeanStd


@dataclass(frozen=True, kw_only=True)
class Difference:
    """A two-sided Wilcoxon p-value, and whether `model` is better or worse than `other`."""

    model: str
    other: str
    p: float
    conclusion: str


@dataclass(frozen=True, kw_only=True)
class Report:
    """The outcome of one protocol. `rule_derived` counts the walks that had no events file."""

    protocol: str
    measure: str
    walks: int
    rule_derived: int
    models: Mapping[str, Summary]
    differences: Sequence[Difference]
    tradeoffs: Sequence[Tradeoff]


def model_variants(
    registry: Registry,
    scheme: PhaseScheme,
    names: Sequence[str],
    settings: Mapping[str, str],
    varied: Mapping[str, str] | None = None,
) -> dict[str, PhaseModel]:
    """Create each variant of the named models, or of all the scheme's, by column heading.

    `varied` gives settings their values, with commas between. A model that has such settings gets
    a variant for each combination, in place of its own.
    """
    parts = registry.phase_models
    own = [name for name, cls in parts.classes().items() if cls().scheme.name == scheme.name]
    defaults = [parts.create(name) for name in names or own]
    if unsuitable := sorted(set(names) - set(own)):
        raise InputError(
            f"{', '.join(unsuitable)} does not learn {scheme.name} phases; "
            f"choose from {', '.join(own)}"
        )
    models = {}
    shares = assign_settings(defaults, settings), assign_settings(defaults, varied or {})
    for default, changes, lists in zip(defaults, *shares, strict=True):
        if both := sorted(changes.keys() & lists.keys()):
            raise InputError(f"{both[0]} of {default.name} is both set and varied; choose one")
        for variant in _combinations(lists) if lists else default.variants:
            heading = [
                default.name,
                *(f"{key}={changes.get(key, variant[key])}" for key in variant),
            ]
            models[" ".join(heading)] = parts.create(default.name, {**variant, **changes})
    return models


def _combinations(lists: Mapping[str, str]) -> Sequence[Mapping[str, object]]:
    values = [map(str.strip, text.split(",")) for text in lists.values()]
    return [dict(zip(lists, chosen, strict=True)) for chosen in product(*values)]


def cross_validate(
    models: Mapping[str, PhaseModel],
    walks: Sequence[Labels],
    folds: Sequence[tuple[Sequence[int], Sequence[int]]],
) -> Iterator[list[WalkScore]]:
    """Train and test every model on every fold, on all cores. Yield the test scores of each fit."""

    def run(name: str, train: Sequence[int], test: Sequence[int]) -> list[WalkScore]:
        trained = TrainedModel.fit(models[name], [walks[index] for index in train])
        predictions = {index: trained.predict(walks[index].walk) for index in test}
        return [
            WalkScore(
                model=name,
                walk=index,
                score=walks[index].score(predicted),
                stride_scores=walks[index].stride_scores(predicted),
            )
            for index, predicted in predictions.items()
        ]

    with threadpool_limits(1), ThreadPoolExecutor(os.cpu_count()) as pool:
        yield from pool.map(lambda job: run(*job), [(name, *f) for f in folds for name in models])


def report(
    protocol: str, corpus: Corpus, models: Mapping[str, PhaseModel], results: Sequence[WalkScore]
) -> Report:
    """Summarise the scores, test every model against every other, and weigh their complexity."""
    by_model = defaultdict(list)
    for result in results:
        by_model[result.model].append(result)
    summaries = {model: _summarise(own, corpus.subjects) for model, own in by_model.items()}
    paired = {model: _paired(own, summaries[model]) for model, own in by_model.items()}
    sign = -1 if corpus.scheme.lower_is_better else 1
    errors = {model: -sign * summary.overall.mean for model, summary in summaries.items()}
    return Report(
        protocol=protocol,
        measure=corpus.scheme.measure,
        walks=len(corpus.walks),
        rule_derived=corpus.rule_derived,
        models=summaries,
        differences=[
            _test(model, other, sign * (paired[model] - paired[other]))
            for model, other in permutations(paired, 2)
        ],
        tradeoffs=list(tradeoffs(models, errors)),
    )


def _summarise(results: Sequence[WalkScore], subjects: Sequence[str]) -> Summary:
    scores = defaultdict(list)
    for result in results:
        scores[subjects[result.walk]].append(result.score)
    by_subject = {subject: MeanStd.of(scores[subject]) for subject in sorted(scores)}
    return Summary(
        subjects=by_subject,
        overall=MeanStd.of([one.mean for one in by_subject.values()]),
        strides=MeanStd.of([score for result in results for score in result.stride_scores]),
    )


def _paired(results: Sequence[WalkScore], summary: Summary) -> Floats:
    """Return the paired samples of a test: the subjects' means, or one subject's walks."""
    means = [one.mean for one in summary.subjects.values()]
    return np.array(means if len(means) > 1 else [result.score for result in results])


def _test(model: str, other: str, gains: Floats) -> Difference:
    p_better, p_worse = (
        float(wilcoxon(gains, alternative=side).pvalue) if gains.any() else 1.0
        for side in ("greater", "less")
    )
    p = min(2 * p_better, 2 * p_worse, 1.0)
    conclusion = "no difference" if p >= _ALPHA else "better" if p_better < p_worse else "worse"
    return Difference(model=model, other=other, p=p, conclusion=conclusion)
