"""The model as a gallery uses it: its contract, edge cases, then real walks."""

import csv
import dataclasses
import json

import numpy as np
import pytest

from gaitprint._reading import read_recording
from gaitprint._registry import Registry, settings_of
from gaitprint._walking import find_walk
from gaitprint.plugin import InputError, UnusableWalkError
from gaitprint_fuzzy_narx._model import FuzzyNarx
from tests.plugins.fuzzy_narx.walkers import (
    stack,
    walk_of,
    with_bouts,
    with_samples,
    without_contacts,
)

MODEL = FuzzyNarx()


@pytest.fixture(scope="module")
def gallery():
    return stack([MODEL.fit([walk_of(person)]) for person in range(4)])


def figures(walk, templates, model=MODEL):
    found = model.compare([walk], templates)
    return np.column_stack([found.distance, found.vaf, found.mae])


def mixed(person, walk):
    angles = walk_of(person, walk)
    lone_axis = walk_of(person, walk, "accelerometer").samples[:, 0]
    columns = [angles.samples[:, 1], np.resize(lone_axis, len(angles.samples))]
    samples = np.column_stack([*columns, 1e5 + 1e3 * angles.samples[:, 0]])
    names = ("knee_left_deg", "acc_x_mps2", "pressure_pa")
    return dataclasses.replace(angles, channels=names, samples=samples)


KINDS = {
    "angles": walk_of,
    "acceleration": lambda person, walk: walk_of(person, walk, "accelerometer"),
    "suit": lambda person, walk: walk_of(person, walk, "xsens-mvnx"),
    "one knee": lambda person, walk: walk_of(person, walk).select(["knee_left_deg"]),
    "two seconds": lambda person, walk: with_bouts(walk_of(person, walk), (100, 300)),
    "mixed": mixed,
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_walk_is_nearest_to_its_own_model(kind):
    templates = stack([MODEL.fit([KINDS[kind](person, 0)]) for person in range(3)])
    found = [MODEL.compare([KINDS[kind](person, 1)], templates) for person in range(3)]
    assert [each.distance.argmin() for each in found] == [0, 1, 2]
    assert found[0].vaf.shape == found[0].mae.shape == (3, len(found[0].channels))


def test_the_same_walk_gives_the_same_small_template_and_leaves_numpys_seed_alone(gallery):
    before = np.random.get_state()[1].copy()
    template = MODEL.fit([walk_of(0)])
    assert all(np.array_equal(template[name], gallery[name][0]) for name in gallery)
    assert sum(array.nbytes for array in template.values()) < 10_000
    assert np.array_equal(np.random.get_state()[1], before)


def test_figures_do_not_depend_on_the_rest_of_the_stack(gallery):
    picks = np.random.default_rng(0).integers(4, size=700)
    large = {name: array[picks] for name, array in gallery.items()}
    for array in large.values():
        array.flags.writeable = False
    assert np.array_equal(figures(walk_of(0, 1), large), figures(walk_of(0, 1), gallery)[picks])


def test_an_empty_stack_gives_no_figures(gallery):
    assert figures(walk_of(0), {name: array[:0] for name, array in gallery.items()}).shape == (0, 9)


def test_offset_and_drift_change_nothing(gallery):
    walk = walk_of(0, 1)
    drifting = with_samples(walk, walk.samples + 20 + 0.5 * walk.time_s[:, None])
    assert figures(drifting, gallery) == pytest.approx(figures(walk, gallery), abs=0.01)


def test_turning_an_accelerometer_changes_nothing():
    walk = walk_of(0, 1, "accelerometer")
    templates = stack([MODEL.fit([walk_of(0, 0, "accelerometer")])])
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3))).Q
    turned = with_samples(walk, walk.samples @ (turn * np.linalg.det(turn)))
    assert figures(turned, templates) == pytest.approx(figures(walk, templates), abs=1e-3)
    assert MODEL.compare([turned], templates).channels[0] == "acc_vertical_mps2"


def test_acceleration_without_gravity_keeps_the_sensors_axes():
    walk = walk_of(0, 0, "accelerometer")
    linear = with_samples(walk, walk.samples - walk.samples.mean(axis=0))
    assert tuple(MODEL.predict(linear, MODEL.fit([linear]))) == walk.channels


def test_nothing_outside_a_bout_is_read_or_predicted():
    walk = with_bouts(walk_of(0), (0, 400), (500, 510), (600, 1000))
    samples = walk.samples.copy()
    samples[400:500] = samples[510:600] = 1e6
    template, spoilt = MODEL.fit([walk]), MODEL.fit([with_samples(walk, samples)])
    assert np.array_equal(template["consequents"], spoilt["consequents"])
    for series in MODEL.predict(with_samples(walk, samples), template)["knee_left_deg"]:
        assert np.flatnonzero(np.isfinite(series)).tolist() == [*range(32, 400), *range(632, 1000)]


def test_a_model_that_diverges_gets_a_finite_score_and_the_last_place(gallery):
    model, unstable = FuzzyNarx(horizon="free"), {k: v.copy() for k, v in gallery.items()}
    unstable["consequents"][0, :, :, 0] = 50
    found = model.compare([walk_of(0)], unstable)
    assert np.isfinite(figures(walk_of(0), unstable, model)).all()
    assert found.distance.argmax() == found.vaf.mean(axis=1).argmin() == 0
    assert found.mae.mean(axis=1).argmax() == 0
    plotted = model.predict(walk_of(0), {name: array[0] for name, array in unstable.items()})
    assert not np.isinf(list(plotted.values())).any()


def test_a_dead_channel_does_no_harm():
    def dead(person, walk):
        return with_samples(walk_of(person, walk), walk_of(person, walk).samples * [1, 1, 0, 1] + 7)

    templates = stack([MODEL.fit([dead(person, 0)]) for person in range(3)])
    assert MODEL.compare([dead(1, 1)], templates).distance.argmin() == 1
    assert np.isfinite([figures(walk, templates) for walk in (dead(1, 1), walk_of(1))]).all()


def test_more_rules_than_samples_still_give_a_finite_template():
    template = FuzzyNarx(rules=35).fit([with_bouts(walk_of(0), (0, 36))])
    assert all(np.isfinite(array).all() for array in template.values())


@pytest.mark.parametrize("model", [FuzzyNarx(step_ms=500), FuzzyNarx(horizon=20)])
def test_a_walk_shorter_than_the_lags_or_the_horizon_is_refused(model, gallery):
    with pytest.raises(UnusableWalkError, match="record a longer walk"):
        model.compare([with_bouts(walk_of(0), (0, 150))], gallery)


def test_templates_of_other_channels_are_refused(gallery):
    with pytest.raises(InputError, match="other channels or settings"):
        MODEL.compare([walk_of(0, 0, "accelerometer")], gallery)


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("rules", 0),
        ("step_ms", 0),
        ("lags", []),
        ("lags", [0, 1]),
        ("input_lags", [1, 1]),
        ("horizon", 0),
        ("horizon", "far"),
        ("memberships", "triangular"),
        ("ridge", float("nan")),
        ("seed", -1),
    ],
)
def test_a_bad_setting_is_named(setting, value):
    with pytest.raises(InputError, match=f"fuzzy-narx.{setting}"):
        Registry().identity_models.create("fuzzy-narx", {setting: value})


def test_settings_survive_json():
    model = FuzzyNarx(lags=(1, 3), horizon="free", ridge=0.1)
    stored = json.loads(json.dumps(settings_of(model)))
    assert Registry().identity_models.create("fuzzy-narx", stored) == model


def read_walk(path, registry):
    return without_contacts(find_walk(read_recording(path, registry)[1]))


def read_corpus(folder):
    """Return each person's template, and the probes with their people."""
    registry, enrolled, probes = Registry(), {}, []
    for row in csv.DictReader((folder / "manifest.csv").read_text().splitlines()):
        walk = read_walk(folder / row["path"], registry)
        if row["role"] == "enrol":
            enrolled.setdefault(row["subject"], []).append(walk)
        else:
            probes.append((row["subject"], walk))
    return {subject: MODEL.fit(walks) for subject, walks in enrolled.items()}, probes


@pytest.mark.parametrize(
    ("corpus", "target"), [("angles-two-days", 0.75), ("angles-mocap", 0.75), ("lower-back", 0.6)]
)
def test_real_people_are_ranked_first(real_data, corpus, target):
    people, probes = read_corpus(real_data / "corpora" / corpus)
    subjects, templates = list(people), stack(list(people.values()))
    first = [subjects[MODEL.compare([walk], templates).distance.argmin()] for _, walk in probes]
    assert np.mean(np.array(first) == [subject for subject, _ in probes]) >= target


def test_a_suit_wearer_is_found_on_another_day_among_other_people(real_data):
    people, probes = read_corpus(real_data / "corpora" / "angles-ten-people")
    first_day, second_day = (
        read_walk(real_data / "devices" / f"mvnx-v4-walk-day{day}.mvnx", Registry()).select(
            probes[0][1].channels
        )
        for day in (1, 2)
    )
    found = MODEL.compare([second_day], stack([*people.values(), MODEL.fit([first_day])]))
    assert found.distance.argmin() == found.vaf.mean(axis=1).argmax() == len(people)
    assert found.mae.mean(axis=1).argmin() == len(people)
