"""How many copies of real walks are flagged as replays, how many new walks are, and at what cost.

    python benchmarks/replay.py [CORPUS ...] [--copies 100] [--cold]

Every probe is compared with its own subject, at a rate that accepts nearly all, so each is
checked against the enrolled walks and all earlier probes. Copies are then made of enrolled walks
and of accepted probes alike. A copy without enough walking is refused, and is not counted. Copies
of enrolled walks are also searched for among everybody, where their owner need not rank first. The
digests of enrolled walks are worked out beforehand, as a server does, unless --cold is given. The
corpora are in GAITPRINT_TEST_DATA (default ../shared).
"""

import argparse
import sys
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
from _data import CORPORA_DIR, require_corpora

from gaitprint import Engine, EnrolItem, UnusableWalkError
from gaitprint._engine.operations import identify
from gaitprint._engine.operations.enrolled_digests import DigestPrefetcher
from gaitprint._evaluation.manifest import read_manifest
from gaitprint._replay import ResidualBits
from gaitprint._store.repositories.probe_digests import ProbeDigestRepository
from gaitprint._walking import find_walk
from gaitprint.commands import read_recording

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.signals import cut, joined, noisy, resampled, scaled, turned

CORPORA = (
    "angles-two-days",
    "angles-ten-people",
    "angles-kinect",
    "angles-mocap",
    "pocket",
    "pocket-two-speeds",
    "leg-two-days",
    "lower-back",
    "waist-speed-change",
    "wrist",
    "foot",
)
RATES_HZ = (30, 50, 64, 100, 128)


def cut_anywhere(recording, random):
    """Keep half to nine tenths of up to 15 s, but 4 s if the recording has 5."""
    whole_s = recording.duration_s
    kept_s = max(min(4, 0.8 * whole_s), min(whole_s, 15) * random.uniform(0.5, 0.9))
    start_s = random.uniform(0, whole_s - kept_s)
    return cut(recording, start_s, start_s + kept_s)


def loop(recording, random):
    """Repeat one to eight strides, with noise, until there are ten or more."""
    walk = find_walk(recording)
    count = random.integers(1, min(8, len(walk.strides)) + 1)
    first = random.integers(len(walk.strides) - count + 1)
    start_s, end_s = walk.strides[[first, first + count - 1], [0, 1]] / walk.rate_hz
    return noisy(joined(*[cut(recording, start_s, end_s)] * max(2, -(-10 // count))), random)


CHANGES = (
    cut_anywhere,
    lambda recording, random: resampled(recording, random.choice(RATES_HZ)),
    turned,
    lambda recording, random: scaled(recording, size=random.uniform(0.95, 1.05)),
    lambda recording, random: scaled(recording, time=random.uniform(0.97, 1.03)),
    noisy,
)


def changed(recording, changes, random):
    for change in changes:
        recording = change(recording, random)
    return recording


def timing(costs):
    """Record the CPU time of each check, and of each subject's first apart."""
    check_probe, seen = identify.check_probe, set()

    def timed(operation, found):
        start, key = time.thread_time(), found.ranked[0].key
        checked = check_probe(operation, found)
        costs["later" if key in seen else "first"].append(1000 * (time.thread_time() - start))
        seen.add(key)
        return checked

    return patch.object(identify, "check_probe", timed)


def enrol(engine, entries):
    """Return the entries that were enrolled, and the probes of their subjects."""
    walks = [entry for entry in entries if entry.role == "enrol"]
    outcomes = list(engine.bulk_enrol(EnrolItem(subject=e.subject, sources=e.path) for e in walks))
    walks = [entry for entry, outcome in zip(walks, outcomes, strict=True) if not outcome.error]
    people = {entry.subject for entry in walks}
    return walks, [entry for entry in entries if entry.role == "probe" and entry.subject in people]


def measure(engine, corpus, copies, is_cold):
    """Return whether each probe was flagged, by its kind, and the milliseconds of the checks."""
    known, probes = enrol(engine, read_manifest(CORPORA_DIR / corpus / "manifest.csv").entries)
    random, flags, costs = np.random.default_rng(0), defaultdict(list), defaultdict(list)
    if not is_cold:
        DigestPrefetcher(engine._workspace).run()

    def send_copy(kind, entry, changes):
        """Remember none: a missed copy would betray the next."""
        with suppress(UnusableWalkError), patch.object(ProbeDigestRepository, "add"):
            copy = changed(read_recording(entry.path), changes, random)
            subjects = None if kind == "everybody" else [entry.subject]
            flags[kind].append(engine.identify(copy, subjects=subjects).replay)

    with timing(costs):
        for entry in probes:
            with suppress(UnusableWalkError):
                answer = engine.identify(entry.path, subjects=[entry.subject], fpir=0.999)
                flags["new"].append(answer.replay)
                if answer.replay:
                    print(f"{corpus}: flagged {entry.written}", file=sys.stderr)
                elif answer.decision == "match":
                    known.append(entry)
    for count, entry in enumerate(random.choice(known, copies)):
        send_copy("one", entry, [CHANGES[count % len(CHANGES)]])
        send_copy("all", entry, CHANGES)
    for entry in random.choice([entry for entry in known if entry.role == "enrol"], copies // 2):
        send_copy("everybody", entry, CHANGES)
    with patch.object(ResidualBits, "copies", return_value=False):  # as if never seen before
        for entry in random.choice(probes, copies // 2):
            send_copy("loop", entry, [loop])
    return flags, costs


def print_row(name, flags, costs):
    shares = [f"{100 * np.mean(flags[kind]):.1f}" for kind in ("one", "all", "everybody", "loop")]
    times = [f"{np.median(costs[kind]):.1f}" for kind in ("later", "first")]
    new = f"{sum(flags['new'])} of {len(flags['new']):,}"
    print(f"| {' | '.join([name, *shares, new, *times])} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpora", nargs="*", default=CORPORA, metavar="CORPUS")
    parser.add_argument("--copies", type=int, default=100, help="of each kind, for each corpus")
    parser.add_argument("--cold", action="store_true", help="work out no digests beforehand")
    arguments = parser.parse_args()
    require_corpora()
    print(
        "| Corpus | Copies with one change, % | With all six, % | And among everybody, % "
        "| Loops, % | New walks flagged | Median ms | At a subject's first search |"
    )
    print("|---" * 8 + "|")
    totals = defaultdict(list), defaultdict(list)
    for corpus in arguments.corpora:
        with TemporaryDirectory() as home, Engine(home) as engine:
            results = measure(engine, corpus, arguments.copies, arguments.cold)
        print_row(corpus, *results)
        for total, result in zip(totals, results, strict=True):
            for kind, values in result.items():
                total[kind] += values
    print_row("All", *totals)


if __name__ == "__main__":
    main()
