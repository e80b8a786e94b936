"""`serve`."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
import time
from contextlib import suppress
from typing import Annotated, Any

import typer

from gaitprint import commands
from gaitprint.commands._invocation import current

# A search takes the GIL back many times, and by default can wait 5 ms for it each time.
_SWITCH_INTERVAL_S = 0.0005
_M_ARENA_MAX = -8


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(serve)


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def serve(
    context: typer.Context,
    listen: Annotated[
        str | None, _flag("HOST:PORT", "Where to serve gRPC; 127.0.0.1:50051 by default.")
    ] = None,
    http_listen: Annotated[
        str | None, _flag("[HOST:]PORT", "Also serve HTTP with JSON, and the console.")
    ] = None,
    tls_cert: Annotated[str | None, _flag("FILE", "The server's certificate chain.")] = None,
    tls_key: Annotated[str | None, _flag("FILE", "The server's private key.")] = None,
    tls_client_ca: Annotated[
        str | None, _flag("FILE", "Require client certificates signed by this CA.")
    ] = None,
    allow_insecure: Annotated[
        bool | None,
        typer.Option("--allow-insecure", help="Serve off loopback without TLS or a token."),
    ] = None,
    metrics_listen: Annotated[str | None, _flag("[HOST:]PORT", "Serve Prometheus metrics.")] = None,
    health_listen: Annotated[str | None, _flag("[HOST:]PORT", "Serve health without TLS.")] = None,
    log_level: Annotated[str | None, _flag("LEVEL", "info, warning or error.")] = None,
    max_upload_bytes: Annotated[int | None, _flag("N", "Maximum size of one upload.")] = None,
    max_calls: Annotated[int | None, _flag("N", "Maximum concurrent calls.")] = None,
    max_fitting_calls: Annotated[
        int | None,
        _flag("N", "Maximum concurrent enrolments, rebuilds and whole-gallery comparisons."),
    ] = None,
    max_token_calls: Annotated[
        int | None, _flag("N", "Maximum concurrent calls per token.")
    ] = None,
    max_token_calls_per_minute: Annotated[int | None, _flag("N", "Rate limit per token.")] = None,
    idle_timeout_s: Annotated[
        float | None, _flag("SECONDS", "Cancel a call whose client is silent for this long.")
    ] = None,
    drain_s: Annotated[
        float | None, _flag("SECONDS", "Time for running calls to finish at shutdown.")
    ] = None,
) -> None:
    """Serve the store over gRPC, and over HTTP if asked.

    Prints `listening on HOST:PORT` when ready, and logs as JSON on standard error. Port 0 takes a
    free port. SIGTERM or Ctrl-C lets the calls in progress finish. Each option is also a setting,
    and docs/reference/settings.md describes them.
    """
    _limit_allocator_arenas()

    from threadpoolctl import threadpool_limits

    from gaitprint._http.server import HttpServer
    from gaitprint._rpc.logs import log_as_json
    from gaitprint._rpc.server import run_server

    with current().open_engine(**context.params) as engine:
        log_as_json(engine.settings.log_level)
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        # Calls already run side by side, and BLAS's own threads would spin between them.
        threadpool_limits(1, "blas")
        with run_server(engine, HttpServer) as server:
            received = _catch_stop_signals()
            commands.print_text(f"listening on {server.address}")
            if server.http_address:
                scheme = "https" if engine.settings.tls_cert else "http"
                commands.print_text(f"console at {scheme}://{server.http_address}")
            while not received:
                time.sleep(0.1)


def _limit_allocator_arenas() -> None:
    """Have glibc keep one heap for each core. With its eight, a large gallery held 300 MB unused.

    It works only before the libraries start their threads.
    """
    if "MALLOC_ARENA_MAX" not in os.environ:
        with suppress(AttributeError, OSError, TypeError):  # another C library
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, max(len(os.sched_getaffinity(0)), 2))


def _catch_stop_signals() -> list[int]:
    """Return a list that the first SIGTERM or SIGINT is put in. A second one kills the process."""
    received: list[int] = []

    def catch(number: int, _: object) -> None:
        received.append(number)
        signal.signal(number, signal.SIG_DFL)

    signal.signal(signal.SIGTERM, catch)
    signal.signal(signal.SIGINT, catch)
    return received
