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

# Errors are held within these multiples of the probe's standard deviation, so that a model that
# diverges gets the worst score and not an infinite one.
_LEAST_ERROR, _MOST_ERROR = 1e-3, 100.0
# Templates are scored in chunks whose predictions fit in a core's cache.
_PREDICTIONS_PER_CHUNK = 1 << 17


class Probe:
    """A probe laid out for the kernel.

    Attributes:
        rows: The rows of the table that are predicted.
        measured: Their true values: (channels, rows).
    """

    def __init__(self, table: Table, runs: Runs, lags: Sequence[int], *, projected: bool) -> None:
        regressors = table.regressors(runs.rows)
        self._packed = _kernel.pack(regressors)
        self._factors = _quadratics.pairs(regressors.shape[-1], diagonal=projected)
        self._lags = np.array(lags, dtype=np.int64)
        step, run = np.nonzero(runs.scored)
        width = self._packed.shape[1] * self._packed.shape[-1]
        self._scored = step * width + run
        self.rows = runs.rows[step, run]
        self.measured = np.ascontiguousarray(table.targets(self.rows).T)
        per_template = len(self.measured) * len(runs.rows) * width
        self._chunk = max(_PREDICTIONS_PER_CHUNK // per_template, 1)

    def predict(self, templates: Arrays) -> _kernel.Singles:
        """Return (templates, channels, rows). A model that diverges gives infinity or NaN."""
        predictions = _kernel.simulate(
            templates["antecedents"],
            templates["consequents"],
            self._factors,
            self._lags,
            self._packed,
        )
        return predictions.reshape(*predictions.shape[:2], -1).take(self._scored, axis=2)

    def compare(self, templates: Arrays, channels: tuple[str, ...]) -> Comparison:
        """Score every template. A large stack is shared among the cores."""
        count = len(templates["consequents"])
        errors = np.empty((2, count, len(channels)))

        def measure(start: int) -> None:
            part = slice(start, start + self._chunk)
            errors[:, part] = self._errors({name: array[part] for name, array in templates.items()})

        starts = range(0, count, self._chunk)
        if len(starts) == 1:
            measure(0)
        else:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                list(pool.map(measure, starts))

        deviation = deviations(self.measured.T)
        spread, absolute = np.fmin(errors / deviation, _MOST_ERROR)
        return Comparison(
            distance=np.log(np.maximum(absolute, _LEAST_ERROR)).mean(axis=1),
            vaf=100 * (1 - spread**2),
            mae=absolute * deviation,
            channels=channels,
        )

    def _errors(self, templates: Arrays) -> tuple[Floats, Floats]:
        """Return the errors' standard deviation and mean magnitude: (templates, channels)."""
        with np.errstate(over="ignore", invalid="ignore"):
            errors = self.predict(templates) - self.measured.astype(np.float32)
            return errors.std(axis=2), np.abs(errors).mean(axis=2)
