import dataclasses

import numpy as np
import pytest

from gaitprint._matching import stack
from gaitprint._phases.events import read_events
from gaitprint._registry import Registry
from gaitprint.commands import read_walk
from gaitprint.plugin import InputError, LabelledWalk, UnusableWalkError
from gaitprint_gffsm._baselines import DelayNetwork, MimoArx
from gaitprint_gffsm._identity import Gffsm5Identity
from gaitprint_gffsm._inputs import joined_sequence, model_inputs, training_sequence
from gaitprint_gffsm._models import Gffsm3, Gffsm5, Thrift
from tests.cli.running import run
from tests.plugins.gffsm.waist import labelled, waist_walk, write_files
from tests.servers import serving


def held_out_error(model, training, test):
    predicted = model.predict(test.walk, model.fit(training))
    assert predicted.sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert predicted.min() >= 0
    return np.nanmean(np.abs(predicted - test.targets))


@pytest.mark.parametrize(
    ("model", "most"),
    [
        (Gffsm3(evaluations=10000), 0.06),
        (Gffsm5(evaluations=10000), 0.06),
        (Thrift(evaluations=10000), 0.06),
        (DelayNetwork(), 0.06),
        (MimoArx(), 0.2),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_each_model_learns_the_states_of_an_unseen_walk(model, most):
    assert held_out_error(model, [labelled(1), labelled(2)], labelled(3)) < most


def test_a_machine_finds_its_feet_after_a_missed_step():
    model, test = Gffsm3(evaluations=10000), labelled(3)
    kept = np.r_[:500, 555 : len(test.targets)]
    walk = dataclasses.replace(
        test.walk, samples=test.walk.samples[kept], bouts=np.array([[0, len(kept)]])
    )
    predicted = model.predict(walk, model.fit([labelled(1), labelled(2)]))
    assert np.nanmean(np.abs(predicted - test.targets[kept])[700:]) < 0.06


def test_the_training_course_holds_every_labelled_sample_once():
    examples = [labelled(1), labelled(2)]
    shuffled, plain = training_sequence(examples), joined_sequence(examples)
    assert np.array_equal(np.sort(shuffled, axis=0), np.sort(plain, axis=0))


def test_the_arx_recovers_a_system_of_its_own_kind():
    random, (walk, _) = np.random.default_rng(0), waist_walk()
    a, b = random.normal(0, 0.3, (4, 4)), random.normal(0, 1, (2, 4))
    outputs = [random.normal(size=4)]
    for inputs in model_inputs(walk):
        outputs.append(outputs[-1] @ a + inputs @ b)
    learnt = MimoArx(order=1, ridge=0).fit([LabelledWalk(walk, np.array(outputs[1:]))])
    assert learnt["a"] == pytest.approx(a, abs=1e-3)
    assert learnt["b"] == pytest.approx(b, abs=1e-3)


def test_an_arx_longer_than_its_labels_is_refused():
    with pytest.raises(InputError, match="lower the order"):
        MimoArx(order=500).fit([labelled(strides=4)])


def test_a_persons_own_machine_has_the_least_error():
    model, lags = Gffsm5Identity(evaluations=10000), (-0.1, 0.0, 0.1)
    templates = stack([model.fit([waist_walk(1, lag=lag)[0]]) for lag in lags])
    table = [model.compare([waist_walk(2, lag=lag)[0]], templates).distance for lag in lags]
    assert np.argmin(table, axis=1).tolist() == [0, 1, 2]


def test_a_walk_with_too_few_steps_is_refused():
    walk = dataclasses.replace(waist_walk()[0], bouts=np.array([[100, 200]]))
    with pytest.raises(UnusableWalkError, match="heel strikes"):
        Gffsm5Identity().fit([walk])


@pytest.mark.parametrize("name", ["gffsm-3", "gffsm-5"])
def test_only_galleries_of_acceleration_that_ask_get_a_machine(name):
    model = Registry().identity_models.create(name)
    assert not model.default
    assert model.accepts(waist_walk()[0].channels)
    assert not model.accepts(["knee_left_deg"])


def test_a_real_persons_unseen_walk_is_within_the_papers_error(real_data):
    corpus, model = real_data / "corpora" / "lower-back", Gffsm3()
    examples = []
    for path in sorted(corpus.glob("walks/s001_0[123].csv")):
        walk, events = read_walk(path), read_events(corpus / "events" / path.name)
        examples.append(LabelledWalk(walk, model.scheme.targets(walk, events)))
    assert held_out_error(model, examples[:2], examples[2]) < 0.133


def test_a_server_enrols_and_identifies_by_the_machine(tmp_path):
    lags, model = {"ann": -0.1, "bob": 0.0, "cy": 0.1}, ("--model", "gffsm-5")
    with serving(tmp_path / "store") as server:
        at = ("--server", server.address)
        run(*at, "gallery", "create", "default", *model, "--set", "gffsm-5.evaluations=10000")
        for name, lag in lags.items():
            assert run(*at, "enrol", name, write_files(tmp_path, name, 1, lag=lag)[0]).status == 0
        probe, _ = write_files(tmp_path, "probe", 2, lag=lags["cy"])
        candidates = run(*at, "identify", probe, *model, "--json").json["candidates"]
    errors = [candidate["distances"]["gffsm-5"] for candidate in candidates]
    assert candidates[0]["subject"] == "cy"
    assert errors == sorted(errors)
