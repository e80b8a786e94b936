"""Predicts a probe with stacked templates, and measures their errors."""

from __future__ import annotations

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gaitprint.plugin import Arrays, Comparison, Floats
from gaitprint_fuzzy_narx import _kernel, _quadratics
from gaitprint_fuzzy_narx._regressors import Runs, Table
from gaitprint_fuzzy_narx._signals import deviations
from gaitprint_fuzzy_narx._vectors import LANES, Singles

# Errors are held within these multiples of the probe's standard deviation, so that a model that
# diverges gets the worst score and not an infinite one.
_LEAST_ERROR, _MOST_ERROR = 1e-3, 100.0
# Templates are scored in chunks whose predictions fit in a core's cache.
_PREDICTIONS_PER_CHUNK = 1 << 17


class Scorer:
    """Predicts one probe with any templates. It holds the probe in the kernel's layout.

    Attributes:
        rows: The rows of the table that are predicted.
        measured: Their true values: (channels, rows).
    """

    def __init__(self, table: Table, runs: Runs, lags: Sequence[int], *, projected: bool) -> None:
        regressors = table.regressors(runs.rows)
        self._packed = _kernel.pack(regressors)
        self._factors = _quadratics.pairs(regressors.shape[-1], diagonal=projected)
        self._lags = np.array(lags, dtype=np.int64)
        self.rows = runs.rows[runs.scored]
        self.measured = table.targets(self.rows).T

        steps, count = runs.scored.shape
        padded = np.zeros((steps, count + -count % LANES), np.bool_)
        padded[:, :count] = runs.scored
        self._scored = padded.ravel()
        self._targets = np.zeros((len(self.measured), len(self._scored)), np.float32)
        self._targets[:, self._scored] = self.measured

    def predict(self, template: Arrays) -> Floats:
        """Return one template's predictions, NaN where it has diverged: (channels, rows)."""
        (predictions,) = self._simulate({name: array[None] for name, array in template.items()})
        return np.where(np.isfinite(predictions), predictions, np.nan)[:, self._scored]

    def compare(self, templates: Arrays, channels: tuple[str, ...]) -> Comparison:
        """Score every template."""
        variance, mae = self._errors(templates).transpose(2, 0, 1)
        deviation = deviations(self.measured.T)
        relative_error = np.fmin(mae / deviation, _MOST_ERROR)
        return Comparison(
            distance=np.log(np.maximum(relative_error, _LEAST_ERROR)).mean(axis=1),
            vaf=100 * (1 - np.fmin(variance / deviation**2, _MOST_ERROR**2)),
            mae=relative_error * deviation,
            channels=channels,
        )

    def _errors(self, templates: Arrays) -> Floats:
        """Measure each template's errors. A large stack is shared among the cores."""
        count = len(templates["consequents"])
        size = max(_PREDICTIONS_PER_CHUNK // self._targets.size, 1)
        chunks = [slice(start, start + size) for start in range(0, count, size)]
        errors = np.empty((count, len(self._targets), 2))

        def measure(chunk: slice) -> None:
            predictions = self._simulate({name: array[chunk] for name, array in templates.items()})
            _kernel.measure_errors(predictions, self._targets, self._scored, errors[chunk])

        if len(chunks) == 1:
            measure(chunks[0])
        else:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                list(pool.map(measure, chunks))
        return errors

    def _simulate(self, templates: Arrays) -> Singles:
        antecedents, consequents = templates["antecedents"], templates["consequents"]
        return _kernel.simulate(antecedents, consequents, self._factors, self._lags, self._packed)
