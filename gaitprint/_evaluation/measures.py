"""The figures of a trial. A refused probe is a miss, as is the probe of someone not enrolled."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitprint._api.inputs import Metric
from gaitprint._api.results import Candidate
from gaitprint._evaluation.rates import Estimate, Scores, estimate
from gaitprint._evaluation.trial import Trial
from gaitprint.plugin import Floats

RANKS = {"rank1": 1, "rank5": 5}
FMRS = {"fnmr_at_fmr_0.01": 0.01, "fnmr_at_fmr_0.001": 0.001}
FPIRS = {"tpir_at_fpir_0.05": 0.05, "tpir_at_fpir_0.01": 0.01}


def likeness(candidate: Candidate, metric: Metric | None) -> float:
    """Return the figure that ranked a candidate, signed so that higher is better."""
    if metric == "vaf" and candidate.vaf is not None:
        return candidate.vaf
    if metric == "mae" and candidate.mae is not None:
        return -candidate.mae
    return candidate.score


class Outcomes:
    """Trials as arrays with a row for each search, from which their figures are resampled.

    Several trials must search for the same probes, in the same order.

    Attributes:
        mated: Whether the probe's person should be in the gallery.
        ranks: Where that person came; infinite for a miss.
        pooled: The genuine and impostor scores of every probe against everyone enrolled.
    """

    def __init__(self, trials: Sequence[Trial], metric: Metric | None) -> None:
        searches = [search for trial in trials for search in trial.searches]
        subjects = [search.entry.subject for search in searches]
        everybody = set(subjects).union(*(trial.offered for trial in trials))
        numbers = {name: n for n, name in enumerate(sorted(everybody))}
        self._people, self._trials = len(numbers), len(trials)
        self._walkers = np.array([numbers[name] for name in subjects])
        self.mated = np.array([s.entry.subject in t.offered for t in trials for s in t.searches])
        self.ranks = np.full(len(subjects), np.inf)
        scores = np.full((len(subjects), len(numbers)), -np.inf)
        for row, search in enumerate(searches):
            for candidate in search.answer.candidates if search.answer else ():
                scores[row, numbers[candidate.subject]] = likeness(candidate, metric)
                if candidate.subject == search.entry.subject:
                    self.ranks[row] = candidate.rank
        self._decisions = np.array([s.answer.decision if s.answer else "" for s in searches])
        is_own = self._walkers[:, None] == np.arange(len(numbers))
        self._rows, self._models = np.nonzero(np.isfinite(scores) & ~is_own)
        own = scores[is_own]
        self.pooled = Scores(own[self.mated], scores[self._rows, self._models])
        found = np.where(self.ranks == 1, own, -np.inf)
        self._tops = Scores(found[self.mated], scores.max(axis=1)[~self.mated])

    def closed_set(self) -> dict[str, Estimate]:
        """Return the rank-k rates, the EER and the FNMR at fixed FMRs."""
        return estimate(self._closed_set, self._people, self._probes)

    def open_set(self) -> dict[str, Estimate]:
        """Return the shares of decisions, and the identification rate at fixed FPIRs."""
        return estimate(self._open_set, self._people, self._probes)

    def _probes(self, figure: str) -> int:
        rows = {"strangers_matched": ~self.mated, "undecided": self.mated | True}
        return int(rows.get(figure, self.mated).reshape(self._trials, -1).any(axis=0).sum())

    def _closed_set(self, counts: Floats) -> dict[str, float]:
        weights = counts[self._walkers]
        figures = _shares(
            {name: self.ranks <= k for name, k in RANKS.items()}, weights * self.mated
        )
        if curve := self.pooled.curve(
            weights[self.mated], weights[self._rows] * counts[self._models]
        ):
            figures["eer"] = curve.equal_error_rate()
            figures |= {name: curve.misses_at(rate) for name, rate in FMRS.items()}
        return figures

    def _open_set(self, counts: Floats) -> dict[str, float]:
        weights = counts[self._walkers]
        matched, first = self._decisions == "match", self.ranks == 1
        figures = {
            **_shares({"enrolled_matched": matched & first}, weights * self.mated),
            **_shares({"strangers_matched": matched}, weights * ~self.mated),
            **_shares({"enrolled_mismatched": matched & ~first}, weights * self.mated),
            **_shares({"undecided": self._decisions == "undecided"}, weights),
        }
        if curve := self._tops.curve(weights[self.mated], weights[~self.mated]):
            figures |= {name: 1 - curve.misses_at(rate) for name, rate in FPIRS.items()}
        return figures


def _shares(events: Mapping[str, NDArray[Any]], weights: Floats) -> dict[str, float]:
    total = weights.sum()
    return {name: float(weights @ hits / total) for name, hits in events.items()} if total else {}
