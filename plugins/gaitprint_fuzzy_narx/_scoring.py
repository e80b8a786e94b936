"""Predicts a probe with stacked templates, and measures their errors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaitprint.plugin import Arrays, Comparison, Floats
from gaitprint_fuzzy_narx import _kernel, _quadratics
from gaitprint_fuzzy_narx._regressors import Indices, Runs, Table
from gaitprint_fuzzy_narx._signals import deviations
from gaitprint_fuzzy_narx._vectors import LANES, Singles

# Errors are held within these multiples of the probe's standard deviation, so that a model that
# diverges gets the worst score and not an infinite one.
_LEAST_ERROR, _MOST_ERROR = 1e-3, 100.0
# Templates are scored in chunks whose predictions fit in a core's cache.
_PREDICTIONS_PER_CHUNK = 1 << 17


class Scorer:
    """Predicts one probe with any templates. It holds the probe in the kernel's layout.

    Args:
        table: The probe.
        runs: Which of its rows to predict.
        lags: Those of a channel's own past.
        signs: The probe is scored once with each row of these signs: (versions, channels).
        projected: Whether the memberships are.

    Attributes:
        rows: The rows of the table that are predicted.
    """

    def __init__(
        self, table: Table, runs: Runs, lags: Sequence[int], signs: Floats, *, projected: bool
    ) -> None:
        self._packed = _kernel.pack(table.regressors(runs.rows), signs.take(table.sources, axis=1))
        self._factors = _quadratics.pairs(table.sources.shape[1], diagonal=projected)
        self._lags, self._signs = np.array(lags, dtype=np.int64), signs
        self.rows = runs.rows[runs.scored]
        self._measured = table.targets(self.rows)

        steps, count = runs.scored.shape
        self._scored = np.zeros((steps, count + -count % LANES), np.bool_)
        self._scored[:, :count] = runs.scored
        self._targets = np.zeros((*signs.shape, *self._scored.shape), np.float32)
        self._targets[..., self._scored] = signs[..., None] * self._measured.T

    def predict(self, template: Arrays) -> tuple[Floats, Floats]:
        """Return the first version's true values and one template's predictions: (channels, rows).

        A prediction is NaN where the model has diverged.
        """
        (predictions,) = self._simulate({name: array[None] for name, array in template.items()})
        scored = predictions[:, :, 0][:, self._scored]
        return (self._signs[0] * self._measured).T, np.where(np.isfinite(scored), scored, np.nan)

    def compare(self, templates: Arrays, channels: tuple[str, ...]) -> tuple[Comparison, Indices]:
        """Score every template on the version that it predicts best, and say which that is."""
        errors, deviation = self._errors(templates), deviations(self._measured)
        relative_error = np.fmin(errors[..., 1] / deviation, _MOST_ERROR)
        distance = np.log(np.maximum(relative_error, _LEAST_ERROR)).sum(axis=2) / len(deviation)
        best = np.arange(len(errors)), distance.argmin(axis=1)
        found = Comparison(
            distance=distance[best],
            vaf=100 * (1 - np.fmin(errors[best][..., 0] / deviation**2, _MOST_ERROR**2)),
            mae=relative_error[best] * deviation,
            channels=channels,
        )
        return found, best[1]

    def _errors(self, templates: Arrays) -> Floats:
        """Measure each template's errors, a chunk at a time: (templates, versions, channels, 2)."""
        count = len(templates["consequents"])
        size = max(_PREDICTIONS_PER_CHUNK // self._targets.size, 1)
        errors = np.empty((count, *self._signs.shape, 2))
        for chunk in (slice(start, start + size) for start in range(0, count, size)):
            predictions = self._simulate({name: array[chunk] for name, array in templates.items()})
            _kernel.measure_errors(predictions, self._targets, self._scored, errors[chunk])
        return errors

    def _simulate(self, templates: Arrays) -> Singles:
        """Return the predictions: (templates, channels, steps, versions, padded runs)."""
        antecedents, consequents = templates["antecedents"], templates["consequents"]
        flat = _kernel.simulate(antecedents, consequents, self._factors, self._lags, self._packed)
        return flat.reshape(*flat.shape[:3], len(self._signs), -1)
