"""`serve`."""

from __future__ import annotations

import signal
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from gaitprint import commands
from gaitprint.commands._invocation import current

# A search takes the GIL back many times, and by default can wait 5 ms for it each time.
_SWITCH_INTERVAL_S = 0.0005


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(serve)


def serve(
    *,
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT", help="Where to listen; 127.0.0.1:50051 by default. Port 0 is any."
        ),
    ] = None,
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="PEM", help="The server's certificate chain.")
    ] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="PEM", help="Its private key.")] = None,
    tls_client_ca: Annotated[
        Path | None,
        typer.Option(metavar="PEM", help="Admit only clients certified by this authority."),
    ] = None,
    allow_insecure: Annotated[
        bool, typer.Option("--allow-insecure", help="Serve off loopback without TLS or a token.")
    ] = False,
    metrics_listen: Annotated[
        str | None,
        typer.Option(
            metavar="[HOST:]PORT", help="Serve Prometheus metrics; on loopback by default."
        ),
    ] = None,
    log_level: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="info, warning or error.")
    ] = None,
    max_upload_bytes: Annotated[
        int | None, typer.Option(metavar="N", help="The most that one call may upload.")
    ] = None,
    max_calls: Annotated[
        int | None, typer.Option(metavar="N", help="The most calls in progress.")
    ] = None,
) -> None:
    """Serve the store over gRPC.

    Prints `listening on HOST:PORT` when ready, and logs as JSON on standard error. SIGTERM or
    Ctrl-C lets the calls in progress finish. Each option is also a setting; docs/operations.md
    has the others.
    """
    from gaitprint._rpc.logs import log_as_json
    from gaitprint._rpc.server import run_server

    flags = {
        "listen": listen,
        "tls_cert": tls_cert,
        "tls_key": tls_key,
        "tls_client_ca": tls_client_ca,
        "allow_insecure": allow_insecure or None,
        "metrics_listen": metrics_listen,
        "log_level": log_level,
        "max_upload_bytes": max_upload_bytes,
        "max_calls": max_calls,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    with current().open_engine(**given) as engine:
        log_as_json(engine.settings.log_level)
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        with run_server(engine) as server:
            received = _catch_stop_signals()
            commands.print_text(f"listening on {server.address}")
            while not received:
                time.sleep(0.1)


def _catch_stop_signals() -> list[int]:
    """Return a list that the first SIGTERM or SIGINT is put in. A second one kills the process."""
    received: list[int] = []

    def catch(number: int, _: object) -> None:
        received.append(number)
        signal.signal(number, signal.SIG_DFL)

    signal.signal(signal.SIGTERM, catch)
    signal.signal(signal.SIGINT, catch)
    return received
