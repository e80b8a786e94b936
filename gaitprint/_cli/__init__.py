"""The `gaitprint` command: a thin adapter over an engine or a client."""

from __future__ import annotations

import contextvars
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec

import typer

from gaitprint._cli import (
    enrolment,
    evaluate,
    galleries,
    plugins,
    recordings,
    root,
    search,
    subjects,
)
from gaitprint._cli.errors import report


def build_app() -> typer.Typer:
    """Assemble the core's commands. Those of plugins join when they are asked for."""
    app = root.new_app()
    for module in (enrolment, evaluate, galleries, plugins, recordings, search, subjects):
        module.register(app)
    for name in ("phases", "serve", "tokens"):
        if find_spec(f"gaitprint._cli.{name}"):
            import_module(f"gaitprint._cli.{name}").register(app)
    return app


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = list(sys.argv[1:] if argv is None else argv)
    try:
        status = contextvars.copy_context().run(_run, arguments or ["--help"])
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("GAITPRINT_TRACEBACK"):
            raise
        return report(error)
    return status


def _run(arguments: list[str]) -> int:
    command = typer.main.get_command(build_app())
    status = command.main(arguments, prog_name="gaitprint", standalone_mode=False)
    return status if isinstance(status, int) else 0
