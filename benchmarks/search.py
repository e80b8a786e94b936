"""Search, start-up, memory, and searching through changes, as a simulated gallery grows.

Each gallery has 128 simulated walkers and perturbed copies of their templates. The server is a
real `gaitprint serve` on loopback. Each probe is a different 10 s file, and every second one is a
stranger's. One client searches without a pause while another makes each change. A million people
take 25 GB of disk and about ten minutes to build, so use `--keep`. The baseline needs `faiss-cpu`.
"""

import argparse
import itertools
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import faiss
import numpy as np
from _crowd import add_copies, give_cohort_walks
from load import serving

from gaitprint import Client, Engine, EnrolItem
from gaitprint._engine.cache.index import _scan, shortlist_length
from gaitprint._engine.cache.matcher_id import MatcherId
from gaitprint._engine.execution.resources import CORES
from gaitprint._matching.simhash import hash_query
from gaitprint._store import Store
from gaitprint_simulator import simulate, write_walk

WALKERS = 128
STRANGERS = 10_000
ENROLMENTS = 5
WATCH_S = 45
ROWS = {
    "p50_ms": "identify over gRPC, median (ms)",
    "p95_ms": "identify over gRPC, p95 (ms)",
    "found": "enrolled walkers at rank 1 (%)",
    "scan_ms": "scan of the index (ms)",
    "faiss_ms": f"  baseline: FAISS's flat binary index, unweighted, on {CORES} cores too (ms)",
    "ready_s": "server ready (s)",
    "memory_mb": "server memory (MB)",
    "peak_mb": "  at most, during the changes below (MB)",
    "person_bytes": "  index and roster, a person (bytes)",
    "calibrate_s": "learning the matcher and the index from nothing, unless kept (s)",
    "enrol_s": "enrolling a 60 s walk, the slowest of five (s)",
    "enrol_wait_s": "  longest search meanwhile (s)",
    "erase_s": "erasing one of those, the slowest (s)",
    "erase_wait_s": "  longest search meanwhile (s)",
    "recalibrate_wait_s": f"longest search in a recalibration, watched for up to {WATCH_S} s (s)",
    "cohort_s": "erasing one of the cohort (s)",
    "cohort_wait_s": "  longest search meanwhile (s)",
    "local_s": "`gaitprint identify` with no server, warm (s)",
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    sizes = [1_000, 10_000, 100_000, 1_000_000]
    parser.add_argument("--sizes", type=int, nargs="+", default=sizes, help="people in a gallery")
    parser.add_argument("--probes", type=int, default=200, help="searches at each size")
    parser.add_argument("--keep", type=Path, help="a folder to build in, keep and use again")
    arguments = parser.parse_args()
    print(f"`gaitprint --help`: {command_seconds('--help'):.2f} s")
    columns = {}
    with tempfile.TemporaryDirectory() as scratch:
        probes = write_probes(Path(scratch), arguments.probes)
        for size in sorted(arguments.sizes):
            home = build(arguments.keep or Path(scratch), size)
            columns[size] = {**measure_in_process(home), **measure_server(home, probes)}
            columns[size]["local_s"] = command_seconds("--home", home, "identify", probes[0][0])
            if not arguments.keep:
                shutil.rmtree(home)
            report(columns)


def write_probes(folder, count):
    """Return each probe's file, and its subject if the walker is enrolled."""
    probes = []
    for number in range(count):
        stranger = number % 2
        person = STRANGERS + number if stranger else number // 2 % WALKERS
        path = write_walk(folder / f"probe-{number}.csv", person, 1 + number, duration_s=10)
        probes.append((path, None if stranger else f"p{person}"))
    return probes


def build(folder, size):
    with building(folder / "walkers") as home:
        if home:
            enrol_walkers(home)
    with building(folder / str(size)) as home:
        if home:
            shutil.copytree(folder / "walkers", home)
            add_copies(home, size)
            give_cohort_walks(home)
    return folder / str(size)


def enrol_walkers(home):
    items = [EnrolItem(subject=f"p{n}", sources=simulate(n)) for n in range(WALKERS)]
    with Engine(home) as engine:
        assert not any(outcome.error for outcome in engine.bulk_enrol(items))


@contextmanager
def building(home):
    """Yield a place to build `home` in, or None if it is built."""
    if home.exists():
        yield None
        return
    unfinished = home.with_suffix(".partial")
    shutil.rmtree(unfinished, ignore_errors=True)
    yield unfinished
    unfinished.rename(home)


def measure_in_process(home):
    with Engine(home) as engine:
        workspace = engine._workspace
        gallery = workspace.store.galleries.get("default")
        size = shortlist_length(workspace.settings.shortlist_size, gallery.subject_count)
        is_kept = any("-index-" in name for name in workspace.store.derived.names(gallery))
        calibrate_s = seconds(lambda: workspace.matchers.settle(gallery))
        learnt = workspace.matchers.held(gallery)
        blocks = learnt.index.update(gallery, learnt.hasher)
        roster = workspace.store.subjects.roster(gallery)
    matrix = np.concatenate([block.hashes for block in blocks]).view(np.uint8)
    bits = 8 * matrix.shape[1]
    # FAISS gives one query one core, unless the index is in shards.
    faiss.omp_set_num_threads(1)
    baseline = faiss.IndexBinaryShards(bits, True)
    for _ in range(CORES):
        baseline.add_shard(faiss.IndexBinaryFlat(bits))
    baseline.add(matrix)
    times_s = [
        (
            seconds(partial(_scan, blocks, query, size)),
            seconds(partial(baseline.search, query[:1].view(np.uint8), size)),
        )
        for query in map(hash_query, np.random.default_rng(0).standard_normal((21, bits)))
    ]
    scan_ms, faiss_ms = 1000 * np.median(times_s, axis=0)
    held_bytes = matrix.nbytes + sum(array.nbytes for array in vars(roster).values())
    return {
        **({} if is_kept else {"calibrate_s": calibrate_s}),
        "scan_ms": scan_ms,
        "faiss_ms": faiss_ms,
        "person_bytes": held_bytes / len(matrix),
    }


def measure_server(home, probes):
    start = time.perf_counter()
    with serving(home) as (address, process), Client(address) as client:
        ready_s = time.perf_counter() - start
        times_ms, found = [], []
        for path, subject in probes:
            start = time.perf_counter()
            answer = client.identify(path)
            times_ms.append(1000 * (time.perf_counter() - start))
            if subject:
                found.append(answer.candidates[0].subject == subject)
        return {
            "ready_s": ready_s,
            "p50_ms": np.median(times_ms),
            "p95_ms": np.percentile(times_ms, 95),
            "found": 100 * np.mean(found),
            "memory_mb": memory_mb(process),
            **measure_changes(home, client, process, [path for path, _ in probes]),
        }


def measure_changes(home, client, process, paths):
    """Time each kind of change, and the longest search from its start to just after its end."""
    figures, peak_mb, paths = {}, 0, itertools.cycle(paths)

    def watch(name, *steps):
        nonlocal peak_mb
        with ThreadPoolExecutor(1) as pool:
            changing, longest_s, searches_after = pool.submit(max, map(seconds, steps)), 0, 0
            while searches_after < 5:
                searches_after += changing.done()
                longest_s = max(longest_s, seconds(partial(client.identify, next(paths))))
                peak_mb = max(peak_mb, memory_mb(process))
        figures.update({f"{name}_s": changing.result(), f"{name}_wait_s": longest_s})

    walks = {f"new{n}": simulate(2 * STRANGERS + n, duration_s=60) for n in range(ENROLMENTS)}
    watch("enrol", *(partial(client.enrol, name, walk) for name, walk in walks.items()))
    watch("erase", *(partial(client.erase_subject, name) for name in walks))
    with Store(home) as store:
        gallery = store.galleries.get("default")

        def matchers():
            return set(filter(None, map(MatcherId.parse, store.derived.names(gallery))))

        (before,) = matchers()
        keys = store.derived.get(gallery, before.name)["people/ids"].tobytes().split()
        cohort = store.subjects.by_keys(map(int, keys)).values()
        member = max(cohort, key=lambda subject: subject.key)

        def recalibrate():
            client.add_walk(member.name, simulate(10**6 + member.key, len(member.walks)))
            deadline = time.monotonic() + WATCH_S
            while before in matchers() and time.monotonic() < deadline:
                time.sleep(0.5)

        watch("recalibrate", recalibrate)
        during = matchers()
        watch("cohort", partial(client.erase_subject, member.name))
        assert not during & matchers(), "the subject was not in the cohort"
    return {**figures, "peak_mb": peak_mb}


def memory_mb(server):
    """Return the resident memory of a server and of any processes that it has started."""
    return sum(one.memory_info().rss for one in [server, *server.children(recursive=True)]) / 1e6


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def command_seconds(*arguments):
    """Time a command's second and later runs."""
    command = [sys.executable, "-m", "gaitprint", *arguments]
    # An installed package has its bytecode.
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    run = partial(subprocess.run, command, env=env, check=True, capture_output=True)
    return statistics.median([seconds(run) for _ in range(4)][1:])


def report(columns):
    width = max(map(len, ROWS.values()))
    print("\n" + "simulated people".ljust(width) + "".join(f"{size:>11,}" for size in columns))
    for name, title in ROWS.items():
        cells = (f"{column[name]:,.2f}" if name in column else "" for column in columns.values())
        print(title.ljust(width) + "".join(cell.rjust(11) for cell in cells), flush=True)


if __name__ == "__main__":
    main()
