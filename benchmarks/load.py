"""Eight clients identify for a minute while another enrols: errors, latency and server memory.

The server is a real `gaitprint serve` on loopback, with a token. The walkers are simulated. The
baseline is the same eight clients with nobody enrolling.
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import psutil

from gaitprint import Client, EnrolItem, GaitprintError
from gaitprint._engine import AdminEngine
from gaitprint_simulator import simulate

CLIENTS = 8
PROBES = 16


@dataclass
class Tally:
    """What happened in one phase."""

    latencies_s: list = field(default_factory=list)
    memory_mb: list = field(default_factory=list)
    errors: list = field(default_factory=list)
    enrolled: int = 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60, help="how long to enrol and identify")
    parser.add_argument("--people", type=int, default=150, help="the gallery's size at the start")
    arguments = parser.parse_args()
    probes = [simulate(person, 1, duration_s=10) for person in range(min(PROBES, arguments.people))]
    with tempfile.TemporaryDirectory() as home:
        token = fill(home, arguments.people)
        with serving(home) as (address, process):

            def connect():
                return Client(address, token=token, timeout_s=60)

            alone = run(connect, process, probes, max(2, arguments.seconds // 6))
            newcomers = itertools.count(arguments.people)
            loaded = run(connect, process, probes, arguments.seconds, newcomers)
    report(arguments.people, alone, loaded)
    return 1 if alone.errors or loaded.errors else 0


def fill(home, people):
    """Enrol the gallery, and return a token for it."""
    items = (EnrolItem(subject=f"p{n}", sources=simulate(n)) for n in range(people))
    with AdminEngine(home) as engine:
        for outcome in engine.bulk_enrol(items):
            if outcome.error:
                sys.exit(outcome.error.message)
        return engine.tokens.create("load", ["enrol", "identify"])


@contextmanager
def serving(home):
    command = [sys.executable, "-m", "gaitprint", "--home", home, "serve"]
    command += ["--listen", "127.0.0.1:0", "--log-level", "error"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1], psutil.Process(server.pid)
        finally:
            server.terminate()


def run(connect, process, probes, seconds, newcomers=None):
    """Identify from every client for some seconds, and enrol `newcomers` meanwhile."""
    tally, done = Tally(), threading.Event()

    def repeat(step, inputs):
        with connect() as client:
            while not done.is_set():
                try:
                    step(client, next(inputs))
                except GaitprintError as error:
                    tally.errors.append(error.code)

    def identify(client, probe):
        start = time.perf_counter()
        client.identify(probe)
        tally.latencies_s.append(time.perf_counter() - start)

    def enrol(client, person):
        client.enrol(f"p{person}", simulate(person))
        tally.enrolled += 1

    with ThreadPoolExecutor(CLIENTS + 1) as pool:
        clients = [pool.submit(repeat, identify, itertools.cycle(probes)) for _ in range(CLIENTS)]
        if newcomers:
            clients.append(pool.submit(repeat, enrol, newcomers))
        try:
            for _ in range(seconds):
                time.sleep(1)
                tally.memory_mb.append(process.memory_info().rss / 1e6)
        finally:
            done.set()
        for client in clients:
            client.result()
    return tally


def report(people, alone, loaded):
    print(f"{CLIENTS} clients, 10 s probes, {people} simulated people at the start")
    print(f"{'':18}{'seconds':>8}{'searches/s':>12}{'p50 ms':>8}{'p95 ms':>8}{'max ms':>8}", end="")
    print(f"{'enrolled':>10}{'errors':>8}")
    for name, tally in {"baseline": alone, "while enrolling": loaded}.items():
        seconds = len(tally.memory_mb)
        p50, p95, worst = 1000 * np.percentile(tally.latencies_s or [np.nan], [50, 95, 100])
        print(
            f"{name:18}{seconds:8}{len(tally.latencies_s) / seconds:12.1f}"
            f"{p50:8.0f}{p95:8.0f}{worst:8.0f}{tally.enrolled:10}{len(tally.errors):8}"
        )
    quarters = [f"{np.mean(part):.0f}" for part in np.array_split(loaded.memory_mb, 4)]
    print(f"server memory in each quarter while enrolling: {', '.join(quarters)} MB")
    print(f"errors: {dict(Counter(alone.errors + loaded.errors)) or 'none'}")


if __name__ == "__main__":
    sys.exit(main())
