"""One person's model predicting their own probe and someone else's, for the report."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from gaitprint._engine import AdminEngine
from gaitprint._evaluation.manifest import Entry
from gaitprint._evaluation.trial import Method, Trial
from gaitprint._reading import read_recording
from gaitprint._walking import find_walk
from gaitprint.plugin import Floats, Walk


@dataclass(frozen=True, kw_only=True, eq=False)
class Prediction:
    """A walk, and the measured and predicted signal of each of its channels."""

    walker: str
    is_genuine: bool
    walk: Walk
    signals: Mapping[str, tuple[Floats, Floats]]


def predictions(
    engine: AdminEngine, trial: Trial, subject: str, method: Method
) -> list[Prediction]:
    """Predict the subject's first probe and the first of anyone else, if a model predicts."""
    gallery = engine.get_gallery(trial.gallery)
    names = sorted((one.name for one in gallery.models), key=lambda name: name != method.model)
    models = (engine.registry.identity_models.create(n, method.settings.get(n)) for n in names)
    predictor = next((one for one in models if one.predicts), None)
    if predictor is None:
        return []

    def read(entry: Entry) -> Walk:
        limits = engine.settings.limits
        _, recording = read_recording(entry.path, engine.registry, entry.options, limits)
        return find_walk(recording).select(gallery.channels)

    template = predictor.fit([read(entry) for entry in trial.walks if entry.subject == subject])
    probes = [search.entry for search in trial.searches if search.answer]
    found = []
    for is_genuine in (True, False):
        if entry := next((one for one in probes if (one.subject == subject) == is_genuine), None):
            walk = read(entry)
            if signals := predictor.predict(walk, template):
                found.append(
                    Prediction(
                        walker=entry.subject, is_genuine=is_genuine, walk=walk, signals=signals
                    )
                )
    return found
