"""What a plugin's command needs to behave like gaitprint's own. Cheap to import.

A command raises a `GaitprintError` to fail: the command line prints it as one line and sets the
exit status. Results go to standard output; progress and warnings go to standard error.

Examples:
    >>> from pathlib import Path
    >>> from gaitprint import commands
    >>> from gaitprint.plugin import ReadOptions, hookimpl
    >>> @hookimpl
    ... def register_commands(app):
    ...     @app.command()
    ...     @commands.with_read_options
    ...     def cadence(file: Path, *, options: ReadOptions) -> None:
    ...         "Print a walk's steps a minute."
    ...         commands.print_text(f"{120 / commands.read_walk(file, options).stride_s:.0f}")
"""

from gaitprint.commands._invocation import open_service
from gaitprint.commands._options import GalleryOption, JsonOption, with_read_options
from gaitprint.commands._output import print_json, print_table, print_text, progress, warn
from gaitprint.commands._reading import naming, read_recording, read_walk

__all__ = [
    "GalleryOption",
    "JsonOption",
    "naming",
    "open_service",
    "print_json",
    "print_table",
    "print_text",
    "progress",
    "read_recording",
    "read_walk",
    "warn",
    "with_read_options",
]
