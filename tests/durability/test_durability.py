import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from gaitprint._engine import AdminEngine
from tests.durability import walkers
from tests.durability.crashing import ACTIONS, Crashes, Worker
from tests.durability.random_mix import RandomMix
from tests.services import postgres  # noqa: F401


@pytest.fixture
def home(tmp_path):
    return tmp_path / "home"


def test_nothing_acknowledged_is_lost_to_a_kill(home):
    crashes = Crashes(home)
    for action in ACTIONS:
        crashes.kill_during(action)
    crashes.assert_everyone_is_found()


def test_two_processes_write_at_once(home):
    def work(worker, first):
        steps = [("enrol", first), ("enrol", first + 1), ("compact",), ("erase", first)]
        return all(worker.do(*step) for step in [*steps, ("enrol", 99), ("compact",)])

    with Worker(home) as one, Worker(home) as two, ThreadPoolExecutor() as pool:
        assert all(pool.map(work, [one, two], [0, 10]))
    with AdminEngine(home) as engine:
        assert walkers.enrolled(engine) == {1, 11, 99}
        assert engine.get_gallery().walk_count == 3
        assert all(problem.harmless for problem in engine.check().problems)
        assert all(walkers.ranks_first(engine, person) for person in (1, 11, 99))


def test_a_full_disk_refuses_writes_and_goes_on_serving(tmp_path):
    # The small disk exists only in the child's own mount namespace.
    mounted = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mounted += ['mount -t tmpfs -o size=16m tmpfs "$0" && exec "$@"', tmp_path]
    if not shutil.which("unshare") or subprocess.run([*mounted, "true"]).returncode:
        pytest.skip("this system does not let a process mount a small disk of its own")
    scenario = [sys.executable, "-m", "tests.durability.full_disk", tmp_path]
    subprocess.run([*mounted, *scenario], check=True, cwd=Path(__file__).parents[2])


@pytest.mark.parametrize("kind", ["templates", "walks", "derived", "audit"])
def test_a_corrupt_file_is_named_and_the_rest_serves(home, kind):
    with AdminEngine(home) as engine:
        walkers.enrol(engine, 0)
        assert walkers.ranks_first(engine, 0)
    first = set((home / "lake" / kind).rglob("*.parquet"))
    with AdminEngine(home) as engine:
        for person in (1, 2):
            walkers.enrol(engine, person)
        assert walkers.ranks_first(engine, 1)
    present = set((home / "lake" / kind).rglob("*.parquet"))
    corrupt = min(first & present or present)
    corrupt.write_bytes(corrupt.read_bytes()[:200])

    with AdminEngine(home) as engine:
        (problem,) = engine.check().problems
        assert corrupt.name in problem.message
        assert walkers.ranks_first(engine, 1)
        walkers.enrol(engine, 3)
        assert walkers.ranks_first(engine, 3)
        engine.repair()
        assert engine.check().problems == ()
        assert walkers.ranks_first(engine, 0)


def test_no_byte_of_an_erased_person_is_left_by_a_running_engine(home):
    with AdminEngine(home, keep_probes=True) as engine:
        for person in range(4):
            walkers.enrol(engine, person)
        assert walkers.ranks_first(engine, 1)
        walkers.enrol(engine, 1, walk=1)
        engine.compact()
    traces = walkers.traces(home, 1)
    assert walkers.found_in(home, traces) == traces
    with Worker(home) as worker:
        assert worker.do("erase", 1)
    assert walkers.found_in(home, traces) == set()
    with AdminEngine(home) as engine:
        assert walkers.ranks_first(engine, 2)
    assert walkers.found_in(home, traces) == set()


@pytest.mark.parametrize(("catalog", "seed"), [("sqlite", 1), ("postgres", 2)])
def test_a_random_mix_of_operations_and_kills_matches_the_model(request, tmp_path, catalog, seed):
    server = request.getfixturevalue("postgres") if catalog == "postgres" else None
    required = {"enrol", "erase", "merge", "rename", "rebuild", "compact", "restore", "roll_back"}
    with RandomMix(tmp_path, seed, server) as mix:
        while mix.done.total() < 40 or required - mix.done.keys():
            mix.step()
    assert mix.killed.total()
