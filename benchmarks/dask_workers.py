"""How exhaustive search and bulk enrolment scale from one Dask worker to two.

The workers are processes of one thread each, on loopback, and share this machine's cores with the
caller. The baseline is the same engine with no cluster, which uses every core. All walks are
simulated, and the searched gallery is filled with perturbed copies of their templates.
"""

import argparse
import statistics
import tempfile
import time
from contextlib import contextmanager
from functools import partial

from _crowd import add_copies
from _data import print_headings, print_row
from distributed import LocalCluster

from gaitprint import Engine, EnrolItem
from gaitprint_simulator import simulate

SEARCHES = 9
WARM_UP = 8


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=10_000, help="the searched gallery's size")
    parser.add_argument("--enrolments", type=int, default=256, help="people to enrol, of 20 s each")
    arguments = parser.parse_args()
    items = [EnrolItem(subject=f"p{n}", sources=simulate(n)) for n in range(arguments.enrolments)]
    probes = [simulate(n, 1, duration_s=10) for n in range(SEARCHES)]
    print_headings(
        [
            "Workers",
            f"Exhaustive search of {arguments.people:,}, median (ms)",
            f"Bulk enrolment of {len(items)}, people a second",
        ]
    )
    with tempfile.TemporaryDirectory() as home:
        with Engine(home) as engine:
            enrol(engine, items, "default")
        add_copies(home, arguments.people)
        for workers in (0, 1, 2):
            with cluster(workers) as settings, Engine(home, cache_mb=2048, **settings) as engine:
                search = partial(engine.identify, exhaustive=True)
                search(probes[0])  # fills the caches
                search_s = statistics.median(seconds(search, probe) for probe in probes)
                enrol(engine, items[:WARM_UP], f"warm-up-{workers}")
                enrol_s = seconds(enrol, engine, items, f"enrolled-{workers}")
            print_row([workers or "None", f"{1000 * search_s:.0f}", f"{len(items) / enrol_s:.1f}"])


@contextmanager
def cluster(workers):
    """Start workers, and yield the settings that use them."""
    if not workers:
        yield {}
        return
    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit="4GiB",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as local:
        yield {"scheduler": local.scheduler_address}


def enrol(engine, items, gallery):
    assert not any(outcome.error for outcome in engine.bulk_enrol(items, gallery=gallery))


def seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


if __name__ == "__main__":
    main()
