"""The headline accuracy at the defaults, on real walks from another day than the enrolment.

Each bound allows about two probes below the measured figure. Raise it when the figure improves.
"""

import pytest

from gaitprint._evaluation.manifest import read_manifest
from gaitprint._evaluation.protocol import evaluate
from gaitprint._evaluation.trial import Method, scratch_engine


@pytest.mark.parametrize(
    ("corpus", "least_admitted", "least_rank1", "most_eer"),
    [
        ("angles-two-days", 0.8, 0.945, 0.035),
        pytest.param("leg-two-days", 0.86, 0.94, 0.05, marks=pytest.mark.slow),
    ],
)
def test_another_days_walk_is_admitted_and_strangers_are_kept_out(
    real_data, corpus, least_admitted, least_rank1, most_eer
):
    manifest = read_manifest(real_data / "corpora" / corpus / "manifest.csv")
    with scratch_engine() as engine:
        result = evaluate(engine, manifest, Method(), splits=1)

    everyone = result.closed_set.trial
    assert (len(everyone.enrolled), len(everyone.searches)) == (25, 124)
    figures = {n: f.value for n, f in (result.closed_set.figures | result.open_set.figures).items()}
    assert figures["enrolled_matched"] >= least_admitted
    assert figures["strangers_matched"] <= 0.04
    assert figures["enrolled_mismatched"] == 0
    assert figures["rank1"] >= least_rank1
    assert figures["eer"] <= most_eer
