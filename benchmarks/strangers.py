"""Who is admitted by a gallery of one or three people, at the defaults, on real walks.

Each corpus gives up to 12 galleries, and everybody who is not in one is its stranger. The corpora
are in GAITPRINT_TEST_DATA (default ../shared).
"""

import argparse
import random

from _data import CORPORA_DIR, print_headings, print_row, require_corpora

from gaitprint._evaluation.manifest import read_manifest
from gaitprint._evaluation.measures import Outcomes
from gaitprint._evaluation.protocol import split
from gaitprint._evaluation.trial import Method, run_trial, scratch_engine, silently

CORPORA = ["angles-two-days", "leg-two-days", "pocket", "foot"]
SIZES = (1, 3)
GALLERIES = 12


def measure(walks, probes, size):
    people = sorted({walk.subject for walk in walks})
    order = random.Random(0).sample(people, len(people))
    trials = []
    for start in range(0, len(order) - size + 1, size)[:GALLERIES]:
        own = [walk for walk in walks if walk.subject in order[start : start + size]]
        with scratch_engine() as engine:
            trials.append(run_trial(engine, "trial", own, probes, Method(), silently))
    figures = Outcomes(trials, None).open_set()
    own, strangers = (100 * figures[n].value for n in ("enrolled_matched", "strangers_matched"))
    return f"{own:.1f} / {strangers:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpora", nargs="*", metavar="CORPUS", default=CORPORA)
    corpora = parser.parse_args().corpora
    require_corpora()
    print_headings(["Own / strangers admitted, %", *(f"{size} enrolled" for size in SIZES)])
    for corpus in corpora:
        walks, probes = split(read_manifest(CORPORA_DIR / corpus / "manifest.csv").entries)
        print_row([corpus, *(measure(walks, probes, size) for size in SIZES)])


if __name__ == "__main__":
    main()
