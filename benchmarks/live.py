"""How quickly live identification admits and drops real walkers, and how many strangers it admits.

    python benchmarks/live.py [CORPUS ...] [--people 24]

Each half of a corpus's people is enrolled in turn, and the other half are its strangers. A
person's stream is their probes joined end to end, up to a minute. Walks are shorter than that in
most corpora, so streams have joins, turns and stops, and each of those may end a match. To time a
drop, a stream is cut while it matches, and goes on with a still sensor or with another person.
Times are on the stream's clock. The corpora are in GAITPRINT_TEST_DATA (default ../shared).
"""

import argparse
import sys
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
from _data import CORPORA_DIR, require_corpora

from gaitprint import EnrolItem, Recording, UnusableWalkError
from gaitprint._evaluation.manifest import read_manifest
from gaitprint._evaluation.trial import scratch_engine
from gaitprint._walking import find_walk
from gaitprint.commands import read_recording

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.signals import cut, joined

CORPORA = ("pocket", "angles-two-days", "leg-two-days", "pocket-two-speeds")
LONGEST_S, AFTER_S = 60, 8


def follow(engine, stream):
    """Return the time of each answer, whom it matched, and whether it was flagged as a replay."""
    with suppress(UnusableWalkError):
        return [
            (a.end_s, a.candidates[0].subject if a.decision == "match" else None, a.replay)
            for a in engine.identify_live([stream])
        ]
    return []


def first_step_s(stream):
    """Return when the first bout of walking starts, as found with the whole stream in view."""
    walk = find_walk(stream)
    return walk.time_s[walk.bouts[0, 0]]


def lying_still(stream, random):
    time_s = np.arange(0, AFTER_S, 1 / stream.rate_hz)
    return Recording(
        time_s, {n: v[-1] + random.normal(0, 0.02, len(time_s)) for n, v in stream.channels.items()}
    )


def time_to_drop(engine, person, before, after):
    """Return how long after the change the person was last dropped, if they matched before it."""
    answers, change_s = follow(engine, joined(before, after)), before.duration_s
    if [name for end_s, name, _ in answers if end_s <= change_s][-1:] != [person]:
        return []
    drops = [b[0] for a, b in pairwise(answers) if a[1] == person != b[1]]
    return [AFTER_S if answers[-1][1] == person else drops[-1] - change_s]


def measure_person(engine, person, streams, figures, random):
    stream = streams[person]
    answers = follow(engine, stream)
    matched = [end_s for end_s, name, _ in answers if name == person]
    figures["first"].append(matched[0] if matched else np.inf)
    figures["walked"].append(figures["first"][-1] - first_step_s(stream))
    figures["flagged"].append(any(replay for *_, replay in answers))
    if not matched:
        return
    figures["drops"].append(sum(a[1] == person != b[1] for a, b in pairwise(answers)))
    figures["minutes"].append((stream.duration_s - matched[0]) / 60)
    figures["held"].append((len(matched) - 1) / 60)
    for end_s in random.choice(matched[:8], 3):
        before = cut(stream, 0, end_s + random.uniform(0, 1))
        other = streams[random.choice([name for name in streams if name != person])]
        start_s = random.uniform(0, max(other.duration_s - AFTER_S, 0))
        after = cut(other, start_s, start_s + AFTER_S)
        figures["change"] += time_to_drop(engine, person, before, after)
    figures["stop"] += time_to_drop(engine, person, before, lying_still(before, random))


def measure(corpus, most_people, roles=("enrol", "probe")):
    entries, paths = read_manifest(CORPORA_DIR / corpus / "manifest.csv").entries, defaultdict(list)
    for entry in entries:
        paths[entry.subject, entry.role].append(entry.path)
    random, figures = np.random.default_rng(0), defaultdict(list)
    people = sorted({name for name, _ in paths if all((name, role) in paths for role in roles)})
    people = random.permutation(people)[:most_people].tolist()
    streams = {
        name: cut(joined(*map(read_recording, paths[name, roles[1]])), 0, LONGEST_S)
        for name in people
    }
    for enrolled, strangers in (people[::2], people[1::2]), (people[1::2], people[::2]):
        with scratch_engine() as engine:  # it remembers no probes, so streams can be reused
            items = [
                EnrolItem(subject=name, sources=path)
                for name in enrolled
                for path in paths[name, roles[0]]
            ]
            for outcome in engine.bulk_enrol(items):
                if outcome.error:
                    print(f"{corpus}: not enrolled: {outcome.error.message}", file=sys.stderr)
            for person in enrolled:
                measure_person(engine, person, streams, figures, random)
            for person in strangers:
                answers = follow(engine, streams[person])
                figures["admitted"].append(any(name for _, name, _ in answers))
                figures["strangers' minutes"].append(streams[person].duration_s / 60)
    return figures


def print_row(name, figures):
    first, minutes = np.array(figures["first"]), sum(figures["minutes"])
    change, stop = np.array(figures["change"]), np.array(figures["stop"])
    cells = [
        name,
        f"{np.isfinite(first).sum()} of {len(first)}",
        f"{np.median(first):.1f} / {np.median(figures['walked']):.1f}",
        f"{np.median(stop):.1f} / {stop.max():.1f}",
        f"{np.median(change):.1f} / {change.max():.1f}",
        f"{(change > 4).sum()} of {len(change)}",
        f"{sum(figures['drops']) / minutes:.2f}",
        f"{100 * sum(figures['held']) / minutes:.0f}",
        f"""{sum(figures["admitted"])} in {sum(figures["strangers' minutes"]):.0f} min""",
        f"{sum(figures['flagged'])}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpora", nargs="*", default=CORPORA, metavar="CORPUS")
    parser.add_argument("--people", type=int, default=24, help="the most to take from a corpus")
    arguments = parser.parse_args()
    require_corpora()
    print(
        "| Corpus | People matched | First match, median s from the start / the first step "
        "| Drop after a stop, median / most s | After another walker | Later than 4 s "
        "| False drops a minute | Time matched, % | Strangers admitted "
        "| Streams taken for replays |"
    )
    print("|---" * 10 + "|")
    for corpus in arguments.corpora:
        print_row(corpus, measure(corpus, arguments.people))
        if corpus == "pocket":  # its enrolment walks are an unbroken minute each
            print_row("pocket, unbroken", measure(corpus, arguments.people, ("probe", "enrol")))


if __name__ == "__main__":
    main()
