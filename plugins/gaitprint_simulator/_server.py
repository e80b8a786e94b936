"""A real server in a process of its own, for as long as the demo lasts."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gaitprint.plugin import UnavailableError

_STOP_S = 10


@contextmanager
def temporary_server(folder: Path, samples: Path | None = None) -> Iterator[tuple[str, str]]:
    """Serve a new store in `folder`, with none of the user's settings.

    It yields the gRPC address and the console's. There is a console only with `samples` for it.
    """
    env = {k: v for k, v in os.environ.items() if not k.upper().startswith("GAITPRINT_")}
    if samples:
        env |= {"GAITPRINT_HTTP_LISTEN": "127.0.0.1:0", "GAITPRINT_CONSOLE_SAMPLES": str(samples)}
    command = [sys.executable, "-P", "-m", "gaitprint", "--home", str(folder / "store")]
    log_path = folder / "server.log"
    with (
        log_path.open("w") as log,
        subprocess.Popen(
            [*command, "serve", "--listen", "127.0.0.1:0"],
            env=env,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
        ) as server,
    ):
        try:
            assert server.stdout
            announcement = server.stdout.readline()
            if not announcement:
                lines = log_path.read_text(errors="replace").splitlines() or ["no reason given"]
                raise UnavailableError(
                    f"the demo's server did not start ({lines[-1]}); try `gaitprint serve`"
                )
            yield announcement.split()[-1], server.stdout.readline().split()[-1] if samples else ""
        finally:
            _stop(server)


def _stop(server: subprocess.Popen[str]) -> None:
    server.terminate()
    try:
        server.wait(_STOP_S)
    except subprocess.TimeoutExpired:
        server.kill()
