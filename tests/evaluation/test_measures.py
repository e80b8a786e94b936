from types import SimpleNamespace

import pytest

from gaitprint._evaluation.measures import Outcomes
from gaitprint._evaluation.trial import ProbeOutcome, Trial


def search(walker, decision=None, **scores):
    ranked = sorted(scores, key=scores.get, reverse=True)
    candidates = [
        SimpleNamespace(rank=rank, subject=name, score=scores[name], vaf=0, mae=scores[name])
        for rank, name in enumerate(ranked, 1)
    ]
    answer = SimpleNamespace(decision=decision, candidates=candidates) if scores else None
    return ProbeOutcome(SimpleNamespace(subject=walker), answer)


def outcomes(offered, *searches, metric=None):
    trial = Trial(
        gallery="",
        offered=frozenset(offered),
        enrolled=(),
        walks=(),
        refusals=(),
        searches=searches,
    )
    return Outcomes([trial], metric)


def values(figures):
    return {name: figure.value for name, figure in figures.items()}


def test_a_refused_probe_and_a_person_who_failed_to_enrol_are_misses():
    found = outcomes(
        "abc", search("a", a=9, b=1), search("b", a=2, b=8), search("b"), search("c", a=1, b=2)
    )
    figures = values(found.closed_set())
    assert figures["rank1"] == figures["rank5"] == figures["eer"] == 0.5
    assert len(found.pooled.impostor) == 4


def test_the_eer_has_one_threshold_for_all_probes():
    figures = values(outcomes("ab", search("a", a=9, b=5), search("b", a=1, b=2)).closed_set())
    assert (figures["rank1"], figures["eer"]) == (1, 0.5)


def test_a_strangers_probe_is_an_impostor_and_no_miss():
    found = outcomes("ab", search("a", a=9, b=1), search("z", a=3, b=2))
    assert values(found.closed_set())["rank1"] == 1
    assert sorted(found.pooled.impostor) == [1, 2, 3]


def test_a_lower_mae_is_the_better_score():
    found = outcomes("ab", search("a", a=1, b=5), search("b", a=6, b=2), metric="mae")
    assert values(found.closed_set())["eer"] == 0


def test_open_set_figures_count_the_decisions():
    found = outcomes(
        "ab",
        search("a", "match", a=40, b=1),
        search("a", "match", a=1, b=40),
        search("b", "no_match", a=1, b=10),
        search("b"),
        search("y", "match", a=30, b=1),
        search("z", "undecided", a=2, b=1),
    )
    assert values(found.open_set()) == pytest.approx(
        {
            "strangers_matched": 1 / 2,
            "enrolled_matched": 1 / 4,
            "enrolled_mismatched": 1 / 4,
            "undecided": 1 / 6,
            "tpir_at_fpir_0.05": 1 / 4,
            "tpir_at_fpir_0.01": 1 / 4,
        }
    )


def test_intervals_resample_people_and_not_probes():
    searches = [search("a", a=9, b=1), search("b", a=9, b=1)] * 50
    rank1 = outcomes("ab", *searches).closed_set()["rank1"]
    assert (rank1.low, rank1.value, rank1.high) == (0, 0.5, 1)
