"""Reading back everything in a store: through its API, and byte by byte."""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from gaitprint import Recording
from gaitprint._engine.models import Models
from gaitprint._registry import Registry
from gaitprint._store import walk_digest
from gaitprint._store.lake import walk_format
from gaitprint_simulator import simulate
from tests.durability.expected import OPTIONAL_MODEL

_SECONDS_APART = 1000


def recording(serial):
    """Return a simulated walk whose clock shows its serial number."""
    walk = simulate(serial, duration_s=10)
    return Recording(walk.time_s + _SECONDS_APART * serial, walk.channels)


def _serial(walk):
    return round(walk.start_s / _SECONDS_APART)


class Inspector:
    """Remembers what it has seen in a store, so that it can look for the remains.

    Attributes:
        subject_ids: The opaque id that each name has had.
        walk_ids: The opaque id of each walk, by its serial number.
    """

    def __init__(self):
        self.subject_ids, self.walk_ids = {}, {}
        self._models = Models(Registry())
        self._digests, self._fits, self._traces = {}, {}, defaultdict(set)
        self._live_arrays = []

    def observe(self, store):
        """Return what a store holds, as `Expected.view` does. Every walk must be intact."""
        galleries, subjects = {}, {}
        for gallery in store.galleries.list():
            galleries[gallery.name] = OPTIONAL_MODEL in [model.name for model in gallery.models]
            people = list(self._people(store, gallery))
            for subject, walks in people:
                assert (gallery.name, subject.name) not in subjects
                subjects[gallery.name, subject.name] = sorted(map(_serial, walks))
            assert gallery.subject_count == len(people)
            assert gallery.walk_count == sum(len(walks) for _, walks in people)
        tokens = {token.name for token in store.tokens.list() if not token.revoke_time}
        return {"galleries": galleries, "subjects": subjects, "tokens": tokens}

    def assert_templates_match_walks(self, store):
        """Assert that each template is what a new fit of its subject's present walks gives."""
        self._live_arrays = []
        for gallery in store.galleries.list():
            for subject, walks in self._people(store, gallery):
                for model in gallery.models:
                    stored = store.templates.read(gallery, model, [subject.key]).arrays
                    fitted = self._fit(model, subject.digests, walks) if walks else {}
                    assert stored.keys() == fitted.keys(), subject.name
                    for name, values in fitted.items():
                        np.testing.assert_allclose(stored[name][0], values, rtol=1e-4, atol=1e-6)
                    if stored:
                        largest = max((values.tobytes() for values in stored.values()), key=len)
                        self._traces[subject.id].add(largest[:256])
                        self._live_arrays.append(largest)

    def assert_nothing_remains(self, held, folders):
        """Assert that no file has a name, template or walk of anybody who has gone from `held`."""
        live = {self.subject_ids[person.name] for person in held.people.values()}
        gone = set().union(*self._traces.values()).difference(*(self._traces[i] for i in live))
        # A template may have a part for each walk, which a merge passes on to another subject.
        gone = {trace for trace in gone if not any(trace in kept for kept in self._live_arrays)}
        walks = set()
        for path in (path for folder in folders for path in folder.rglob("*")):
            with suppress(FileNotFoundError, IsADirectoryError):
                content = path.read_bytes()
                assert not (left := [t for t in gone if t in content]), f"{path} has {left[0][:20]}"
                walks.update(_serial(walk) for _, walk in walk_format.decode_labelled(content))
        assert walks & self._digests.keys() == held.walks, "the lake's files have other walks"

    def _people(self, store, gallery):
        subjects = store.subjects.page(gallery, limit=10_000)
        kept = store.walks.read([subject.key for subject in subjects])
        for subject in subjects:
            self.subject_ids[subject.name] = subject.id
            if subject.id not in subject.name:  # a recovered subject is named after their id
                self._traces[subject.id].add(subject.name.encode())
            for walk_id, walk in kept[subject.key].items():
                self.walk_ids[_serial(walk)] = walk_id
                digest = walk_digest(walk)
                assert self._digests.setdefault(_serial(walk), digest) == digest
            yield subject, list(kept[subject.key].values())

    def _fit(self, model, digests, walks):
        if (model.id, digests) not in self._fits:
            self._fits[model.id, digests] = self._models.fit([model], walks)[model.name]
        return self._fits[model.id, digests]
