"""Skeletons through the engine and the command line."""

import io
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitprint import Engine, InputError, ReadOptions, Recording, find_walk
from gaitprint._engine.execution.fitting import _fit_on_worker
from gaitprint_skeleton._model import SkeletonModel
from tests.cli.running import run
from tests.plugins.skeleton.bodies import body, completed, filmed, samples, table, trc


@pytest.fixture(scope="module")
def engine(tmp_path_factory):
    with Engine(tmp_path_factory.mktemp("home")) as engine:
        for person in range(3):
            engine.enrol(f"p{person}", [samples(body(person, walk)) for walk in range(2)])
        yield engine


def test_another_walk_from_another_camera_is_matched_and_a_stranger_is_not(engine):
    turn = Rotation.from_euler("yx", [140, 20], degrees=True)
    found = engine.identify(io.BytesIO(table({n: turn.apply(at) for n, at in body(1, 2).items()})))
    best = found.candidates[0]
    assert (found.decision, best.subject, best.vaf > 80) == ("match", "p1", True)
    assert set(best.distances) == {"skeleton", "signature", "fuzzy-narx"}
    assert engine.identify(samples(body(7))).decision == "no_match"


def test_the_general_models_get_only_the_angles(engine):
    fits = engine.identify(samples(body(1, 2))).candidates[0].channels
    parts = {name.partition("_")[0] for name in (fit.channel for fit in fits)}
    assert parts == {"thigh", "knee", "shoulder"}


def test_live_samples_are_mended_and_matched(engine):
    joints = body(2, 3)
    for at in joints.values():
        at[:40] = 0  # nobody is in the frame yet
    whole = samples(joints)
    pieces = [
        Recording(whole.time_s[k : k + 15], {n: v[k : k + 15] for n, v in whole.channels.items()})
        for k in range(0, 240, 15)
    ]
    last = list(engine.identify_live(pieces))[-1]
    assert (last.decision, last.candidates[0].subject) == ("match", "p2")


def test_an_image_is_not_compared_with_a_gallery_in_metres(engine):
    with pytest.raises(InputError, match="the gallery needs"):
        engine.identify(samples(filmed(body()), "px"))


@pytest.mark.parametrize("write", [table, trc])
def test_a_gallery_made_by_the_markers_sensor_still_takes_such_files(write, tmp_path):
    def file(person, walk):
        joints = body(person, walk)
        toes = {f"toe_{s}": joints[f"ankle_{s}"] + [0.15, -0.05, 0] for s in ("left", "right")}
        return io.BytesIO(write(joints | toes))

    with Engine(tmp_path) as engine:
        for person in range(3):
            engine.enrol(f"p{person}", file(person, 0), options=ReadOptions(sensor="markers"))
        old = engine.identify(file(1, 1), options=ReadOptions(sensor="markers")).candidates[0]
        new = engine.identify(file(1, 1)).candidates[0]
    assert new.subject == old.subject == "p1"
    assert new.vaf == pytest.approx(old.vaf, abs=0.5)


def test_in_an_image_the_vector_ignores_distance_and_direction():
    near = {name: 3 * at for name, at in filmed(body(), -1).items()}
    images = filmed(body()), near, filmed(body(0, 1))
    one, moved, other = (SkeletonModel().embed([find_walk(completed(j, "px"))]) for j in images)
    assert np.linalg.norm(one - moved) < 0.01 * np.linalg.norm(one - other)


def test_the_cyclograms_include_shoulder_against_hip(tmp_path):
    (tmp_path / "walk.csv").write_bytes(table(body()))
    printed = json.dumps(json.loads(run("cyclogram", tmp_path / "walk.csv", "--json").out))
    assert "shoulder_left_deg" in printed
    assert "shoulder_right_deg" in printed


def test_a_fresh_worker_process_knows_the_kinds(engine):
    specs = engine._workspace.store.galleries.find("default").models
    walks = [find_walk(completed(body()))]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        fitted = pool.submit(_fit_on_worker, None, specs, walks).result()
    for name, template in _fit_on_worker(None, specs, walks).items():
        np.testing.assert_equal(fitted[name], template)
