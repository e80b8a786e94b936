"""Search, start-up, memory, calibration and enrolment as a simulated gallery grows.

Each gallery has 128 simulated walkers and perturbed copies of their templates. The server is a
real `gaitprint serve` on loopback. Each probe is a different 10 s file, and every second one is a
stranger's. A million people take about 20 GB of disk and several minutes to build.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from _crowd import add_copies, give_cohort_walks
from load import serving

from gaitprint import Client, Engine, EnrolItem
from gaitprint._engine.execution.resources import CORES
from gaitprint._store import Store
from gaitprint_simulator import simulate, write_walk

WALKERS = 128
STRANGERS = 10_000
ENROLMENTS = 5
BULK = 256
ROWS = {
    "p50_ms": "identify over gRPC, median (ms)",
    "p95_ms": "identify over gRPC, p95 (ms)",
    "found": "enrolled walkers at rank 1 (%)",
    "scan_ms": "scan of the index (ms)",
    "product_ms": "  baseline: a float32 matrix-vector product of as many bytes (ms)",
    "ready_s": "server ready (s)",
    "memory_mb": "server memory (MB)",
    "person_bytes": "  of which index and roster, a person (bytes)",
    "growth_bytes": "  growth since the previous size, cache included, a person (bytes)",
    "calibrate_s": "learning the matcher and the index from nothing (s)",
    "enrol_s": "enrolling a 60 s walk over gRPC, the slowest of five (s)",
    "erase_s": "erasing one of those, median (s)",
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
    measure_bulk()
    columns = {}
    with tempfile.TemporaryDirectory() as scratch:
        probes = write_probes(Path(scratch), arguments.probes)
        for size in sorted(arguments.sizes):
            home = build(arguments.keep or Path(scratch), size)
            columns[size] = {**measure_in_process(home), **measure_server(home, probes)}
            columns[size]["local_s"] = command_seconds("--home", home, "identify", probes[0][0])
            if not arguments.keep:
                shutil.rmtree(home)
            add_growth(columns)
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
    with Engine(home) as engine:
        assert not any(outcome.error for outcome in engine.bulk_enrol(walkers(WALKERS)))


def walkers(count):
    return [EnrolItem(subject=f"p{n}", sources=simulate(n)) for n in range(count)]


def measure_bulk():
    items = walkers(BULK)
    with tempfile.TemporaryDirectory() as home, Engine(home) as engine:
        engine.enrol("first", items[0].sources, gallery="warm-up")
        some = items[: BULK // 4]
        singly_s = seconds(
            lambda: [engine.enrol(i.subject, i.sources, gallery="one") for i in some]
        )
        cpu_s = sum(os.times()[:4])
        bulk_s = seconds(lambda: list(engine.bulk_enrol(items)))
        cores = (sum(os.times()[:4]) - cpu_s) / bulk_s
    print(
        f"bulk enrolment of 20 s walks: {BULK / bulk_s:.1f} a second on {cores:.1f} of {CORES} "
        f"cores; baseline, one at a time: {len(some) / singly_s:.1f}"
    )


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
    with Store(home) as store:
        gallery = store.galleries.get("default")
        store.derived.delete(gallery, store.derived.names(gallery))
    with Engine(home) as engine:
        matchers = engine._workspace.matchers
        calibrate_s = seconds(lambda: matchers.for_search(gallery, gallery.models))
        index = matchers.held(gallery).index
        blocks = index.update(gallery)
        matrix = np.concatenate([block.hashes for block in blocks])
        size = engine._workspace.settings.shortlist_size
        queries = matrix[:: len(matrix) // 20]
        scans = [seconds(lambda q=q: index.shortlist(gallery, q, size)) for q in queries]
        floats = np.ones_like(matrix.view(np.float32))
        products = [seconds(lambda: floats @ floats[0]) for _ in queries]
        roster = engine._workspace.store.subjects.roster(gallery)
    held_bytes = matrix.nbytes + sum(array.nbytes for array in vars(roster).values())
    return {
        "calibrate_s": calibrate_s,
        "scan_ms": 1000 * statistics.median(scans),
        "product_ms": 1000 * statistics.median(products),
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
        memory_mb = psutil.Process(process.pid).memory_info().rss / 1e6
        walks = {f"new{n}": simulate(2 * STRANGERS + n, duration_s=60) for n in range(ENROLMENTS)}
        enrolments = [seconds(lambda n=name: client.enrol(n, walks[n])) for name in walks]
        erasures = [seconds(lambda n=name: client.erase_subject(n)) for name in walks]
    return {
        "ready_s": ready_s,
        "p50_ms": np.median(times_ms),
        "p95_ms": np.percentile(times_ms, 95),
        "found": 100 * np.mean(found),
        "memory_mb": memory_mb,
        "enrol_s": max(enrolments),
        "erase_s": statistics.median(erasures),
    }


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


def add_growth(columns):
    if len(columns) > 1:
        (smaller, before), (larger, after) = list(columns.items())[-2:]
        after["growth_bytes"] = (
            1e6 * (after["memory_mb"] - before["memory_mb"]) / (larger - smaller)
        )


def report(columns):
    width = max(map(len, ROWS.values()))
    print("\n" + "simulated people".ljust(width) + "".join(f"{size:>11,}" for size in columns))
    for name, title in ROWS.items():
        cells = (f"{column[name]:,.2f}" if name in column else "" for column in columns.values())
        print(title.ljust(width) + "".join(cell.rjust(11) for cell in cells), flush=True)


if __name__ == "__main__":
    main()
