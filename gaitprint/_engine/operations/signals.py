"""Signals for plots: a recording's own, and a model's prediction of a walk."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gaitprint._api.inputs import DEFAULT_GALLERY, Source
from gaitprint._api.results import Prediction, Signal, Trace
from gaitprint._engine.cache.templates import read_templates
from gaitprint._engine.intake import Reading, find_walks
from gaitprint._engine.operations.operation import Operation, Operations, retrying
from gaitprint._matching import blaming, walks_for
from gaitprint._walking import inspect_recording
from gaitprint.plugin import Floats, ReadOptions, StateError, StoreError
from gaitprint.plugin._channels import kind_of

_MAX_SAMPLES = 2000
_MAX_SAMPLES_IN_ALL = 120_000  # so that many channels still fit in one message


class SignalOperations(Operations):
    """What the console plots."""

    def trace_recording(self, source: Source, *, options: ReadOptions | None = None) -> Trace:
        with self._audited("trace_recording") as operation:
            (reading,) = operation.read([source], options)
            recording = reading.recording
            limit = _samples_each(len(recording.channels))
            signals = []
            for channel, values in recording.channels.items():
                kept = _peaks(values, limit)
                signals.append(_signal(channel, recording.time_s[kept], values[kept]))
            inspection = inspect_recording(reading.sensor, recording)
            return Trace(inspection=inspection, signals=tuple(signals))

    def predict_walk(
        self,
        subject: str,
        source: Source,
        *,
        gallery: str = DEFAULT_GALLERY,
        options: ReadOptions | None = None,
    ) -> Prediction:
        with self._audited("predict_walk") as operation:
            readings = operation.read([source], options)
            return retrying(_predict, operation, gallery, subject, readings)


def _predict(
    operation: Operation, gallery_name: str, name: str, readings: Sequence[Reading]
) -> Prediction:
    models = operation.workspace.models
    gallery = operation.searchable_gallery(gallery_name)
    operation.subject(gallery, name)
    keys = operation.named_members(gallery, [name]).keys.tolist()
    spec = models.predictor(gallery.models)
    if spec is None:
        raise StateError(
            "none of the gallery's models predicts the signal; rebuild it with one that does",
            code="NO_PREDICTOR",
        )
    batch = read_templates(operation.store, gallery, [spec], keys)
    if not len(batch.keys):
        raise StoreError(
            "the subject's template is missing or damaged; run `gaitprint check --repair`",
            code="FILE_DAMAGED",
        )
    model = models.load(spec)
    (walk,) = walks_for(model, find_walks(readings, gallery.channels))
    signals = []
    with blaming(model):
        found = model.predict(walk, {key: rows[0] for key, rows in batch.stacks[spec.name].items()})
        for channel, (measured, predicted) in found.items():
            kept = np.flatnonzero(np.isfinite(measured) & np.isfinite(predicted))
            kept = kept[: _samples_each(len(found))]
            signals.append(_signal(channel, walk.time_s[kept], measured[kept], predicted[kept]))
    return Prediction(model=spec.name, signals=tuple(signals))


def _samples_each(channels: int) -> int:
    return min(_MAX_SAMPLES, _MAX_SAMPLES_IN_ALL // channels)


def _peaks(values: Floats, limit: int) -> NDArray[np.intp]:
    """Choose at most `limit` samples: the lowest and the highest of each of some equal runs."""
    if len(values) <= limit:
        return np.arange(len(values))
    run = -(-len(values) // (limit // 2))
    runs = np.pad(values, (0, -len(values) % run), "edge").reshape(-1, run)
    starts = np.arange(len(runs)) * run
    return np.union1d(starts + runs.argmin(axis=1), starts + runs.argmax(axis=1))


def _signal(
    channel: str, time_s: Floats, measured: Floats, predicted: Floats | None = None
) -> Signal:
    kind = kind_of(channel)
    return Signal(
        channel=channel,
        quantity=kind.name,
        unit=kind.unit,
        time_s=tuple(time_s.tolist()),
        measured=tuple(measured.tolist()),
        predicted=() if predicted is None else tuple(predicted.tolist()),
    )
