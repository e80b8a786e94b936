"""Lose every packet to PostgreSQL during a call. Run this in a network namespace of its own."""

import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from gaitprint._engine import AdminEngine
from gaitprint.plugin import UnavailableError
from tests.services import running_postgres


def run(command):
    subprocess.run(command.split(), check=True)


def main():
    # Only a new namespace has its loopback device down.
    shown = subprocess.check_output(["ip", "-o", "link", "show", "up"])
    assert not shown, "this would cut off the machine's own loopback device"
    run("ip link set lo up")
    with (
        running_postgres() as postgres,
        tempfile.TemporaryDirectory() as home,
        AdminEngine(home, catalog_url=postgres.url("postgres")) as engine,
        ThreadPoolExecutor() as pool,
    ):
        engine.create_gallery("one")
        engine.list_galleries()
        run("tc qdisc add dev lo root pfifo limit 0")
        try:
            started = time.monotonic()
            calls = [pool.submit(engine.list_galleries)]
            calls += [pool.submit(engine.create_gallery, name) for name in ("two", "three")]
            errors = [call.exception(timeout=started + 90 - time.monotonic()) for call in calls]
            print(f"The calls failed after {time.monotonic() - started:.0f} s")
        finally:
            run("tc qdisc del dev lo root")
        assert [error.code for error in errors] == ["CATALOG_UNREACHABLE"] * 3
        for _ in range(100):
            with suppress(UnavailableError):
                engine.health()
                break
            time.sleep(0.1)
        assert [gallery.name for gallery in engine.list_galleries()] == ["one"]


if __name__ == "__main__":
    main()
