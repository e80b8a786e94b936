from statistics import NormalDist

import numpy as np
import pytest

from gaitprint._matching import calibration, decision
from gaitprint._matching.score_norm import t_norm


@pytest.mark.parametrize(("decibels", "within"), [(20, 2), (30, 3)])
def test_a_score_is_about_the_false_match_rate_of_fresh_impostors(decibels, within):
    draw = np.random.default_rng(0).standard_normal
    scale = calibration.fit_scale(draw(10_000), people=200, relative_share=1)
    rate = np.mean(calibration.score(draw(400_000), scale) >= decibels)
    assert -10 * np.log10(rate) == pytest.approx(decibels, abs=within)


def test_impostors_who_score_higher_lower_every_score():
    impostors = np.random.default_rng(1).standard_normal(600)
    usual, high = (calibration.fit_scale(impostors + shift, 25, 1) for shift in (0, 1))
    evidence = np.linspace(0, 10, 20)
    assert (calibration.score(evidence, high) < calibration.score(evidence, usual)).all()


def test_with_no_impostors_the_scale_is_the_absolute_one():
    one_in_100 = np.array([NormalDist().inv_cdf(0.99)])
    scale = calibration.fit_scale(np.zeros(0), people=1, relative_share=0)
    assert calibration.score(one_in_100, scale) == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize("impostors", [np.zeros(0), np.zeros(90), np.linspace(-2, 2, 20)])
def test_scores_are_positive_bounded_and_keep_the_order_of_the_evidence(impostors):
    scores = calibration.score(np.linspace(-50, 50, 999), calibration.fit_scale(impostors, 10, 1))
    assert 0 < scores[0] < scores[-1] < 200
    assert (np.diff(scores) > 0).all()


def test_a_candidate_is_left_out_of_its_own_t_norm():
    cohort = np.array([2.0, 0.9, 1.0, 1.1, 1.2])
    as_member = t_norm(cohort[:1], cohort, np.array([0]), 0.1)
    as_outsider = t_norm(cohort[:1], cohort[1:], np.array([-1]), 0.1)
    assert as_member == pytest.approx(as_outsider)
    assert as_member[0] > 5


def test_a_larger_search_needs_a_higher_score():
    small = decision.decide(35, rate=0.01, searched=10, people=100, has_scale=False)
    large = decision.decide(35, rate=0.01, searched=1000, people=100, has_scale=False)
    assert (small.decision, large.decision) == ("match", "no_match")
    assert (small.threshold, large.threshold) == pytest.approx((30, 50), abs=0.05)
    assert (small.extrapolated, large.extrapolated) == (False, True)
    assert "9,900 impostor comparisons" in large.reason


def test_too_few_people_leave_a_model_with_no_scale_undecided():
    verdict = decision.decide(90, rate=0.01, searched=4, people=4, has_scale=False)
    assert (verdict.decision, verdict.threshold) == ("undecided", None)
    assert "name a cohort" in verdict.reason
