"""Turns a failure into one line and an exit status."""

from __future__ import annotations

import typer

from gaitprint.commands._output import print_error
from gaitprint.plugin import (
    AlreadyExistsError,
    GaitprintError,
    InputError,
    LimitError,
    NotFoundError,
    StateError,
)

FAILED = 1
BAD_INPUT = 2
NOT_A_MATCH = 3

_REFUSALS = (InputError, LimitError, NotFoundError, AlreadyExistsError, StateError)
_BAD_PATHS = (
    FileExistsError,
    FileNotFoundError,
    IsADirectoryError,
    NotADirectoryError,
    PermissionError,
)


def report(error: Exception) -> int:
    """Print an error and return the exit status for it."""
    message, status = _explain(error)
    print_error(" ".join(message.splitlines()))
    return status


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, GaitprintError):
        return error.message, BAD_INPUT if isinstance(error, _REFUSALS) else FAILED
    if isinstance(error, typer.TyperException):
        return _explain_usage(error), error.exit_code
    if isinstance(error, typer.Abort):
        return "stopped at your request", FAILED
    if isinstance(error, OSError) and error.filename:
        status = BAD_INPUT if isinstance(error, _BAD_PATHS) else FAILED
        return f"{error.filename}: {error.strerror}; check the path", status
    cure = "run it again with GAITPRINT_TRACEBACK=1 to see where"
    return f"unexpected {type(error).__name__} ({error}); {cure}", FAILED


def _explain_usage(error: typer.TyperException) -> str:
    context = getattr(error, "ctx", None)
    if context is None:
        return error.format_message()
    flag = getattr(error, "option_name", None)
    if context.parent and any(flag in option.opts for option in context.find_root().command.params):
        return f"{flag} goes before the command: `gaitprint {flag} ... {context.info_name}`"
    message = error.format_message().replace(": Value error, ", ": ", 1).rstrip(".")
    return message if message.endswith("?") else f"{message}; see `{context.command_path} --help`"
