"""Made-up people whose walks and templates are random numbers that follow from their names."""

import zlib

import numpy as np

from gaitprint._store import Draft, GalleryPlan, ModelSpec, NewWalk, Ranked
from gaitprint._store.lake import walk_format
from gaitprint.plugin import Walk

CHANNELS = ("knee_left_deg", "knee_right_deg")
RULES = ModelSpec("rules", 1, {"count": 3, "lags": [1, 2]})
VECTOR = ModelSpec("vector", 2, {})
MODELS = (RULES, VECTOR)


def _random(*seed):
    return np.random.default_rng(zlib.crc32(ascii(seed).encode()))


def walk(name, number=0):
    return Walk(
        channels=CHANNELS,
        samples=_random(name, "walk", number).normal(size=(300, 2)),
        rate_hz=100.0,
        bouts=np.array([[10, 290]]),
        strides=np.array([[10, 120], [120, 230]]),
        start_s=0.1 + number,
        cuts=np.array([[295, 1000]] if number else [], np.int64).reshape(-1, 2),
    )


def templates(name, number=0):
    random = _random(name, "templates", number)
    return {
        "rules": {"centres": random.normal(size=(3, 4)), "gain": np.array(random.normal(), "f4")},
        "vector": {"vector": random.normal(size=64).astype(np.float16)},
    }


def draft(name, number=0, **fields):
    walks = [NewWalk("goniometer", walk(name, number))]
    return Draft(name=name, **{"walks": walks, "templates": templates(name, number), **fields})


def plan(store, gallery="default"):
    base = store.galleries.find(gallery)
    return GalleryPlan(name=gallery, base=base, channels=CHANNELS, models=MODELS)


def enrol(store, *names, gallery="default", **fields):
    """Enrol people in one commit, and return the gallery."""
    store.subjects.save(plan(store, gallery), [draft(name, **fields) for name in names])
    return store.galleries.get(gallery)


def add_walk(store, name, number):
    gallery = store.galleries.get("default")
    base = store.subjects.get(gallery, name)
    store.subjects.save(plan(store), [draft(name, number, base=base)])
    return store.subjects.get(gallery, name)


def erase(store, name, **options):
    gallery = store.galleries.get("default")
    store.subjects.erase(gallery, store.subjects.get(gallery, name), **options)


def identify(store, gallery, *subjects, **fields):
    return store.history.identification(
        "identify",
        actor="local",
        call_id="c1",
        gallery_id=gallery.id,
        model="fused",
        decision="match",
        threshold=30.0,
        search="exhaustive",
        searched=gallery.subject_count,
        candidates=[Ranked(subject_id=s.id, score=40.0 - i) for i, s in enumerate(subjects)],
        **fields,
    )


def names(store, gallery="default"):
    return [s.name for s in store.subjects.page(store.galleries.get(gallery), limit=10_000)]


def assert_whole(store, name, number=0):
    """Assert that a subject's last walk and their templates are as they were saved."""
    gallery = store.galleries.get("default")
    subject = store.subjects.get(gallery, name)
    kept = store.walks.read([subject.key])[subject.key][subject.walks[-1].id]
    np.testing.assert_equal(vars(kept), vars(walk(name, number)))
    for model in MODELS:
        stack = store.templates.read(gallery, model, [subject.key])
        expected = templates(name, number)[model.name]
        assert stack.arrays.keys() == expected.keys()
        for key, values in expected.items():
            np.testing.assert_array_equal(stack.arrays[key], values[None], strict=True)


def lake_files(home, kind="", model=""):
    return sorted(p for p in (home / "lake" / kind).rglob("*.parquet") if model in p.parent.name)


def holding(folder, traces):
    """Return the names of the traces that some file under a folder holds."""
    contents = [path.read_bytes() for path in folder.rglob("*") if path.is_file()]
    return {name for name, trace in traces.items() if any(trace in c for c in contents)}


def kept_samples(home):
    """Return the first sample of every walk in the lake. They are compressed, so decode them."""
    return {
        kept.samples[0, 0]
        for path in lake_files(home)
        for _, kept in walk_format.decode(path.read_bytes(), range(128))
    }


def codes(problems):
    return sorted(problem.code for problem in problems)
