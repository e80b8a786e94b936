"""The fuzzy NARX identity model: nonlinear autoregression with exogenous inputs.

It follows Hesami, Naghdy, Stirling and Hill, "Application of fuzzy NARX to human gait modelling and
identification" (ACRA 2008). Departures (see docs/explanation/papers.md): it takes any
channels, predicts 80 ms ahead, also fits quicker and slower copies of a walk, regularises the
clustering, and ranks by relative mean absolute error (MAE) and not by variance accounted for (VAF).
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from gaitprint.plugin import (
    Arrays,
    Comparison,
    Floats,
    IdentityModel,
    InputError,
    Walk,
    channel_kind,
)
from gaitprint_fuzzy_narx._regressors import Horizon, Table, spread
from gaitprint_fuzzy_narx._rules import fit_rules
from gaitprint_fuzzy_narx._signals import Signals, phone_signs, prepare, with_other_paces

if TYPE_CHECKING:
    from gaitprint_fuzzy_narx._scoring import Scorer

_ANGLE_RIDGE = 0.01
_OTHER_RIDGE = 0.05
# Neighbouring samples say nearly the same, so only some rows are fitted and scored.
_MOST_FITTED_ROWS = 1000
_SCORED_ROWS = 128
_SCORED_SPAN_S = 10.0


@dataclass(frozen=True, kw_only=True)
class FuzzyNarx(IdentityModel):
    """Identifies a probe by whose fuzzy NARX model predicts it best.

    Each channel has its own Takagi-Sugeno rules, which predict it from its own past and from the
    other channels. The distance is the mean over the channels of log(MAE / standard deviation).

    Attributes:
        rules: The number of rules for each channel. The paper tries 5, 15 and 35.
        step_ms: The unit of the lags and of the horizon.
        lags: The steps back at which a channel's own past is read.
        input_lags: The steps back at which the other channels are read; 0 is the present.
        horizon: For how many steps a model runs on its own predictions before it is scored, or
            `free` for a whole bout. The other channels are always the measured ones.
        memberships: `projected` gives a rule one Gaussian on each regressor, and `product` one
            Gaussian in the product space of all of them.
        ridge: Shrinks the standardised slopes. By default it depends on the kind of channel.
        seed: Picks the samples from which clustering starts.
    """

    name: ClassVar[str] = "fuzzy-narx"
    default: ClassVar[bool] = True
    weight: ClassVar[float] = 0.85
    predicts: ClassVar[bool] = True
    measure: ClassVar[str] = "log relative error"

    rules: int = 15
    step_ms: int = 80
    lags: tuple[int, ...] = (1, 2, 3, 4)
    input_lags: tuple[int, ...] = (0, 1, 3)
    horizon: Horizon = 1
    memberships: Literal["projected", "product"] = "projected"
    ridge: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        checks = {
            "rules must be from 1 to 100": 1 <= self.rules <= 100,
            "step_ms must be from 10 to 500": 10 <= self.step_ms <= 500,
            "lags must be 1 to 10 different steps from 1 to 100": (
                len(self.lags) > 0 and _are_lags(self.lags, least=1)
            ),
            "input_lags must be up to 10 different steps from 0 to 100": (
                _are_lags(self.input_lags, least=0)
            ),
            "horizon must be from 1 to 100, or free": self.horizon in ("free", *range(1, 101)),
            "memberships must be projected or product": (
                self.memberships in ("projected", "product")
            ),
            "ridge must be from 0 to 100": 0 <= (self.ridge or 0) <= 100,
            "seed must be 0 or more": self.seed >= 0,
        }
        for rule, holds in checks.items():
            if not holds:
                raise InputError(f"{self.name}.{rule}", code="INVALID_SETTING")

    def fit(self, walks: Sequence[Walk]) -> Arrays:
        """Learn each channel's rules: (channels, rules, weights)."""
        signals = with_other_paces(prepare(walks))
        table = self._table(signals)
        rows = spread(np.arange(len(table)), _MOST_FITTED_ROWS)
        regressors, targets = table.regressors(rows), table.targets(rows)
        fitted = [
            fit_rules(
                regressors[:, column],
                targets[:, column],
                rules=self.rules,
                projected=self.memberships == "projected",
                ridge=self._ridge(channel),
                seed=self.seed,
            )
            for column, channel in enumerate(signals.channels)
        ]
        antecedents, consequents = (np.array(p, np.float32) for p in zip(*fitted, strict=True))
        return {"antecedents": antecedents, "consequents": consequents}

    def compare(self, probe: Sequence[Walk], templates: Arrays) -> Comparison:
        """Predict the probe with every template. Of acceleration's two signs, the better counts."""
        signals = prepare(probe)
        return self._compare(signals, self._table(signals), templates)[0]

    def predict(self, walk: Walk, template: Arrays) -> Mapping[str, tuple[Floats, Floats]]:
        """Return the modelled channels, smoothed and without trend, and their predictions."""
        signals = prepare([walk])
        table = self._table(signals)
        stacked = {name: array[None] for name, array in template.items()}
        scorer = self._scorer(table, self._compare(signals, table, stacked)[1])
        samples = np.concatenate([np.arange(a + table.history, b) for a, b in walk.bouts])
        measured, predicted = np.full((2, len(signals.channels), len(walk.samples)), np.nan)
        measured[:, samples[scorer.rows]], predicted[:, samples[scorer.rows]] = scorer.predict(
            template
        )
        return {name: (measured[k], predicted[k]) for k, name in enumerate(signals.channels)}

    def _compare(
        self, signals: Signals, table: Table, templates: Arrays
    ) -> tuple[Comparison, Floats]:
        """Return the comparison, and the signs of the channels that suit each template best."""
        signs, count = phone_signs(signals.channels), self._scored_rows(table, signals.rate_hz)
        found, best = self._scorer(table, signs, count).compare(templates, signals.channels)
        return found, signs[best]

    def _ridge(self, channel: str) -> float:
        if self.ridge is not None:
            return self.ridge
        return _ANGLE_RIDGE if channel_kind(channel) == "angle" else _OTHER_RIDGE

    def _table(self, signals: Signals) -> Table:
        step = max(round(self.step_ms / 1000 * signals.rate_hz), 1)
        return Table(signals.bouts, self.lags, self.input_lags, step)

    def _scored_rows(self, table: Table, rate_hz: float) -> int:
        return _SCORED_ROWS * math.ceil(len(table) / rate_hz / _SCORED_SPAN_S)

    def _scorer(self, table: Table, signs: Floats, count: int | None = None) -> Scorer:
        from gaitprint_fuzzy_narx._scoring import Scorer  # numba is slow to import

        runs = table.runs(self.horizon, count)
        return Scorer(table, runs, self.lags, signs, projected=self.memberships == "projected")


def _are_lags(lags: Sequence[int], *, least: int) -> bool:
    return len(set(lags)) == len(lags) <= 10 and all(least <= lag <= 100 for lag in lags)
