from statistics import NormalDist

import numpy as np
import pytest

from gaitprint._matching import calibration, decision
from gaitprint._matching.score_norm import t_norm

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize("draw", [RANDOM.standard_normal, RANDOM.standard_exponential])
@pytest.mark.parametrize("decibels", [10, 20, 30])
def test_a_score_is_the_false_match_rate_of_fresh_impostors(draw, decibels):
    scale = calibration.fit_scale(draw(10_000))
    rate = np.mean(calibration.score(draw(400_000), scale) >= decibels)
    assert decibels - 1 < -10 * np.log10(rate) < 1.25 * decibels


def test_the_extrapolation_errs_on_the_safe_side_of_a_bell_curve():
    scale = calibration.fit_scale(np.random.default_rng(1).standard_normal(600))
    (score,) = calibration.score(np.array([NormalDist().inv_cdf(1 - 1e-6)]), scale)
    assert 30 < score < 60


@pytest.mark.parametrize("impostors", [np.zeros(0), np.zeros(90), np.linspace(-2, 2, 20)])
def test_scores_are_positive_and_keep_the_order_of_the_evidence(impostors):
    scores = calibration.score(np.linspace(-50, 50, 999), calibration.fit_scale(impostors))
    assert scores[0] > 0
    assert (np.diff(scores) > 0).all()


def test_a_candidate_is_left_out_of_its_own_t_norm():
    cohort = np.array([0.1, 0.9, 1.0, 1.1, 1.2])
    as_member = t_norm(cohort[:1], cohort, cohort[:1], 0.1)
    as_outsider = t_norm(cohort[:1], cohort[1:], np.array([np.nan]), 0.1)
    assert as_member == pytest.approx(as_outsider)
    assert as_member[0] > 5


def test_a_larger_search_needs_a_higher_score():
    small = decision.decide(35, rate=0.01, searched=10, people=100)
    large = decision.decide(35, rate=0.01, searched=1000, people=100)
    assert (small.decision, large.decision) == ("match", "no_match")
    assert (small.threshold, large.threshold) == pytest.approx((30, 50), abs=0.05)
    assert (small.extrapolated, large.extrapolated) == (False, True)
    assert "9,900 impostor comparisons" in large.reason


def test_too_few_people_leave_it_undecided():
    verdict = decision.decide(90, rate=0.01, searched=4, people=4)
    assert (verdict.decision, verdict.threshold) == ("undecided", None)
    assert "name a cohort" in verdict.reason
