"""How well the rate that is asked for holds on real strangers, over random galleries.

Each gallery has half of a corpus's people, or six, and calibrates itself. Everybody else is a
stranger. The corpora are in GAITPRINT_TEST_DATA (default ../shared).
"""

import argparse
from collections import defaultdict

import numpy as np
from _data import CORPORA_DIR, require_corpora
from accuracy import OPEN_SET_CORPORA

from gaitprint._evaluation.manifest import read_manifest
from gaitprint._evaluation.protocol import split
from gaitprint._evaluation.trial import Method, run_trial, scratch_engine, silently

RATES = (0.05, 0.01)


def shares_matched(trial, rate):
    """Return the percentage of strangers' probes that match, and of the rest that match rightly."""
    threshold = -10 * np.log10(1 - (1 - rate) ** (1 / len(trial.enrolled)))
    strangers, enrolled = [], []
    for search in trial.searches:
        best = search.answer.candidates[0] if search.answer else None
        matched = best is not None and best.score >= threshold
        if search.entry.subject in trial.offered:
            enrolled.append(matched and best.subject == search.entry.subject)
        else:
            strangers.append(matched)
    return 100 * np.mean(strangers), 100 * np.mean(enrolled)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--galleries", type=int, default=4, help="of each size, for each corpus")
    galleries = parser.parse_args().galleries
    require_corpora()
    random, results = np.random.default_rng(1), defaultdict(list)
    for corpus in OPEN_SET_CORPORA:
        walks, probes = split(read_manifest(CORPORA_DIR / corpus / "manifest.csv").entries)
        people = sorted({walk.subject for walk in walks})
        for size, count in [
            ("half of the people", len(people) // 2),
            ("six people", 6),
        ] * galleries:
            chosen = set(random.choice(people, count, replace=False))
            own = [walk for walk in walks if walk.subject in chosen]
            with scratch_engine() as engine:
                trial = run_trial(engine, "trial", own, probes, Method(), silently)
            for rate in RATES:
                results[size, rate].append(shares_matched(trial, rate))
    print("| Gallery | `--fpir` | Strangers matched, % | Worst gallery | Enrolled matched, % |")
    print("|---|---|---|---|---|")
    for (size, rate), shares in results.items():
        strangers, enrolled = np.transpose(shares)
        figures = (strangers.mean(), strangers.max(), enrolled.mean())
        print(f"| {size} | {rate} | {' | '.join(f'{figure:.1f}' for figure in figures)} |")


if __name__ == "__main__":
    main()
