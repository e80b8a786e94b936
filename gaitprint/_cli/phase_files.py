"""Reads what the `phases` commands are given, and names the file in each refusal."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from gaitprint import commands
from gaitprint._api.results import Phases
from gaitprint._evaluation.manifest import read_manifest
from gaitprint._phases import find_phases
from gaitprint._phases.events import events_beside, read_events
from gaitprint._phases.finding import choose_scheme, require_channels
from gaitprint._phases.labels import Corpus, Labels
from gaitprint._phases.trained import TrainedModel
from gaitprint._walking import find_walk
from gaitprint.commands._invocation import current
from gaitprint.plugin import InputError, PhaseScheme, ReadOptions, Recording, Walk

_RULE_DERIVED = "rule-derived"


def refuse_overwriting(out: Path, inputs: Iterable[Path | None]) -> None:
    """Refuse an output file that is one of the inputs."""
    if out.exists() and any(path and out.samefile(path) for path in inputs):
        raise InputError(f"{out} is also an input; write to another file")


def load_model(path: Path) -> TrainedModel:
    """Read a model file."""
    with commands.naming(path):
        return TrainedModel.load(path, current().registry)


def read_recorded_walk(path: Path, options: ReadOptions) -> tuple[Recording, Walk]:
    """Read a recording and find its walking."""
    recording = commands.read_recording(path, options)
    with commands.naming(path):
        return recording, find_walk(recording)


def find_locally(path: Path, options: ReadOptions) -> Phases:
    """Find a walk's phases as a server would, with no store."""
    recording, walk = read_recorded_walk(path, options)
    with commands.naming(path):
        found = find_phases(walk, current().registry)
    return dataclasses.replace(found, warnings=recording.warnings)


def read_labels(
    scheme: PhaseScheme, path: Path, events: Sequence[Path], options: ReadOptions
) -> dict[str, Labels]:
    """Return a walk's labels by their source: each events file, or else the scheme's rules."""
    return _label(scheme, path, commands.read_walk(path, options), events)


def _label(
    scheme: PhaseScheme, path: Path, walk: Walk, events: Sequence[Path]
) -> dict[str, Labels]:
    with commands.naming(path):
        require_channels([scheme], walk.channels)
        if not events:
            return {_RULE_DERIVED: Labels.from_events(scheme, walk, scheme.propose(walk))}
    sources = {}
    for file in events:
        with commands.naming(file):
            sources[str(file)] = Labels.from_events(scheme, walk, read_events(file))
    return sources


def read_corpus(
    manifest: Path, only: Collection[str], scheme_name: str | None, options: ReadOptions
) -> Corpus:
    """Label a manifest's walks, of some subjects or all. Warn of any left out."""
    rows = list(read_manifest(manifest, options).entries)
    if missing := sorted(set(only) - {row.subject for row in rows}):
        raise InputError(f"{manifest} has no subject {', '.join(missing)}; check the spelling")
    rows = [row for row in rows if not only or row.subject in only]
    walks: list[Labels] = []
    subjects, rule_derived = [], 0
    for row in commands.progress(rows, "Reading"):
        events = events_beside(row.path)
        try:
            walk = commands.read_walk(row.path, row.options)
            with commands.naming(row.path):
                scheme = choose_scheme(walk.channels, current().registry, scheme_name)
            walks.append(Labels.mean(list(_label(scheme, row.path, walk, events).values())))
        except InputError as error:
            if error.code == "UNKNOWN_PLUGIN":
                raise
            commands.warn(f"left out {error.message}")
            continue
        scheme_name = scheme.name
        subjects.append(row.subject)
        rule_derived += not events
    if not walks:
        raise InputError(f"no walk of {manifest} is usable; see the warnings", code="TOO_FEW_WALKS")
    return Corpus(scheme=walks[0].scheme, walks=walks, subjects=subjects, rule_derived=rule_derived)
