"""The embedded store under a large gallery of simulated templates: random numbers, 15 KB each.

    python benchmarks/store.py [--people 1000000] [--folder DIR]

A million people need 16 GB in the folder, which is the system's temporary one by default.
"""

import argparse
import os
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow.parquet as pq

from gaitprint._store import Draft, GalleryPlan, ModelSpec, Store

BATCH, SHORTLIST = 4000, 50
MODELS = (ModelSpec("rules", 1, {}), ModelSpec("vector", 1, {}))

random = np.random.default_rng(0)


def simulate_templates():
    return {
        "rules": {name: random.normal(size=(15, 21)).astype(np.float32) for name in "abcd"},
        "vector": {"vector": random.normal(size=5000).astype(np.float16)},
    }


def enrol(store, names, templates):
    base = store.galleries.find("default")
    plan = GalleryPlan(name="default", base=base, channels=("knee_left_deg",), models=MODELS)
    drafts = [Draft(name=str(name), templates=templates[i]) for i, name in enumerate(names)]
    store.subjects.save(plan, drafts)


def median_ms(work, repeats, before=lambda: None):
    times = []
    for repeat in range(repeats):
        before()
        started = time.perf_counter()
        work(repeat)
        times.append(1000 * (time.perf_counter() - started))
    return statistics.median(times)


def evict(paths):
    """Drop files from the operating system's cache."""
    for path in paths:
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def report(what, figure_ms, beside=""):
    print(f"{what:44}{figure_ms:12,.1f} ms   {beside}", flush=True)


def measure_writing(store, people):
    templates = [simulate_templates() for _ in range(BATCH)]
    batches = [range(start, min(start + BATCH, people)) for start in range(0, people, BATCH)]
    among_few = median_ms(lambda i: enrol(store, [f"early {i}"], templates), 9)
    building = median_ms(lambda _: [enrol(store, names, templates) for names in batches], 1)
    report(f"Store {people:,} people", building)
    among_all = median_ms(lambda i: enrol(store, [f"late {i}"], templates), 9)
    report("Store one more", among_all, f"baseline, in an empty gallery: {among_few:.1f}")


def measure_reading(store, home):
    gallery = store.galleries.get("default")
    keys = store.subjects.roster(gallery).keys
    paths = list(home.rglob("*.parquet"))

    def fetch(_):
        shortlist = random.choice(keys, SHORTLIST)
        return [store.templates.read(gallery, model, shortlist) for model in MODELS]

    def fetch_by_pyarrow(_):
        for path in set(random.choice(paths, SHORTLIST * len(MODELS))):
            pq.read_table(path)

    report("Load every key", median_ms(lambda _: store.subjects.roster(gallery), 3))
    baseline = median_ms(fetch_by_pyarrow, 1, lambda: evict(paths))
    report(
        f"Fetch {SHORTLIST} people's templates, cold",
        median_ms(fetch, 9, lambda: evict(paths)),
        f"baseline, as many files by pyarrow: {baseline:,.0f}",
    )


def measure_upkeep(store, people):
    gallery = store.galleries.get("default")

    def erase(repeat):
        store.subjects.erase(gallery, store.subjects.get(gallery, str(repeat * people // 5)))

    def audit(_):
        store.history.audit("identify", "OK", actor="local", call_id=None)

    report("Erase one person", median_ms(erase, 5))
    report("Append to the audit log", median_ms(audit, 999))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--people", type=int, default=1_000_000)
    parser.add_argument("--folder")
    arguments = parser.parse_args()
    with TemporaryDirectory(dir=arguments.folder) as home, Store(home) as store:
        measure_writing(store, arguments.people)
        measure_reading(store, Path(home))
        measure_upkeep(store, arguments.people)


if __name__ == "__main__":
    main()
