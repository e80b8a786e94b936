"""Latency, throughput and bulk enrolment over gRPC, beside an earlier release.

The release is built from git, and each version runs its own `gaitprint serve` and its own client,
with default settings. The versions take turns, round after round, so that a busy host slows both.
Searches are of the real pocket walks, and bulk enrolment is of angles-kinect. The clients share the
server's cores: in the row for one core, the server and its clients are all held to that core.
"""

import argparse
import csv
import io
import itertools
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
import zipfile
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from pathlib import Path

from _data import CORPORA_DIR, print_headings, print_row, require_corpora

from gaitprint import Client, EnrolItem

RELEASE = "757b9e2"
CLIENTS = 4
WARM_UP_S = 10


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=RELEASE, help="the release to compare with")
    parser.add_argument("--rounds", type=int, default=5, help="turns for each version's searches")
    parser.add_argument("--seconds", type=float, default=3, help="the length of a turn")
    parser.add_argument("--only", choices=["search", "enrol"])
    parser.add_argument("--client", metavar="ADDRESS", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.client:
        return obey(arguments.client)
    require_corpora()
    with tempfile.TemporaryDirectory() as folder:
        versions = [build(arguments.commit, Path(folder)), {}]
        figures = {}
        if arguments.only != "enrol":
            figures |= measure_searches(versions, arguments.rounds, arguments.seconds)
        if arguments.only != "search":
            figures |= measure_enrolment(versions)
    print_headings(["", arguments.commit, "This version", "Ratio"])
    for name, (before, now) in figures.items():
        print_row([name, f"{before:.4g}", f"{now:.4g}", f"{now / before:.2f}"])
    return None


def build(commit, folder):
    """Unpack a commit's wheel, and return the environment in which Python finds it first."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as source:
        source.extractall(folder / "source", filter="data")
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel"]
    subprocess.run(command, cwd=folder / "source", check=True, capture_output=True)
    with zipfile.ZipFile(next((folder / "source" / "dist").glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return {"PYTHONPATH": str(folder / "site")}


def measure_searches(versions, rounds, seconds):
    """Return each figure's median over the rounds, for each version."""
    cores = sorted(os.sched_getaffinity(0))
    turns = defaultdict(lambda: [[] for _ in versions])
    with ExitStack() as stack:
        setups = {
            (version, count): stack.enter_context(serving(environment, cores[:count], CLIENTS))
            for version, environment in enumerate(versions)
            for count in {1, len(cores)}
        }
        for clients in setups.values():
            ask(clients[:1], "enrol", "pocket", "person")
            ask(clients, "search", WARM_UP_S)
        for _, ((version, count), clients) in itertools.product(range(rounds), setups.items()):
            if count == len(cores):
                (alone_s,) = ask(clients[:1], "search", seconds)
                p95_s = statistics.quantiles(alone_s, n=20)[-1]
                turns["One client, median (ms)"][version].append(1e3 * statistics.median(alone_s))
                turns["One client, p95 (ms)"][version].append(1e3 * p95_s)
            rate = sum(len(own_s) / sum(own_s) for own_s in ask(clients, "search", seconds))
            turns[f"{CLIENTS} clients on {count} core(s), searches a second"][version].append(rate)
    return {name: list(map(statistics.median, turns[name])) for name in sorted(turns)[::-1]}


def measure_enrolment(versions):
    """Time bulk enrolment and the search after it, in new servers whose code is compiled."""
    cores, figures = sorted(os.sched_getaffinity(0)), defaultdict(list)
    for environment in versions:
        with serving(environment, cores, 1) as clients:
            ask(clients, "enrol", "angles-mocap", "person")
        for item in ("person", "walk"):
            with serving(environment, cores, 1) as clients:
                ((accepted, enrol_s, search_s),) = ask(clients, "enrol", "angles-kinect", item)
            figures[f"Bulk enrolment, one item a {item} (s)"].append(enrol_s)
            figures[f"Items accepted, by {item}"].append(accepted)
            figures[f"The first search after that, by {item} (s)"].append(search_s)
    return figures


@contextmanager
def serving(environment, cores, clients):
    """Run a server with an empty store on some cores, and yield its clients' processes."""
    with ExitStack() as stack:
        home = stack.enter_context(tempfile.TemporaryDirectory())

        def start(*arguments):
            process = subprocess.Popen(
                ["taskset", "-c", ",".join(map(str, cores)), sys.executable, *arguments],
                cwd=home,
                env=os.environ | environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=stack.enter_context(Path(home, "log").open("a")),
                text=True,
            )
            stack.enter_context(process)
            stack.callback(process.terminate)
            return process

        server = start("-m", "gaitprint", "--home", "store", "serve", "--listen", "127.0.0.1:0")
        address = server.stdout.readline().split()[-1]
        try:
            yield [start(Path(__file__).resolve(), "--client", address) for _ in range(clients)]
        except json.JSONDecodeError:
            sys.exit(Path(home, "log").read_text()[-4000:])


def ask(clients, *order):
    """Give the clients one order at once, and return their answers."""
    for client in clients:
        print(json.dumps(order), file=client.stdin, flush=True)
    return [json.loads(client.stdout.readline()) for client in clients]


def obey(address):
    """Be a client: carry out each order on standard input."""
    with Client(address) as client:
        for order, *arguments in map(json.loads, sys.stdin):
            answer = {"enrol": enrol, "search": search}[order](client, *arguments)
            print(json.dumps(answer), flush=True)


def enrol(client, corpus, item):
    """Return how many items a bulk enrolment accepted, how long it took, and the first search."""
    people = walks(corpus, "enrol")
    items = [
        EnrolItem(subject=subject, sources=sources)
        for subject, paths in people.items()
        for sources in ([paths] if item == "person" else paths)
    ]
    start = time.perf_counter()
    accepted = sum(not outcome.error for outcome in client.bulk_enrol(items))
    enrolled = time.perf_counter()
    client.identify(next(iter(people.values()))[0])
    return accepted, enrolled - start, time.perf_counter() - enrolled


def search(client, seconds):
    """Return the latency of each search in some seconds."""
    probes = itertools.cycle(itertools.chain(*walks("pocket", "probe").values()))
    latencies_s, stop = [], time.perf_counter() + seconds
    while (start := time.perf_counter()) < stop:
        client.identify(next(probes))
        latencies_s.append(time.perf_counter() - start)
    return latencies_s


def walks(corpus, role):
    """Return the files of each subject that have a role."""
    people = defaultdict(list)
    with (CORPORA_DIR / corpus / "manifest.csv").open(newline="") as manifest:
        for row in csv.DictReader(manifest):
            if row["role"] == role:
                people[row["subject"]].append(CORPORA_DIR / corpus / row["path"])
    return people


if __name__ == "__main__":
    main()
