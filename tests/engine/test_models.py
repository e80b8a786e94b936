"""Galleries whose models are added, changed, missing or broken."""

import numpy as np
import pytest

from gaitprint.plugin import Comparison
from tests.engine.helpers import (
    PEOPLE,
    assert_same_ranking,
    enrol_people,
    names,
    refused,
    scores,
    walk,
)
from tests.engine.toy import Toy

pytestmark = pytest.mark.usefixtures("_toy_installed")


@pytest.fixture
def with_toy(empty):
    enrol_people(empty, range(3), models=["toy"])
    return empty


def raises(*_):
    raise ZeroDivisionError("first line\nsecond line")


def test_a_rebuild_adds_sets_and_drops_models(engine):
    before = engine.identify(walk(2, 1))
    with refused("UNKNOWN_MODEL", "--add-model toy"):
        engine.enrol("ada", walk(20), models=["toy"])
    rebuilt = engine.rebuild_gallery(add_models=["toy"], settings={"toy": {"power": "2"}})
    assert (rebuilt.rebuilt, rebuilt.failures) == (PEOPLE, ())
    assert engine.get_gallery().models[-1].settings == {"power": "2.0"}
    assert "toy" in engine.identify(walk(2, 1)).candidates[0].distances
    engine.rebuild_gallery(drop_models=["toy"])
    assert_same_ranking(engine.identify(walk(2, 1)), before)


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ({"add_models": ["other"]}, "UNKNOWN_PLUGIN"),
        ({"drop_models": ["toy"]}, "UNKNOWN_MODEL"),
        ({"drop_models": ["signature", "fuzzy-narx"]}, "INVALID_ARGUMENT"),
        ({"settings": {"toy": {"power": 2}}}, "INVALID_SETTING"),
    ],
)
def test_a_senseless_rebuild_is_refused(engine, arguments, code):
    with refused(code):
        engine.rebuild_gallery(**arguments)


def test_a_gallery_serves_and_enrols_during_a_rebuild(engine, open_engine, monkeypatch):
    other, fit, seen, chores = open_engine(), Toy.fit, [], ["once"]

    def meanwhile(self, walks):
        if chores and chores.pop():
            other.enrol("late", walk(20))
            other.erase_subject("p7")
            seen.append(other.identify(walk(20, 1)).candidates[0])
        return fit(self, walks)

    monkeypatch.setattr(Toy, "fit", meanwhile)
    engine.rebuild_gallery(add_models=["toy"])
    after = other.identify(walk(20, 1))
    assert (seen[0].subject, "toy" in seen[0].distances) == ("late", False)
    assert (names(after)[0], after.searched, after.warnings) == ("late", PEOPLE, ())
    assert "toy" in after.candidates[0].distances


def test_a_missing_model_is_explained_and_the_others_serve(with_toy, open_engine):
    engine = open_engine(plugins=["signature", "fuzzy-narx"])
    with refused("MODEL_MISSING", "--drop-model toy"):
        engine.identify(walk(1, 1))
    with refused("MODEL_MISSING"):
        engine.enrol("ada", walk(20))
    assert engine.identify(walk(1, 1), model="signature").candidates[0].vaf is not None
    engine.warm()
    engine.rebuild_gallery(drop_models=["toy"])
    assert names(engine.identify(walk(1, 1)))[0] == "p1"


def test_a_new_version_asks_for_a_rebuild(with_toy, open_engine, monkeypatch):
    monkeypatch.setattr(Toy, "version", 2)
    engine = open_engine()
    with refused("MODEL_CHANGED", "rebuild"):
        engine.identify(walk(1, 1))
    engine.rebuild_gallery()
    assert names(engine.identify(walk(1, 1)))[0] == "p1"


@pytest.mark.parametrize(
    "fit",
    [
        raises,
        lambda *_: None,
        lambda *_: {"spread": np.full(4, np.nan)},
        lambda *_: {"spread": np.array(["text"])},
        lambda *_: {"spread": np.zeros(9)},
    ],
)
def test_a_bad_template_is_not_stored(with_toy, monkeypatch, fit):
    monkeypatch.setattr(Toy, "fit", fit)
    with refused("PLUGIN_FAILED"):
        with_toy.enrol("ada", walk(20))
    assert with_toy.get_gallery().subject_count == 3


def test_a_model_that_cannot_fit_is_not_added(engine, monkeypatch):
    monkeypatch.setattr(Toy, "fit", raises)
    before = engine.get_gallery()
    with refused("PLUGIN_FAILED", "unchanged"):
        engine.rebuild_gallery(add_models=["toy"])
    assert engine.get_gallery() == before


@pytest.mark.parametrize(
    "compare", [raises, lambda _, __, rows: Comparison(distance=rows["spread"][:, 0] * np.nan)]
)
def test_a_bad_comparison_is_an_error_and_the_others_serve(with_toy, monkeypatch, compare):
    with monkeypatch.context() as broken:
        broken.setattr(Toy, "compare", compare)
        with refused("PLUGIN_FAILED", "toy"):
            with_toy.identify(walk(1, 1))
        assert names(with_toy.identify(walk(1, 1), model="signature"))[0] == "p1"
    assert names(with_toy.identify(walk(1, 1)))[0] == "p1"


def test_a_model_must_accept_the_channels(empty, monkeypatch):
    monkeypatch.setattr(Toy, "accepts", lambda *_: False)
    with refused("CHANNEL_MISMATCH", "toy"):
        empty.enrol("ada", walk(0), models=["toy"])


@pytest.fixture
def learning_toy(monkeypatch):
    """Makes the toy learn each channel's spread among the people. Lists each cohort's size."""
    sizes = []

    def learn(self, cohort):
        sizes.append(len(cohort))
        return {"scale": np.std([member.template["spread"] for member in cohort], axis=0) + 1}

    def compare_learnt(self, probe, templates, learnt):
        differences = (templates["spread"] - self._spread(probe)) / learnt["scale"]
        return Comparison(distance=np.linalg.norm(differences, axis=1))

    monkeypatch.setattr(Toy, "learn_from_gallery", learn)
    monkeypatch.setattr(Toy, "compare_learnt", compare_learnt)
    return sizes


def test_what_a_model_learns_is_stored_and_learnt_again_without_the_erased(
    engine, open_engine, learning_toy
):
    def distance(service):
        return service.identify(walk(2, 1), model="toy", subjects=["p2"]).candidates[0].distances

    engine.rebuild_gallery(add_models=["toy"])
    before = distance(engine)
    assert max(learning_toy) == PEOPLE > min(learning_toy), "calibration holds people out"
    learning_toy.clear()
    assert (distance(open_engine()), learning_toy) == (before, [])
    engine.erase_subject("p5")
    assert distance(engine)["toy"] != before["toy"]
    assert max(learning_toy) == PEOPLE - 1


def test_a_model_that_learns_nonsense_is_named(with_toy, monkeypatch):
    monkeypatch.setattr(Toy, "learn_from_gallery", lambda *_: {"scale": np.array([np.nan])})
    with refused("PLUGIN_FAILED", "toy.*finite"):
        with_toy.identify(walk(0, 1))


def test_a_change_of_a_models_weights_asks_for_a_rebuild(empty, open_engine, monkeypatch):
    monkeypatch.setattr(Toy, "pretrained_digest", lambda _: "first")
    enrol_people(empty, range(2), models=["toy"])
    monkeypatch.setattr(Toy, "pretrained_digest", lambda _: "second")
    restarted = open_engine()
    for call in (restarted.identify, lambda source: restarted.enrol("ada", source)):
        with refused("MODEL_CHANGED", "weights of toy.*rebuild"):
            call(walk(0, 1))
    restarted.rebuild_gallery()
    assert names(restarted.identify(walk(0, 1)))[0] == "p0"


def test_a_gallery_sets_its_fusion_weights(engine, open_engine):
    other, probe = open_engine(), walk(2, 1)
    before, alone = other.identify(probe), engine.identify(probe, model="signature")
    assert scores(before) != pytest.approx(scores(alone), abs=0.01)
    assert engine.update_gallery("default", weights={"fuzzy-narx": 0}).weights == {"fuzzy-narx": 0}
    assert_same_ranking(other.identify(probe), alone)
    assert other.identify(probe).candidates[0].vaf == before.candidates[0].vaf
    for weights, code in [
        ({"signature": 0}, "INVALID_ARGUMENT"),
        ({"signature": -1}, "INVALID_ARGUMENT"),
        ({"signature": float("nan")}, "INVALID_ARGUMENT"),
        ({"toy": 1}, "UNKNOWN_MODEL"),
    ]:
        with refused(code):
            engine.update_gallery("default", weights=weights)
