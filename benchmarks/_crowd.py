"""Fills a gallery with simulated people: perturbed copies of the templates that it has.

A copy's vector keeps part of what sets its original apart, and gains as much again from a random
blend of the other people and from noise, so it lies as far from the mean as a real one. Other
templates are multiplied by a little noise. Copies have no walks, so
`give_cohort_walks` turns those that a gallery learns from into simulated walkers.
"""

import numpy as np

from gaitprint import Engine, EnrolItem
from gaitprint._engine.cache.cohort import choose_cohort
from gaitprint._store import Draft, GalleryPlan, Store
from gaitprint_simulator import simulate

OWN, BLEND, NOISE = 0.6, 0.62, 0.5
JITTER = 0.002
BATCH = 4096


def add_copies(home, size):
    """Grow the default gallery to `size` people, with copies of those who have walks."""
    rng = np.random.default_rng(size)
    with Store(home) as store:
        gallery = store.galleries.get("default")
        plan = GalleryPlan(
            name=gallery.name, base=gallery, channels=gallery.channels, models=gallery.models
        )
        subjects = store.subjects.page(gallery, limit=gallery.subject_count)
        keys = [subject.key for subject in subjects if subject.walks]
        makers = {
            spec.name: {
                name: _maker(name, rows, rng)
                for name, rows in store.templates.read(gallery, spec, keys).arrays.items()
            }
            for spec in gallery.models
        }
        for start in range(len(subjects), size, BATCH):
            originals = rng.integers(len(keys), size=min(BATCH, size - start))
            store.subjects.save(plan, _drafts(makers, originals, start))
        store.compact()


def give_cohort_walks(home):
    """Enrol a simulated walk for each copy in the default gallery's cohort."""
    with Engine(home) as engine:
        store, members = engine._workspace.store, engine._workspace.members
        gallery = store.galleries.get("default")
        (chosen,) = choose_cohort(store, members, gallery, gallery.models).chosen
        rows = [row for row in store.subjects.by_keys(chosen.keys).values() if not row.walks]
        items = [EnrolItem(subject=row.name, sources=simulate(10**6 + row.key)) for row in rows]
        assert not any(outcome.error for outcome in engine.bulk_enrol(items))


def _drafts(makers, originals, start):
    stacks = {
        model: {name: make(originals) for name, make in arrays.items()}
        for model, arrays in makers.items()
    }
    return [
        Draft(
            name=f"simulated-{start + row}",
            templates={
                model: {name: rows[row] for name, rows in arrays.items()}
                for model, arrays in stacks.items()
            },
        )
        for row in range(len(originals))
    ]


def _maker(name, rows, rng):
    """Return a function from the originals' numbers to one array of their copies."""
    if rows.dtype.kind != "f":
        return lambda originals: rows[originals]
    noise = rng.standard_normal((BATCH, *rows.shape[1:]), np.float32)

    def some_noise(count):
        # A sum of two rows from a pool is far quicker than fresh noise, and hardly ever repeats.
        first, second = rng.integers(BATCH, size=(2, count))
        return (noise[first] + noise[second]) * np.float32(0.5**0.5)

    def jittered(originals):
        return (rows[originals] * (1 + JITTER * some_noise(len(originals)))).astype(rows.dtype)

    if name != "vector":
        return jittered
    mean = rows.mean(axis=0, dtype=np.float32)
    traits = rows - mean
    spread = traits.std(axis=0)

    def blended(originals):
        weights = rng.standard_normal((len(originals), len(rows)), np.float32)
        weights *= BLEND / len(rows) ** 0.5
        weights[np.arange(len(originals)), originals] = OWN
        copies = (
            mean + np.tensordot(weights, traits, 1) + NOISE * spread * some_noise(len(originals))
        )
        return copies.astype(rows.dtype)

    return blended
