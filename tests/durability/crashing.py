"""Kill a process in the middle of its work, and inspect the store that it leaves."""

import random
import sqlite3
import time
from collections import Counter
from contextlib import closing
from itertools import count

from gaitprint._engine import AdminEngine
from gaitprint._store import Store
from tests.durability import walkers
from tests.durability.mortal import processes

ACTIONS = ("enrol", "erase", "compact")
_POPULATION = 4
_PATIENCE_S = 300


def _obey(home, pipe):
    with AdminEngine(home) as engine:
        for action, person in iter(pipe.recv, None):
            if action == "enrol":
                walkers.enrol(engine, person)
            elif action == "erase":
                engine.erase_subject(walkers.name(person))
            else:
                engine.compact()
            pipe.send("done")


class Worker:
    """An engine in another process."""

    def __init__(self, home):
        self._pipe, theirs = processes.Pipe()
        self._process = processes.Process(target=_obey, args=(home, theirs))
        self._process.start()
        theirs.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.join()

    def do(self, action, person=None, *, wait_s=_PATIENCE_S):
        """Ask for an action, and say whether it was acknowledged in time."""
        self._pipe.send((action, person))
        return self._pipe.poll(wait_s) and self._pipe.recv() == "done"


class Crashes:
    """A store, what it has acknowledged, and a tally of what the kills did to it."""

    def __init__(self, home, seed=0):
        self.tally = Counter()
        self._home = home
        self._chance = random.Random(seed)
        self._newcomers = count()
        self._living = {}
        self._erased = set()
        self._duration_s = {}
        with Worker(home) as worker:
            for action in (*["enrol"] * _POPULATION, "compact", "erase"):
                self._complete(worker, action)

    def kill_during(self, action):
        """Send SIGKILL at a random moment of an action, and assert that the store is sound."""
        interrupted = False
        with Worker(self._home) as worker:
            self._complete(worker, "enrol")
            # An action that beats its kill is simply acknowledged, and another one is begun.
            while not interrupted:
                self._prepare(worker, action)
                person = self._choose(action)
                wait_s = self._chance.uniform(0, 1.2 * self._duration_s[action])
                started = time.perf_counter()
                interrupted = not worker.do(action, person, wait_s=wait_s)
                if not interrupted:
                    self._duration_s[action] = time.perf_counter() - started
                    self._note(action, person)
        self.tally[action] += 1
        self._inspect(action, person)

    def assert_everyone_is_found(self):
        with AdminEngine(self._home) as engine:
            engine.repair()
            assert engine.check().problems == ()
            assert all(walkers.ranks_first(engine, person) for person in self._living)

    def _prepare(self, worker, action):
        while len(self._living) > _POPULATION + 1:
            self._complete(worker, "erase")
        if action == "compact" or len(self._living) < _POPULATION:
            self._complete(worker, "enrol")

    def _choose(self, action):
        if action == "enrol":
            return next(self._newcomers)
        return self._chance.choice(sorted(self._living)) if action == "erase" else None

    def _complete(self, worker, action):
        person, started = self._choose(action), time.perf_counter()
        assert worker.do(action, person)
        self._duration_s[action] = time.perf_counter() - started
        self._note(action, person)

    def _note(self, action, person):
        if action == "enrol":
            self._living[person] = walkers.traces(self._home, person)
        elif action == "erase":
            self._erased |= self._living.pop(person)

    def _inspect(self, action, person):
        with closing(sqlite3.connect(self._home / "catalog.sqlite")) as catalog:
            (unfinished,) = catalog.execute(
                "SELECT count(unfinished_erasure) FROM state"
            ).fetchone()
        self.tally["erasures finished at the next opening"] += unfinished
        with Store(self._home) as store:
            problems = store.check().problems
            gallery = store.galleries.get("default")
            subjects = store.subjects.page(gallery, limit=100)
        assert all(problem.harmless for problem in problems), problems
        self.tally["kills that left orphans"] += bool(problems)

        names = {subject.name for subject in subjects}
        if person is not None and (walkers.name(person) in names) == (action == "enrol"):
            self.tally["took effect unacknowledged"] += 1
            self._note(action, person)
        assert names == set(map(walkers.name, self._living))
        assert gallery.subject_count == gallery.walk_count == len(names)
        pieces = set().union(*self._living.values())
        assert walkers.found_in(self._home, pieces | self._erased) == pieces
