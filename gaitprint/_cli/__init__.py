"""The `gaitprint` command: a thin adapter over an engine or a client."""

from __future__ import annotations

import atexit
import contextvars
import gc
import io
import os
import sys
from collections.abc import Sequence

import typer

from gaitprint._cli import (
    enrolment,
    evaluate,
    galleries,
    new_plugin,
    phases,
    plugins,
    recordings,
    root,
    search,
    serve,
    store,
    subjects,
    tokens,
)
from gaitprint._cli.errors import report
from gaitprint._cli.stopping import Stopped, unwind_on_signals

_MODULES = (
    enrolment,
    evaluate,
    galleries,
    new_plugin,
    phases,
    plugins,
    recordings,
    search,
    serve,
    store,
    subjects,
    tokens,
)


def build_app() -> typer.Typer:
    """Assemble the core's commands. Those of plugins join when they are asked for."""
    app = typer.Typer()
    for module in _MODULES:
        module.register(app)
    return app


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if argv is None:
        _prepare_process()
    arguments = list(sys.argv[1:] if argv is None else argv)
    try:
        status = contextvars.copy_context().run(_run, arguments or ["--help"])
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except Stopped as stop:
        return stop.acknowledge()
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("GAITPRINT_TRACEBACK"):
            raise
        return report(error)
    return status


def _prepare_process() -> None:
    unwind_on_signals()
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # or gRPC's core adds lines to our errors
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # A third of a short command's time otherwise goes on looking for garbage among the objects
    # of imported modules, as they load and again at exit.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)


def _run(arguments: list[str]) -> int:
    command = root.root_command(build_app())
    status = command.main(arguments, prog_name="gaitprint", standalone_mode=False)
    return status if isinstance(status, int) else 0
