"""The headline accuracy at the defaults, on real walks from another day than the enrolment.

Each bound allows about two probes below the measured figure. Raise it when the figure improves.
"""

import pytest

from gaitprint._evaluation.manifest import read_manifest
from gaitprint._evaluation.measures import Outcomes
from gaitprint._evaluation.protocol import split
from gaitprint._evaluation.trial import Method, run_trial, scratch_engine, silently


def admitted(trial):
    """Return the walker and the matched subject of each probe that ended in a match."""
    return [
        (search.entry.subject, search.answer.candidates[0].subject)
        for search in trial.searches
        if search.answer and search.answer.decision == "match"
    ]


@pytest.mark.parametrize(
    ("corpus", "least_rank1", "most_eer", "least_admitted"),
    [("angles-two-days", 0.95, 0.035, 0.635), ("leg-two-days", 0.925, 0.055, 0.79)],
)
def test_another_days_walk_is_recognised_and_strangers_are_kept_out(
    real_data, corpus, least_rank1, most_eer, least_admitted
):
    walks, probes = split(read_manifest(real_data / "corpora" / corpus / "manifest.csv").entries)
    half = sorted({entry.subject for entry in walks})[::2]
    with scratch_engine() as engine:
        everyone = run_trial(engine, "everyone", walks, probes, Method(), silently)
        strangers = run_trial(
            engine,
            "half",
            [entry for entry in walks if entry.subject in half],
            [entry for entry in probes if entry.subject not in half],
            Method(),
            silently,
        )

    assert (len(everyone.enrolled), len(probes), len(strangers.searches)) == (25, 124, 59)
    figures = Outcomes(everyone, None).closed_set()
    assert figures["rank1"].value >= least_rank1
    assert figures["eer"].value <= most_eer
    rightly = [walker == subject for walker, subject in admitted(everyone)]
    assert sum(rightly) / len(probes) >= least_admitted
    assert all(rightly)
    assert len(admitted(strangers)) <= 1
