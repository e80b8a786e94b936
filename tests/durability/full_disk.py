"""Work on a disk that fills up. Run with a folder on a small file system of its own."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from gaitprint import GaitprintError
from gaitprint._engine import AdminEngine
from tests.durability import walkers

_STEP_BYTES = 24 * 1024


def fill(ballast):
    with suppress(OSError), ballast.open("ab", buffering=0) as file:
        while True:
            file.write(bytes(4096))


def refusals(ballast, write):
    """Try a write with ever more room, starting from none, and yield each refusal's code."""
    fill(ballast)
    while True:
        try:
            return write()
        except GaitprintError as error:
            yield error.code
        os.truncate(ballast, ballast.stat().st_size - _STEP_BYTES)


def main(disk):
    home, ballast = disk / "home", disk / "ballast"
    with AdminEngine(home) as engine:
        for person in range(3):
            walkers.enrol(engine, person)
        engine.compact()
    traces = walkers.traces(home, 1)

    with AdminEngine(home) as engine:
        assert walkers.enrolled(engine) == {0, 1, 2}
        codes = set()
        for code in refusals(ballast, lambda: walkers.enrol(engine, 3)):
            codes.add(code)
            assert walkers.enrolled(engine) == {0, 1, 2}
            assert walkers.ranks_first(engine, 2)
        assert codes == {"STORE_FULL"}

        erasing = refusals(ballast, lambda: engine.erase_subject(walkers.name(1)))
        # The room that lets it commit may be enough to finish, since it drops derived files.
        assert next(erasing) == "STORE_FULL"
        last = next((code for code in erasing if code != "STORE_FULL"), "finished")
        assert last in ("ERASURE_UNFINISHED", "finished")
        assert walkers.enrolled(engine) == {0, 2, 3}
        assert walkers.ranks_first(engine, 3)

    fill(ballast)
    with AdminEngine(home) as engine:
        assert walkers.ranks_first(engine, 0)
        ballast.unlink()
        engine.compact()
        assert engine.check().problems == ()
        assert walkers.enrolled(engine) == {0, 2, 3}
    assert not walkers.found_in(home, traces)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
