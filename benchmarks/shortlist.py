"""How often the shortlist keeps a person whom the exhaustive search ranks first.

Each corpus's people are enrolled, and hidden among perturbed copies of their templates. The probes
are the corpus's real ones. The baseline is the exhaustive search of the same gallery.
"""

import argparse
import csv
import os
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from _crowd import add_copies

from gaitprint import Engine, EnrolItem, UnusableWalkError

DATA = Path(os.environ.get("GAITPRINT_TEST_DATA", Path(__file__).parents[2] / "shared"))
CORPORA = ["angles-ten-people", "angles-two-days", "pocket", "leg-two-days", "lower-back", "foot"]
TARGET = 99.5


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=5_000, help="the size of each gallery")
    parser.add_argument("--corpora", nargs="+", default=CORPORA)
    arguments = parser.parse_args()
    if not (DATA / "corpora").is_dir():
        sys.exit("real recordings are absent; set GAITPRINT_TEST_DATA to their folder")
    print(f"Real probes among {arguments.people:,} people, nearly all simulated")
    print(f"{'corpus':20}{'probes':>8}{'exhaustive rank 1':>19}{'of those shortlisted':>22}")
    total = Counter()
    for corpus in arguments.corpora:
        counts = measure(DATA / "corpora" / corpus, arguments.people)
        print(f"{corpus:20}{counts['probes']:8}{counts['first']:19}{counts['kept']:22}", flush=True)
        total += counts
    print(f"kept {100 * total['kept'] / total['first']:.2f}% of {total['first']}; target {TARGET}%")


def measure(folder, people):
    with (folder / "manifest.csv").open() as file:
        rows = list(csv.DictReader(file))
    walks = defaultdict(list)
    for row in rows:
        if row["role"] == "enrol":
            walks[row["subject"]].append(folder / row["path"])
    counts = Counter()
    with tempfile.TemporaryDirectory() as home, Engine(home, cache_mb=4096) as engine:
        list(engine.bulk_enrol(EnrolItem(subject=name, sources=walks[name]) for name in walks))
        add_copies(home, people)
        for row in rows:
            if row["role"] == "probe":
                counts.update(search(engine, folder / row["path"], row["subject"]))
    return counts


def search(engine, path, subject):
    """Return the counts that one probe adds to."""
    try:
        (best,) = engine.identify(path, top=1, exhaustive=True).candidates
    except UnusableWalkError:
        return ["probes"]
    if best.subject != subject:
        return ["probes"]
    answer = engine.identify(path, top=1)
    assert answer.search == "shortlist"
    return ["probes", "first", *["kept"] * (answer.candidates[0].subject == subject)]


if __name__ == "__main__":
    main()
