"""The limits of the cgroup, and the pool of worker processes."""

import math
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import psutil
import pytest

from gaitprint._engine.execution import processes, resources
from gaitprint._engine.execution.processes import POOL, pool_size
from gaitprint._walking import find_walk
from tests.engine.helpers import walk

GIB = 2**30
V1_UNLIMITED = "9223372036854771712"


@pytest.mark.parametrize(
    ("membership", "files", "cores", "spare_bytes"),
    [
        pytest.param(None, {}, 64, math.inf, id="no cgroups"),
        pytest.param(
            "0::/", {"cpu.max": "max 100000", "memory.max": "max"}, 64, math.inf, id="v2 unlimited"
        ),
        pytest.param(
            "0::/",
            {
                "cpu.max": "250000 100000",
                "memory.max": 2 * GIB,
                "memory.stat": f"anon {GIB // 2}\nfile {GIB}",
            },
            3,
            1.5 * GIB,
            id="v2 container, whose page cache is not counted",
        ),
        pytest.param(
            "0::/pod/app",
            {
                "pod/cpu.max": "50000 100000",
                "pod/memory.max": GIB,
                "pod/app/cpu.max": "400000 100000",
                "pod/app/memory.max": "max",
            },
            1,
            GIB,
            id="v2 with a tighter ancestor",
        ),
        pytest.param(
            "4:memory:/docker/1f\n2:cpu,cpuacct:/docker/1f\n1:cpuset:/\n0::/",
            {
                "cpu/cpu.cfs_quota_us": 400000,
                "cpu/cpu.cfs_period_us": 100000,
                "memory/memory.limit_in_bytes": 3 * GIB,
                "memory/memory.stat": f"cache 5\ntotal_rss {GIB}",
            },
            4,
            2 * GIB,
            id="v1 container, which sees its own cgroup as the topmost",
        ),
        pytest.param(
            "4:memory:/app\n2:cpu:/app",
            {
                "cpu/app/cpu.cfs_quota_us": -1,
                "cpu/app/cpu.cfs_period_us": 100000,
                "memory/app/memory.limit_in_bytes": V1_UNLIMITED,
            },
            64,
            math.inf,
            id="v1 unlimited",
        ),
    ],
)
def test_the_cgroups_limits_are_read(membership, files, cores, spare_bytes, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (tree | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert resources.usable_cores(tmp_path) == cores
    assert resources.spare_memory_bytes(tmp_path) == spare_bytes


@pytest.mark.parametrize(
    ("cores", "spare_bytes", "size"),
    [(64, math.inf, 16), (4, math.inf, 4), (1, math.inf, 0), (64, GIB, 2), (64, GIB / 4, 0)],
)
def test_the_pool_fits_the_cores_and_half_of_the_spare_memory(cores, spare_bytes, size):
    assert pool_size(cores, spare_bytes) == size


@pytest.fixture
def _room_for_one_worker(monkeypatch):
    """A node of many cores, in a cgroup whose memory allows one worker."""
    monkeypatch.setattr(processes, "_SECONDS_BEFORE_START", 0)
    monkeypatch.setattr(processes, "_TASKS_BEFORE_START", 1)
    monkeypatch.setattr(processes, "CORES", 64)
    monkeypatch.setattr(processes, "spare_memory_bytes", lambda: 3 * processes._WORKER_BYTES)


def eventually(find):
    deadline = time.monotonic() + 120
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def idle_worker():
    return psutil.Process(eventually(lambda: POOL.try_run(os.getpid)))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.usefixtures("_room_for_one_worker")
def test_jobs_share_one_bounded_pool_which_fits_alike_and_ends_with_the_last(engine, monkeypatch):
    fitter, gallery = engine._workspace.fitter, engine._workspace.store.galleries.get("default")
    person = gallery.models, [find_walk(walk(0)).select(gallery.channels)]

    def job(_):
        with fitter.bulk_job():
            return idle_worker()

    with fitter.bulk_job():
        with ThreadPoolExecutor(4) as threads:
            (worker,) = set(threads.map(job, range(4)))
        assert POOL.try_run(partial(int, "not a number")) is None
        expected = fitter.fit(*person)
        monkeypatch.setattr(fitter.models, "fit", None)  # so only the worker can fit
        np.testing.assert_equal(fitter.fit_in_bulk(*person), expected)
        assert idle_worker() == worker
    assert has_ended(worker)


@pytest.mark.usefixtures("_room_for_one_worker")
def test_a_worker_that_dies_is_replaced_and_an_erasure_ends_the_workers(engine):
    with POOL.job():
        first = idle_worker()
        assert POOL.try_run(partial(os._exit, 1)) is None
        second = idle_worker()
        assert second != first
        engine.erase_subject("p2")
        assert has_ended(second)


@pytest.mark.usefixtures("_room_for_one_worker")
def test_a_bulk_job_stays_on_threads_where_no_process_can_start(engine, monkeypatch):
    attempts = []

    def refuse(*_, **__):
        attempts.append(1)
        raise OSError("no semaphores")

    monkeypatch.setattr("loky.ProcessPoolExecutor", refuse)
    assert engine.rebuild_gallery().failures == ()
    assert len(attempts) == 3, "after 1, 2 and 4 more of the eight fits"


SCRIPT = """
import os, sys, time
from gaitprint._engine.execution import processes

processes._TASKS_BEFORE_START, processes._MAX_WORKERS, processes.CORES = 1, 1, 2
processes._SECONDS_BEFORE_START = 0
print("started", flush=True)
with processes.POOL.job():
    while not (pid := processes.POOL.try_run(os.getpid)):
        time.sleep(0.02)
    processes.POOL.try_run(lambda: print("a plugin's chatter", flush=True))
    print(pid, flush=True)
    sys.stdin.readline()
"""


@pytest.mark.parametrize("killed", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_script_needs_no_main_guard_and_leaves_no_process(tmp_path, killed):
    (tmp_path / "script.py").write_text(SCRIPT)
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, tmp_path / "script.py"], text=True, **pipes) as script:
        assert script.stdout.readline() == "started\n"
        worker = psutil.Process(int(script.stdout.readline()))
        children = psutil.Process(script.pid).children()
        assert worker in children
        if killed:
            script.kill()
        output = script.communicate(timeout=120)
    assert killed or (script.returncode, *output) == (0, "", "")
    eventually(lambda: all(map(has_ended, children)))
