"""How often the shortlist keeps a person whom the exhaustive search ranks first.

Each corpus's people are enrolled, and hidden among perturbed copies of their templates. The probes
are the corpus's real ones. The baseline is the exhaustive search of the same gallery.

The index is learnt from the cohort, and nearly everyone in a large gallery is outside that. So only
every second person is let into the cohort, and the two halves are counted apart.
"""

import argparse
import csv
import tempfile
from collections import Counter, defaultdict

from _crowd import add_copies
from _data import CORPORA_DIR, require_corpora

from gaitprint import Engine, EnrolItem, UnusableWalkError
from gaitprint._engine.cache import cohort as cohorts

CORPORA = ["angles-ten-people", "angles-two-days", "pocket", "leg-two-days", "lower-back", "foot"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=5_000, help="the size of each gallery")
    parser.add_argument("--corpora", nargs="+", default=CORPORA)
    arguments = parser.parse_args()
    require_corpora()
    cohorts._GROWTH = 1e9  # the cohort is the earliest people, since copies have no walks
    print(f"Real probes among {arguments.people:,} people, nearly all simulated")
    print("Shortlisted, of the probes whose person the exhaustive search ranks first:")
    print(f"{'corpus':20}{'probes':>8}{'in the cohort':>24}{'outside it':>24}")
    total = Counter()
    for corpus in arguments.corpora:
        counts = measure(CORPORA_DIR / corpus, arguments.people)
        report(corpus, counts)
        total += counts
    report("all", total)


def report(title, counts):
    pairs = [(counts["kept", inside], counts["first", inside]) for inside in (True, False)]
    cells = [f"{kept} of {first} ({kept / max(first, 1):.1%})".rjust(24) for kept, first in pairs]
    print(f"{title:20}{counts['probes']:8}{''.join(cells)}", flush=True)


def measure(folder, people):
    with (folder / "manifest.csv").open() as file:
        rows = list(csv.DictReader(file))
    walks = defaultdict(list)
    for row in rows:
        if row["role"] == "enrol":
            walks[row["subject"]].append(folder / row["path"])
    items = [EnrolItem(subject=name, sources=walks[name]) for name in sorted(walks)]
    cohort = {item.subject for item in items[::2]}
    counts = Counter()
    with tempfile.TemporaryDirectory() as home, Engine(home, cache_mb=4096) as engine:
        for half, size in ((items[::2], cohorts.COHORT_SIZE), (items[1::2], people)):
            list(engine.bulk_enrol(half))
            add_copies(home, size)
        for row in (row for row in rows if row["role"] == "probe"):
            outcomes = search(engine, folder / row["path"], row["subject"])
            counts.update(["probes", *((name, row["subject"] in cohort) for name in outcomes)])
    return counts


def search(engine, path, subject):
    """Say if the exhaustive search puts a probe's person first, and if the shortlist does."""
    try:
        (best,) = engine.identify(path, top=1, exhaustive=True).candidates
    except UnusableWalkError:
        return []
    if best.subject != subject:
        return []
    answer = engine.identify(path, top=1)
    assert answer.search == "shortlist"
    return ["first", "kept"] if answer.candidates[0].subject == subject else ["first"]


if __name__ == "__main__":
    main()
