"""A whole evaluation: everyone enrolled, and then random halves with the rest as strangers."""

from __future__ import annotations

import random
from collections.abc import Sequence
from dataclasses import dataclass

from gaitprint._api.results import CrossRow
from gaitprint._engine import AdminEngine
from gaitprint._evaluation.cross import CrossTables, Grid
from gaitprint._evaluation.enrolling import by_subject
from gaitprint._evaluation.manifest import Entry, Manifest
from gaitprint._evaluation.measures import Outcomes
from gaitprint._evaluation.rates import Estimate
from gaitprint._evaluation.trial import Method, Progress, Trial, run_trial, silently
from gaitprint.plugin import InputError

DEFAULT_SPLITS = 2


@dataclass(frozen=True)
class Measured:
    """One or more trials, and their pooled figures."""

    trials: tuple[Trial, ...]
    outcomes: Outcomes
    figures: dict[str, Estimate]

    @property
    def trial(self) -> Trial:
        """The first trial."""
        return self.trials[0]


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Everything that was measured.

    Attributes:
        subject: Whose model the table by channel shows.
    """

    method: Method
    closed_set: Measured
    open_set: Measured | None
    subject: str
    grids: tuple[Grid, ...]
    warnings: tuple[str, ...]


def evaluate(
    engine: AdminEngine,
    manifest: Manifest,
    method: Method,
    *,
    splits: int = DEFAULT_SPLITS,
    subject: str | None = None,
    progress: Progress = silently,
) -> Evaluation:
    """Run a manifest's trials on an engine from `scratch_engine`.

    The people are cut into two halves `splits` times, and each half is a gallery of the open set.
    """
    walks, probes = split(manifest.entries)
    if subject is not None and subject not in by_subject(walks):
        raise InputError(f"the manifest enrols no {subject!r}; name one of its subjects")
    everyone = run_trial(engine, "everyone", walks, probes, method, progress)
    outcomes = Outcomes([everyone], method.metric)
    cross = CrossTables(
        CrossRow(subject=search.entry.subject, candidates=search.answer.candidates)
        for search in everyone.searches
        if search.answer
    )
    if not cross.people:
        first = everyone.searches[0]
        reason = first.error.message if first.error else "it has no candidates"
        raise InputError(f"no probe could be searched; {first.entry.written}: {reason}")
    if subject is None or subject not in everyone.enrolled:
        subject = min(everyone.enrolled, key=lambda name: name not in cross.people)
    (own,) = engine.cross_table(gallery=everyone.gallery, model=method.model, subjects=[subject])
    by_channel = cross.by_channel(subject, own.candidates[0])
    matrices = cross.matrices(method.model, engine.registry.identity_models.classes())
    return Evaluation(
        method=method,
        closed_set=Measured((everyone,), outcomes, outcomes.closed_set()),
        open_set=_open_set(engine, everyone, walks, method, splits, progress),
        subject=subject,
        grids=(by_channel, *matrices) if by_channel else tuple(matrices),
        warnings=(*manifest.warnings, *_warnings(walks, probes)),
    )


def _open_set(
    engine: AdminEngine,
    everyone: Trial,
    walks: Sequence[Entry],
    method: Method,
    splits: int,
    progress: Progress,
) -> Measured | None:
    people, probes = sorted(everyone.offered), [search.entry for search in everyone.searches]
    orders = [random.Random(seed).sample(people, len(people)) for seed in range(splits)]
    halves = dict.fromkeys(frozenset(order[start::2]) for order in orders for start in (0, 1))
    trials: list[Trial] = []
    for half in halves:
        if half != everyone.offered and not half.isdisjoint(everyone.enrolled):
            own = [entry for entry in walks if entry.subject in half]
            name = f"half {len(trials) + 1}"
            trials.append(run_trial(engine, name, own, probes, method, progress))
    if not trials:
        return None
    outcomes = Outcomes(trials, method.metric)
    return Measured(tuple(trials), outcomes, outcomes.open_set())


def split(entries: Sequence[Entry]) -> tuple[list[Entry], list[Entry]]:
    """Return the walks to enrol and the probes: by role, or else by session or order."""
    walks = [entry for entry in entries if entry.role == "enrol"]
    probes = [entry for entry in entries if entry.role == "probe"]
    for first, *rest in by_subject([entry for entry in entries if entry.role is None]).values():
        has_sessions = any(entry.session != first.session for entry in rest)
        walks.append(first)
        for entry in rest:
            (walks if has_sessions and entry.session == first.session else probes).append(entry)
    if not by_subject(walks).keys() & by_subject(probes).keys():
        raise InputError(
            "nobody in the manifest has both a walk to enrol and a probe; "
            "give each person rows with the roles enrol and probe",
            code="INVALID_MANIFEST",
        )
    return walks, probes


def _warnings(walks: Sequence[Entry], probes: Sequence[Entry]) -> list[str]:
    warnings = []
    if walks[0].role is None:
        warnings.append("there is no role column, so each person's first session or walk enrols")
    if both := {entry.path.resolve() for entry in walks} & {e.path.resolve() for e in probes}:
        warnings.append(f"files both enrolled and probed, which flatters the figures: {len(both)}")
    return warnings
